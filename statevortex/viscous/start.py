"""The vorticity at t = 0."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..common.trees import advanced
from ..inputs.section import Section
from ..kernels.transport import Field
from .circle import Circle
from .dynamics import Fluid, Interval, Memory, advance
from .grid import Grid, Mesh
from .stream import Vorticity, to_stream, wall_circulation_from_onset
from .turbulence import EddyViscosity

# A steady start in laminar flow runs for this many chords, by when its starting vortex has left the grid.
_LAMINAR_SETTLING = 48.0
# One in turbulent flow runs until it has converged, between these numbers of chords.
_LEAST_SETTLING, _MOST_SETTLING = 8.0, 30.0
# It has converged when the circulation, and the vorticity near the body, change by less than this in a chord.
_CIRCULATION_DRIFT, _VORTICITY_DRIFT = 1e-4, 5e-3
# Until this time it takes the wake's net circulation away. That begins at the first of these logs of the
# radius, which is a third of a chord behind the body, and is complete at the second.
_CLEARING_TIME, _CLEARING_DEPTHS = 24.0, (1.2, 1.7)
# The loads of an impulsive start fall as the root of time from infinity. At this share of a step they are
# such that the trapezoid rule, by which a structure feels them, gives the first step its true impulse.
_IMPULSIVE = 1 / 9
_LONGEST_INTERVAL = 0.2


def _potential_flow(
    closure: EddyViscosity | None, mesh: Mesh, seed: Vorticity, circulation: ArrayLike = 0.0
) -> Fluid:
    """With no vorticity but the `seed` that disturbs a symmetric flow."""
    vorticity = seed._replace(enclosed=jnp.asarray(circulation, float))
    return Fluid(vorticity, Memory.blank(mesh.circle, vorticity), closure and closure.free_stream(mesh))


def _after_impulse(
    closure: EddyViscosity | None, mesh: Mesh, held: Interval, seed: Vorticity, age: float
) -> Fluid:
    intervals = math.ceil(age / _LONGEST_INTERVAL)
    held = held._replace(duration=jnp.asarray(age / intervals))

    def go_on(now: Fluid, _: None) -> tuple[Fluid, None]:
        return advance(closure, mesh, now, held, age / intervals), None

    return jax.lax.scan(go_on, _potential_flow(closure, mesh, seed), length=intervals)[0]


def _cleared(mesh: Mesh, vorticity: Vorticity, share: Array) -> Vorticity:
    """With this share of the net circulation of each far ring taken away. A steady wake has none to lose."""
    inner, outer = _CLEARING_DEPTHS
    share = share * jnp.clip((mesh.circle.rings - inner) / (outer - inner), 0, 1)
    net = share * jnp.sum(vorticity.nodes * mesh.grid.area, axis=1)
    weights = jax.lax.stop_gradient(jnp.abs(vorticity.nodes)) + 1e-30
    weights /= jnp.sum(weights * mesh.grid.area, axis=1, keepdims=True)
    return Vorticity(vorticity.nodes - net[:, None] * weights, vorticity.enclosed - jnp.sum(net))


def _converged(closure: EddyViscosity, mesh: Mesh, held: Interval, seed: Vorticity) -> Fluid:
    """The steady flow, by marching from the potential flow that meets Kutta's condition.

    The downwash of a starting vortex fades only as 1/t. With the vortex cleared away, the error falls by a
    factor of e in about two chords. A flow that sheds vortices never converges, and is left at some phase.
    """
    held, near = (
        held._replace(duration=jnp.asarray(_LONGEST_INTERVAL)),
        mesh.circle.rings < _CLEARING_DEPTHS[0],
    )
    slip_at_tail = wall_circulation_from_onset(mesh.circle, mesh.grid, held.pivot, held.onsets[0])[0]

    def go_on(now: tuple[Fluid, Array], age: Array) -> tuple[tuple[Fluid, Array], None]:
        before, going = now
        after = advance(closure, mesh, before, held, _LONGEST_INTERVAL, going)
        vorticity = _cleared(mesh, after.vorticity, going & (age < _CLEARING_TIME))
        change = advanced(vorticity, -1, before.vorticity)
        drifts = jnp.abs(change.enclosed), jnp.sum(jnp.abs(change.nodes) * mesh.grid.area * near[:, None])
        drifting = jnp.array(drifts) > _LONGEST_INTERVAL * np.array([_CIRCULATION_DRIFT, _VORTICITY_DRIFT])
        return (after._replace(vorticity=vorticity), jnp.any(drifting) | (age < _LEAST_SETTLING)), None

    start = _potential_flow(closure, mesh, seed, -mesh.circle.rays * slip_at_tail), jnp.asarray(True)
    return jax.lax.scan(go_on, start, jnp.arange(0, _MOST_SETTLING, _LONGEST_INTERVAL))[0][0]


def starting_flow(
    closure: EddyViscosity | None, mesh: Mesh, held: Interval, seed: Vorticity, steady: bool, dt: float
) -> Fluid:
    """The flow just after an impulsive start or, if `steady`, that which the `held` onset settles to."""
    if steady and closure is not None:
        return _converged(closure, mesh, held, seed)
    return _after_impulse(
        closure, mesh, held, seed, _LAMINAR_SETTLING if steady else _IMPULSIVE * min(dt, _LONGEST_INTERVAL)
    )


def external_vorticity(circle: Circle, grid: Grid, p: Section) -> Vorticity:
    """That of the external vortices, with Vatistas's profile. None is smaller than the cells that hold it."""
    nothing, vortices = jnp.zeros(grid.area.shape), p.vortices
    if vortices is None:
        return Vorticity(nothing, jnp.zeros(()))
    given = vortices.x, vortices.z, vortices.circulation, 0.0 if vortices.core is None else vortices.core
    places, sizes = to_stream(grid.nodes, p.motion.pose(0.0), p.pivot), grid.cell_sizes(circle)

    def add(total: Field, vortex: tuple[Array, ...]) -> tuple[Field, None]:
        x, z, clockwise, core = vortex
        distance2 = (places.real - x) ** 2 + (places.imag - z) ** 2
        core = jnp.maximum(core, sizes.ravel()[jnp.argmin(distance2)])
        profile = ((core**4 + distance2**2) ** -1.5).at[0].set(0)
        return total - clockwise * profile / jnp.sum(profile * grid.area), None

    nodes = jax.lax.scan(add, nothing, tuple(jnp.broadcast_to(a, vortices.count) for a in given))[0]
    return Vorticity(nodes, jnp.sum(nodes * grid.area))
