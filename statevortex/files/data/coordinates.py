"""Airfoil coordinate files."""

import itertools
import re
import statistics
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from ...common import Input, InputError
from ...inputs.geometry.airfoil import Airfoil, airfoil_of
from ...inputs.geometry.point_tables import points_in
from ...inputs.geometry.polygons import Points
from ...inputs.geometry.raw_points import refuse_elements, tidy, travel
from ..folders import replacing
from ..tables.cells import find_separator, number, uncomment
from ..tables.units import parse_unit
from ..text import read_text

MAX_BYTES = 5_000_000

# MSES and XFOIL put this row between the elements of a section.
_NEXT_ELEMENT = [999.0, 999.0]
_MOST_BREAKS = 20
_TITLES = 30
# OpenVSP lists only the upper surface of a section with this flag.
_SYMMETRIC = re.compile(r"(?im)^1\s+sym(metry)?\s+flag")
# What drawing programs put round their numbers: a point's label, as in `P12` or `Point 3:`, the names of the
# axes, as in `X=`, and a unit.
_LABEL = re.compile(
    r"(?i)^\W*(?:[a-z_]+[._]?\d+\b|[a-z_ ]*[a-z](?: \d+:)?)[\s,;:\"']+(?=(?:[xyz]\s*[=:]\s*)?[-+(.\d])"
)
_AXIS = re.compile(r"(?i)\b[xyz]\s*[=:]")
_WITH_UNIT = re.compile(r"([-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eE][-+]?\d+)?) ?(mm|cm|m|in|inch|ft)\b", re.I)


class _Row(NamedTuple):
    """A line that is not blank, with the numbers it starts with."""

    line: int
    text: str
    values: list[float]


def read_airfoil(path: str | Path) -> Airfoil:
    """The airfoil in a coordinate file: its outline, and the camber line of that.

    Args:
        path: the file, in any of the usual layouts.
    """
    return airfoil_of(read_coordinates(path) @ [1, 1j])


def read_coordinates(path: str | Path) -> Float[np.ndarray, "points 2"]:
    """Rows of x, z from the trailing edge over the top and back, on a chord from (0, 0) to (1, 0).

    docs/files.md lists the forms accepted. Each repair is reported by a warning.
    """
    outline = tidy(*read_points(path), str(path))
    return np.column_stack([outline.real, outline.imag])


def read_points(path: str | Path) -> tuple[Points, np.ndarray]:
    """The points of a file in its own axes and order, and the line of each."""
    rows = _read_rows(path)
    titles = "\n".join(row.text for row in rows[:_TITLES])
    widths = [len(row.values) for row in rows if len(row.values) > 1]
    if not widths:
        raise InputError(f"{path}: found no rows of coordinates")
    width = statistics.mode(reversed(widths))
    kept = _first_outline(rows, width, path)
    table, lines = np.array([row.values for row in kept]), np.array([row.line for row in kept])
    table = _with_x_first(table, next((row.text for row in reversed(rows) if row.line < lines[0]), ""))
    points, lines = _without_counts(*points_in(table, lines, str(path)))
    if _SYMMETRIC.search(titles) and travel(points.real) < 1.5:
        return np.r_[points, points.conj()], np.r_[lines, lines]
    counted = "numcoords" in titles.lower()
    if (counted and _is_apart(points)) or _starts_with_marker(points.real):
        if not counted:
            Input.REFERENCE_POINT.warn(f"{path}, line {lines[0]}", point=points[0])
        return points[1:], lines[1:]
    return points, lines


def _with_x_first(table: np.ndarray, header: str) -> np.ndarray:
    """The columns of x, y and z alone, if the header names them in an order that does not start with x."""
    names = re.findall(r"[^\s,;|\"']+", re.sub(r"\(.*?\)|\[.*?\]|/c\b", "", header.lower()))
    axes = [name for name in names if name in ("x", "y", "z")]
    if len(names) != table.shape[1] or "x" not in axes[1:] or len(set(axes)) < len(axes):
        return table
    return table[:, [names.index(axis) for axis in sorted(axes)]]


def _is_apart(points: Points) -> bool:
    """AeroDyn counts a reference point among its coordinates, and lists it first."""
    return len(points) > 2 and abs(points[0] - points[1]) > 2 * abs(points[1] - points[2])


def _starts_with_marker(x: np.ndarray) -> bool:
    """Whether the first point lies well forward, while the rest run from the tail to the tail."""
    if len(x) < 12 or travel(x[1:]) < 1.75 or not np.ptp(x[1:]):
        return False
    first, second, last = (x[[0, 1, -1]] - x[1:].min()) / np.ptp(x[1:])
    return -0.01 < first < 0.7 and min(second, last) > 0.99


def write_coordinates(path: str | Path, points: ArrayLike, title: str) -> None:
    """Write a title, then rows of x, z that run from the trailing edge over the top and back."""
    points = np.asarray(points, float)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(f"{path}: the points must be rows of two finite numbers, x and z")
    header = " ".join(title.split()) or "Airfoil"
    with replacing(path) as scratch:
        np.savetxt(scratch, points.round(10) + 0.0, "%13.10f", header=header, comments="", encoding="utf-8")


