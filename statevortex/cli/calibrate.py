"""`statevortex calibrate`."""

import argparse
import contextlib
import copy
import itertools
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import equinox as eqx
import numpy as np

from ..common import InputError, gathering
from ..common.fields import replace
from ..files.cases.loading import Case, as_toml, load_case, loads_together, locate, value_at
from ..files.cases.records import path_from
from ..files.folders import prepare_folder, replacing
from ..files.results.datasets import provenance, write_loads
from ..inputs.section import Section
from ..plot import comparisons, studies
from ..running.solution import Solution
from ..studies.fitting.calibration import LESP_BOUNDS, Calibration, calibrate
from ..studies.fitting.measurements import WindowError
from ..studies.fitting.priors import stall_fit
from ..studies.fitting.problem import OFFSET
from ..studies.fitting.reference import calibrate_against
from ..studies.fitting.verdicts import NO_SHEDDING
from ..studies.parameters import assign
from . import options, viscous_run
from .fit_answer import fit_answer
from .rig_units import times_of

_LESP = "section.lesp_crit"
_ANGLE = "stall.overshoot"
_FILE_KEYS = "section.polar", "section.airfoil", "motion.file", "gust.file", "beam.modes"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add("data", metavar="DATA", nargs="*", help="tables of t, phase or alpha, and any of cl, cd, cm, cn, cs")
    add("--against", choices=["viscous"], help="in place of DATA, that model's run of the case")
    add(
        "--also",
        nargs=2,
        action="append",
        default=[],
        metavar=("CASE", "DATA"),
        help="another motion to fit at once",
    )
    add(
        "--fit",
        action="append",
        metavar="TABLE.KEY=LOW:HIGH",
        help="or `stall`, for the constants of stall; may be repeated (default: {}={:g}:{:g})".format(
            _LESP, *LESP_BOUNDS
        ),
    )
    add("--window", metavar="START:STOP", help="the times to fit: in chords of travel, or as in 0.1s:0.5s")
    add("--weight", action="append", default=[], metavar="LOAD=W", help="may be repeated (default: cl=1)")
    add("--offset", metavar="LOW:HIGH", help="also fit a shift of the data's times, given like --window")
    add("--tare", action="store_true", help="also fit a constant offset in each load")
    add("--gradient", choices=("smoothed", "exact"), default="smoothed", help="the kind of derivative")
    add("--max-evaluations", type=int, default=20, metavar="N", help="the most runs to make")
    options.add_json(parser, saves=False)
    options.add_output(parser)


def _weights(words: list[str]) -> dict[str, float]:
    pairs = (word.partition("=") for word in words)
    try:
        return {name.strip().lower(): float(value) for name, _, value in pairs}
    except ValueError:
        raise InputError(f"--weight takes LOAD=W, such as cm=4, not {' '.join(words)!r}") from None


def _starts(case: Case, keys: list[str]) -> dict[str, float]:
    """The case's own value of each key that it has, which for the critical LESP may be an estimate."""
    own = {key: value_at(case.tables, key) for key in keys}
    own |= {_LESP: float(np.asarray(case.p.lesp_crit))} if own.get(_LESP) == "estimate" else {}
    return {key: value for key, value in own.items() if isinstance(value, float)}


def _fitted(words: list[str], case: Case) -> tuple[dict[str, tuple[float, float]], dict[str, float]]:
    """The bounds of each key to fit, and the values near which some are held, in the file's units."""
    bounds, prior = stall_fit(case.model, case.p) if "stall" in words else ({}, {})
    if _ANGLE in bounds:
        low, high = bounds[_ANGLE]
        bounds[_ANGLE], prior[_ANGLE] = (math.degrees(low), math.degrees(high)), math.degrees(prior[_ANGLE])
    for key, equals, text in (word.partition("=") for word in words if word != "stall"):
        if not equals:
            raise InputError(f"--fit takes TABLE.KEY=LOW:HIGH, or stall, not {key!r}")
        bounds[key.strip()] = options.interval(text)
    return bounds or {_LESP: LESP_BOUNDS}, prior


class _WithConstants(eqx.Module):
    """`Case.parameters` for keys of [stall] alone. As a pytree it lets all the cases share a compilation."""

    p: Section

    def __call__(self, values: Mapping[str, Any]) -> Section:
        radians = {key: value * (math.pi / 180 if key == _ANGLE else 1) for key, value in values.items()}
        return assign(replace(self.p, stall=self.p.stall_constants), radians)


def _write_case(source: str, settings: list[str], path: Path) -> None:
    """The case under `settings`, with its files named from where it is written."""
    with gathering(silent=True):
        tables = copy.deepcopy(load_case(source, settings).tables)
    for body, dotted in itertools.product([tables, *tables.get("body", [])], _FILE_KEYS):
        table, key = dotted.split(".")
        name = body.get(table, {}).get(key)
        file = path_from(locate(source).parent, str(name))
        if isinstance(name, str) and file.is_file():
            same_drive = file.resolve().drive == path.resolve().drive
            moved = os.path.relpath(file.resolve(), path.resolve().parent) if same_drive else file.resolve()
            body[table][key] = Path(moved).as_posix() if "." in str(moved) else f"./{moved}"
    with replacing(path) as scratch:
        scratch.write_text(as_toml(tables), encoding="utf-8")


