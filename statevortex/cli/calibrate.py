"""`statevortex calibrate`."""

import argparse
import copy
import itertools
import math
import os
import sys
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import equinox as eqx
import numpy as np

from ..common import InputError, gathering
from ..common.fields import replace
from ..files.cases.loading import Case, as_toml, load_case, locate, value_at
from ..files.folders import prepare_folder, replacing
from ..files.results.datasets import provenance, write_loads
from ..inputs.section import Section
from ..plot import comparisons, studies
from ..running.solution import Solution
from ..studies.fitting.calibration import LESP_BOUNDS, calibrate
from ..studies.fitting.free_cycle import CycleCheck
from ..studies.fitting.priors import stall_fit
from ..studies.fitting.problem import OFFSET
from ..studies.fitting.reference import calibrate_against
from ..studies.parameters import assign
from . import options, viscous_run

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
    add("--window", metavar="START:STOP", help="the range of the data's times to use")
    add("--weight", action="append", default=[], metavar="LOAD=W", help="may be repeated (default: cl=1)")
    add("--offset", metavar="LOW:HIGH", help="also fit a shift that is added to the data's times")
    add("--gradient", choices=("smoothed", "exact"), default="smoothed", help="the kind of derivative")
    add("--max-evaluations", type=int, default=20, metavar="N", help="the most runs to make")
    add("--json", action="store_true", help="print JSON, and save nothing unless -o is given")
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
        file = locate(source).parent / Path(str(name).replace("\\", "/")).expanduser()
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


def _cycle_answer(check: CycleCheck) -> tuple[dict[str, Any], str]:
    """The amplitudes of the viscous and the fitted cycles, as an entry of the JSON and as a line."""
    name, unit, scale = (
        ("pitch", "deg", math.degrees(1)) if check.coordinate == "alpha" else ("plunge", "chords", 1)
    )
    right, first, final = (scale * each for each in (check.right, check.first, check.final))
    line = f"the {name} amplitude is {final:.3g} {unit} in the fitted model, and {right:.3g} in viscous flow"
    if first != final:
        line += f"\nthe fit to the loads gave {first:.3g} {unit}, so the values were moved towards that cycle"
    amplitudes = {"coordinate": name, "viscous": right, "fitted_to_loads": first, "fitted": final}
    return amplitudes | {"matched": check.is_near}, line


def execute(args: argparse.Namespace) -> int:
    if bool(args.data or args.also) == bool(args.against):
        raise InputError("give either tables of DATA, or --against viscous")
    case = load_case(args.case, args.settings)
    cases = [case] * len(args.data) + [load_case(other, args.settings) for other, _ in args.also]
    paths = (*args.data, *(path for _, path in args.also))
    data = [one.read_loads(path) for one, path in zip(cases, paths, strict=True)]
    bounds, prior = _fitted(args.fit or [], case)
    start = prior | _starts(case, list(bounds))
    if args.offset:
        bounds[OFFSET] = options.interval(args.offset)
    saving = args.output or not args.json
    files = ["calibration.json", "calibration.png"] + ["case.toml"] * bool(prior and not case.deck)
    files += ["cycle.png"] * bool(args.against and case.p.elastic)
    folder = options.output_folder(args, case.name, files) if saving else None
    if folder and "case.toml" in files and (folder / "case.toml").resolve() == locate(args.case).resolve():
        raise InputError(f"the fitted case would replace {locate(args.case)}: choose another folder")
    only_stall = all(key.startswith("stall.") or key == OFFSET for key in bounds)
    makers = {one: _WithConstants(one.p) if only_stall else one.parameters for one in [case, *cases]}
    how: dict[str, Any] = {
        "start": start,
        "window": options.interval(args.window) if args.window else None,
        "weights": _weights(args.weight),
        "gradient": args.gradient,
        "max_evaluations": args.max_evaluations,
        "prior": prior,
    }
    viscous, check = _viscous_solution(args, case, bounds, folder) if args.against else None, None
    with options.progress_bar(args, "run") as how["progress"]:
        if viscous is None:
            models, ends = [one.model for one in cases], [one.t_end for one in cases]
            fit = calibrate(models, [makers[one] for one in cases], ends, data, bounds, **how)
        else:
            fit, check = calibrate_against(viscous, case.model, makers[case], case.t_end, bounds, **how)

    def short(values: dict[str, Any]) -> dict[str, Any]:
        return {key.removeprefix("section."): value for key, value in values.items()}

    say = partial(print, file=sys.stderr if args.json else sys.stdout)
    for key, value in fit.values.items():
        caveat = f" (not determined: {fit.undetermined[key]})" if key in fit.undetermined else ""
        say(f"{key} = {value:.4g} +/- {fit.uncertainty[key]:.2g}{caveat}")
    say(f"misfit {fit.misfit_before:.4g} before, {fit.misfit_after:.4g} after, in {fit.simulations} runs")
    answer = short(fit.values)
    answer |= {name: short(getattr(fit, name)) for name in ("uncertainty", "undetermined")}
    answer |= {name: getattr(fit, name) for name in ("misfit_before", "misfit_after", "simulations")}
    if check:
        answer["cycle"], line = _cycle_answer(check)
        say(line)
    settings = [f"{key}={value:.6g}" for key, value in fit.values.items() if key != OFFSET]
    args.answer = answer = answer | {"settings": settings}
    if args.json:
        print(options.as_json(answer))
    if folder:
        with replacing(folder / "calibration.json") as scratch:
            scratch.write_text(options.as_json(answer | provenance(case)) + "\n")
        if "case.toml" in files:
            _write_case(args.case, [*args.settings, *settings], folder / "case.toml")
        options.draw(args, "calibration.png", studies.calibration, fit, against_pitch=bool(prior))
        if check:
            options.draw(
                args, "cycle.png", comparisons.runs, {case.kind: check.solution, "viscous": viscous}, True
            )
        options.tell(args, f"results are in {folder}")
    return 0
