"""One job over many cases: `vmap` within a large chunk, and chunks over cores, devices or a Dask cluster."""

import abc
import contextlib
import dataclasses
import functools
import itertools
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree

from ...common import InputError, Note, as_note
from ...common.catalogue import kind_named
from ...compiling.decorators import compiled
from ...compiling.digest import digest, foreign_parts
from ...running.cores import in_parallel, workers
from ...running.memory import GB, excess, machine_bytes
from ...running.progress import Progress
from ...running.store import Arrays, Store
from ...system.model import Outputs
from .cluster import on_cluster

MAX_RESULT_BYTES = 16 * 2**30
# The working memory that a chunk may take, and the most cases in one, so that an interruption loses little.
_CHUNK_BYTES = 2**30
_MOST_IN_CHUNK = 256
# On a CPU a batch gains only while it stays in the cache.
_CPU_CHUNK_BYTES = 2**24
_LEAST_IN_BATCH = 64
# A batch may need this many times the estimate of its working memory.
_SAFETY = 1.5
# A cluster may gain and lose workers, so its work is split at least this many ways.
_FEWEST_FOR_CLUSTER = 16
NOTES = "notes"


@dataclasses.dataclass(frozen=True)
class CaseNotes:
    """The notes of one case, as an entry of an array. A checkpoint keeps them as text."""

    notes: list[Note]

    def __str__(self) -> str:
        return json.dumps([[str(note.kind), note.about, note] for note in self.notes])

    @classmethod
    def read(cls, text: str) -> "CaseNotes":
        """The inverse of `str`. Formats 1 to 4 have one note on each line, with no kind."""
        if not text.startswith(("[[", "[]")):
            return cls(list(map(as_note, text.splitlines())))
        entries = ((kind_named(name), tuple(about), words) for name, about, words in json.loads(text))
        return cls(
            [Note(words).of(kind, about) if kind else as_note(words) for kind, about, words in entries]
        )


class Job(eqx.Module):
    """What is computed for each case. Its fields are part of the identity of stored results."""

    # The name of the first axis of the arrays that it returns.
    axis: ClassVar[str] = "t"

    @abc.abstractmethod
    def __call__(self, p: PyTree) -> Outputs: ...

    def alone(self, p: PyTree, user_code: str) -> Outputs:
        """The same result from plain numbers, for a job that has a quicker way to it than `jit`.

        It may add its `CaseNotes` under `NOTES`.
        """
        raise NotImplementedError

    def batch_size(self, cases: "Cases") -> int | None:
        """How many of these cases `together` takes at once, or None if it cannot take them."""
        return None

    def together(self, cases: "Cases") -> Arrays:
        """The results and the notes of cases that share most of their work."""
        raise NotImplementedError

    def batch_turn(self) -> contextlib.AbstractContextManager:
        """What a worker holds while it computes a batch, if the job must have one batch at a time."""
        return contextlib.nullcontext()

    def user_code(self, p: PyTree) -> tuple[str, dict[str, Any]]:
        """What a user's functions compute: a digest for `alone`, and part of a checkpoint's identity."""
        return "", {
            "classes": digest(eqx.filter_make_jaxpr(self)(p)[0]) if foreign_parts((self, p)) else None
        }

    def suited_to(self, p: PyTree) -> "Job":
        """The job for one case. That of a viscous model has the grid for the case's Reynolds number."""
        return self

    def check(self, p: PyTree) -> None:
        """Raise `InputError` for a case that cannot be run."""

    def review(self, p: PyTree, results: Arrays) -> list[Note]:
        """Notes on one finished case that came without any."""
        return []

    def derived(self, cases: "Cases", results: Arrays) -> Arrays:
        """Further results, which follow from those of all the cases and so are not stored."""
        return {}

    def footprint(self, p: PyTree) -> tuple[int, int]:
        """About how many bytes one case needs to work in, and how many it returns."""
        return 2**16, 2**12


class Cases(eqx.Module):
    """Many parameter sets. Leaves that differ between them are stacked, and the rest are held once."""

    varied: PyTree
    shared: PyTree
    count: int = eqx.field(static=True)

    @classmethod
    def of(cls, members: Iterable[Any]) -> "Cases":
        members = iter(members)
        first, structure = jax.tree.flatten(next(members))
        columns: dict[int, list] = {}
        count = 1
        for count, member in enumerate(members, 2):
            leaves, own = jax.tree.flatten(member)
            if (own, *map(np.shape, leaves)) != (structure, *map(np.shape, first)):
                raise InputError("the cases differ in more than their numbers, so they cannot share a sweep")
            for i, leaf in enumerate(leaves):
                if i in columns or not (leaf is first[i] or np.array_equal(leaf, first[i])):
                    columns.setdefault(i, [np.asarray(first[i])] * (count - 1)).append(np.asarray(leaf))
        varied = [np.stack(columns[i]) if i in columns else None for i in range(len(first))]
        shared = [None if i in columns else leaf for i, leaf in enumerate(jax.device_get(first))]
        return cls(jax.tree.unflatten(structure, varied), jax.tree.unflatten(structure, shared), count)

    @classmethod
    def like(cls, first: PyTree, whole: PyTree, count: int) -> "Cases":
        """From the `first` case, and one in which each number that may differ is an array over the cases."""
        leaves, structure = jax.tree.flatten(jax.device_get(first))
        columns = map(np.asarray, jax.tree.leaves(whole))
        varied = [
            column if column.ndim > np.ndim(leaf) and np.any(column != column[0]) else None
            for leaf, column in zip(leaves, columns, strict=True)
        ]
        shared = [leaf if column is None else None for leaf, column in zip(leaves, varied, strict=True)]
        return cls(jax.tree.unflatten(structure, varied), jax.tree.unflatten(structure, shared), count)

    def take(self, indices: Sequence[int]) -> "Cases":
        return Cases(jax.tree.map(lambda a: a[np.asarray(indices)], self.varied), self.shared, len(indices))

    def member(self, index: Any) -> Any:
        return eqx.combine(jax.tree.map(lambda a: a[index], self.varied), self.shared)


