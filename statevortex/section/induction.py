"""The two pair sums of a section, the wake on the body and everything on the wake, and their tangents.

In separated flow neighbouring vortices orbit each other chaotically, and exact tangents grow without
bound. The smoothed tangents follow the vortex clouds and not their members: each vortex is given a
larger core, and its displacement relaxes to that of its neighbours. Both set in with age, because the
young shear layer is orderly and its exact response sets how much is shed.
"""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ..kernels import pairs
from .scheme import COARSE, Scheme
from .wake import Wake

# The ages at which smoothing is whole, and at which any smoothing starts to become the coarse one.
_ONSET_AGE, _OLD_AGE = 0.5, 2.0
_BOUND_CORE = 0.03


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _relaxation(single: bool, count: Array, blobs: pairs.Buffer) -> Float[Array, "2 n"]:
    """Zero, with a tangent that draws each displacement towards the mean of its neighbours'."""
    return jnp.zeros_like(blobs[:2])


@_relaxation.defjvp
def _relaxation_jvp(single: bool, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    (count, blobs), displacement = primals, tangents[1][:2]
    towards = pairs.local_mean(single, count, blobs, displacement) - displacement
    return _relaxation(single, count, blobs), jnp.where(blobs[3] == 0, 0, towards)


def _maturity(wake: Wake) -> Float[Array, " n"]:
    return jnp.minimum(wake.age / _ONSET_AGE, 1)


def _by_age(wake: Wake, grown: float, old: float) -> Float[Array, " n"]:
    return grown * _maturity(wake) + (old - grown) * jnp.clip(wake.age - _OLD_AGE, 0, 1)


def _buffer(position: Array, centre: Array, core4: Array, circulation: Array) -> pairs.Buffer:
    return jnp.concatenate([position - centre[:, None], core4[None], circulation[None]])


def wake_on_body(
    scheme: Scheme, wake: Wake, points: Float[Array, "2 m"], centre: Float[Array, " 2"]
) -> Float[Array, "2 m"]:
    """The velocity that the wake induces at points of the body, summed about `centre`."""
    targets = points.shape[1]

    def after_targets(row: Array) -> Array:
        return jnp.pad(row, (targets, 0))

    position = jnp.concatenate([points, wake.position], axis=1)
    blobs = _buffer(position, centre, after_targets(wake.felt_core**4), after_targets(wake.circulation))
    wide = None
    if scheme.smoothing:
        wide = after_targets(jnp.maximum(wake.felt_core, scheme.smoothing.core * _maturity(wake)) ** 4)
    return pairs.velocity(targets, scheme.single, targets + wake.count, blobs, wide)


def all_on_wake(
    scheme: Scheme,
    wake: Wake,
    position: Float[Array, "2 m"],
    circulation: Float[Array, " m"],
    centre: Float[Array, " 2"],
    ground: Array | None,
) -> Float[Array, "2 n"]:
    """The velocity on the wake from itself, from bound vortices at `position`, and from images in a `ground`.

    A pair shares the mean of its two values of core^4, so their impulse is conserved.
    """
    bound = len(circulation)

    def halves(bound_core: float, core: Array) -> Array:
        return jnp.pad(core, (bound, 0), constant_values=bound_core) ** 4 / 2

    position = jnp.concatenate([position, wake.position], axis=1)
    circulation = jnp.concatenate([circulation, wake.circulation])
    wide = None
    if scheme.smoothing:
        core = _by_age(wake, scheme.smoothing.core, COARSE.core)
        wide = halves(max(scheme.core, _BOUND_CORE), jnp.maximum(wake.core, core))

    def summed(origin: Array, images: bool) -> Float[Array, "2 n"]:
        blobs = _buffer(position, origin, halves(scheme.core, wake.core), circulation)
        return pairs.velocity(0, scheme.single, bound + wake.count, blobs, wide, images)[:, bound:]

    velocity = summed(centre, False)
    if ground is not None:
        velocity += summed(jnp.stack([centre[0], ground]), True)
    if not scheme.smoothing:
        return velocity
    reach = jnp.maximum(_by_age(wake, scheme.smoothing.neighbourhood, COARSE.neighbourhood), 0.01)
    near = _buffer(wake.position, centre, reach**4, wake.circulation)
    rate = min(scheme.smoothing.rate, 0.5 / scheme.dt) * _maturity(wake)
    return velocity + rate * _relaxation(scheme.single, wake.count, near)
