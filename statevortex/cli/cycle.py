"""`statevortex cycle`."""

import argparse
import math
import sys
from typing import Any

from ..common import InputError
from ..files.cases.loading import Case, load_case, value_at
from ..studies.cycles.trends import Slopes, settled_with_slopes
from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add(
        "--wrt", action="append", default=[], metavar="TABLE.KEY", help="differentiate by it; may be repeated"
    )
    add(
        "--window",
        type=float,
        metavar="T",
        help="time at the end to measure over (default: 100, or a quarter)",
    )
    add(
        "--method",
        choices=("auto", "tangents", "runs"),
        default="auto",
        help="of the derivatives: auto takes a batch of nearby runs where the tangents cannot be trusted",
    )
    add("--json", action="store_true", help="print JSON")
    options.add_output(parser, "NAME-results; only --verify saves any")


def _number(case: Case, key: str) -> float:
    value = value_at(case.tables, key)
    if not isinstance(value, float):
        raise InputError(f"--wrt {key}: the case has no such number; give it a value with --set first")
    return value


def _in_degrees(measures: dict[str, Any] | None) -> Any:
    return measures and measures | {"pitch_amplitude": math.degrees(measures["pitch_amplitude"])}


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
            case.model, case.parameters, case.t_end, values, args.window, args.method, progress
        )
    measures = _in_degrees({name: float(y) for name, y in found._asdict().items() if name != "trusted"})
    if not math.isfinite(measures["cl"]):
        print("error: the run failed before its end; `statevortex run` says when and why", file=sys.stderr)
        return 1
    args.answer = measures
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
