"""The linear solve for the vortices that the two edges are forming (Faure et al. 2019, section 2.2).

It is solved at every instant, not only at events. Just after an event the two new strengths are zero.
They grow until the next event sets them free, so Kutta's condition, Kelvin's theorem and the bound on
the LESP hold throughout.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PyTree

from ..common.fields import replace
from ..inputs.closures.viscosity import loss_shape
from ..inputs.onset.frozen_field import Gust
from ..kernels.planar import unit_velocity
from .body import Body, length, upwash
from .chord import Chord
from .scheme import Scheme
from .state import SectionState
from .wake import FELT_CORE_SHARE

# The height of a new leading-edge vortex above the edge, and the core that the body feels, in cores.
_BIRTH_GAP = 0.25
_BIRTH_CORE = 0.25
# Further along the surface than this, a vortex would lose its hold on the LESP.
_FURTHEST_BIRTH = 0.5
_SIDES = np.array([1.0, -1.0])


class Onset(NamedTuple):
    """What the body meets before it responds, at `Chord.points` and in its own axes.

    `edge_wind` is the stream and the gust at the trailing edge, which carry its vortices off, and
    `edge_speed` is its magnitude. `ambient` is the velocity without that of the body's own wake, which only
    the closures need.
    """

    body: Body
    points: Float[Array, "2 m"]
    slope: Float[Array, " m"]
    velocity: Float[Array, "2 m"]
    edge_wind: Float[Array, " 2"]
    edge_speed: Array
    ambient: Float[Array, "2 m"] | None

    def plus(self, more: Float[Array, "2 m"]) -> "Onset":
        """With a further velocity from outside the body."""
        return self._replace(
            velocity=self.velocity + more, ambient=None if self.ambient is None else self.ambient + more
        )


class Wind(NamedTuple):
    """What the closures see of the ambient velocity: its `Chord.incidence`, and its RMS on the chord."""

    incidence: Float[Array, " 3"]
    speed: Array

    @classmethod
    def of(cls, grid: Chord, onset: Onset) -> "Wind | None":
        if onset.ambient is None:
            return None
        n = len(grid.controls)
        return cls(grid.incidence(onset.ambient[:, :n], onset.slope[:n]), _mean_speed(grid, onset.ambient))


def _mean_speed(grid: Chord, velocity: Float[Array, "2 m"]) -> Array:
    return jnp.sqrt(jnp.sum(np.diff(grid.edges) * velocity[:, : len(grid.controls)] ** 2) + 1e-24)


def loss_velocity(grid: Chord) -> Float[np.ndarray, "2 m"]:
    """The velocity at `Chord.points` that stands for a unit loss of upwash."""
    return np.outer([0, -1], np.pad(loss_shape(grid.controls), (0, len(grid.points) - len(grid.controls))))


class Flow(NamedTuple):
    """The body's response. Pairs are ordered leading edge, trailing edge.

    Attributes:
        bound: the strengths of the bound vortices.
        attached: what they would be if the leading edge formed nothing.
        suction: A0, in units of the reference speed.
        lesp: A0 on the speed that the criterion uses.
        shedding: the sign of the LESP where the leading edge is forming a vortex, else 0.
        forming, birthplace, felt_core: the new vortices, placed in the body's axes.
        tangential: the velocity along the chord at the bound vortices, from all but themselves.
        downwash: that of a finite span, which the wake feels as the body does.
        edge_speed: as in `Onset`.
        wind: what the closures see, if the body has them.
    """

    bound: Float[Array, " n"]
    attached: Float[Array, " n"]
    suction: Array
    lesp: Array
    shedding: Array
    forming: Float[Array, " 2"]
    birthplace: Float[Array, "2 2"]
    felt_core: Float[Array, " 2"]
    tangential: Float[Array, " n"]
    downwash: Array
    edge_speed: Array
    wind: Wind | None


def meet(
    scheme: Scheme,
    body: Body,
    induced: Callable[[Array, Array], Array],
    of_own_wake: Callable[[Array, Array], Array] | None,
    gust: Gust | None,
    gust_state: PyTree,
) -> Onset:
    """The velocity on the camber line from the motion, the gust and the wake.

    `induced` gives the wake's at points of the stream, summed about a centre. `of_own_wake` gives the part
    that is due to the vortices which this body has shed, or is None if that is all of it.
    """
    points, slope = body.line(scheme.chord.points)
    where = body.to_stream(points)
    centre, edge_wind = body.on_chord(1.0), body.wind(body.point(1.0))
    wind, n = body.wind_on_line(scheme.chord.points, points), len(scheme.chord.controls)
    if gust is not None:
        blown = body.turn_in(jnp.stack(gust.velocity(gust_state, *where)))
        wind, edge_wind = wind + blown, edge_wind + blown[:, n - 1]
    velocity, ambient = wind + body.turn_in(induced(where, centre)), None
    if body.viscosity is not None:
        ambient = wind if of_own_wake is None else velocity - body.turn_in(of_own_wake(where, centre))
    return Onset(body, points, slope, velocity, edge_wind, length(edge_wind), ambient)


def _trailing_birthplace(scheme: Scheme, u: SectionState, onset: Onset) -> Float[Array, " 2"]:
    """Part of the way to the previous vortex: a third as published, or the converged share."""
    body = onset.body
    edge = body.point(1.0)
    travel = scheme.dt * onset.edge_wind
    offset = 0.5 if scheme.published else scheme.chord.release_offset(length(travel) / body.chord)
    previous = body.to_body(u.wake.recent(0)) - edge
    gap = offset * jnp.where(u.memory.depth > 0, previous / (1 + offset), travel)
    # In reversed flow a vortex born over the chord would have no hold on Kutta's condition.
    return edge + jnp.stack([jnp.abs(gap[0]), gap[1]])


def _leading_birthplaces(
    scheme: Scheme, u: SectionState, onset: Onset, wind: Wind | None
) -> Float[Array, "2 2"]:
    """Where a leading-edge vortex would form above the chord, and where below. It forms on the suction side.

    As published it is a third of the way to the previous one or, for the first of a run of them, half a
    step adrift. That feeds the wander of each vortex into the next. So by default its height is fixed, and
    only its place along the chord follows the shear layer, from where the bound vorticity starts.
    """
    edge = onset.body.point(0.0)[:, None]
    previous, continuing = onset.body.to_body(u.wake.recent(1))[:, None] - edge, u.shedding == _SIDES
    if scheme.published:
        gap = jnp.where(continuing, previous / 3, scheme.dt / 2 * onset.velocity[:, :1])
        return edge + jnp.stack([gap[0], _SIDES * jnp.abs(gap[1])])
    travel = jnp.where(continuing, previous[0], scheme.dt * onset.edge_wind[0])
    along = scheme.chord.start * onset.body.chord + jnp.clip(travel / 3, 0, _FURTHEST_BIRTH * scheme.core)
    height: Array | float = _BIRTH_GAP * scheme.core
    if (viscosity := onset.body.viscosity) is not None and wind is not None:
        height += onset.body.chord * viscosity.stand_off(wind.speed)
    return edge + jnp.stack([along, along * onset.slope[0] + _SIDES * height])


class Forcing(NamedTuple):
    """The flow is a sum of four: the onset, a trailing-edge vortex, and a leading-edge vortex above or below.

    Attributes:
        places, cores: those of the three vortices, in the body's axes.
        velocities: on the camber line, with each vortex at unit strength. The onset's is before any loss.
        free_circulation: what each adds to the wake's. The onset's is what the body's should have been.
        downwash: that of a finite span, which is part of the onset.
        resistance: the A0 that it takes to feed each unit of the leading-edge vortex, in a viscous flow.
    """

    onset: Onset
    places: Float[Array, "2 3"]
    cores: Float[Array, " 3"]
    velocities: Float[Array, "2 4 m"]
    free_circulation: Float[Array, " 4"]
    downwash: Array
    resistance: Array | None

    @classmethod
    def of(cls, scheme: Scheme, u: SectionState, onset: Onset, downwash: ArrayLike) -> "Forcing":
        onset = onset.plus(-onset.body.turn_in(jnp.array([[0.0], [1.0]])) * downwash)
        if (viscosity := onset.body.viscosity) is not None:
            onset = onset._replace(body=replace(onset.body, viscosity=viscosity._replace(travel=u.travel)))
        wind, trailing_at = Wind.of(scheme.chord, onset), _trailing_birthplace(scheme, u, onset)
        gap = length(trailing_at - onset.body.point(1.0))
        trailing_core = (
            scheme.core if scheme.published else jnp.clip(FELT_CORE_SHARE * gap, 1e-6, scheme.core)
        )
        leading_core = scheme.core if scheme.published else _BIRTH_CORE * scheme.core
        places = jnp.concatenate([trailing_at[:, None], _leading_birthplaces(scheme, u, onset, wind)], axis=1)
        cores = jnp.where(np.arange(3) == 0, trailing_core, leading_core)
        of_unit_vortices = unit_velocity(onset.points[:, None] - places[..., None], cores[:, None])
        velocities = jnp.concatenate([onset.velocity[:, None], of_unit_vortices], axis=1)
        free = jnp.where(np.arange(4) == 0, jnp.sum(u.wake.circulation) - u.total, 1.0)
        resistance = None
        if viscosity is not None and wind is not None:
            feeding = viscosity.feeding(*wind, _mean_speed(scheme.chord, onset.velocity))
            resistance = feeding / jnp.maximum(u.memory.elapsed, 1e-9)
        return cls(onset, places, cores, velocities, free, jnp.asarray(downwash), resistance)

    def with_more_onset(self, velocity: Float[Array, "2 m"]) -> "Forcing":
        return self._replace(
            onset=self.onset.plus(velocity), velocities=_with_first(self.velocities, velocity)
        )

    def after_loss(self, grid: Chord) -> tuple[Float[Array, "2 4 m"], Wind | None]:
        """The `velocities` once the boundary layers have taken their share, and the wind that sets it."""
        viscosity, wind = self.onset.body.viscosity, Wind.of(grid, self.onset)
        if viscosity is None or wind is None:
            return self.velocities, None
        lost = viscosity.loss(wind.incidence) * loss_velocity(grid)
        return _with_first(self.velocities, lost), wind


def _with_first(velocities: Float[Array, "2 4 m"], more: Float[Array, "2 m"]) -> Float[Array, "2 4 m"]:
    return velocities + (np.arange(4) == 0)[:, None] * more[:, None]


def leading_strength(
    attached: Array, relief: Array, limit: Array, resistance: Array | None
) -> tuple[Array, Array]:
    """The side that sheds, and the vortex that holds A0 as near to its `limit` as the edge can feed.

    A0 would be `attached` without the vortex, and each unit of that adds `relief`, which is negative.
    """
    side = jnp.where(jnp.abs(attached) > limit, jnp.sign(attached), 0)
    needed = (side * attached - side**2 * limit) / -relief
    if resistance is None:
        return side, side * needed
    return side, side * jnp.minimum(needed, side * attached / (resistance - relief))


def respond(scheme: Scheme, forcing: Forcing, limit: Array | None) -> Flow:
    """Solve for the bound and the forming vortices.

    Kelvin's theorem sets the strength of the trailing vortex, and the `limit` of A0 that of the leading one.
    """
    onset, (velocities, wind) = forcing.onset, forcing.after_loss(scheme.chord)
    chord, body, n = scheme.chord, onset.body, len(scheme.chord.controls)

    # What each of the four parts adds to the circulation of body and wake together, and to A0.
    upwashes = upwash(velocities[..., :n], onset.slope[:n])
    functionals = np.stack([chord.circulation.sum(axis=0), chord.lesp])
    bound_circulation, own_suction = jnp.sum(functionals[:, None] * upwashes, axis=-1)
    circulation = body.chord * bound_circulation + forcing.free_circulation
    # The trailing vortex that cancels each part's circulation, and the suction of the two together.
    cancelling = -circulation / circulation[1]
    suction = own_suction + cancelling * own_suction[1]

    def by_side(above: Array, below: Array) -> Array:
        return jnp.where(suction[0] > 0, above, below)

    side, from_leading = jnp.zeros(()), jnp.zeros(())
    if limit is not None:
        side, from_leading = leading_strength(suction[0], by_side(*suction[2:]), limit, forcing.resistance)
    from_trailing = cancelling[0] + from_leading * by_side(*cancelling[2:])

    def combined(of_parts: Array) -> Array:
        return of_parts[0] + from_trailing * of_parts[1] + from_leading * by_side(*of_parts[2:])

    def strengths(upwash: Array) -> Float[Array, " n"]:
        return body.chord * (chord.circulation @ upwash)

    a0 = combined(own_suction)
    return Flow(
        bound=strengths(combined(upwashes)),
        attached=strengths(upwashes[0] + cancelling[0] * upwashes[1]),
        suction=a0,
        lesp=a0 / scheme.lesp_speed(body),
        shedding=side,
        forming=jnp.stack([from_leading, from_trailing]),
        birthplace=jnp.stack([by_side(*forcing.places.T[1:]), forcing.places[:, 0]], axis=1),
        felt_core=forcing.cores[1::-1],
        tangential=combined(velocities[0, :, -n:]),
        downwash=forcing.downwash,
        edge_speed=onset.edge_speed,
        wind=wind,
    )


def steady_circulation(scheme: Scheme, forcing: Forcing) -> Array:
    """The bound circulation of attached flow once the starting vortex has gone."""
    n = len(scheme.chord.controls)
    through = upwash(forcing.after_loss(scheme.chord)[0][:, 0, :n], forcing.onset.slope[:n])
    return forcing.onset.body.chord * jnp.sum(scheme.chord.circulation @ through)
