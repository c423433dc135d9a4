"""The disturbance that lets a symmetric flow shed vortices, as the noise in any real stream does.

The equations keep a symmetric flow symmetric, even where it is unstable, as round a cylinder above a
Reynolds number of 47. So a symmetric start is given a weak pair of opposite vortices, one behind the other in
the near wake. They have no net circulation, and a stable flow carries them away.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .grid import Mesh
from .stream import Onset, Vorticity

# The circulation of each vortex, for a unit speed and width. It grows as the cube of the body's width, so a
# slender body, which sheds only weakly, gets next to none.
_STRENGTH = 0.002
# In widths of the body, or in this share of a chord if that is more: their distances behind it, and their
# radius.
_LEAST_SIZE, _PLACES, _RADIUS = 0.2, (0.5, 1.0), 0.25
# A start with less asymmetry than this, in chords and radians, would take too long to leave its symmetry.
_SYMMETRIC = 1e-5


def _asymmetry(outline: Float[Array, "2 terms"], angle: Array) -> Array:
    """That of the body about the line of a wind at this angle. A symmetric map has real terms in its axes."""
    terms, powers = outline[0] + 1j * outline[1], 1 - np.arange(outline.shape[1])
    in_wind_axes = terms * jnp.exp(1j * (powers * (angle - jnp.angle(terms[0])) - angle))
    return jnp.max(jnp.abs(in_wind_axes.imag) * (powers != 0))


def disturbance(mesh: Mesh, outline: Float[Array, "2 terms"], onset: Onset) -> Vorticity:
    """The pair of vortices for a start that is symmetric, and nothing for any other."""
    along, above, pitch_rate, gust = jax.lax.stop_gradient(onset)
    angle, speed = jnp.arctan2(above, along), jnp.hypot(along, above)
    nodes = (mesh.grid.nodes - outline[0, 1] - 1j * outline[1, 1]) * jnp.exp(-1j * angle)
    width, rear = jnp.ptp(nodes[0].imag), jnp.max(nodes[0].real)
    size = jnp.maximum(width, _LEAST_SIZE)

    def unit_vortex(place: float) -> Array:
        profile = jnp.exp(-((jnp.abs(nodes - rear - place * size) / (_RADIUS * size)) ** 2)).at[0].set(0)
        return profile / jnp.sum(profile * mesh.grid.area)

    in_gust = jnp.ptp(jnp.broadcast_to(gust, nodes.shape)[0])
    is_symmetric = _asymmetry(outline, angle) + jnp.abs(pitch_rate) + in_gust < _SYMMETRIC
    strength = is_symmetric * _STRENGTH * speed * jnp.minimum(width, 1) ** 3
    return Vorticity(strength * (unit_vortex(_PLACES[0]) - unit_vortex(_PLACES[1])), jnp.zeros(()))
