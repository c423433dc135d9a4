"""The vorticity at t = 0."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ..inputs.section import Section
from ..kernels.transport import Field
from .dynamics import Interval, Memory, advance
from .grid import Circle, Grid
from .stream import Onset, Vorticity, to_stream

# A steady start runs for this many chords, by when its starting vortex has left the grid.
SETTLING = 48.0
# The loads of an impulsive start fall as the root of time from infinity. At this share of a step they are
# such that the trapezoid rule, by which a structure feels them, gives the first step its true impulse.
IMPULSIVE = 1 / 9
_LONGEST_INTERVAL = 0.2


def after_start(
    circle: Circle, grid: Grid, pivot: Array, onset: Onset, viscosity: Array, age: float
) -> tuple[Vorticity, Memory]:
    """The flow this long after an impulsive start, if the onset stays as it is."""
    intervals = math.ceil(age / _LONGEST_INTERVAL)
    held = Interval(jnp.asarray(age / intervals), (onset,) * 3, pivot, viscosity)

    def go_on(now: tuple[Vorticity, Memory], _: None) -> tuple[tuple[Vorticity, Memory], None]:
        return advance(circle, grid, *now, held, age / intervals), None

    rest = Vorticity(jnp.zeros(grid.area.shape), jnp.zeros(()))
    return jax.lax.scan(go_on, (rest, Memory.blank(circle, rest)), length=intervals)[0]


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
