"""The march up a range of speeds, which follows the equilibrium and its roots until a mode turns unstable.

Steps are taken in the logarithm of the speed, as long as the roots allow. Once a step has passed an onset,
Newton's method closes in on it, within the bracket.
"""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ...compiling.decorators import ahead, compiled
from ...coupling.coupled import statics_of
from ...coupling.statics import State, without_derivatives
from ...inputs.section import Section
from ..parameters import at_speed
from .linear import Rest, about
from .reduction import NEAR, Reduction, numpy_for
from .roots import Roots

_LONGEST_STEP, _SHORTEST_STEP, _CONVERGED = 0.5, 1e-4, 1e-7
_MOST_TRIALS = 1000
# A step aims at this share of what the last one allows. One that brackets an onset may be strained more.
_SAFETY, _STRAIN_IF_CROSSED = 0.7, 16.0
# In one step an angle may turn this far, and by this share of its size besides.
_LONGEST_TURN, _SHARE_OF_TURN = 0.01, 0.05
# An equilibrium that jumps further than this has snapped onto another branch.
_LEAP = 0.3
# The march follows a deflection this far: less for a fit, whose flow stays attached.
_WIDEST, _WIDEST_FITTED = np.pi / 2, 0.5


class End(enum.IntEnum):
    """Why a march stopped."""

    NOT_YET = 0
    FLUTTER = 1
    TOP_SPEED = 2
    OUTSIDE_FIT = 3
    SNAP = 4
    LOST = 5


class _Below(NamedTuple):
    """A point that lies before the onset: how many of its roots grow, and whether any of those oscillates."""

    log_speed: Array
    unstable: Array
    flutters: Array


class Leg(NamedTuple):
    """A march, or that part of it which one `Reduction` serves.

    Attributes:
        end, speed, rest: why and where it stopped.
        root: the least damped eigenvalue there.
        resume: the last point before the onset that lay among the fits, and its equilibrium.
        low, high: the range of the whole march.
        first, stable: the equilibrium at its lowest speed, and whether that is stable.
    """

    end: Array
    speed: Array
    rest: Rest
    root: Array
    resume: tuple[_Below, State]
    low: Array
    high: Array
    first: Rest
    stable: Array

    @property
    def deflection(self) -> Array:
        return self.rest.deflection

    @property
    def angles(self) -> Array:
        """NaN if no further fit could take the march on."""
        xp = numpy_for(self)
        return xp.where(xp.asarray(self.end)[..., None] == End.LOST, np.nan, self.rest.angles)


class _Point(NamedTuple):
    log_speed: Array
    rest: Rest
    roots: Roots


class _March(NamedTuple):
    """`above` is the lowest point known to lie past the onset, and `step` leads from `last` to the next."""

    last: _Point
    below: _Below
    above: Array
    step: Array
    trials: Array
    end: Array
    resume: tuple[_Below, State]
    first: tuple[Rest, Array]


def _choose(condition: Array, new: Any, old: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), new, old)


def _try_step(march: _March, evaluate: Callable[..., _Point], reduction: Reduction, top: Array) -> _March:
    last, step = march.last, march.step
    is_first, closing, shortest = march.trials == 0, jnp.isfinite(march.above), step < 1.01 * _SHORTEST_STEP
    width = jnp.max(jnp.abs(last.rest.angles))
    longest_turn = jnp.minimum(_LONGEST_TURN + _SHARE_OF_TURN * width, reduction.trust / 2)
    leap = jnp.minimum(_LEAP, reduction.trust)
    reach = jnp.where(is_first, np.pi, jnp.where(closing | shortest, leap, 2 * longest_turn))
    # Under `vmap` a finished case is still evaluated. With no reach its matrix is NaN, which costs nothing.
    trial = evaluate(last.log_speed + step, last.rest.state, jnp.where(march.end == End.NOT_YET, reach, -1))

    roots, strain = last.roots.followed_to(trial.roots, step)
    trial = trial._replace(roots=_choose(is_first, trial.roots, roots))
    turn = jnp.max(jnp.abs(trial.rest.angles - last.rest.angles))
    settled = jnp.all(jnp.isfinite(trial.roots.logs))
    strain = jnp.nan_to_num(jnp.maximum(strain, (turn / longest_turn) ** 2), nan=np.inf)
    forced = is_first | closing | shortest

    # Two real roots that merge after divergence oscillate too, but nothing has crossed.
    crossed = roots.flutters & ~march.below.flutters & (roots.unstable > march.below.unstable + 1)
    taken = settled & (forced | (strain <= jnp.where(crossed, _STRAIN_IF_CROSSED, 1)))
    before = taken & ~crossed
    below = _choose(before, _Below(trial.log_speed, roots.unstable, roots.flutters), march.below)
    above = jnp.where(taken & crossed, trial.log_speed, march.above)
    last, closing = _choose(taken | is_first, trial, last), jnp.isfinite(above)

    newton = roots.step_to_crossing()
    bracketed = (last.log_speed + newton >= below.log_speed) & (last.log_speed + newton <= above)
    inwards = jnp.where(bracketed, newton, (below.log_speed + above) / 2 - last.log_speed)
    onwards = jnp.where(is_first, _LONGEST_STEP, step * jnp.clip(_SAFETY / jnp.sqrt(strain), 0.25, 2.5))
    onwards = jnp.minimum(jnp.clip(onwards, _SHORTEST_STEP, _LONGEST_STEP), top - last.log_speed)
    # The error of a secant step is about its product with the step before.
    converged = (jnp.abs(inwards) < _CONVERGED) | (bracketed & (jnp.abs(newton * step) < _CONVERGED**1.5))
    step = jnp.where(closing, inwards, onwards)

    outside = reduction.outside(last.rest.angles)
    widest = _WIDEST_FITTED if reduction.refits else _WIDEST
    ends = {
        End.FLUTTER: closing & (converged | ~settled),
        End.LOST: (is_first & ~settled & march.below.flutters)
        | (march.trials > _MOST_TRIALS)
        | (~closing & (width > widest)),
        End.SNAP: forced & ~settled,
        End.TOP_SPEED: ~closing & (step < _CONVERGED),
        End.OUTSIDE_FIT: ~closing & (outside > 1),
    }
    end = jnp.select(list(ends.values()), [int(why) for why in ends], int(End.NOT_YET))
    resumable = before & ~closing & (is_first | (outside <= NEAR))
    resume = _choose(resumable, (below, trial.rest.state), march.resume)
    first = _choose(is_first, (trial.rest, settled & (roots.unstable == 0)), march.first)
    return _March(last, below, above, step, march.trials + 1, end, resume, first)


