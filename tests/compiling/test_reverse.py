"""Reverse mode on plain numbers, against forward mode, in every way that JAX can use its linear part."""

import jax
import jax.numpy as jnp
import numpy as np

import statevortex as sv

X = jnp.array([0.1, 0.7])


def results(x):
    run = sv.simulate(sv.Wagner(dt=0.1), sv.Section(motion=sv.Motion(sv.sine(x[0], x[1]))), 2.0)
    return jnp.stack([run.cl[-1], run.cm.mean(), run.lesp[3], jax.tree.leaves(run.state)[0].sum()])


def test_every_use_of_the_linear_part_agrees_with_forward_mode():
    jacobian = jax.jacfwd(results)(X)
    assert np.all(np.abs(jacobian) > 1e-4)
    for i in (0, 2):
        np.testing.assert_allclose(jax.grad(lambda x, i=i: results(x)[i])(X), jacobian[i], rtol=1e-9)
    np.testing.assert_allclose(jax.jacrev(results)(X), jacobian, rtol=1e-9)
    value, linear = jax.linearize(results, X)
    np.testing.assert_allclose(value, results(X), rtol=1e-9)
    np.testing.assert_allclose(linear(X), jacobian @ X, rtol=1e-9)
    np.testing.assert_allclose(jax.jit(jax.jacfwd(linear))(X), jacobian, rtol=1e-9)
    np.testing.assert_allclose(jax.jit(jax.vjp(results, X)[1])(jnp.ones(4))[0], jacobian.sum(0), rtol=1e-9)


def test_a_gradient_of_a_gradient():
    slope = jax.grad(lambda k: results(jnp.array([0.1, k]))[0])
    np.testing.assert_allclose(jax.grad(slope)(0.7), (slope(0.7001) - slope(0.6999)) / 2e-4, rtol=1e-5)
