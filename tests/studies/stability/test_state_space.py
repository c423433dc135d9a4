"""The named inputs of the linear model, against the transfer functions of Sears and Theodorsen."""

import pickle

import jax
import numpy as np
import pytest
from scipy.special import hankel2

import statevortex as sv

WAGNER = sv.Wagner(dt=0.05)
SPRUNG = sv.Coupled(WAGNER, sv.PitchPlunge())


def gain(system, k, output, given):
    A, B, C, D = map(np.asarray, system)
    whole = C @ np.linalg.solve(2j * k * np.eye(len(system.states)) - A, B) + D
    return whole[system.outputs.index(output), system.inputs.index(given)]


@pytest.mark.parametrize("model", [WAGNER, pytest.param(sv.DVM(dt=0.05), marks=pytest.mark.slow)])
def test_the_lift_of_a_gust_at_the_leading_edge_is_sears_s(model):
    system = sv.linearise(model, sv.Section(), gust=True)
    for k in (1e-4, 0.05, 0.3, 1.0):
        sears = 4 / (k * (hankel2(0, k) - 1j * hankel2(1, k))) * np.exp(-1j * k)
        assert gain(system, k, "cl", "gust") == pytest.approx(sears, rel=0.03)
        assert abs(gain(system, k, "cm", "gust")) < 0.02


def test_a_steady_flap_and_gust_turn_a_section_as_statics_says():
    p = sv.Section(pivot=0.4, hinge=0.75, structure=sv.TypicalSection(speed=1.8))
    system = sv.linearise(SPRUNG, p, gust=True)
    assert system.inputs == ("applied_cl", "applied_cm", "applied_ch", "flap", "gust")
    theta = np.arccos(1 - 2 * 0.75)
    lift, moment = 2 * (np.pi - theta + np.sin(theta)), -np.sin(theta) * (1 - np.cos(theta)) / 2
    stiffness = np.pi * 20 / 2 * 0.49**2 / 1.8**2 - 2 * np.pi * 0.15
    assert gain(system, 1e-7, "alpha", "gust") == pytest.approx(2 * np.pi * 0.15 / stiffness, rel=1e-3)
    assert gain(system, 1e-7, "alpha", "flap") == pytest.approx((moment + 0.15 * lift) / stiffness, rel=0.02)
    assert sv.linearise(SPRUNG, p).inputs == ("applied_cl", "applied_cm")
    assert sv.linearise(WAGNER, sv.Section(hinge=0.75), flap=True).inputs == ("alpha_ddot", "h_ddot", "flap")
    with pytest.raises(sv.InputError, match="hinge"):
        sv.linearise(WAGNER, sv.Section(), flap=True)


@pytest.mark.filterwarnings("ignore::statevortex.RangeWarning")
@pytest.mark.parametrize(
    ("example", "options"), [("flap-freeplay", {"flap": True}), ("goland", {"gust": True})]
)
def test_each_named_rate_is_the_derivative_of_its_state_and_python_control_takes_the_names(example, options):
    case = sv.load_case(example)
    system = sv.linearise(case.model, case.p, **options)
    rates = {name: name.replace("_dot", "") for name in system.states if "_dot" in name}
    for rate, name in rates.items():
        np.testing.assert_allclose(
            system.A[system.states.index(name)], np.array(system.states) == rate, atol=1e-12
        )
    assert len(rates) >= 4 and len(set(system.states)) == len(system.A)
    converted = pytest.importorskip("control") and system.to_control()
    right = gain(system, 0.2, "cl", system.inputs[-1])
    assert converted["cl", system.inputs[-1]](0.4j) == pytest.approx(right)


def test_the_names_survive_vmap_and_pickle():
    def at(speed):
        return sv.linearise(SPRUNG, sv.Section(structure=sv.TypicalSection(speed=speed)))

    batch = pickle.loads(pickle.dumps(jax.vmap(at)(np.array([1.0, 2.0]))))
    assert batch.states[:4] == ("alpha", "h", "alpha_dot", "h_dot") and batch.A.shape == (2, 6, 6)