@compiled
def _mapped(job: Job, cases: Cases) -> Outputs:
    if cases.count == 1:
        return jax.tree.map(lambda y: y[None], job(cases.member(0)))
    return jax.vmap(lambda varied: job(eqx.combine(varied, cases.shared)), axis_size=cases.count)(
        cases.varied
    )


def _in_batch(job: Job, cases: Cases) -> Arrays:
    with job.batch_turn():
        return jax.device_get(_mapped(job, cases))


def compute_chunk(job: Job, user_code: str, together: bool, cases: Cases) -> Arrays:
    """What a worker does. Importing this module there turns on 64-bit mode."""
    if together:
        return job.together(cases)
    members = map(cases.member, range(cases.count))
    if _one_by_one(job, cases.count):
        results = [job.suited_to(member).alone(member, user_code) for member in members]
        return {name: np.stack([result[name] for result in results]) for name in results[0]}
    if job.suited_to(cases.member(0)) is job:
        return _in_batch(job, cases)
    jobs = list(map(job.suited_to, members))
    kinds = [str(jax.tree.structure(own)) for own in jobs]
    groups = [[i for i, own in enumerate(kinds) if own == kind] for kind in dict.fromkeys(kinds)]
    batches = [_in_batch(jobs[group[0]], cases.take(group)) for group in groups]
    order = np.argsort(list(itertools.chain(*groups)))
    return {name: np.concatenate([batch[name] for batch in batches])[order] for name in batches[0]}


def _one_by_one(job: Job, size: int) -> bool:
    """On a CPU, a small batch is slower than its runs, and needs a compilation that they share with all."""
    return jax.default_backend() == "cpu" and type(job).alone is not Job.alone and size < _LEAST_IN_BATCH


def _chunk_size(job: Job, count: int, working: int, local: bool) -> int:
    """Even chunks, as few as fit the memory when a case needs `working` bytes, but one for every worker."""
    budget = _CPU_CHUNK_BYTES if jax.default_backend() == "cpu" else _CHUNK_BYTES
    most_cases = min(max(budget // working, 1), _MOST_IN_CHUNK)
    fewest_that_fit = math.ceil(count / most_cases)
    chunks = max(fewest_that_fit, len(workers()) if local else _FEWEST_FOR_CLUSTER)
    size = math.ceil(count / chunks)
    return 1 if local and _one_by_one(job, size) else size


def require_room(job: Job, p: PyTree, count: int, chunk: int | None, local: bool) -> int:
    """Refuse `count` cases like `p` if they cannot fit the memory. Gives the working bytes of one."""
    working, returned = job.footprint(p)
    if words := excess(returned * count, MAX_RESULT_BYTES):
        raise InputError(f"the sweep would return {words}: keep fewer outputs, or split it")
    size = min(chunk or 1, count)
    if local and jax.default_backend() == "cpu" and not _one_by_one(job, size):
        at_once = min(len(workers()), math.ceil(count / size))
        if (needed := at_once * size * (_SAFETY * working + returned)) > machine_bytes():
            most = max(int(size * machine_bytes() / needed / 2), 1)
            raise InputError(
                f"chunks of {size:,} cases would need about {needed / GB:.3g} GB, and this machine has "
                f"{machine_bytes() / GB:.3g}: give a chunk of {most:,} or fewer, or leave it out"
            )
    return working


def _cases_in(arrays: Arrays) -> int:
    return len(next(iter(arrays.values())))


def run_cases(
    job: Job,
    cases: Cases,
    working: int,
    chunk: int | None = None,
    checkpoint: Store | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Arrays:
    """The results of `job` for all cases, stacked. A stored chunk is named by its first case.

    `working` is what `require_room` gives.
    """
    user_code, computes = job.user_code(cases.member(0))
    done = checkpoint.load({"job": job, "cases": cases, "computes": computes}) if checkpoint else {}
    missing = np.ones(cases.count, bool)
    for start, arrays in done.items():
        missing[start : start + _cases_in(arrays)] = False
    batch = job.batch_size(cases)
    size = min(chunk or batch or _chunk_size(job, cases.count, working, scheduler is None), cases.count)
    spans: dict[int, np.ndarray] = {}
    wanted = np.flatnonzero(missing)
    for stretch in np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1):
        spans |= {int(stretch[i]): stretch[i : i + size] for i in range(0, len(stretch), size)}
    # A short batch is padded, so that all share one compilation.
    padded = (span if batch or _one_by_one(job, size) else np.resize(span, size) for span in spans.values())
    starts, chunks = list(spans), [cases.take(span.tolist()) for span in padded]

    if chunks:
        compute = functools.partial(compute_chunk, job, user_code, bool(batch))
        work: Any = on_cluster(compute, chunks, scheduler) if scheduler else in_parallel(compute, chunks)
        with contextlib.closing(work):
            for index, arrays in work if scheduler else enumerate(work):
                start = starts[index]
                done[start] = {name: y[: len(spans[start])] for name, y in arrays.items()}
                if checkpoint:
                    checkpoint.save(
                        start, {n: y.astype(str) if n == NOTES else y for n, y in done[start].items()}
                    )
                if progress:
                    progress(sum(map(_cases_in, done.values())), cases.count)
    names = [name for name in done[0] if all(name in arrays for arrays in done.values())]
    return {name: np.concatenate([done[start][name] for start in sorted(done)]) for name in names}
