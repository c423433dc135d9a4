"""What viscosity does to a vortex model, in a few constants that were fitted to the viscous model.

`benchmarks/fit_closures.py` repeats the fit. Every closure depends on the speed of the air past the body, and
so on no frame of reference, and fades as the Reynolds number on that speed rises.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..common.fields import Number
from .airfoil import Airfoil
from .conformal import TERMS

# The constants are values at the first Reynolds number. Below the second they level off. Beyond the third,
# where the boundary layers turn turbulent, they die away.
_REFERENCE, _CREEPING, _TURBULENT = 1000.0, 500.0, 15_000.0
# Triple-deck theory's power of the Reynolds number (Brown and Stewartson 1970).
_TRIPLE_DECK = 3 / 8
# `bluntness` of NACA 0012, by which the constants measure it.
_USUAL_BLUNTNESS = 0.0451
# From the flat plate to NACA 0018.
BLUNTNESS_RANGE = 0.255, 1.5


class Closures(NamedTuple):
    """The constants, at a Reynolds number of 1,000. The sharp nose is the plate's, and the blunt NACA 0012's.

    Attributes:
        sharp_loss, blunt_loss: the share of the upwash at mid-chord that the boundary layers of each take at
            the trailing edge.
        rate_loss: the share that they take of the upwash's rise along the chord, which is the pitch rate.
        loss_angle: the angle of the flow, in radians, by which the loss has halved.
        wear: the share of its circulation that a vortex on the wall loses in a chord of travel.
        wear_reach: the height, in chords, at which that has halved.
        wear_fading: the power of the Reynolds number by which wear, spreading and lost suction fall.
        spreading: the chords of travel that are added to the lag of the vortices.
        sharp_suction, blunt_suction: the share of the suction of thin-airfoil theory that each nose bears.
        form_drag: the drag along the chord that a blunt section has beyond a plate's friction.
        sharp_lesp, blunt_lesp: the critical LESP of each nose.
        lesp_fading: the power of the Reynolds number by which that falls.
    """

    sharp_loss: Number = 0.316
    blunt_loss: Number = 0.592
    rate_loss: Number = 0.538
    loss_angle: Number = 0.438
    wear: Number = 0.369
    wear_reach: Number = 0.301
    wear_fading: Number = 0.767
    spreading: Number = -0.003
    sharp_suction: Number = 0.0
    blunt_suction: Number = 0.616
    form_drag: Number = 0.072
    sharp_lesp: Number = 0.065
    blunt_lesp: Number = 0.105
    lesp_fading: Number = 0.433


def bluntness(airfoil: Airfoil) -> Array:
    """Half the thickness near a tenth of the chord, over that of NACA 0012, within the range of the fit."""
    across = np.sin((1 - np.arange(TERMS)) * np.arccos(-0.8))
    half_thickness = jax.lax.stop_gradient(jnp.dot(across, airfoil._outline[0]))
    return jnp.clip(half_thickness / _USUAL_BLUNTNESS, *BLUNTNESS_RANGE)


def between_noses(sharp: Number, blunt: Number, bluntness: Number) -> Array:
    share = (bluntness - BLUNTNESS_RANGE[0]) / (1 - BLUNTNESS_RANGE[0])
    return jnp.asarray(sharp + (blunt - sharp) * share)


def relative(reynolds: Number) -> Array:
    """A Reynolds number as the constants' powers take it."""
    return jnp.asarray((reynolds + _CREEPING) / (_REFERENCE + _CREEPING))


class Viscosity(NamedTuple):
    """The closures of one body. `reynolds` is on its chord and the reference speed."""

    constants: Closures
    reynolds: Array
    bluntness: Array

    def _fading(self, speed: Number, power: Number) -> Array:
        local = self.reynolds * speed
        return relative(local) ** -power / (1 + (local / _TURBULENT) ** 4)

    def lost_upwash(self, x: np.ndarray, along: Array, at_middle: Array, at_three_quarters: Array) -> Array:
        """Kutta's condition relaxed: the thicker boundary layer of the suction side bends the camber line up.

        It is given at fractions `x` of the chord, from the wind `along` it and two means of the upwash.
        """
        k, forward = self.constants, jnp.maximum(along, 0)
        rise = 4 * (at_three_quarters - at_middle)
        attached = forward**2 / (forward**2 + (at_three_quarters / k.loss_angle) ** 2 + 1e-12)
        at_edge = between_noses(k.sharp_loss, k.blunt_loss, self.bluntness) * at_middle + k.rate_loss * rise
        return self._fading(forward, _TRIPLE_DECK) * attached * at_edge * x**4

    def wear_rate(self, height: Array, speed: Array) -> Array:
        """The share of its circulation that a vortex at this height, in chords, loses in unit time."""
        k = self.constants
        return k.wear * speed * self._fading(speed, k.wear_fading) / (1 + (height / k.wear_reach) ** 4)

    def added_lag(self, speed: Array) -> Array:
        return self.constants.spreading * self._fading(speed, self.constants.wear_fading)

    def suction_borne(self, speed: Array) -> Array:
        k = self.constants
        lost = 1 - between_noses(k.sharp_suction, k.blunt_suction, self.bluntness)
        return 1 - jnp.clip(lost * self._fading(speed, k.wear_fading), 0, 1)

    def form_drag(self, along: Array) -> Array:
        """A force coefficient in the sense of the wind `along` the chord. It falls faster than friction."""
        speed = jnp.sqrt(along**2 + 1e-12)
        return self.constants.form_drag * self.bluntness**2 * self._fading(speed, 0.5) * along * speed
