"""Prandtl's lifting line for a symmetric wing, by Multhopp's collocation."""

import dataclasses
import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float


@dataclasses.dataclass(frozen=True, eq=False)
class LiftingLine:
    """The stations of the right half of a wing of unit span, from the root outwards.

    Attributes:
        eta: where they lie, with 1 at the tip.
        downwash: maps their circulation to the downwash at them.
        elliptic_downwash: the part of that which is due to the first mode.
        weights: integrate over the whole span.
        unfold: for each station of the whole span, from left to right, its twin on the right half.
        series: maps their circulation to the sizes of its modes.
    """

    eta: Float[np.ndarray, " half"]
    downwash: Float[np.ndarray, "half half"]
    elliptic_downwash: Float[np.ndarray, "half half"]
    weights: Float[np.ndarray, " half"]
    unfold: np.ndarray
    series: Float[np.ndarray, "half half"]

    def of_image(self, depth: ArrayLike) -> Float[Array, "2 half half"]:
        """`downwash` and `elliptic_downwash` for a like line that lies `depth` semispans below.

        With z = eta + i depth and r = sqrt(z^2 - 1), mode n induces -n Re[(z + r)^-n / r].
        """
        z, n = self.eta[:, None] + 1j * jnp.asarray(depth), 2 * np.arange(len(self.eta)) + 1
        r = jnp.sqrt(z - 1) * jnp.sqrt(z + 1)
        by_mode = -n * jnp.real(jnp.exp(-n * jnp.log(z + r)) / r) / 2
        return jnp.stack([by_mode @ self.series, by_mode[:, :1] * self.series[0]])


@functools.cache
def lifting_line(stations: int) -> LiftingLine:
    """With eta = cos(psi), the circulation 2 sum(P_n sin(n psi)) induces sum(n P_n sin(n psi)) / sin(psi)."""
    half = (stations + 1) // 2
    psi = np.arange(half, 0, -1) * np.pi / (stations + 1)
    n = 2 * np.arange(half) + 1
    modes = np.sin(np.outer(psi, n))
    to_series = np.linalg.inv(modes)
    downwash = (n * modes / np.sin(psi)[:, None]) @ to_series / 2
    # Fejer's second rule: f sin(psi) is expanded in the same modes, each of which integrates to 2 / n.
    weights = (1 / n) @ to_series * np.sin(psi)
    unfold = np.abs(np.arange(stations) - (stations - 1) / 2).astype(int)
    return LiftingLine(
        np.cos(psi).round(15), downwash, np.tile(to_series[0] / 2, (half, 1)), weights, unfold, to_series
    )
