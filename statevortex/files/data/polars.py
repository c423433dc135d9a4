"""Static polars from plain tables, XFOIL, XFLR5, Airfoil Tools and AeroDyn."""

import re
import warnings
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...inputs.polar import Polar
from ..tables.table import Table, read_table
from ..text import read_text

_COLUMNS = ("alpha", "cl", "cd", "cm")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
# The line before each table of an AeroDyn file: in version 15, and in earlier ones.
_AERODYN = re.compile(r"(?i)^\s*(?:(\d+)\s+NumAlf\b|\S+\s+Minimum C_?D value)")
_AERODYN_REYNOLDS = re.compile(rf"(?i)^\s*({_NUMBER})\s+(?:Re\b|Reynolds|Table ID)")
# XFOIL and XFLR5. Their names hold blanks, and XFLR5 writes more values than names.
_XFOIL = re.compile(r"(?i)^\s*alpha[\s,;]+CL[\s,;]+CD[\s,;]+CDp[\s,;]+Cm\b")
_XFOIL_TITLE = re.compile(r"(?im)^\W*(Calculated polar for|Xfoil polar)")


def read_polar(path: str | Path, reynolds: float | None = None) -> Polar:
    """The polar in a table of alpha, cl, cd and cm, or in a file of XFOIL, XFLR5, Airfoil Tools or AeroDyn.

    Args:
        path: the file.
        reynolds: of several tables in an AeroDyn file, the one nearest to this is taken.
    """
    path = Path(path)
    text = read_text(path)
    lines = text.split("\n")
    if any(map(_AERODYN.match, lines)):
        rows = _aerodyn(lines, path, reynolds)
    elif _XFOIL_TITLE.search(text) and any(map(_XFOIL.match, lines)):
        rows = _xfoil(lines, path)
    else:
        rows = _plain(read_table(path))
    rows[:, 0] = np.radians(rows[:, 0])
    if rows.shape[1] > 3 and not np.any(np.nan_to_num(rows[:, 3])):  # AeroDyn fills a missing moment with 0.
        rows = rows[:, :3] if np.isnan(rows[:, 3]).all() or np.ptp(rows[:, 0]) > np.pi else rows
    if rows.shape[1] == 3:
        warnings.warn(f"{path}: the polar has no cm, so the moment is estimated from the lift", stacklevel=2)
    try:
        return Polar(*rows.T)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _plain(table: Table) -> np.ndarray:
    if not table.names and table.values.shape[1] > len(_COLUMNS):
        raise InputError(
            f"{table.path}, line {table.lines[0]}: {table.values.shape[1]} columns and no header: add one "
            "that names alpha, cl, cd, cm"
        )
    columns = []
    for position, name in enumerate(_COLUMNS):
        index = table.find(name, position)
        if index is None and name == "cm":
            break
        if index is None:
            raise InputError(f"{table.path}: a polar needs a column for {name} ({table.contents()})")
        values = table.scaled(name, index, angle=name == "alpha")
        for row in np.flatnonzero(np.isinf(values))[:1]:
            raise InputError(f"{table.path}, line {table.lines[row]}: {name} is infinite")
        columns.append(np.degrees(values) if name == "alpha" else values)
    if table.doubts:
        table.report()
    return np.column_stack(columns)


def _numbers(line: str, number: int, least: int, path: Path) -> list[float]:
    """The first values of a row, in which a full field may touch the next and a gap is stars or blank."""
    line = line.partition("!")[0].replace("\N{MINUS SIGN}", "-")
    if ";" in line or "." not in line:
        line = re.sub(r"(?<=\d),(?=\d)", ".", line) if re.search(r"[;\s]", line.strip()) else line
    filled = re.sub(r"([,;])\s*(?=[,;])", r"\1nan", re.sub(r"^\s*(?=[,;])", "nan", line))
    cells = re.findall(rf"(?i){_NUMBER}|\*+|nan|[^\s,;\"]+", filled)[:least]
    try:
        values = [np.nan if "*" in cell else float(cell.lower().replace("d", "e")) for cell in cells]
    except ValueError:
        values = []
    if len(values) < least:
        raise InputError(f"{path}, line {number}: expected {least} numbers, not {line.strip()[:60]!r}")
    return values


def _xfoil(lines: list[str], path: Path) -> np.ndarray:
    start, *others = (i for i, line in enumerate(lines) if _XFOIL.match(line))
    if others:
        raise InputError(f"{path}, line {others[0] + 1}: a second polar starts here: keep one in a file")
    written = [(i, line) for i, line in enumerate(lines[start + 1 :], start + 2) if line.strip(" \t-,;")]
    rows = [_numbers(line, number, 5, path) for number, line in written]
    return np.reshape(rows, (-1, 5))[:, [0, 1, 2, 4]]


def _aerodyn(lines: list[str], path: Path, reynolds: float | None) -> np.ndarray:
    starts = [i for i, line in enumerate(lines) if _AERODYN.match(line)]
    start = starts[0]
    if len(starts) > 1:
        found = [float(match[1]) * 1e6 for match in map(_AERODYN_REYNOLDS.match, lines) if match]
        if len(set(found)) != len(starts):
            warnings.warn(f"{path}: the first of its {len(starts)} tables is used", stacklevel=3)
        elif reynolds is None:
            warnings.warn(
                f"{path}: of its {len(starts)} tables that for Re = {found[0]:g} is used: choose another "
                "with section.reynolds",
                stacklevel=3,
            )
        else:
            start = starts[np.argmin(np.abs(np.log(np.maximum(found, 1) / reynolds)))]
    promised = lines[start].split()[0] if "numalf" in lines[start].lower() else None
    written = [(i, line.partition("!")[0]) for i, line in enumerate(lines[start + 1 :], start + 2)]
    written = [(i, line) for i, line in written if line.strip() and line.strip()[0] not in "#%"]
    if promised is None:
        written = written[: next((n for n, (_, line) in enumerate(written) if "EOT" in line.upper()), None)]
    elif len(written := written[: int(promised)]) < int(promised):
        raise InputError(f"{path}, line {start + 1}: NumAlf is {promised}, but {len(written)} rows follow")
    width = 4 if written and len(re.findall(_NUMBER, written[0][1])) > 3 else 3
    return np.reshape([_numbers(line, number, width, path) for number, line in written], (-1, width))
