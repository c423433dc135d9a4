"""Sweeps over named parameters, as labelled datasets."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree
from numpy.typing import ArrayLike

from ...common import InputError, Note, distinct, require_positive, warn
from ...common.fields import as_numbers
from ...common.quantities import attributes, python_attributes, vector_dimension
from ...compiling.decorators import traced_once
from ...compiling.digest import UserCode
from ...inputs.motion.pinning import pin
from ...running.driver import as_solution, simulate
from ...running.marching import march_through
from ...running.preparing import computed_by, prepare
from ...running.progress import Progress, reporting
from ...running.refusals import check_run, tree_bytes
from ...running.review import notes_on
from ...running.solution import Solution
from ...running.stepping import Run, Stepper
from ...running.store import Arrays, Store, holding, model_as_stored
from ...system.model import Outputs, Status, System, count_steps, with_suited
from ..parameters import assign
from .batches import NOTES, CaseNotes, Cases, Job, require_room, run_cases

if TYPE_CHECKING:
    import xarray

MAX_CASES = 1_000_000
_REVIEWED = 17


@traced_once
def _first_state_and_outputs(model: System, p: PyTree, horizon: float) -> tuple[Any, Outputs]:
    state = Stepper.of(model).start(p, horizon)[0].state
    return state, model.observe(state, p, 0.0)


class History(Job):
    """Simulate, and keep the named outputs, or all the scalar ones."""

    model: System
    t_end: float
    outputs: tuple[str, ...] | None = None

    def _kept(self, outputs: Outputs, rank: int) -> Outputs:
        for name in set(self.outputs or ()) - outputs.keys():
            raise InputError(f"the model has no output {name!r}; it has {', '.join(outputs)}")
        return {n: y for n, y in outputs.items() if (n in self.outputs if self.outputs else y.ndim == rank)}

    def _result(self, solution: Solution) -> Outputs:
        return self._kept(solution.outputs, 1) | {"status": solution.status, "t_reached": solution.t_reached}

    def _run(self, p: PyTree, user_code: str | None = None) -> Run:
        return prepare(
            Stepper.of(self.model), p, self.t_end, None if user_code is None else UserCode(user_code)
        )

    def __call__(self, p: PyTree) -> Outputs:
        return self._result(simulate(self.model, p, self.t_end))

    def alone(self, p: PyTree, user_code: str) -> dict[str, Any]:
        run = self._run(p, user_code)
        solution = as_solution(*march_through(run, count_steps(self.model.dt, self.t_end)), self.model)
        if not self.outputs:
            return self._result(solution)
        # The notes need the histories that are about to be dropped.
        notes = notes_on(self.model, run.p, solution.outputs, float(solution.t_reached))
        return self._result(solution) | {NOTES: CaseNotes(notes)}

    def user_code(self, p: PyTree) -> tuple[str, dict[str, Any]]:
        run = self._run(p)
        return run.user_code.digest, computed_by(run)

    def suited_to(self, p: PyTree) -> "History":
        return with_suited(self, "model", p)

    def check(self, p: PyTree) -> None:
        check_run(self.model, p, self.t_end)

    def review(self, p: PyTree, results: Arrays) -> list[Note]:
        if self.outputs:
            return self.alone(p, self.user_code(p)[0])[NOTES].notes
        histories = {name: y for name, y in results.items() if np.ndim(y)}
        return notes_on(self.model, pin(p), histories, float(results["t_reached"]))

    def footprint(self, p: PyTree) -> tuple[int, int]:
        run = self._run(p, "")
        state, outputs = eqx.filter_eval_shape(_first_state_and_outputs, self.model, run.p, run.horizon)
        outputs = self._kept(outputs, 0)
        returned = tree_bytes(outputs) * (count_steps(self.model.dt, self.t_end) + 1)
        # A wake also needs its matrix of pairs, up to the size of a tile.
        longest = max(leaf.shape[-1] if leaf.ndim else 1 for leaf in jax.tree.leaves(state))
        return 8 * tree_bytes(state) + min(4 * longest**2, 2**23) + returned // 16, returned


def _reviewed(job: Job, p: PyTree, results: Arrays) -> list[Note]:
    return job.suited_to(p).review(p, results)


def _warn_of_ranges(job: Job, cases: Cases, results: Arrays) -> None:
    """Give each kind of note once. If the cases brought none, review some from the first to the last."""
    if NOTES in results:
        notes = {
            index: (own if isinstance(own, CaseNotes) else CaseNotes.read(own)).notes
            for index, own in enumerate(results.pop(NOTES))
        }
    else:
        notes = {
            index: _reviewed(job, cases.member(index), {name: y[index] for name, y in results.items()})
            for index in np.unique(np.linspace(0, cases.count - 1, _REVIEWED).round().astype(int))
        }
    warn(*distinct(note.after(f"in case {i + 1}, and perhaps others, ") for i in notes for note in notes[i]))


def _all_at_once(first: PyTree, make: Callable, axes: Mapping[str, np.ndarray], grid: bool) -> Cases | None:
    """None if any case is refused. Making them one by one then tells which."""
    columns = [y.ravel() for y in np.meshgrid(*axes.values(), indexing="ij")] if grid else list(axes.values())
    try:
        return Cases.like(first, make(dict(zip(axes, columns, strict=True))), len(columns[0]))
    except InputError:
        return None


def tabulate(
    job: Job,
    p: PyTree,
    vary: Mapping[str, ArrayLike],
    grid: bool = True,
    at_once: bool = False,
    **options: Any,
) -> "xarray.Dataset":
    """Run a job over a grid or a list of values. `options` are those of `run_cases`.

    With `at_once`, `p` is a function that takes an array for each value, and checks them all.
    """
    import xarray

    axes = {name: as_numbers(values, name) for name, values in vary.items()}
    for name, values in axes.items():
        if values.ndim != 1 or not len(values) or not np.all(np.isfinite(values)):
            raise InputError(f"{name} must vary over a list of finite numbers")
    if not axes or not (grid or len({len(values) for values in axes.values()}) == 1):
        raise InputError("a sweep needs something to vary and, unless it is a grid, as many values of each")
    shape = tuple(map(len, axes.values()))[: None if grid else 1]
    if math.prod(shape) > MAX_CASES:
        raise InputError(
            f"the sweep has {math.prod(shape):,} cases, above the limit of {MAX_CASES:,}: split it"
        )

    def members() -> Iterator[Any]:
        for row in itertools.product(*axes.values()) if grid else zip(*axes.values(), strict=True):
            values = dict(zip(axes, map(float, row), strict=True))
            try:
                member = assign(p, values)
                job.suited_to(member).check(member)
            except InputError as error:
                raise InputError(
                    f"at {', '.join(f'{n} = {v:g}' for n, v in values.items())}: {error}"
                ) from None
            yield member

    each = members()
    first = next(each)
    working = require_room(job, first, math.prod(shape), options.get("chunk"), not options.get("scheduler"))
    cases = _all_at_once(first, p, axes, grid) if at_once else None
    cases = cases or Cases.of(itertools.chain([first], each))
    with holding(options.get("checkpoint")), reporting(options.pop("progress", None), "case") as progress:
        results = run_cases(job, cases, working, progress=progress, **options)
    _warn_of_ranges(job, cases, results)
    results |= job.derived(cases, results)
    dimensions = tuple(axes) if grid else ("case",)
    dataset = xarray.Dataset(
        coords={name: (name if grid else "case", values) for name, values in axes.items()}
    )
    for name, values in results.items():
        own = (job.axis, vector_dimension(name))[: values.ndim - 1]
        dataset[name] = dimensions + own, values.reshape(shape + values.shape[1:]), python_attributes(name)
    return dataset


def sweep(
    model: System,
    p: PyTree,
    t_end: float,
    vary: Mapping[str, ArrayLike],
    *,
    grid: bool = True,
    outputs: Sequence[str] | None = None,
    chunk: int | None = None,
    checkpoint: Store | None = None,
    scheduler: str | None = None,
    progress: Progress | bool | None = None,
) -> "xarray.Dataset":
    """Simulate many cases. Each has its own `status`, so one that fails does not spoil the others.

    Args:
        model, t_end: as for `simulate`.
        p: the parameters, or a function that makes them from a dict of the varied values.
        vary: the values of each varied parameter, under its dotted path in `p`.
        grid: take every combination. With False, the lists run side by side along "case".
        outputs: the histories to keep. None keeps all the scalar ones.
        chunk: the number of cases that a worker takes at once. None suits it to the device.
        checkpoint: a `Checkpoint` that keeps finished chunks and resumes from them.
        scheduler: the address of a Dask scheduler. None uses every core, or every accelerator.
        progress: True for a bar, or a function to call with the cases done and the cases in all.
    """
    require_positive(chunk=chunk, t_end=t_end)
    job = History(model_as_stored(checkpoint, model), float(t_end), tuple(outputs) if outputs else None)
    options: dict[str, Any] = {
        "chunk": chunk,
        "checkpoint": checkpoint,
        "scheduler": scheduler,
        "progress": progress,
    }
    dataset = tabulate(job, p, vary, grid, **options)
    dataset["status"].attrs = {
        "long_name": "how the run ended",
        "flag_values": [status.value for status in Status],
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    return dataset.assign_coords(t=("t", model.dt * np.arange(dataset.sizes["t"]), attributes("t")))
