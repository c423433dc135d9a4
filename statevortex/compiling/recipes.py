"""A user's function of one number as a traced program, with the numbers that it holds set apart."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jaxtyping import Array

from ..common import InputError
from .digest import digest, rebind


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A traced function of its numbers and then of one point. Two are equal if they do the same steps."""

    steps: str
    program: Any = dataclasses.field(compare=False, repr=False)
    point: tuple[int, ...] = ()


def _evaluated(program: Any, constants: Sequence, *arguments: Any) -> list:
    """A program's results, with each float that was written into it, or into a branch of it, as an array.

    Tracing this makes those floats constants of the whole, which a compiled program takes as arguments.
    """
    values = dict(zip([*program.constvars, *program.invars], [*constants, *arguments], strict=True))

    def read(operand: Any) -> Any:
        if not isinstance(operand, core.Literal):
            return values[operand]
        dtype = getattr(operand.aval, "dtype", bool)
        if not jnp.issubdtype(dtype, jnp.floating):
            return operand.val
        return jax.lax.squeeze(np.asarray(operand.val, dtype)[None], [0])

    def as_function(closed: Any) -> Callable:
        return functools.partial(_evaluated, closed.jaxpr, closed.consts)

    for equation in program.eqns:
        operands = list(map(read, equation.invars))
        if equation.primitive is core.primitives.jit_p:
            results = as_function(equation.params["jaxpr"])(*operands)
        elif equation.primitive is core.primitives.cond_p and "branches_platforms" not in equation.params:
            results = jax.lax.switch(
                operands[0], list(map(as_function, equation.params["branches"])), *operands[1:]
            )
        else:
            results = rebind(equation, operands)
        values.update(zip(equation.outvars, results, strict=True))
    return list(map(read, program.outvars))


@contextlib.contextmanager
def tracing(function: Callable) -> Iterator[None]:
    """Inside this block, a user's function that JAX cannot trace is refused in one line."""
    try:
        yield
    except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError):
        function = getattr(function, "function", function)
        name = getattr(function, "__name__", type(function).__name__)
        raise InputError(
            f"JAX cannot trace the function {name}, which uses NumPy, SciPy, math or an `if` on its "
            "argument: write it with jax.numpy, or sample it and use sv.table(points, values)"
        ) from None


def recipe_of(function: Callable) -> tuple[Recipe, list[Array | np.ndarray]]:
    """What a function computes at this moment, and the numbers with which it does so."""

    def trace(point: tuple[int, ...]) -> Any:
        with tracing(function):
            return jax.make_jaxpr(lambda t: jnp.asarray(function(t), float))(np.zeros(point))

    point: tuple[int, ...] = ()
    try:
        written = trace(point)
    except InputError:
        raise
    except (IndexError, ValueError):  # The shape of a gust may insist on an array.
        written = trace(point := (1,))
    if (size := written.out_avals[0].size) != 1:
        raise InputError(f"a function of time or position must give one number at each point, not {size}")
    traced = jax.make_jaxpr(lambda t: _evaluated(written.jaxpr, written.consts, t))(np.zeros(point))
    numbers = [number if eqx.is_array(number) else np.asarray(number) for number in traced.consts]
    return Recipe(digest(traced.jaxpr), traced.jaxpr, point), numbers
