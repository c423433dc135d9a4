"""Parameters in the form that a compiled program takes them, so that it serves as many runs as it can.

A user's function becomes what it computes now, with its numbers as arrays. A table is padded to one of a
few lengths.
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, PyTree

from ...common.fields import replace
from ...compiling.digest import foreign_parts, is_foreign
from ...compiling.recipes import Recipe, recipe_of
from .signals import Signal, Table, as_signal, as_signals
from .single_numbers import with_single_numbers


class Pinned(Signal):
    """A function of one number, applied to each entry of an array."""

    recipe: Recipe = eqx.field(static=True)
    numbers: list[Array | np.ndarray]

    def __call__(self, t: ArrayLike) -> Array:
        def at(point: Array) -> Array:
            shaped = point.reshape(self.recipe.point)
            return jax.core.eval_jaxpr(self.recipe.program, self.numbers, shaped)[0].reshape(())

        return jnp.vectorize(at)(jnp.asarray(t, float))


def _signal_names(node: Any) -> list[str]:
    fields = getattr(node, "__dataclass_fields__", {})
    return [
        name for name, field in fields.items() if field.metadata.get("converter") in (as_signal, as_signals)
    ]


def pin(p: PyTree) -> PyTree:
    """`p` with each of its signals pinned or padded. Those inside a user's own class are left alone."""

    def signal(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: signal(each) for name, each in value.items()}
        if foreign_parts(value):
            return Pinned(*recipe_of(value))
        return value.padded() if isinstance(value, Table) else value

    def holder(node: Any) -> Any:
        if is_foreign(node):
            return node
        old = {name: getattr(node, name) for name in _signal_names(node)}
        changed = {name: new for name, value in old.items() if (new := signal(value)) is not value}
        return replace(node, **changed) if changed else node

    def as_array(leaf: Any) -> Any:
        return np.float64(leaf) if type(leaf) is float else leaf

    p = with_single_numbers(p)
    held = jax.tree.map(holder, p, is_leaf=lambda node: is_foreign(node) or bool(_signal_names(node)))
    return jax.tree.map(as_array, held)


def pinned_functions(p: PyTree) -> list[Pinned]:
    """The user's functions in parameters that `pin` has made."""
    nodes = jax.tree.leaves(p, is_leaf=lambda node: isinstance(node, Pinned))
    return [node for node in nodes if isinstance(node, Pinned)]
