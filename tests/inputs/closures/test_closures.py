"""The lag as part of f, and the closures against the viscous model and the laws that they must keep."""

import json

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import statevortex as sv
from statevortex.cli import calibrate, viscous_run

pytestmark = pytest.mark.filterwarnings("ignore:the critical LESP is estimated")
MODEL = sv.DVM(dt=0.03)


def pitching(airfoil="flat", reynolds=700.0, amplitude=0.45, mean=0.1, lesp_crit="estimate"):
    motion = sv.Motion(sv.sine(amplitude, 0.7, mean=mean))
    return sv.Section(airfoil, 0.3, lesp_crit, motion, reynolds=reynolds)


def rms(values):
    return float(np.sqrt(np.mean(np.asarray(values)[15:] ** 2)))


@pytest.mark.parametrize(
    "solver", [None, diffrax.Heun(), pytest.param(diffrax.Tsit5(), marks=pytest.mark.slow)]
)
def test_a_pair_of_vortices_spirals_out_under_any_solver(solver):
    """Each trails its circle by the lag, so d(r^4)/dt = 4 lag (G / 4 pi)^2."""
    pair = sv.Vortices([0.3, 0.7], 30.0, 1.0, 0.02)
    p = sv.Section(motion=sv.Motion(speed=0.0), vortices=pair)
    position = sv.simulate(
        sv.DVM(dt=0.01, stations=8, precision="double"), p, 3.0, solver=solver
    ).state.wake.position
    radius = np.linalg.norm(position[:, 0] - position[:, 1]) / 2
    assert radius**4 - 0.2**4 == pytest.approx(4 * 0.01 * 3.0 / (4 * np.pi) ** 2, rel=0.03)


@pytest.mark.parametrize("airfoil", ["flat", "naca0012"])
@pytest.mark.slow
def test_the_closures_bring_the_loads_nearer_to_the_viscous_ones(airfoil):
    p = pitching(airfoil)
    right = sv.simulate(sv.Viscous(dt=0.03), p, 9.0)
    inviscid = pitching(airfoil, None, lesp_crit={"flat": 0.11, "naca0012": 0.19}[airfoil])
    new, old = (sv.simulate(MODEL, each, 9.0) for each in (p, inviscid))
    ratios = [
        rms(new.outputs[n] - right.outputs[n]) / rms(old.outputs[n] - right.outputs[n])
        for n in ("cl", "cd", "cm")
    ]
    assert max(ratios[1:]) < 1 and np.prod(ratios) ** (1 / 3) < 0.8
    assert ratios[0] < 1


@pytest.mark.slow
def test_a_small_pitching_has_the_viscous_loads_and_the_inviscid_ones_at_a_high_reynolds_number():
    def lift(model, reynolds):
        return sv.simulate(
            model, pitching(reynolds=reynolds, amplitude=0.01, mean=0.0, lesp_crit=1.0), 9.0
        ).cl[135:]

    right, inviscid = lift(sv.Viscous(dt=0.03), 700.0), lift(MODEL, None)
    assert rms(lift(MODEL, 2e5) - lift(sv.DVM(dt=0.03, closures=False), 2e5)) < 1e-3 * rms(inviscid)
    error = rms(lift(MODEL, 700.0) - right)
    assert error < 0.4 * rms(inviscid - right)
    assert error < 0.1 * rms(right)


def test_worn_circulation_returns_to_the_body():
    run = sv.simulate(MODEL, pitching(amplitude=0.0, mean=0.6), 2.0)
    wake = run.state.wake
    leading = float(jnp.sum(jnp.where(wake.origin == 1, wake.circulation, 0)))
    assert 0.5 < leading / float(run.state.memory.strengths[0]) < 0.95
    assert float(wake.circulation.sum() + run.circulation[-1]) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("reynolds", [150.0, 400.0])
def test_a_plate_at_no_angle_has_the_viscous_drag(reynolds):
    p = pitching(reynolds=reynolds, amplitude=0.0, mean=0.0)
    right = sv.simulate(sv.Viscous(dt=0.03), p, 9.0).cd[-1]
    assert sv.simulate(MODEL, p, 9.0).cd[-1] == pytest.approx(float(right), rel=0.05)


def test_a_published_critical_lesp_draws_a_note_only_where_the_closures_act():
    def notes(model, **keys):
        return " ".join(sv.simulate(model, pitching(**keys), 0.3).notes)

    with pytest.warns(sv.RangeWarning, match="published value"):
        notes(MODEL, lesp_crit=0.11)
    assert "published" not in notes(MODEL, lesp_crit=0.11, reynolds=3e4) + notes(MODEL, lesp_crit=0.1)


