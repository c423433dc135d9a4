"""The runs that are refused whatever the model: too long, too large, or with a number that is not finite."""

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree

from ..common import InputError, known, require_positive
from ..common.errors import require_double_precision
from ..common.fields import as_numbers
from ..inputs.motion.single_numbers import with_single_numbers
from ..system.model import System, count_steps
from .memory import excess
from .store import named_leaves

MAX_STEPS = 20_000_000
MAX_SAVED_BYTES = 8 * 2**30


def tree_bytes(tree: PyTree) -> int:
    """The memory that the arrays of a pytree take."""
    return sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))


def require_memory(saved: int) -> None:
    if words := excess(saved, MAX_SAVED_BYTES):
        raise InputError(f"the result needs {words}: raise stride or dt, or lower t_end")


def check_run(model: System, p: PyTree, t_end: float) -> int:
    """Refuse a run that cannot be made, before any work is done. Otherwise give its number of steps."""
    require_double_precision()
    if not known(t_end):
        raise InputError("t_end sets the size of the result, so it cannot be a traced value")
    if np.ndim(t_end):
        raise InputError("t_end must be one number, and not an array")
    require_positive(t_end=as_numbers(t_end, "t_end"), dt=model.dt)
    if (steps := t_end / model.dt) > MAX_STEPS:
        raise InputError(
            f"the run needs {steps:.3g} steps, above the limit of {MAX_STEPS:,}: raise dt or lower t_end"
        )
    for path, leaf in named_leaves(
        eqx.filter(p, lambda leaf: eqx.is_array_like(leaf) and known(leaf))
    ).items():
        if not np.all(np.isfinite(leaf)):
            raise InputError(f"the parameter {path} is not finite")
    model.check(with_single_numbers(p), float(t_end))
    return count_steps(model.dt, float(t_end))
