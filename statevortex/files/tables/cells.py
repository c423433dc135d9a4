"""Lines of text as cells, and cells as numbers, however a person or a program wrote them."""

import csv
import math
import random
import re
from collections.abc import Sequence
from typing import NamedTuple

from .clocks import parse_instant

# In order of preference. A space stands for any run of blanks.
SEPARATORS = ("\t", ";", "|", ",", " ")

_COMMENT = re.compile(r"(?:^|(?<=[\s\d]))(?:[#!]|//)|^\s*%")
_QUOTED = re.compile(r'"[^"#!][^"]*"')
_RULE = ' \t,;|"-=+_:*'
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|DIV/0!|NAME\?|[A-Z]{3,6}!)|-?1\.#(?:IND|QNAN|INF)\d*")
_MISSING = re.compile(r"|-+|\*+|\.+|…|\?|n/?a|n\.a\.|null|none|missing", re.I)
# Fortran writes 1.5D-03, and drops the letter from 0.15-102 to make room for a third digit.
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+))(?:[edq]([+-]?\d+)|(?<=[.\d]{4})([+-]\d{3}))?", re.I
)
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u201c\u201d", '--   ""', "\u200b")
_PLAIN |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # The full-width forms of East Asian keyboards.


def uncomment(line: str) -> tuple[str, str]:
    """What stands before and after the comment mark of a line, with typographer's signs made plain."""
    if not line.isascii():
        line = line.translate(_PLAIN)
    if "#" in line:
        line = _SPREADSHEET_ERROR.sub("NaN", line)
    if not ("#" in line or "!" in line or "%" in line or "//" in line):
        return line, ""
    marked = _COMMENT.search(_QUOTED.sub(lambda cell: "x" * len(cell[0]), line))
    return (line[: marked.start()], line[marked.end() :]) if marked else (line, "")


class Line(NamedTuple):
    """A line of a file with its number from 1, whole and on either side of its comment mark."""

    number: int
    raw: str
    text: str
    comment: str

    @classmethod
    def of(cls, number: int, raw: str) -> "Line":
        return cls(number, raw, *uncomment(raw))

    @property
    def is_written(self) -> bool:
        """Whether it has more than a comment, separators or a rule."""
        return bool(self.text.strip(_RULE))

    @property
    def is_blank(self) -> bool:
        return not self.is_written and not self.comment.strip(_RULE + "#!%/")

    @property
    def words(self) -> str:
        """Its text or, if it has none, its comment."""
        return self.text if self.is_written else self.comment.lstrip("#!%/")


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells up to the last that is not empty."""
    return list(cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)])


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and padding."""
    if separator == " ":
        if '"' not in line:
            return line.split()
        return [cell.strip('"').strip() for cell in re.findall(r'"[^"]*"|\S+', line)]
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else None
    return [cell.strip() for cell in cells or line.split(separator)]


def number(cell: str) -> float | None:
    """The value of a cell: NaN if it is empty or marks a missing value, and None if it is text."""
    try:
        return None if "_" in cell else float(cell)
    except ValueError:
        if match := _NUMBER.fullmatch(cell.strip("'")):
            return float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
        return math.nan if _MISSING.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether a cell holds a value, rather than text or nothing."""
    value = number(cell)
    return value is not None and not math.isnan(value)


def is_reading(cell: str) -> bool:
    """Whether a cell holds a value or a time stamp."""
    return is_number(cell) or parse_instant(cell) is not None


def sample(items: Sequence, count: int = 200) -> Sequence:
    """Up to `count` items, in order, on which to judge the form of a file.

    They are spread unevenly, since an even stride could meet none but the headers that a file repeats.
    """
    if len(items) <= count:
        return items
    return [items[i] for i in sorted(random.Random(0).sample(range(len(items)), count))]


def find_separator(lines: Sequence[str]) -> str:
    """The separator that cuts the lines into the most numbers, and the fewest scraps beside them."""

    def merit(separator: str) -> float:
        total = 0.0
        for line in sample(lines):
            cells = [cell for cell in split(line, separator) if cell]
            numbers = sum(map(is_reading, cells))
            scraps = sum(number(cell) is None and not is_reading(cell) for cell in cells)
            if numbers and (len(cells) > 1 or separator in line.strip()):
                total += max(0.1, numbers - scraps / 2)
        return total

    return max(SEPARATORS, key=merit)
