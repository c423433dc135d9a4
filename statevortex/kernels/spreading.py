"""Moving values between particles and the 4 x 4 x 4 nodes of a grid that lie round each.

A grid is a flat buffer with four channels a node. Its shape is a value, not a static size, so one
compilation serves every shape that fits the buffer. Positions are in spacings from node (0, 0, 0).
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from .cloud import fold_live, map_live

Weights = Callable[..., Float[Array, "*n 4"]]
_TILE = 1024
# The four nodes along z, with their channels, are adjacent in the buffer and move as one.
_RUN = 16


def b_spline(s: Float[Array, "*n"]) -> Float[Array, "*n 4"]:
    """The cubic B-spline on the nodes at -1, 0, 1 and 2, for a particle at `s` between 0 and 1."""
    t = 1 - s
    return jnp.stack([t**3, 4 - 3 * s * s * (1 + t), 4 - 3 * t * t * (1 + s), s**3], axis=-1) / 6


def _locate(position: Float[Array, "3 n"], shape: Int[Array, " 3"]) -> tuple[Int[Array, "n 4 4 1"], Array]:
    """Where each particle's runs start in the buffer, and how far into its cell it lies."""
    cell = jnp.clip(jnp.floor(position).astype(jnp.int32), 1, shape[:, None] - 3)
    i, j, k = cell[:, :, None, None] - 1
    near = np.arange(4, dtype=np.int32)
    start = 4 * (((i + near[:, None]) * shape[1] + j + near) * shape[2] + k)
    return start[..., None], jnp.clip(position - cell.astype(position.dtype), -1, 2)


def spread(
    position: Float[Array, "3 n"],
    values: Float[Array, "4 n"],
    count: ArrayLike,
    weights: Weights,
    shape: Int[Array, " 3"],
    nodes: int,
    *more: Float[Array, " n"],
) -> Float[Array, "nodes 4"]:
    """Share the values of the first `count` particles among the nodes. The others must be zero.

    `weights` takes how far into its cell each particle lies, and then `more`.
    """
    layout = jax.lax.ScatterDimensionNumbers((3,), (), (0,))

    def add(grid: Array, part: tuple) -> Array:
        start, s = _locate(part[0], shape)
        x, y, z = weights(s, *part[2:])
        run = (z[:, :, None] * part[1].T[:, None, :]).reshape(-1, 1, 1, _RUN)
        return jax.lax.scatter_add(grid, start, x[:, :, None, None] * y[:, None, :, None] * run, layout)

    return fold_live(
        add, jnp.zeros(4 * nodes, values.dtype), (position, values, *more), count, _TILE
    ).reshape(-1, 4)


def sample(
    grid: Float[Array, "nodes 4"],
    shape: Int[Array, " 3"],
    position: Float[Array, "3 n"],
    probe: Float[Array, "4 n"],
    count: ArrayLike,
) -> Float[Array, "7 n"]:
    """The B-spline interpolant of the four channels, and the gradient of their product with `probe`."""
    layout = jax.lax.GatherDimensionNumbers((3,), (), (0,))

    def read(part: tuple[Array, Array]) -> Array:
        start, s = _locate(part[0], shape)
        (x, y, z), (dx, dy, dz) = jax.jvp(b_spline, (s,), (jnp.ones_like(s),))
        near = jax.lax.gather(grid.ravel(), start, layout, (_RUN,), mode="clip")

        def along(weights: Array, values: Array) -> Array:
            weights = weights.reshape(weights.shape + (1,) * (values.ndim - 2))
            return sum(weights[:, i] * values[:, i] for i in range(4))  # type: ignore[return-value]

        plane, plane_dx = along(x, near), along(dx, near)
        line, line_dx, line_dy = (
            a.reshape(-1, 4, 4) for a in (along(y, plane), along(y, plane_dx), along(dy, plane))
        )
        slopes = [along(part[1].T, a) for a in (along(z, line_dx), along(z, line_dy), along(dz, line))]
        return jnp.concatenate([along(z, line).T, jnp.stack(slopes)])

    return map_live(read, (position, probe), count, _TILE)
