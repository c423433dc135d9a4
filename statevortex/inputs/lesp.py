"""Critical values of the leading-edge suction parameter from the literature."""

from typing import NamedTuple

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
