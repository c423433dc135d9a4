"""Divergence, from the static problem of the undeflected bodies.

The Jacobian of that problem is singular at divergence. Springs enter it as 1 / speed^2, so between two speeds
it is a linear pencil, whose eigenvalues give every such speed at once. For a structure in which the speed
enters otherwise, repeating that step is the secant method.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...compiling.decorators import compiled
from ...coupling.coupled import Coupled, statics_of
from ...coupling.statics import State, implicit_matrix, without_derivatives
from ...inputs.section import Section
from ...kernels.small_solve import solve
from ..parameters import at_speed
from .roots import root_near

_CONVERGED, _MOST_STEPS = 1e-10, 30
# Rounding can split a double root, such as that of two like bodies, into a pair with this small an angle.
_REAL = 1e-4

Matrix = Float[Array, "n n"]


def _stiffness(model: Coupled, p: Section, path: str, speed: Array, x: State) -> Matrix:
    """The steady loads are held off, so that the bodies do not accelerate."""
    statics = statics_of(model, at_speed(p, path, speed))
    return implicit_matrix(statics.linearised(x, statics.loads(x))[1])


def _resting(model: Coupled, p: Section, path: str, low: Array) -> State:
    """The undeflected state or, with a controller, the equilibrium at the lowest speed.

    A controller must be linearised where it works, since it may be against a limit anywhere else.
    """
    x = statics_of(model, p).undeflected()
    if model.controller is None:
        return x
    settled = without_derivatives(statics_of(model, at_speed(p, path, low))).settle(jax.lax.stop_gradient(x))
    return jnp.where(jnp.isnan(settled[0]), x, settled)


def _lowest_singular(speeds: tuple[Array, Array], matrices: tuple[Matrix, Matrix], low: Array) -> Array:
    """The lowest speed above `low` at which the pencil through two matrices is singular, or infinity."""
    (first, second), (base, other) = speeds, matrices
    values = jnp.linalg.eigvals(solve(base, base - other))
    softness = first**-2 + (second**-2 - first**-2) / values.real
    real = jnp.abs(values.imag) <= _REAL * jnp.abs(values.real)
    return jnp.max(jnp.where(real & (softness < low**-2), softness, 0), initial=0) ** -0.5


@compiled(brief=True)
def divergence(model: Coupled, p: Section, path: str, low: Array, high: Array) -> tuple[Array, State]:
    """Its speed for a `reduced` model, or NaN, and the state at rest. Neither has derivatives."""
    model, p = without_derivatives((model, p))
    x = _resting(model, p, path, low)

    def step(carried: tuple[Array, Matrix, Array, Array]) -> tuple[Array, Matrix, Array, Array]:
        last, last_matrix, speed, steps = carried
        matrix = _stiffness(model, p, path, speed, x)
        singular = _lowest_singular((last, speed), (last_matrix, matrix), low)
        return speed, matrix, jnp.where(steps == 0, high, singular), steps + 1

    def is_going(carried: tuple[Array, Matrix, Array, Array]) -> Array:
        last, _, speed, steps = carried
        return (jnp.abs(speed / last - 1) > _CONVERGED) & (speed < 2 * high) & (steps < _MOST_STEPS)

    speed = jax.lax.while_loop(is_going, step, (high, jnp.eye(len(x)), low, jnp.asarray(0)))[2]
    return jnp.where(speed <= high, speed, jnp.nan), x


def singularity(model: Coupled, p: Section, path: str, low: Array, speed: Array) -> Array:
    """A smooth function that is zero at divergence, to give that its derivatives."""
    x = _resting(model, p, path, low)
    base, matrix = jax.vmap(lambda speed: _stiffness(model, p, path, speed, x))(jnp.stack([low, speed]))
    return root_near(jnp.linalg.solve(base, matrix), jnp.zeros(())).real
