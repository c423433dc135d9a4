"""Tracing makes many objects that last. Looking among them for garbage would take two fifths of its time."""

import contextlib
import gc
from collections.abc import Iterator

_MANY_OBJECTS = 100_000


@contextlib.contextmanager
def not_collecting() -> Iterator[None]:
    """Put off Python's search for cycles until the end of a block, or of a function that this decorates."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()  # Thawed again they are in the oldest generation, which is seldom searched.
                gc.unfreeze()
            gc.enable()
