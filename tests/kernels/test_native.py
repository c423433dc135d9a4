"""The C++ kernels against the JAX sums, on every instruction set that this processor has."""

import functools
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from statevortex.kernels import native, pairs, planar, small_solve

COLUMNS, COUNTS = 75, np.array([21.0, 64, 70, 99])
KINDS = [(0, False), (21, False), (0, True)]
LAWS = [(name, *kind) for name in ("_Velocity", "_Change", "_Pullback") for kind in KINDS]
LAWS += [("_Near", 0, False), ("_NearPullback", 0, False)]


def buffers(seed):
    random = np.random.default_rng(seed)
    blobs = random.normal(size=(len(COUNTS), 4, COLUMNS))
    blobs[:, 2] = random.uniform(0.05, 0.2, (len(COUNTS), COLUMNS)) ** 4
    return blobs


@pytest.fixture
def library():
    if native.library() is None:
        pytest.skip("the kernels are not in use")
    best = native.INSTRUCTION_SETS.index(native.description().split()[-1])
    yield native.library()
    native.library().choose_target(best)


@pytest.mark.parametrize(("name", "targets", "images"), LAWS)
def test_each_kernel_matches_jax_for_a_batch_of_live_counts(library, name, targets, images):
    linear = {"_Velocity": [], "_Change": [buffers(1)], "_Pullback": [buffers(1)[:, :2, : targets or None]]}
    operands = COUNTS, buffers(0), *linear.get(name, [buffers(1)[:, :2]])
    expected = jax.jit(jax.vmap(getattr(pairs, name)(targets, False, images).in_jax))(*operands)
    for single, tolerance in ((False, 1e-12), (True, 2e-5)):
        kernel = jax.jit(jax.vmap(getattr(pairs, name)(targets, single, images)))
        for instruction_set in range(len(native.INSTRUCTION_SETS)):
            library.choose_target(instruction_set)
            error = np.abs(kernel(*operands) - expected).max(axis=(0, 2))
            assert np.all(error <= tolerance * np.abs(expected).max(axis=(0, 2)))


@pytest.mark.both_paths
def test_first_and_second_derivatives_match_autodiff_of_the_formula():
    blobs, direction = buffers(0)[0, :, :20], buffers(1)[0, :, :20]

    def by_formula(blobs):
        cloud = planar.Blobs(blobs[:2], blobs[2], blobs[3])
        return planar.induced_velocity(cloud, cloud)

    @functools.partial(jax.jit, static_argnums=0)
    def derivatives(velocity):
        return jax.jvp(jax.grad(lambda blobs: jnp.sum(velocity(blobs) ** 3)), (blobs,), (direction,))

    found = derivatives(functools.partial(pairs.velocity, 0, False, 20.0))
    expected = np.array(derivatives(by_formula))
    assert np.all(np.abs(np.array(found) - expected) <= 1e-9 * np.abs(expected).max(axis=2, keepdims=True))


@pytest.mark.both_paths
def test_a_small_solve_pivots_and_has_lapacks_values_and_derivatives():
    random = np.random.default_rng(0)
    matrices, sides = random.normal(size=(3, 7, 7)) * (1 - np.eye(7)), random.normal(size=(3, 7, 2))

    def value_and_slopes(solve):
        return jax.jit(jax.vmap(jax.value_and_grad(lambda *a: jnp.sum(solve(*a) ** 3), (0, 1))))(
            matrices, sides
        )

    close = functools.partial(np.testing.assert_allclose, rtol=1e-8)
    jax.tree.map(close, value_and_slopes(small_solve.solve), value_and_slopes(jnp.linalg.solve))


@pytest.mark.parametrize(("switch", "words"), [("jax", "plain JAX"), ("portable", "portable")])
def test_version_names_the_path(library, switch, words):
    line = [sys.executable, "-m", "statevortex", "--version"]
    assert words in subprocess.check_output(line, env=os.environ | {native.SWITCH: switch}, text=True)
