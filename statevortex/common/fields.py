"""Fields of parameter pytrees."""

import datetime
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .errors import InputError, known

# The type of a `number` field, which takes any number or array. Type checkers cannot follow its converter.
Number: TypeAlias = Any


def _not_a_number(value: Any, name: str) -> InputError:
    is_short = len(repr(value)) < 60 and "\n" not in repr(value)
    given = "a function" if callable(value) else repr(value) if is_short else f"this {type(value).__name__}"
    return InputError(f"{name} must be a number, not {given}")


def as_numbers(value: Any, name: str) -> np.ndarray:
    """A NumPy array of floats. A duration or a date is refused, since NumPy would count its nanoseconds."""
    try:
        array = np.asarray(value)
        first = array.flat[0] if array.size else None
        if not isinstance(first, np.timedelta64 | np.datetime64 | datetime.timedelta | datetime.date):
            return np.array(value, float)
    except (TypeError, ValueError):
        raise _not_a_number(value, name) from None
    raise InputError(
        f"{name} cannot be a timedelta or a date: time is t U / c here, so take the seconds since the start, "
        "as with .dt.total_seconds(), and multiply them by the airspeed over the chord"
    )


def as_float(value: Any, name: str = "a parameter") -> Array:
    """A double-precision array, so that a new value never changes a traced signature."""
    if known(value):
        with jax.ensure_compile_time_eval():  # So that a constant can still be read under `jit`.
            return jax.device_put(as_numbers(value, name))
    try:
        return jnp.asarray(value, float)
    except (TypeError, ValueError):
        raise _not_a_number(value, name) from None


def is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def as_numpy(leaf: Any) -> np.ndarray:
    """The numbers in a leaf of a pytree, which may be a random key."""
    return np.asarray(jax.random.key_data(leaf) if is_key(leaf) else leaf)


def number(single: bool = True, **options: Any) -> Any:
    """A dataclass field that holds a float array, or None. In a run it is one number, if it is `single`."""

    def convert(value: Any) -> Array | None:
        return None if value is None else as_float(value, field.name)

    metadata = options.pop("metadata", {}) | {"single": single}
    field = eqx.field(converter=convert, metadata=metadata, **options)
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
