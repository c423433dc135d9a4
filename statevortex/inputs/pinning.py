"""Parameters in the form that a compiled program takes them, so that it serves as many runs as it can.

A user's function becomes what it computes now, with its numbers as arrays. A table is padded to one of a
few lengths.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jaxtyping import Array, ArrayLike

from ..common.fields import replace
from ..compiling.digest import digest, foreign_parts, is_foreign, rebind
from .signals import Signal, Table, as_signal, as_signals


@dataclasses.dataclass(frozen=True)
class _Recipe:
    """A traced function of its numbers and then of one point. Two are equal if they do the same steps."""

    steps: str
    program: Any = dataclasses.field(compare=False, repr=False)
    point: tuple[int, ...] = ()


class Pinned(Signal):
    """A function of one number, applied to each entry of an array."""

    recipe: _Recipe = eqx.field(static=True)
    numbers: list[Array | np.ndarray]

    def __call__(self, t: ArrayLike) -> Array:
        def at(point: Array) -> Array:
            shaped = point.reshape(self.recipe.point)
            return jax.core.eval_jaxpr(self.recipe.program, self.numbers, shaped)[0].reshape(())

        return jnp.vectorize(at)(jnp.asarray(t, float))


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


def pin_function(function: Callable) -> Pinned:
    """What a function of one number computes at this moment."""

    def trace(point: tuple[int, ...]) -> Any:
        return jax.make_jaxpr(lambda t: jnp.asarray(function(t), float))(np.zeros(point))

    point: tuple[int, ...] = ()
    try:
        written = trace(point)
    except (IndexError, ValueError):  # The shape of a gust may insist on an array.
        written = trace(point := (1,))
    traced = jax.make_jaxpr(lambda t: _evaluated(written.jaxpr, written.consts, t))(np.zeros(point))
    numbers = [number if eqx.is_array(number) else np.asarray(number) for number in traced.consts]
    return Pinned(_Recipe(digest(traced.jaxpr), traced.jaxpr, point), numbers)


def _signal_names(node: Any) -> list[str]:
    fields = getattr(node, "__dataclass_fields__", {})
    return [
        name for name, field in fields.items() if field.metadata.get("converter") in (as_signal, as_signals)
    ]


def pin(p: Any) -> Any:
    """`p` with each of its signals pinned or padded. Those inside a user's own class are left alone."""

    def signal(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: signal(each) for name, each in value.items()}
        if foreign_parts(value):
            return pin_function(value)
        return value.padded() if isinstance(value, Table) else value

    def holder(node: Any) -> Any:
        if is_foreign(node):
            return node
        old = {name: getattr(node, name) for name in _signal_names(node)}
        changed = {name: new for name, value in old.items() if (new := signal(value)) is not value}
        return replace(node, **changed) if changed else node

    def as_array(leaf: Any) -> Any:
        return np.float64(leaf) if type(leaf) is float else leaf

    held = jax.tree.map(holder, p, is_leaf=lambda node: is_foreign(node) or bool(_signal_names(node)))
    return jax.tree.map(as_array, held)


def pinned_functions(p: Any) -> list[Pinned]:
    """The user's functions in parameters that `pin` has made."""
    nodes = jax.tree.leaves(p, is_leaf=lambda node: isinstance(node, Pinned))
    return [node for node in nodes if isinstance(node, Pinned)]
