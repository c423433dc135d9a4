"""How a wing of finite span moves the external vortices that pass one of its strips.

A strip's own vortices are endless, and its downwash is uniform. That is right only within a span of it.
Further off, they are the heads of horseshoe vortices, whose downwash vanishes upstream and doubles
downstream.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels.planar import unit_velocity
from ..section.body import Body
from ..section.scheme import Scheme
from ..section.shedding import Flow
from ..section.wake import Origin, Wake


def span_correction(
    scheme: Scheme, count: int, wake: Wake, body: Body, flow: Flow, to_tips: Float[Array, " 2"]
) -> Float[Array, "2 n"]:
    """What to add to the velocity of the external vortices, which are among the first `count` of the wake."""
    external = (wake.origin == Origin.EXTERNAL) & wake.live
    points, reach = wake.position[:, :count], to_tips[:, None]

    bound = jnp.concatenate([body.line(scheme.chord.vortices)[0], flow.birthplace], axis=1)
    sources = jnp.concatenate([body.to_stream(bound), wake.position], axis=1)
    strengths = jnp.concatenate([flow.bound, flow.forming, jnp.where(external, 0, wake.circulation)])
    offset = points[:, :, None] - sources[:, None]
    distance2 = jnp.sum(offset**2, axis=0)
    kept = jnp.mean(reach[..., None] / jnp.sqrt(reach[..., None] ** 2 + distance2), axis=0)
    heads = jnp.sum(unit_velocity(offset, scheme.core) * strengths * (kept - 1), axis=-1)

    x, z = points - body.on_chord(0.25)[:, None]
    legs = reach / (reach**2 + z**2) * (1 + x / jnp.sqrt(reach**2 + x**2 + z**2))
    downwash = flow.downwash * jnp.sum(legs, axis=0) / jnp.sum(1 / reach)
    change = jnp.where(external[:count], heads.at[1].add(flow.downwash - downwash), 0)
    return jnp.pad(change, ((0, 0), (0, wake.capacity - count)))
