"""Restoring laws: functions from a deflection to the force, over the linear stiffness."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..common import InputError, known
from ..common.fields import Number, as_float, number


def _coefficients(given: Any) -> tuple[Array, ...] | None:
    """A leaf for each coefficient, so that a sweep or a fit can name it."""
    if given is None:
        return None
    if not (isinstance(given, list | tuple) or np.ndim(given) == 1) or len(given) < 2:
        raise InputError(
            "a polynomial is a list of the coefficients of 1, y, y^2 and so on, with two or more"
        )
    return tuple(as_float(each, "each coefficient of a polynomial") for each in given)


class Spring(eqx.Module):
    """`y + quadratic y^2 + cubic y^3` of the deflection `y` beyond a gap, in which the stiffness is `inner`.

    The defaults are a linear spring. `gap` alone gives freeplay; with `inner`, a bilinear spring.

    Attributes:
        cubic: positive hardens and negative softens.
        gap: half the width of the inner range.
        inner: the stiffness in that range, over the stiffness outside it.
        quadratic: positive hardens for positive deflections and softens for negative ones.
        polynomial: the coefficients of 1, y, y^2 and so on, of a polynomial that takes the place of the first
            term `y`. So (0, 1, 0, -20, 0, 400) softens and then hardens, and a constant term is a preload.
    """

    cubic: Number = number(default=0.0)
    gap: Number = number(default=0.0)
    inner: Number = number(default=0.0)
    quadratic: Number = number(default=0.0)
    polynomial: Any = eqx.field(default=None, converter=_coefficients)

    @property
    def may_be_preloaded(self) -> bool:
        """Whether it may exert a force when it is not deflected."""
        constant = 0.0 if self.polynomial is None else self.polynomial[0]
        return not known(constant) or bool(np.any(np.asarray(constant)))

    def __call__(self, deflection: ArrayLike) -> Array:
        # `where` keeps the full stiffness at the origin of a spring that has no gap; `clip` would halve it.
        inside = jnp.where(jnp.abs(deflection) < self.gap, deflection, jnp.sign(deflection) * self.gap)
        beyond = deflection - inside
        first = beyond
        if self.polynomial is not None:
            first = jnp.polyval(jnp.hstack(self.polynomial[::-1]), beyond)
        return self.inner * inside + first + self.quadratic * beyond**2 + self.cubic * beyond**3


Restoring = Callable[[ArrayLike], Array]
