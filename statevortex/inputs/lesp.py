"""Critical values of the leading-edge suction parameter: the published ones, and an estimate."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..common.errors import InputError, known, require_positive
from ..common.fields import as_float
from ..common.notes import warn
from ..compiling.programs import compiled
from .airfoil import Airfoil
from .closures import BLUNTNESS_RANGE, Closures, between_noses, bluntness, relative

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

# The Reynolds numbers that the estimate rests on, and those over which it passes to the published values.
_RANGE, _PASSAGE = (100, 100_000), (5_000, 10_000)
# A power law through the four published values from Re 10,000 up: its value there, its power, and their nose.
_PUBLISHED, _PUBLISHED_FADING, _PUBLISHED_BLUNTNESS = 0.187, 0.11, 0.76
# The relative scatter about the estimate: of the best values of single viscous runs, and of published ones.
_SCATTER = 0.3, 0.15


def laminar_lesp(airfoil: Airfoil, reynolds: ArrayLike, constants: Closures) -> Array:
    """The critical LESP with which the vortex models best follow the viscous one."""
    at_reference = between_noses(constants.sharp_lesp, constants.blunt_lesp, bluntness(airfoil))
    return at_reference * relative(reynolds) ** -constants.lesp_fading


def estimated_lesp(airfoil: Airfoil, reynolds: ArrayLike | None) -> Array:
    """The critical LESP from the nose and the Reynolds number, with a note of its value and its scatter.

    It passes from `laminar_lesp` to a power law through the published values, scaled for the nose alike.
    """
    if reynolds is None:
        raise InputError('lesp_crit = "estimate" needs a Reynolds number: give section.reynolds')
    require_positive(reynolds=reynolds)
    value, scatter, nose = _estimate(airfoil, as_float(reynolds, "reynolds"))
    if known(value) and np.ndim(value) == 0:
        warn(
            f"the critical LESP is estimated as {float(value):.3f} +/- {float(value * scatter):.3f}, "
            "for a model with closures"
        )
        if not _RANGE[0] <= float(np.asarray(reynolds)) <= _RANGE[1]:
            warn("that estimate rests on Reynolds numbers from {:,} to {:,}: calibrate it".format(*_RANGE))
        if nose >= BLUNTNESS_RANGE[1]:
            warn("that estimate rests on noses no blunter than NACA 0018's: calibrate it")
    return value


@compiled
def _estimate(airfoil: Airfoil, reynolds: Array) -> tuple[Array, Array, Array]:
    constants, nose = Closures(), bluntness(airfoil)
    by_nose = between_noses(
        constants.sharp_lesp, constants.blunt_lesp, jnp.stack([nose, _PUBLISHED_BLUNTNESS])
    )
    published = _PUBLISHED * (reynolds / _PASSAGE[1]) ** -_PUBLISHED_FADING * by_nose[0] / by_nose[1]
    share = jnp.clip(jnp.log(reynolds / _PASSAGE[0]) / np.log(_PASSAGE[1] / _PASSAGE[0]), 0, 1)
    laminar = laminar_lesp(airfoil, reynolds, constants)
    return laminar + share * (published - laminar), _SCATTER[0] + share * (_SCATTER[1] - _SCATTER[0]), nose