@compiled(brief=True)
def _march(
    reduction: Reduction, p: Section, path: str, low: Array, high: Array, resume: tuple[_Below, State]
) -> Leg:
    """From a point of the range to its top, under calm parameters. It has no derivatives."""
    reduction, p, (known_below, start) = without_derivatives((reduction, p, resume))

    @jax.jit
    def evaluate(log_speed: Array, state: State, reach: Array) -> _Point:
        here = at_speed(p, path, jnp.exp(log_speed))
        matrix, rest = about(reduction.model, here, statics_of(reduction.model, here).settle(state, reach))
        return _Point(log_speed, rest, Roots.of(matrix))

    bottom, zero, none = known_below.log_speed, jnp.zeros(()), jnp.zeros((), int)
    blank = jax.tree.map(
        lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), evaluate.eval_shape(zero, start, zero)
    )
    begun = _March(
        last=_Point(bottom, blank.rest._replace(state=start), blank.roots),
        # A new fit may put the onset a little before the point from which the march resumes.
        below=known_below._replace(log_speed=jnp.maximum(bottom - _LONGEST_STEP / 4, jnp.log(low))),
        above=zero + jnp.inf,
        step=zero,
        trials=none,
        end=none,
        resume=(known_below, start),
        first=(blank.rest, none > 0),
    )
    done = jax.lax.while_loop(
        lambda march: march.end == End.NOT_YET,
        lambda march: _try_step(march, evaluate, reduction, jnp.log(high)),
        begun,
    )
    roots, step = done.last.roots, jnp.where(done.end == End.FLUTTER, done.step, 0)
    mode = roots.least_damped()
    speed, root = jnp.exp(done.last.log_speed + step), jnp.exp(roots.logs[mode] + step * roots.drift[mode])
    return Leg(done.end, speed, done.last.rest, root, done.resume, low, high, *done.first)


def _unknown_below(low: Array) -> _Below:
    return _Below(*map(np.asarray, (np.log(low), 0, True)))  # type: ignore[arg-type]


def march(reduction: Reduction, p: Section, path: str, low: Array, high: Array, start: State) -> Leg:
    """The first leg, from an equilibrium near `start`. What flutters at the lowest speed has no onset."""
    return _march(reduction, p, path, low, high, (_unknown_below(low), start))


def compile_march(reduction: Reduction, p: Section, path: str, low: Array, high: Array, start: State) -> None:
    """Start to compile `march` for arguments of these shapes."""
    ahead(_march, reduction, p, path, low, high, (_unknown_below(low), start))


def march_on(path: str, reduction: Reduction, p: Section, earlier: Leg) -> Leg:
    """The next leg of a march, once the flow has been fitted again."""
    leg = _march(reduction, p, path, earlier.low, earlier.high, earlier.resume)
    xp = numpy_for(leg)
    again = xp.asarray(earlier.resume[0].log_speed) < xp.log(earlier.low) + _CONVERGED
    first, stable = jax.tree.map(
        lambda new, old: xp.where(again, new, old), (leg.first, leg.stable), (earlier.first, earlier.stable)
    )
    return leg._replace(first=first, stable=stable)
