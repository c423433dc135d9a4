"""Warnings, which a run can gather or withhold without touching the process's filters."""

import contextlib
import contextvars
import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])
# The notes of the innermost `gathering` block, and whether they are withheld.
_gathered: contextvars.ContextVar[tuple[list[str], bool]] = contextvars.ContextVar("notes")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's line that led here. A `gathering` block gives each message once."""
    notes, silent = _gathered.get(([], False))
    if message in notes:
        return
    notes.append(message)
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    if not silent:
        warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def gathering(silent: bool = False) -> Iterator[list[str]]:
    """The distinct messages of a block. `warnings.catch_warnings` would make every old warning show again."""
    notes: list[str] = []
    token = _gathered.set((notes, silent or _gathered.get(([], False))[1]))
    try:
        yield notes
    finally:
        _gathered.reset(token)


def distinct(notes: Iterable[str]) -> list[str]:
    """The first of each set of notes that differ only in their numbers."""
    kinds: dict[str, str] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"[-+.\d]+", "", note), note)
    return list(kinds.values())
