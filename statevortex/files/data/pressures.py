"""Tap positions and pressure readings, of a section or of a rotor."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from jaxtyping import Float

from ...common import Input, InputError
from ...pressure.loads import net_speed
from ...pressure.taps import Taps
from ..tables.columns import Conventions
from ..tables.headers import key
from ..tables.scales import conversion
from ..tables.table import Table, read_table
from .encoders import unwrapped
from .histories import Stated

_NUMBER = ("tap", "tapno", "tapnumber", "tapid", "port", "channel", "sensor", "number", "no", "n", "id")
_RADIUS = ("radius", "r/r", "r")
_AZIMUTH = ("azimuth", "psi", "ψ", "azimuth_deg", "psi_deg")
_LISTING = "list the taps' columns as columns.readings.cp"
_READING = re.compile(r"(?:cp|p|tap|cptap|port|ch|channel|sensor)?(\d{1,9})")


@dataclasses.dataclass(frozen=True, eq=False)
class SectionReadings:
    """The rows of a file: `cp` in the order of the taps, and `t` and `alpha` (radians) if it has them."""

    table: Table
    cp: Float[np.ndarray, "rows taps"]
    t: Float[np.ndarray, " rows"] | None
    alpha: Float[np.ndarray, " rows"] | None

    def net_speed(self, pivot: float = 0.25) -> Float[np.ndarray, " rows"]:
        """The speed of the mid-chord, from whichever of the columns alpha, h and speed the file has."""
        h, speed = (self.table.column(name, required=False) for name in ("h", "speed"))
        given = {"alpha": self.alpha, "h": h, "speed": speed}
        motion = {name: values for name, values in given.items() if values is not None}
        with blaming(self.table.path):
            if self.t is None or not motion:
                raise InputError("the net speed needs a column t, and one or more of alpha, h and speed")
            return net_speed(self.t, **motion, pivot=pivot)


@dataclasses.dataclass(frozen=True, eq=False)
class RotorReadings:
    """The rows of a file laid on their grid, with the azimuth in radians."""

    cp: Float[np.ndarray, "radii azimuths taps"]
    radius: Float[np.ndarray, " radii"]
    azimuth: Float[np.ndarray, " azimuths"]


@contextlib.contextmanager
def blaming(path: str | Path) -> Iterator[None]:
    """Put a file's name before the complaints of code that sees only its numbers."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_taps(path: str | Path, columns: Stated = None, rig: Stated = None) -> Taps:
    """Columns tap (optional), x and z, in that order if there is no header.

    Args:
        path: the table.
        columns, rig: the keys of a case's `[columns.taps]` and `[rig]`, as dicts.
    """
    return taps_in(read_table(path, Conventions.of("taps", columns, rig)))


def taps_in(table: Table) -> Taps:
    """The taps of a table, as `read_taps` gives them."""
    path = table.path
    width = table.values.shape[1]
    if not table.names and not table.is_named and width not in (2, 3):
        raise InputError(
            f"{path}: {width} columns and no header: add one that names tap, x and z, or "
            f"{table.conventions.advice('x')}"
        )
    x, z = table.column("x", width - 2), table.column("z", width - 1)
    name = _first(table, _NUMBER) or "tap"
    index, numbers = table.find(name, 0 if width == 3 else None), None
    if index is not None and not np.isnan(table.values[:, index]).all():  # Labels such as U1 are text.
        numbers = table.column(name, index)
        for row in np.flatnonzero((numbers != numbers.round()) | (np.abs(numbers) >= 1e9)):
            raise InputError(f"{path}, line {table.lines[row]}: {numbers[row]:g} is no tap number")
    table.report()
    with blaming(path):
        return Taps(x, z, numbers)


def read_pressures(
    path: str | Path, taps: Taps, columns: Stated = None, rig: Stated = None
) -> SectionReadings | RotorReadings:
    """A column of cp for each tap, beside t and alpha for a section, or radius and azimuth for a rotor.

    A tap with no column, and a cell with no number, give NaN. A pressure in Pa or the like is that above the
    stream's static pressure.

    Args:
        path: the table.
        taps: those whose readings it holds.
        columns, rig: the keys of a case's `[columns.readings]` and `[rig]`, as dicts.
    """
    return readings_in(read_table(path, Conventions.of("readings", columns, rig)), taps)


def readings_in(table: Table, taps: Taps) -> SectionReadings | RotorReadings:
    """The readings of a table, as `read_pressures` gives them."""
    path = table.path
    if not table.names:
        table = _named(table, taps)
    radius, azimuth = _first(table, _RADIUS), _first(table, _AZIMUTH)
    known = {table.find(name) for name in ("t", "alpha", "h", "speed", radius, azimuth) if name}
    cp = _pressures(table, taps, [i for i, name in enumerate(table.names) if name and i not in known])
    if radius and azimuth:
        return _on_grid(table, cp, table.column(radius), table.column(azimuth, angle=True))
    if radius or azimuth:
        Input.HALF_A_ROTOR.warn(path, name=radius or azimuth)
    t = table.times() if len(cp) > 1 and table.find("t") is not None else table.column("t", required=False)
    alpha = table.column("alpha", angle=True, required=False)
    return SectionReadings(table, cp, t, alpha if alpha is None or t is None else unwrapped(table, alpha))


