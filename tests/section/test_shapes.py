"""Flaps and bending camber lines, against a fine lattice and against pitch."""

import jax
import jax.numpy as jnp
import lattices
import numpy as np
import polars
import pytest
from flows import last_cycle, rms

import statevortex as sv

SMALL = 0.01
LOADS = ("cl", "cm", "ch")
slow = pytest.mark.slow
MODELS = {
    "lve": (sv.LVE(dt=0.025), {}, 0.015),
    "wagner": (sv.Wagner(dt=0.025), {}, 0.04),
    "stall": (sv.Stall(dt=0.025), {"polar": polars.PLATE}, 0.04),
    "dvm": (sv.DVM(dt=0.025), {}, 0.015),
    "dvm with a polar": (sv.DVM(dt=0.025), {"polar": polars.PLATE}, 0.015),
    "strips": (sv.Strips(dt=0.025, strips=3), {"wing": sv.Wing(1e4)}, 0.015),
}
KINDS = [*list(MODELS)[:3], *(pytest.param(kind, marks=slow) for kind in list(MODELS)[3:])]


def flapping(kind, hinge, k, pitch=0.0, flap=SMALL, mean=0.0, **more):
    model, given, _ = MODELS[kind]
    motion = sv.Motion(sv.sine(pitch, k), flap=sv.sine(flap, k, mean))
    return sv.simulate(model, sv.Section(hinge=hinge, motion=motion, **given, **more), 20.0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_flap_has_the_loads_of_linear_theory(kind):
    for hinge, k in ((0.63, 1.2), (0.85, 0.4)):
        shapes = lattices.plunge, lattices.pitch, lattices.flap(hinge)
        exact = lattices.plates(k, [(0, 0, 1)], shapes, (0, shapes[2]))[0]
        run = flapping(kind, hinge, k)
        found = np.array([last_cycle(run, k, name) for name in LOADS]) / SMALL
        assert np.abs(found / exact - 1).max() < MODELS[kind][2]
        assert np.asarray(run.power) == pytest.approx(np.asarray(run.ch * run.flap_dot), abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_a_flap_of_the_whole_chord_is_pitch(kind):
    about_nose = {"pivot": 0.0, "moment_about": 0.0}
    flapped = flapping(kind, 0.0, 0.8, flap=0.02, **about_nose)
    pitched = flapping(kind, 0.0, 0.8, pitch=0.02, flap=0.0, **about_nose)
    for ours, theirs, share in (
        ("cl", "cl", 0.003),
        ("ch", "cm", 0.003),
        ("cm", "cm", 0.003),
        ("cd", "cd", 0.02),
    ):
        assert rms(flapped.outputs[ours] - pitched.outputs[theirs]) < share * rms(pitched.outputs[theirs])


@pytest.mark.parametrize("model", [sv.Wagner(start="steady"), sv.DVM(start="steady")], ids=["wagner", "dvm"])
def test_a_held_flap_has_glauerts_lift_and_no_drag_and_both_follow_the_hinge(model):
    @jax.jit
    def loads(hinge):
        p = sv.Section("naca2412", hinge=hinge, motion=sv.Motion(np.radians(-2.077), flap=0.05))
        y = model.observe(model.init(p, 0.1), p, 0.0)
        return y["cl"], y["cd"]

    def glauert(hinge):
        theta = jnp.arccos(1 - 2 * hinge)
        return 0.1 * (np.pi - theta + jnp.sin(theta))

    (cl, cd), (slope, _) = jax.jvp(loads, (0.7,), (1.0,))
    assert cl == pytest.approx(float(glauert(0.7)), rel=0.01) and abs(cd) < 0.02 * 0.05 * cl
    assert slope == pytest.approx(float(jax.grad(glauert)(0.7)), rel=0.04)


@pytest.mark.parametrize("kind", ["wagner", pytest.param("dvm", marks=slow), pytest.param("lve", marks=slow)])
@pytest.mark.slow
def test_a_drooping_nose_and_a_bending_plate_need_no_new_code(kind):
    shapes = {"droop": lambda x: -jnp.maximum(0.2 - x, 0), "bow": lambda x: 4 * x * (1 - x)}
    in_numpy = [lattices.plunge, *(lambda x, shape=shape: np.asarray(shape(x)) for shape in shapes.values())]
    for i, name in enumerate(shapes, 1):
        p = sv.Section(shapes=shapes, motion=sv.Motion(shapes={name: sv.sine(0.002, 0.7)}))
        run = sv.simulate(MODELS[kind][0], p, 20.0)
        found = np.array([last_cycle(run, 0.7, load) for load in ("cl", "droop_load", "bow_load")]) / 0.002
        exact = lattices.plates(0.7, [(0, 0, 1)], in_numpy, (0, in_numpy[i]))[0]
        assert np.abs(found / exact - 1).max() < 0.05


@slow
def test_vortices_stay_on_their_side_of_a_large_flap_and_the_run_says_that_it_is_large():
    p = sv.Section(hinge=0.6, lesp_crit=0.1, motion=sv.Motion(0.3, flap=sv.sine(0.5, 0.6)))
    with pytest.warns(UserWarning, match="turns the surface by 28.6 degrees"):
        run = sv.simulate(sv.DVM(dt=0.03), p, 15.0)
    assert run.status == sv.Status.OK and np.abs(run.cl).max() < 8
    assert abs(run.state.wake.circulation.sum() + run.circulation[-1]) < 1e-6


def test_shapes_that_do_not_fit_are_refused():
    for make, words in (
        (lambda: sv.simulate(sv.DVM(), sv.Section(motion=sv.Motion(flap=0.1)), 1.0), "give section.hinge"),
        (
            lambda: sv.simulate(sv.DVM(), sv.Section(motion=sv.Motion(shapes={"bow": 1})), 1.0),
            "Section.shapes",
        ),
        (lambda: sv.Section(hinge=1.2), "on the chord"),
        (lambda: sv.Section(shapes={"alpha": jnp.sin}), "cannot be called"),
        (lambda: sv.Section(shapes={"bow": 0.1}), "must be a function"),
    ):
        with pytest.raises(sv.InputError, match=words):
            make()


@pytest.mark.parametrize(
    ("pitch", "flap"), [(6, 20), pytest.param(-9, -12, marks=pytest.mark.slow), (13, -10)]
)
def test_with_a_polar_and_a_flap_the_lag_models_agree_in_steady_flow(pitch, flap):
    motion = sv.Motion(np.radians(pitch), flap=np.radians(flap))
    p = sv.Section(polar=sv.Polar.kirchhoff(), hinge=0.7, motion=motion)
    lifts = []
    for model in (sv.Wagner(start="steady"), sv.Stall(start="steady")):
        lifts.append(jax.jit(lambda p, model=model: model.observe(model.init(p, 1.0), p, 0.0)["cl"])(p))
    assert lifts[0] == pytest.approx(float(lifts[1]), rel=0.05)
