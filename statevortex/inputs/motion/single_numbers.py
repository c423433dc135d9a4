"""Arrays that were given where one number belongs, as SciPy's optimisers give them."""

import dataclasses
from typing import Any

from ...common import InputError
from ...common.fields import replace
from ...compiling.digest import is_foreign
from .freedoms import MODES


def with_single_numbers(node: Any, path: str = "") -> Any:
    """Parameters with each array of length one as a plain number, in the fields that hold one number.

    A longer array is refused there. This is left until a run starts, since parameters may hold a batch until
    `vmap` takes it apart. Whatever is unchanged stays the same object.
    """
    if type(node) is tuple:
        parts = tuple(with_single_numbers(part, f"{path}{i}.") for i, part in enumerate(node))
        return node if all(new is old for new, old in zip(parts, node, strict=True)) else parts
    if type(node) is dict:
        named = {k: v if k == MODES else with_single_numbers(v, f"{path}{k}.") for k, v in node.items()}
        return node if all(named[name] is node[name] for name in node) else named
    if not dataclasses.is_dataclass(node) or is_foreign(node):
        return node
    changes = {}
    for field in dataclasses.fields(node):
        old: Any = getattr(node, field.name, None)
        if not field.metadata.get("single"):
            new = with_single_numbers(old, f"{path}{field.name}.")
        elif getattr(old, "ndim", 0) == 0:
            continue
        elif old.size == 1:
            new = old.reshape(())
        else:
            name = (path + field.name).removesuffix(".value")
            raise InputError(
                f"{name} must be one number, not an array of {old.size}: "
                "for several cases use sv.sweep or jax.vmap, and for a history use sv.table"
            )
        if new is not old:
            changes[field.name] = new
    return replace(node, **changes) if changes else node
