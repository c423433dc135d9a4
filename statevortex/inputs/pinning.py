"""Parameters in the form that a compiled program takes them, so that it serves as many runs as it can.

A user's function becomes what it computes now, with its numbers as arrays. A table is padded to one of a
few lengths.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.extend import core
from jaxtyping import Array, ArrayLike

from ..system.digest import digest, foreign_parts, is_foreign
from ..system.fields import replace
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
    numbers: list[Array]

    def __call__(self, t: ArrayLike) -> Array:
        def at(point: Array) -> Array:
            shaped = point.reshape(self.recipe.point)
            return jax.core.eval_jaxpr(self.recipe.program, self.numbers, shaped)[0].reshape(())

        return jnp.vectorize(at)(jnp.asarray(t, float))


def _without_literals(program: Any, constants: list) -> tuple[Any, list]:
    """The program with each float that was written into it made one of its constants."""
    variables, values = list(program.constvars), list(constants)

    def lifted(operand: Any) -> Any:
        dtype = getattr(operand.aval, "dtype", bool)
        if not (isinstance(operand, core.Literal) and jnp.issubdtype(dtype, jnp.floating)):
            return operand
        variables.append(core.Var(operand.aval))
        values.append(np.asarray(operand.val, dtype))
        return variables[-1]

    equations = [equation.replace(invars=list(map(lifted, equation.invars))) for equation in program.eqns]
    results = list(map(lifted, program.outvars))
    return program.replace(constvars=variables, eqns=equations, outvars=results), values


def pin_function(function: Callable) -> Pinned:
    """What a function of one number computes at this moment."""

    def trace(point: tuple[int, ...]) -> Any:
        return jax.make_jaxpr(lambda t: jnp.asarray(function(t), float))(np.zeros(point))

    point: tuple[int, ...] = ()
    try:
        traced = trace(point)
    except (IndexError, ValueError):  # The shape of a gust may insist on an array.
        traced = trace(point := (1,))
    program, numbers = _without_literals(traced.jaxpr, traced.consts)
    numbers = [number if eqx.is_array(number) else np.asarray(number) for number in numbers]
    return Pinned(_Recipe(digest(program), program, point), numbers)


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
