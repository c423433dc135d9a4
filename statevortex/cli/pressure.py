"""`statevortex pressure`: loads, LESP and stall onset from the readings of pressure taps."""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..common import InputError
from ..files.cases.loading import load_conventions
from ..files.data.pressures import RotorReadings, SectionReadings, blaming, readings_in, taps_in
from ..files.folders import write_csv
from ..files.tables.table import read_table
from ..plot.canvas import TIME
from ..plot.pressure import plot_disc, plot_section
from ..pressure.loads import EXTENT, Coefficients, section_loads
from ..pressure.rotor import rotor_loads
from ..pressure.taps import Taps
from . import options
from .conventions import add_conventions

_LISTED = 12


class _Report(NamedTuple):
    columns: dict[str, np.ndarray]
    place: list[str]  # The columns that say where a row was read.
    lesp_crit: float | None
    left_out: tuple[int, ...]
    draw: Callable[[], Any]


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    add = parser.add_argument
    add("taps", type=Path, metavar="TAPS", help="a table of tap, x, z, in chords")
    add(
        "readings",
        type=Path,
        metavar="READINGS",
        help="a table of t, alpha, cp1, cp2, ...; for a rotor, of radius, azimuth, cp1, cp2, ...",
    )
    add(
        "--extent",
        type=float,
        default=EXTENT,
        help="part of the chord at each edge over which suction is summed",
    )
    add("--skip", type=_numbers, action="extend", default=[], metavar="TAP,...", help="leave these taps out")
    add(
        "--net-speed",
        action="store_true",
        help="refer the LESP to the speed of the mid-chord, from the columns t, alpha, h and speed",
    )
    add("--pivot", type=float, help="pitch axis for --net-speed, in chords from the nose (default: 0.25)")
    add("--advance-ratio", type=float, metavar="MU", help="flight speed over tip speed; a rotor needs it")
    add("--json", action="store_true", help="print the summary as JSON")
    add_conventions(parser)
    options.add_output(parser, "READINGS-results")


def execute(args: argparse.Namespace) -> int:
    """Write loads.csv and summary.png, and print the onsets."""
    if args.pivot is not None and not args.net_speed:
        raise InputError("--pivot has no effect without --net-speed")
    if not 0 < args.extent <= 0.5:
        raise InputError(f"--extent is a fraction of the chord above 0 and up to 0.5, not {args.extent:g}")
    conventions = load_conventions(args.case, args.settings)
    taps = taps_in(read_table(args.taps, conventions["taps"]))
    for number in set(args.skip) - set(taps.numbers):
        raise InputError(f"--skip: {args.taps} has no tap {number}")
    found = readings_in(read_table(args.readings, conventions["readings"]), taps)
    report = _rotor(taps, found, args) if isinstance(found, RotorReadings) else _section(taps, found, args)

    files = ["loads.csv"] if args.no_plot else ["loads.csv", "summary.png"]
    folder = options.output_folder(args, args.readings.stem, files)
    write_csv(folder / files[0], report.columns)
    options.draw(args, "summary.png", report.draw)
    _print(report, [str(folder / file) for file in files], args.json)
    if not args.json:
        options.tell(args, f"wrote {', '.join(str(folder / file) for file in files)}")
    return 0


def _numbers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give tap numbers such as 6 or 6,14, not {text!r}") from None


def _section(taps: Taps, readings: SectionReadings, args: argparse.Namespace) -> _Report:
    if args.advance_ratio is not None:
        raise InputError(f"{args.readings}: --advance-ratio needs columns radius and azimuth")
    speed = readings.net_speed(0.25 if args.pivot is None else args.pivot) if args.net_speed else 1.0
    with blaming(args.readings):
        loads = section_loads(taps, readings.cp, args.extent, speed, args.skip)
    rows = np.arange(len(readings.cp))
    t, label = (rows + 1, "reading") if readings.t is None else (readings.t, TIME)
    columns = {"t": t, **_coefficients(loads), "onset": np.isin(rows, loads.onsets)}
    if readings.alpha is not None:
        columns["alpha"] = np.degrees(readings.alpha)
    if args.net_speed:
        columns["net_speed"] = np.asarray(speed)
    draw = partial(plot_section, t, loads, readings.alpha, label, "net LESP" if args.net_speed else "LESP")
    place = ["t"] if readings.alpha is None else ["t", "alpha"]
    return _Report(columns, place, loads.lesp_crit, loads.left_out, draw)


def _rotor(taps: Taps, readings: RotorReadings, args: argparse.Namespace) -> _Report:
    with blaming(args.readings):
        if args.advance_ratio is None:
            raise InputError("these are rotor readings: give --advance-ratio (0 in hover)")
        if args.net_speed:
            raise InputError("--net-speed is for a section; a rotor's LESP is on each section's own speed")
        loads = rotor_loads(
            taps, readings.cp, readings.radius, readings.azimuth, args.advance_ratio, args.extent, args.skip
        )
    radius, azimuth = np.meshgrid(loads.radius, np.degrees(loads.azimuth), indexing="ij")
    grids = {"radius": radius, "azimuth": azimuth, **_coefficients(loads)}
    grids |= {"onset": loads.onset, "speed": loads.speed, "reverse": loads.reverse}
    columns = {name: grid.ravel() for name, grid in grids.items()}
    return _Report(columns, ["radius", "azimuth"], loads.lesp_crit, loads.left_out, partial(plot_disc, loads))


def _coefficients(loads: Coefficients) -> dict[str, np.ndarray]:
    return {name: getattr(loads, name) for name in ("cn", "ct", "cm", "lesp", "cs_le", "cs_te")}


def _print(report: _Report, files: list[str], as_json: bool) -> None:
    def point(row: np.intp) -> dict[str, float]:
        return {name: float(report.columns[name][row]) for name in (*report.place, "lesp")}

    def words(at: dict[str, float]) -> str:
        return f"LESP {at['lesp']:.3f} at " + ", ".join(f"{name} = {at[name]:.4g}" for name in report.place)

    size = np.abs(report.columns["lesp"])
    peak = point(np.nanargmax(size)) if np.isfinite(size).any() else None
    onsets = [point(row) for row in np.flatnonzero(report.columns["onset"])]
    if as_json:
        summary = {"lesp_crit": report.lesp_crit, "onsets": onsets, "peak": peak, "left_out": report.left_out}
        print(json.dumps(summary))
        return
    for onset in onsets[:_LISTED]:
        print(f"stall onset: {words(onset)}")
    if len(onsets) > _LISTED:
        print(f"and {len(onsets) - _LISTED} more, marked in the column onset")
    if onsets:
        print(f"critical LESP: {report.lesp_crit:.3f}")
    else:
        print("no stall onset found" + (f"; the peak is {words(peak)}" if peak else ""))
    if report.left_out:
        print(f"taps left out: {', '.join(map(str, report.left_out))}")
