"""Finding the tables among the titles, comments and footers of a text."""

import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .cells import Line, find_separator, is_number, number, sample, split, trimmed
from .headers import count_known, is_units
from .preamble import Header, find_header
from .rows import Block, Form, read_rows

# A header is looked for this many lines above the first row.
_REACH = 60
_MOST_TABLES = 20


class _Text(NamedTuple):
    """The lines of a file from the index `start` up to `stop`."""

    lines: Sequence[str]
    start: int
    stop: int

    def down(self, start: int) -> Iterator[Line]:
        return self._filled(range(start, self.stop))

    def up(self, start: int) -> Iterator[Line]:
        return self._filled(range(start - 1, self.start - 1, -1))

    def _filled(self, indices: range) -> Iterator[Line]:
        return (line for i in indices if not (line := Line.of(i + 1, self.lines[i])).is_blank)


def find_tables(lines: Sequence[str], separator: str | None = None) -> list[Block]:
    """The tables in the lines of a file, from the top. One that is faulty says why."""
    blocks: list[Block] = []
    texts = [_Text(lines, 0, len(lines))]
    while texts and len(blocks) < _MOST_TABLES:
        text = texts.pop()
        if (block := _commonest(text, separator)) is None:
            continue
        if not blocks or _is_table(block):
            blocks.append(block)
            texts += [text._replace(start=block.stop), text._replace(stop=block.line - 1)]
    return sorted(blocks, key=lambda block: block.line)


def _is_table(block: Block) -> bool:
    """Whether numbers beside the main table are another, rather than a list of settings or a footer."""
    if count_known([heading.title for heading in block.header.headings]) > 1:
        return True
    return len(block.values) > 1 and block.values.shape[1] > 1 and not np.isnan(block.values[0]).any()


def _commonest(text: _Text, separator: str | None) -> Block | None:
    """The first table whose rows have the form that is commonest in the text."""
    filled = [raw for raw in text.lines[text.start : text.stop] if raw.lstrip()[:1] not in "#!%"]
    written = [line.text for raw in sample(filled) if (line := Line.of(0, raw)).is_written]
    form = _find_form(written, separator or find_separator(written))
    if form is None or (first := _first_row(text, form)) is None:
        return None
    above = list(itertools.islice(text.up(first.number - 1), _REACH))
    numeric = [line.is_written and _all_numbers(line, form) for line in above]
    earlier = next((i for i, pair in enumerate(itertools.pairwise(numeric)) if all(pair)), len(above))
    header = find_header(above[:earlier], form.separator, form.width, first)
    if form.separator == "\t" and not separator:
        header, form = _without_alignment(text, first, header, form)
    return read_rows(text.lines, first.number - 1, text.stop, form, header, above)


def _all_numbers(line: Line, form: Form) -> bool:
    cells = trimmed(split(line.text, form.separator))
    return all(map(is_number, cells if len(cells) > 1 else re.split(r"[\s,;]+", line.text.strip())))


def _find_form(lines: Sequence[str], separator: str) -> Form | None:
    rows = [split(line, separator) for line in sample(lines)]
    counts = [sum(map(is_number, row)) for row in rows]
    if not any(counts):
        return None
    most = max(counts)
    rows = [row for row, count in zip(rows, counts, strict=True) if 2 * count > most]
    width = statistics.mode(len(row) for row in reversed(rows))
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    is_text = [sum(number(cell) is None for cell in cells) > sum(map(is_number, cells)) for cells in columns]
    return Form(separator, width, frozenset(np.flatnonzero(is_text).tolist()))


def _first_row(text: _Text, form: Form) -> Line | None:
    """The first row of full width, or the first of the short or mistyped ones that lead up to it."""

    def is_full(line: Line) -> bool:
        cells = split(line.text, form.separator)
        return len(cells) == form.width and form.fits(line) and not _is_caption(cells)

    first = next(filter(is_full, text.down(text.start)), None)
    for line in text.up(first.number - 1) if first else ():
        assert first is not None
        if not line.is_written:
            if count_known(line.words.replace(",", " ").split()) > 1:
                break
            continue
        cells = split(line.text, form.separator)
        apart = first.number - line.number > 1 and form.separator == " " and len(cells) != form.width
        if apart or _is_caption(cells) or not (form.fits(line) or form.is_mistyped(line)):
            break
        first = line
    return first


def _is_caption(cells: list[str]) -> bool:
    """Whether a line with numbers is a row of units such as `s 1 1`, or names such as `t alpha 1 2 3`."""
    worded = [cell for cell in cells if number(cell) is None]
    return bool(worded) and (is_units(cells) or count_known(worded) > 1)


def _without_alignment(text: _Text, first: Line, header: Header, form: Form) -> tuple[Header, Form]:
    """Blanks as the separator, if runs of tabs just line the columns up and enclose no empty cells."""
    like_row = re.compile(r".*\d" if 0 in form.text_columns else r"\s*[-+.]*\d").match
    rows = [raw for raw in text.lines[first.number - 1 : text.stop] if like_row(raw)]
    seen = [line.text for raw in sample(rows) if (line := Line.of(0, raw)).is_written]
    named = [heading for heading in header.headings if any(heading)]
    if len(named) in (0, form.width) and all(all(split(row, "\t")) for row in seen):
        return header, form
    counts = {len(words) for raw in rows if (words := Line.of(0, raw).text.split())}
    filled = all(len(row.split()) == sum(map(bool, split(row, "\t"))) for row in seen)
    if filled and len(counts) == 1 and len(named) in (0, *counts):
        return header._replace(headings=named), _find_form(seen, " ") or form
    return header, form
