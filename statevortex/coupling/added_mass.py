"""The loads as functions of the accelerations that they cause, and the solve for both together."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.interpreters import partial_eval
from jaxtyping import Array, Float

from ..kernels.fixed_point import fixed_point, newton_step, with_jacobian
from ..system.model import Outputs


class Affine(NamedTuple):
    """Outputs as functions of the bodies' accelerations.

    Attributes:
        resting: their values with no acceleration. A first axis tells moments about the pivots from those
            about the axes that the parameters ask for.
        slopes: their derivatives, along a further last axis. Those of the poses are left out, being zero.
    """

    resting: Outputs
    slopes: Outputs

    def at(self, acceleration: Float[Array, " n"], about_pivots: bool) -> "_Evaluated":
        return _Evaluated(self, tuple(acceleration), 0 if about_pivots else 1)


@dataclasses.dataclass(frozen=True)
class _Evaluated(Mapping[str, Array]):
    """The outputs at one acceleration. Each is traced only if it is read, and a structure reads few."""

    affine: Affine
    acceleration: tuple[Array, ...]
    row: int

    def __getitem__(self, name: str) -> Array:
        if name not in self.affine.slopes:
            return self.affine.resting[name][self.row]
        slopes = self.affine.slopes[name][self.row]
        # A sum of scalars fuses with its neighbours, where a product of matrices would not.
        added = (slopes[..., i] * part for i, part in enumerate(self.acceleration))
        return sum(added, self.affine.resting[name][self.row])

    def __contains__(self, name: object) -> bool:
        return name in self.affine.resting

    def __iter__(self) -> Iterator[str]:
        return iter(self.affine.resting)

    def __len__(self) -> int:
        return len(self.affine.resting)


def depends_on_argument(function: Callable[[Array], Any], size: int) -> bool:
    """Whether anything that a function of a vector returns is computed from that vector."""
    program = jax.make_jaxpr(function)(np.zeros(size)).jaxpr
    return partial_eval.dce_jaxpr(program, [True] * len(program.outvars))[1][0]


def is_affine(function: Callable[[Array], Array], size: int) -> bool:
    """Whether the derivative of a function of a vector is the same everywhere."""
    return not depends_on_argument(lambda x: jax.jvp(function, (x,), (np.ones(size),))[1], size)


def consistent(caused: Callable[[Array], Array], size: int, affine: bool) -> Float[Array, " n"]:
    """The acceleration that is `caused` by its own loads, or NaN if there is none."""
    return (newton_step if affine else fixed_point)(with_jacobian(caused), jnp.zeros(size))
