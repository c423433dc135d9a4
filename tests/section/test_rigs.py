"""The fast models at a wind tunnel's Reynolds number, against turbulent runs that they were not fitted to."""

import dataclasses

import numpy as np
import pytest

import statevortex as sv
from statevortex.common import Range

TURBULENT = sv.Viscous(turbulence="spalart-allmaras")
POLAR, K = sv.Polar.kirchhoff(np.radians(14)), 0.3


def swinging(degrees, speed=1.0):
    pitch, plunge = sv.sine(np.radians(degrees), K * speed), sv.sine(degrees / 500, K * speed, phase=-2.0)
    return sv.Section("naca0013", 0.4, motion=sv.Motion(pitch, plunge, speed), reynolds=1.4e5)


def test_deep_stall_is_the_same_at_another_speed_and_on_the_other_side():
    def normal_force(degrees, speed):
        p = dataclasses.replace(swinging(degrees, speed), polar=POLAR)
        return sv.simulate(sv.Stall(dt=0.1 / speed), p, 12 / speed).cn / speed**2

    np.testing.assert_allclose(normal_force(-60, 2.0), -normal_force(60, 1.0), atol=1e-4)


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore::statevortex.RangeWarning")
def test_a_wide_swing_has_the_normal_force_and_the_work_of_turbulent_flow():
    p, t_end = swinging(65), 16.0
    right = sv.simulate(TURBULENT, p, t_end)
    last = np.asarray(right.t) > t_end - np.pi / K
    for model, of_work in ((sv.Stall(), 0.2), (sv.DVM(dt=0.05), 0.7)):
        run = sv.simulate(model, dataclasses.replace(p, polar=POLAR), t_end)
        cn, power = (np.interp(right.t, run.t, y)[last] for y in (run.cn, run.power))
        assert np.std(cn - right.cn[last]) < 0.2 * np.std(right.cn[last])
        assert power.mean() == pytest.approx(float(right.power[last].mean()), rel=of_work)


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore::statevortex.StatevortexWarning")
@pytest.mark.parametrize(("airfoil", "other"), [("naca0007", 0.35), ("naca0017", 0.15)])
def test_the_estimate_follows_the_nose_in_turbulent_flow(airfoil, other):
    p = sv.Section(airfoil, 0.3, "estimate", sv.Motion(sv.sine(0.45, 0.6, mean=0.1)), reynolds=2.8e5)
    right = sv.simulate(TURBULENT, p, 6.0).cl
    errors = [
        np.sqrt(np.mean((sv.simulate(sv.DVM(dt=0.025), each, 6.0).cl - right)[20:] ** 2))
        for each in (p, sv.assign(p, {"lesp_crit": other}))
    ]
    assert errors[0] < 0.8 * errors[1]


@pytest.mark.filterwarnings("ignore::statevortex.StatevortexWarning")
def test_the_note_on_a_cycle_is_for_its_own_model_and_reynolds_number():
    t = np.arange(0, 60, 0.015)

    def notes(model, decay=0.0, **section):
        alpha = 0.6 * np.exp(-decay * t) * np.sin(t)
        y = {"alpha": alpha, "alpha_dot": np.gradient(alpha, t), "lesp": alpha, "speed": 1 + 0 * t}
        found = model.range_notes(sv.Section(**section), y | {"h_dot": 0 * t, "damper_power": 0 * t})
        return " ".join(note for note in found if note.kind in (Range.VORTEX_BOUNDED_CYCLE, Range.LOST_CYCLE))

    assert "plates" in notes(sv.DVM(), lesp_crit=0.1, reynolds=1000)
    assert "not been compared" in notes(sv.DVM(), lesp_crit=0.1, reynolds=6000)
    assert (
        "rigs" in (constant := notes(sv.LVE(), lesp_crit=0.2, reynolds=1e5))
        and "lve with a const" in constant
    )
    assert "falling suction" in notes(sv.DVM(), lesp_crit=0.2, reynolds=1e5, stall=sv.StallConstants())
    assert "the stall model" in notes(sv.Stall(), polar=POLAR)
    assert "died away" in notes(sv.DVM(), 0.1, lesp_crit=0.2, reynolds=1e5)
    assert not notes(sv.DVM(), lesp_crit=0.7, reynolds=1e5)
