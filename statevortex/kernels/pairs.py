"""The planar pair sums as the models call them: over the live part of a buffer, by kernel or in plain JAX.

A buffer of blobs has the rows x, z, core^4 and circulation. A pair's core^4 is the sum of its two values.
"""

import dataclasses
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, Float

from . import planar
from .calls import Sum, pullback_in_jax
from .live import on_live

# The `checkpoint_name` of values that reverse mode keeps for each step, as too dear to compute again.
KEPT = "kept"
# How many buffer sizes plain JAX compiles a sum for. More waste fewer pairs, and take longer to compile.
_SIZES_FOR_TARGETS, _SIZES_FOR_ALL = 3, 8

Buffer = Float[Array, "4 n"]


def _blobs(rows: Buffer) -> planar.Blobs:
    return planar.Blobs(rows[:2], rows[2], rows[3])


@dataclasses.dataclass(frozen=True)
class _Planar(Sum):
    """The first `targets` blobs feel the rest or, with none, all feel all.

    `single` is the precision. With `images` they feel the images of the others in the plane z = 0.
    """

    targets: int
    single: bool
    images: bool = False

    def shape(self, columns: int) -> tuple[int, int]:
        return 2, self.targets or columns

    def _felt(self, sources: Array) -> Array:
        return sources * jnp.array([[1], [-1], [1], [-1]], sources.dtype) if self.images else sources

    def _over_live(self, function: Callable[..., Array], count: Array, *buffers: Array) -> Array:
        """`function(targets, sources, ...)`, with such a pair of arguments cut from each buffer."""
        columns = buffers[0].shape[1]

        def total(size: int, *buffers: Array) -> Array:
            end = self.targets + size
            parts = [
                part
                for rows in buffers
                for part in (rows[:, : self.targets or end], self._felt(rows[:, self.targets : end]))
            ]
            return jnp.pad(function(*parts), ((0, 0), (0, 0 if self.targets else columns - size)))

        live = jnp.arange(columns) < count
        blank = jnp.array([[0.0], [0.0], [1.0], [0.0]])
        masked = jnp.where(live, buffers[0], blank), *(jnp.where(live, rows, 0) for rows in buffers[1:])
        cast = (rows.astype(jnp.float32 if self.single else float) for rows in masked)
        sizes = _SIZES_FOR_TARGETS if self.targets else _SIZES_FOR_ALL
        sums = on_live(total, count - self.targets, columns - self.targets, sizes, *cast)
        return jnp.where(live[: sums.shape[1]], sums, 0).astype(float)


class _Velocity(_Planar):
    kernel = "planar_velocity"

    def in_jax(self, count: Array, elements: Buffer, *linear: Array) -> Array:
        return self._over_live(lambda *parts: planar.induced_velocity(*map(_blobs, parts)), count, elements)


class _Change(_Planar):
    kernel = "planar_change"

    def in_jax(self, count: Array, elements: Buffer, *linear: Array) -> Array:
        change = lambda *parts: planar.induced_change(*map(_blobs, parts))  # noqa: E731
        return self._over_live(change, count, elements, *linear)

    def transposed(self) -> Sum:
        return _Pullback(self.targets, self.single, self.images)


class _Near(_Planar):
    kernel = "planar_near"

    def in_jax(self, count: Array, elements: Buffer, *linear: Array) -> Array:
        def near(blobs: Buffer, _: Buffer, values: Array, __: Array) -> Array:
            return planar.near_sum(_blobs(blobs), values)

        return self._over_live(near, count, elements, *linear)

    def transposed(self) -> Sum:
        return _NearPullback(self.targets, self.single)


class _Transpose(_Planar):
    def in_jax(self, count: Array, elements: Buffer, *linear: Array) -> Array:
        return pullback_in_jax(self, elements[: self.shape(0)[0]], count, elements, *linear)


class _Pullback(_Transpose):
    kernel = "planar_pullback"

    def shape(self, columns: int) -> tuple[int, int]:
        return 4, columns

    def transposed(self) -> Sum:
        return _Change(self.targets, self.single, self.images)


class _NearPullback(_Transpose):
    kernel = "planar_near_pullback"

    def transposed(self) -> Sum:
        return _Near(self.targets, self.single)


def velocity(
    targets: int,
    single: bool,
    count: Array,
    blobs: Buffer,
    wide: Float[Array, " n"] | None = None,
    images: bool = False,
) -> Float[Array, "2 m"]:
    """The velocity at the first `targets` blobs from the others or, if that is 0, at all from all.

    Only the first `count` blobs act or feel. In `single` precision the origin should lie where accuracy
    matters most. With `wide`, derivatives are taken as if the values of core^4 were those, and fixed.
    With `images`, it is that of their images in the plane z = 0.
    """
    return _velocity(_Velocity(targets, single, images), count, blobs, wide)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _velocity(law: _Velocity, count: Array, blobs: Buffer, wide: Array | None) -> Float[Array, "2 m"]:
    return law(count, blobs)


@_velocity.defjvp
def _velocity_jvp(law: _Velocity, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    (count, blobs, wide), change = primals, tangents[1]
    if wide is not None:
        is_core = jnp.arange(4)[:, None] == 2
        blobs, change = jnp.where(is_core, wide, blobs), jnp.where(is_core, 0, change)
    value = checkpoint_name(_velocity(law, *primals), KEPT)
    return value, _Change(law.targets, law.single, law.images)(count, blobs, change)


def local_mean(single: bool, count: Array, blobs: Buffer, values: Float[Array, "2 n"]) -> Float[Array, "2 n"]:
    """For each blob, the mean of `values` by strength over those of its sign within about its core."""
    near = functools.partial(_Near(0, single), count, blobs)
    total = near(jnp.ones_like(blobs[:2]))
    return near(values) / jnp.where(total > 0, total, 1)
