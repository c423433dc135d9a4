"""Parameters by name: dotted paths into `p`, such as "lesp_crit" or "motion.pitch.amplitude"."""

import dataclasses
import difflib
from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree

from ..common import InputError, require_positive
from ..common.fields import as_float
from ..inputs.airspeed import in_faster_air
from ..inputs.motion.freedoms import neighbours_of
from ..inputs.motion.signals import Constant
from ..inputs.section import Section


def _child(node: Any, name: str, path: str) -> Any:
    if isinstance(node, Mapping):
        children = dict(node)
    elif type(node) in (tuple, list):
        children = {str(i): child for i, child in enumerate(node)}
    elif dataclasses.is_dataclass(node):
        children = {
            f.name: getattr(node, f.name) for f in dataclasses.fields(node) if not f.metadata.get("static")
        }
    else:
        children = node._asdict() if hasattr(node, "_asdict") else {}
    if name not in children:
        near = difflib.get_close_matches(name, list(children), 1) or list(children)
        raise InputError(
            f"{path}: there is no parameter {name!r} there" + (f"; try {', '.join(near)}" if near else "")
        )
    return children[name]


def lookup(p: PyTree, path: str) -> Any:
    """The value at a path. A constant motion counts as its number."""
    for name in path.split("."):
        p = _child(p, name, path)
    return p.value if isinstance(p, Constant) else p


def assign(p: PyTree, values: Mapping[str, Any]) -> Any:
    """A copy of some parameters with new numbers in it.

    Args:
        p: the parameters, or a function that makes them from the values.
        values: by dotted path, such as "motion.pitch.amplitude" or "bodies.0.x".
    """
    if callable(p):
        return p(values)
    for path, value in values.items():
        old = lookup(p, path)
        fits = eqx.is_array_like(old) and (
            np.shape(old) == np.shape(value) or np.size(old) == np.size(value) == 1
        )
        if old is not None and not fits:
            raise InputError(f"{path} is not one number, but {type(old).__name__}: name a number inside it")
        p = _assigned(p, path.split("."), as_float(value))
    return p


def follows_airspeed(p: PyTree, path: str) -> bool:
    """Whether `path` is the speed of a rig in SI units, and the Reynolds number changes with it."""
    if not isinstance(p, Section) or path != "structure.speed" or p.reynolds is None:
        return False
    return getattr(p.structure, "unit_speed", None) is not None


def at_speed(p: PyTree, path: str, speed: Any) -> Any:
    """`p` in a faster or a slower stream.

    The reduced speeds of any further bodies change in proportion, and so does an SI rig's Reynolds number.
    """
    if follows_airspeed(p, path):
        require_positive(speed=speed)
        p = in_faster_air(p, speed / lookup(p, path))
    values = {path: speed}
    for i, neighbour in enumerate(neighbours_of(p)):
        if neighbour.section.structure is not None and path.startswith("structure."):
            other = f"bodies.{i}.section.{path}"
            values[other] = lookup(p, other) * speed / lookup(p, path)
    return assign(p, values)


def _assigned(node: Any, names: list[str], value: jax.Array) -> Any:
    if not names:
        return Constant(value) if isinstance(node, Constant) else value
    child = _assigned(_child(node, names[0], ""), names[1:], value)
    if isinstance(node, Mapping):
        return {**node, names[0]: child}
    if type(node) in (tuple, list):
        return type(node)(child if str(i) == names[0] else old for i, old in enumerate(node))
    if not dataclasses.is_dataclass(node):
        return node._replace(**{names[0]: child})
    node = eqx.tree_at(lambda n: getattr(n, names[0]), node, child, is_leaf=lambda n: n is None)
    if hasattr(type(node), "__check_init__"):
        type(node).__check_init__(node)
    return node
