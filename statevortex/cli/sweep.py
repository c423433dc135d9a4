"""`statevortex sweep`."""

import argparse
from typing import TYPE_CHECKING

import numpy as np

from ..common import InputError
from ..common.quantities import measures_among
from ..files.cases.loading import Case, load_case
from ..files.results.datasets import in_file_units, save_table
from ..files.tables.columns import SIZED_TABLES
from ..inputs.motion.freedoms import numbered
from ..plot import studies
from ..studies.cycles.bifurcations import HISTORIES, cycles_of
from ..studies.cycles.verdicts import LimitCycle
from ..studies.si import measures_in_si, with_columns
from ..studies.stability.sweeping import FlutterPoint
from ..studies.sweeping.sweeps import sweep, tabulate
from . import options

if TYPE_CHECKING:
    from xarray import Dataset

# The keys that turn a sweep's answers into SI units, with their own units.
_SIZES = {
    f"{table}.{name}": unit for table in SIZED_TABLES for name, unit in (("airspeed", "m/s"), ("chord", "m"))
}
_MOST_PRINTED = 50


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add(
        "--vary",
        action="append",
        required=True,
        metavar="TABLE.KEY=START:STOP:COUNT",
        help="or =A,B,C; may be repeated",
    )
    add("--list", action="store_true", help="take the values side by side, not as a grid")
    add("--flutter", action="store_true", help="find each case's flutter speed, not its history")
    options.add_json(parser)
    options.add_output(parser)
    options.add_workers(parser)


def _with_statistics(table: "Dataset") -> "Dataset":
    for name in measures_among(map(str, list(table))):
        for statistic in ("mean", "min", "max"):
            value = getattr(table[name], statistic)("t", skipna=False)
            table[f"{name}_{statistic}"] = value.assign_attrs(units=table[name].attrs["units"])
    return table


def _with_cycles(table: "Dataset", case: Case) -> tuple["Dataset", list[str]]:
    """With the limit cycle of each body on springs, and the names of the results that sum those up."""
    shown, in_si = [], not case.rig.lacks("time")
    for body in (i for i, section in enumerate(case.p.sections) if section.structure is not None):
        cycles = cycles_of(table[[*(numbered(name, body) for name in HISTORIES), "status"]], body)
        # A history already has the name `power`, and the table has its mean.
        table = table.assign(
            {numbered(name, body): cycles[name] for name in LimitCycle._fields if name != "power"}
        )
        names = "pitch_amplitude", *(("plunge_amplitude_mm", "hertz") if in_si else ("plunge_amplitude", "k"))
        shown += [numbered(name, body) for name in ("verdict", *names)]
    if in_si:
        varied = {key.rpartition(".")[2]: table[key] for key in _SIZES if key in table.coords}
        sizes = (varied.get(name, getattr(case.rig, name)) for name in ("airspeed", "chord"))
        table = with_columns(table, measures_in_si(table, *sizes))
    return table, shown


def _varied(settings: list[str]) -> dict[str, np.ndarray]:
    vary: dict[str, np.ndarray] = {}
    for setting in settings:
        key, _, values = (part.strip() for part in setting.partition("="))
        if "." not in key or key in vary:
            raise InputError(f"--vary takes each TABLE.KEY=START:STOP:COUNT once, not {setting!r}")
        vary[key] = options.span(values)
    return vary


def execute(args: argparse.Namespace) -> int:
    case, vary = load_case(args.case, args.settings), _varied(args.vary)
    folder = options.output_folder(args, case.name, ["sweep.nc", "sweep.csv", "sweep.png"])
    with options.sweeping(args, folder) as how:
        if args.flutter:
            job, at_once = FlutterPoint(case.model), case.takes_arrays(vary)
            table = tabulate(job, case.parameters, vary, not args.list, at_once, **how)
            in_si = ["airspeed", "hertz", "divergence_airspeed"]
            shown = in_si if "airspeed" in table else ["speed", "frequency", "divergence_speed"]
        else:
            table = sweep(case.model, case.parameters, case.t_end, vary, grid=not args.list, **how)
            table, shown = _with_cycles(_with_statistics(table), case)
            loads = ["cl_mean", "cl_max", "cd_mean", "cm_mean"] * (case.p.structure is None)
            shown = [*loads, *shown, *(f"{name}_mean" for name in ("cl_2", "power_2") if name in table)]
        for key in _SIZES.keys() & vary.keys():
            table[key].attrs["units"] = _SIZES[key]
        columns = save_table(folder / "sweep", table, case)
    if args.json or len(columns[shown[0]]) <= _MOST_PRINTED:
        options.print_answer(args, columns, [*vary, *shown])
    drawn = [name for name in shown if not name.startswith("verdict")]
    options.draw(args, "sweep.png", studies.sweep, in_file_units(table[drawn]), list(vary), drawn)
    return options.report_sweep(args, table)
