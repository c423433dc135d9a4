"""The solver for every small nonlinear system inside a step: a damped Newton's method for x = F(x).

It iterates until it has converged. If it cannot, the answer is NaN, so the run stops with a status and never
goes on from a wrong number. Its derivatives are those of the implicit function theorem, in both modes.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .small_solve import solve

Vector = Float[Array, " n"]
# It gives F and its Jacobian at one point.
Linearised = Callable[[Vector], tuple[Vector, Float[Array, "n n"]]]

_MOST_TRIALS = 200
# The search has converged when Newton's step is this share of the solution, or is mere rounding.
_RELATIVE, _ROUNDING = 1e-7, 1e-13
# A trial must lower the residual by this share of what the linearised function promises (Armijo's rule).
_LEAST_GAIN = 0.01
# A search that has shortened its step this far is held up at a kink of F, and steps across it regardless.
_SHORTEST = 2.0**-20


def with_jacobian(function: Callable[[Vector], Vector]) -> Linearised:
    """The function with its Jacobian, by forward-mode differentiation."""

    def linearised(x: Vector) -> tuple[Vector, Float[Array, "n n"]]:
        value, derivative = jax.linearize(function, x)
        return value, jax.vmap(derivative, 1, 1)(np.eye(len(x)))

    return linearised


def newton_step(linearised: Linearised, x: Vector) -> Vector:
    """The next iterate, which is the fixed point itself if F is affine."""
    value, jacobian = linearised(x)
    return x + solve(jnp.eye(len(x)) - jacobian, value - x)


def fixed_point(linearised: Linearised, start: Vector, gap: float = 0.0) -> Vector:
    """The x at which x = F(x), or NaN if none is found.

    Args:
        linearised: F with its Jacobian. It may have kinks, as a limit on a command has.
        start: the first guess.
        gap: the residual that is accepted where F jumps across x, so that there is no exact solution.
    """
    traced = jax.make_jaxpr(linearised)(start)
    program = functools.partial(jax.core.eval_jaxpr, traced.jaxpr)
    return _solved(program, gap, traced.consts, jax.lax.stop_gradient(start))


class _Search(NamedTuple):
    """The last point that was accepted, its residual, Newton's step from it, and the share to try next."""

    x: Vector
    residual: Array
    step: Vector
    share: Array
    trials: Array

    @property
    def has_converged(self) -> Array:
        return jnp.max(jnp.abs(self.step)) <= _RELATIVE * jnp.max(jnp.abs(self.x)) + _ROUNDING


def _search(program: Callable, gap: float, constants: list, start: Vector) -> Vector:
    def is_going(carried: tuple[_Search, _Search]) -> Array:
        now = carried[0]
        hopeful = jnp.isfinite(now.residual) & (now.trials < _MOST_TRIALS)
        return (now.trials == 0) | (hopeful & ~now.has_converged)

    def attempt(carried: tuple[_Search, _Search]) -> tuple[_Search, _Search]:
        now, best = carried
        x = now.x + now.share * now.step
        value, jacobian = program(constants, x)
        residual, step = jnp.sqrt(jnp.sum((value - x) ** 2)), solve(np.eye(len(x)) - jacobian, value - x)
        # The first step is taken whole. It solves the linear equations, and later steps keep them solved.
        accepted = (now.trials < 2) | (now.share < _SHORTEST)
        accepted |= residual <= (1 - _LEAST_GAIN * now.share) * now.residual
        moved = _Search(x, residual, step, jnp.ones(()), now.trials + 1)
        shortened = now._replace(share=now.share / 2, trials=now.trials + 1)
        return _choose(accepted, moved, shortened), _choose(residual < best.residual, moved, best)

    first = _Search(start, jnp.full((), np.inf), jnp.zeros_like(start), jnp.ones(()), jnp.zeros((), int))
    last, best = jax.lax.while_loop(is_going, attempt, (first, first))
    return jnp.where(last.has_converged, last.x + last.step, jnp.where(best.residual <= gap, best.x, jnp.nan))


def _choose(condition: Array, new: _Search, old: _Search) -> _Search:
    return jax.tree.map(functools.partial(jnp.where, condition), new, old)


_solved: Any = jax.custom_jvp(_search, nondiff_argnums=(0, 1))


@_solved.defjvp
def _solved_jvp(program: Callable, gap: float, primals: tuple, tangents: tuple) -> tuple[Vector, Vector]:
    """(1 - dF/dx) dx is the change of F at fixed x."""
    x = _solved(program, gap, *primals)
    (_, jacobian), (change, _) = jax.jvp(lambda constants: program(constants, x), primals[:1], tangents[:1])
    return x, solve(np.eye(len(x)) - jacobian, change)