def _viscous_solution(
    args: argparse.Namespace, case: Case, keys: Iterable[str], folder: Path | None
) -> Solution:
    for key in keys:
        if key.startswith(("structure.", "motion.")) and case.p.elastic:
            raise InputError(
                f"on springs the viscous model's cycle is flown as it is, so {key} cannot be fitted"
            )
    viscous = viscous_run.load(args, case, "--against viscous")[0]
    solution = viscous_run.solution_of(args, viscous, folder)
    if folder:
        write_loads(prepare_folder(folder / viscous_run.SUBFOLDER) / "loads.csv", solution)
    return solution


def _windows(text: str | None, cases: list[Case], own: Case) -> Any:
    """The window in t U / c. If it is given in seconds, each case has its own."""
    if not text:
        return None
    return [times_of(text, case, "--window") for case in cases] or times_of(text, own, "--window")


def _offsets(text: str, cases: list[Case]) -> tuple[float, float]:
    first, *others = {times_of(text, case, "--offset") for case in cases}
    if others:
        raise InputError(
            "one shift serves all the cases, whose times scale differently: give --offset in chords"
        )
    return first


@contextlib.contextmanager
def _in_seconds_too(window: str | None, case: Case) -> Iterator[None]:
    """A complaint about the window speaks of t U / c, so say what that is on a rig."""
    try:
        yield
    except WindowError as error:
        if case.rig.lacks("time"):
            raise
        hint = f"{error}. Here t counts chords of travel, each of {case.rig.scale('time'):.4g} s"
        if window and window.strip()[-1].isdigit():
            hint += f": for seconds write --window {window.strip().replace(':', 's:')}s"
        elif not window and case.rig.time_origin is None:
            hint += ": if the record does not start at zero, set rig.time_origin"
        raise InputError(hint) from None


def _require_shedding(fit: Calibration) -> None:
    """Refuse to report a critical LESP that had nothing to act on."""
    if NO_SHEDDING in fit.undetermined.values():
        start, stop = min(curve.t[0] for curve in fit.curves), max(curve.t[-1] for curve in fit.curves)
        raise WindowError(
            f"the window from t = {start:.4g} to {stop:.4g} holds no shedding, so it cannot determine the "
            "critical LESP: choose one that includes the stall"
        )


def execute(args: argparse.Namespace) -> int:
    if bool(args.data or args.also) == bool(args.against):
        raise InputError("give either tables of DATA, or --against viscous")
    if args.tare and args.against:
        raise InputError("a viscous run has no tare: leave out --tare")
    case = load_case(args.case, args.settings)
    cases = [case] * len(args.data) + [load_case(other, args.settings) for other, _ in args.also]
    paths = (*args.data, *(path for _, path in args.also))
    data = loads_together(case, args.data)
    data += [one.read_loads(path) for one, (_, path) in zip(cases[len(data) :], args.also, strict=True)]
    bounds, prior = _fitted(args.fit or [], case)
    start = prior | _starts(case, list(bounds))
    if args.offset:
        bounds[OFFSET] = _offsets(args.offset, cases or [case])
    files = ["calibration.json", "calibration.png"] + ["case.toml"] * bool(prior and not case.deck)
    files += ["cycle.png"] * bool(args.against and case.p.elastic)
    folder = options.output_folder(args, case.name, files) if options.is_saving(args) else None
    if folder and "case.toml" in files and (folder / "case.toml").resolve() == locate(args.case).resolve():
        raise InputError(f"the fitted case would replace {locate(args.case)}: choose another folder")
    only_stall = all(key.startswith("stall.") or key == OFFSET for key in bounds)
    makers = {one: _WithConstants(one.p) if only_stall else one.parameters for one in [case, *cases]}
    how: dict[str, Any] = {
        "start": start,
        "window": _windows(args.window, cases, case),
        "tare": args.tare,
        "weights": _weights(args.weight),
        "gradient": args.gradient,
        "max_evaluations": args.max_evaluations,
        "prior": prior,
    }
    viscous, check = _viscous_solution(args, case, bounds, folder) if args.against else None, None
    with options.progress_bar(args, "run") as how["progress"], _in_seconds_too(args.window, case):
        if viscous is None:
            models, ends = [one.model for one in cases], [one.t_end for one in cases]
            fit = calibrate(models, [makers[one] for one in cases], ends, data, bounds, **how)
        else:
            fit, check = calibrate_against(viscous, case.model, makers[case], case.t_end, bounds, **how)
        _require_shedding(fit)

    # The data sets of a viscous run, its loads and its work, are both on the case's own rig.
    rigs = [one.rig for one in cases] or [case.rig] * 2
    answer, lines = fit_answer(fit, check, rigs, paths if args.tare else ())
    print("\n".join(lines), file=sys.stderr if args.json else sys.stdout)
    settings = [f"{key}={value:.6g}" for key, value in fit.values.items() if key != OFFSET]
    args.answer = answer = answer | {"settings": settings}
    if args.json:
        print(options.as_json(answer))
    if folder:
        with replacing(folder / "calibration.json") as scratch:
            scratch.write_text(options.as_json(answer | provenance(case)) + "\n")
        if "case.toml" in files:
            _write_case(args.case, [*args.settings, *settings], folder / "case.toml")
        options.draw(args, "calibration.png", studies.calibration, fit, against_pitch=bool(prior), rig=rigs)
        if check:
            runs = {case.kind: check.solution, "viscous": viscous}
            options.draw(args, "cycle.png", comparisons.runs, runs, True, case.rig)
        options.tell(args, f"results are in {folder}")
    return 0
