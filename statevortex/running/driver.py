"""`simulate` and `step`, through which every model is run."""

import dataclasses
from typing import Any, Literal

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, PyTree

from ..common.errors import (
    InputError,
    is_traced,
    known,
    require_choice,
    require_double_precision,
    require_positive,
)
from ..common.fields import as_float
from ..common.notes import gathering
from ..compiling.digest import traced_once
from ..compiling.meshes import over_any_mesh
from ..compiling.programs import compiled
from ..inputs.pinning import pin
from ..system.model import Outputs, Status, System, count_steps
from .chunks import Chunk
from .limits import require_steps
from .marching import march_through
from .preparing import computed_by, prepare
from .progress import Progress, reporting
from .review import review
from .scanning import scan_through
from .solution import Solution
from .stepping import March, Run, Stepper, as_state
from .store import Store, named_leaves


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
        last, t_end = check_run(model, p, t_end), float(t_end)
        first, earlier = (0, None) if start is None else _end_of(start, model.dt, last)
        model = model.smoothed() if gradient == "smoothed" else model
        stepper = Stepper.of(model, solver, stepsize_controller)
        stride = None if stride is None else min(int(stride), last - first)
        run = prepare(stepper, p, t_end)._replace(earlier=earlier)
        if is_traced(run):
            if progress or checkpoint:
                raise InputError("progress and checkpoint cannot be used under jit, vmap or grad")
            return as_solution(*scan_through(run, last, stride, first), model.dt, first)
        checked, stored = tuple(notes), {}
        if checkpoint:
            identity = {"model": model, "solver": stepper.solver, "controller": stepsize_controller, "p": p}
            identity |= {"t_end": t_end, "stride": stride, "start": earlier, "computes": computed_by(run)}
            stored = checkpoint.load(identity)
        with reporting(progress, "step") as report:
            marched = march_through(run, last, stride, report, checkpoint, stored)
        solution = as_solution(*marched, model.dt, first)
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


def step(
    model: System,
    state: PyTree,
    p: Any,
    t: ArrayLike,
    *,
    solver: diffrax.AbstractSolver | None = None,
    stepsize_controller: diffrax.AbstractStepSizeController | None = None,
) -> tuple[PyTree, Outputs, Array]:
    """Take the step that `simulate` takes: give the state at `t + dt`, the outputs at `t`, and a `Status`.

    It is pure, so it works under `jit`, `vmap`, `grad` and `scan`. Every output after a failed step is NaN.
    It does not look at the numbers in `p`, and gives no warnings of the model's range.

    Args:
        model, p, solver, stepsize_controller: as for `simulate`.
        state: from `model.init(p, t_end)`, an earlier step or `Solution.state`. It has buffers for a run
            until that `t_end`, and the status tells when they are full.
        t: the time of that state.
    """
    require_double_precision()
    return _step(Stepper.of(model, solver, stepsize_controller), state, pin(p), as_float(t, "t"))


@compiled
@over_any_mesh
@traced_once
def _step(stepper: Stepper, state: PyTree, p: Any, t: Array) -> tuple[PyTree, Outputs, Array]:
    with gathering(silent=True):
        stepper.model.check(p, stepper.model.dt)
    state = as_state(state)
    moved, outputs, status = stepper.advance(state, p, t, t + stepper.model.dt)
    was_full = stepper.model.overflowed(state)
    status = jnp.where(was_full, Status.OVERFLOW.value, status)
    # A state that has overflowed says so itself, at every later step.
    telling = (status == Status.OK) | (status == Status.OVERFLOW)
    moved = jax.tree.map(
        lambda new, old: jnp.where(was_full, old, jnp.where(telling, new, jnp.nan)), moved, state
    )
    return moved, jax.tree.map(lambda y: jnp.where(was_full, jnp.nan, y), outputs), status


def run_through(run: Run, last: int) -> tuple[Chunk, Outputs]:
    """The run up to event `last` and its coordinates, by the loop that suits its numbers."""
    return (scan_through if is_traced(run) else march_through)(run, last)


def as_solution(whole: Chunk, coordinates: Outputs, dt: float, first: int = 0) -> Solution:
    """The result of a whole run from event `first`."""
    state, step, status = whole.march
    reached = dt * (np.asarray(step) if known(step) else step)
    return Solution(
        dt * np.arange(first, first + whole.steps),
        whole.outputs,
        whole.snapshots,
        coordinates,
        state,
        status,
        reached,
        _first=first,
    )


def check_run(model: System, p: Any, t_end: float) -> int:
    """Refuse a run that cannot be made, before any work is done. Otherwise give its number of steps."""
    require_double_precision()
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