@pytest.mark.slow
def test_a_far_vortex_and_a_far_body_act_as_the_stream_that_they_induce():
    """Each has a bound or a free circulation G at a distance d, which is a uniform downwash G / 2 pi d."""
    model = sv.DVM(dt=0.05, start="steady", precision="double")

    def run(**surroundings):
        return sv.simulate(model, sv.Section(reynolds=1000.0, **surroundings), 1.0)

    def in_downwash(circulation, distance):
        return float(run(gust=sv.Gust(jnp.ones_like, -circulation / (2 * np.pi * distance))).cl[-1])

    assert run(vortices=sv.Vortices(-400.0, 0.0, 50.0)).cl[-1] == pytest.approx(
        in_downwash(50, 399.75), rel=2e-3
    )
    leader = sv.Neighbour(sv.Section(motion=sv.Motion(0.1), reynolds=1e8), x=-1000.0, chord=4.0)
    behind = run(bodies=[leader])
    assert behind.cl[-1] == pytest.approx(in_downwash(float(behind.circulation_2[-1]), 999.75), rel=2e-3)


@pytest.mark.slow
def test_the_ground_and_a_mirrored_twin_are_one_flow():
    model, wave = sv.DVM(dt=0.05, precision="double"), lambda sign: sv.sine(0.3 * sign, 0.6, mean=0.2 * sign)
    own = {"lesp_crit": 0.08, "reynolds": 600.0}
    twin = sv.Neighbour(sv.Section(motion=sv.Motion(wave(-1)), **own), z=-1.2)
    grounded, paired = (
        sv.simulate(model, sv.Section(motion=sv.Motion(wave(1)), **own, **beside), 1.5)
        for beside in ({"ground": 0.6}, {"bodies": [twin]})
    )
    assert abs(grounded.lesp).max() > 0.08
    np.testing.assert_allclose([paired.cl, -paired.cl_2], [grounded.cl] * 2, atol=2e-3)


@pytest.mark.slow
def test_an_elliptic_wing_has_the_slope_that_prandtl_gives_for_its_section():
    def slope(aspect_ratio):
        p = sv.Section(
            motion=sv.Motion(0.002), wing=sv.Wing(aspect_ratio, planform="elliptic"), reynolds=500.0
        )
        return float(sv.simulate(sv.Strips(dt=0.05, start="steady"), p, 0.5).cl[0]) / 0.002

    assert 1 / slope(3.0) - 1 / slope(1e6) == pytest.approx(1 / (3 * np.pi), rel=0.02)


def test_a_run_may_go_on_without_its_closures_and_then_with_them():
    run = sv.simulate(MODEL, pitching(lesp_crit=0.1), 0.3)
    for reynolds, t_end in ((None, 0.6), (700.0, 0.9)):
        run = sv.simulate(MODEL, pitching(reynolds=reynolds, lesp_crit=0.1), t_end, start=run)
    assert run.status == sv.Status.OK and run.t[-1] == pytest.approx(0.9)


def test_a_flap_that_is_hinged_at_the_nose_is_a_pitch():
    def run(pitch, flap):
        motion = sv.Motion(sv.sine(pitch, 0.8), flap=sv.sine(flap, 0.8))
        return sv.simulate(
            MODEL, sv.Section(pivot=0.0, hinge=0.0, moment_about=0.0, motion=motion, reynolds=400.0), 4.0
        )

    pitched, flapped = run(0.01, 0.0), run(0.0, 0.01)
    for name in ("cl", "cm"):
        assert rms(flapped.outputs[name] - pitched.outputs[name]) < 2e-3 * rms(pitched.outputs[name])


@pytest.mark.slow
def test_the_strips_inherit_the_closures():
    p = sv.Section(motion=sv.Motion(0.03), wing=sv.Wing(aspect_ratio=2000.0), reynolds=700.0)
    wing, inviscid = (
        sv.simulate(sv.Strips(dt=0.03, strips=3, closures=on), p, 2.0).cl[-1] for on in (True, False)
    )
    assert wing == pytest.approx(float(sv.simulate(MODEL, p, 2.0).cl[-1]), rel=0.01)
    assert wing < 0.9 * inviscid


