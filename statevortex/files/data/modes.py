"""A table of a wing's modes, as a finite-element program or a vibration test gives them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common import Input, InputError
from ..tables.columns import Conventions
from ..tables.headers import stem
from ..tables.table import Table, read_table
from ..tables.units import parse_unit

# A shape below this share of the largest mode's is round-off.
_ROUND_OFF = 1e-4
# With its modal mass, a mode is kept down to this share of its own motion along the chord. Without, the
# motion along the chord would make it far too light, and from the second share on it is noticeably so.
_LEAKAGE, _NOTICEABLE = 0.1, 0.3
# Two shapes are the same if their modal assurance criterion is above this.
_SAME_SHAPE = 0.9


class ModeTable(NamedTuple):
    """The shapes in SI units, a row for each mode. `y` is a fraction of the semispan unless `in_metres`."""

    y: np.ndarray
    in_metres: bool
    bending: np.ndarray
    twist: np.ndarray
    hertz: np.ndarray
    modal_masses: np.ndarray | None


class _Modes(NamedTuple):
    """All the modes of a table, a row for each. `peaks` are their largest numbers as the file has them."""

    numbers: np.ndarray
    hertz: np.ndarray
    bending: np.ndarray
    twist: np.ndarray
    chordwise: np.ndarray | None
    masses: np.ndarray | None
    peaks: np.ndarray


def read_modes(path: str | Path) -> ModeTable:
    """Each row has a `mode`, its `hertz`, a station `y`, and the `bending` and the `twist` there."""
    return modes_in(read_table(path, Conventions("modes")))


def modes_in(table: Table) -> ModeTable:
    """The modes of a table that move out of the wing's plane."""
    station = "y" if table.find("y") is not None and not table.stated("eta").names else "eta"
    for name in ("mode", "hertz", station, "bending", "twist"):
        if table.find(name) is None:
            name = "y" if name == station else name
            raise InputError(
                f"{table.path}: a table of modes has a row for each station of each mode, and needs a column "
                f"{name}, but {table.contents()}: {table.conventions.advice(name)}"
            )
    mode, y = table.column("mode"), table.column(station)
    rows = [np.flatnonzero(mode == number) for number in np.unique(mode)]
    rows = [own[np.argsort(y[own])] for own in rows]
    for own in rows:
        if len(own) < 2 or np.any(np.diff(y[own]) == 0) or not np.array_equal(y[own], y[rows[0]]):
            raise InputError(f"{table.at_row(own.min())}: each mode needs the same two or more stations")

    def of_each_mode(quantity: str) -> np.ndarray:
        values = table.column(quantity)[rows]
        if np.any(varies := np.ptp(values, axis=1) > 1e-6 * np.abs(values[:, 0])):
            line = table.lines[rows[varies.argmax()].min()]
            raise InputError(f"{table.path}, line {line}: {quantity} must be the same on every row of a mode")
        return values[:, 0]

    hertz = of_each_mode("hertz")
    masses = None if table.find("modal_mass") is None else of_each_mode("modal_mass")
    bending, twist = (table.column(name)[rows] for name in ("bending", "twist"))
    _refuse_coordinate(table, bending)
    chordwise = None if table.find("chordwise") is None else table.column("chordwise")[rows]
    in_metres = _is_length(table, station)
    # A twist counts by how far it moves the edges. Without a chord, that of a usual wing is assumed.
    semichord = (table.conventions.rig.chord or (y.max() / 5 if in_metres else 1.0)) / 2
    written = table.values[:, [*table.taken["bending"][0], *table.taken["twist"][0]]]
    modes = _Modes(
        np.unique(mode), hertz, bending, twist, chordwise, masses, np.abs(written[rows]).max(axis=(1, 2))
    )
    kept = _out_of_plane(table, modes, semichord)
    table.report()
    masses = None if masses is None else masses[kept]
    return ModeTable(y[rows[0]], in_metres, bending[kept], twist[kept], hertz[kept], masses)


