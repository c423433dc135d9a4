"""The Reynolds numbers in the titles of a polar's tables, which make several tables one."""

import re

import numpy as np

from .rows import Block

# As in `Reynolds Number: 5e4`, `Re = 1.000 e 6`, `Re=12x10^6`, `Re 200,000`, `Re_60k` and `Re (millions) 3`.
_STATED = re.compile(
    r"(?i)(?<![a-z])(?:re(?:_?c)?|reynolds(?:[ _](?:number|no\.?|#))?)(?P<millions>\W+(?:in )?millions?\)?)?"
    r"""[\s=:,;|_"]*(?:(?P<grouped>[1-9]\d{0,2}(?:[, ]\d{3})+)(?![\d.,])|(?P<plain>\d+(?:[.,]\d+|\.)?))"""
    r"(?:\s*(?:e|[x*×·]\s*10\s*(?:\^|\*\*))\s*\+?(?P<power>\d\d?)|\s*(?P<word>k|m|million)\b(?!\s*[=:]))?"  # noqa: RUF001
)
_POWERS = {"k": 3, "m": 6, "million": 6}
# A smaller number in a title is in thousands or in millions, or is something else.
_LEAST = 1000


def stated_reynolds(text: str) -> float | None:
    """The Reynolds number that a title gives, if it gives one."""
    for match in _STATED.finditer(text):
        digits = (
            re.sub("[, ]", "", match["grouped"]) if match["grouped"] else match["plain"].replace(",", ".")
        )
        power = match["power"] or _POWERS.get((match["word"] or "").lower(), 6 if match["millions"] else 0)
        if (value := float(f"{digits}e{power}")) >= _LEAST:
            return value
    return None


def by_reynolds(block: Block) -> list[Block]:
    """A table with the Reynolds number of its rows, cut wherever a remark among them states another."""
    if block.reynolds is not None or not len(block.values):
        return [block]
    starts = {0: stated_reynolds(block.label)}
    for line, below in zip(block.remarks, [*block.remarks[1:], None], strict=False):
        value = stated_reynolds(line.raw)
        if not value and below and line.raw.strip().endswith(":"):
            value = stated_reynolds(f"{line.raw} {below.raw}")
        row = int(np.searchsorted(block.lines, line.number))
        if value and value != starts[max(starts)] and row < len(block.lines):
            starts[row] = value
    stops = [*list(starts)[1:], len(block.lines)]
    return [
        block._replace(
            values=block.values[start:stop],
            lines=block.lines[start:stop],
            line=int(block.lines[start]) if start else block.line,
            seams=(),
            notes=block.notes if len(starts) == 1 else (),
            reynolds=None if value is None else np.full(stop - start, value),
        )
        for (start, value), stop in zip(starts.items(), stops, strict=True)
    ]


def joined(chosen: Block, others: list[Block]) -> tuple[Block, list[Block]]:
    """One table of those like `chosen`, if each has a Reynolds number of its own, and the tables left."""

    def is_alike(block: Block) -> bool:
        headed = not block.header.headings or block.header.headings == chosen.header.headings
        return block.reynolds is not None and headed and block.values.shape[1] == chosen.values.shape[1]

    alike = [chosen, *filter(is_alike, others)]
    numbers = [block.reynolds for block in alike if block.reynolds is not None]
    if len(alike) == 1 or len({own[0] for own in numbers}) < len(alike):
        return chosen, others
    whole = chosen._replace(
        values=np.vstack([block.values for block in alike]),
        lines=np.concatenate([block.lines for block in alike]),
        fault=next((block.fault for block in alike if block.fault), ""),
        reynolds=np.concatenate(numbers),
    )
    return whole, [block for block in others if not is_alike(block)]
