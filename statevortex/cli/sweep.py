"""`statevortex sweep`."""

import argparse

from ..common import InputError
from ..common.quantities import measures_among
from ..files.cases.loading import load_case
from ..files.results.datasets import save_table
from ..plot import studies
from ..studies.stability.sweeping import FlutterPoint
from ..studies.sweeping.sweeps import sweep, tabulate
from . import options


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
    options.add_output(parser)
    options.add_workers(parser)


def execute(args: argparse.Namespace) -> int:
    case, vary = load_case(args.case, args.settings), {}
    for setting in args.vary:
        key, _, values = (part.strip() for part in setting.partition("="))
        if "." not in key or key in vary:
            raise InputError(f"--vary takes each TABLE.KEY=START:STOP:COUNT once, not {setting!r}")
        vary[key] = options.span(values)
    folder = options.output_folder(args, case.name, ["sweep.nc", "sweep.csv", "sweep.png"])
    with options.sweeping(args, folder) as how:
        if args.flutter:
            job, at_once = FlutterPoint(case.model), case.takes_arrays(vary)
            table = tabulate(job, case.parameters, vary, not args.list, at_once, **how)
            in_si = ["airspeed", "hertz", "divergence_airspeed"]
            shown = in_si if "airspeed" in table else ["speed", "frequency", "divergence_speed"]
        else:
            table = sweep(case.model, case.parameters, case.t_end, vary, grid=not args.list, **how)
            for name in measures_among(map(str, list(table))):
                for statistic in ("mean", "min", "max"):
                    value = getattr(table[name], statistic)("t", skipna=False)
                    table[f"{name}_{statistic}"] = value.assign_attrs(units=table[name].attrs["units"])
            further = [f"{name}_mean" for name in ("cl_2", "power_2") if name in table]
            shown = ["cl_mean", "cl_max", "cd_mean", "cm_mean", *further]
        save_table(folder / "sweep", table, case)
    options.draw(args, "sweep.png", studies.sweep, table, list(vary), shown)
    return options.report_sweep(args, table)
