"""`--verify`: a command run again in viscous flow, with both answers in one table and one picture.

The second run goes in the subfolder `viscous` of the results. A file there marks it as unfinished, so that
the same command comes back to the same folder after a kill, and resumes.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..common import InputError, Range, gathering
from ..files.cases.loading import Case, as_toml, load_case
from ..files.folders import prepare_folder
from ..plot import comparisons
from ..system.capabilities import Gives
from . import options, side_by_side, viscous_run
from . import run as run_command
from .repeating import repeated
from .rig_units import time_of
from .viscous_run import SUBFOLDER

if TYPE_CHECKING:
    from xarray import Dataset

_UNFINISHED, _PICTURE = "unfinished.txt", "verify.png"
# These notes advise a check in viscous flow.
_ANSWERED = (Range.VORTEX_BOUNDED_CYCLE, Range.LOST_CYCLE, Range.FAST_SHEDDING)
_AS_RUN = {"execute": run_command.execute, "stride": None, "si": False, "gif": False, "vtk": False}
_MOST_SPEEDS = 3
# A fit of the flow takes four runs. Where the Reynolds number follows the airspeed, it is made about six
# times.
_RUNS_IN_FIT, _FITS_FOR_RIG = 4, 6


def _in_viscous_flow(args: argparse.Namespace, **changes: object) -> argparse.Namespace | None:
    """The command's arguments after it has run again, or None if it failed."""
    marker = prepare_folder(args.folder / SUBFOLDER) / _UNFINISHED
    marker.write_text(args.work, encoding="utf-8")
    changes |= {"output": marker.parent, "resumes": lambda _: True, "gif": False}
    again = repeated(args, args.viscous_settings, "in viscous flow, ", **changes)
    marker.unlink()
    return again


def _check_run(args: argparse.Namespace, viscous: Case) -> int:
    viscous_run.announce(args, viscous, "this case", viscous.t_end)
    if (again := _in_viscous_flow(args)) is None:
        return 1
    viscous_run.kept(viscous, lambda: again.found)
    runs = {args.kind: args.found, "viscous": again.found}
    side_by_side.print_runs(runs, viscous)
    options.draw(args, _PICTURE, comparisons.runs, runs, viscous.p.elastic, viscous.rig)
    return 0


def _check_cycle(args: argparse.Namespace, viscous: Case) -> int:
    """Both models' runs are kept, and compared as those of `run` are."""
    own = repeated(args, [], None, **_AS_RUN, output=args.output or args.folder)
    if own is None:
        return 1
    args.folder = own.folder
    return _check_run(own, viscous)


def _check_flutter(args: argparse.Namespace, viscous: Case) -> int:
    chords = time_of(args.duration, viscous, "--duration") or viscous.model.settling_time(viscous.p)
    runs = _RUNS_IN_FIT * (_FITS_FOR_RIG if viscous.unit_speed else 1)
    viscous_run.announce(args, viscous, "small motions of this section", chords, runs, steady=True)
    if (again := _in_viscous_flow(args)) is None:
        return 1
    side_by_side.print_onsets({args.kind: args.answer, "viscous": again.answer})
    options.draw(args, _PICTURE, comparisons.flutter, {args.kind: args.found, "viscous": again.found})
    return 0


def _few_speeds(table: "Dataset") -> np.ndarray:
    """The lowest, a middle and the highest of the speeds at which the motion lasts, or else of them all."""
    lasting = (table["verdict"] != "decays").values.any(axis=1)
    speeds = np.unique(table["speed"].values[lasting if lasting.any() else slice(None)])
    return np.unique(speeds[np.linspace(0, len(speeds) - 1, _MOST_SPEEDS).round().astype(int)])


def _check_bifurcation(args: argparse.Namespace, viscous: Case) -> int:
    speeds, pitch = _few_speeds(args.found), max(options.span(args.disturbances), key=abs)
    listed = ", ".join(f"{speed * (viscous.unit_speed or 1):.4g}" for speed in speeds)
    listed += " m/s" * bool(viscous.unit_speed)
    viscous_run.announce(
        args, viscous, f"the speeds {listed}, from {pitch:g} deg,", viscous.t_end, len(speeds)
    )
    changes = {
        "speeds": ",".join(map(str, speeds)),
        "airspeeds": None,
        "disturbances": str(pitch),
        "hysteresis": False,
        "chunk": 1,
    }
    if (again := _in_viscous_flow(args, **changes)) is None:
        return 1
    like = {"direction": "down"} if args.hysteresis else {"disturbance": pitch}
    tables = {args.kind: args.found.sel(like), "viscous": again.found.isel(disturbance=0)}
    side_by_side.print_cycles(tables, speeds)
    options.draw(args, _PICTURE, comparisons.amplitudes, tables)
    return 0


CHECKS: dict[str, Callable[[argparse.Namespace, Case], int]] = {
    "run": _check_run,
    "cycle": _check_cycle,
    "flutter": _check_flutter,
    "bifurcation": _check_bifurcation,
}


def prepare_verification(args: argparse.Namespace) -> Callable[[], int]:
    """Refuse `--verify` before any work is done. What it gives makes the check, once the command has run."""
    with gathering(silent=True):
        case = load_case(args.case, args.settings)
    if case.model.capabilities.has(Gives.SURFACE_LOADS):
        raise InputError("--verify checks another model by the viscous one: to check that, use --refine")
    viscous, args.viscous_settings = viscous_run.load(args, case, "--verify")
    asked = {
        name: getattr(args, name, None)
        for name in ("command", "speeds", "disturbances", "hysteresis", "duration")
    }
    asked |= {"airspeeds": args.airspeeds} if getattr(args, "airspeeds", None) else {}
    args.kind, args.work = case.kind, f"{asked}\n{as_toml(case.tables)}"
    args.notes.answered.update(_ANSWERED)

    def resumes(folder: Path) -> bool:
        marker = folder / SUBFOLDER / _UNFINISHED
        return marker.is_file() and marker.read_text(encoding="utf-8") == args.work

    args.resumes, kept = resumes, options.is_saving(args)
    if not kept:
        args.folder, args.no_plot = Path(args.cleanup.enter_context(tempfile.TemporaryDirectory())), True

    def check() -> int:
        status = CHECKS[args.command](args, viscous)
        if kept:
            options.tell(args, f"the viscous results are in {args.folder / SUBFOLDER}", sys.stderr)
        if kept and not (status or args.no_plot):
            options.tell(args, f"both answers are drawn in {args.folder / _PICTURE}", sys.stderr)
        return status

    return check
