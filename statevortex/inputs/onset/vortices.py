"""Free vortices that are in the stream before the run starts (Lee, section 3.3.1)."""

import math

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import ArrayLike

from ...common import InputError, require_positive
from ...common.fields import Number, number


class Vortices(eqx.Module):
    """External vortices, which move with the flow like shed ones. Each argument is a number or a list.

    Args:
        x, z: where they are at t = 0. The leading edge rests at the origin.
        circulation: clockwise, in units of U c.
        core: their radius. None takes the model's.
    """

    x: Number = number(single=False)
    z: Number = number(single=False)
    circulation: Number = number(single=False)
    core: Number | None = number(single=False, default=None)

    def __check_init__(self) -> None:
        require_positive(core=self.core)
        if len({value.size for value in (self.x, self.z, self.circulation)} - {1}) > 1:
            raise InputError("x, z and circulation must have one entry each, or the same number")

    @property
    def count(self) -> int:
        """How many vortices there are."""
        return max(self.x.size, self.z.size, self.circulation.size)

    @classmethod
    def street(
        cls,
        circulation: ArrayLike,
        count: int = 10,
        spacing: ArrayLike = 1.0,
        width: ArrayLike = 0.281,
        x: ArrayLike = -2.0,
        z: ArrayLike = 0.0,
        core: ArrayLike | None = 0.1,
    ) -> "Vortices":
        """Two staggered rows of vortices that reach upstream.

        Args:
            circulation: that of each in the upper row. A positive one makes the wake of a bluff body.
            count: how many there are in all.
            spacing: the distance between two of one row.
            width: the distance between the rows.
            x, z: the front of the street.
            core: the radius of each.
        """
        require_positive(count=count, spacing=spacing)
        index = jnp.arange(count)
        row = 1.0 - 2 * (index % 2)
        return cls(x - index * spacing / 2, z + row * width / 2, row * circulation, core)

    @classmethod
    def shear_layers(
        cls,
        ratio: ArrayLike,
        width: ArrayLike = 2.0,
        height: float = 12.0,
        spacing: float = 0.05,
        x: ArrayLike = -1.0,
        core: ArrayLike | None = None,
    ) -> "Vortices":
        """A top-hat gust as two vertical vortex sheets, which the body can deform.

        Args:
            ratio: the upward speed midway between the sheets. Their strength makes up for their finite
                height.
            width, height: the distance between them, and their extent.
            spacing: that of the vortices in a sheet.
            x: where the first sheet stands at t = 0.
            core: the radius of a vortex. None is twice the spacing, so that they overlap.
        """
        require_positive(width=width, height=height, spacing=spacing)
        count = math.ceil(height / spacing)
        z = (jnp.arange(count) + 0.5 - count / 2) * spacing
        strength = ratio * spacing / (2 / jnp.pi * jnp.arctan(count * spacing / width))
        sheet = jnp.repeat(jnp.array([0.0, 1.0]), count)
        core = 2 * spacing if core is None else core
        return cls(x - sheet * width, jnp.tile(z, 2), (1 - 2 * sheet) * strength, core)
