"""`statevortex table`: show how tables are understood."""

import argparse
import contextlib
import json
import sys
from typing import Any

import numpy as np

from ..common import Input, InputError, gathering
from ..files.cases.loading import load_case, load_conventions
from ..files.data.histories import MOTION_COLUMNS, motion_columns, profile_columns
from ..files.data.measured import loads_in
from ..files.data.modes import modes_in
from ..files.data.polars import polar_in
from ..files.data.pressures import taps_in
from ..files.tables.columns import Conventions
from ..files.tables.headers import distance, name_and_unit
from ..files.tables.table import Table, read_table
from ..inputs.section import Section
from .conventions import add_conventions
from .options import print_table

# What tells each kind of table from those after it.
_MARKS = {"loads": ("cl", "cd", "cm", "cn"), "motion": ("t",), "taps": ("z",), "gust": ("w",)}
_KINDS = (*_MARKS, "polar", "modes")
_ANGLES = ("alpha", "phase")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="text, .xlsx or .mat; FILE:NAME picks a sheet")
    add("--as", dest="kind", choices=_KINDS, help="what to read it as (default: what its header suggests)")
    add_conventions(parser)
    add("--json", action="store_true", help="print a JSON object for each file")


def execute(args: argparse.Namespace) -> int:
    conventions = load_conventions(args.case, args.settings)
    section = _section(args, "cm" in conventions["loads"].columns) if args.case else None
    status = 0
    for file in args.files:
        with gathering(silent=True) as notes:
            report = _understand(file, args.kind, conventions, section)
        report["notes"] = notes
        if args.json:
            print(json.dumps(report))
        else:
            _show(report)
        status = 2 if "error" in report else status
    return status


def _section(args: argparse.Namespace, needed: bool) -> Section | None:
    """The section whose moment axis applies, unless the case has only [rig] and [columns]."""
    try:
        with gathering(silent=True):
            return load_case(args.case, args.settings).p
    except InputError as error:
        if needed:
            Input.UNKNOWN_MOMENT_AXIS.warn(error=error)
        return None


def _guess(file: str, conventions: dict[str, Conventions]) -> str:
    """The kind whose named columns the file has, or else the one that its header suggests."""
    stated = [kind for kind in _KINDS if any(column.names for column in conventions[kind].columns.values())]
    with gathering(silent=True):
        for kind in stated:
            with contextlib.suppress(InputError):
                table = read_table(file, conventions[kind])
                if any([table.find(name) is not None for name in conventions[kind].columns]):
                    return kind
        with contextlib.suppress(InputError):
            if _is_polar(read_table(file, Conventions("polar"))):
                return "polar"
        table = read_table(file, Conventions("loads"))
    if _has(table, "mode") and _has(table, "hertz"):
        return "modes"
    kind = next((kind for kind, marks in _MARKS.items() if _has(table, *marks)), "loads")
    if kind != "motion" or _has(table, "alpha", "h"):
        return kind
    # Against time, a speed or a velocity is the body's, but a component across the stream is the wind's.
    if any(distance(name, "w") is not None and distance(name, "speed") is None for name in table.names):
        return "gust"
    return "motion" if _has(table, "speed") else "loads"


def _has(table: Table, *names: str) -> bool:
    try:
        return any(table.find(name) is not None for name in names)
    except InputError:
        return True


def _is_polar(table: Table) -> bool:
    """Whether it has lift against the angle alone, and is not a loop that ends near where it began."""
    if not _has(table, "cl", "cn") or _has(table, "t", "phase") or (index := table.find("alpha")) is None:
        return False
    alpha = table.values[np.isfinite(table.values[:, index]), index]
    stated = bool(table.program) or _has(table, "reynolds")
    return stated or (len(alpha) > 0 and abs(alpha[-1] - alpha[0]) >= np.ptp(alpha) / 3)


def _understand(
    file: str, kind: str | None, conventions: dict[str, Conventions], section: Section | None
) -> dict[str, Any]:
    report: dict[str, Any] = {"file": file}
    try:
        kind = kind or _guess(file, conventions)
        table = read_table(file, conventions[kind])
    except InputError as error:
        return report | {"error": str(error)}
    report |= {"kind": kind, "rows": len(table.values), "lines": table.lines[[0, -1]].tolist()}
    try:
        quantities = _read(table, kind, section)
        report["quantities"] = {
            name: _extent(np.degrees(y) if name in _ANGLES else y) for name, y in quantities.items()
        }
    except InputError as error:
        report["error"] = str(error)
    uses = {i: (name, how) for name, (indices, how) in table.taken.items() for i in indices}
    report["columns"] = [
        {
            "number": i + 1,
            "heading": table.titles[i] if table.titles else "",
            "unit": table.units[i],
            "range": _extent(table.values[:, i]),
            **dict(zip(("read_as", "how"), uses.get(i, (None, "")), strict=True)),
        }
        for i in range(table.values.shape[1])
    ]
    return report


def _read(table: Table, kind: str, section: Section | None) -> dict[str, np.ndarray]:
    if kind == "loads":
        return loads_in(table, section)
    if kind == "motion":
        t, parts = motion_columns(table)
        return {"t": t} | {MOTION_COLUMNS[field]: values for field, values in parts.items()}
    if kind == "polar":
        polar_in(table, None if section is None or section.reynolds is None else float(section.reynolds))
    elif kind == "gust":
        profile_columns(table, section.gust.direction if section and section.gust else "transverse")
    else:
        {"taps": taps_in, "modes": modes_in}[kind](table)
    return {
        name: table.summed(name, indices[0], angle=name in _ANGLES, gaps=True)
        for name, (indices, _) in list(table.taken.items())
    }


def _extent(values: np.ndarray) -> list[float] | None:
    finite = values[np.isfinite(values)]
    return [float(finite.min()), float(finite.max())] if len(finite) else None


def _show(report: dict[str, Any]) -> None:
    def span(extent: list[float] | None) -> str:
        return "{:.4g} to {:.4g}".format(*extent) if extent else ""

    def heading(column: dict[str, Any]) -> str:
        apart = column["unit"] and not name_and_unit(column["heading"])[1]  # From a row of units.
        return column["heading"] + (f" ({column['unit']})" if apart else "")

    if "columns" in report:
        first, last = report["lines"]
        print(f"{report['file']}: {report['kind']}, {report['rows']} rows on lines {first} to {last}")
        columns, quantities = report["columns"], report.get("quantities", {})
        print_table(
            {
                "column": [str(column["number"]) for column in columns],
                "heading": list(map(heading, columns)),
                "in the file": [span(column["range"]) or "text" for column in columns],
                "read as": [column["read_as"] or "-" for column in columns],
                "range": [span(quantities.get(column["read_as"])) for column in columns],
            }
        )
        sys.stdout.flush()
    for note in report["notes"]:
        print(f"note: {note}", file=sys.stderr)
    if "error" in report:
        print(f"error: {report['error']}", file=sys.stderr)
