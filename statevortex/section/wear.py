"""The wear of free vortices on the wall, whose secondary vorticity cancels part of their circulation."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .body import Body
from .chord import Chord
from .shedding import Flow
from .wake import Origin, Wake

# Wear fades out over this share of the chord, ahead of the nose and towards the tail.
_MARGIN = 0.1


def wear(
    grid: Chord, wake: Wake, owner: int, body: Body, flow: Flow
) -> tuple[Float[Array, " slots"], Float[Array, " n"]]:
    """The circulation that each vortex loses in unit time, and that each bound vortex gains from them.

    By Kelvin's theorem the body gains what the wake loses. It does so beneath the vortices, where the
    exchange draws no load. The gain is spread smoothly, with the sum and the two moments that the loads feel.
    """
    assert body.viscosity is not None
    along, above = wake.clearance[2 * owner : 2 * owner + 2]
    over_chord = jnp.clip(jnp.minimum(along + _MARGIN, 1 - along) / _MARGIN, 0, 1)
    rate = body.viscosity.wear_rate(above / body.chord, flow.edge_speed) / body.chord
    lost = jnp.where(wake.origin == Origin.EXTERNAL, 0, rate * over_chord * wake.circulation)
    moments = jnp.sum(jnp.stack([lost, lost * along, lost * along**2]), axis=1)
    powers = np.vander(grid.vortices, 3, increasing=True)
    shapes = np.diff(grid.edges)[:, None] * powers
    return lost, shapes @ np.linalg.inv(powers.T @ shapes) @ moments
