"""The one reader behind motions, gusts, polars, modes, measured loads and pressures."""

import dataclasses
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, overload

import numpy as np
from jaxtyping import Float, Int

from ...common import Input, InputError
from .clocks import Instant, elapsed_since_first, epoch_unit
from .columns import Column, Conventions
from .headers import SOLVER_TIMES, Heading, aliases, distance, is_scaled, key, name_and_unit, stem
from .matching import best_columns, named_columns
from .scales import conversion, has_dimension
from .sources import read_block
from .time_columns import with_times

_LISTED = 12
# Times such as 00:00:01.5 are a stopwatch's, and need no origin, if they start within this many seconds.
_LATEST_START = 60


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """The numbers in a file.

    Attributes:
        names: the header in lower case and without units; empty if there is no header.
        units: the unit that the header gives each column, or "".
        values: NaN where a cell is empty or missing, and throughout a column of text.
        lines: the line of the file, from 1, that each row came from.
        titles: the header as it is written.
        seams: the rows that follow a comment or a repeated header.
        passed: the text above a table that has no header.
        program: the program of polars whose format it is in, or "".
        reynolds: the Reynolds number that the titles of a polar state for each row, if they do.
        taken: for each quantity that has been read, its columns and what was done to them.
        doubts: the quantities whose reading rests on more than a usual name.
        clock: its first time stamp, which tells the kind of its clock.
        is_counted: whether its times were counted from its first row, and so are on no clock.
    """

    path: Path
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: Float[np.ndarray, "rows columns"]
    lines: Int[np.ndarray, " rows"]
    titles: tuple[str, ...] = ()
    seams: Sequence[int] = ()
    passed: str = ""
    conventions: Conventions = dataclasses.field(default_factory=Conventions)
    program: str = ""
    reynolds: Float[np.ndarray, " rows"] | None = None
    taken: dict[str, tuple[list[int], str]] = dataclasses.field(default_factory=dict)
    doubts: set[str] = dataclasses.field(default_factory=set)
    clock: Instant = Instant(0.0)  # noqa: RUF009
    is_counted: bool = False

    def title(self, index: int) -> str:
        """A column's heading, or its number if it has none."""
        return self.titles[index] if self.titles and self.titles[index] else f"column {index + 1}"

    def stated(self, name: str) -> Column:
        """What the user has said of a quantity."""
        return self.conventions.columns.get(name, Column())

    @property
    def is_named(self) -> bool:
        """Whether the user has said which column holds any quantity."""
        return any(column.names for column in self.conventions.columns.values())

    def find(self, name: str, position: int | None = None) -> int | None:
        """The index of the column headed `name` or an alias of it, or `position` if there is no header.

        A column that the user has named comes before either.
        """
        if (names := self.stated(name).names) is not None:
            return self.index(name, names[0]) if names else None
        stated = self.conventions.columns.items()
        claimed = {self.index(other, own) for other, column in stated for own in column.names or ()}
        if not self.names:
            if position is None or position in claimed or position >= self.values.shape[1]:
                return None
            # Once some columns are named, only the first is taken by its position.
            return None if claimed and position else position
        best = best_columns(self._headings, name, claimed)
        for other in best[1:]:
            twins = len({(stem(self.names[i]), self.units[i]) for i in (other, best[0])}) == 1
            if not (twins and np.array_equal(self.values[:, other], self.values[:, best[0]], equal_nan=True)):
                raise InputError(
                    f"{self.path}: columns {best[0] + 1} ({self.title(best[0])}) and {other + 1} "
                    f"({self.title(other)}) could both be {name}: {self.conventions.advice(name)}"
                )
        return best[0] if best else None

    @property
    def _headings(self) -> list[Heading]:
        return list(map(Heading, self.titles or self.names, self.names, self.units))

    def index(self, quantity: str, name: str | int) -> int:
        """The column that the user means by a heading or a number."""
        if isinstance(name, int):
            found = [name - 1] if name <= self.values.shape[1] else []
        else:
            found = named_columns(self._headings, name)
        if len(found) != 1:
            cause = f"{len(found)} columns have that name: give a number" if found else self.contents()
            raise InputError(
                f"{self.path}: columns.{self.conventions.kind}.{quantity} is {name!r}, but {cause}"
            )
        return found[0]

    def contents(self) -> str:
        """The header, for a message."""
        if not self.names:
            return f"the file has no header and {self.values.shape[1]} columns"
        return f"the header has {_some([title for title in self.titles or self.names if title])}"

    @overload
    def column(
        self, name: str, position: int | None = None, *, angle: bool = False, required: Literal[True] = True
    ) -> np.ndarray: ...

    @overload
    def column(
        self, name: str, position: int | None = None, *, angle: bool = False, required: bool
    ) -> np.ndarray | None: ...

    def column(
        self, name: str, position: int | None = None, *, angle: bool = False, required: bool = True
    ) -> np.ndarray | None:
        """The finite, dimensionless values of the column that `find` gives, or None if it is absent and
        not `required`.

        An `angle` comes back in radians. The file holds degrees, unless its header says otherwise.
        """
        index = self.find(name, position)
        if index is None:
            if not required:
                return None
            remedy = self.conventions.advice(name)
            remedy += f", or {self.conventions.advice(name, 'rate')} to the samples per second" * (
                name == "t"
            )
            raise InputError(f"{self.path}: no column for {name} ({self.contents()}): {remedy}")
        return self.summed(name, index, angle)

    def summed(self, name: str, index: int, angle: bool = False, gaps: bool = False) -> np.ndarray:
        """The quantity in the column that `find` gave, and any named with it. `gaps` lets NaN through."""
        indices = [self.index(name, own) for own in self.stated(name).names or ()] or [index]
        for values in self.values.T[indices]:
            for row in np.flatnonzero(np.isinf(values) if gaps else ~np.isfinite(values))[:1]:
                fault = "infinite" if np.isinf(values[row]) else "missing or not a number"
                raise InputError(f"{self.at_row(row)}: {name} is {fault}")
        return np.sum([self.scaled(name, i, angle, indices) for i in indices], axis=0)

    def unit(self, name: str, index: int) -> str:
        """The unit of a column: as the user states it, as the header does, or as its name implies."""
        stated, own = self.stated(name), self.names[index] if self.names else ""
        if stated.unit is not None:
            return stated.unit or "-"
        if self.units[index]:
            return self.units[index]
        if name == "t" and (unit := epoch_unit(stated.factor * self.values[:, index])):
            return unit
        if stem(own) in SOLVER_TIMES:
            return "s"
        if key(own) in ("t/t", "t/period"):
            return "cycle"
        if "force" in own and not is_scaled(own) and name in ("cl", "cd", "cn", "cs"):
            return "n"
        return name_and_unit(self.title(index), any_name=True)[1] if stated.names else ""

    def scaled(self, name: str, index: int, angle: bool = False, indices: Sequence[int] = ()) -> np.ndarray:
        """One column as the quantity `name`, with any gaps left in it."""
        stated, own, unit = self.stated(name), self.names[index] if self.names else "", self.unit(name, index)
        factor, how = conversion(self.path, name, unit, angle, self.conventions, unit == self.units[index])
        if not unit and has_dimension(name) and self.conventions.rig.sizes and not is_scaled(own):
            how = "taken as dimensionless, since it has no unit"
            self.doubts.add(name)
        if name == "cs" and stem(own) in ("ca", "axial") and not stated.names and stated.factor == 1:
            factor, how = -factor, f"{how}, reversed to point towards the nose".lstrip(", ")
            self.doubts.add(name)
        if stated.factor != 1:
            how = f"{how}, times {stated.factor:g}".lstrip(", ")
        if not stated.names and (
            distance(own, name) != 0 or (unit and not self.units[index] and stated.unit is None)
        ):
            self.doubts.add(name)
        self.taken[name] = list(indices) or [index], how
        size = stated.factor * factor
        return self._since_origin(index, size) if name == "t" else size * self.values[:, index]

    def _clock(self, index: int, size: float) -> tuple[Instant, float]:
        """The earliest time in a column whose unit is `size` in t U / c, and that unit in seconds."""
        rig = self.conventions.rig
        seconds = size * (1.0 if rig.lacks("time") else rig.scale("time"))
        return self.clock._replace(seconds=float(np.nanmin(seconds * self.values[:, index]))), seconds

    def first_instant(self, position: int | None = 0) -> Instant | None:
        """When a record starts, by its own clock. It is None if the table has no times."""
        if (index := self.find("t", position)) is None:
            return None
        factor = conversion(self.path, "t", self.unit("t", index), False, self.conventions)[0]
        return self._clock(index, self.stated("t").factor * factor)[0]

    def _since_origin(self, index: int, size: float) -> np.ndarray:
        """A column of times in t U / c, measured from the origin of the rig's clock."""
        times, origin = self.values[:, index], self.conventions.origin
        first, seconds = self._clock(index, size)
        if origin is None:
            if first.is_dated or (math.isfinite(first.period) and first.seconds > _LATEST_START):
                raise InputError(
                    f"{self.at_row(0)}: its times are those of a clock, and a run starts at zero: set "
                    'rig.time_origin to "first", or to the time at which the run starts'
                )
            return size * times
        lead = 0.0 if origin == "first" else first.after(origin)
        if self.is_counted and lead and -lead >= seconds * np.ptp(times):
            lead = None
        if lead is None and not self.is_counted:
            raise InputError(
                f"{self.path}: its times are not on the clock of rig.time_origin: if it starts with the run, "
                f'{self.conventions.advice("t", "origin")} = "first"'
            )
        if self.is_counted and lead != 0:
            Input.NO_CLOCK.warn(self.path, t=lead or 0)
        elapsed = seconds * elapsed_since_first(times)
        return (elapsed - np.nanmin(elapsed) + (lead or 0.0)) * size / seconds

    def times(self, position: int | None = 0) -> np.ndarray:
        """The column of times, which must increase from row to row."""
        return self.increasing("t", position)

    def increasing(self, name: str, position: int | None = 0) -> np.ndarray:
        """A column of two or more values, each above the last."""
        values = self.column(name, position)
        if len(values) < 2:
            raise InputError(f"{self.path}: one row is too few; two or more are needed")
        for row in np.flatnonzero(values[1:] <= values[:-1])[:1]:
            raise InputError(
                f"{self.at_row(row + 1)}: {name} must increase, but {values[row + 1]:.10g} "
                f"follows {values[row]:.10g}"
            )
        return values

    def check_order(self, order: Sequence[str]) -> None:
        """Refuse to take columns with no header in this order, if the file speaks against it."""
        if self.names or self.is_named:
            return
        width, words = self.values.shape[1], re.findall(r"\w\w+", self.passed.lower())
        mentioned = [name for name in order[1:] if set(words) & set(aliases(name))]
        remedy = f"add one that names {', '.join(order)}, or {self.conventions.advice(order[1])}"
        if width > len(order):
            raise InputError(f"{self.at_row(0)}: {width} columns and no header: {remedy}")
        if mentioned and not set(mentioned) & set(order[:width]):
            raise InputError(
                f"{self.path}: {self.passed!r} is no header, and without one column 2 would be "
                f"{order[1]}: {remedy}"
            )

    def keeping(self, rows: np.ndarray) -> "Table":
        """The table with only these rows."""
        return dataclasses.replace(self, values=self.values[rows], lines=self.lines[rows], seams=())

    def at_row(self, row: int | np.integer) -> str:
        """The file and the line from which a row came, to head a message."""
        return f"{self.path}, line {self.lines[row]}"

    def unused(self) -> list[int]:
        """The columns of numbers from which nothing has been read."""
        used = {i for indices, _ in self.taken.values() for i in indices}
        return [
            i for i in range(self.values.shape[1]) if i not in used and not np.isnan(self.values[:, i]).all()
        ]

    def report(self) -> None:
        """Say what was read from which column, unless every column was read under a usual name."""
        unused = [] if self.is_named and not self.names else self.unused()
        if not (self.doubts or unused):
            return
        sources = [
            f"{name} from {' + '.join(map(self.title, indices))}" + (f" ({how})" if how else "")
            for name, (indices, how) in self.taken.items()
        ]
        passed = f" in {self.passed!r}" if self.passed else ""
        parts = [("read " if self.names else f"found no header{passed}, so read ") + ", ".join(sources)]
        parts += [f"ignored {_some([self.title(i) for i in unused])}"] * bool(unused)
        parts += [f"[columns.{self.conventions.kind}] can name others"] * bool(self.conventions.kind)
        Input.COLUMNS_READ.warn(self.path, summary="; ".join(parts))


def _some(titles: Sequence[str]) -> str:
    more = len(titles) - _LISTED
    return ", ".join(titles[:_LISTED]) + (f" and {more} more" if more > 0 else "")


def read_table(path: str | Path, conventions: Conventions | None = None) -> Table:
    """Read columns of numbers, with or without a header. docs/files.md lists the forms accepted."""
    path, conventions = Path(path), conventions or Conventions()
    block = read_block(path, conventions)
    header = block.header
    titles, names, units = zip(*header.headings, strict=True) if header.headings else ((), (), ())
    units = units or ("",) * block.values.shape[1]
    table = Table(
        path,
        names if any(names) else (),
        units,
        block.values,
        block.lines,
        titles,
        block.seams,
        header.passed,
        conventions,
        block.program,
        block.reynolds,
    )
    if header.fault and not table.is_named:
        remedy = f"number the columns in [columns.{conventions.kind}], or " * bool(conventions.kind)
        raise InputError(f"{path}, line {header.line}: {header.fault}; {remedy}quote names that hold blanks")
    return with_times(table, block)
