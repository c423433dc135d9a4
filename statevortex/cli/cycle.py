"""`statevortex cycle`."""

import argparse
import math
import sys
from typing import Any

from ..common import InputError
from ..files.cases.loading import Case, load_case, value_at
from ..files.tables.columns import SIZED_TABLES
from ..studies.cycles.trends import Slopes, settled_with_slopes
from . import options
from .rig_units import time_of
from .run_answer import with_si


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add(
        "--wrt", action="append", default=[], metavar="TABLE.KEY", help="differentiate by it; may be repeated"
    )
    add(
        "--window",
        metavar="T",
        help="time at the end to measure over, in chords of travel or as in 2s (default: 100, or a quarter)",
    )
    add(
        "--method",
        choices=("auto", "tangents", "runs"),
        default="auto",
        help="of the derivatives: auto takes a batch of nearby runs where the tangents cannot be trusted",
    )
    options.add_json(parser, saves=False)
    options.add_output(parser, "NAME-results; only --verify saves any")


def _number(case: Case, key: str) -> float:
    value = value_at(case.tables, key)
    if not isinstance(value, float):
        raise InputError(f"--wrt {key}: the case has no such number; give it a value with --set first")
    return value


def _in_degrees(measures: dict[str, Any] | None) -> Any:
    return measures and measures | {"pitch_amplitude": math.degrees(measures["pitch_amplitude"])}


def _in_si(case: Case, measures: dict[str, float], key: str, found: Slopes) -> Slopes:
    """With the derivatives of the measures in hertz and mm, whose scales the key itself may change."""
    scaled: dict[str, Any] = {
        part: with_si(case, values)
        for part in ("slopes", "spreads", "errors")
        if (values := getattr(found, part))
    }
    table, _, size = key.rpartition(".")
    if table in SIZED_TABLES and size in ("airspeed", "chord"):
        powers = {"hertz": 1} if size == "airspeed" else {"hertz": -1, "plunge_amplitude_mm": 1}
        for name, power in powers.items():
            scaled["slopes"][name] += power * measures[name] / getattr(case.rig, size)
    return found._replace(**scaled)


def _source(key: str, found: Slopes) -> str:
    if found.method == "tangents":
        return f"d / d {key} is from the tangents of this run"
    low, *_, high = found.tried
    return (
        f"d / d {key} is the trend of {len(found.tried)} runs from {low:.4g} to {high:.4g}, "
        "and +/- is its standard error"
    )


def _print(measures: dict[str, float], derivatives: dict[str, Slopes]) -> None:
    columns = {"": list(measures), "value": list(measures.values())}
    for key, found in derivatives.items():
        slopes, errors = _in_degrees(found.slopes), _in_degrees(found.errors)
        columns[f"d / d {key}"] = [
            f"{slopes[name]:.4g}" + (f" +/- {errors[name]:.2g}" if errors else "") for name in measures
        ]
    options.print_table(columns)
    for key, found in derivatives.items():
        print(_source(key, found))


def execute(args: argparse.Namespace) -> int:
    case = load_case(args.case, args.settings)
    values = {key: _number(case, key) for key in args.wrt}
    with options.progress_bar(args, "run") as progress:
        found, derivatives = settled_with_slopes(
            case.model,
            case.parameters,
            case.t_end,
            values,
            time_of(args.window, case, "--window"),
            args.method,
            progress,
        )
    measures = _in_degrees({name: float(y) for name, y in found._asdict().items() if name != "trusted"})
    if not math.isfinite(measures["cl"]):
        print("error: the run failed before its end; `statevortex run` says when and why", file=sys.stderr)
        return 1
    args.answer = measures = with_si(case, measures)
    derivatives = {key: _in_si(case, measures, key, each) for key, each in derivatives.items()}
    if not args.json:
        _print(measures, derivatives)
        return 0
    slopes = {key: _in_degrees(each.slopes) for key, each in derivatives.items()}
    details = {
        "gradient": {key: slope["pitch_amplitude"] for key, slope in slopes.items()},
        "derivatives": slopes,
        "method": {key: each.method for key, each in derivatives.items()},
        "standard_errors": {key: _in_degrees(each.errors) for key, each in derivatives.items()},
        "spreads": {key: _in_degrees(each.spreads or each.errors) for key, each in derivatives.items()},
    }
    print(options.as_json(measures | details | {"trusted": bool(found.trusted)}))
    return 0
