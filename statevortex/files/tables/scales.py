"""From the unit of a column to chords, reference speeds, coefficients and radians, or for modes to SI."""

import math
from pathlib import Path

from ...common import Input, InputError
from .columns import Conventions
from .headers import aliases, key
from .units import PURE, Unit, parse_unit

# For each quantity: what it is in once read, and the dimensions that it may be given in.
_SCALES = {
    "t": ("t U / c", ("time",)),
    **dict.fromkeys(("h", "x", "z"), ("chords", ("length", "percent"))),
    "s": ("chords", ("length", "percent", "time")),  # The stream carries a gust one chord in c / U.
    **dict.fromkeys(("speed", "w", "u"), ("multiples of the reference speed", ("speed", "percent"))),
    **dict.fromkeys(("cl", "cd", "cn", "cs"), ("a coefficient", ("force", "force/span"))),
    "cm": ("a coefficient", ("moment", "moment/span")),
    "cp": ("cp", ("pressure",)),
    "alpha": ("degrees", ("angle",)),
    "azimuth": ("degrees", ("angle", "turn")),
    "phase": ("degrees", ("angle", "turn", "percent")),
}
# No rig scales these. For each: what it is in once read, and the size of that in each dimension allowed.
_IN_SI = {
    "y": ("a length or a share of the semispan", {"length": 1.0, "percent": 1.0}),
    "eta": ("a share of the semispan", {"percent": 1.0}),
    **dict.fromkeys(("bending", "chordwise"), ("a length", {"length": 1.0})),
    "twist": ("an angle", {"angle": 1.0}),
    "hertz": ("Hz or rad/s", {"rate": 2 * math.pi}),
    "modal_mass": ("kg", {}),
}
# Units that mean something only in one kind of table. In a balance's record, counts are a converter's.
_OWN_UNITS = {
    ("polar", "cd"): dict.fromkeys(("count", "counts", "cts", "dragcounts"), 1e-4),
    ("polar", "reynolds"): dict.fromkeys(("million", "millions", "1e6", "x1e6", "10^6", "x10^6"), 1e6),
    ("modes", "modal_mass"): {"kg": 1.0},
}
_SI = {"time": "s", "length": "m", "speed": "m/s", "pressure": "Pa", "force": "N", "moment": "N m"}
_SI |= {"force/span": "N/m", "moment/span": "N m/m"}
_OTHER = ("a pure number", ())


def has_dimension(quantity: str) -> bool:
    """Whether a rig's sizes scale a quantity."""
    return quantity in _SCALES and "angle" not in _SCALES[quantity][1]


def suits(quantity: str, unit: Unit) -> bool:
    """Whether a quantity can be given in a unit."""
    return unit.dimension in (_IN_SI.get(quantity) or _SCALES.get(quantity, _OTHER))[1]


def conversion(
    path: Path, quantity: str, text: str, angle: bool, stated: Conventions, headed: bool = True
) -> tuple[float, str]:
    """The factor for a column whose unit is `text`, and a few words on it if it is worth any."""
    scale, dimensions = _SCALES.get(quantity, _SCALES["alpha"] if angle else _OTHER)
    unchanged, unit = math.pi / 180 if angle else 1.0, parse_unit(text)
    if text in PURE or (key(text) in aliases(quantity) and not unit):
        return unchanged, ""
    where = f"{path}: {quantity} is {'headed' if headed else 'in'} ({text})"
    if own := _OWN_UNITS.get((stated.kind, quantity), {}).get(text):
        return own, f"in {text}"
    if quantity in _IN_SI:
        scale, sizes = _IN_SI[quantity]
        if unit is None or unit.dimension not in sizes:
            raise InputError(f"{where} but must be given as {scale}: {stated.advice(quantity, 'unit')}")
        return unit.size / sizes[unit.dimension], f"in {text}"
    if unit is None:
        Input.UNKNOWN_UNIT.warn(column=where, scale=scale, remedy=stated.advice(quantity, "unit and .factor"))
        return unchanged, ""
    if unit.dimension in dimensions:
        if unit.dimension in ("angle", "turn"):
            return unit.size / (1 if angle else math.pi / 180), f"in {text}"
        if unit.dimension == "percent":
            return unit.size * (2 * math.pi if angle else 1), "in percent"
        if not stated.rig.lacks(unit.dimension):
            size = stated.rig.scale_for_input(unit.dimension)
            return unit.size / size, f"over {size:.5g} {_SI[unit.dimension]}"
    lacking = stated.rig.lacks(unit.dimension) if unit.dimension in dimensions else []
    needs = f"give {' and '.join(f'rig.{name}' for name in lacking)}"
    plain_si = unit.size == 1 and unit.dimension in ("time", "length", "speed")
    if plain_si and not (lacking and stated.rig.sizes) and (lacking or not dimensions):
        Input.UNSCALED_UNIT.warn(column=where, scale=scale, remedy=f": {needs}" if lacking else "")
        return unchanged, ""
    remedy = f"{needs}, or convert it to {scale}"
    remedy = remedy if lacking else stated.advice(quantity, "name, or its .unit and .factor")
    raise InputError(f"{where} but must be given as {scale}: {remedy}")
