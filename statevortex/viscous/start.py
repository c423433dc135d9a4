"""The vorticity at t = 0."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ..inputs.section import Section
from ..kernels.transport import Field
from .grid import Circle, Grid
from .stream import Vorticity, to_stream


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
