"""The viscous run of another model's case: its settings, what a user is told of it, and how it is kept."""

import argparse
import dataclasses
import math
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

from ..common import InputError, as_note, gathering, warn
from ..common.fields import replace
from ..compiling.programs import remembered
from ..files.cases.loading import Case, load_case, value_at
from ..files.results.checkpoints import Checkpoint
from ..running.cores import workers
from ..running.driver import simulate
from ..running.refusals import check_run
from ..running.solution import Solution
from ..system.model import Status
from ..viscous.circle import rays_for
from ..viscous.cost import seconds_for
from .options import CHECKPOINT, progress_bar, tell

# The subfolder of a command's results that holds its viscous run.
SUBFOLDER = "viscous"
_LAMINAR = """Up to a Reynolds number of a few thousand its lift has been within about 0.1 RMS of published
    CFD. Beyond that a real flow is no longer plane."""
_TURBULENT = """In attached flow its lift has been within about 3% of NASA's. In dynamic stall it has been
    within about 0.2 RMS of a wind tunnel's, and it stalls late. It has no laminar bubble, and its limit
    cycles have not been compared with measurements."""


def _settings_for(case: Case) -> list[str]:
    """Those that turn a case into a viscous one, which finds its own separation."""
    if case.p.polar is not None and value_at(case.tables, "section.airfoil") in (None, "flat"):
        raise InputError(
            "the viscous model needs the outline that the polar belongs to: give section.airfoil"
        )
    return ["model.kind=viscous", "model.dt=none", *["section.polar=none"] * (case.p.polar is not None)]


def load(args: argparse.Namespace, case: Case, flag: str) -> tuple[Case, list[str]]:
    """The command's `case` with the viscous model, which must be able to run it, and the settings for it."""
    try:
        with gathering(silent=True):  # The other model's keys do not apply.
            settings = _settings_for(case)
            viscous = load_case(args.case, [*args.settings, *settings])
            check_run(viscous.model, viscous.p, viscous.t_end)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    return viscous, settings


def _in_words(seconds: float) -> str:
    if seconds < 80:
        return f"{10 * math.ceil(seconds / 10)} seconds"
    return f"{math.ceil(seconds / 60)} minutes" if seconds < 7000 else f"{seconds / 3600:.0f} hours"


def announce(
    args: argparse.Namespace, case: Case, what: str, chords: float, runs: int = 1, steady: bool = False
) -> None:
    """Say `what` is about to be run, for how long, and how far the answer can be trusted."""
    turbulence, resolution, start = map(case.tables["model"].get, ("turbulence", "resolution", "start"))
    laminar, rounds = turbulence == "none", math.ceil(runs / len(workers()))
    seconds = rounds * seconds_for(turbulence, resolution, chords, steady or start == "steady")
    text = f"""Running {what} in {"laminar flow" if laminar else "turbulent flow (Spalart-Allmaras)"} at a
        Reynolds number of {float(np.asarray(case.p.reynolds)):,.0f}, with
        {rays_for(resolution)} cells round the wall. That takes about
        {_in_words(seconds)}. {_LAMINAR if laminar else _TURBULENT}"""
    tell(args, "\n" + textwrap.fill(" ".join(text.split()), 100) + "\n", sys.stderr)


def kept(viscous: Case, run: Callable[[], Solution]) -> Solution:
    """The histories of a viscous case. `run` makes them once, and they are kept beside the programs.

    So a later command finds them, whichever fast model it has, and whatever that model's constants are.
    """

    def histories(*_: object) -> Solution:
        if (solution := jax.device_get(run())).status != Status.OK:
            raise InputError(f"the viscous run {solution.message}")
        outputs = {name: y for name, y in solution.outputs.items() if y.ndim == 1}
        return dataclasses.replace(solution, outputs=outputs, snapshots={}, coordinates={}, state=None)

    return remembered(histories)(viscous.model, replace(viscous.p, lesp_crit=None, stall=None), viscous.t_end)


def solution_of(args: argparse.Namespace, viscous: Case, folder: Path | None) -> Solution:
    """The run that was kept, or else a new one, which resumes from the `folder` if it was cut short."""
    checkpoint, is_new = Checkpoint(folder / CHECKPOINT, args.overwrite) if folder else None, False

    def run() -> Solution:
        nonlocal is_new
        is_new = True
        announce(args, viscous, "this case", viscous.t_end)
        with progress_bar(args, "step") as progress:
            p = replace(viscous.p, lesp_crit=None, stall=None)
            return simulate(viscous.model, p, viscous.t_end, progress=progress, checkpoint=checkpoint)

    solution = kept(viscous, run)
    if not is_new:
        tell(args, "using the viscous run that was kept from an earlier command", sys.stderr)
        warn(*map(as_note, solution.notes))
    elif checkpoint:
        checkpoint.clear()
    return solution
