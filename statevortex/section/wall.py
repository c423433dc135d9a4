"""What the wall's secondary vorticity does to a leading-edge vortex: it wears it down, and pushes it away."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from .body import Body
from .chord import Chord
from .shedding import Flow
from .wake import Origin, Wake

# The wall acts between these fractions of the chord, and fades out over the margin within each.
_FIRST, _LAST, _MARGIN = -0.1, 1.05, 0.1
# The push away from the wall changes its sign over this height, in chords.
_SKIN = 0.02


class WallEffect(NamedTuple):
    """Rates of change.

    Attributes:
        velocity: what is added to that of each vortex, in the stream's axes.
        lost: the circulation that each loses.
        gained: what each bound vortex gains from them.
    """

    velocity: Float[Array, "2 slots"]
    lost: Float[Array, " slots"]
    gained: Float[Array, " n"]


def wall_effect(grid: Chord, wake: Wake, owner: int, body: Body, flow: Flow) -> WallEffect:
    """That of a body on its own `wake`. It is the `owner` among the bodies of the run.

    By Kelvin's theorem the body gains what the wake loses. It does so beneath the vortices, where the
    exchange draws no load. The gain is spread smoothly, with the sum and the two moments that the loads feel.
    """
    assert body.viscosity is not None and flow.wind is not None
    k, (along, above) = body.viscosity.constants, wake.clearance[2 * owner : 2 * owner + 2]
    height = above / body.chord
    over_chord = jnp.clip(jnp.minimum(along - _FIRST, _LAST - along) / _MARGIN, 0, 1)
    nearness = jnp.where(wake.origin == Origin.LEADING_EDGE, over_chord / (1 + (height / k.reach) ** 4), 0)
    acting = body.viscosity.strength(flow.wind.speed) * nearness

    scouring = flow.wind.speed + jnp.sum(jnp.abs(flow.bound)) / body.chord
    lost = k.wear * scouring / body.chord * acting * wake.circulation
    moments = jnp.sum(jnp.stack([lost, lost * along, lost * along**2]), axis=1)
    powers = np.vander(grid.vortices, 3, increasing=True)
    shapes = np.diff(grid.edges)[:, None] * powers

    downstream, outwards = body.turn_out(
        jnp.diag(jnp.stack([k.drift * flow.wind.incidence[0], k.lift_off * flow.wind.speed]))
    ).T
    velocity = acting * (downstream[:, None] + outwards[:, None] * jnp.clip(height / _SKIN, -1, 1))
    return WallEffect(velocity, lost, shapes @ np.linalg.inv(powers.T @ shapes) @ moments)
