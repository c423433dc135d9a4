"""The settings of `Particles` with every default filled in."""

import dataclasses
import math
from typing import Any

import numpy as np

# The rows of rings that each edge sheds before the oldest turns into particles.
LEADING_ROWS, TRAILING_ROWS = 2, 4
# The greatest `Scheme.diffusion` that is stable.
MAX_DIFFUSION = 0.5
# The wing feels every image in the ground, but the particles only those that are less deep than this.
DEEPEST_IMAGE = 3.0


@dataclasses.dataclass(frozen=True)
class Scheme:
    """See `Particles`. `dtype` is that of the large sums, and `lone` says that the starboard half flies
    alone."""

    dt: float
    core: float
    chordwise: int
    spanwise: int
    mirror: bool
    reynolds: float | None
    relaxation: float
    interval: int
    prune: float
    dtype: Any
    merge_distance: float
    lone: bool

    @property
    def strips(self) -> int:
        """How many columns of rings are solved for."""
        return math.ceil(self.spanwise / 2) if self.mirror or self.lone else self.spanwise

    @property
    def all_edges(self) -> np.ndarray:
        """The sides of the strips, as fractions of the semi-span.

        The lattice stops a quarter of a strip short of each tip (Hough 1973), which removes the error of
        first order in the strips' width.
        """
        if self.lone:
            return (np.arange(self.strips + 1) + 0.25) / (self.strips + 0.5)
        return np.linspace(-1, 1, self.spanwise + 1) * self.spanwise / (self.spanwise + 0.5)

    @property
    def edges(self) -> np.ndarray:
        """The sides of the strips that are solved for."""
        return self.all_edges[-self.strips - 1 :]

    def diffusion(self, viscosity: Any) -> Any:
        """nu t / spacing^2 over the time between two redistributions."""
        return viscosity * self.interval * self.dt / self.core**2

    def unfold(self, values: Any) -> Any:
        """Values by strip along the last axis, over the whole span."""
        if not self.mirror:
            return values
        return values[..., np.abs(2 * np.arange(self.spanwise) + 1 - self.spanwise) // 2]
