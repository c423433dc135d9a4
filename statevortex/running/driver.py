"""`simulate`, through which every model is run."""

import dataclasses
from typing import Any, Literal

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from ..common import InputError, gathering, is_traced, known, require_choice, require_positive
from ..system.model import Outputs, Status, System
from .chunks import Chunk
from .marching import march_through
from .preparing import computed_by, prepare
from .progress import Progress, reporting
from .refusals import check_run
from .review import review
from .scanning import scan_through
from .solution import Solution
from .stepping import March, Run, Stepper
from .store import Store, holding, model_as_stored


def simulate(
    model: System,
    p: PyTree,
    t_end: float,
    *,
    solver: diffrax.AbstractSolver | None = None,
    stepsize_controller: diffrax.AbstractStepSizeController | None = None,
    gradient: Literal["exact", "smoothed"] = "exact",
    stride: int | None = None,
    progress: Progress | bool | None = None,
    checkpoint: Store | None = None,
    start: Solution | None = None,
) -> Solution:
    """Run a model from t = 0, or from the end of an earlier run, to the first event at or after `t_end`.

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
        start: a solution to continue from its last event. `p` may hold other numbers than it had.
    """
    require_choice("gradient", gradient, "exact", "smoothed")
    require_positive(stride=stride)
    with gathering() as notes:
        model = model_as_stored(checkpoint, model)
        last, t_end = check_run(model, p, t_end), float(t_end)
        first, earlier = (0, None) if start is None else _end_of(start, model.dt, last)
        model = model.smoothed() if gradient == "smoothed" else model
        stepper = Stepper.of(model, solver, stepsize_controller)
        stride = None if stride is None else min(int(stride), last - first)
        run = prepare(stepper, p, t_end)._replace(earlier=earlier)
        if is_traced(run):
            if progress or checkpoint:
                raise InputError("progress and checkpoint cannot be used under jit, vmap or grad")
            return as_solution(*scan_through(run, last, stride, first), model, first)
        checked = tuple(notes)
        if checkpoint:
            identity = {"model": model, "solver": stepper.solver, "controller": stepsize_controller, "p": p}
            identity |= {"t_end": t_end, "stride": stride, "start": earlier, "computes": computed_by(run)}
        with holding(checkpoint), reporting(progress, "step") as report:
            stored = checkpoint.load(identity) if checkpoint else {}
            marched = march_through(run, last, stride, report, checkpoint, stored)
        solution = as_solution(*marched, model, first)
        solution = dataclasses.replace(solution, notes=(*checked, *review(run, solution)))
    return solution if progress or checkpoint else jax.device_put(solution)


def _end_of(start: Solution, dt: float, last: int) -> tuple[int, March]:
    """The last event of a run that is to go on to event `last`, and how it stood there."""
    if not isinstance(start, Solution):
        raise InputError(f"start must be the Solution of an earlier run, not {type(start).__name__}")
    if np.ndim(start.status):
        raise InputError("start must be one run: continue a batch under vmap")
    first = start._first + len(start.t) - 1
    if known(start.status) and start.status != Status.OK:
        raise InputError(f"the earlier run cannot go on, since it {start.message}")
    if known(start.t) and not np.isclose(np.asarray(start.t)[-1], first * dt, rtol=1e-9):
        raise InputError(f"the earlier run had another dt, so it cannot go on with dt = {dt:g}")
    if last <= first:
        raise InputError(f"t_end must lie beyond the end of the earlier run, at t = {first * dt:g}")
    events: Any = np.asarray(first) if known(start.t_reached) else jnp.round(start.t_reached / dt).astype(int)
    return first, March(start.state, events, start.status)


def run_through(run: Run, last: int) -> tuple[Chunk, Outputs]:
    """The run up to event `last` and its coordinates, by the loop that suits its numbers."""
    return (scan_through if is_traced(run) else march_through)(run, last)


def as_solution(whole: Chunk, coordinates: Outputs, model: System, first: int = 0) -> Solution:
    """The result of a whole run from event `first`."""
    (state, step, status), dt = whole.march, model.dt
    reached = dt * (np.asarray(step) if known(step) else step)
    t = dt * np.arange(first, first + whole.steps)
    return Solution(
        t,
        whole.outputs,
        whole.snapshots,
        coordinates,
        state,
        status,
        reached,
        _first=first,
        _remedy=(model.capabilities.remedy,),
    )
