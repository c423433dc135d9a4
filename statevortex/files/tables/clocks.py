"""Times as instruments write them: times of day, dates, durations and Unix times."""

import datetime
import math
import re
from typing import Literal, NamedTuple

import numpy as np

DAY = 86_400.0
_DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}"
_WRITTEN = re.compile(
    rf"(?:(?P<days>\d+) days?,? |(?P<date>{_DATE})[T _,]+)?(?P<first>\d{{1,3}}):(?P<second>\d\d)"
    r"(?::(?P<third>\d\d))?(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
# A blank between a date and its time, or before AM or PM, which would part two cells of a row.
INNER_BLANK = re.compile(rf"({_DATE}) +(?=\d{{1,2}}:\d\d)|(:\d\d(?:[.,]\d+)?) +(?=[AP]M\b)")
# Seconds since 1970 lie in this range from 1989 to 2106. So do LabVIEW's, which count from 1904.
_EPOCH_SECONDS = 6e8, 4.3e9
_EPOCH_UNITS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


class Instant(NamedTuple):
    """A time in seconds. They count from 1970, from the start of a `period`, or from an instrument's zero.

    Attributes:
        period: a day for a time of day, an hour for minutes and seconds, and otherwise infinite.
        zone: the seconds by which its own time zone is ahead of UTC, or None if a written time names none.
    """

    seconds: float
    period: float = math.inf
    zone: float | None = 0.0

    @property
    def is_dated(self) -> bool:
        return self.seconds >= _EPOCH_SECONDS[0]

    def after(self, origin: "Instant") -> float | None:
        """The seconds since `origin`, or None if the two cannot have been read from one clock.

        A time that names no zone is taken to be in that of the other.
        """
        period, elapsed = min(self.period, origin.period), self.seconds - origin.seconds
        if self.zone is None or origin.zone is None:
            elapsed += (self.zone or 0) - (origin.zone or 0)
        if math.isfinite(period):
            return math.remainder(elapsed, period)
        return elapsed if self.is_dated == origin.is_dated else None


# Where t = 0 lies in a record: at its first row, at a given time, or (None) where its own times are zero.
Origin = Literal["first"] | Instant | None


def parse_instant(text: str) -> Instant | None:
    """The time that a text such as `09:59:59.5` or `2021-06-01T09:59:59Z` stands for, or None.

    A date counts only if it begins with the year, since 01/06/2021 could be in January or in June.
    """
    match = _WRITTEN.fullmatch(text.strip().strip("'"))
    if match is None:
        return None
    first, second, fraction = int(match["first"]), int(match["second"]), float(f"0.{match['fraction'] or 0}")
    if match["third"] is None and not match["date"]:
        # Excel shows a time as minutes and seconds, 59:59.5. Without a fraction, 09:59 is ambiguous.
        return Instant(60 * first + second + fraction, DAY / 24) if match["fraction"] else None
    hours = first % 12 + 12 * (match["half"].upper() == "PM") if match["half"] else first
    seconds = 3600 * hours + 60 * second + int(match["third"] or 0)
    zone = None if match["zone"] is None else 0
    if (offset := (match["zone"] or "Z").replace(":", ""))[0] in "+-":
        zone = int(f"{offset[0]}1") * (3600 * int(offset[1:3]) + 60 * int(offset[3:]))
        seconds -= zone
    if match["days"]:
        return Instant(DAY * int(match["days"]) + seconds + fraction)
    if not re.fullmatch(r"\d{4}\D\d\d?\D\d\d?", match["date"] or ""):
        return Instant(seconds + fraction, DAY, zone)
    try:
        day = datetime.date(*map(int, re.split(r"\D", match["date"])))
    except ValueError:
        return None
    return Instant(DAY * (day - datetime.date(1970, 1, 1)).days + seconds + fraction, zone=zone)


def epoch_unit(values: np.ndarray) -> str:
    """The unit of a column of Unix times, which their size tells, or "" for any other column."""
    low, high = _EPOCH_SECONDS
    fits = (unit for unit, size in _EPOCH_UNITS.items() if low * size <= values[0] <= high * size)
    return next(fits, "") if len(values) else ""


def elapsed_since_first(times: np.ndarray) -> np.ndarray:
    """Times less the first, without the rounding of their last digit.

    A motion is differentiated twice, so steps of 3, 4 and 3 ms that stand for 300 Hz would ruin its
    acceleration. If only that rounding keeps the steps from being equal, they are made equal.
    """
    elapsed = times - times[0]
    if len(times) < 3 or not np.all(np.isfinite(times)) or not elapsed[-1] > 0:
        return elapsed
    # Double precision holds a Unix time to a quarter of a microsecond, so finer digits mean nothing.
    finest = -math.ceil(math.log10(2.5 * np.spacing(np.abs(times).max())))
    elapsed = elapsed.round(finest)
    even, places = np.linspace(0, elapsed[-1], len(elapsed)), finest
    while places > finest - 16 and np.abs(elapsed.round(places - 1) - elapsed).max() < 0.5 * 10.0**-finest:
        places -= 1
    resolution = 10.0**-places
    is_rounding = resolution <= even[1] / 2.5 and np.abs(elapsed - even).max() <= 1.001 * resolution
    return even if is_rounding else elapsed
