"""A fit to a better model's limit cycle, where the amplitude has a closed form or the truth is known."""

import numpy as np
import pytest

import statevortex as sv
from statevortex.studies.fitting.free_cycle import late_amplitude, matched_cycle
from statevortex.studies.fitting.reference import calibrate_against

CUBIC, SPEED = "structure.pitch_spring.cubic", "structure.speed"
pytestmark = [pytest.mark.optimised, pytest.mark.filterwarnings("ignore::statevortex.RangeWarning")]


def run(values):
    springs = sv.TypicalSection(speed=2.5, pitch_spring=sv.Spring(cubic=20), initial_pitch=0.1)
    p = sv.assign(sv.Section(pivot=0.4, structure=springs), values)
    return sv.simulate(sv.Coupled(sv.Wagner(dt=0.05), sv.PitchPlunge()), p, 400.0)


@pytest.mark.parametrize("start", [8.0, 90.0])
def test_the_search_finds_the_spring_whose_inverse_root_sets_the_amplitude(start):
    check = matched_cycle(run, run({}), {CUBIC: start}, {CUBIC: (5.0, 100.0)})
    assert check.first / check.right == pytest.approx(np.sqrt(20 / start), rel=0.02)
    assert check.is_near and check.values[CUBIC] == pytest.approx(20, rel=0.09)


def test_a_near_cycle_is_left_alone_and_one_out_of_reach_is_not_called_near():
    near = matched_cycle(run, run({}), {CUBIC: 22.0}, {CUBIC: (5.0, 100.0)})
    assert near.values == {CUBIC: 22.0} and near.runs == 1
    far = matched_cycle(run, run({}), {CUBIC: 90.0}, {CUBIC: (45.0, 100.0)})
    assert not far.is_near and far.final / far.right == pytest.approx(2 / 3, rel=0.03)


def test_several_parameters_climb_out_of_a_motion_that_decays():
    bounds = {CUBIC: (5.0, 100.0), SPEED: (1.0, 3.0)}
    check = matched_cycle(run, run({}), {CUBIC: 30.0, SPEED: 1.8}, bounds)
    assert check.first < 0.01 * check.right
    assert late_amplitude(run(check.values), "alpha") == pytest.approx(check.right, rel=0.1)


@pytest.mark.slow
def test_a_fit_with_the_wrong_polar_goes_on_until_its_own_cycle_is_right():
    case = sv.load_case("stall-flutter")
    right = sv.simulate(case.model, case.p, case.t_end)
    other = sv.load_case("stall-flutter", ["section.polar={ stall = 13, width = 1.5 }"])
    bounds = {"stall.vortex_arm": (0.0, 1.2), "stall.delay": (0.5, 8.0)}
    fit, check = calibrate_against(right, case.model, lambda now: sv.assign(other.p, now), case.t_end, bounds)
    again = sv.simulate(case.model, sv.assign(other.p, fit.values), case.t_end)
    amplitudes = [sv.limit_cycle(each).pitch_amplitude for each in (again, right)]
    assert amplitudes[0] == pytest.approx(amplitudes[1], rel=0.1)
    assert check.final == pytest.approx(amplitudes[0], rel=0.02)
