"""A rate that is differenced across events and carried forward to the present, as the pressure needs it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


class Trend(NamedTuple):
    """What is known of a rate just after an event.

    Attributes:
        mean: its mean over the step before.
        slope: the smoothed rate of change of that mean.
        depth: how many events have been seen, up to 2.
    """

    mean: Array
    slope: Array
    depth: Array

    def after(self, mean: Array, dt: float, gain: float) -> "Trend":
        """One event later. A `gain` of 1 is the raw difference, which doubles separated flow's noise."""
        mean = jnp.where(self.depth > 0, mean, 0)
        slope = jnp.where(self.depth > 1, (mean - self.mean) / dt, 0)
        return Trend(mean, self.slope + gain * (slope - self.slope), jnp.minimum(self.depth + 1, 2))

    def rate(self, elapsed: ArrayLike, dt: float) -> Array:
        """The rate, once this time has passed since the event."""
        return self.mean + self.slope * (dt / 2 + elapsed)
