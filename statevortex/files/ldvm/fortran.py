"""Fortran's list-directed input, as `read(unit, *)` takes it."""

import math
import re

from ..tables.cells import number

_ITEM = re.compile(
    r"""\s*(?:(?P<count>[1-9]\d{0,2})\*)?"""
    r"""(?:'(?P<single>(?:[^']|'')*)'|"(?P<double>(?:[^"]|"")*)"|(?P<bare>[^\s,;!]*))\s*[,;]?"""
)


def items(line: str, most: int) -> list[str]:
    """Up to `most` items of a line: `2*0` is two, `,,` leaves one empty, and `!` or `/` ends them.

    A slash within a word that is not a number is kept, since it is part of a path.
    """
    found: list[str] = []
    position, line = 0, line.rstrip()
    while len(found) < most and position < len(line) and line[position:].lstrip()[0] != "!":
        match = _ITEM.match(line, position)
        assert match is not None
        word, ended = match["bare"], False
        if word is None:
            word = (match["single"] or "").replace("''", "'") + (match["double"] or "").replace('""', '"')
        elif word.endswith("/") or ("/" in word and not math.isnan(real(word.partition("/")[0]))):
            word, ended = word.rstrip("/") if word.endswith("/") else word.partition("/")[0], True
        if word or not ended:
            found += [word] * int(match["count"] or 1)
        position = len(line) if ended else match.end()
    return found[:most]


def real(word: str) -> float:
    """The value of `1.5`, `1.5d0` or `1.5+0`, and NaN for anything else."""
    value = number(re.sub(r"(?<=[\d.])(?=[+-]\d+$)", "e", word))
    return math.nan if value is None else value


def records(text: str, width: int) -> list[list[float]] | None:
    """The first `width` numbers of each record, or None if the text is not such a list.

    A record may run on to the next line, but must then end with it: otherwise a missing value would take
    the place of a row.
    """
    rows: list[list[float]] = []
    row: list[float] = []
    for line in text.split("\n"):
        values = [real(word) for word in items(line, width)]
        count = next((i for i, value in enumerate(values) if not math.isfinite(value)), len(values))
        if (values and not count) or len(row) + count > width:
            return None
        row += values[:count]
        if len(row) == width:
            rows.append(row)
            row = []
    return None if row else rows
