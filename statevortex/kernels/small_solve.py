"""A linear system of a few dozen unknowns in one call. LAPACK's route takes several, and far longer."""

import dataclasses

import jax.numpy as jnp
from jaxtyping import Array, Float

from .calls import Sum


@dataclasses.dataclass(frozen=True)
class _Solve(Sum):
    """Its elements are the matrix, and it is linear in `count` right-hand sides."""

    kernel = "small_solve"
    count: int
    transpose: bool = False

    def shape(self, columns: int) -> tuple[int, int]:
        return columns, self.count

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        return jnp.linalg.solve(elements.T if self.transpose else elements, *linear)

    def transposed(self) -> Sum:
        return _Solve(self.count, not self.transpose)


def solve(matrix: Float[Array, "n n"], sides: Float[Array, "n ..."]) -> Float[Array, "n ..."]:
    """`jnp.linalg.solve`, for one vector or for the columns of a matrix."""
    if sides.shape == (1,):
        return sides / matrix[0]
    if sides.shape == (2,):  # The commonest case by far. Cramer's rule fuses with its neighbours.
        (a, b), (c, d) = matrix
        return jnp.stack([d * sides[0] - b * sides[1], a * sides[1] - c * sides[0]]) / (a * d - b * c)
    columns = sides.reshape(len(sides), -1)
    return _Solve(columns.shape[1])(jnp.zeros(()), matrix, columns).reshape(sides.shape)
