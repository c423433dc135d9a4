"""The convection and diffusion of vorticity on a conformal O-grid, and the implicit step that damps them.

A field has a row for each ring, from the wall outwards, and a column for each ray, anticlockwise. Each node
has a cell round it, and those of the first and the last ring are half cells. Nothing crosses either of those
two rings here. The plain JAX below is the oracle of native/transport.cc.
"""

import dataclasses
import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .calls import Sum, pullback_in_jax
from .tridiagonal import solve_cyclic

Field = Float[Array, "rings rays"]
# The implicit step takes first-order upwind fluxes this many times over, so that they outweigh the true ones.
_IMPLICIT_SHARE = 1.3


class Transport(NamedTuple):
    """All that decides the rate.

    Attributes:
        stream: the stream function, which is zero on the wall.
        source: any other circulation that each cell gains in unit time.
        spacing: the steps in log(radius) from each ring to the next.
        near: for each ring, the share of a cell's gain that the wall's cell on its ray loses.
        step: that of the implicit method. With zero the rate is the true one.
    """

    vorticity: Field
    stream: Field
    source: Field
    area: Field
    spacing: Float[Array | np.ndarray, " rings-1"]
    near: Float[ArrayLike, " rings"]
    viscosity: ArrayLike
    step: ArrayLike


class _Faces(NamedTuple):
    """The face after each cell in one direction, which is the first axis of these arrays.

    Attributes:
        flow: the volume that crosses it in unit time.
        conductance: the viscosity times its width over the distance between its nodes.
    """

    flow: Array
    conductance: Array | np.ndarray

    def gains(self, padded: Array) -> Array:
        """By third-order upwind convection and diffusion. The values have a row before and two after."""
        far_behind, behind, ahead, far_ahead = padded[:-3], padded[1:-2], padded[2:-1], padded[3:]
        from_behind, from_ahead = 5 * behind + 2 * ahead - far_behind, 5 * ahead + 2 * behind - far_ahead
        carried = jnp.where(self.flow > 0, from_behind, from_ahead) / 6
        flux = self.flow * carried - self.conductance * (ahead - behind)
        return jnp.roll(flux, 1, axis=0) - flux

    def solve(self, area: Array, step: ArrayLike, gains: Array) -> Array:
        """(area + step A)^-1 gains, where A x is what first-order fluxes of x take from each cell."""
        onward = step * (_IMPLICIT_SHARE * jnp.where(self.flow > 0, self.flow, 0) + self.conductance)
        back = onward - step * _IMPLICIT_SHARE * self.flow
        diagonal = area + onward + jnp.roll(back, 1, axis=0)
        return solve_cyclic(-jnp.roll(onward, 1, axis=0), diagonal, -back, gains)


def _faces(given: Transport) -> tuple[_Faces, _Faces]:
    """Those round the rings and those along the rays. The flows come from the corners, so none is lost."""
    turn, spacing = 2 * np.pi / given.stream.shape[1], jnp.pad(given.spacing, 1)
    between_rays = jnp.pad(given.stream + jnp.roll(given.stream, -1, axis=1), ((1, 1), (0, 0)), "edge") / 2
    corners = (between_rays[:-1] + between_rays[1:]) / 2
    around = _Faces((corners[:-1] - corners[1:]).T, given.viscosity * (spacing[:-1] + spacing[1:]) / 2 / turn)
    outwards = (corners[1:] - jnp.roll(corners[1:], 1, axis=1)).at[-1].set(0)
    return around, _Faces(outwards, given.viscosity * jnp.append(turn / given.spacing, 0)[:, None])


def _rate_in_jax(given: Transport) -> Field:
    (around, outwards), vorticity = _faces(given), given.vorticity
    beyond_ends = jnp.vstack([2 * vorticity[0] - vorticity[1], vorticity, vorticity[-1], vorticity[-1]])
    gains = given.source + outwards.gains(beyond_ends)
    gains += around.gains(jnp.pad(vorticity.T, ((1, 2), (0, 0)), "wrap")).T
    swept = given.area * around.solve(given.area.T, given.step, gains.T).T
    without_slip = swept.at[0].set(-jnp.dot(jnp.asarray(given.near)[1:], swept[1:]))
    return outwards.solve(given.area, given.step, without_slip).at[0].set(gains[0])


@dataclasses.dataclass(frozen=True)
class _Rate(Sum):
    """Its elements are the four fields of a `Transport`, and the rest of it in one vector."""

    kernel = "transport_rate"
    parts = 5
    rings: int
    rays: int

    def shape(self, columns: int) -> tuple[int, ...]:
        return self.rings, self.rays

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        stream, source, area, numbers = linear
        spacing, near, scalars = jnp.split(numbers, [self.rings - 1, 2 * self.rings - 1])
        return _rate_in_jax(Transport(elements, stream, source, area, spacing, near, *scalars))


class _Change(_Rate):
    """It is linear in the changes of the first three fields, the viscosity and the step, as one vector."""

    kernel = "transport_change"

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        *others, change = linear
        *_, area, numbers = others
        fields = change[:-2].reshape(3, self.rings, self.rays)
        changes = *fields, 0 * area, jnp.pad(change[-2:], (len(numbers) - 2, 0))
        return jax.jvp(functools.partial(super().in_jax, count), (elements, *others), changes)[1]

    def transposed(self) -> Sum:
        return _Pullback(self.rings, self.rays)


class _Pullback(_Rate):
    kernel = "transport_pullback"

    def shape(self, columns: int) -> tuple[int, ...]:
        return (3 * self.rings * self.rays + 2,)

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        return pullback_in_jax(self, jnp.zeros(self.shape(0)), count, elements, *linear)

    def transposed(self) -> Sum:
        return _Change(self.rings, self.rays)


@jax.custom_jvp
def _rate(*parts: Array) -> Field:
    return _Rate(*parts[0].shape)(0.0, *parts)


@_rate.defjvp
def _rate_jvp(parts: tuple, tangents: tuple) -> tuple[Field, Field]:
    change = jnp.concatenate([*map(jnp.ravel, tangents[:3]), tangents[-1][-2:]])
    return _rate(*parts), _Change(*parts[0].shape)(0.0, *parts, change)


def damped_rate(given: Transport) -> Field:
    """(area + step A)^-1 of what the cells gain, by a sweep round the rings and then one along the rays.

    The first row is instead the circulation that the wall's cells gain. The grid carries no derivative.
    """
    return _rate(*given[:4], jnp.hstack(given[4:]))
