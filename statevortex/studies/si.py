"""The answers of the studies in the units of a rig: metres per second, hertz and millimetres."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import PyTree

from ..common import known
from ..common.quantities import unnumbered

if TYPE_CHECKING:
    import xarray

_LENGTHS = ("plunge_amplitude", "plunge_mean", "tip_deflection", "static_tip_deflection")
_UNITS = {"airspeed": "m/s", "hertz": "Hz"}


def unit_speed_of(p: PyTree, path: str = "structure.speed") -> float | None:
    """The airspeed in m/s for a speed of 1 at `path`, if that is the speed of a structure in SI units."""
    unit = getattr(getattr(p, "structure", None), "unit_speed", None) if path == "structure.speed" else None
    return float(unit) if unit is not None and known(unit) else None


def measures_in_si(measures: Mapping[Any, Any], airspeed: Any, chord: Any) -> dict[str, Any]:
    """For each reduced frequency `k` among the measures its `hertz`, and for each length NAME its NAME_mm."""
    found = {}
    for name in map(str, list(measures)):
        plain = unnumbered(name)
        body = name.removeprefix(plain)
        if plain == "k":
            found[f"hertz{body}"] = measures[name] * airspeed / (np.pi * chord)
        elif plain in _LENGTHS:
            found[f"{plain}_mm{body}"] = measures[name] * (1000 * chord)
    return found


def onsets_in_si(found: Mapping[str, Any], unit_speed: Any, chord: Any) -> dict[str, Any]:
    """From the fields of what `flutter` gives."""
    return {
        "airspeed": found["speed"] * unit_speed,
        "divergence_airspeed": found["divergence_speed"] * unit_speed,
        "hertz": found["frequency"] * unit_speed / (np.pi * chord),
    }


def with_columns(table: "xarray.Dataset", columns: Mapping[str, Any]) -> "xarray.Dataset":
    """A table with more variables in SI units, each of which states its unit."""
    units = {name: {"units": _UNITS.get(unnumbered(name), "mm")} for name in columns}
    return table.assign({name: (y.dims, y.values, units[name]) for name, y in columns.items()})


def with_si(table: "xarray.Dataset", p: PyTree, path: str) -> "xarray.Dataset":
    """A table over the speed at `path`, with `airspeed`, `hertz` and lengths in mm if `p` is an SI rig."""
    if (unit := unit_speed_of(p, path)) is None:
        return table
    airspeed, chord = (table["speed"] * unit).round(10), float(p.structure.chord)
    columns = {"airspeed": airspeed} | measures_in_si(table, airspeed, chord)
    if "frequency" in table:
        columns["hertz"] = table["frequency"] * unit / (np.pi * chord)
    return with_columns(table, columns).assign_attrs(unit_speed=unit)


class Speed(float):
    """A reduced speed for a message, which is written with its airspeed if that is known."""

    unit: float | None

    @classmethod
    def of(cls, speed: Any, p: PyTree, path: str) -> "Speed":
        value = cls(speed)
        value.unit = unit_speed_of(p, path)
        return value

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) + (f" ({self * self.unit:.4g} m/s)" if self.unit else "")