def _first(table: Table, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if table.find(name) is not None), None)


def _named(table: Table, taps: Taps) -> Table:
    """A table without a header, given the one that its width implies."""
    width, count = table.values.shape[1], len(taps.numbers)
    if table.is_named:
        return dataclasses.replace(table, names=tuple(f"column {i + 1}" for i in range(width)))
    if not 0 <= width - count <= 2:
        raise InputError(
            f"{table.path}: {width} columns for {count} taps: add a header t, alpha, cp1, ..., or {_LISTING}"
        )
    first = ("t", "alpha")[: width - count]
    Input.UNHEADED_READINGS.warn(table.path, names=", ".join([*first, f"cp at the {count} taps"]))
    return dataclasses.replace(table, names=(*first, *(f"cp{number}" for number in taps.numbers)))


def _pressures(table: Table, taps: Taps, free: list[int]) -> Float[np.ndarray, "rows taps"]:
    columns = _match(table, taps.numbers.tolist(), free)
    if unused := [table.names[i] for i in free if i not in columns.values()]:
        Input.UNUSED_READINGS.warn(table.path, names=_some(unused))
    absent = np.full(len(table.values), np.nan)
    by_tap = {number: table.values[:, i] * _to_cp(table, i) for number, i in columns.items()}
    return np.column_stack([by_tap.get(number, absent) for number in taps.numbers.tolist()])


def _to_cp(table: Table, index: int) -> float:
    stated, unit = table.stated("cp"), table.unit("cp", index)
    unit = "" if unit.isdigit() else unit  # As in `Cp(7)`.
    return stated.factor * conversion(table.path, "cp", unit, False, table.conventions)[0]


def _match(table: Table, numbers: list[int], free: list[int]) -> dict[int, int]:
    """The column of each tap that has one: by the number in its name, or failing that by order."""
    if listed := table.stated("cp").names:
        if len(listed) != len(numbers):
            raise InputError(f"columns.readings.cp lists {len(listed)} columns for {len(numbers)} taps")
        return {number: table.index("cp", name) for number, name in zip(numbers, listed, strict=True)}
    columns: dict[int, int] = {}
    for i in free:
        # In `Cp(7)` the number has been taken for a unit.
        name = key(table.names[i])
        if match := _READING.fullmatch(name) or _READING.fullmatch(name + table.units[i]):
            if int(match[1]) in columns:
                raise InputError(f"{table.path}: tap {int(match[1])} has two columns")
            columns[int(match[1])] = i
    if not columns:
        if len(free) != len(numbers):
            raise InputError(
                f"{table.path}: no columns named cp{numbers[0]}, cp{numbers[1]}, ... for the {len(numbers)} "
                f"taps (the header has {_some(table.names)}): {_LISTING}"
            )
        Input.READINGS_IN_ORDER.warn(table.path, names=_some([table.names[i] for i in free]))
        return dict(zip(numbers, free, strict=True))
    strangers, lacking = sorted(columns.keys() - set(numbers)), sorted(set(numbers) - columns.keys())
    if strangers and lacking:  # Counted from 0 in one file and from 1 in the other, every tap would be wrong.
        raise InputError(
            f"{table.path}: has readings for tap {_some(strangers)} (no position) but none for tap "
            f"{_some(lacking)}: number the taps alike in both files"
        )
    return {number: columns[number] for number in numbers if number in columns}


def _on_grid(table: Table, cp: np.ndarray, radius: np.ndarray, azimuth: np.ndarray) -> RotorReadings:
    (radii, i), (azimuths, j) = (np.unique(values, return_inverse=True) for values in (radius, azimuth))
    _, firsts = np.unique(i * len(azimuths) + j, return_index=True)
    for row in np.setdiff1d(np.arange(len(cp)), firsts):
        raise InputError(
            f"{table.at_row(row)}: radius {radius[row]:g} at azimuth "
            f"{np.degrees(azimuth[row]):g} is given twice: keep one revolution, or average them"
        )
    if len(cp) < 0.75 * len(radii) * len(azimuths):
        raise InputError(
            f"{table.path}: {len(cp)} rows do not fill {len(radii)} radii by {len(azimuths)} azimuths: "
            "give every radius the same azimuths"
        )
    if np.degrees(np.ptp(azimuths)) < 7:
        Input.NARROW_AZIMUTH.warn(table.path)
    grid = np.full((len(radii), len(azimuths), cp.shape[1]), np.nan)
    grid[i, j] = cp
    return RotorReadings(grid, radii, azimuths)


def _some(items: list | tuple) -> str:
    return ", ".join(map(str, items[:6])) + ", ..." * (len(items) > 6)
