"""Flutter sweeps that go in batches, against the same cases one by one."""

import equinox as eqx
import numpy as np
import pytest

import statevortex as sv
from statevortex.common import gathering
from statevortex.studies.stability.sweeping import FlutterPoint
from statevortex.studies.sweeping.batches import Cases
from statevortex.studies.sweeping.sweeps import _all_at_once, tabulate

RIG = {
    "structure.si.plunge_stiffness": np.linspace(100, 900, 40),
    "structure.si.inertia": np.linspace(0.001, 0.003, 30),
}


def agrees(case, vary, rows, rel):
    with gathering(silent=True) as notes:
        table = tabulate(FlutterPoint(case.model), case.parameters, vary, at_once=case.takes_arrays(vary))
        for row in rows:
            values = {key: float(vary[key][i]) for key, i in zip(vary, row, strict=True)}
            with gathering(silent=True):
                alone = sv.flutter(case.model, case.parameters(values))
            for name, value in alone._asdict().items():
                np.testing.assert_allclose(table[name].values[row], value, rtol=rel)
    return notes


def test_the_cases_that_are_made_at_once_are_those_made_one_by_one():
    case = sv.load_case("tunnel-rig", ["model.kind=wagner"])
    keys = [key for key in case.tables["structure"]["si"] if key != "airspeed"]
    vary = {
        f"structure.si.{key}": (case.tables["structure"]["si"][key] or 1) * np.array([1, 0.9]) for key in keys
    }
    vary |= {"structure.gap_pitch": np.array([0.0, 2.0]), "structure.cubic_pitch": np.array([3.0, 3.0])}
    members = [case.parameters({key: float(values[i]) for key, values in vary.items()}) for i in range(2)]
    assert case.takes_arrays(vary) and not case.takes_arrays(["structure.si.airspeed"])
    assert eqx.tree_equal(
        _all_at_once(members[0], case.parameters, vary, False), Cases.of(members), rtol=1e-14
    )


@pytest.mark.slow
def test_several_chunks_of_a_rig_agree_with_single_searches_and_keep_their_notes():
    case = sv.load_case("tunnel-rig", ["model.kind=wagner"])
    agrees(case, RIG, [(0, 0), (17, 3), (39, 29)], 1e-6)
    # One damper alone feeds the motion, and must not be lost among the other cases.
    dampers = {"structure.si.pitch_damper": np.where(np.arange(100) == 57, -0.1, 0.004)}
    notes = agrees(case, dampers, [(57,)], 1e-6)
    assert any("case 58" in note and "already unstable" in note for note in notes)
    with pytest.raises(sv.InputError, match=r"static_moment = 0\.04"):
        agrees(case, {"structure.si.static_moment": np.linspace(0, 0.05, 51)}, [], 1e-6)


@pytest.mark.slow
@pytest.mark.optimised
def test_a_case_that_leaves_the_shared_fit_gets_its_own():
    case = sv.load_case("flutter", ["model.kind=dvm", "model.dt=0.05"])
    agrees(case, {"structure.gravity": np.append(np.zeros(49), 0.08)}, [(0,), (49,)], 1e-6)
