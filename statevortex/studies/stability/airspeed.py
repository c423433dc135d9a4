"""A flow that is fitted at one Reynolds number, in studies that change that number with a rig's airspeed."""

import math
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ...common import Study, is_traced, known
from ...common.fields import replace
from ...coupling.coupled import Coupled
from ...coupling.statics import without_derivatives
from ...inputs.section import Section
from ...system.model import Outputs
from ..parameters import at_speed, follows_airspeed, lookup
from ..si import Speed
from .reduction import reduced
from .response import Response

# An onset moves by a tenth or less of a change in the Reynolds number, so it may lie this far from its fit.
_NEAR, _MOST_ROUNDS = 0.01, 8
# Fits are blended across at most this ratio of Reynolds numbers.
_WIDEST_RATIO = 2.5
# A traced search cannot look at its answer, so it allows for an onset this many times slower than the rig.
_MARGIN = 4.0


class _Search(Protocol):
    @property
    def onset(self) -> Array: ...


Found = TypeVar("Found", bound=_Search)


def needs_refits(model: Coupled, p: Section, path: str, slowest: ArrayLike | None = None) -> bool:
    """Whether the flow is a fit that changes with the speed at `path`, down to the `slowest` that matters."""
    if not follows_airspeed(p, path) or model.aerodynamics.linear_form(p) is not None:
        return False
    if not known(p.reynolds):
        return True
    share = 1 / _MARGIN if slowest is None else min(float(np.asarray(slowest)) / float(lookup(p, path)), 1)
    return model.aerodynamics.feels_reynolds(p, share * float(np.asarray(p.reynolds)))


def at_own_onset(search: Callable[[Section], Found], first: Found | None, p: Section, path: str) -> Found:
    """The result of a search whose flow was fitted at the speed of the onset that it finds.

    It is the fixed point of writing the rig at its last onset and searching again. It has no derivatives.
    `first` is the result for the rig as it is written, if that is already at hand.
    """
    p = without_derivatives(p)

    def again(speed: Array) -> tuple[Found, Array, Array]:
        found = search(at_speed(p, path, speed))
        return found, speed, found.onset

    def is_off(speed: Array, onset: Array, rounds: Array | int) -> Array:
        return (abs(onset / speed - 1) > _NEAR) & (rounds < _MOST_ROUNDS)

    start = lookup(p, path)
    if not is_traced(p):
        (found, speed, onset), rounds = again(start) if first is None else (first, start, first.onset), 1
        while is_off(speed, onset, rounds):
            (found, speed, onset), rounds = again(onset), rounds + 1
        if is_off(speed, onset, 0):
            Study.UNSETTLED_REYNOLDS.warn(fitted=Speed.of(speed, p, path), onset=Speed.of(onset, p, path))
        return found
    blank, static = eqx.partition(eqx.filter_eval_shape(again, start), lambda x: hasattr(x, "shape"))

    def turn(carried: tuple[Any, Array]) -> tuple[Any, Array]:
        (_, _, onset), rounds = carried
        return eqx.filter(again(onset), eqx.is_array), rounds + 1

    nothing = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), blank[0])
    begun = (nothing, jnp.asarray(np.inf), jnp.asarray(start, float)), jnp.zeros((), int)
    last = jax.lax.while_loop(lambda now: is_off(*now[0][1:], now[1]), turn, begun)[0]
    return eqx.combine(last, static)[0]


def fitting_speeds(own: float, low: float, high: float) -> np.ndarray:
    """Speeds from `low` to `high` at which to fit the flow. The rig's `own` is one, if it lies between."""

    def between(start: float, stop: float) -> np.ndarray:
        return np.geomspace(start, stop, 1 + math.ceil(math.log(stop / start, _WIDEST_RATIO)))

    own = min(max(own, low), high)
    return np.append(between(low, own)[:-1], between(own, high))


def shares(knots: np.ndarray, value: Any, xp: Any = np) -> Float[Array, " knots"]:
    """The weight of each knot in a value that is interpolated between them, linearly in the logarithm."""
    return xp.stack([xp.interp(xp.log(value), xp.log(knots), row) for row in np.eye(np.size(knots))])


class Graded(Response):
    """A response with fits at several Reynolds numbers, which it blends for that of its parameters."""

    reynolds: Float[np.ndarray, " fits"]
    fits: Response

    def wake_rate(self, p: Section) -> Array:
        weights = (shares(self.reynolds, p.reynolds, jnp) + 1e-9) * (1e-18 + (self.fits.wake[:, 1] != 0))
        return weights @ self.fits.wake / weights.sum()

    def observe(self, u: Array, p: Section, t: ArrayLike) -> Outputs:
        weights = shares(self.reynolds, p.reynolds, jnp)
        return jax.tree.map(lambda stacked: jnp.tensordot(weights, stacked, 1), self.fits).observe(u, p, t)


def reduced_over(model: Coupled, p: Section, path: str, low: float, high: float) -> Coupled:
    """A `reduced` model that holds over a range of speeds."""
    if not needs_refits(model, p, path, low):
        return reduced(model, p)
    sections = [at_speed(p, path, speed) for speed in fitting_speeds(low, low, high)]
    fits: list[Any] = [reduced(model.suited_to(each), each).aerodynamics for each in sections]
    reynolds, stacked = (
        np.array([each.reynolds for each in sections]),
        jax.tree.map(lambda *each: np.stack(each), *fits),
    )
    return replace(model, aerodynamics=Graded(**vars(fits[0]), reynolds=reynolds, fits=stacked))
