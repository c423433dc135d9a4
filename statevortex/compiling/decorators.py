"""The two decorators by which this package compiles a function. docs/architecture.md says which to take.

A user's code may read a variable that has changed since the last call, which `jax.jit` would not notice.
Both decorators notice it.
"""

import functools
from collections.abc import Callable
from typing import Any

import equinox as eqx

from ..common import is_traced
from .digest import UserCode, foreign_parts
from .garbage import not_collecting
from .meshes import over_any_mesh
from .programs import BRIEF, bind


def compiled(function: Callable | None = None, *, brief: bool = False) -> Callable:
    """For a whole computation. On plain numbers it is a program that is kept, and otherwise it is jitted.

    A `brief` program is compiled in half the time, and its loops are several times slower.
    """
    if function is None:
        return functools.partial(compiled, brief=brief)
    level = BRIEF if brief else None
    jitted = over_any_mesh(eqx.filter_jit(lambda digest, *arguments: function(*arguments)))

    @functools.wraps(function)
    @not_collecting()
    def call(*arguments: Any) -> Any:
        under_jit = is_traced(())
        if (under_jit and foreign_parts(arguments)) or (code := UserCode.of(function, *arguments)).captured:
            return over_any_mesh(function)(*arguments)
        if is_traced(arguments):
            return jitted(code.digest, *arguments)
        return bind(function, *arguments, user_code=code.digest, level=level)()

    def ahead(*arguments: Any) -> Any:
        return bind(function, *arguments, level=level).blank()

    call.ahead = ahead  # type: ignore[attr-defined]
    return call


def ahead(function: Any, *arguments: Any) -> Any:
    """Start to compile a `compiled` function for plain numbers and no user's code. It gives blank results."""
    return function.ahead(*arguments)


def traced_once(function: Callable) -> Callable:
    """For a part of a step that is slow to trace. Its trace is reused, unless it holds a user's code."""
    jitted = eqx.filter_jit(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return (function if foreign_parts(arguments) else jitted)(*arguments)

    return call
