"""From a file of any format to the one table in it that is wanted."""

import os
from pathlib import Path

import numpy as np

from ...common import Input, InputError, warn
from ..text import as_text, read_bytes
from .clocks import INNER_BLANK
from .columns import KINDS, Conventions
from .dialects import plain_lines
from .headers import count_known, distance, key
from .layout import find_tables
from .polar_formats import polar_tables
from .reynolds import by_reynolds, joined
from .rows import Block
from .workbooks import excel_tables, matlab_tables

# A column with no number in this many rows is text.
_JUDGED = 1000


def read_block(path: Path, conventions: Conventions) -> Block:
    """The first table that has the columns wanted, or the one that a path `FILE:PART` picks."""
    file, part = path, ""
    if ":" in path.name and not os.path.exists(path):
        name, _, part = path.name.rpartition(":")
        file = path.parent / name
    is_polar = conventions.kind == "polar"
    every = blocks = _blocks(file, is_polar)
    if is_polar:
        every = blocks = [piece for block in blocks for piece in by_reynolds(block)]
    if not blocks:
        raise InputError(f"{file}: found no rows of numbers")
    choices = [block.label or str(i) for i, block in enumerate(blocks, 1)]
    if part:
        picked = [block for block in blocks if part.lower() == block.label.lower()]
        picked = picked or [block for i, block in enumerate(blocks, 1) if part == str(i)]
        if not picked:
            raise InputError(f"{file}: has no table {part!r}: the choices are {', '.join(choices)}")
        blocks = picked
    chosen = max(blocks, key=lambda block: _merit(block, conventions))
    others = [block for block in blocks if block is not chosen]
    chosen, others = joined(chosen, others)
    if chosen.fault:
        raise InputError(f"{path}, {chosen.fault}")
    for note in chosen.notes:
        if len(blocks) == 1 or note.kind not in (Input.TEXT_BELOW_TABLE, Input.TEXT_ENDS_TABLE):
            warn(note.after(f"{path}, "))
    if others:
        others.sort(key=lambda block: _merit(block, conventions), reverse=True)
        listed = ", ".join(map(_name, others[:4])) + ", ..." * (len(others) > 4)
        place = next(i for i, block in enumerate(every, 1) if block is others[0])
        choice = others[0].label if choices.count(others[0].label) == 1 else place
        Input.OTHER_TABLES.warn(path, chosen=_name(chosen), others=listed, example=f"{file.name}:{choice}")
    return chosen


def _blocks(path: Path, is_polar: bool) -> list[Block]:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return excel_tables(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: an old or locked Excel workbook: save it as .xlsx or CSV, with no password"
        )
    titled = data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")
    if titled or (path.suffix.lower() == ".mat" and b"\x00" in data[:20]):  # Version 4 has no title.
        return matlab_tables(path)
    text = as_text(data, path)
    del data
    blocks = (is_polar and polar_tables(text.split("\n"), path)) or find_tables(plain_lines(text))
    if any(block.stamps and (block.header.fault or not block.header.headings) for block in blocks):
        # Between blanks, a date and its time may be one column under one name.
        joined = INNER_BLANK.sub(lambda match: f"{match[1]}T" if match[1] else match[2], text)
        again = find_tables(plain_lines(joined))
        return again if any(block.header.headings for block in again) else blocks
    return blocks


def _name(block: Block) -> str:
    if block.label:
        return f"in {block.label}" + (f" at row {block.line}" if block.stop else "")
    return f"at line {block.line}" if block.stop else f"of {len(block.values)} rows"


def _merit(block: Block, conventions: Conventions) -> tuple[int, ...]:
    """A table is the better for having rows, then columns that are asked for, then any that are known."""
    headings = block.header.headings
    asked = {key(str(name)) for column in conventions.columns.values() for name in column.names or ()}
    named = sum(key(heading.name) in asked or key(heading.title) in asked for heading in headings)
    filled = [
        own for own, y in zip(headings, block.values[:_JUDGED].T, strict=False) if not np.isnan(y).all()
    ]
    names = [heading.name for heading in (headings if block.fault else filled)]
    wanted = KINDS.get(conventions.kind, ())
    found = [each for each in wanted if any(distance(name, each) is not None for name in names)]
    known = count_known([heading.title for heading in headings])
    rows = len(block.values) > 1 or bool(block.fault)
    size = 0 if known > 1 else len(block.values)
    return rows, named, min(len(found), 2), "t" in found, min(known, 2), size
