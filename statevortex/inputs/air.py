"""Checks of a rig's fluid: that it is incompressible, and that its viscosity is the kinematic one."""

from typing import Any

import numpy as np

from ..common import Input, Range, known

_MOST_MACH = 0.3
# In m^2/s, ten times the kinematic viscosity of glycerine.
_THICKEST = 0.01
# Any fluid up to this density in kg/m^3 is taken for air.
_DENSEST_AIR, _SEA_LEVEL = 5.0, 1.225


def _speed_of_sound(density: float) -> float:
    """That of the standard atmosphere at this density, in m/s."""
    return float(np.clip(340.3 * (density / _SEA_LEVEL) ** 0.1175, 295.1, 345))


def warn_if_compressible(airspeed: Any, density: Any, when: str = "") -> None:
    """Both are in SI units. A fluid of no given density is taken for air."""
    density = _SEA_LEVEL if density is None else density
    if airspeed is None or not known(airspeed, density) or np.max(density) > _DENSEST_AIR:
        return
    mach = np.max(airspeed) / _speed_of_sound(np.min(density))
    if mach > _MOST_MACH:
        Range.COMPRESSIBLE.warn(when=when, airspeed=np.max(airspeed), mach=mach, most=_MOST_MACH)


def warn_if_misread(viscosity: float | None, density: float | None) -> None:
    """Warn of a viscosity in mm^2/s, or of water's in Pa s. Air's two viscosities are too alike to tell."""
    is_dynamic = viscosity and density and 950 < density < 1050 and 5e-4 < viscosity < 2e-3
    if is_dynamic or (viscosity or 0) > _THICKEST:
        Input.ODD_VISCOSITY.warn(viscosity=viscosity)