def _bare(texts: list[str]) -> list[str]:
    """The lines without the labels and units that most of them have. Lengths take the commonest unit."""
    most = sum(map(bool, texts)) / 2
    for trimming in (_LABEL, _AXIS):
        if sum(bool(trimming.search(text)) for text in texts) > most:
            texts = [trimming.sub(" ", text).strip() for text in texts]
    if sum(bool(_WITH_UNIT.search(text)) for text in texts) <= most:
        return texts
    sizes = {unit: parse_unit(unit).size for unit in ("mm", "cm", "m", "in", "inch", "ft")}  # type: ignore[union-attr]
    usual = sizes[statistics.mode(match[2].lower() for text in texts for match in _WITH_UNIT.finditer(text))]

    def converted(match: re.Match) -> str:
        ratio = sizes[match[2].lower()] / usual
        return match[1] if ratio == 1 else repr(float(match[1].replace(",", ".")) * ratio)

    return [_WITH_UNIT.sub(converted, text) for text in texts]


def _read_rows(path: str | Path) -> list[_Row]:
    texts = _bare([uncomment(line)[0].strip() for line in read_text(path, MAX_BYTES).split("\n")])
    commas = "," if find_separator([text for text in texts if text]) == "," else ",(?!\\d)"
    # Old tables put estimates in brackets, and fixed-width ones leave no blank before a minus sign.
    between = re.compile(rf"[\s;|\"'()\[\]]|{commas}|(?<=\d)(?=-\d*\.)")
    bracketed = [line for line, text in enumerate(texts, 1) if re.search(r"\(\d*\.\d+\)$", text)]
    if len(bracketed) > 4:
        raise InputError(
            f"{path}, line {bracketed[0]}: many numbers are in brackets: give each a minus sign or none"
        )
    rows = []
    for line, text in enumerate(texts, 1):
        if cells := [cell for cell in between.split(re.sub(r"(?<!\S)- (?=[\d.])", "-", text)) if cell]:
            values = itertools.takewhile(lambda v: v is not None and abs(v) < 1e100, map(number, cells))
            rows.append(_Row(line, text, list(values)))  # type: ignore[arg-type]
    return rows


def _first_outline(rows: list[_Row], width: int, path: str | Path) -> list[_Row]:
    """The rows of coordinates, up to the first text or element break that follows a whole outline."""
    kept: list[_Row] = []
    damaged: list[_Row] = []
    breaks = [0]  # How many rows were in hand at each.
    for i, row in enumerate(rows):
        worded = re.search(r"[^\W\d_]{2}", re.sub("(?i)nan|inf", "", row.text))
        if len(row.values) == width and row.values != _NEXT_ELEMENT and not (worded and i == 0):
            kept.append(row)
            continue
        if (worded or row.values == _NEXT_ELEMENT) and len(kept) > breaks[-1]:
            if _is_whole(kept):
                _pass_over(kept, [later for later in rows[i + 1 :] if len(later.values) == width], path)
                break
            breaks.append(len(kept))
            if len(breaks) > _MOST_BREAKS:
                raise InputError(f"{path}, line {row.line}: text keeps interrupting the coordinates")
        # Above the coordinates stand titles, counts of points, and the four bounds of a grid.
        preamble = not kept and (worded or i == 0 or len(row.values) > width)
        closes = width > 3 and row.values[1:] == [0]  # DesignModeler ends a closed curve with its point 0.
        if not (preamble or closes) and re.search(r"\d\.|[.,]\d|\d\s+\S*\d" if kept else r"\.\d", row.text):
            damaged.append(row)
    if len(damaged) > max(5, len(kept) / 4) or not kept:
        row = (damaged or rows)[0]
        raise InputError(f"{path}, line {row.line}: {row.text[:40]!r} is not a row of {width} numbers")
    for row in damaged:
        Input.DAMAGED_POINT.warn(
            f"{path}, line {row.line}", text=" ".join(row.text.split())[:40], width=width
        )
    return kept


def _pass_over(first: list[_Row], more: list[_Row], path: str | Path) -> None:
    """Refuse further points that are other elements. A camber line, or a repeat, draws a note."""
    if len(more) < 5:
        return
    x, further = (
        np.array([row.values[0] for row in rows if row.values != _NEXT_ELEMENT]) for rows in (first[1:], more)
    )
    size = np.ptp(further) / np.ptp(x)
    is_same = abs(size - 1) < 0.02 and abs(further.min() - x.min()) < 0.02 * np.ptp(x)
    if travel(further) > 1.75 and not is_same and 1 / 30 < size < 30:
        breaks = (
            later.line
            for row, later in itertools.pairwise(more)
            if row.values == _NEXT_ELEMENT or later.line > row.line + 1
        )
        refuse_elements(str(path), [first[0].line, more[0].line, *breaks])
    Input.FURTHER_POINTS.warn(f"{path}, line {more[0].line}")


def _is_whole(rows: list[_Row]) -> bool:
    x = np.array([row.values[0] for row in rows[1:]])  # The first row may hold counts.
    return len(x) > 3 and travel(x) > 1.75 and min(x[-1] - x.min(), x.max() - x[-1]) < 0.01 * np.ptp(x)


def _without_counts(points: Points, lines: np.ndarray) -> tuple[Points, np.ndarray]:
    """Lednicer's first row holds the numbers of points on the two surfaces."""
    first = np.array([points[0].real, points[0].imag])
    counts = len(points) > 6 and np.all(first % 1 == 0) and first.min() > 1
    start = int(counts and abs(points[0].imag - points[1].imag) > 0.05 * np.ptp(points.real[1:]))
    return points[start:], lines[start:]
