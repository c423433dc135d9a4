"""The solver of the inner loops, against SciPy's root finder and the implicit function theorem."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

from statevortex.kernels.fixed_point import fixed_point, with_jacobian


def limited(gain, target):
    """A loop of high gain with a limit, round which Newton's method alone would cycle."""
    return fixed_point(with_jacobian(lambda x: jnp.clip(gain * (target - x), -1, 1)), jnp.zeros(1))[0]


def test_a_steep_loop_with_a_limit_converges_in_a_batch():
    gains, targets = np.meshgrid([0.5, 30.0, 1e4], [-2.0, -0.97, 0.3, 0.999])
    found = jax.vmap(limited)(gains.ravel(), targets.ravel())
    for x, gain, target in zip(found, gains.flat, targets.flat, strict=True):
        assert x == pytest.approx(brentq(lambda x: np.clip(gain * (target - x), -1, 1) - x, -2, 2), abs=1e-9)  # noqa: B023


def test_two_derivatives_in_both_modes_are_those_of_keplers_equation():
    def anomaly(mean):
        return fixed_point(with_jacobian(lambda x: mean + 0.7 * jnp.sin(x)), jnp.zeros(1))[0]

    x = brentq(lambda x: 1.1 + 0.7 * np.sin(x) - x, 0, 4)
    slope = 1 / (1 - 0.7 * np.cos(x))
    assert jax.grad(anomaly)(1.1) == pytest.approx(slope, rel=1e-9)
    assert jax.jacfwd(jax.grad(anomaly))(1.1) == pytest.approx(-0.7 * np.sin(x) * slope**3, rel=1e-9)


def test_a_relay_has_no_solution_unless_its_jump_is_within_the_gap():
    relay = with_jacobian(lambda x: 0.5 - 1e-4 * jnp.sign(x - 0.5 - 1e-5))
    assert np.isnan(fixed_point(relay, jnp.zeros(1))[0])
    assert fixed_point(relay, jnp.zeros(1), gap=1e-3)[0] == pytest.approx(0.5, abs=2e-4)
