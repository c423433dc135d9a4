"""Critical values of the leading-edge suction parameter: the published ones, and an estimate."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ...common import Input, InputError, Range, known, require_positive
from ...common.fields import Number, as_float
from ...compiling.decorators import compiled
from ..geometry.airfoil import Airfoil
from .viscosity import Closures, bluntness, is_laminar, is_too_blunt, laminar_share, thickening

# From surface pressure, the suction is summed over this much of the chord. The load ahead of `NOSE` signs it.
SUCTION_EXTENT, NOSE = 0.3, 0.02


class CriticalLESP(NamedTuple):
    """A value holds for one airfoil at one Reynolds number, whatever the motion."""

    airfoil: str
    reynolds: float
    value: float
    source: str


_RAMESH = "Ramesh et al., J. Fluid Mech. 751 (2014), as listed in table 1 of Faure et al. (2019)"

CRITICAL_LESP = (
    CriticalLESP("sd7003", 10_000, 0.21, _RAMESH),
    CriticalLESP("sd7003", 30_000, 0.18, _RAMESH),
    CriticalLESP("sd7003", 100_000, 0.14, _RAMESH),
    CriticalLESP("naca0015", 1_100, 0.19, _RAMESH),
    CriticalLESP("flat", 1_000, 0.11, _RAMESH),
    CriticalLESP("naca0008", 10_000, 0.16, "Bird et al. (2021)"),
)

# The Reynolds numbers that the estimate rests on.
_RANGE = 100, 3_000_000
# Between these it passes from the published values to the fit to turbulent flow.
_TRANSITION = 10_000, 30_000
# A power law through the four published values from Re 10,000 up: its value there, its power, and their nose.
_PUBLISHED, _PUBLISHED_FADING, _PUBLISHED_BLUNTNESS = 0.187, 0.11, 0.74
# The power of the bluntness that leads from the published value of the plate to that of NACA 0015.
_BY_NOSE = 1 / 3
# The scatter about the estimate: of the best values of single viscous runs, and of published ones.
_LAMINAR_SCATTER, _PUBLISHED_SCATTER = 0.05, 0.03
# In turbulent flow that scatter is this share of the estimate.
_TURBULENT_SCATTER = 0.3
# Past this share of the way from a sharp nose to a blunt one, oscillations have wanted a far lower value than
# manoeuvres have.
_MOST_CONSTANT = 0.2


class TurbulentLESP(NamedTuple):
    """The critical LESP in turbulent flow, as `benchmarks/fit_lesp.py` fits it to the viscous model.

    The flow leaves a sharp nose as soon as it must turn round it. It follows a blunt one much further, and a
    nose acts as a blunter one at a higher Reynolds number. With x = Re bluntness^power / 10^decade,

        critical LESP = sharp + (blunt - sharp) x / (1 + x)
    """

    sharp: float = 0.153
    blunt: float = 0.382
    decade: float = 5.439
    power: float = 6.269

    def blunt_share(self, nose: Number, reynolds: Number) -> Number:
        x = reynolds * nose**self.power / 10**self.decade
        return x / (1 + x)

    def at(self, nose: Number, reynolds: Number) -> Number:
        """For a `bluntness` of the nose."""
        return self.sharp + (self.blunt - self.sharp) * self.blunt_share(nose, reynolds)


def _turbulent_share(reynolds: Number) -> Array:
    along = jnp.clip(jnp.log(reynolds / _TRANSITION[0]) / np.log(_TRANSITION[1] / _TRANSITION[0]), 0, 1)
    return along**2 * (3 - 2 * along)


def lesp_by_nose(airfoil: Airfoil, reynolds: ArrayLike, constants: Closures) -> Array:
    """As the Reynolds number rises, it is the closures' value, the published ones, and the turbulent one."""
    laminar, nose = constants.lesp * thickening(reynolds), bluntness(airfoil)
    published = _PUBLISHED * (reynolds / 10_000) ** -_PUBLISHED_FADING / _PUBLISHED_BLUNTNESS**_BY_NOSE
    slow = (published + laminar_share(reynolds) * (laminar - published)) * nose**_BY_NOSE
    return slow + _turbulent_share(reynolds) * (TurbulentLESP().at(nose, reynolds) - slow)


def estimated_lesp(airfoil: Airfoil, reynolds: ArrayLike | None, falls: bool = False) -> Array:
    """The critical LESP from the nose and the Reynolds number, with a note of its value and its scatter.

    `falls` says that the section has the constants of stall, by which its suction falls once it sheds.
    """
    if reynolds is None:
        raise InputError(
            'lesp_crit = "estimate" needs a Reynolds number: give section.reynolds or a viscosity'
        )
    require_positive(reynolds=reynolds)
    value, scatter, is_blunter, blunt_share = _estimate(airfoil, as_float(reynolds, "reynolds"))
    if known(value) and np.ndim(value) == 0:
        Input.ESTIMATED_LESP.warn(value=float(value), scatter=float(scatter))
        if not _RANGE[0] <= float(np.asarray(reynolds)) <= _RANGE[1]:
            Range.ESTIMATE_BEYOND_REYNOLDS.warn(low=_RANGE[0], high=_RANGE[1])
        if is_blunter:
            Range.ESTIMATE_BEYOND_NOSE.warn()
        if blunt_share > _MOST_CONSTANT and not falls:
            Range.NO_CONSTANT_LESP.warn()
    return value


def estimate(airfoil: Airfoil, reynolds: ArrayLike) -> Array:
    """The same value, without the notes."""
    return _estimate(airfoil, as_float(reynolds))[0]


def is_estimate(critical: Number, airfoil: Airfoil, reynolds: ArrayLike) -> Array:
    """Whether a critical LESP is the estimate, which no typed number matches to so many digits."""
    return abs(critical - estimate(airfoil, reynolds)) < 1e-12


def warn_if_published(critical: Number, reynolds: Number) -> None:
    """The published values for laminar flow were tuned in a model with no closures."""
    if critical is None or not known(critical, reynolds) or np.ndim(critical) or np.ndim(reynolds):
        return
    published = [each.value for each in CRITICAL_LESP if is_laminar(each.reynolds)]
    if is_laminar(reynolds) and float(np.asarray(critical)) in published:
        Range.PUBLISHED_LESP.warn(value=float(np.asarray(critical)))


@compiled
def _estimate(airfoil: Airfoil, reynolds: Array) -> tuple[Array, Array, Array, Array]:
    """The value, its scatter, whether the nose is beyond the fit, and how far it acts as a blunt one."""
    value, nose = lesp_by_nose(airfoil, reynolds, Closures()), bluntness(airfoil)
    turbulent = _turbulent_share(reynolds)
    scatter = _PUBLISHED_SCATTER + laminar_share(reynolds) * (_LAMINAR_SCATTER - _PUBLISHED_SCATTER)
    scatter += turbulent * (_TURBULENT_SCATTER * value - scatter)
    return value, scatter, is_too_blunt(airfoil), turbulent * TurbulentLESP().blunt_share(nose, reynolds)
