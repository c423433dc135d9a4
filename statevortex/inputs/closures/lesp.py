"""Critical values of the leading-edge suction parameter: the published ones, and an estimate."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, ArrayLike

from ...common import Input, InputError, Range, known, require_positive
from ...common.fields import Number, as_float
from ...compiling.decorators import compiled
from ..geometry.airfoil import Airfoil
from .viscosity import BLUNTNESS_RANGE, Closures, bluntness, is_laminar, laminar_share, thickening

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
_RANGE = 100, 100_000
# A power law through the four published values from Re 10,000 up: its value there, its power, and their nose.
_PUBLISHED, _PUBLISHED_FADING, _PUBLISHED_BLUNTNESS = 0.187, 0.11, 0.74
# The power of the bluntness that leads from the published value of the plate to that of NACA 0015.
_BY_NOSE = 1 / 3
# The scatter about the estimate: of the best values of single viscous runs, and of published ones.
_LAMINAR_SCATTER, _PUBLISHED_SCATTER = 0.05, 0.03


def lesp_by_nose(airfoil: Airfoil, reynolds: ArrayLike, constants: Closures) -> Array:
    """As the closures fade, it passes from their value to a power law through the published ones."""
    laminar = constants.lesp * thickening(reynolds)
    published = _PUBLISHED * (reynolds / 10_000) ** -_PUBLISHED_FADING / _PUBLISHED_BLUNTNESS**_BY_NOSE
    return (published + laminar_share(reynolds) * (laminar - published)) * bluntness(airfoil) ** _BY_NOSE


def estimated_lesp(airfoil: Airfoil, reynolds: ArrayLike | None) -> Array:
    """The critical LESP from the nose and the Reynolds number, with a note of its value and its scatter."""
    if reynolds is None:
        raise InputError('lesp_crit = "estimate" needs a Reynolds number: give section.reynolds')
    require_positive(reynolds=reynolds)
    value, scatter, nose = _estimate(airfoil, as_float(reynolds, "reynolds"))
    if known(value) and np.ndim(value) == 0:
        Input.ESTIMATED_LESP.warn(value=float(value), scatter=float(scatter))
        if not _RANGE[0] <= float(np.asarray(reynolds)) <= _RANGE[1]:
            Range.ESTIMATE_BEYOND_REYNOLDS.warn(low=_RANGE[0], high=_RANGE[1])
        if nose >= BLUNTNESS_RANGE[1]:
            Range.ESTIMATE_BEYOND_NOSE.warn()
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
def _estimate(airfoil: Airfoil, reynolds: Array) -> tuple[Array, Array, Array]:
    scatter = _PUBLISHED_SCATTER + laminar_share(reynolds) * (_LAMINAR_SCATTER - _PUBLISHED_SCATTER)
    return lesp_by_nose(airfoil, reynolds, Closures()), scatter, bluntness(airfoil)
