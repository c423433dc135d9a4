"""`statevortex bifurcation`."""

import argparse

import numpy as np

from ..common import InputError
from ..files.cases.loading import load_case
from ..files.results.datasets import save_table
from ..plot import studies
from ..studies.cycles.bifurcations import bifurcation
from ..studies.stability.flutter import flutter
from . import options
from .rig_units import add_speeds, speeds_of

_SHOWN = "verdict", "pitch_amplitude", "plunge_amplitude", "k", "phase", "power"
_IN_SI = {"speed": "airspeed", "plunge_amplitude": "plunge_amplitude_mm", "k": "hertz"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add_speeds(parser, "START:STOP:COUNT", "those to run (default: 13, from 0.7 to 1.5 times flutter)")
    add("--disturbances", default="0.5,15", metavar="A,B", help="initial pitch in degrees")
    add("--hysteresis", action="store_true", help="carry each speed's end into the next, up and then down")
    options.add_json(parser)
    options.add_output(parser)
    options.add_workers(parser)


def execute(args: argparse.Namespace) -> int:
    case, disturbances = load_case(args.case, args.settings), options.span(args.disturbances)
    if case.p.structure is None:
        raise InputError(f"{args.case}: a bifurcation diagram needs a [structure] or [beam] table")
    speeds = speeds_of(args, case, options.span)
    folder = options.output_folder(args, case.name, ["bifurcation.nc", "bifurcation.csv", "bifurcation.png"])
    if speeds is None:
        speeds = np.linspace(0.7, 1.5, 13) * float(flutter(case.model, case.p).speed)
        if np.isnan(speeds[0]):
            raise InputError("the section has no flutter speed to centre on: give --speeds or --airspeeds")
    with options.sweeping(args, folder) as how:
        how |= {"hysteresis": True, "checkpoint": None} if args.hysteresis else {}
        table = bifurcation(case.model, case.p, case.t_end, speeds, np.radians(disturbances), **how)
        if not args.hysteresis:
            table = table.assign_coords(disturbance=("disturbance", disturbances, {"units": "degree"}))
        columns = save_table(folder / "bifurcation", table, case)
    args.found, shown = table, (*map(str, table["status"].dims), *_SHOWN)
    options.print_answer(
        args, columns, (_IN_SI.get(name, name) if case.unit_speed else name for name in shown)
    )
    options.draw(args, "bifurcation.png", studies.bifurcation, table)
    options.report_sweep(args, table)
    return 0  # Divergence at every speed is an answer.
