"""Compiled programs, kept by the structure and shapes of their arguments, in memory and in a `ProgramStore`.

Unlike `jit`, this can find a program without tracing it, which is most of the wait in a short command. XLA
compiles on a thread of its own, so Python can trace the next program meanwhile.
"""

import contextlib
import dataclasses
import functools
import math
import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from concurrent import futures
from typing import Any, NamedTuple, Protocol

import equinox as eqx
import jax
import numpy as np

from ..common.fields import is_key
from ..kernels.calls import register_kernels
from .digest import digest
from .garbage import not_collecting

_MOST_IN_MEMORY = 128
_CACHE_THRESHOLD = "jax_persistent_cache_min_compile_time_secs"
_EMITTERS = "xla_cpu_use_fusion_emitters"
# For a step of many small operations. Each is used only if this version of XLA knows it.
_CPU_OPTIONS: dict[str, Any] = {
    _EMITTERS: False,  # The older emitters compile in two thirds of the time.
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "tree_reduction_rewriter",  # It makes three operations of each short sum.
}
# Levels of LLVM's optimisation. The first is for a program that runs for far less time than LLVM would take.
# The second saves a tenth of the time to compile a very large one, whose steps it makes about 5% slower.
BRIEF, HASTY = 0, 1


class ProgramStore(Protocol):
    """Where programs outlive the process."""

    def load(self, key: str) -> Any:
        """The `jax.stages.Compiled` kept under a key, or None."""

    def link(self, key: str, lowered: jax.stages.Lowered, options: dict[str, Any]) -> None:
        """Note what a key has been lowered to. If any key led to the same, `load` now finds its program."""

    def save(self, key: str, program: jax.stages.Compiled) -> None:
        """Keep the program of a key that has been linked."""

    def load_result(self, key: str) -> Any:
        """The pytree kept under a key, or None."""

    def save_result(self, key: str, result: Any) -> None:
        """Keep a small pytree that took long to compute."""


store: ProgramStore | None = None
_programs: OrderedDict[Hashable, Any] = OrderedDict()
_results: OrderedDict[str, Any] = OrderedDict()
_tracing = threading.RLock()
_compilers = futures.ThreadPoolExecutor(2, "statevortex-compiler")
_threshold_lock, _thresholds = threading.Lock(), list[float]()


class _Program(NamedTuple):
    """The shapes of a program's results, and its machine code, which may still be compiling."""

    results: Any
    code: futures.Future

    @classmethod
    def loaded(cls, code: jax.stages.Compiled) -> "_Program":
        done: futures.Future = futures.Future()
        done.set_result(code)
        return cls(code.out_info, done)


@dataclasses.dataclass(frozen=True)
class Bound:
    """A program with its arguments. Calling it with pytrees replaces the last of them.

    Attributes:
        blank: gives zeros in place of the results, at once. With those, a later program can be compiled
            before this one has run.
    """

    call: Callable[..., Any]
    blank: Callable[[], Any]
    is_compiling: bool = False

    def __call__(self, *last: Any) -> Any:
        return self.call(*last)


def current_device() -> Any:
    """Where this thread's programs run."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


@functools.cache
def _options(platform: str, level: int | None) -> dict[str, Any]:
    lowered = {} if level is None else {"xla_backend_optimization_level": level}
    wanted = _CPU_OPTIONS | lowered if platform == "cpu" else {}

    def known(options: dict[str, Any]) -> bool:
        try:
            jax.jit(lambda: None).lower().compile(options)
        except jax.errors.JaxRuntimeError:
            return False
        return True

    return (
        wanted if known(wanted) else {name: value for name, value in wanted.items() if known({name: value})}
    )


def _described(structure: Any) -> str:
    """A pytree's classes and static fields, in words that are the same in another process."""
    return f"{structure.node_data()}({', '.join(map(_described, structure.children()))})"


@contextlib.contextmanager
def _outside_jax_cache() -> Iterator[None]:
    """Keep what is compiled in this block out of JAX's own cache. Blocks may overlap on several threads."""
    with _threshold_lock:
        _thresholds.append(_thresholds[0] if _thresholds else getattr(jax.config, _CACHE_THRESHOLD))
        jax.config.update(_CACHE_THRESHOLD, math.inf)
    try:
        yield
    finally:
        with _threshold_lock:
            usual = _thresholds.pop()
            jax.config.update(_CACHE_THRESHOLD, math.inf if _thresholds else usual)


def _compile_and_keep(lowered: jax.stages.Lowered, options: dict, keeper: ProgramStore, key: str) -> Any:
    with _outside_jax_cache():
        code = lowered.compile(options)
    keeper.save(key, code)
    return code