def _is_length(table: Table, station: str) -> bool:
    """A station with no unit is in metres, and one marked as dimensionless is a share of the semispan."""
    text = table.unit(station, table.taken[station][0][0])
    if text in ("c", "chord", "chords"):
        raise InputError(f"{table.path}: the stations are in chords: {table.conventions.advice('y', 'unit')}")
    unit = parse_unit(text)
    return unit.dimension == "length" if unit else station == "y" and not text


def _refuse_coordinate(table: Table, bending: np.ndarray) -> None:
    """A column `z` is the nodes' height if every mode has the same, or if a lone mode has it beside `x`."""
    index = table.taken["bending"][0][0]
    if table.stated("bending").names or stem(table.names[index]) != "z":
        return
    if np.all(bending == bending[0]) and (len(bending) > 1 or "x" in table.names or not np.ptp(bending)):
        raise InputError(
            f"{table.path}: {table.title(index)} is a coordinate of the nodes, and not their bending: "
            + table.conventions.advice("bending")
        )
    table.doubts.add("bending")


def _out_of_plane(table: Table, modes: _Modes, semichord: float) -> np.ndarray:
    """Which modes bend or twist. What leaks from the others would be scaled up into modes that do."""
    shapes = np.hstack([modes.bending, semichord * modes.twist])
    sizes, weighed = np.abs(shapes).max(axis=1), modes.masses is not None and modes.masses.min() > 0
    alike = sizes / np.sqrt(modes.masses) if weighed else sizes  # type: ignore[arg-type]
    kept = alike > _ROUND_OFF * alike.max()
    if modes.chordwise is not None:
        along = np.abs(modes.chordwise).max(axis=1)
        kept &= ~(weighed & (sizes < _LEAKAGE * along))
    for number in modes.numbers[~kept]:
        Input.STILL_MODE.warn(table.path, number=number)
    for i in () if weighed else np.flatnonzero(kept).tolist():
        if modes.chordwise is None:
            evidence = _evidence_of_leakage(modes, shapes, kept, i)
        else:
            evidence = "it moves mostly along the chord" if along[i] > sizes[i] else ""
        if evidence:
            kept[i] = False
            Input.EDGEWISE_MODE.warn(table.path, number=modes.numbers[i], evidence=evidence)
        elif modes.chordwise is not None and along[i] > _NOTICEABLE * sizes[i]:
            Input.CHORDWISE_MODE.warn(table.path, number=modes.numbers[i])
    if not kept.any():
        raise InputError(f"{table.path}: none of the modes bends or twists")
    return kept


def _evidence_of_leakage(modes: _Modes, shapes: np.ndarray, kept: np.ndarray, i: int) -> str:
    """Why mode `i` of a table with no chordwise column must be an edgewise one, or "".

    Two modes of bending cannot have one shape. Of two that do, the edgewise one is the far smaller or, since
    a wing is stiffer in its own plane, the higher.
    """
    others = [j for j in np.flatnonzero(kept) if j != i]
    norms = np.linalg.norm(shapes, axis=1)
    enough_stations = modes.bending.shape[1] > len(modes.numbers)
    for j in others if enough_stations else ():
        is_lesser = norms[i] < norms[j] / 2 or (norms[j] > norms[i] / 2 and modes.hertz[i] > modes.hertz[j])
        if is_lesser and (shapes[i] @ shapes[j] / (norms[i] * norms[j])) ** 2 > _SAME_SHAPE:
            return f"it has the shape of mode {modes.numbers[j]:g}"
    peaks, bends = modes.peaks, np.abs(modes.bending[i]).max() >= np.abs(shapes[i]).max()
    if bends and len(others) > 1 and np.allclose(peaks[others], 1, rtol=0.02) and peaks[i] < _LEAKAGE:
        return f"the others are scaled to a peak of 1, and it reaches only {peaks[i]:.2g}"
    return ""
