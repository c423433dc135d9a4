"""Restoring laws: functions from a deflection to the force, over the linear stiffness."""

from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from ..common.fields import Number, number


class Spring(eqx.Module):
    """`y + quadratic y^2 + cubic y^3` of the deflection `y` beyond a gap, in which the stiffness is `inner`.

    The defaults are a linear spring. `gap` alone gives freeplay; with `inner`, a bilinear spring.

    Attributes:
        cubic: positive hardens and negative softens.
        gap: half the width of the inner range.
        inner: the stiffness in that range, over the stiffness outside it.
        quadratic: positive hardens for positive deflections and softens for negative ones.
    """

    cubic: Number = number(default=0.0)
    gap: Number = number(default=0.0)
    inner: Number = number(default=0.0)
    quadratic: Number = number(default=0.0)

    def __call__(self, deflection: ArrayLike) -> Array:
        # `where` keeps the full stiffness at the origin of a spring that has no gap; `clip` would halve it.
        inside = jnp.where(jnp.abs(deflection) < self.gap, deflection, jnp.sign(deflection) * self.gap)
        beyond = deflection - inside
        return self.inner * inside + beyond + self.quadratic * beyond**2 + self.cubic * beyond**3


Restoring = Callable[[ArrayLike], Array]