def test_the_estimate_meets_the_published_values_and_says_where_it_does_not_hold():
    for airfoil, reynolds, value, _ in sv.CRITICAL_LESP:
        if reynolds >= 1e4:  # Above this it follows turbulent runs, and has a stated scatter of 30%.
            estimate = sv.Section(airfoil, lesp_crit="estimate", reynolds=reynolds).lesp_crit
            assert float(estimate) == pytest.approx(value, rel=0.15 if reynolds == 1e4 else 0.3)
    blunt = ["section.lesp_crit=estimate", "section.reynolds=5e6", "section.airfoil=naca0024"]
    words = "+/-", "3,000,000", "NACA 0018", "[stall]"
    for settings, expected in ((blunt, words), ([*blunt, "stall.base_drag=0.07"], words[:3])):
        with pytest.warns(UserWarning) as caught:
            sv.load_case("pitch-up", settings)
        assert all(word in str(note.message) for word, note in zip(expected, caught, strict=True))
    with pytest.raises(sv.InputError, match="needs a Reynolds number"):
        sv.Section(lesp_crit="estimate")
    assert jax.grad(lambda re: sv.Section("sd7003", lesp_crit="estimate", reynolds=re).lesp_crit)(3e5) > 0


def test_verify_and_against_refuse_at_once_what_the_viscous_model_cannot_run(command):
    for line in ("run pitch-up --verify", "calibrate pitch-up --against viscous"):
        status, _, errors = command(line)
        assert status == 2 and "needs a Reynolds number" in errors
    assert "either tables of DATA" in command("calibrate pitch-up")[2]


@pytest.mark.slow
@pytest.mark.optimised
def test_a_fit_to_the_work_of_the_viscous_cycle_gives_its_amplitude(command, monkeypatch):
    keys = "section.reynolds=1000", "structure.speed=1.1", "structure.initial_pitch=25", "model.t_end=150"
    case = " --set ".join(["limit-cycle", *keys])
    fitted = json.loads(command(f"calibrate {case} --against viscous --json")[1])["lesp_crit"]
    with monkeypatch.context() as patch:
        patch.setattr(viscous_run, "simulate", lambda *_, **__: pytest.fail("the viscous run was not kept"))
        patch.setattr(calibrate, "calibrate_against", lambda *_, **__: sv.Section(reynolds=-1))
        assert "was kept" in command(f"calibrate {case} --set model.kind=lve --against viscous")[2]
    status, _, errors = command(f"run {case} --set section.lesp_crit={fitted} --verify --no-plot")
    ours, viscous = map(
        float, next(line for line in errors.splitlines() if "pitch amplitude" in line).split()[-2:]
    )
    assert status == 0 and "--verify" not in errors
    assert ours == pytest.approx(viscous, rel=0.15)


def test_the_lesp_stays_critical_until_the_edge_cannot_feed_its_vortex():
    slow, sudden = (
        sv.simulate(MODEL, pitching(amplitude=0.0, mean=a, lesp_crit=0.12), 2.0) for a in (0.2, 1.2)
    )
    assert float(slow.lesp[30:].max()) == pytest.approx(0.12, abs=2e-3)
    assert 0.13 < sudden.lesp[5:].max() < 0.3


def test_a_stroke_through_still_air_has_no_spike_where_the_wind_along_the_chord_reverses():
    motion = sv.Motion(sv.sine(0.7, 0.4, phase=np.pi), sv.sine(1.2, 0.4, phase=np.pi / 2), speed=0.0)
    run = sv.simulate(MODEL, sv.Section(pivot=0.4, lesp_crit=0.1, motion=motion, reynolds=300.0), 6.0)
    assert np.abs(np.diff(run.cm[10:], 2)).max() < 0.15


@pytest.mark.parametrize(
    ("model", "keys", "slow", "fast", "words"),
    [
        (sv.Stall(), {"polar": sv.Polar.kirchhoff()}, 0.2, 0.9, "stall at k = 0.9"),
        (MODEL, {"lesp_crit": 0.1, "reynolds": 4e4}, 1.0, 2.0, "sheds at k = 2"),
    ],
)
def test_a_model_warns_at_frequencies_where_it_has_missed(model, keys, slow, fast, words):
    def notes(k):
        p = sv.Section(motion=sv.Motion(sv.sine(0.25, k, mean=0.15)), **keys)
        return " ".join(sv.simulate(model, p, 2.5 * np.pi / k).notes)

    assert words in notes(fast) and " at k = " not in notes(slow)
