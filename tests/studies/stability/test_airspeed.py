"""A rig in SI units is one rig, whichever airspeed its case names."""

import json

import jax
import numpy as np
import pytest
from polars import ANGLES, stalling

import statevortex as sv

pytestmark = pytest.mark.filterwarnings("ignore::statevortex.StatevortexWarning")
# A plate of 2 cm in water, at a Reynolds number of 20,000 for each m/s.
RIG = """
[structure.si]
chord = 0.02
span = 0.1
density = 1000
mass = 0.628
inertia = 1.57e-5
static_moment = 3.14e-4
pitch_stiffness = 1.57e-3
plunge_stiffness = 62.8
"""
UNIT_SPEED = 0.1


@pytest.fixture
def rig(tmp_path):
    """The case at an airspeed. Its polars have 0.6 of the full loads at Re 500, and all at 8,000."""
    rows = [
        np.column_stack([reynolds + 0 * ANGLES, np.degrees(ANGLES), share * np.transpose(stalling(ANGLES))])
        for reynolds, share in ((500, 0.6), (8000, 1.0))
    ]
    np.savetxt(tmp_path / "polars.csv", np.vstack(rows), "%.6f", ",", header="Re,alpha,cl,cd,cm", comments="")

    def case(airspeed, *settings):
        text = f"[model]\nt_end = 1\ndt = 0.05\n[section]\npivot = 0.35\nreynolds = {2e4 * airspeed}\n"
        (tmp_path / "rig.toml").write_text(f"{text}{RIG}airspeed = {airspeed}\n")
        return sv.load_case(tmp_path / "rig.toml", settings)

    return case


def without_dimensions(p):
    springs = {name: value for name, value in vars(p.structure).items() if name[0] != "_"}
    return sv.Section(**vars(p) | {"structure": sv.TypicalSection(**springs)})


WITH_POLARS = "model.kind=stall", "section.polar=polars.csv"


@pytest.mark.slow
@pytest.mark.parametrize("settings", [WITH_POLARS, ()])
def test_flutter_is_at_the_reynolds_number_of_its_own_airspeed(rig, settings):
    slow, fast = rig(0.01, *settings), rig(0.39, *settings)
    speed = float(sv.flutter(slow.model, slow.p).speed)
    assert sv.flutter(fast.model, fast.p).speed == pytest.approx(speed, rel=2e-3)
    there = rig(speed * UNIT_SPEED, *settings)
    assert sv.flutter(there.model, without_dimensions(there.p)).speed == pytest.approx(speed, rel=2e-3)
    assert sv.flutter(slow.model, without_dimensions(slow.p)).speed > 1.05 * speed
    damping = sv.flutter_curves(slow.model, slow.p, speed * np.array([0.5, 0.98, 1.02])).damping.min("mode")
    assert damping[1] > 0 > damping[2]


@pytest.mark.slow
def test_a_fitted_flow_follows_the_airspeed_under_differentiation_and_along_a_branch(rig):
    case = rig(0.03, "model.dt=0.1", "structure.cubic_pitch=3")

    def airspeed(stiffness):
        p = case.parameters({"structure.si.pitch_stiffness": stiffness})
        return sv.flutter(case.model, p, duration=12.0).speed * p.structure.unit_speed

    value, slope = jax.jvp(airspeed, (1.57e-3,), (1.0,))
    assert value == pytest.approx(float(airspeed(1.57e-3)), rel=2e-3)
    assert slope == pytest.approx(float(airspeed(1.59e-3) - airspeed(1.55e-3)) / 4e-5, rel=0.02)
    speed = float(sv.flutter(case.model, case.p).speed)
    hopf = sv.branch(case.model, case.p, (0.7 * speed, 1.2 * speed)).hopf_speeds
    assert hopf[0] == pytest.approx(speed, rel=5e-3)


def test_a_new_airspeed_is_the_case_that_is_written_at_it(rig):
    for settings in (("section.lesp_crit=estimate",), WITH_POLARS):
        moved, written = (
            rig(0.05, *settings).parameters({"structure.si.airspeed": 0.2}),
            rig(0.2, *settings).p,
        )
        assert moved.reynolds == pytest.approx(4000) and moved.structure.speed == pytest.approx(2)
        if moved.polar is None:
            assert moved.lesp_crit == pytest.approx(float(written.lesp_crit))
        else:
            assert moved.polar(0.1)[0] == pytest.approx(float(written.polar(0.1)[0]), rel=1e-3)
    assert rig(0.05).parameters({"structure.si.airspeed": 0.2, "section.reynolds": 7.0}).reynolds == 7


def test_a_sweep_over_the_reynolds_number_may_land_on_one_of_the_polars(rig):
    case = rig(0.05, *WITH_POLARS, "motion.pitch=3")
    lift = sv.sweep(case.model, case.parameters, 1.0, {"section.reynolds": [500, 2000, 8000]}).cl[:, -1]
    assert lift[0] < lift[1] < lift[2]


def test_a_bifurcation_diagram_does_not_depend_on_the_airspeed_of_its_case(rig, command):
    def amplitudes(airspeed):
        case = rig(airspeed, *WITH_POLARS, "structure.cubic_pitch=30")
        return sv.bifurcation(case.model, case.p, 150.0, [2.6, 3.0], [0.1]).pitch_amplitude.values

    np.testing.assert_allclose(amplitudes(0.03), amplitudes(0.39), rtol=5e-3)
    stiffer = "structure.si.pitch_stiffness=0.2", "structure.si.plunge_stiffness=8000"
    status, out, errors = command(" --set ".join(["flutter rig.toml --json", *WITH_POLARS, *stiffer]))
    assert status == 0 and json.loads(out)["airspeed"] > 0.6 and "nearest polar" in errors
