"""A loop of traced length that has derivatives in both modes, at a cost that follows the turns it takes.

JAX's `while_loop` has no reverse mode, and a `scan` would pay for every turn that it skipped.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, PyTree

from .calls import Sum
from .pairs import KEPT


@dataclasses.dataclass(frozen=True)
class Loop:
    """`carried = turn(carried, constants, fixed)` while `unfinished(carried)`, for at most `most` turns.

    Every leaf is a float. `fixed` carries no derivative, and neither function may close over an array.
    """

    turn: Callable[[PyTree, PyTree, PyTree], PyTree]
    unfinished: Callable[[PyTree], Array]
    most: int

    def __call__(self, carried: PyTree, constants: PyTree, fixed: PyTree) -> PyTree:
        return _looped(self, carried, constants, jax.lax.stop_gradient(fixed))

    def run(self, carried: PyTree, constants: PyTree, fixed: PyTree) -> PyTree:
        return jax.lax.while_loop(self.unfinished, lambda now: self.turn(now, constants, fixed), carried)


@dataclasses.dataclass(frozen=True)
class _Change(Sum):
    """The change in a loop's result. Its elements are the arguments, and it is linear in their changes."""

    kernel = None
    loop: Loop
    unravel: Callable = dataclasses.field(repr=False)
    carried: int

    def shape(self, columns: int) -> tuple[int, ...]:
        return (self.carried,)

    def over_batch(self, function: Callable) -> Callable:
        """One member at a time, since under `vmap` each turn would copy all that the loop has kept."""
        return lambda *operands: jax.lax.map(lambda member: function(*member), operands)

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        (*arguments, fixed), (*changes, _) = self.unravel(elements), self.unravel(*linear)
        run = functools.partial(self.loop.run, fixed=fixed)
        return ravel_pytree(jax.jvp(run, tuple(arguments), tuple(changes))[1])[0]

    def transposed(self) -> Sum:
        return _Pullback(self.loop, self.unravel, self.carried)


class _Pullback(_Change):
    """It runs the loop again, keeping what each turn starts from, and then goes back through the turns."""

    def shape(self, columns: int) -> tuple[int, ...]:
        return (columns,)

    def in_jax(self, count: Array, elements: Array, *linear: Array) -> Array:
        start, constants, fixed = self.unravel(elements)

        def turn(carried: PyTree, constants: PyTree) -> PyTree:
            return self.loop.turn(carried, constants, fixed)

        def record(now: tuple[Array, PyTree, PyTree]) -> tuple[Array, PyTree, PyTree]:
            turns, carried, tape = now
            tape = jax.tree.map(
                lambda kept, leaf: jax.lax.dynamic_update_index_in_dim(kept, leaf, turns, 0), tape, carried
            )
            return turns + 1, turn(carried, constants), tape

        blank = jax.tree.map(lambda leaf: jax.lax.empty((self.loop.most, *leaf.shape), leaf.dtype), start)
        turns, _, tape = jax.lax.while_loop(
            lambda now: self.loop.unfinished(now[1]), record, (jnp.zeros((), int), start, blank)
        )

        def go_back(done: Array, cotangents: tuple[PyTree, PyTree]) -> tuple[PyTree, PyTree]:
            carried = jax.tree.map(lambda kept: kept[turns - 1 - done], tape)
            of_carried, of_constants = jax.vjp(turn, carried, constants)[1](cotangents[0])
            return of_carried, jax.tree.map(jnp.add, cotangents[1], of_constants)

        at_end = ravel_pytree(start)[1](*linear), jax.tree.map(jnp.zeros_like, constants)
        flat = ravel_pytree(jax.lax.fori_loop(0, turns, go_back, at_end))[0]
        return jnp.pad(flat, (0, len(elements) - len(flat)))

    def transposed(self) -> Sum:
        return _Change(self.loop, self.unravel, self.carried)


_looped: Any = jax.custom_jvp(Loop.run, nondiff_argnums=(0,))


@_looped.defjvp
def _looped_jvp(loop: Loop, primals: tuple, tangents: tuple) -> tuple[PyTree, PyTree]:
    (elements, unravel), (carried, unravel_carried) = ravel_pytree(primals), ravel_pytree(primals[0])
    change = _Change(loop, unravel, len(carried))(0.0, elements, ravel_pytree(tangents)[0])
    return checkpoint_name(_looped(loop, *primals), KEPT), unravel_carried(change)
