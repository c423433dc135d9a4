"""The rate of the vorticity, and the substeps that follow it from one event to the next.

A substep is the second-order backward difference, about the state that the last substep's trend predicts. The
correction to that guess is of second order itself, so a rough inverse of the Jacobian serves to find it, and
one solve of Poisson's equation is enough. The small cells at the edges then set no limit on the step.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..common.trees import advanced
from ..kernels.loops import Loop
from ..kernels.transport import Field, Transport, damped_rate
from .grid import Circle, Grid
from .stream import Onset, Vorticity, flow

# In a substep the edges pass this share of the rays' angle, in chords.
_COURANT = 0.16
# The velocity is explicit. That is stable while the greatest vorticity times the substep is under about 10.
_MOST_TURN = 6.0
# The two sweeps fail where viscosity times the substep is 1,000 times the square of the thinnest cell.
_MOST_DIFFUSION = 100.0
# Backward differences are stable while each step is under 2.4 times the last.
_GROWTH = 2.1
# A start is so abrupt that its first substep is this share of the rays' angle.
_FIRST = 1e-3
# The mean substep may fall to this share of it.
_SHORTEST = 4e-3
# Vorticity within this log of the radius draws an equal and opposite slip on the wall beneath it.
_NEAR = 0.35


class Memory(NamedTuple):
    """What the next substep needs of the last.

    Attributes:
        trend: the mean rate of the vorticity over it.
        step: its length.
        peak: the greatest vorticity that it met.
    """

    trend: Vorticity
    step: Array
    peak: Array

    @classmethod
    def blank(cls, circle: Circle, like: Vorticity) -> "Memory":
        return cls(jax.tree.map(jnp.zeros_like, like), jnp.asarray(_FIRST * circle.turn), jnp.zeros(()))


def rates(
    circle: Circle,
    grid: Grid,
    viscosity: ArrayLike,
    stream: Field,
    vorticity: Field,
    less: Vorticity | None = None,
    step: ArrayLike = 0.0,
) -> tuple[Vorticity, Array]:
    """The rate of the vorticity, and the circulation that the wall's cells gain from the fluid.

    With a `step` it is the rate `less` a trend, damped as the implicit method has it.
    """
    ring = np.arange(len(circle.rings))[:, None]
    outflow = jnp.maximum(jnp.roll(stream[-1], -1) - jnp.roll(stream[-1], 1), 0) / 2 * vorticity[-1]
    source, of_enclosed = jnp.where(ring == ring[-1], -outflow, 0), -jnp.sum(outflow)
    if less is not None:
        source, of_enclosed = source - grid.area * less.nodes, of_enclosed - less.enclosed
    near = np.exp(-((circle.rings / _NEAR) ** 4))
    rate = damped_rate(Transport(vorticity, stream, source, grid.area, circle.spacing, near, viscosity, step))
    return Vorticity(jnp.where(ring == 0, 0, rate), of_enclosed), rate[0]


class Interval(NamedTuple):
    """What holds from one event to the next. `onsets` are those at its start, its middle and its end."""

    duration: Array
    onsets: tuple[Onset, ...]
    pivot: Array
    viscosity: Array

    def onset(self, share: Array) -> Onset:
        """On the parabola through the three, once this share of the time has passed."""
        weights = (1 - share) * (1 - 2 * share), 4 * share * (1 - share), share * (2 * share - 1)
        return jax.tree.map(lambda *values: sum(map(jnp.multiply, weights, values)), *self.onsets)


class _Progress(NamedTuple):
    """`left` is the share of the interval still to go, and `allowed` the substeps that it may take."""

    vorticity: Vorticity
    memory: Memory
    left: Array
    allowed: Array


def _substeps_left(circle: Circle, now: _Progress, interval: Interval, grid: Grid) -> Array:
    """How many equal substeps would end the interval, if the flow stayed as it is."""
    speeds = [jnp.hypot(each.along, each.above) + jnp.abs(each.pitch_rate) / 2 for each in interval.onsets]
    thinnest2 = jnp.min(grid.area[0]) * 2 * circle.spacing[0] / circle.turn
    per_unit_time = [
        *(speed / (_COURANT * circle.turn) for speed in speeds),
        now.memory.peak / _MOST_TURN,
        interval.viscosity / (_MOST_DIFFUSION * thinnest2),
        1 / (_GROWTH * now.memory.step),
    ]
    needed = jnp.ceil(now.left * interval.duration * functools.reduce(jnp.maximum, per_unit_time) - 1e-6)
    return jnp.fmin(jnp.fmax(needed, 1), now.allowed)


def _substep(circle: Circle, now: _Progress, interval: Interval, grid: Grid) -> _Progress:
    share = now.left / _substeps_left(circle, *jax.lax.stop_gradient((now, interval, grid)))
    step, trend, left = share * interval.duration, now.memory.trend, now.left - share

    def moved(trend: Vorticity) -> Vorticity:
        return advanced(now.vorticity, step, trend)

    stream, vorticity = flow(circle, grid, interval.pivot, interval.onset(1 - left), moved(trend))
    weight = 1 + step / (step + now.memory.step)
    correction = rates(circle, grid, interval.viscosity, stream, vorticity, trend, step / weight)[0]
    trend = jax.tree.map(lambda rate, change: rate + change / weight, trend, correction)
    peak = jnp.max(jnp.abs(jax.lax.stop_gradient(vorticity[0])))
    return _Progress(moved(trend), Memory(trend, step, peak), left, now.allowed - 1)


def _unfinished(now: _Progress) -> Array:
    return now.left > 0


def advance(
    circle: Circle, grid: Grid, vorticity: Vorticity, memory: Memory, interval: Interval, dt: float
) -> tuple[Vorticity, Memory]:
    """The flow at the end of an interval that is about `dt` long."""
    most = 16 + math.ceil(dt / (_SHORTEST * circle.turn))
    loop = Loop(functools.partial(_substep, circle), _unfinished, most)
    start = _Progress(vorticity, memory, jnp.ones(()), jnp.asarray(float(most)))
    end = loop(start, jax.tree.map(lambda leaf: jnp.asarray(leaf, float), interval), grid)
    return end.vorticity, end.memory
