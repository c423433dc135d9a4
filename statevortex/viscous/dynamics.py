"""The rate of the vorticity, and the substeps that follow it from one event to the next.

A substep is the second-order backward difference, about the state that the last substep's trend predicts. The
correction to that guess is of second order itself, so a rough inverse of the Jacobian serves to find it, and
one solve of Poisson's equation is enough. The small cells at the edges then set no limit on the step.

In turbulent flow the vorticity takes that step with the eddy viscosity as it was, and the eddies then take
one implicit step of first order. The boundary layer is so thin that the cells along the wall limit the step.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, PyTree

from ..common.trees import advanced
from ..kernels.loops import Loop
from ..kernels.transport import Field, Transport, damped_rate
from .circle import Circle
from .grid import Mesh
from .stream import Onset, Vorticity, flow
from .turbulence import EddyViscosity

# In a substep the edges pass this share of the rays' angle, in chords.
COURANT = 0.16
# The velocity is explicit. That is stable while the greatest vorticity times the substep is under about 10.
_MOST_TURN = 6.0
# In turbulent flow it is stable while the fluid passes fewer than about 2 cells round a ring in a substep.
_MOST_CELLS = 1.5
# Behind the trailing edge it passes cells along the rays too, and the lift rings unless those count at this
# share. That is for 128 rays, and the ringing fades as the square of their number.
_OUTWARD_SHARE = 0.2
# No variable of the eddies falls below this share of itself in a substep.
_LEAST_KEPT = 0.25
# The two sweeps fail where viscosity times the substep is 1,000 times the square of the thinnest cell.
_MOST_DIFFUSION = 100.0
# Backward differences are stable while each step is under 2.4 times the last.
_GROWTH = 2.1
# A start is so abrupt that its first substep is this share of the rays' angle.
_FIRST = 1e-3
# The mean substep may fall to this share of it, in laminar and in turbulent flow.
_SHORTEST, _SHORTEST_IF_TURBULENT = 4e-3, 1e-3
# Vorticity within this log of the radius draws an equal and opposite slip on the wall beneath it.
_NEAR = 0.35


class Memory(NamedTuple):
    """What the next substep needs of the last.

    Attributes:
        trend: the mean rate of the vorticity over it.
        step: its length.
        peak: the greatest vorticity that it met or, in turbulent flow, the most cells passed in unit time.
    """

    trend: Vorticity
    step: Array
    peak: Array

    @classmethod
    def blank(cls, circle: Circle, like: Vorticity) -> "Memory":
        return cls(jax.tree.map(jnp.zeros_like, like), jnp.asarray(_FIRST * circle.turn), jnp.zeros(()))


class Fluid(NamedTuple):
    """What the substeps carry along. A laminar flow has no `eddies`."""

    vorticity: Vorticity
    memory: Memory
    eddies: PyTree = None


def rates(
    mesh: Mesh,
    viscosity: ArrayLike,
    ratio: Field | None,
    stream: Field,
    vorticity: Field,
    less: Vorticity | None = None,
    step: ArrayLike = 0.0,
) -> tuple[Vorticity, Array]:
    """The rate of the vorticity, and the circulation that the wall's cells gain from the fluid.

    `ratio` is that of the whole viscosity to the fluid's own, or None in laminar flow. If `step` is given,
    the rate is replaced by the implicit update x, which solves (I - step J) x = rate - less, with J
    approximated by one sweep in each direction.
    """
    circle, grid, ring = mesh.circle, mesh.grid, mesh.circle.numbers
    outflow = jnp.maximum(jnp.roll(stream[-1], -1) - jnp.roll(stream[-1], 1), 0) / 2 * vorticity[-1]
    source, of_enclosed = jnp.where(ring == ring[-1], -outflow, 0), -jnp.sum(outflow)
    if less is not None:
        source, of_enclosed = source - grid.area * less.nodes, of_enclosed - less.enclosed
    near = math.e ** -((circle.rings / _NEAR) ** 4)
    rate = damped_rate(
        Transport(vorticity, stream, source, grid.area, circle.spacing, near, viscosity, step, ratio)
    )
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

    fluid: Fluid
    left: Array
    allowed: Array


def _substeps_left(now: _Progress, interval: Interval, mesh: Mesh) -> Array:
    """How many equal substeps would end the interval, if the flow stayed as it is."""
    circle, memory = mesh.circle, now.fluid.memory
    speeds = [jnp.hypot(each.along, each.above) + jnp.abs(each.pitch_rate) / 2 for each in interval.onsets]
    per_unit_time = [*(speed / (COURANT * circle.turn) for speed in speeds), 1 / (_GROWTH * memory.step)]
    if now.fluid.eddies is None:
        thinnest2 = jnp.min(mesh.grid.area[0]) * 2 * circle.spacing[0] / circle.turn
        per_unit_time += [memory.peak / _MOST_TURN, interval.viscosity / (_MOST_DIFFUSION * thinnest2)]
    else:
        per_unit_time += [memory.peak / _MOST_CELLS]
    needed = jnp.ceil(now.left * interval.duration * functools.reduce(jnp.maximum, per_unit_time) - 1e-6)
    return jnp.fmin(jnp.fmax(needed, 1), now.allowed)


def _cells_passed(mesh: Mesh, stream: Field) -> Array:
    """The most that the fluid passes anywhere in unit time, with those along a ray counted at a share."""
    around = jnp.abs(stream[2:] - stream[:-2])
    outwards = jnp.abs(jnp.roll(stream, -1, axis=1) - jnp.roll(stream, 1, axis=1))[1:-1]
    share = _OUTWARD_SHARE * (128 / mesh.circle.rays) ** 2
    return jnp.max((around + share * outwards) / mesh.grid.area[1:-1]) / 2


def _substep(closure: EddyViscosity | None, now: _Progress, interval: Interval, mesh: Mesh) -> _Progress:
    share = now.left / _substeps_left(*jax.lax.stop_gradient((now, interval)), mesh)
    (start, memory, eddies), step, left = now.fluid, share * interval.duration, now.left - share
    predicted, weight = advanced(start, step, memory.trend), 1 + step / (step + memory.step)
    stream, vorticity = flow(mesh.circle, mesh.grid, interval.pivot, interval.onset(1 - left), predicted)
    ratio = None if closure is None else closure.viscosity_ratio(eddies)
    correction = rates(mesh, interval.viscosity, ratio, stream, vorticity, memory.trend, step / weight)[0]
    trend = jax.tree.map(lambda rate, change: rate + change / weight, memory.trend, correction)
    end = advanced(start, step, trend)
    if closure is None:
        peak = jnp.max(jnp.abs(vorticity[0]))
    else:
        peak = _cells_passed(mesh, stream)
        rate = closure.rate(eddies, mesh, stream, end.nodes, interval.viscosity, step)
        eddies = jax.tree.map(lambda old, up: jnp.maximum(old + step * up, _LEAST_KEPT * old), eddies, rate)
    memory = Memory(trend, step, jax.lax.stop_gradient(peak))
    return _Progress(Fluid(end, memory, eddies), left, now.allowed - 1)


def _unfinished(now: _Progress) -> Array:
    return now.left > 0


def advance(
    closure: EddyViscosity | None,
    mesh: Mesh,
    fluid: Fluid,
    interval: Interval,
    dt: float,
    go: ArrayLike = True,
) -> Fluid:
    """The fluid at the end of an interval that is about `dt` long. Without `go` it stays as it is."""
    shortest = _SHORTEST if closure is None else _SHORTEST_IF_TURBULENT
    most = 16 + math.ceil(dt / (shortest * mesh.circle.turn))
    loop = Loop(functools.partial(_substep, closure), _unfinished, most)
    start = _Progress(fluid, jnp.asarray(go, float), jnp.asarray(float(most)))
    return loop(start, jax.tree.map(lambda leaf: jnp.asarray(leaf, float), interval), mesh).fluid
