"""The viscous run of another model's case: its settings, and what a user is told before it starts."""

import argparse
import math
import sys
import textwrap

from ..common import InputError, gathering
from ..files.cases.loading import Case, load_case, value_at
from ..running.cores import workers
from ..running.refusals import check_run
from ..viscous.circle import rays_for
from ..viscous.cost import seconds_for
from .options import tell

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
        Reynolds number of {float(case.tables["section"]["reynolds"]):,.0f}, with
        {rays_for(resolution)} cells round the wall. That takes about
        {_in_words(seconds)}. {_LAMINAR if laminar else _TURBULENT}"""
    tell(args, "\n" + textwrap.fill(" ".join(text.split()), 100) + "\n", sys.stderr)