@not_collecting()
def _compiled(function: Callable, arrays: list, static: tuple, lasting: bool, level: int | None) -> _Program:
    structure, plain, *_ = static
    words = f"{function.__module__}.{function.__qualname__} {_described(structure)} {static[1:]}"
    keeper = store if lasting and " at 0x" not in words else None
    register_kernels()
    if keeper and (found := keeper.load(words)):
        return _Program.loaded(found)

    def flat(*arrays: Any) -> Any:
        given = iter(arrays)
        return function(*structure.unflatten(next(given) if leaf is None else leaf for leaf in plain))

    # A program that came from JAX's own cache cannot be stored again. So one to keep never enters that.
    flat.__name__ = function.__name__ + ("_to_keep" if keeper else "")
    # The results of a loaded program can carry a layout in their type, which must not enter a trace.
    shapes = [jax.ShapeDtypeStruct(array.shape, array.dtype) for array in arrays]
    lowered, options = jax.jit(flat).lower(*shapes), _options(current_device().platform, level)
    if not keeper:
        return _Program(lowered.out_info, _compilers.submit(lowered.compile, options))
    keeper.link(words, lowered, options)
    if found := keeper.load(words):
        return _Program.loaded(found)
    return _Program(lowered.out_info, _compilers.submit(_compile_and_keep, lowered, options, keeper, words))


def _off_any_mesh() -> contextlib.AbstractContextManager:
    """`set_mesh` is refused under `grad` and `vmap`, where a program of plain numbers can still run."""
    return contextlib.nullcontext() if jax.sharding.get_abstract_mesh().empty else jax.set_mesh(None)


def bind(function: Callable, *arguments: Any, user_code: str = "", level: int | None = None) -> Bound:
    """`function` with these arguments. It starts to compile for them, and a call waits until it has.

    Leaves that are not arrays are static. `user_code` is the digest of any that the function will run.
    This is the plain branch of `compiled`, for a caller that knows that digest and calls in a loop.
    """
    if jax.config.jax_disable_jit:  # type: ignore[attr-defined]
        return Bound(
            lambda *last: function(*arguments[: len(arguments) - len(last)], *last),
            lambda: function(*arguments),
        )
    leaves, structure = jax.tree.flatten(arguments)
    arrays = [leaf for leaf in leaves if eqx.is_array(leaf)]
    plain = tuple(None if eqx.is_array(leaf) else leaf for leaf in leaves)
    level = BRIEF if jax.config.values["jax_disable_most_optimizations"] else level
    static = structure, plain, tuple((a.shape, a.dtype) for a in arrays), current_device(), user_code, level
    with _tracing, _off_any_mesh():
        if (function, static) not in _programs:
            _programs[function, static] = _compiled(function, arrays, static, not user_code, level)
        _programs.move_to_end((function, static))
        program = _programs[function, static]
        if len(_programs) > _MOST_IN_MEMORY:
            _programs.popitem(last=False)
    device = current_device()
    # A program moves NumPy's arrays to its device itself, sooner than `device_put` can.
    arrays = [a if not isinstance(a, jax.Array) or a.devices() == {device} else _moved(a) for a in arrays]

    def call(*last: Any) -> Any:
        changed = jax.tree.leaves(last)
        if program.code.exception():  # The next attempt starts afresh.
            _programs.pop((function, static), None)
        with _off_any_mesh():
            return program.code.result()(*arrays[: len(arrays) - len(changed)], *changed)

    def blank() -> Any:
        return jax.tree.map(lambda y: np.zeros(y.shape, y.dtype), program.results)

    return Bound(call, blank, not program.code.done())


def _moved(array: jax.Array) -> Any:
    """An array from other devices. NumPy cannot hold a random key."""
    return jax.device_put(array, current_device()) if is_key(array) else np.asarray(array)


def remembered(function: Callable) -> Callable:
    """A function of plain numbers and no user's code, whose small results are kept as programs are.

    Its keyword arguments must not change the result.
    """

    @functools.wraps(function)
    def call(*arguments: Any, **incidental: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        key = f"{function.__module__}.{function.__qualname__} {_described(structure)} {digest(leaves)}"
        if " at 0x" in key:  # An address may come to hold something else.
            return function(*arguments, **incidental)
        found = _results.pop(key, None) or (store and store.load_result(key))
        if found is None:
            found = function(*arguments, **incidental)
            if store:
                store.save_result(key, found)
        _results[key] = found
        if len(_results) > _MOST_IN_MEMORY:
            _results.popitem(last=False)
        return found

    return call


def prefer_older_emitters() -> None:
    """Give the first of `_CPU_OPTIONS` to every program. XLA aborts on a flag that it does not know.

    Only a command does so. It moves the last bits of a user's own arrays, by which checkpoints are known.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    if jax.__version__.startswith("0.10.") and _EMITTERS not in flags:
        os.environ["XLA_FLAGS"] = f"--{_EMITTERS}=false {flags}"
