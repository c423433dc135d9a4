"""Fields of parameter pytrees."""

from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .errors import known

# The type of a `number` field, which takes any number or array. Type checkers cannot follow its converter.
Number: TypeAlias = Any


def as_float(value: Any) -> Array:
    """A double-precision array, so that a new value never changes a traced signature."""
    return jax.device_put(np.array(value, float)) if known(value) else jnp.asarray(value, float)


def number(**options: Any) -> Any:
    """A dataclass field that holds a float array, or None where that is its meaning."""
    return eqx.field(converter=lambda value: None if value is None else as_float(value), **options)


def replace(module: Any, **changes: Any) -> Any:
    """A copy of a module with new values for some fields, skipping its constructor."""
    if isinstance(module, tuple):
        return module._replace(**changes)  # type: ignore[attr-defined]
    changed = object.__new__(type(module))
    for name, value in (vars(module) | changes).items():
        object.__setattr__(changed, name, value)
    return changed
