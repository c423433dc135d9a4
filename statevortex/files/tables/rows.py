"""Reading the rows of one table, and telling where it ends."""

import re
from array import array
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ...common import Input, Note
from .cells import Line, is_number, number, split, trimmed
from .clocks import parse_instant
from .headers import count_known, is_units, name_and_unit
from .preamble import Header, is_clock, names_columns, readings

# Rows that follow text are the same table if their first column goes on by no more than this many steps.
_LONGEST_LEAP = 10


class Form(NamedTuple):
    """What the typical row of a table looks like."""

    separator: str
    width: int
    text_columns: frozenset[int]

    def fits(self, line: Line) -> bool:
        """Whether a line has numbers, and text only where the typical row has it."""
        cells = [
            cell for i, cell in enumerate(split(line.text, self.separator)) if i not in self.text_columns
        ]
        values = [number(cell) for cell in cells[: self.width]]
        least = min(2, self.width - len(self.text_columns))
        return None not in values and any(map(is_number, cells)) and len(cells) >= least

    def is_stamped(self, cells: Sequence[str]) -> bool:
        """Whether the cells are as many as a row's, with a time stamp where that has text."""
        return len(cells) == self.width and any(parse_instant(cells[i]) for i in self.text_columns)

    def is_mistyped(self, line: Line) -> bool:
        """Whether a line is as wide as a row, with a time stamp, mostly numbers or a digit in every cell."""
        cells = split(line.text, self.separator)
        if self.is_stamped(cells) or (self.width == 1 and len(cells) == 1 and number(cells[0]) is not None):
            return True
        filled = trimmed(cells)
        numbers = sum(map(is_number, filled))
        if len(cells) != self.width or len(filled) < 2 or not numbers or count_known(filled[:1]):
            return False
        return 2 * numbers > len(filled) or all(re.search(r"\d", cell) for cell in filled)


class Block(NamedTuple):
    """One table of a file, before any meaning is given to its columns.

    Attributes:
        lines: the line of the file, from 1, that each row came from.
        line: the first line of its header or, without one, of its rows.
        stop: the last line that belongs to it.
        seams: the rows that follow a comment or a repeated header.
        notes: what was skipped, each starting with its line.
        fault: why it cannot be read, or "".
        label: the name of its sheet or variable, or "".
        program: the program of polars whose format it is in, or "".
        remarks: the lines above and among the rows.
        reynolds: the Reynolds number that those state for each row of a polar, if they do.
        stamps: the cells of each column of text that holds times, such as 09:59:59.5.
    """

    header: Header
    values: Float[np.ndarray, "rows columns"]
    lines: Int[np.ndarray, " rows"]
    line: int = 1
    stop: int = 0
    seams: Sequence[int] = ()
    notes: Sequence[Note] = ()
    fault: str = ""
    label: str = ""
    program: str = ""
    remarks: Sequence[Line] = ()
    reynolds: Float[np.ndarray, " rows"] | None = None
    stamps: Mapping[int, Sequence[str]] = {}


def read_rows(
    lines: Sequence[str], start: int, stop: int, form: Form, header: Header, above: Sequence[Line]
) -> Block:
    """The table whose first row is `lines[start]`, read as far as it goes before `stop`."""
    reader = _Reader(lines, stop, form, header, above)
    fault, end = "", start
    try:
        while (end := reader.read_run(end)) < stop and (resumed := reader.cross_gap(end)) is not None:
            end = resumed
    except _Fault as error:
        fault, end = str(error), stop
    if len(reader.marks) == 2 and not fault:
        fault = (
            f"line {reader.marks[',']}: a number has a comma, but one on line {reader.marks['.']} has a "
            "point: use one decimal mark and no thousands separator"
        )
    values = np.frombuffer(reader.values).reshape(-1, reader.width)
    empty = np.isnan(values)
    rows = np.flatnonzero(~empty.all(axis=1)).max(initial=-1) + 1
    if not header.headings and not form.text_columns and rows:
        used = np.flatnonzero(~empty.all(axis=0))  # A separator at either end of each line adds no column.
        values = values[:, used[0] : used[-1] + 1]
    numbers = np.frombuffer(reader.numbers, np.int64)[:rows]
    line, remarks = header.line or start + 1, [*reversed(above), *reader.remarks]
    block = Block(header, values[:rows], numbers, line, end, reader.seams, reader.notes, fault)
    return block._replace(remarks=remarks, stamps=_stamps(lines, numbers, form))


def _stamps(lines: Sequence[str], numbers: np.ndarray, form: Form) -> dict[int, list[str]]:
    def cell(number: int, column: int) -> str:
        return "".join(split(Line.of(number, lines[number - 1]).text, form.separator)[column : column + 1])

    timed = (i for i in sorted(form.text_columns) if len(numbers) and parse_instant(cell(numbers[0], i)))
    return {i: [cell(number, i) for number in numbers] for i in timed}


class _Fault(Exception):
    """A damaged row. It matters only if its table is the one that is wanted."""


