"""The sums in space as the particle wing calls them: by kernel on a CPU, and otherwise in plain JAX.

Their derivatives always come from plain JAX.
"""

import dataclasses
import functools
import json
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from . import particle_mesh, spatial
from .calls import Sum
from .cloud import REFLECT, Cloud


@dataclasses.dataclass(frozen=True)
class SpatialSum(Sum):
    """With a `mirror`, the images in y = 0 are among the sources. `single` is the precision."""

    mirror: bool
    single: bool

    @property
    def dtype(self) -> Any:
        return jnp.float32 if self.single else jnp.float64

    def values(self, count: Array, elements: Array, from_jax: Array) -> Array:
        """The values that go with a derivative."""
        return self(count, elements)

    def __call__(self, count: ArrayLike, elements: Array, *linear: Array) -> Array:
        return _differentiable(self, jnp.asarray(count, float), elements)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _differentiable(law: SpatialSum, count: Array, elements: Array) -> Array:
    return Sum.__call__(law, count, elements)


@_differentiable.defjvp
def _differentiable_jvp(law: SpatialSum, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    count, elements = primals
    from_jax, change = jax.jvp(functools.partial(law.in_jax, count), (elements,), tangents[1:])
    return law.values(count, elements, from_jax), change


@dataclasses.dataclass(frozen=True)
class _AtPoints(SpatialSum):
    """The first columns are `points`, with a fourth row that says which are wanted. The sources follow."""

    points: int

    def shape(self, columns: int) -> tuple[int, int]:
        return 3, self.points

    def _sources(self, count: Array, elements: Array) -> Cloud:
        return Cloud(elements[:3, self.points :], elements[3:, self.points :], count - self.points)

    def of(self, points: Array, wanted: ArrayLike, sources: Array, count: ArrayLike) -> Float[Array, "3 m"]:
        flags = jnp.broadcast_to(wanted, (len(sources) - 3, self.points))
        return self(jnp.add(self.points, count), jnp.hstack([jnp.concatenate([points, flags]), sources]))


class _Blobs(_AtPoints):
    kernel = "spatial_blobs"

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        points = elements[:3, : self.points]
        return spatial.blob_velocity(points, self._sources(count, elements), 1.0, self.mirror, self.dtype)


class _Bells(_AtPoints):
    kernel = "spatial_bells"

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        points, wanted = elements[:3, : self.points], elements[3, : self.points] != 0
        chosen, slot = Cloud(points, points, jnp.asarray(self.points, float)).chosen(wanted)
        sources = self._sources(count, elements)
        omega = spatial.vorticity(chosen.position, chosen.count, sources, 1.0, self.mirror, self.dtype)
        return omega.at[:, slot].get(mode="fill", fill_value=0)


class _Filaments(_AtPoints):
    kernel = "spatial_filaments"

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        points, lines = elements[:3, : self.points], elements[:, self.points :]
        points = jnp.hstack([points, REFLECT * points]) if self.mirror else points
        velocity = spatial.filament_velocity(points, lines[:3], lines[3:6], lines[6], lines[7])
        return velocity[:, : self.points] + REFLECT * velocity[:, self.points :] if self.mirror else velocity


@dataclasses.dataclass(frozen=True)
class _Field(SpatialSum):
    """Plain JAX chooses among the meshes in `shapes`, which is JSON. The kernel fits one to the particles."""

    kernel = "spatial_field"
    shapes: str

    def shape(self, columns: int) -> tuple[int, int]:
        return 6, columns

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        cloud, shapes = Cloud(elements[:3], elements[3:6], count), list(map(tuple, json.loads(self.shapes)))
        return jnp.concatenate(
            particle_mesh.fast_field(cloud, count, 1.0, elements[6, 0], self.mirror, self.dtype, shapes)
        )


def _columns(sources: Cloud, core: float) -> Float[Array, "6 n"]:
    return jnp.concatenate([sources.position / core, sources.strength])


def blob_velocity(
    points: Float[Array, "3 m"], sources: Cloud, core: float, mirror: bool, dtype: Any
) -> Array:
    """See `spatial.blob_velocity`."""
    law = _Blobs(mirror, dtype == jnp.float32, points.shape[1])
    return law.of(points / core, True, _columns(sources, core), sources.count) / core**2


def vorticity(
    points: Float[Array, "3 m"],
    wanted: Bool[Array, " m"],
    sources: Cloud,
    core: float,
    mirror: bool,
    dtype: Any,
) -> Float[Array, "3 m"]:
    """`spatial.vorticity` at the `wanted` points, and zero at the others."""
    law = _Bells(mirror, dtype == jnp.float32, points.shape[1])
    return law.of(points / core, wanted, _columns(sources, core), sources.count) / core**3


def filament_velocity(
    points: Float[Array, "3 m"], start: Array, end: Array, circulation: Array, core: ArrayLike, mirror: bool
) -> Float[Array, "3 m"]:
    """See `spatial.filament_velocity`."""
    lines = jnp.concatenate([start, end, circulation[None], jnp.broadcast_to(core, circulation.shape)[None]])
    return _Filaments(mirror, False, points.shape[1]).of(points, True, lines, len(circulation))


def field(
    cloud: Cloud,
    core: float,
    relax: ArrayLike,
    mirror: bool,
    dtype: Any,
    shapes: Sequence[particle_mesh.Shape],
) -> particle_mesh.Field:
    """`particle_mesh.fast_field` for all the live particles."""
    if not shapes:
        return spatial.direct_field(cloud, cloud.count, core, relax, mirror, dtype)
    law = _Field(mirror, dtype == jnp.float32, json.dumps(shapes))
    rates = law(cloud.count, jnp.concatenate([cloud.position / core, spatial.probes(cloud, relax)]))
    return rates[:3] / core**2, rates[3:] / core**3
