"""Giving a record a numeric column of times, when it has time stamps or only a sample rate."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...common import Input, InputError
from .cells import Line, number
from .clocks import parse_instant
from .columns import KINDS, Column
from .headers import stem
from .rows import Block
from .units import parse_unit, spelled

if TYPE_CHECKING:
    from .table import Table

_STAMP = re.compile(r"time.?stamp|date.?time|unix|epoch|posix|utc")
_COUNTERS = ("sample", "samples", "sampleno", "sample#", "samplenumber", "index", "frame", "scan")
# What each kind of table may have in place of times.
_IN_PLACE_OF_TIME = {"loads": ("phase", "alpha"), "gust": ("s",)}
_STATED_RATE = re.compile(
    r"(?i)\b(?:(?P<of>sampl(?:e|ing)|scan|acquisition|data|frame)[ _]*"
    r"(?P<what>rate|freq(?:uency)?|interval|period)|sampled\s+at|(?-i:[fF]s))"
    r"\s*(?:[(\[](?P<before>[^)\]]+)[)\]])?[\s:=,;\"]*"
    r"(?P<value>\d+(?:[ '_]\d{3}\b)*(?:[.,]\d+)?(?:e[-+]?\d+)?)"
    r"[ \t,;\"(\[]*(?P<after>[a-zμµ/]*)"
)
_RATE_UNITS = dict.fromkeys(("", "hz", "s/s", "sa/s", "sps", "fps", "samples/s", "samples", "1/s"), 1.0)
_RATE_UNITS |= dict.fromkeys(("khz", "ks/s", "ksa/s", "ksps"), 1e3)


def with_times(table: "Table", block: Block) -> "Table":
    """The table with its time stamps in seconds, or with times that are counted from its sample rate.

    A column that is not headed as the time, or a rate above the header, is used only if the table cannot do
    without: loads may be read against a phase or an angle, and a gust against a distance.
    """
    kind, stated = table.conventions.kind, table.stated("t")
    if "t" not in KINDS.get(kind, ()) or stated.names == () or not len(table.values):
        return table
    if stated.rate is not None:
        return _counted(table, stated.rate, block)
    try:
        index = table.find("t", 0)
        others = [table.find(name) for name in _IN_PLACE_OF_TIME.get(kind, ())]
    except InputError:  # The reader of this kind of table says so, if it matters.
        return table
    if index is None:
        can_do_without = kind == "readings" or any(other is not None for other in others)
        if can_do_without and table.conventions.origin is None:
            is_loop = kind == "loads" and others[0] is None
            if is_loop and (block.stamps or any(_STATED_RATE.search(line.raw) for line in block.remarks)):
                Input.UNUSED_CLOCK.warn(table.path)
            return table
        named = (i for i, name in enumerate(table.names) if _STAMP.search(name))
        numeric = [i for i in named if np.all(np.diff(table.values[:, i]) >= 0)]
        if (index := next(iter([*block.stamps, *numeric]), None)) is None:
            rate = _rate_in(block.remarks, table)
            return table if rate is None else _counted(table, rate, block)
        table = _as_time(table, index)
    return _from_stamps(table, index, block.stamps) if index in block.stamps else table


def _as_time(table: "Table", index: int) -> "Table":
    """The table with this column taken as the time."""
    table.doubts.add("t")
    if table.names:
        return dataclasses.replace(table, names=_put(table.names, index, "t"))
    columns = {**table.conventions.columns, "t": Column((index + 1,), origin=table.stated("t").origin)}
    return dataclasses.replace(table, conventions=dataclasses.replace(table.conventions, columns=columns))


def _put(items: Sequence[str], index: int, item: str) -> tuple[str, ...]:
    return (*items[:index], item, *items[index + 1 :])


def _with_seconds(table: "Table", index: int, seconds: np.ndarray) -> "Table":
    values = table.values.copy()
    values[:, index] = seconds
    return dataclasses.replace(table, values=values, units=_put(table.units, index, "s"))


def _from_stamps(table: "Table", index: int, stamps: Mapping[int, Sequence[str]]) -> "Table":
    """A time of day that falls back by most of a day has passed midnight."""
    instants = []
    for row, cell in enumerate(stamps[index]):
        if (instant := parse_instant(cell)) is None:
            raise InputError(f"{table.at_row(row)}: {cell[:40]!r} is not a time, as the first row's is")
        instants.append(instant)
    seconds, period = np.array([each.seconds for each in instants]), instants[0].period
    if np.isfinite(period):
        seconds[1:] += period * np.cumsum(np.diff(seconds) < -period / 2)
    if len(seconds) > 2 and np.median(np.diff(seconds)) == 0:
        raise InputError(
            f"{table.path}: the time stamps are too coarse to tell its rows apart: "
            f"{table.conventions.advice('t', 'rate')} to the samples per second"
        )
    return dataclasses.replace(_with_seconds(table, index, seconds), clock=instants[0])


def _counted(table: "Table", rate: float, block: Block) -> "Table":
    """With times at a constant rate. A column that numbers the samples shows any that were dropped."""
    counts, has_clock = np.arange(len(table.values), dtype=float), False
    counters = [i for i, name in enumerate(table.names) if stem(name) in _COUNTERS]
    for numbers in (table.values[:, i] for i in counters[:1]):
        if np.all(np.diff(numbers) > 0):
            has_clock = numbers[0] > 1
            counts = numbers - (not has_clock) * numbers[0]
    spacing = np.diff(table.lines)
    for row in np.flatnonzero(spacing > spacing.min(initial=2))[:1] if table.values.shape[1] == 1 else ():
        raise InputError(
            f"{table.at_row(row + 1)}: a sample may be missing above this line, so its time is unknown"
        )
    index = table.find("t", 0 if 0 in block.stamps else None)
    if (
        index is None
        and not (table.names or table.is_named)
        and table.values.shape[1] > 1
        and np.all(np.diff(table.values[:, 0]) >= 0)
    ):
        raise InputError(
            f"{table.path}: with no header, column 1 may be a time or not: number the columns in "
            f"[columns.{table.conventions.kind}]"
        )
    if index is None:
        # With no header the columns are taken by their order, which begins with the time.
        index = table.values.shape[1] if table.names or table.is_named else 0

        def inserted(items: Sequence[str], item: str) -> tuple[str, ...]:
            return (*items[:index], item, *items[index:]) if items else ()

        table = dataclasses.replace(
            table,
            values=np.insert(table.values, index, 0.0, axis=1),
            names=inserted(table.names, "t"),
            units=inserted(table.units, "s"),
            titles=inserted(table.titles, f"the sample rate of {rate:g} Hz"),
        )
        table = _as_time(table, index) if index else table
    return dataclasses.replace(_with_seconds(table, index, counts / rate), is_counted=not has_clock)


def _rate_of(match: re.Match) -> float | None:
    value, unit = number(re.sub("[ '_]", "", match["value"])), spelled(match["before"] or match["after"])
    if value and (match["what"] or "").lower() in ("interval", "period"):
        size = parse_unit(unit)
        return 1 / (value * size.size) if size and size.dimension == "time" else None
    return value * _RATE_UNITS[unit] if value and unit in _RATE_UNITS else None


def _rate_in(remarks: Sequence[Line], table: "Table") -> float | None:
    """The samples per second that a line such as `Sample rate: 2 kHz` states, or None.

    A camera's frame rate, or a sampling period that is the length of the record, yields to such a line.
    """
    remedy, found = f"{table.conventions.advice('t', 'rate')} to the samples per second", []
    for line in remarks:
        for match in (match for match in _STATED_RATE.finditer(line.raw) if _rate_of(match)):
            is_vague = (match["what"] or "").lower() == "period", (match["of"] or "s")[0].lower() != "s"
            found.append((is_vague, line.number, match))
    if not found:
        return None
    (_, line_number, match), *others = (each for each in found if each[0] == min(each[0] for each in found))
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", match["value"]):
        raise InputError(
            f"{table.path}, line {line_number}: {match['value']} may have a decimal mark or a thousands "
            f"separator: {remedy}"
        )
    for _, other, rival in others:
        if not np.isclose(_rate_of(rival), _rate_of(match), rtol=1e-3):  # type: ignore[arg-type]
            raise InputError(
                f"{table.path}: lines {line_number} and {other} state two sample rates: {remedy}"
            )
    return _rate_of(match)
