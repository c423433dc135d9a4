"""Reverse mode on plain numbers, with the two passes compiled as programs of our own.

Outside `jit`, `jax.grad` compiles the forward pass of a jitted function, and then the backward pass, with
XLA's default options. Those take twice as long as ours, and JAX refuses other options there. So the function
is linearised inside one of our programs, and its linear part becomes a primitive whose transpose is another.
"""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.extend import core
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array, PyTree

from ..common import is_traced, known
from .programs import HASTY, Bound, bind

# The linear part holds a trace, which has no meaning in another process. So these programs are not stored.
_IN_MEMORY = "reverse mode"


def is_plain_reverse_mode(tree: PyTree) -> bool:
    """Whether `grad`, `vjp` or `linearize` is the only transformation at work, with no mesh of devices."""
    tracers = [leaf for leaf in jax.tree.leaves(tree) if not known(leaf)]
    linearised = all(type(leaf).__name__ == "LinearizeTracer" and known(leaf.primal) for leaf in tracers)
    arrays = (leaf for leaf in jax.tree.leaves(tree) if isinstance(leaf, jax.Array))
    sharded = any(not jax.typeof(array).sharding.mesh.empty for array in arrays)
    return bool(tracers) and linearised and not (sharded or is_traced(()))


def _zeros(like: Any) -> np.ndarray:
    return np.zeros(like.shape, like.dtype)


def _pulled_back(function: Callable, like: list, cotangents: list) -> list[Array]:
    """A cotangent of None is zero, and its part of the backward pass is left out."""

    def wanted(changes: list) -> list:
        return [None if given is None else y for y, given in zip(function(changes), cotangents, strict=True)]

    return jax.linear_transpose(wanted, like)(cotangents)[0]


@dataclasses.dataclass(frozen=True, eq=False)
class _Linear:
    """A linear function from a list of arrays to a list of arrays.

    Attributes:
        arguments, results: the types of those arrays.
        usual: for each result, whether a loss usually depends on it. One backward pass serves all such
            losses.
    """

    function: Callable
    arguments: list
    results: list
    usual: list[bool]

    def __call__(self, *changes: Array) -> list[Array]:
        return self.function(list(changes))

    def backward(self, cotangents: list) -> Bound:
        filled = [
            _zeros(like) if given is None and usual else given
            for given, like, usual in zip(cotangents, self.results, self.usual, strict=True)
        ]
        like = list(map(_zeros, self.arguments))
        return bind(_pulled_back, self.function, like, filled, user_code=_IN_MEMORY, level=HASTY)


def _transpose(cotangents: list, *_: Any, linear: _Linear) -> list[Array]:
    given = [None if isinstance(each, ad.Zero) else each for each in cotangents]
    if is_traced(given):
        return _pulled_back(linear.function, list(map(_zeros, linear.arguments)), given)
    return linear.backward(given)()


def _batched(changes: list, axes: list, linear: _Linear) -> tuple[list, list]:
    return jax.vmap(linear, tuple(axes))(*changes), [0] * len(linear.results)


def _jvp(changes: list, more: list, linear: _Linear) -> tuple[list, list]:
    return linear(*changes), linear(*map(ad.instantiate_zeros, more))


_linear = core.Primitive("statevortex_linear_part")
_linear.multiple_results = True
_linear.def_impl(lambda *changes, linear: linear(*changes))
_linear.def_abstract_eval(lambda *changes, linear: linear.results)
mlir.register_lowering(_linear, mlir.lower_fun(_linear.impl))
batching.primitive_batchers[_linear] = _batched
ad.primitive_jvps[_linear] = _jvp
ad.primitive_transposes[_linear] = _transpose


def _linearised(function: Callable, moving: PyTree, fixed: PyTree) -> tuple[list, Callable, PyTree]:
    """The real arrays among the results, their linear part, and the rest with the places of those arrays."""
    leaves, structure = jax.tree.flatten(moving)

    def of_leaves(leaves: list) -> tuple[list, PyTree]:
        results = function(*eqx.combine(jax.tree.unflatten(structure, leaves), fixed))
        real, rest = eqx.partition(results, eqx.is_inexact_array)
        return jax.tree.leaves(real), (rest, eqx.internal.Static(jax.tree.map(lambda _: 0, real)))

    return jax.linearize(of_leaves, leaves, has_aux=True)


def _placed(places: eqx.internal.Static, leaves: Iterable) -> PyTree:
    return jax.tree.unflatten(jax.tree.structure(places.value), leaves)


def in_reverse_mode(function: Callable, usual: Callable[[PyTree], PyTree], *arguments: Any) -> Any:
    """`function` of arguments for which `is_plain_reverse_mode` holds, and which hold no code of a user's.

    `usual` picks from the results those that a loss usually depends on. The backward pass for them is
    compiled beside the forward one.
    """
    moving, fixed = eqx.partition(arguments, lambda leaf: not known(leaf))
    leaves = jax.tree.leaves(moving)
    forward = bind(
        _linearised, function, jax.lax.stop_gradient(moving), fixed, user_code=_IN_MEMORY, level=HASTY
    )

    def linear_part(real: list, linear: Callable, others: tuple) -> _Linear:
        numbered = _placed(others[1], range(len(real)))
        picked = set(jax.tree.leaves(usual(numbered)))
        types = [list(map(jax.typeof, arrays)) for arrays in (leaves, real)]
        return _Linear(linear, types[0], types[1], [i in picked for i in range(len(real))])

    if forward.is_compiling:
        blank = linear_part(*forward.blank())
        blank.backward([None] * len(blank.results))
    real, _, (rest, places) = found = forward()

    @jax.custom_jvp
    def results(leaves: list) -> list:
        return real

    @results.defjvp
    def with_changes(primals: tuple, changes: tuple) -> tuple[list, list]:
        return real, _linear.bind(*changes[0], linear=linear_part(*found))

    return eqx.combine(_placed(places, results(leaves)), rest)
