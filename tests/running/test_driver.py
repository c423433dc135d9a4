"""The driver, on a system whose history is known in closed form."""

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import statevortex as sv
from statevortex.running import scanning
from statevortex.running.progress import progress_bar


class Kicked(sv.System):
    """u' = growth u^power, and u is multiplied by `kick` at each event."""

    dt: float = eqx.field(static=True, default=0.1)

    def init(self, p, t_end):
        return jnp.ones(())

    def f(self, u, p, t):
        return p["growth"] * u ** p["power"]

    def shed(self, u, p, t):
        return p["kick"] * u

    def observe(self, u, p, t):
        return {"cl": u}

    def snapshot(self, u, p, t):
        return {"twice": 2 * u}


P = {"growth": -1.0, "power": 1.0, "kick": 1.0}


@pytest.mark.slow
def test_adaptive_steps_between_events_in_both_modes_of_autodiff():
    def final(growth):
        options = {"solver": diffrax.Tsit5(), "stepsize_controller": diffrax.PIDController(1e-9, 1e-9)}
        return sv.simulate(Kicked(0.5), P | {"growth": growth, "kick": 1.5}, 2.0, **options).cl[-1]

    exact = 1.5**4 * np.exp(-6)
    assert jax.jvp(final, (-3.0,), (1.0,)) == pytest.approx((exact, 2 * exact), rel=1e-6)
    assert jax.grad(final)(-3.0) == pytest.approx(2 * exact, rel=1e-6)


def test_a_member_that_blows_up_keeps_its_past_and_spoils_no_other():
    batch = jax.vmap(lambda growth: sv.simulate(Kicked(), P | {"growth": growth, "power": 2.0}, 5.0))
    runs = batch(jnp.array([-1.0, 1.0]))
    assert runs.status.tolist() == [sv.Status.OK, sv.Status.NON_FINITE]
    np.testing.assert_allclose(runs.cl[0], 1 / (1 + runs.t[0]), rtol=2e-3)
    failed = jax.tree.map(lambda y: y[1], runs)
    assert 1 < failed.t_reached < 2 and np.isfinite(failed.state)
    assert np.array_equal(np.isfinite(failed.cl), failed.t <= failed.t_reached + 1e-9)
    assert f"t = {failed.t_reached:g}" in failed.message and "finite" in failed.message


@pytest.mark.parametrize(
    ("growth", "t_end"), [(-1.0, 5.0), (1.0, 5.0), *((1.0, t) for t in (1.3, 1.4, 1.5, 1.6))]
)
def test_a_run_on_plain_numbers_equals_one_under_jit_even_where_it_fails(growth, t_end):
    def run(growth):
        return sv.simulate(Kicked(), P | {"growth": growth, "power": 2.0}, t_end, stride=2)

    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-9), run(growth), jax.jit(run)(growth))


def test_snapshots_come_at_the_stride():
    run = sv.simulate(Kicked(), P, 1.0, stride=4)
    np.testing.assert_allclose(run.snapshots["t"], [0, 0.4, 0.8])
    np.testing.assert_allclose(run.snapshots["twice"], 2 * run.cl[::4])


def test_recomputing_blocks_of_a_long_run_leaves_the_gradient_alone(monkeypatch):
    monkeypatch.setattr(scanning, "_TAPE_BYTES", 1)
    gradient = jax.grad(lambda kick: sv.simulate(Kicked(), P | {"growth": 0.0, "kick": kick}, 3.7).cl[-1])(
        1.01
    )
    assert gradient == pytest.approx(37 * 1.01**36)


class Interrupt:
    def __init__(self, after):
        self.after = after

    def __call__(self, done, total):
        if done > self.after:
            raise KeyboardInterrupt