class _Reader:
    def __init__(
        self, lines: Sequence[str], stop: int, form: Form, header: Header, above: Sequence[Line]
    ) -> None:
        self.lines, self.stop, self.form, self.header = lines, stop, form, header
        self.width = len(header.headings) or form.width
        self.names = trimmed([heading.name for heading in header.headings])
        self.preamble = {line.raw.strip() for line in above}
        self.values, self.numbers = array("d"), array("q")
        self.marks: dict[str, int] = {}
        self.seams: list[int] = []
        self.remarks: list[Line] = []
        self.notes = [Input.TEXT_BELOW_HEADER.note(f"line {line}") for line in header.skipped]

    def read_run(self, start: int) -> int:
        """Take rows from `start` on, and give the index of the first line that is not one."""
        separator = None if self.form.separator == " " else self.form.separator
        for i in range(start, self.stop):
            raw = self.lines[i]
            try:  # Most lines are nothing but plain numbers.
                row = None if "_" in raw or self.form.text_columns else list(map(float, raw.split(separator)))
            except ValueError:
                row = None
            if row is None or len(row) != self.width or ("." not in self.marks and "." in raw):
                line = Line.of(i + 1, raw)
                if not line.is_written or isinstance(parsed := self._parse(line), str):
                    return i
                row = parsed
                self._note_marks(line)
            self.values.extend(row)
            self.numbers.append(i + 1)
        return self.stop

    def _cells(self, line: Line) -> list[str]:
        return split(line.text, self.form.separator)

    def _parse(self, line: Line) -> list[float] | str:
        """The values of a row, or why the line is not one."""
        cells, form = self._cells(line), self.form
        short = len(cells) < self.width and (form.separator == " " or not self.header.headings)
        if short or any(cells[self.width :]):
            return f"{len(cells)} values where the table has {self.width}"
        kept = [cells[i] if i < len(cells) and i not in form.text_columns else "" for i in range(self.width)]
        row = [number(cell) for cell in kept]
        if None in row:
            return f"{kept[row.index(None)][:40]!r} is not a number"
        return row if any(kept) or form.is_stamped(cells) else "no numbers"  # type: ignore[return-value]

    def _note_marks(self, line: Line) -> None:
        for mark in ".,":
            if (
                mark not in self.marks
                and mark in line.text
                and mark != self.form.separator * ('"' not in line.text)
            ):
                cells = (cell for i, cell in enumerate(self._cells(line)) if i not in self.form.text_columns)
                if any(mark in cell and is_number(cell) for cell in cells):
                    self.marks[mark] = line.number

    def cross_gap(self, start: int) -> int | None:
        """Where the rows go on after the lines from `start` that are not rows, or None if the table ends."""
        gap, following = [], None
        for i in range(start, self.stop):
            line = Line.of(i + 1, self.lines[i])
            if line.is_written and not isinstance(self._parse(line), str):
                following = line
                break
            if not line.is_blank:
                gap.append(line)
        strange = [line for line in gap if not self._is_repeated(line)]
        written = [line for line in strange if line.is_written]
        if written:
            self._refuse_damage(written[0], following if written[0] is gap[-1] else None)
        if following is None:
            numeric = [line.number for line in written if re.search(r"\d", line.text)]
            self.notes += [Input.TEXT_BELOW_TABLE.note(f"line {line}") for line in numeric[:1]]
            return None
        if any(map(self._is_other_header, strange)) or (written and not self._goes_on(following, gap)):
            self.notes.append(Input.TEXT_ENDS_TABLE.note(f"line {strange[0].number}"))
            return None
        if written and not any(note.kind is Input.TEXT_AMONG_ROWS for note in self.notes):
            self.notes.append(Input.TEXT_AMONG_ROWS.note(f"line {written[0].number}"))
        if gap:
            self.seams.append(len(self.numbers))
            self.remarks += gap
        return following.number - 1

    def _is_repeated(self, line: Line) -> bool:
        """Files that are joined end to end repeat their header."""
        if line.raw.strip() in self.preamble:
            return True
        options = readings(line, self.form.separator) if self.names else []
        return any(
            [name_and_unit(cell)[0] for cell in trimmed(cells)] == self.names for cells in options
        ) and (
            [name_and_unit(cell)[1] for cell in trimmed(options[0])]
            == [name_and_unit(heading.title)[1] for heading in self.header.headings[: len(self.names)]]
        )

    def _is_other_header(self, line: Line) -> bool:
        fitting = (
            cells for cells in readings(line, self.form.separator) if len(trimmed(cells)) == self.width
        )
        return any(
            is_units(cells) or (count_known(cells) and names_columns(line, cells)) for cells in fitting
        )

    def _refuse_damage(self, line: Line, following: Line | None) -> None:
        """Refuse a line that is a row with a slip in it. `following` is the row just after it, if any."""
        cells = self._cells(line)
        numbers = sum(map(is_number, cells)) + self.form.is_stamped(cells)
        numeric = 0 not in self.form.text_columns
        worded = numeric and number(cells[0]) is None and re.match(r"\W*[^\W\d]{2}", cells[0])
        adjoins = not self.numbers or line.number == self.numbers[-1] + 1
        if line.number == len(self.lines) and len(cells) < self.width and len(self.numbers) > 1:
            return  # It has no line end, so the program that wrote it was stopped.
        among_rows = following is not None and len(cells) == self.width and 2 * numbers >= self.width
        if numbers and (among_rows or not self.numbers or (not worded and (adjoins or following))):
            raise _Fault(f"line {line.number}: {self._parse(line)}")

    def _goes_on(self, row: Line, gap: Sequence[Line]) -> bool:
        """Whether a row after some text carries on from those before, or restarts a run from midway."""
        values = self._parse(row)
        if len(self._cells(row)) < self.form.width or not self.numbers or isinstance(values, str):
            return False
        first, last, now = self.values[0], self.values[-self.width], values[0]
        step = (last - first) / (len(self.numbers) - 1) if len(self.numbers) > 1 else now - last
        timed = self.names and is_clock(self.names[0])
        if timed and any(map(self._is_repeated, gap)):
            return now > first
        return 0 <= now - last <= _LONGEST_LEAP * step
