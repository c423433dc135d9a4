"""A run on plain numbers: Python hands stretches of steps to one compiled loop, whatever the run's length."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..compiling.programs import BRIEF, Bound, bind
from ..system.model import Outputs, Status
from .chunks import Chunk, joined, restored
from .cores import stop_if_cancelled
from .mixtures import with_mixed_motions
from .progress import Progress
from .refusals import require_memory, tree_bytes
from .stepping import March, Run
from .store import Arrays, Store, named_leaves

# A stretch is sized to take about this long, so that progress and interruption are prompt.
_STRETCH_SECONDS = 0.25
_FIRST_STRETCH, _GROWTH = 4, 256
# A stretch's outputs are gathered in a buffer of this many bytes, or of this many steps if that is less.
_BUFFER_BYTES, _BUFFER_STEPS = 2**19, 4096
# Finished stretches are stored together, about this often.
_CHUNK_SECONDS = 2.0


class _Stretch(NamedTuple):
    """The outputs of each step as one row, and empty arrays that give their names and shapes."""

    march: March
    rows: Array
    layout: Outputs


def _start(run: Run) -> tuple[March, Outputs]:
    return run.stepper.start(run.p, run.horizon)


def _advance(run: Run, march: March, stop: Array) -> _Stretch:
    """Attempt steps up to event `stop`, until one fails or the buffer is full."""
    attempt = jax.jit(lambda march: run.stepper.attempt(march, run.p, march.step), inline=True)
    shapes = attempt.eval_shape(march)[1]
    layout = jax.tree.map(lambda y: jnp.zeros((0, *y.shape), jnp.result_type(y.dtype, 0.0)), shapes)
    width = sum(y.size for y in jax.tree.leaves(shapes))
    depth = int(np.clip(_BUFFER_BYTES // (8 * max(width, 1)), _FIRST_STRETCH, _BUFFER_STEPS))
    first = march.step

    def unfinished(carried: tuple[March, Array]) -> Array:
        return (carried[0].status == Status.OK) & (carried[0].step < jnp.minimum(stop, first + depth))

    def take(carried: tuple[March, Array]) -> tuple[March, Array]:
        march, rows = carried
        moved, outputs = attempt(march)
        row = jnp.concatenate([jnp.zeros(0), *map(jnp.ravel, jax.tree.leaves(outputs))])
        return moved, jax.lax.dynamic_update_index_in_dim(rows, row, march.step - first, 0)

    rows = jnp.zeros((depth, width), jnp.result_type(float, *jax.tree.leaves(layout)))
    return _Stretch(*jax.lax.while_loop(unfinished, take, (march, rows)), layout)


def _snapshot(run: Run, march: March, index: Array) -> Outputs:
    return run.stepper.snapshot(march, run.p, index)


def _unpacked(rows: np.ndarray, layout: Outputs) -> dict:
    histories, column = {}, 0
    for name, empty in sorted(layout.items()):
        width = math.prod(empty.shape[1:])
        values = rows[:, column : column + width].reshape(len(rows), *empty.shape[1:])
        histories[name] = (values if empty.dtype.kind == "c" else values.real).astype(empty.dtype)
        column += width
    return histories


def _stretch(advance: Callable, march: March, stop: int, last: int) -> tuple[March, Outputs]:
    """The steps from `march` towards event `stop`, and the last sound state.

    The loop saves time by keeping no earlier state. So after a failure it is run again up to that point,
    and event `last` is observed by a step of its own, whose state is dropped.
    """
    first = int(march.step)
    moved, rows, layout = advance(march, np.asarray(min(stop, last) if first < last else last + 1))
    reached, failed = int(moved.step), int(moved.status) != Status.OK
    rows = np.array(np.asarray(rows)[: reached - first + failed])
    observed = np.all(np.isfinite(rows[-1]))
    if first == last:
        moved = march if observed else march._replace(status=moved.status)
    elif failed:
        moved = advance(march, np.asarray(reached)).march._replace(status=moved.status)
    if failed and not observed:
        rows[-1] = np.nan
    return moved, _unpacked(rows, layout)


def _advancing(run: Run, march: March) -> Bound:
    """The loop of steps, whose program holds for any end time and any start."""
    run = run._replace(horizon=0.0, earlier=None)
    return bind(_advance, run, march, np.zeros((), int), user_code=run.user_code.digest)


def _starting(run: Run) -> Bound:
    return bind(_start, run._replace(earlier=None), user_code=run.user_code.digest, level=BRIEF)


def _with_one_form(run: Run) -> Run:
    """A user's code may read more of a motion than its pose, so its motions stay as they are."""
    return run if run.user_code.digest else run._replace(p=with_mixed_motions(run.p))


