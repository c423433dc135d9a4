"""Telling how far long work has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

# It is called with the work done and the work in all.
Progress = Callable[[int, int], None]


@contextlib.contextmanager
def progress_bar(unit: str, delay: float) -> Iterator[Progress]:
    """A callback that draws a bar on standard error, once the work has taken `delay` seconds."""
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10
    with tqdm(unit=unit, delay=delay, mininterval=interval, leave=not delay, file=sys.stderr) as bar:

        def update(done: int, total: int) -> None:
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
