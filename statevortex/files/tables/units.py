"""Units as headers spell them, and the sizes of a rig that turn them into chords and coefficients."""

import dataclasses
import math
import re
from typing import NamedTuple

from ...common import InputError, require_positive
from .clocks import Origin


class Unit(NamedTuple):
    """What a unit measures, and its size in SI units or radians."""

    dimension: str
    size: float


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {word: size for words, size in sizes.items() for word in words.split()}


def _per(top: dict[str, float], bottom: dict[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": top[a] / bottom[b] for a in top for b in bottom}


_POUND, _FOOT, _INCH = 4.4482216152605, 0.3048, 0.0254
_LENGTHS = _spellings(
    {"m metre metres meter meters": 1, "cm": 1e-2, "mm": 1e-3, "in inch inches": _INCH, "ft feet": _FOOT}
)
_TIMES = _spellings({"s sec secs second seconds": 1, "ms msec": 1e-3, "us μs": 1e-6, "min": 60})
_CLOCK_TIMES = _TIMES | {"ns": 1e-9}
_FORCES = _spellings(
    {"n newton newtons": 1, "mn": 1e-3, "kn": 1e3, "megan": 1e6, "lb lbs lbf": _POUND, "kgf": 9.80665}
)
_ANGLES = _spellings(
    {"deg degs degree degrees ° grad": math.pi / 180, "rad rads radian radians": 1, "mrad": 1e-3}
)
_MOMENTS = {
    word: _FORCES[force] * _LENGTHS[arm]
    for force in _FORCES
    for arm in _LENGTHS
    for word in (force + arm, arm + force)
}
_SPEEDS = _spellings({"km/h kph": 1 / 3.6, "mph": 0.44704, "kt kts knots": 1852 / 3600})
_PRESSURES = {"pa": 1, "hpa": 100, "mbar": 100, "kpa": 1e3, "bar": 1e5, "n/m2": 1, "mmh2o": 9.80665}
# A later entry takes a spelling from an earlier one, so mN is a force and not a moment.
_DIMENSIONS: dict[str, dict[str, float]] = {
    "moment": _MOMENTS,
    "moment/span": _per(_MOMENTS, _LENGTHS),
    "force": _FORCES,
    "force/span": _per(_FORCES, _LENGTHS),
    "length": _LENGTHS,
    "time": _CLOCK_TIMES,
    "speed": _per(_LENGTHS, _TIMES) | _SPEEDS,
    "pressure": _PRESSURES | {"psi": _POUND / _INCH**2, "psf": _POUND / _FOOT**2},
    "angle": _ANGLES,
    "turn": _spellings({"cycle cycles rev period periods": 2 * math.pi}),
    "percent": {"%": 0.01, "%c": 0.01},
    "rate": _per(_ANGLES, _TIMES) | {"rpm": math.pi / 30, "hz": 2 * math.pi},
    "signal": {"volt": 1, "volts": 1, "mv": 1e-3},
}
_UNITS = {word: Unit(name, size) for name, sizes in _DIMENSIONS.items() for word, size in sizes.items()}
PURE = {"", "-", "--", "1", "c", "chord", "chords", "c/u", "u", "nd", "nondim", "nondimensional"}
PURE |= {"dimensionless", "unitless", "none"}

# The powers of half the density, the airspeed, the chord and the span in the scale of each dimension.
_POWERS = {
    "time": (0, -1, 1, 0),
    "length": (0, 0, 1, 0),
    "speed": (0, 1, 0, 0),
    "pressure": (1, 2, 0, 0),
    "force/span": (1, 2, 1, 0),
    "force": (1, 2, 1, 1),
    "moment/span": (1, 2, 2, 0),
    "moment": (1, 2, 2, 1),
}
_SIZES = ("density", "airspeed", "chord", "span")


def spelled(text: str) -> str:
    """A unit in lower case and without blanks. Only its case tells MN from mN."""
    text = re.sub(r"^in\s+(?!lb)", "", text)
    return re.sub(r"\bMN", "megan", text).lower().replace(" ", "").replace("µ", "μ").rstrip(".")


def parse_unit(text: str) -> Unit | None:
    """The unit that `spelled` text such as `kn-m`, `n*m/m` or `ms^-1` stands for, if it is known."""
    text = re.sub(r"(?<=.)[*·⋅._]?([sm])\^?\{?-1\}?$|_(s)$", r"/\1\2", text)
    return _UNITS.get(re.sub(r"[*·⋅.^_-]", "", text))


@dataclasses.dataclass(frozen=True, eq=False)
class Rig:
    """The sizes of an experiment or a computation, and the clock of its records. Any may be unknown.

    Attributes:
        chord, airspeed, density, span: in m, m/s, kg/m^3 and m.
        viscosity: the kinematic one, in m^2/s.
        time_origin: the time in its records at which a run starts.
    """

    chord: float | None = None
    airspeed: float | None = None
    density: float | None = None
    span: float | None = None
    viscosity: float | None = None
    time_origin: Origin = None
    _used: set[str] = dataclasses.field(default_factory=set, repr=False)

    def __post_init__(self) -> None:
        require_positive(**self.sizes, viscosity=self.viscosity)
        if self.viscosity is not None and (lacking := self.lacks("time")):
            raise InputError(f"viscosity gives a Reynolds number only with rig.{' and rig.'.join(lacking)}")

    @property
    def reynolds(self) -> float | None:
        """U c / viscosity, if the viscosity is known."""
        return self.viscosity and self.scale("speed") * self.scale("length") / self.viscosity

    @property
    def sizes(self) -> dict[str, float]:
        """Those that are known."""
        return {name: getattr(self, name) for name in _SIZES if getattr(self, name) is not None}

    def lacks(self, dimension: str) -> list[str]:
        """The sizes that `scale` needs and does not have."""
        return [name for name in self._powers(dimension) if name not in self.sizes]

    def scale(self, dimension: str) -> float:
        """The SI value of one dimensionless unit: c / U for a time, rho U^2 c b / 2 for a force."""
        powers = self._powers(dimension)
        half = 0.5 if "density" in powers else 1
        return half * math.prod(self.sizes[name] ** power for name, power in powers.items())

    def scale_for_input(self, dimension: str) -> float:
        """`scale`, for a number that is being read. A sweep may not vary the sizes that went into that."""
        self._used.update(self._powers(dimension))
        return self.scale(dimension)

    def has_used(self, name: str) -> bool:
        """Whether any input has been scaled by this size."""
        return name in self._used

    @staticmethod
    def _powers(dimension: str) -> dict[str, int]:
        return {name: power for name, power in zip(_SIZES, _POWERS[dimension], strict=True) if power}
