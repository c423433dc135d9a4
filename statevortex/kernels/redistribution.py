"""Moving the particles back on to a lattice, diffusing them there, and pruning the weakest."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from .cloud import Cloud, fold_live
from .spatial import dot
from .spatial_calls import SpatialSum
from .spreading import spread

# The box round the wake may have this many nodes for each slot of its buffer.
NODES_PER_SLOT = 16
_TILE = 8192
_MARK = 1e-18


def lambda3(s: Float[Array, "*n"], diffusion: ArrayLike = 0.0) -> Float[Array, "*n 4"]:
    """The shares of the nodes at -1, 0, 1 and 2 in a particle at `s`, between 0 and 1.

    They are Bird et al.'s eq. 9, which keeps the moments up to the third, plus an exchange of strength
    between neighbouring nodes that adds 2 `diffusion` to the variance, where `diffusion` = nu t / spacing^2
    (Wee and Ghoniem 2006).
    """
    t = 1 - s
    keeping = jnp.stack(
        [-s * t * (1 + t) / 6, (1 + s) * t * (1 + t) / 2, (1 + s) * s * (1 + t) / 2, -s * t * (1 + s) / 6], -1
    )
    return keeping + jnp.asarray(diffusion)[..., None] * jnp.stack([t, s - 2 * t, t - 2 * s, s], axis=-1)


def redistribute(
    cloud: Cloud,
    moved: Bool[Array, " n"],
    spacing: float,
    shift: ArrayLike = 0.0,
    diffusion: ArrayLike = 0.0,
    prune: float = 0.0,
    mirror: bool = False,
    dtype: Any = jnp.float64,
) -> Cloud:
    """Replace the `moved` particles by ones on a cubic lattice, which is `shift` downstream of the origin.

    `diffusion` is that of `lambda3`, for all the particles or for each.
    Nodes weaker than `prune` times the typical strength, sum a^2 / sum |a|, are dropped. Their vorticity
    is shared among the rest in proportion to their strengths.
    """
    capacity, moved = cloud.capacity, moved & cloud.live
    # Nodes lie half a spacing to each side of the mirror, so that none is its own image.
    origin = jnp.stack([jnp.asarray(shift, float), spacing / 2, 0.0])[:, None]
    position, strength, _ = cloud.folded() if mirror else cloud
    # The fourth channel marks where particles were. It keeps a wake of no strength, and so its derivative.
    values = jnp.concatenate([jnp.where(moved, strength, 0), _MARK * moved[None]])
    typical = _typical(_size(values.at[:3].set(strength)))
    settings = [jnp.broadcast_to(a, (1, capacity)) for a in (diffusion, prune * typical)]
    law = _StrongNodes(mirror, dtype == jnp.float32, NODES_PER_SLOT)
    found = law(cloud.count, jnp.concatenate([(position - origin) / spacing, values, *settings]))

    size, dropped = _size(found[3:7]), found[7, 1:4]
    kept = found[3:6] + dropped[:, None] * size / (jnp.sum(size) + 1e-100)
    count = jnp.where(cloud.count > capacity, capacity + 1, found[7, 0])
    return cloud.chosen(~moved)[0].joined(Cloud(origin + spacing * found[:3], kept, count), capacity)


@dataclasses.dataclass(frozen=True)
class _StrongNodes(SpatialSum):
    """The nodes of the unit lattice that get more than a floor.

    The elements' rows are position, four channels, diffusion and the floor. The result's are position and the
    channels, and one that starts with the count and the total of the weaker nodes.
    """

    kernel = "spatial_lattice"
    nodes_per_slot: int

    def values(self, count: Array, elements: Array, from_jax: Array) -> Array:
        """Rounding may make the kernel keep other nodes than those that the derivative belongs to."""
        return from_jax

    def shape(self, columns: int) -> tuple[int, int]:
        return 8, columns

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        cloud, capacity = Cloud(elements[:3], elements[3:6], count), elements.shape[1]
        low, high = (jnp.floor(corner).astype(jnp.int32) for corner in cloud.bounds(elements[6] != 0))
        low = (low.at[1].set(-1) if self.mirror else low) - 1
        shape, nodes = high - low + 3, self.nodes_per_slot * capacity
        local, rest = (a.astype(self.dtype) for a in (cloud.position - low[:, None], elements[3:]))
        grid = spread(local, rest[:4], count, lambda3, shape, nodes, rest[4])
        needed = jnp.prod(shape.astype(float))
        index, kept, count, dropped = _strong_nodes(
            grid, shape, needed, elements[8, 0], self.mirror, capacity
        )
        node = jnp.stack([index // (shape[1] * shape[2]), index // shape[2] % shape[1], index % shape[2]])
        totals = jnp.append(jnp.where(needed > nodes, capacity + 1, count), dropped[:3])
        return jnp.concatenate([node + low[:, None], kept, jnp.pad(totals, (0, capacity - 4))[None]])


def _size(values: Float[Array, "4 n"]) -> Float[Array, " n"]:
    values = jax.lax.stop_gradient(values)
    return jnp.sqrt(dot(values, values)) + jnp.abs(values[3])


def _typical(size: Float[Array, " n"]) -> Array:
    return jnp.sum(size**2) / (jnp.sum(size) + 1e-100)


def _strong_nodes(grid: Array, shape: Array, used: Array, floor: Array, mirror: bool, capacity: int) -> tuple:
    """The indices and values of the nodes above `floor`, their number, and the total of the others."""

    def collect(found: tuple, node: Array) -> tuple:
        index, kept, count, dropped = found
        values = grid[node].T.astype(float)
        if mirror:
            # The first two planes of nodes lie beyond the mirror, and hand what they hold to the next two.
            plane = node // shape[2] % shape[1]
            image = grid[node + (3 - 2 * plane) * shape[2]].T * jnp.array([[-1], [1], [-1], [1]])
            values = jnp.where(plane < 2, 0, values + jnp.where(plane < 4, image, 0))
        values = jnp.where(node < used, values, 0)
        strong = _size(values) > floor
        rank = count + jnp.cumsum(strong, dtype=jnp.int32)
        slot = jnp.where(strong, rank - 1, capacity)
        index, kept = index.at[slot].set(node, mode="drop"), kept.at[slot].add(values.T, mode="drop")
        return index, kept, rank[-1], dropped + jnp.sum(values, axis=1, where=~strong)

    blank = jnp.zeros(capacity, jnp.int32), jnp.zeros((capacity, 4)), jnp.int32(0), jnp.zeros(4)
    every = jnp.arange(-(-len(grid) // _TILE) * _TILE, dtype=jnp.int32)
    index, kept, count, dropped = fold_live(collect, blank, every, jnp.minimum(used, len(grid)), _TILE)
    return index, kept.T, count, dropped
