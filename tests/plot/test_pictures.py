"""What a Python user gets from a solution: its summary, its dataset, its flow field and its pictures."""

import jax
import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from PIL import Image

import statevortex as sv
from statevortex.plot import studies

PITCH_UP = sv.load_case("pitch-up")


@pytest.fixture(scope="module")
def run():
    return sv.simulate(PITCH_UP.model, PITCH_UP.p, PITCH_UP.t_end, stride=12)


def test_a_solution_prints_in_a_few_lines_and_so_does_a_batch(run):
    text = repr(run)
    assert "reached t = 7.005" in text and f"to {run.cl.max():.4g}" in text and len(text.splitlines()) < 12
    batch = jax.tree.map(lambda leaf: np.stack([leaf, leaf]), run)
    assert "(2,): 2 reached the end" in repr(batch)
    for refusing in (sv.Solution.to_xarray, sv.plot.summary):
        with pytest.raises(sv.InputError, match="one run, not a batch"):
            refusing(batch)


def test_the_dataset_is_the_file_of_a_run_without_a_case_but_in_radians(run, tmp_path):
    sv.save_result(tmp_path / "run.nc", run)
    stored, direct = sv.open_result(tmp_path / "run.nc"), run.to_xarray()
    assert stored.drop_vars(["alpha", "alpha_dot"]).equals(direct.drop_vars(["alpha", "alpha_dot"]))
    assert np.degrees(direct["alpha"].values) == pytest.approx(stored["alpha"].values)
    assert direct["alpha"].units == "radian" and stored["alpha"].units == "degree"


def test_progress_true_draws_a_bar_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    sv.simulate(PITCH_UP.model, PITCH_UP.p, 1.5, progress=True)
    assert "100/100" in capsys.readouterr().err


def test_the_vorticity_is_the_curl_of_the_velocity_and_sums_to_kelvins_zero(run):
    x, z = np.meshgrid(np.linspace(-1, 5, 301), np.linspace(-1.5, 1.5, 151))
    flow = sv.flow_field(run, x, z, 3.0, core=0.08)
    curl = np.gradient(flow.u, 0.02, axis=0) - np.gradient(flow.w, 0.02, axis=1)
    assert np.abs(curl - flow.vorticity).max() < 0.03 * np.abs(flow.vorticity).max()
    assert abs(flow.vorticity.sum()) < 1e-3 * np.abs(flow.vorticity).sum()


@pytest.mark.slow
def test_the_field_of_a_steady_plate_is_joukowskys_and_none_of_it_crosses_the_ground():
    model, alpha = sv.DVM(dt=0.05, start="steady"), 0.1
    steady = sv.simulate(model, sv.Section(pivot=0.5, motion=sv.Motion(alpha)), 0.05, stride=1)
    points = 0.8 * np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)
    flow, on_plate = sv.flow_field(steady, 0.5 + points.real, points.imag, 0.0), points * np.exp(1j * alpha)
    conjugate = np.cos(alpha) - 1j * np.sin(alpha) * np.sqrt((on_plate - 0.5) / (on_plate + 0.5))
    assert flow.u - 1j * flow.w == pytest.approx(conjugate * np.exp(1j * alpha), abs=1e-4)

    p = sv.Section(
        motion=sv.Motion(alpha), ground=0.3, gust=sv.Gust(sv.gusts.top_hat(), 0.5, 0.0, "streamwise")
    )
    low = sv.simulate(model, p, 0.05, stride=1)
    flow = sv.flow_field(low, [-1.0, 0.3, 0.3], [-0.3, -0.3, -0.31], 0.0, p=p)
    assert flow.w[:2] == pytest.approx(0, abs=1e-12) and np.isnan(flow.w[2])
    assert flow.u[0] > 1.45 and flow.u[1] < 0.9
    with pytest.raises(sv.InputError, match="has a gust"):
        sv.flow_field(low, 0.0, 1.0, 0.0)


def test_the_summary_shows_the_wake_at_the_peak_lift_while_the_vortex_is_there(run):
    labels = [text.get_text() for axes in sv.plot.summary(run).axes for text in axes.texts]
    times = {label.partition(", ")[2]: float(label.split()[2].strip(",")) for label in labels}
    assert len(labels) == 4 and times["peak lift"] == pytest.approx(float(run.t[run.cl.argmax()]), abs=0.2)
    shedding = run.t[np.abs(run.lesp) > 0.1799]
    assert all(shedding[0] < t < shedding[-1] + 2 for t in times.values())


def test_pictures_go_on_the_axes_that_are_given(run):
    figure = Figure()
    first, second, third, fourth = figure.subplots(4)
    assert sv.plot.loops(run, first) is sv.plot.wake(run, second, t=3.0) is figure
    assert sv.plot.summary(run, third) is sv.plot.phase_plane(run, fourth) is figure
    rising, falling = (np.nanmax(line.get_ydata()) for line in first.lines)
    assert max(rising, falling) == run.cl.max() and np.nanmax(first.lines[0].get_xdata()) == pytest.approx(
        25, abs=0.01
    )
    assert len(second.collections[0].get_offsets()) == np.isfinite(run.snapshots["wake_x"][17]).sum()


def test_an_animation_has_a_frame_for_each_snapshot_and_needs_some(tmp_path):
    short = sv.simulate(PITCH_UP.model, PITCH_UP.p, 3.0, stride=50)
    sv.plot.animation(short, path=tmp_path / "wake.gif")
    assert Image.open(tmp_path / "wake.gif").n_frames == 5
    with pytest.raises(sv.InputError, match="give simulate a stride"):
        sv.plot.wake(sv.simulate(PITCH_UP.model, PITCH_UP.p, 3.0))


def test_a_large_grid_is_drawn_as_a_map_of_whatever_varies():
    x, y = np.linspace(1, 0, 4), np.linspace(0, 1, 12)
    results = {"speed": (("a", "b"), x[:, None] + 10 * y), "level": (("a", "b"), np.ones((4, 12)))}
    figure = studies.sweep(xarray.Dataset(results, {"a": x, "b": y}), ["a", "b"], ["speed", "level"])
    panel, scale = figure.axes
    assert scale.get_ylabel() == "speed" and panel.get_xlabel() == "a"
    np.testing.assert_allclose(panel.collections[0].get_array(), 10 * y[:, None] + x[::-1])
