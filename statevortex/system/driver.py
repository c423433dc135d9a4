"""`simulate`, through which every model is run."""

import contextlib
import dataclasses
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..inputs.pinning import pin, pinned_functions
from ..inputs.review import of_any_model
from ..inputs.section import Section
from .base import Outputs, System, count_steps
from .chunks import Chunk
from .digest import digest, foreign_parts
from .errors import InputError, is_traced, known, require_choice, require_positive
from .limits import require_steps
from .marching import march_through
from .progress import Progress, reporting
from .scanning import scan_through
from .solution import Solution
from .solvers import choose_solver
from .stepping import Run, Stepper
from .store import Store, named_leaves

_GATHERING = threading.RLock()  # Python has one set of warning filters for all threads.


def simulate(
    model: System,
    p: Any,
    t_end: float,
    *,
    solver: diffrax.AbstractSolver | None = None,
    stepsize_controller: diffrax.AbstractStepSizeController | None = None,
    gradient: Literal["exact", "smoothed"] = "exact",
    stride: int | None = None,
    progress: Progress | bool | None = None,
    checkpoint: Store | None = None,
) -> Solution:
    """Run a model from t = 0 to the first event at or after `t_end`.

    It works under `jit`, `vmap`, `grad` and `jvp` over `p`, unless `progress` or `checkpoint` is given.
    A failure does not raise: see `Solution.status`.

    Args:
        model: the hybrid system.
        p: its parameters.
        t_end: a plain number, since it sets the size of the result.
        solver: a diffrax solver, or None for the model's own choice.
        stepsize_controller: an adaptive diffrax controller. With None, one step joins two events.
        gradient: "smoothed" tames the derivatives of separated flow and leaves the values alone.
        stride: the number of steps between snapshots, or None for no snapshots.
        progress: True for a bar, or a function to call with the steps done and the steps in all.
        checkpoint: a `Checkpoint` that keeps the run as it goes and resumes it.
    """
    require_choice("gradient", gradient, "exact", "smoothed")
    require_positive(stride=stride)
    with _gathering_notes() as notes:
        last, t_end = check_run(model, p, t_end), float(t_end)
    model = model.smoothed() if gradient == "smoothed" else model
    solver = choose_solver(solver, model.default_solver(), stepsize_controller)
    stride = None if stride is None else min(int(stride), last)
    run = prepare(Stepper(model, solver, stepsize_controller), p, t_end)
    if is_traced(run):
        if progress or checkpoint:
            raise InputError("progress and checkpoint cannot be used under jit, vmap or grad")
        return as_solution(*scan_through(run, last, stride), model.dt)
    stored = {}
    if checkpoint:
        identity = {"model": model, "solver": solver, "controller": stepsize_controller, "p": p}
        stored = checkpoint.load(identity | {"t_end": t_end, "stride": stride, "computes": computed_by(run)})
    with reporting(progress, "step") as report:
        solution = as_solution(*march_through(run, last, stride, report, checkpoint, stored), model.dt)
    solution = dataclasses.replace(solution, notes=(*notes, *review(run, solution)))
    return solution if progress or checkpoint else jax.device_put(solution)


@contextlib.contextmanager
def _gathering_notes() -> Iterator[list[str]]:
    """The distinct warnings of a block, which are given as usual once it is over."""
    notes: list[str] = []
    with _GATHERING, warnings.catch_warnings(record=True, action="always") as caught:
        yield notes
    for warning in {str(warning.message): warning for warning in caught}.values():
        notes.append(str(warning.message))
        warnings.warn(warning.message, stacklevel=4)


def doubts(model: System, p: Any, histories: Mapping[str, Any], t_reached: float) -> list[str]:
    """Notes on whatever the histories of a finished run show to be outside its model's range."""
    sound = round(t_reached / model.dt)
    if sound < 3:
        return []
    histories = {name: np.asarray(y)[:sound] for name, y in histories.items()}
    general = of_any_model(p, histories, model.dt) if isinstance(p, Section) else ()
    return [note for note in (*general, *model._review(p, histories)) if note]


def review(run: Run, solution: Solution) -> list[str]:
    """Warn of the `doubts` about a run, and give them."""
    notes = doubts(run.stepper.model, run.p, solution.outputs, float(solution.t_reached))
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return notes


def prepare(stepper: Stepper, p: Any, t_end: float, user_code: str | None = None) -> Run:
    """The arguments of the compiled programs. `user_code` may be passed on from a run of the same kind."""
    model, p = stepper.model, pin(p)
    foreign = foreign_parts((model, p))
    # A user's own `init` may want the true end time.
    horizon = t_end if any(hasattr(part, "init") for part in foreign) else model._horizon(p, t_end)
    if user_code is None:
        user_code = _user_code(model, p, horizon) if foreign else ""
    return Run(stepper, p, horizon, user_code)


def _user_code(model: System, p: Any, horizon: float) -> str:
    """The digest of what the model computes now. A user's method may read a variable that has changed."""

    def methods(model: System, p: Any, t: Any) -> list:
        u = jax.tree.map(lambda leaf: jnp.asarray(leaf, float), model.init(p, horizon))
        return [u, *(method(u, p, t) for method in (model.f, model.shed, model.observe, model.snapshot))]

    return digest(eqx.filter_make_jaxpr(methods)(model, p, np.zeros(()))[0])


def computed_by(run: Run) -> str | None:
    """What the user's functions in a run compute, for the identity of a checkpoint. None if it has none."""
    pinned = pinned_functions(run.p)
    return (
        digest(run.user_code, [(f.recipe.steps, f.numbers) for f in pinned])
        if pinned or run.user_code
        else None
    )


def run_through(run: Run, last: int) -> tuple[Chunk, Outputs]:
    """The run up to event `last` and its coordinates, by the loop that suits its numbers."""
    return (scan_through if is_traced(run) else march_through)(run, last, None)


def as_solution(whole: Chunk, coordinates: Outputs, dt: float) -> Solution:
    """The result of a whole run."""
    state, step, status = whole.march
    reached = dt * (np.asarray(step) if known(step) else step)
    return Solution(
        dt * np.arange(whole.steps), whole.outputs, whole.snapshots, coordinates, state, status, reached
    )


def check_run(model: System, p: Any, t_end: float) -> int:
    """Refuse a run that cannot be made, before any work is done. Otherwise give its number of steps."""
    if not known(t_end):
        raise InputError("t_end sets the size of the result, so it cannot be a traced value")
    require_positive(t_end=t_end, dt=model.dt)
    require_steps(model.dt, t_end)
    for path, leaf in named_leaves(
        eqx.filter(p, lambda leaf: eqx.is_array_like(leaf) and known(leaf))
    ).items():
        if not np.all(np.isfinite(leaf)):
            raise InputError(f"the parameter {path} is not finite")
    model.check(p, float(t_end))
    return count_steps(model.dt, float(t_end))
