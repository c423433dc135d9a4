"""Options in a rig's own units: airspeeds in place of reduced speeds, and times in seconds."""

import argparse
import contextlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common import InputError
from ..files.cases.loading import Case
from ..files.tables.units import parse_unit, spelled


def add_speeds(parser: argparse.ArgumentParser, form: str, purpose: str, required: bool = False) -> None:
    """Add `--speeds` and `--airspeeds`, of which `speeds_of` reads whichever was given."""
    either = parser.add_mutually_exclusive_group(required=required)
    either.add_argument("--speeds", metavar=form, help=f"U / (b w_alpha): {purpose}")
    either.add_argument("--airspeeds", metavar=form, help="the same in m/s, for [structure.si] or [beam]")


def speeds_of(args: argparse.Namespace, case: Case, parse: Callable[[str], Any]) -> np.ndarray | None:
    """The values of U / (b omega_alpha) that were asked for, or None."""
    if not args.airspeeds:
        return np.asarray(parse(args.speeds)) if args.speeds else None
    if case.unit_speed is None:
        raise InputError("--airspeeds needs a structure in SI units, [structure.si] or [beam]: give --speeds")
    airspeeds = np.asarray(parse(args.airspeeds))
    if not np.all(airspeeds > 0):
        raise InputError(f"--airspeeds must be above zero, not {args.airspeeds.strip()}")
    return airspeeds / case.unit_speed


def _parts(text: str, flag: str) -> tuple[float, float | None]:
    """The number in `2.5`, `0.1s` or `20 ms`, and the seconds in its unit if it has one."""
    number, word = re.fullmatch(r"(.*?)\s*([a-zμµ]*)", text.strip(), re.DOTALL).groups()  # type: ignore[union-attr]
    with contextlib.suppress(ValueError):
        if (unit := parse_unit(spelled(word))) and unit.dimension == "time":
            return float(number), unit.size
        return float(text), None
    raise InputError(
        f"{flag} takes chords of travel such as 2.5, or seconds such as 0.1s, not {text.strip()!r}"
    )


def _in_chords(number: float, seconds: float | None, case: Case, flag: str) -> float:
    if seconds is None:
        return number
    if lacking := case.rig.lacks("time"):
        raise InputError(f"{flag} in seconds needs {' and '.join(f'rig.{name}' for name in lacking)}")
    return number * seconds / case.rig.scale("time")


def time_of(text: str | None, case: Case, flag: str) -> float | None:
    """A time in t U / c, from a bare number of chords of travel or from one with a unit."""
    return None if text is None else _in_chords(*_parts(text, flag), case, flag)


def times_of(text: str, case: Case, flag: str) -> tuple[float, float]:
    """The two ends of `START:STOP` in t U / c. Both have a unit or neither does, but zero needs none."""
    ends = [_parts(end, flag) for end in text.split(":")]
    if len({seconds is None for number, seconds in ends if 0 < abs(number) < np.inf}) > 1:
        raise InputError(
            f"{flag} needs a unit at both ends, as in 0.1s:0.5s, or at neither: not {text.strip()!r}"
        )
    times = [_in_chords(*end, case, flag) for end in ends]
    if len(times) != 2 or not times[0] < times[1]:
        raise InputError(f"a range is given as LOW:HIGH, with LOW below HIGH, not {text!r}")
    return times[0], times[1]
