"""The speed above which air is no longer the incompressible fluid of every model here."""

from typing import Any

import numpy as np

from ..common.errors import known
from ..common.notes import warn

_MOST_MACH = 0.3
# Any fluid up to this density in kg/m^3 is taken for air.
_DENSEST_AIR, _SEA_LEVEL = 5.0, 1.225


def _speed_of_sound(density: float) -> float:
    """That of the standard atmosphere at this density, in m/s."""
    return float(np.clip(340.3 * (density / _SEA_LEVEL) ** 0.1175, 295.1, 345))


def warn_if_compressible(airspeed: Any, density: Any, where: str = "") -> None:
    """Both are in SI units. A fluid of no given density is taken for air."""
    density = _SEA_LEVEL if density is None else density
    if airspeed is None or not known(airspeed, density) or np.max(density) > _DENSEST_AIR:
        return
    mach = np.max(airspeed) / _speed_of_sound(np.min(density))
    if mach > _MOST_MACH:
        warn(
            f"{where}{np.max(airspeed):.4g} m/s in air is about Mach {mach:.2f}, but the flow is taken as "
            f"incompressible: above Mach {_MOST_MACH} the loads are too low, and onsets come too late"
        )