@pytest.fixture
def stopped(tmp_path):
    """The checkpoint of a run that was interrupted twice, and so has two chunks."""
    with pytest.raises(KeyboardInterrupt):
        sv.simulate(Kicked(), P, 5.0, stride=3, checkpoint=sv.Checkpoint(tmp_path), progress=Interrupt(4))
    with pytest.raises(KeyboardInterrupt):
        sv.simulate(Kicked(), P, 5.0, stride=3, checkpoint=sv.Checkpoint(tmp_path), progress=Interrupt(10))
    assert len(list(tmp_path.glob("chunk-*"))) == 2
    return tmp_path


def test_a_resumed_run_equals_an_unbroken_one(stopped):
    stamps = {path: path.stat().st_mtime_ns for path in stopped.glob("chunk-*")}
    resumed = sv.simulate(Kicked(), P, 5.0, stride=3, checkpoint=sv.Checkpoint(stopped))
    jax.tree.map(np.testing.assert_array_equal, resumed, sv.simulate(Kicked(), P, 5.0, stride=3))
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}


def test_a_checkpoint_of_another_run_is_refused_unless_overwritten(stopped):
    with pytest.raises(sv.InputError, match=r"another p\.kick"):
        sv.simulate(Kicked(), P | {"kick": 0.0}, 5.0, stride=3, checkpoint=sv.Checkpoint(stopped))
    run = sv.simulate(Kicked(), P | {"kick": 0.0}, 5.0, stride=3, checkpoint=sv.Checkpoint(stopped, True))
    assert not run.cl[1:].any()


def test_a_damaged_chunk_is_named_and_can_be_removed(stopped):
    first = min(stopped.glob("chunk-*"))
    first.write_bytes(first.read_bytes()[:100])
    with pytest.raises(sv.InputError, match=f"{first.name} is damaged"):
        sv.simulate(Kicked(), P, 5.0, stride=3, checkpoint=sv.Checkpoint(stopped))
    first.unlink()
    run = sv.simulate(Kicked(), P, 5.0, stride=3, checkpoint=sv.Checkpoint(stopped))
    np.testing.assert_allclose(run.cl, 0.905 ** np.arange(51))


def test_a_checkpoint_tells_two_plain_functions_apart(tmp_path):
    def run(scale):
        p = sv.Section(motion=sv.Motion(pitch=lambda t: scale * t))
        return sv.simulate(sv.Wagner(), p, 0.1, checkpoint=sv.Checkpoint(tmp_path))

    assert np.array_equal(run(0.1).cl, run(0.1).cl)
    with pytest.raises(sv.InputError, match=r"motion\.pitch"):
        run(0.2)


@pytest.mark.parametrize(
    ("model", "p", "t_end", "words"),
    [
        (sv.DVM(), sv.Section(), -1.0, "t_end must be positive"),
        (sv.DVM(), sv.Section(), np.nan, "t_end must be positive"),
        (sv.DVM(), sv.Section(), 1e9, "6.67e.10 steps"),
        (sv.DVM(merge=False), sv.Section(), 1e4, "leave merging on"),
        (sv.DVM(), sv.Section(), 2.9e5, "GB"),
        (sv.DVM(), sv.Section(motion=sv.Motion(sv.table([0, 1], [0, 1]))), 2.0, "covers t = 0 to 1"),
        (sv.DVM(), sv.Section(pivot=np.nan), 1.0, "pivot"),
        (sv.DVM(), sv.Section(structure=sv.TypicalSection()), 1.0, "not Coupled"),
    ],
)
def test_a_run_that_cannot_be_made_is_refused(model, p, t_end, words):
    with pytest.raises(sv.InputError, match=words):
        sv.simulate(model, p, t_end)


def test_a_progress_bar_leaves_the_compilation_out_of_its_rate(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    for name in ("tqdm.std.time", "time.time"):
        monkeypatch.setattr(name, lambda: clock[0])
    with progress_bar("run", 0) as report:
        for done, clock[0] in enumerate([0.0, 500.0, 520.0, 540.0]):
            report(done, 10)
    assert "<02:20, 20.00s/run" in capsys.readouterr().err
