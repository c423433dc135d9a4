"""Outlines, refusals, notes, and the viscous model in the commands."""

import numpy as np
import pytest

import statevortex as sv
from statevortex.files.data.coordinates import read_coordinates
from statevortex.inputs.geometry.polygons import distance_to_segment
from statevortex.viscous.circle import laminar_circle
from statevortex.viscous.grid import Grid

COARSE = sv.Viscous(resolution=0.5)


def grid_of(airfoil):
    return Grid.of(laminar_circle(1.0), sv.Section(airfoil).airfoil._outline)


def test_the_map_of_a_joukowsky_airfoil_is_the_known_one():
    airfoil = sv.Joukowsky(0.02, 0.008, 0.05)
    wall, exact = np.asarray(grid_of(airfoil).wall), airfoil.coordinates(1001) @ [1, 1j]
    assert distance_to_segment(wall[:, None], exact[:-1], exact[1:]).min(axis=1).max() < 3e-4


@pytest.mark.parametrize(
    ("airfoil", "thickness"),
    [("flat", 0.023), ("naca0015", 0.15), ("sd7003", 0.0851), (sv.Airfoil.plate(0.06), 0.06)],
)
def test_outlines_have_their_thickness(airfoil, thickness):
    wall = np.asarray(grid_of(airfoil).wall)
    nose, x = wall.real.argmin(), np.linspace(0.1, 0.9, 81)
    upper, lower = (np.interp(x, side.real, side.imag) for side in (wall[nose::-1], wall[nose:]))
    assert np.max(upper - lower) == pytest.approx(thickness, abs=1e-3)
    assert (wall.real.min(), wall.real.max()) == pytest.approx((0, 1), abs=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_every_airfoil_that_is_read_gets_its_grid(shared):
    for line in (shared / "airfoils" / "index.tsv").read_text().splitlines()[1:]:
        if "\tNA" not in line:
            path = shared / "airfoils" / line.split("\t")[0]
            grid, points = grid_of(sv.read_airfoil(path)), read_coordinates(path) @ [1, 1j]
            wall = np.asarray(grid.wall)
            ahead_of_tail = points[points.real < 0.8, None]
            assert distance_to_segment(ahead_of_tail, wall, np.roll(wall, -1)).min(axis=1).max() < 5e-3, (
                path.name
            )
            assert grid.cell_sizes(laminar_circle(1.0)).min() > 5e-4, path.name


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"reynolds": None}, "needs a Reynolds number"),
        ({"hinge": 0.7}, "cannot take a flap"),
        ({"ground": 1.0}, "cannot take the ground"),
        ({"bodies": [sv.Neighbour(x=3.0)]}, "cannot take further bodies"),
        ({"polar": sv.Polar.kirchhoff()}, "cannot take a polar"),
        ({"wing": sv.Wing(aspect_ratio=4)}, "cannot take a wing"),
        ({"vortices": sv.Vortices(-40.0, 0.0, 1.0)}, "off the grid"),
    ],
)
def test_refusals_give_their_reason(given, words):
    with pytest.raises(sv.InputError, match=words):
        sv.simulate(COARSE, sv.Section(**{"reynolds": 1000.0} | given), 1.0)


@pytest.mark.filterwarnings("ignore")
def test_notes_on_the_reynolds_number_and_the_grid():
    def notes(reynolds):
        run = sv.simulate(COARSE, sv.Section("naca0012", motion=sv.Motion(0.6), reynolds=reynolds), 2.0)
        assert run.status == sv.Status.OK
        return " ".join(run.notes)

    assert notes(100.0) == ""
    assert "no longer resolves" in notes(5000.0) and "laminar" not in notes(5000.0)
    assert "not plane and laminar" in notes(20_000.0)


def test_a_run_is_continued_stepped_and_resumed(tmp_path):
    p = sv.Section("naca0012", motion=sv.Motion(0.6), reynolds=100.0)
    whole, first = (
        sv.simulate(COARSE, p, 1.0),
        sv.simulate(COARSE, p, 0.5, checkpoint=sv.Checkpoint(tmp_path)),
    )
    resumed = sv.simulate(COARSE, p, 0.5, checkpoint=sv.Checkpoint(tmp_path))
    np.testing.assert_allclose(sv.simulate(COARSE, p, 1.0, start=resumed).cl, whole.cl[20:], atol=1e-12)
    state = sv.step(COARSE, first.state, p, 0.5)[0]
    assert sv.step(COARSE, state, p, 0.525)[1]["cl"] == pytest.approx(float(whole.cl[21]), abs=1e-9)
    thicker = sv.Section("naca0015", motion=sv.Motion(0.6), reynolds=100.0)
    with pytest.raises(sv.InputError, match="outline"):
        sv.simulate(COARSE, thicker, 0.5, checkpoint=sv.Checkpoint(tmp_path))


def test_a_case_takes_its_resolution_from_its_reynolds_number():
    settings = 'section.airfoil={ kind = "ellipse", thickness = 0.1 }', "section.reynolds=4000"
    assert (
        sv.load_case("viscous-harvester", settings).model.resolution
        > sv.load_case("viscous-harvester").model.resolution
    )


@pytest.mark.slow
def test_the_command_saves_draws_and_refines(command):
    status, _, errors = command(
        "run viscous-harvester -o out --set model.t_end=1 --set model.resolution=0.5 --gif --refine"
    )
    assert status == 0
    assert "dt = 0.0125 and resolution = 1" in errors
    assert sv.open_result("out/result.nc")["field_vorticity"].attrs["units"] == "U/c"


@pytest.mark.slow
@pytest.mark.optimised
def test_flutter_is_where_small_motions_begin_to_grow():
    model = sv.Coupled(COARSE, sv.PitchPlunge())
    rig = sv.TypicalSection(mass_ratio=20, x_alpha=0.05, r_alpha=0.5, frequency_ratio=1.0, initial_pitch=0.01)
    p = sv.Section(pivot=0.35, structure=rig, reynolds=300.0)
    onset = float(sv.flutter(model, p).speed)
    for factor in (0.93, 1.07):
        alpha = np.abs(sv.simulate(model, sv.assign(p, {"structure.speed": factor * onset}), 300.0).alpha)
        assert (alpha[-2000:].max() > alpha[-4000:-2000].max()) == (factor > 1)


@pytest.mark.slow
@pytest.mark.optimised
def test_a_flow_that_sheds_is_not_linearised():
    with pytest.raises(sv.InputError, match="does not settle"):
        sv.linearise(COARSE, sv.Section(motion=sv.Motion(0.6), reynolds=300.0))
