"""A run outside its model's range says so once, and one inside it says nothing."""

import pickle
import re
import warnings

import numpy as np
import pytest
from flows import Wave, section

import statevortex as sv
from statevortex.common import Range, Resolution
from statevortex.examples import example_names

T = np.linspace(0, 12, 601)
DOUBTFUL = {
    "too long to follow the pitch": section(Wave(0, 0.01, 3.0)),
    "too long to follow the plunge": section(
        plunge=Wave(0, 1e-3, np.pi / 0.1)
    ),  # Each step is a whole cycle.
    "too long to follow the gust": section(gust=sv.Gust(sv.gusts.sine_squared(0.4))),
    "would stall": section(Wave(0.8)),
    "from the trailing edge": section(speed=Wave(-1.0)),
    "rings near t = 4": sv.Section(motion=sv.Motion(sv.table(T, 0.02 * np.maximum(T - 4, 0)))),
    "more digits": sv.Section(motion=sv.Motion(sv.table(T, np.round(0.1 * np.sin(T), 4)))),
}
LONG = re.compile("limit-cycle|cubic|^viscous|^tunnel|^wing-arch")
SOUND = [
    section(Wave(0, 0.1, 1.0), Wave(0, 0.05, 1.5)),
    section(gust=sv.Gust(sv.gusts.sine_squared(2.0))),
    sv.Section(motion=sv.Motion(sv.table(T, np.round(0.1 * np.sin(T), 7)))),
]


@pytest.mark.parametrize("words", DOUBTFUL)
def test_a_doubtful_run_warns_once_and_its_file_keeps_the_note(words, tmp_path):
    with pytest.warns(UserWarning) as said:
        run = sv.simulate(sv.Wagner(dt=0.1), DOUBTFUL[words], 10.0)
    assert [words in str(warning.message) for warning in said] == [True]
    sv.save_result(tmp_path / "result.nc", run)
    assert words in sv.open_result(tmp_path / "result.nc").notes


def test_a_warning_is_filtered_by_its_category_and_the_note_is_still_kept():
    p = section(Wave(0.8, 0.01, 3.0))
    with warnings.catch_warnings(record=True, action="always") as said:
        warnings.simplefilter("ignore", sv.RangeWarning)
        run = sv.simulate(sv.Wagner(dt=0.1), p, 10.0)
    assert [warning.category for warning in said] == [sv.ResolutionWarning]
    assert {note.kind for note in run.notes} == {Range.KEPT_ATTACHED, Resolution.COARSE_MOTION}
    assert pickle.loads(pickle.dumps(run.notes))[0].kind is run.notes[0].kind
    with (
        warnings.catch_warnings(action="error", category=sv.RangeWarning),
        pytest.raises(UserWarning) as raised,
    ):
        sv.simulate(sv.Wagner(dt=0.1), DOUBTFUL["would stall"], 10.0)
    assert raised.value.args[0].kind is Range.KEPT_ATTACHED


@pytest.mark.parametrize("p", SOUND)
def test_a_sound_run_says_nothing(p):
    with warnings.catch_warnings(action="error"):
        assert sv.simulate(sv.Wagner(dt=0.1), p, 10.0).notes == ()


def test_a_sweep_gives_each_kind_of_note_once():
    p = sv.Section(motion=sv.Motion(sv.sine(0.01, 0.5)))
    with pytest.warns(UserWarning, match="in case 2, and perhaps others, dt = 0.1 is too long") as said:
        sv.sweep(sv.Wagner(dt=0.1), p, 10.0, {"motion.pitch.k": [1.0, 3.0, 4.0]})
    assert len(said) == 1


def test_a_wake_of_scattered_vortices_is_noted():
    with pytest.warns(UserWarning, match="move 0.5 chords .* use dt = 0.02"):
        sv.simulate(sv.DVM(dt=0.1), section(Wave(0.01), speed=Wave(5.0)), 1.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.optimised] * bool(LONG.search(name))) for name in example_names()],
)
def test_no_example_draws_a_false_alarm(name):
    true_alarms = {
        "goland": ["about Mach 0.38"],
        "limit-cycle": ["vortices bound this motion"],
        "stall-flutter": ["the cycles of the stall model were"],
        "tunnel-rig": ["largely laminar", "stalls later"],
    }.get(name, [])
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        case = sv.load_case(name)
        assert sv.simulate(case.model, case.p, case.t_end).status == sv.Status.OK
    notes = {str(note.message) for note in caught if issubclass(note.category, sv.StatevortexWarning)}
    assert len(notes) == len(true_alarms) and all(words in "".join(notes) for words in true_alarms)
