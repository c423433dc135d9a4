"""How far a controller's own states may move in one step of the search for an equilibrium.

Where a controller is against a limit, the Jacobian does not show where that limit ends, so Newton's method is
blind. Each of the controller's states therefore takes an implicit step in time, just long enough to move it
by its stride (pseudo-transient continuation). Near the equilibrium that is Newton's step again.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

_FIRST = 0.02
# A state that is beyond this, and still moves outwards, is winding up against a limit and will never settle.
_WOUND_UP = 1e3

Vector = Float[Array, " n"]


class Strides(NamedTuple):
    """Each has an entry for every state of the mechanism.

    Attributes:
        own: which states are the controller's.
        size: the stride, with the sign of the last change.
        streak: the steps since the state last turned back.
        anchor: its value when anything else last moved.
    """

    own: Bool[Array, " n"]
    size: Vector
    streak: Array
    anchor: Vector

    @classmethod
    def first(cls, own: np.ndarray, x: Vector) -> "Strides":
        return cls(jnp.asarray(own), jnp.full(len(x), _FIRST), jnp.zeros(len(x), int), x)

    def inertia(self, rate: Vector) -> Float[Array, "n n"]:
        """What the steps in time add to Newton's matrix."""
        return jnp.diag(self.own * jnp.abs(rate / self.size))

    def limited(self, change: Vector) -> Vector:
        """The other states may change a rate within the step, and so carry its state beyond the stride."""
        return jnp.where(self.own, jnp.clip(change, -jnp.abs(self.size), jnp.abs(self.size)), change)

    def turns_back(self, change: Vector) -> Bool[Array, " n"]:
        return self.own & (change * self.size < 0)

    def may_settle(self, x: Vector, change: Vector) -> Bool[Array, " n"]:
        return self.own & ~(x * jnp.sign(change) > _WOUND_UP)

    def after(self, x: Vector, change: Vector, whole: Array, others_move: Array) -> "Strides":
        """A stride halves when its state turns back, and doubles from the third `whole` step in a row."""
        back = self.turns_back(change)
        streak = jnp.where(back, 0, self.streak + whole)
        size = self.size * jnp.where(back, -0.5, jnp.where((streak > 2) & whole, 2, 1))
        return Strides(self.own, size, streak, jnp.where(others_move, x + change, self.anchor))

    def unwound(self, x: Vector, idle: Bool[Array, " n"]) -> Vector:
        """With each wound-up state back where it became `idle`, from which a later search can free it."""
        return jnp.where(self.own & idle & (jnp.abs(x) > _WOUND_UP), self.anchor, x)
