"""How much memory there is, so that work which cannot fit is refused before it starts."""

import contextlib
import functools
import os
from pathlib import Path

# Where a container or a batch system states its limit, in versions 2 and 1 of Linux's control groups.
_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
# A result is held up to this many times over while it is joined and saved.
_COPIES = 3
GB = 2**30


@functools.cache
def machine_bytes() -> float:
    """The memory of this machine or container, or infinity if the system does not say."""
    found = [float("inf")]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for limit in _LIMITS:
        with contextlib.suppress(ValueError, OSError):
            found.append(int(Path(limit).read_text()))
    return min(size for size in found if size > 0)


def excess(size: float, most: float) -> str | None:
    """Words for a result of `size` bytes if it is above `most`, or above what this machine can hold."""
    if size <= (limit := min(most, machine_bytes() / _COPIES)):
        return None
    return f"{size / GB:.3g} GB, above the limit of {limit / GB:.3g} GB" + " on this machine" * (limit < most)
