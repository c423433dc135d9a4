"""Fields of parameter pytrees."""

from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .errors import InputError, known

# The type of a `number` field, which takes any number or array. Type checkers cannot follow its converter.
Number: TypeAlias = Any


def as_float(value: Any, name: str = "a parameter") -> Array:
    """A double-precision array, so that a new value never changes a traced signature."""
    try:
        if not known(value):
            return jnp.asarray(value, float)
        with jax.ensure_compile_time_eval():  # So that a constant can still be read under `jit`.
            return jax.device_put(np.array(value, float))
    except (TypeError, ValueError):
        given = "a function" if callable(value) else repr(value)
        raise InputError(f"{name} must be a number, not {given}") from None


def is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def as_numpy(leaf: Any) -> np.ndarray:
    """The numbers in a leaf of a pytree, which may be a random key."""
    return np.asarray(jax.random.key_data(leaf) if is_key(leaf) else leaf)


def number(**options: Any) -> Any:
    """A dataclass field that holds a float array, or None where that is its meaning."""

    def convert(value: Any) -> Array | None:
        return None if value is None else as_float(value, field.name)

    field = eqx.field(converter=convert, **options)
    return field


class Incidental(tuple):
    """The value of a static field that no computation reads.

    All are equal, so modules that differ only in it still stack as pytrees, and share compiled programs.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Incidental) or tuple(self) == other

    def __hash__(self) -> int:
        return 0


def derived(default: Any = None, static: bool = False) -> Any:
    """A private field that follows from how its object was made. A checkpoint does not compare it."""
    return eqx.field(default=default, static=static, kw_only=True, repr=False, metadata={"derived": True})


def replace(module: Any, **changes: Any) -> Any:
    """A copy of a module with new values for some fields, skipping its constructor."""
    if isinstance(module, tuple):
        return module._replace(**changes)  # type: ignore[attr-defined]
    changed = object.__new__(type(module))
    for name, value in (vars(module) | changes).items():
        object.__setattr__(changed, name, value)
    return changed


def as_plain(tree: Any) -> Any:
    """With NumPy arrays for those that are known. Arithmetic on these compiles nothing, even under `jit`."""
    plain, rest = eqx.partition(tree, lambda leaf: eqx.is_inexact_array(leaf) and known(leaf))
    return eqx.combine(jax.tree.map(np.asarray, plain), rest)
