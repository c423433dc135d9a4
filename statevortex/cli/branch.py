"""`statevortex branch`."""

import argparse
import itertools
from typing import Any

import numpy as np

from .. import plot
from ..common import InputError, require_positive
from ..files.cases.loading import load_case
from ..files.results.datasets import save_table
from ..studies.branches.search import LARGEST, MARCHED, branch
from . import options
from .rig_units import add_speeds, speeds_of


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add_speeds(parser, "LOW:HIGH", "the range to follow", required=True)
    add(
        "--largest",
        type=float,
        default=round(np.degrees(LARGEST)),
        metavar="DEG",
        help="pitch amplitude at which a branch is left",
    )
    add(
        "--marched",
        type=int,
        default=MARCHED,
        metavar="N",
        help="speeds to march once a vortex model passes its critical LESP",
    )
    options.add_json(parser)
    options.add_output(parser)
    options.add_workers(parser)


def _print_parts(columns: dict[str, np.ndarray]) -> None:
    """A line for each part of a branch that has one kind of cycle."""
    kinds = np.where(columns["marched"], "marched", np.where(columns["stable"], "stable", "unstable"))
    labels = list(zip(columns["branch"], kinds, strict=True))
    parts = [list(rows) for _, rows in itertools.groupby(range(len(labels)), labels.__getitem__)]
    first, last = ([rows[end] for rows in parts] for end in (0, -1))
    shown: dict[str, Any] = {"branch": columns["branch"][first], "cycles": kinds[first]}
    titles = {"speed": "speed", "pitch_amplitude": "pitch, deg"}
    if "airspeed" in columns:
        titles = {"airspeed": "airspeed, m/s", "pitch_amplitude": "pitch, deg"}
        titles |= {"plunge_amplitude_mm": "plunge, mm", "hertz": "frequency, Hz"}
    for name, title in titles.items():
        shown[title] = list(map("{:.4g} to {:.4g}".format, columns[name][first], columns[name][last]))
    options.print_table(shown)


def execute(args: argparse.Namespace) -> int:
    case = load_case(args.case, args.settings)
    if case.p.structure is None:
        raise InputError(f"{args.case}: a branch needs a [structure] or [beam] table")
    require_positive(**{"--largest": args.largest})
    unit, speeds = case.unit_speed, tuple(speeds_of(args, case, options.interval))  # type: ignore[arg-type]
    folder = options.output_folder(args, case.name, ["branch.nc", "branch.csv", "branch.png"])
    with options.sweeping(args, folder) as how:
        limits = {"largest": np.radians(args.largest), "t_end": case.t_end, "marched": args.marched}
        table = branch(case.model, case.p, speeds, **limits, **how)
        columns = save_table(folder / "branch", table, case)
    points = {name: table.attrs[f"{name}_speeds"] for name in ("hopf", "fold")}
    if args.json:
        marked = {f"{name}_speeds": at for name, at in points.items()}
        marked |= {f"{name}_airspeeds": at * unit for name, at in points.items()} if unit else {}
        options.print_answer(args, columns | marked, ())
    else:
        for title, at in zip(("Hopf point", "fold"), points.values(), strict=True):
            for speed in at:
                print(
                    f"{title}: "
                    + (f"{speed * unit:.5g} m/s, " if unit else "")
                    + f"U / (b w_alpha) = {speed:.5g}"
                )
        if table.sizes["point"]:
            _print_parts(columns)
    options.draw(args, "branch.png", plot.branch, table, speeds=speeds)
    options.tell(args, f"results are in {folder}")
    return 0
