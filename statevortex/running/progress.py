"""Telling how far long work has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

# It is called with the work done and the work in all.
Progress = Callable[[int, int], None]


@contextlib.contextmanager
def progress_bar(unit: str, delay: float) -> Iterator[Progress]:
    """A callback that draws a bar on standard error, once the work has taken `delay` seconds.

    It draws only on a terminal or in a notebook, and never into a file.
    """
    from tqdm import tqdm

    hidden: dict[str, Any] = {} if sys.stderr.isatty() or "ipykernel" in sys.modules else {"disable": True}
    with tqdm(unit=unit, delay=delay, mininterval=0.2, leave=not delay, file=sys.stderr, **hidden) as bar:

        def update(done: int, total: int) -> None:
            if bar.disable:  # The variable TQDM_DISABLE also sets this.
                return
            bar.total = total
            if done and not bar.n:
                # The first piece of work holds the compilation, so the rate is measured from its end.
                bar.n = bar.initial = bar.last_print_n = done
                bar.delay -= time.time() - bar.start_t
                bar.start_t = bar.last_print_t = time.time()
            bar.update(done - bar.n)

        yield update


def reporting(
    progress: Progress | bool | None, unit: str
) -> contextlib.AbstractContextManager[Progress | None]:
    """The callback that a `progress` argument stands for. True is a bar."""
    return progress_bar(unit, 0) if progress is True else contextlib.nullcontext(progress or None)
