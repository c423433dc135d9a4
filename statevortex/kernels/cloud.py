"""Vortex particles in a buffer of fixed size, and loops over it that skip its empty part."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, PyTree

from .live import largest_in_batch

# The image in the plane y = 0 of a position or a velocity. That of a vorticity is the opposite.
REFLECT = np.array([[1], [-1], [1]], np.int8)


class Cloud(NamedTuple):
    """Particles, the live ones first. Slots past `count` have no strength and stay finite.

    Attributes:
        position: x, y and z.
        strength: vorticity times volume.
        count: how many are live. It passes the capacity on overflow.
    """

    position: Float[Array, "3 n"]
    strength: Float[Array, "3 n"]
    count: Array  # type: ignore[assignment]

    @classmethod
    def empty(cls, capacity: int) -> "Cloud":
        return cls(jnp.zeros((3, capacity)), jnp.zeros((3, capacity)), jnp.zeros(()))

    @property
    def capacity(self) -> int:
        return self.position.shape[-1]

    @property
    def live(self) -> Bool[Array, " n"]:
        return jnp.arange(self.capacity) < self.count

    def bounds(self, among: Bool[Array, " n"]) -> tuple[Float[Array, " 3"], Float[Array, " 3"]]:
        """The corners of the box round some of the particles, which carry no derivative."""
        position = jax.lax.stop_gradient(self.position)
        low = jnp.min(position, axis=1, where=among, initial=jnp.inf)
        high = jnp.max(position, axis=1, where=among, initial=-jnp.inf)
        return jnp.where(low <= high, low, 0), jnp.where(low <= high, high, 0)

    def folded(self) -> "Cloud":
        """With each particle that has crossed the mirror replaced by its image."""
        side = jnp.where(self.position[1] < 0, -1, 1)
        return Cloud(self.position.at[1].multiply(side), self.strength.at[::2].multiply(side), self.count)

    def chosen(self, keep: Bool[Array, " n"]) -> tuple["Cloud", Array]:
        """The live particles to `keep`, and the slot to which each has gone, or the capacity if to none."""
        keep &= self.live
        rank = jnp.cumsum(keep, dtype=jnp.int32)
        slot = jnp.where(keep, rank - 1, self.capacity)
        index = jnp.zeros_like(rank).at[slot].set(jnp.arange(self.capacity, dtype=jnp.int32), mode="drop")
        strength = jnp.where(jnp.arange(self.capacity) < rank[-1], self.strength[:, index], 0)
        return Cloud(self.position[:, index], strength, rank[-1].astype(float)), slot

    def joined(self, other: "Cloud", capacity: int) -> "Cloud":
        """These particles and then the `other` ones, in a buffer of the given capacity."""
        start = self.count.astype(int)

        def join(first: Array, second: Array) -> Array:
            padded = jnp.pad(first, ((0, 0), (0, max(other.capacity, capacity - self.capacity))))
            return jax.lax.dynamic_update_slice_in_dim(padded, second, start, axis=1)[:, :capacity]

        # An overflow of either part must show in the whole.
        spilled = (self.count > self.capacity) | (other.count > other.capacity)
        count = jnp.where(spilled, capacity + 1, self.count + other.count)
        return Cloud(join(self.position, other.position), join(self.strength, other.strength), count)


def _tiles(arrays: PyTree, tile: int) -> tuple[PyTree, int, int]:
    """The arrays padded along their last axis to whole tiles, the size of a tile and their number."""
    size = jax.tree.leaves(arrays)[0].shape[-1]
    tile = min(tile, size)
    padded = jax.tree.map(lambda a: jnp.pad(a, [(0, 0)] * (a.ndim - 1) + [(0, -size % tile)]), arrays)
    return padded, tile, -(-size // tile)


def _scan_live(
    step: Callable[[Any, PyTree], tuple[Any, Any]], carry: Any, arrays: PyTree, count: ArrayLike, tile: int
) -> tuple[Any, Any]:
    arrays, tile, tiles = _tiles(arrays, tile)
    reach = largest_in_batch(jnp.asarray(jax.lax.stop_gradient(count)).astype(jnp.int32))

    def work(carry: Any, start: Array) -> tuple[Any, Any]:
        return step(carry, jax.tree.map(lambda a: jax.lax.dynamic_slice_in_dim(a, start, tile, -1), arrays))

    starts = tile * jnp.arange(tiles, dtype=jnp.int32)
    work = jax.jit(work)
    blank = jax.eval_shape(work, carry, starts[0])[1]

    def skip(carry: Any, start: Array) -> tuple[Any, Any]:
        return carry, jax.tree.map(jnp.zeros_like, blank)

    # Reverse mode recomputes each tile, so that no pair matrix is ever kept.
    visit = jax.checkpoint(lambda carry, start: jax.lax.cond(start < reach, work, skip, carry, start))
    return jax.lax.scan(visit, carry, starts)


def fold_live(
    step: Callable[[Any, PyTree], Any], carry: Any, arrays: PyTree, count: ArrayLike, tile: int
) -> Any:
    """Fold `step` over those tiles of the arrays' last axis that hold any of the first `count` entries."""
    return _scan_live(lambda carry, part: (step(carry, part), None), carry, arrays, count, tile)[0]


def map_live(
    function: Callable[[PyTree], Float[Array, "k tile"]], arrays: PyTree, count: ArrayLike, tile: int
) -> Float[Array, "k n"]:
    """Apply `function` to the same tiles. Past the first `count` entries the result is zero."""
    size = jax.tree.leaves(arrays)[0].shape[-1]
    tiles = _scan_live(lambda _, part: (None, function(part)), None, arrays, count, tile)[1]
    return jnp.where(
        jnp.arange(size) < count, jnp.moveaxis(tiles, 0, 1).reshape(tiles.shape[1], -1)[:, :size], 0
    )
