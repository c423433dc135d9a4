"""What long work needs from the floor that owns the disk, and the flat form that it hands over."""

import contextlib
from typing import Any, Protocol, runtime_checkable

import numpy as np
from jaxtyping import PyTree

from ..common.fields import as_numpy
from ..common.trees import leaves_by_path

Arrays = dict[str, np.ndarray]


class Store(Protocol):
    """Where a run or a sweep keeps its finished chunks, to resume from them."""

    def load(self, identity: dict[str, PyTree]) -> dict[int, Arrays]:
        """The chunks already stored for `identity`, which is everything that determines the result."""

    def save(self, index: int, chunk: Arrays) -> None:
        """Keep a finished chunk."""


@runtime_checkable
class Folder(Store, Protocol):
    """A store that other work may share, and that an earlier release may have filled."""

    def lock(self) -> contextlib.AbstractContextManager:
        """Keep all other work out during a block."""

    def stored_model(self, model: PyTree) -> PyTree:
        """The model with which stored work goes on, which differs if a default has changed since it began."""


def holding(store: Store | None) -> contextlib.AbstractContextManager:
    return store.lock() if isinstance(store, Folder) else contextlib.nullcontext()


def model_as_stored(store: Store | None, model: PyTree) -> PyTree:
    return store.stored_model(model) if isinstance(store, Folder) else model


def named_leaves(tree: PyTree) -> Arrays:
    """The leaves of a pytree under their dotted paths."""
    return {path: as_numpy(leaf) for path, leaf in leaves_by_path(tree).items()}


def branch(arrays: Arrays, name: str) -> dict[str, Any]:
    """The arrays whose path starts with `name`, under the rest of it."""
    return {path.removeprefix(f"{name}."): a for path, a in arrays.items() if path.startswith(f"{name}.")}
