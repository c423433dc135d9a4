"""`statevortex table`: show how tables are understood."""

import argparse
import contextlib
import json
import sys
import warnings
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..files.cases.loading import load_case, load_conventions
from ..files.data.histories import motion_columns, profile_in
from ..files.data.measured import loads_in
from ..files.data.pressures import taps_in
from ..files.tables.columns import Conventions
from ..files.tables.headers import name_and_unit
from ..files.tables.table import Table, read_table
from ..inputs.section import Section
from .conventions import add_conventions
from .options import print_table

# What tells each kind of table from those after it.
_MARKS = {"loads": ("cl", "cd", "cm", "cn"), "motion": ("t",), "taps": ("z",), "gust": ("w",)}
_ANGLES = ("alpha", "phase")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="text, .xlsx or .mat; FILE:NAME picks a sheet"
    )
    parser.add_argument(
        "--as",
        dest="kind",
        choices=list(_MARKS),
        help="what to read it as (default: what its header suggests)",
    )
    add_conventions(parser)
    parser.add_argument("--json", action="store_true", help="print a JSON object for each file")


def execute(args: argparse.Namespace) -> int:
    conventions = load_conventions(args.case, args.settings)
    section = _section(args, "cm" in conventions["loads"].columns) if args.case else None
    status = 0
    for file in args.files:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            report = _understand(file, args.kind, conventions, section)
        report["notes"] = list(dict.fromkeys(str(note.message) for note in notes))
        if args.json:
            print(json.dumps(report))
        else:
            _show(report)
        status = 2 if "error" in report else status
    return status


def _section(args: argparse.Namespace, needed: bool) -> Section | None:
    """The section whose moment axis applies, unless the case has only [rig] and [columns]."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return load_case(args.case, args.settings).p
    except InputError as error:
        if needed:
            warnings.warn(f"cm is taken to x = 0.25, as the case cannot be run ({error})", stacklevel=2)
        return None


def _guess(file: str, conventions: dict[str, Conventions]) -> str:
    """The kind whose named columns the file has, or else the one that its header suggests."""
    stated = [kind for kind in _MARKS if any(column.names for column in conventions[kind].columns.values())]
    with warnings.catch_warnings(action="ignore"):
        for kind in stated:
            with contextlib.suppress(InputError):
                table = read_table(file, conventions[kind])
                if any([table.find(name) is not None for name in conventions[kind].columns]):
                    return kind
        table = read_table(file, Conventions("loads"))

    def has(name: str) -> bool:
        try:
            return table.find(name) is not None
        except InputError:
            return True

    kind = next((kind for kind, marks in _MARKS.items() if any(map(has, marks))), "loads")
    return "loads" if kind == "motion" and not any(map(has, ("alpha", "h", "speed"))) else kind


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
    {"motion": motion_columns, "gust": profile_in, "taps": taps_in}[kind](table)
    return {
        name: table.column(name, indices[0], angle=name in _ANGLES)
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
