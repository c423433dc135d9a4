"""What viscosity does to a vortex model, in a few constants that were fitted to the viscous model.

`benchmarks/fit_closures.py` repeats the fit. Every closure is written on the wind that the chord meets,
whatever causes it: the motion, a gust, other vortices and bodies, the ground or the downwash of a span. So it
depends on no frame of reference, and it fades as the Reynolds number on that wind rises. The body's own
vortices are its response to the wind, and are no part of it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...common.fields import Number
from ..geometry.airfoil import Airfoil, nose_thickness

# The constants are values at the first Reynolds number. Below the second they level off.
_REFERENCE, _CREEPING = 1000.0, 500.0
# The Reynolds numbers at which half of a closure is gone, because a real separated shear layer, and then an
# attached boundary layer, is no longer plane and laminar.
_SHEAR_LAYER, _ATTACHED = 3500.0, 15_000.0
# Between the two, this share of the greatest loss is left, which serves the small angles of attached flow.
_LEAST_SHARE = 0.05
# Triple-deck theory's powers of the Reynolds number, for the lift and for the drag of a trailing edge
# (Brown and Stewartson 1970; Messiter 1970).
_OF_LIFT, _OF_DRAG = 3 / 8, 7 / 8
# The drag of that theory beyond Blasius's, for both sides of a plate, over the Reynolds number's power.
_EDGE_DRAG = 2 * 2.661
# The sine of the angle of attack at which half of the drag of separated flow has set in.
_SEPARATING = 0.2
# Half the thickness of NACA 0012 at a tenth of its chord, by which `bluntness` is measured.
_USUAL_BLUNTNESS = 0.0468
# From the flat plate to NACA 0018.
BLUNTNESS_RANGE = 0.25, 1.5
# The travel of a body whose boundary layers are fully grown.
SETTLED = 1e3


class Closures(NamedTuple):
    """The constants, at a Reynolds number of 1,000. The sharp nose is the plate's, and the blunt NACA 0012's.

    Attributes:
        sharp_loss, blunt_loss: the share of a small upwash that the boundary layers of each take at the
            trailing edge.
        rate_loss: the share that they take of the rise of the upwash from nose to tail, which for a rigid
            plate is the pitch rate times the chord.
        greatest_loss, greatest_rate_loss: the angles, in radians, at which those two losses level off.
        growth: the chords of travel in which they set in after a start, as the boundary layers grow.
        wear: the share of its circulation that a vortex on the wall loses in a chord of travel.
        drift, lift_off: the share of the wind at which it is pushed along the wall, and away from it.
        reach: the height, in chords, at which those three have halved.
        lag_share: the share of the model's `lag` whose work they do.
        stand_off: how much further from a blunt nose a vortex forms, in chords.
        feeding: the LESP that it takes to feed a vortex with unit circulation in unit time.
        quickening: how much more readily it is fed at a large angle of attack.
        sharp_suction: the share of the suction of thin-airfoil theory that a sharp nose bears.
        sharp_drag, blunt_drag: the form drag of each in attached flow.
        separated_drag: the further drag along the chord at a large angle of attack.
        lesp: the critical LESP of the blunt nose.
    """

    sharp_loss: Number = 0.429
    blunt_loss: Number = 0.584
    rate_loss: Number = 0.34
    greatest_loss: Number = 0.526
    greatest_rate_loss: Number = 0.195
    growth: Number = 1.416
    wear: Number = 0.357
    drift: Number = 0.038
    lift_off: Number = 0.027
    reach: Number = 0.182
    lag_share: Number = 0.522
    stand_off: Number = 0.006
    feeding: Number = 0.075
    quickening: Number = 0.848
    sharp_suction: Number = 0.81
    sharp_drag: Number = 0.01
    blunt_drag: Number = 0.027
    separated_drag: Number = 0.051
    lesp: Number = 0.05


def bluntness(airfoil: Airfoil) -> Array:
    """The thickness at a tenth of the chord, over that of NACA 0012, within the range of the fit."""
    return jnp.clip(nose_thickness(airfoil) / _USUAL_BLUNTNESS, *BLUNTNESS_RANGE)


def is_too_blunt(airfoil: Airfoil) -> Array:
    """Whether a nose is beyond that range by more than the error of its outline."""
    return nose_thickness(airfoil) / _USUAL_BLUNTNESS > 1.01 * BLUNTNESS_RANGE[1]


def between_noses(sharp: Number, blunt: Number, bluntness: Number) -> Array:
    share = (bluntness - BLUNTNESS_RANGE[0]) / (1 - BLUNTNESS_RANGE[0])
    return jnp.asarray(sharp + (blunt - sharp) * share)


def thickening(reynolds: Number, power: float = 0.5) -> Array:
    """How much thicker a boundary layer is than at the Reynolds number of the constants."""
    return jnp.asarray((reynolds + _CREEPING) / (_REFERENCE + _CREEPING)) ** -power


def laminar_share(reynolds: Number, transition: float = _SHEAR_LAYER) -> Array:
    return 1 / (1 + jnp.asarray(reynolds / transition) ** 6)


def has_faded(reynolds: float) -> bool:
    """Whether every closure has lost all but a hundredth of its strength."""
    return reynolds > 99 ** (1 / 6) * _ATTACHED


def is_laminar(reynolds: Number | None) -> bool:
    """Whether the closures of separated flow have most of their strength."""
    return reynolds is not None and float(np.asarray(reynolds)) < _SHEAR_LAYER


def loss_shape(x: np.ndarray) -> np.ndarray:
    """How lost upwash is spread over fractions `x` of the chord."""
    return x**4


class Viscosity(NamedTuple):
    """The closures of one body. `reynolds` is on its chord and the reference speed.

    `travel` is how many of its own chords it has come through the air.
    """

    constants: Closures
    reynolds: Array
    bluntness: Array
    travel: Number = SETTLED

    @classmethod
    def of(cls, airfoil: Airfoil, reynolds: Number, chord: Number) -> "Viscosity":
        """With the fitted constants. Here `reynolds` is on the reference chord."""
        return cls(Closures(), jnp.multiply(reynolds, chord), bluntness(airfoil))

    def strength(self, speed: Number) -> Array:
        """That of the closures of separated flow, at this speed of the air past the body."""
        return thickening(self.reynolds * speed) * laminar_share(self.reynolds * speed)

    def loss(self, incidence: Float[Array, " 3"]) -> Array:
        """Kutta's condition relaxed: the thicker boundary layer of the suction side bends the camber line up.

        The result is the upwash that is lost at the trailing edge, for a `Chord.incidence`.
        """
        k, (along, upwash, rise) = self.constants, incidence
        forward = jnp.maximum(along, 1e-9)
        local = self.reynolds * forward
        reach = forward * (_LEAST_SHARE + (1 - _LEAST_SHARE) * laminar_share(local))

        def levelled(small: Array, greatest: Number) -> Array:
            return small / (1 + jnp.abs(small) / (greatest * reach))

        of_angle = levelled(
            between_noses(k.sharp_loss, k.blunt_loss, self.bluntness) * upwash, k.greatest_loss
        )
        of_rise = levelled(k.rate_loss * rise, k.greatest_rate_loss)
        grown = -jnp.expm1(-self.travel / k.growth)
        return grown * thickening(local, _OF_LIFT) * laminar_share(local, _ATTACHED) * (of_angle + of_rise)

    def turning(self, incidence: Float[Array, " 3"], speed: Array, downwash: Array) -> Array:
        """The normal force, per unit of drag along the chord, that turns the drag into the wind.

        The lift of a steady viscous flow is still that of its circulation, so the drag must add none. As in
        Prandtl's theory, the `downwash` of a span, which is square to the chord here, does not tilt that
        drag.
        """
        along, upwash, rise = incidence
        at_middle = upwash - rise / 4 + downwash
        return laminar_share(self.reynolds * speed, _ATTACHED) * along * at_middle / speed**2

    def lag_left(self, speed: Array) -> Array:
        return 1 - self.constants.lag_share * laminar_share(self.reynolds * speed)

    def stand_off(self, speed: Array) -> Array:
        return self.constants.stand_off * self.bluntness * laminar_share(self.reynolds * speed)

    def feeding(self, incidence: Float[Array, " 3"], speed: Array, stirring: Array) -> Array:
        """The A0 that it takes to shed unit circulation from the leading edge in unit time.

        A body at rest still sheds into the flow of its own vortices, whose speed on the chord is `stirring`.
        """
        k, (_, upwash, rise), fastest = self.constants, incidence, jnp.maximum(speed, stirring)
        return k.feeding * self.strength(fastest) / (fastest + k.quickening * jnp.abs(upwash - rise / 4))

    def suction_borne(self, speed: Array) -> Array:
        lost = 1 - between_noses(self.constants.sharp_suction, 1.0, self.bluntness)
        return 1 - jnp.clip(lost * self.strength(speed), 0, 1)

    def added_drag(self, along: Array, upwash: Array) -> Array:
        """A force coefficient in the sense of the wind `along` the chord. It falls faster than friction."""
        k, speed = self.constants, jnp.sqrt(along**2 + 1e-12)
        local = self.reynolds * speed
        of_plate = k.sharp_drag * thickening(local) + _EDGE_DRAG * (local + 10) ** -_OF_DRAG
        of_form = between_noses(0.0, k.blunt_drag - k.sharp_drag, self.bluntness) * thickening(local)
        attached = of_plate * laminar_share(local) + of_form * laminar_share(local, _ATTACHED)
        onset = upwash**4 / (upwash**4 + (_SEPARATING * speed) ** 4)
        separated = k.separated_drag * onset * (local / _REFERENCE + 0.01) ** -_OF_DRAG * laminar_share(local)
        return (attached + separated) * along * speed
