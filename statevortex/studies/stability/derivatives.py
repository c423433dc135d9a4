"""The derivatives of a search's answers, from the equations that they solve and not from its steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from ...common.fields import replace
from ...compiling.decorators import compiled
from ...coupling.coupled import Coupled, statics_of
from ...inputs.section import Section
from ..parameters import at_speed
from .divergence import singularity
from .linear import about
from .onset import End, Leg
from .reduction import Reduction, refitted
from .roots import root_near


class Unknowns(NamedTuple):
    """Where the march stopped, and where the undeflected bodies diverge."""

    speed: Array
    frequency: Array
    deflection: Array
    divergence_speed: Array


@compiled
def differentiable(
    found: Unknowns,
    leg: Leg,
    first: Reduction,
    moved: Any,
    model: Coupled,
    p: Section,
    path: str,
    duration: float | None,
    follows: bool,
) -> Unknowns:
    """The same numbers, with derivatives. `moved` says whether the flow was fitted again on the way.

    A flow that `follows` the airspeed is fitted inside the equations, at the Reynolds number of the onset.

    Where there is no answer a trivial equation stands in, so that no NaN reaches the others' derivatives.
    """
    diverges = ~jnp.isnan(found.divergence_speed)
    found = found._replace(divergence_speed=jnp.where(diverges, found.divergence_speed, leg.high))
    found, leg = jax.tree.map(jnp.nan_to_num, (found, leg))
    flat, unravel = ravel_pytree(found)

    def equations(unknowns: Array) -> Array:
        at = unravel(unknowns)
        fit_for, undeflected = p, first
        if follows:
            fit_for = at_speed(p, path, jnp.minimum(at.speed, at.divergence_speed))
            undeflected = replace(first, model=Reduction.of(model, fit_for, duration).model)
        simple = refitted(undeflected, model, fit_for, duration, moved, moved * at.deflection)
        here = at_speed(p, path, at.speed)
        matrix, rest = about(simple, here, statics_of(simple, here).refined(leg.rest.state))
        root = root_near(matrix, leg.root)
        # Just before a snap, the speed is that at which the deflection has the size that it has.
        static = jnp.where(leg.end == End.SNAP, rest.angles @ leg.rest.angles, at.speed)
        singular = singularity(undeflected.model, p, path, leg.low, at.divergence_speed)
        balances = Unknowns(
            jnp.where(leg.end == End.FLUTTER, root.real, static),
            at.frequency - root.imag * at.speed / 2,
            at.deflection - jnp.where(moved, rest.deflection, 0),
            jnp.where(diverges, singular, at.divergence_speed),
        )
        return ravel_pytree(balances)[0]

    def solve_linear(linear: Callable, sides: Array) -> Array:
        return jnp.linalg.solve(jax.jacfwd(linear)(flat), sides)

    solved = unravel(jax.lax.custom_root(equations, flat, lambda _, guess: guess, solve_linear))
    return solved._replace(divergence_speed=jnp.where(diverges, solved.divergence_speed, jnp.nan))
