"""`statevortex polar`."""

import argparse

import numpy as np

from ..files.cases.loading import load_case
from ..files.results.datasets import save_table
from ..plot import studies
from ..studies.cycles.polars import polar
from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_case(parser)
    parser.add_argument("--angles", default="-10:90:21", metavar="START:STOP:COUNT", help="in degrees")
    parser.add_argument(
        "--discard", type=float, default=0.2, metavar="SHARE", help="of each run, left out of the means"
    )
    options.add_json(parser)
    options.add_output(parser)
    options.add_workers(parser)


def execute(args: argparse.Namespace) -> int:
    case, angles = load_case(args.case, args.settings), np.radians(options.span(args.angles))
    folder = options.output_folder(args, case.name, ["polar.nc", "polar.csv", "polar.png"])
    with options.sweeping(args, folder) as how:
        table = polar(case.model, case.p, case.t_end, angles, discard=args.discard, **how)
        columns = save_table(folder / "polar", table, case)
    options.print_answer(args, columns, (name for name in columns if name not in ("status", "t_reached")))
    options.draw(args, "polar.png", studies.polar, table)
    return options.report_sweep(args, table)
