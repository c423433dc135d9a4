"""States as pytrees: a step along a rate, and the flat tables in which they pass from run to run."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, PyTree

from .errors import known


def leaves_by_path(tree: PyTree) -> dict[str, Any]:
    """The leaves of a pytree under their dotted paths."""
    paths = jax.tree_util.tree_leaves_with_path(tree)
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in paths}


def laid_over(earlier: Mapping[str, Any], fresh: PyTree) -> PyTree:
    """The `earlier` leaves in a `fresh` state, which supplies any new leaves and any longer buffers."""

    def leaf(new: Any, old: Any) -> Any:
        if old is None:
            return new
        old_shape, new_shape = np.shape(old), np.shape(new)
        if old_shape == new_shape or any(np.greater(old_shape, new_shape)):
            return old
        front = tuple(map(slice, old_shape))
        if not known(new, old):
            return jnp.asarray(new).at[front].set(old)
        new = np.array(new)
        new[front] = old
        return new

    leaves = [leaf(new, earlier.get(path)) for path, new in leaves_by_path(fresh).items()]
    return jax.tree.unflatten(jax.tree.structure(fresh), leaves)


def advanced(start: PyTree, time: ArrayLike, rate: PyTree) -> PyTree:
    """`start + time * rate`, leaf by leaf."""
    return jax.tree.map(lambda value, change: value + time * change, start, rate)