def compile_ahead(run: Run) -> Outputs:
    """Start to compile a run. It gives empty histories, with the names and shapes of the real ones."""
    run = _with_one_form(run)
    return _advancing(run, _starting(run).blank()[0]).blank().layout


def _stretches(run: Run, march: March, stop: int, last: int, stride: int | None) -> Iterator[Chunk]:
    """The steps from `march` up to event `stop`, ending early at a failure."""
    origin, first = 0 if run.earlier is None else int(run.earlier.step), int(march.step)
    run, steps = run._replace(horizon=0.0, earlier=None), last - origin
    advance = _advancing(run, march)
    snapshot = (
        bind(_snapshot, run, march, np.asarray(stop), user_code=run.user_code.digest) if stride else None
    )
    wanted = _FIRST_STRETCH
    while first < stop and int(march.status) == Status.OK:
        stop_if_cancelled()
        seen: dict = {}
        end = min(first + wanted, stop)
        if snapshot and stride:
            since_snapshot = (first - origin) % stride
            end = min(end, first - since_snapshot + stride)
            if since_snapshot == 0:
                with jax.debug_nans(False):  # NaN marks the empty slots of a snapshot.
                    seen = {
                        name: np.asarray(y)[None] for name, y in snapshot(march, np.asarray(first)).items()
                    }
        started = time.perf_counter()
        march, outputs = _stretch(advance, march, end, last)
        chunk = Chunk(march, outputs, seen)
        seconds_per_step = (time.perf_counter() - started) / chunk.steps
        require_memory(
            tree_bytes(outputs) * steps // chunk.steps + tree_bytes(seen) * (steps // (stride or 1))
        )
        wanted = int(np.clip(_STRETCH_SECONDS / seconds_per_step, 1, min(_GROWTH * wanted, _BUFFER_STEPS)))
        first += chunk.steps
        yield chunk


class _Keeper:
    """Stores the stretches that it is given as one chunk: now and then, and on leaving its block."""

    def __init__(self, store: Store | None, first: int) -> None:
        self.store, self.first, self.since = store, first, time.perf_counter()
        self.waiting: list[Chunk] = []

    def add(self, stretch: Chunk) -> None:
        if self.waiting:  # Only the newest state is stored, so the older ones need not stay in memory.
            self.waiting[-1] = self.waiting[-1]._replace(march=stretch.march._replace(state=None))
        self.waiting.append(stretch)
        if time.perf_counter() - self.since > _CHUNK_SECONDS:
            self.close()

    def close(self) -> None:
        waiting, self.waiting, self.since = self.waiting, [], time.perf_counter()
        if self.store and waiting:
            chunk = joined(waiting)
            self.store.save(self.first, named_leaves(chunk))
            self.first += chunk.steps


def march_through(
    run: Run,
    last: int,
    stride: int | None = None,
    progress: Progress | None = None,
    store: Store | None = None,
    stored: dict[int, Arrays] | None = None,
) -> tuple[Chunk, Outputs]:
    """The run up to event `last`, and its coordinates. The `stored` chunks are not computed again."""
    run = _with_one_form(run)
    starting = _starting(run)
    if starting.is_compiling and run.earlier is None and not stored:
        _advancing(run, starting.blank()[0])
    fresh, coordinates = starting()
    march, stored = run.continued(fresh), dict(stored or {})
    origin = first = int(march.step)
    saved: list[tuple[Outputs, Outputs]] = []

    def add(chunk: Chunk) -> None:
        nonlocal march, first
        march, first = chunk.march, first + chunk.steps
        saved.append(chunk[1:])
        if progress:
            progress(int(march.step) - origin, last - origin)

    if progress:
        progress(0, last - origin)
    while first <= last and int(march.status) == Status.OK:
        if first in stored:
            add(restored(stored.pop(first), fresh))
            continue
        stop = min([last + 1, *(start for start in stored if start > first)])
        with contextlib.closing(_Keeper(store, first)) as keeper:
            for stretch in _stretches(run, march, stop, last, stride):
                keeper.add(stretch)
                add(stretch)
    march, coordinates = jax.device_get((march, coordinates))
    whole = joined([Chunk(march, *parts) for parts in saved])
    return whole.filled(origin, last, stride, run.stepper.model.dt), coordinates
