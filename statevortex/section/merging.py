"""Merging of the far wake, which holds the cost of a step constant (after Faure et al. 2019, 4.1)."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from .body import length
from .group import Group
from .wake import Origin, Wake

# The number of events between two rounds of merging.
INTERVAL = 16
# Two vortices at the merging distance merge when they subtend this angle from the body.
_OPENING = 0.05
# The newest vortices shape the shear layers, and are never merged.
_FRESH = 4 * INTERVAL
# A vortex that is heading straight for a body counts as passing this far from it.
_NEAREST = 0.1


def _halves(a: Array) -> tuple[Array, Array]:
    """Deal a buffer into two hands, two slots at a time because the edges shed in turn."""
    grouped = a.reshape(*a.shape[:-1], -1, 2, 2)
    return grouped[..., 0, :].reshape(*a.shape[:-1], -1), grouped[..., 1, :].reshape(*a.shape[:-1], -1)


def _nearest(
    position: Float[Array, "2 n"], kind: Int[Array, " n"], eligible: Bool[Array, " n"]
) -> Int[Array, " half"]:
    """For each vortex of the first hand, the nearest eligible one of its kind in the second."""
    # Lifting each kind onto its own distant plane turns the rules into plain distance.
    plane = jnp.where(eligible, kind, -2) * 1e6
    givers, takers = _halves(jnp.concatenate([position, plane[None]]).astype(jnp.float32))
    gap = sum((takers[axis, :, None] - givers[axis]) ** 2 for axis in range(3))
    # Positive floats sort like their bits, so the index can ride in the last ones. `argmin` is far slower.
    mask = 2 ** (takers.shape[1] - 1).bit_length() - 1
    keys = jax.lax.bitcast_convert_type(gap, jnp.int32) & ~mask
    return jnp.min(keys | jnp.arange(takers.shape[1], dtype=jnp.int32)[:, None], axis=0) & mask


def _remoteness(position: Float[Array, "2 n"], group: Group, owner: int) -> Float[Array, " n"]:
    """How far vortices are from the body that shed them, or how near to any other they are or will pass."""
    distances = []
    for i, body in enumerate(group.bodies):
        x, z = position - body.on_chord(0.5)[:, None]
        distances.append(length(jnp.stack([x if i == owner else jnp.maximum(x, _NEAREST), z])))
    return functools.reduce(jnp.minimum, distances)


def _destinations(wake: Wake, group: Group, owner: int, distance: float) -> Int[Array, " n"]:
    """The slot that each vortex joins, which is its own if it stays.

    Merging two vortices a gap d apart, at distance r, changes the velocity at the body like d^2 / r^3.
    They merge beyond `distance` if that is small. If the buffer is still too full, as it is in
    hover, the pairs that the body will notice least merge wherever they are.
    """
    slot, body = jnp.arange(wake.capacity), group.bodies[owner]
    offset = wake.position - body.on_chord(0.5)[:, None]
    r = _remoteness(wake.position, group, owner)
    approaching = (wake.origin == Origin.EXTERNAL) & (offset[0] < distance)
    eligible = (slot < wake.count - _FRESH) & ~approaching
    giver, takers = _halves(slot)
    # External vortices are kept apart, since the closures tell them from the body's own.
    kind = (wake.circulation >= 0) + 2 * (wake.origin == Origin.EXTERNAL)
    taker = takers[_nearest(offset, kind, eligible)]

    given, taken = wake.circulation[giver], wake.circulation[taker]
    allowed = eligible[giver] & eligible[taker] & (kind[giver] == kind[taker])
    nearer = jnp.minimum(r[giver], r[taker])
    change = length(offset[:, giver] - offset[:, taker]) ** 2 / nearer**3
    far = allowed & (nearer > distance + body.chord / 2) & (change < _OPENING**2 / distance)
    harm = change * given * taken / (jnp.abs(given + taken) + 1e-300)
    rank = jnp.argsort(jnp.where(far, -1, jnp.where(allowed, harm, jnp.inf)))
    excess = wake.count + 2 * INTERVAL - wake.capacity
    forced = jnp.zeros_like(far).at[rank].set(jnp.arange(len(rank)) < excess)
    return slot.at[giver].set(jnp.where(far | (forced & allowed), taker, giver))


def merge(wake: Wake, group: Group, owner: int, distance: float) -> Wake:
    """One round of merging. The survivors keep their order, and the capacity must be a multiple of 4.

    Only vortices of one sign merge, at their centroid, so circulation and impulse are both exact and
    the centroid lies between them. The core grows to keep their spread, which calms the far wake.
    """
    slot = jnp.arange(wake.capacity)
    home = _destinations(*jax.lax.stop_gradient((wake, group)), owner, distance)
    shift = wake.position - wake.position[:, home]
    spread = wake.core**2 - wake.core[home] ** 2 + jnp.sum(shift**2, axis=0)
    quicker = wake.velocity - wake.velocity[:, home]
    moments = wake.circulation * jnp.stack([jnp.ones_like(spread), *shift, spread, *quicker])
    sums = jnp.zeros_like(moments.T).at[home].add(moments.T).T
    circulation = sums[0]
    mean = sums[1:] / jnp.where(jnp.abs(circulation) > 1e-14, circulation, 1)
    core = jnp.sqrt(wake.core**2 + mean[2] - jnp.sum(mean[:2] ** 2, axis=0))
    position = wake.position + mean[:2]

    stays = (home == slot) & wake.live
    count = jnp.sum(stays)
    source = jnp.nonzero(stays, size=wake.capacity)[0]

    def packed(a: Array, blank: float = 0.0) -> Array:
        return jnp.where(slot < count, a[..., source], blank)

    return Wake(
        packed(position),
        packed(circulation),
        packed(core, 1.0),
        packed(jnp.minimum(wake.felt_core, core), 1.0),
        packed(wake.origin),
        packed(wake.age),
        jax.tree.map(packed, group.clearance(position)),
        count.astype(float),
        packed(wake.velocity + mean[3:]),
        wake.lag,
        packed(wake.weight),
    )
