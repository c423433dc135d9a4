"""A table of a wing's modes, as a finite-element program or a vibration test gives them."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ..tables.table import Table, read_table
from ..tables.units import parse_unit

_NAMES = {
    "mode": ("mode", "modenumber", "n"),
    "hertz": ("hertz", "frequency", "freq", "f", "hz"),
    "y": ("y", "eta", "span", "station"),
    "bending": ("bending", "deflection", "w", "h", "z"),
    "twist": ("twist", "theta", "torsion", "alpha"),
    "modal_mass": ("modalmass", "generalisedmass", "generalizedmass"),
}
_DIMENSIONS = {"y": "length", "bending": "length", "twist": "angle"}
# Units that no other table has.
_OWN_UNITS = {"hertz": {"hz": 1.0, "rad/s": 1 / (2 * math.pi)}, "modal_mass": {"kg": 1.0}}


class ModeTable(NamedTuple):
    """The shapes in SI units, a row for each mode. `y` is a fraction of the semispan unless `in_metres`."""

    y: np.ndarray
    in_metres: bool
    bending: np.ndarray
    twist: np.ndarray
    hertz: np.ndarray
    modal_masses: np.ndarray | None


def _index(table: Table, quantity: str) -> int | None:
    plain = ["".join(filter(str.isalnum, name)) for name in table.names]
    return next((plain.index(name) for name in _NAMES[quantity] if name in plain), None)


def _column(table: Table, quantity: str) -> np.ndarray:
    index = _index(table, quantity)
    if index is None:
        raise InputError(f"{table.path}: a table of modes needs a column {quantity}, but {table.contents()}")
    values, unit = table.values[:, index], table.units[index].lower()
    if not np.all(np.isfinite(values)):
        line = table.lines[np.argmin(np.isfinite(values))]
        raise InputError(f"{table.path}, line {line}: {table.title(index)} is not a number")
    if unit in ("", "-"):
        return values
    if (parsed := parse_unit(unit)) and parsed.dimension == _DIMENSIONS.get(quantity):
        return values * parsed.size
    if unit not in (own := _OWN_UNITS.get(quantity, {})):
        wanted = " or ".join(own) or f"a unit of {_DIMENSIONS.get(quantity, 'nothing')}"
        raise InputError(f"{table.path}: {table.title(index)} must be in {wanted}")
    return values * own[unit]


def read_modes(path: str | Path) -> ModeTable:
    """Each row has a `mode`, its `hertz`, a station `y`, and the `bending` and the `twist` there."""
    table = read_table(path)
    mode, y = _column(table, "mode"), _column(table, "y")
    rows = [np.flatnonzero(mode == number) for number in np.unique(mode)]
    rows = [own[np.argsort(y[own])] for own in rows]
    for own in rows:
        if len(own) < 2 or np.any(np.diff(y[own]) == 0) or not np.array_equal(y[own], y[rows[0]]):
            raise InputError(
                f"{path}, line {table.lines[own.min()]}: each mode needs the same two or more stations"
            )

    def of_each_mode(quantity: str) -> np.ndarray:
        values = _column(table, quantity)[rows]
        if np.any(varies := np.ptp(values, axis=1) > 1e-6 * np.abs(values[:, 0])):
            line = table.lines[rows[varies.argmax()].min()]
            raise InputError(f"{path}, line {line}: {quantity} must be the same on every row of a mode")
        return values[:, 0]

    masses = None if _index(table, "modal_mass") is None else of_each_mode("modal_mass")
    in_metres = table.names[_index(table, "y") or 0] != "eta"
    bending, twist = (_column(table, name)[rows] for name in ("bending", "twist"))
    return ModeTable(y[rows[0]], in_metres, bending, twist, of_each_mode("hertz"), masses)
