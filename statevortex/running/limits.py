"""The sizes past which a run is refused."""

import jax
from jaxtyping import PyTree

from ..common.errors import InputError

MAX_STEPS = 20_000_000
MAX_SAVED_BYTES = 8 * 2**30


def tree_bytes(tree: PyTree) -> int:
    """The memory that the arrays of a pytree take."""
    return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))


def require_steps(dt: float, t_end: float) -> None:
    if t_end / dt > MAX_STEPS:
        raise InputError(
            f"the run needs {t_end / dt:.3g} steps, above the limit of {MAX_STEPS:,}: raise dt or lower t_end"
        )


def require_memory(saved: int) -> None:
    if saved > MAX_SAVED_BYTES:
        raise InputError(
            f"the result needs {saved / 2**30:.0f} GB, above the limit of {MAX_SAVED_BYTES / 2**30:.0f} GB: "
            "raise stride or dt, or lower t_end"
        )
