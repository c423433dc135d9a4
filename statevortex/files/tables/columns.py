"""What a case says of its data: the sizes of the rig, and which column holds each quantity."""

import dataclasses
import datetime
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...common import InputError, require_positive
from ..keys import Keys
from .clocks import Instant, Origin, parse_instant
from .units import PURE, Rig, parse_unit, spelled

# The quantities in each kind of table.
KINDS = {
    "loads": ("t", "phase", "alpha", "cl", "cd", "cm", "cn", "cs"),
    "motion": ("t", "alpha", "h", "speed"),
    "gust": ("s", "t", "w", "u"),
    "polar": ("alpha", "cl", "cd", "cm", "cn", "cs", "reynolds", "mach"),
    "modes": ("mode", "hertz", "y", "eta", "bending", "twist", "chordwise", "modal_mass"),
    "taps": ("tap", "x", "z"),
    "readings": ("t", "alpha", "h", "speed", "radius", "azimuth", "cp"),
}
# Tables of a case that hold a rig's sizes for a purpose of their own.
SIZED_TABLES = ("structure.si", "beam")


class Column(NamedTuple):
    """How one quantity is to be read.

    Attributes:
        names: the headings or numbers, from 1, of the columns whose sum it is. None leaves it to the header.
        unit: takes the place of the header's.
        factor: multiplies the file's numbers.
        about: the axis of a moment, in chords behind the leading edge.
        rate: for the time, the samples per second from which it is counted.
        origin: for the time, that of a record which has a clock of its own.
    """

    names: tuple[str | int, ...] | None = None
    unit: str | None = None
    factor: float = 1.0
    about: float | None = None
    rate: float | None = None
    origin: Origin = None


@dataclasses.dataclass(frozen=True, eq=False)
class Conventions:
    """All that is stated of one `kind` of table."""

    kind: str = ""
    columns: Mapping[str, Column] = dataclasses.field(default_factory=dict)
    rig: Rig = dataclasses.field(default_factory=Rig)

    @classmethod
    def of(
        cls, kind: str, columns: Mapping[str, Any] | None = None, rig: Mapping[str, Any] | Rig | None = None
    ) -> "Conventions":
        """From the keys of `[columns.KIND]` and `[rig]`."""
        keys = Keys(dict(columns or {}), f"columns.{kind}")
        named = {name: _column(keys, name) for name in KINDS[kind] if name in keys}
        keys.finish()
        return cls(kind, named, rig if isinstance(rig, Rig) else read_rig({"rig": dict(rig or {})}))

    @property
    def origin(self) -> Origin:
        """Where t = 0 lies in this kind of table."""
        return self.columns.get("t", Column()).origin or self.rig.time_origin

    def advice(self, quantity: str, key: str = "NAME") -> str:
        """How to name the column of a quantity, or to give it another `key`."""
        if quantity not in KINDS.get(self.kind, ()):
            return "change the header"
        if key == "NAME":
            return f"set columns.{self.kind}.{quantity} to a column's name or number"
        return f"set columns.{self.kind}.{quantity}.{key}"


def _column(table: Keys, quantity: str) -> Column:
    value = table.values[quantity]
    keys = Keys(value if isinstance(value, dict) else {"name": value}, table.path(quantity))
    names = None
    if "name" in keys:
        given = keys.values["name"]
        names = () if given is False else tuple(given) if isinstance(given, list | tuple) else (given,)
        if not all(isinstance(name, str) or (type(name) is int and name > 0) for name in names):
            raise InputError(f"{keys.name} must be a column's name or its number from 1, not {given!r}")
    unit = keys.get("unit", str, None)
    if unit is not None and (unit := spelled(unit)) not in PURE and not parse_unit(unit):
        raise InputError(
            f"{keys.path('unit')} cannot be {keys.values['unit']!r}: give a known one and a factor"
        )
    factor = keys.get("factor", float, 1.0)
    if factor == 0:
        raise InputError(f"{keys.path('factor')} must not be 0")
    about = keys.get("about", float, None) if quantity == "cm" else None
    rate, origin = (
        (keys.get("rate", float, None), _origin(keys, "origin")) if quantity == "t" else (None, None)
    )
    keys.finish()
    require_positive(**{keys.path("rate"): rate})
    if rate is not None and (unit is not None or factor != 1):
        raise InputError(f"{keys.path('rate')} counts the times in seconds, so they take no unit or factor")
    return Column(names, unit, factor, about, rate, origin)


def _origin(keys: Keys, name: str) -> Origin:
    value = keys.values[name] if name in keys else None
    if value is None or value == "first":
        return value
    if not isinstance(value, str | datetime.date | datetime.time):
        return Instant(keys.get(name))
    if (instant := parse_instant(str(value))) is None:
        raise InputError(
            f'{keys.path(name)} must be "first", a number of seconds, or a time such as "09:59:30.5" or '
            f'"2026-06-01T09:59:30", not {str(value)!r}'
        )
    return instant


def read_rig(tables: Mapping[str, Any]) -> Rig:
    """The sizes in `[rig]`, with those that the structure of the case states."""
    keys = Keys(tables.get("rig", {}), "rig")
    names = "chord", "airspeed", "density", "span", "viscosity"
    sizes, origin = {name: keys.get(name, float, None) for name in names}, _origin(keys, "time_origin")
    keys.finish()
    for source in SIZED_TABLES:
        table: Any = tables
        for part in source.split("."):
            table = table.get(part) if isinstance(table, dict) else None
        for name in sizes.keys() & table.keys() if isinstance(table, dict) else ():
            stated = Keys(table, source).get(name)
            if sizes[name] not in (None, stated):
                raise InputError(f"rig.{name} differs from {source}.{name}: state it once")
            sizes[name] = stated
    if "beam" in tables and sizes["chord"]:
        span = sizes["chord"] * Keys(tables.get("wing", {}), "wing").get("aspect_ratio", float, 4.0)
        if sizes["span"] is not None and abs(sizes["span"] / span - 1) > 1e-3:
            raise InputError(
                f"rig.span is that of the whole wing, which [beam] makes {span:.5g}: leave it out"
            )
        sizes["span"] = span
    return Rig(**sizes, time_origin=origin)


def read_conventions(tables: Mapping[str, Any]) -> dict[str, Conventions]:
    """The conventions for every kind of table, from the tables of a case."""
    rig, keys = read_rig(tables), Keys(tables.get("columns", {}), "columns")
    named = {kind: Keys(keys.values[kind], keys.path(kind)).values for kind in KINDS if kind in keys}
    for name in keys.unread():
        if homes := [kind for kind, quantities in KINDS.items() if name in quantities]:
            raise InputError(f"unknown key columns.{name}: did you mean columns.{homes[0]}.{name}?")
    keys.finish()
    return {kind: Conventions.of(kind, named.get(kind), rig) for kind in KINDS}
