"""Derivatives of a run with respect to named parameters, with a warning when they have blown up."""

from collections.abc import Sequence
from typing import Any, Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree
from numpy.typing import ArrayLike

from ..common import Derivative, InputError, is_traced, known, require_choice, warn
from ..inputs.motion.pinning import pin
from ..running.chunks import Chunk
from ..running.cores import in_parallel
from ..running.driver import as_solution, run_through
from ..running.preparing import prepare
from ..running.refusals import check_run
from ..running.review import notes_on
from ..running.solution import Solution
from ..running.stepping import Run
from ..running.tangents import TangentStepper, Varied
from ..system.model import Outputs, System, count_steps
from .parameters import assign, lookup

Gradient = Literal["exact", "smoothed"]

# A smooth response changes by about its own size when a parameter does, and never by this many times it.
_MOST_GAIN = 100.0


def warn_if_blown_up(
    t: ArrayLike, history: ArrayLike, tangent: ArrayLike, name: str, size: float, gradient: str
) -> None:
    """Warn if changing a parameter by `size` would, by the tangent, dwarf the history itself."""
    history, tangent = np.asarray(history), np.asarray(tangent)
    wild = ~(
        np.abs(tangent) * size <= _MOST_GAIN * max(np.nanmax(np.abs(history), initial=0), 1)
    ) & np.isfinite(history)
    if wild.any():
        remedy = 'gradient="smoothed", or ' * (gradient == "exact") + "a shorter run"
        Derivative.BLOWN_UP.warn(gradient=gradient, name=name, t=np.asarray(t)[wild.argmax()], remedy=remedy)


def warn_of_range(model: System, p: PyTree, solution: Solution) -> None:
    """Give the notes that `simulate` would give on this run."""
    if known(solution):
        warn(*notes_on(model, pin(p), solution.outputs, float(solution.t_reached)))


def _tangent_run(model: System, p: PyTree, t_end: float, names: tuple[str, ...], x: Array) -> Run:
    """The run at values `x` of the named parameters. Only the leaves that depend on them carry changes."""
    fixed = []

    def moving_leaves(x: Array) -> Any:
        pinned = pin(assign(p, dict(zip(names, x, strict=True))))
        moving, rest = eqx.partition(pinned, lambda leaf: eqx.is_inexact_array(leaf) and not known(leaf))
        fixed.append(rest)
        return moving

    along = jax.vmap(lambda direction: jax.jvp(moving_leaves, (x,), (direction,)), out_axes=(None, 0))
    moving, changes = along(np.eye(len(x)))
    run = prepare(TangentStepper.of(model), eqx.combine(moving, *fixed), t_end)
    return run._replace(p=Varied(run.p, changes))


def differentiate_all(
    runs: Sequence[tuple[System, Any, float]], names: tuple[str, ...], x: Array, gradient: Gradient
) -> list[tuple[Solution, Outputs]]:
    """`differentiate` for each (model, p, t_end), on every core. Runs of any length share compiled code."""
    require_choice("gradient", gradient, "exact", "smoothed")
    runs = [(model.smoothed() if gradient == "smoothed" else model, p, t_end) for model, p, t_end in runs]
    work = [(_tangent_run(model, p, end, names, x), count_steps(model.dt, end)) for model, p, end in runs]

    def solve(job: tuple[Run, int]) -> tuple[Solution, Outputs]:
        stepper: Any = job[0].stepper
        (march, histories, _), coordinates = run_through(*job)
        plain = Chunk(march._replace(state=march.state.value), stepper.values(histories), {})
        return as_solution(plain, coordinates, stepper.model), stepper.tangents(histories)

    if is_traced(work):
        return list(map(solve, work))
    return jax.device_put(list(in_parallel(solve, work)))


def differentiate(
    model: System, p: PyTree, t_end: float, names: tuple[str, ...], x: Array, gradient: Gradient
) -> tuple[Solution, Outputs]:
    """The run at values `x` of the named parameters, and its tangents, with the parameters first."""
    return differentiate_all([(model, p, t_end)], names, x, gradient)[0]


def sensitivity(
    model: System, p: PyTree, t_end: float, names: Sequence[str] | str, *, gradient: Gradient = "exact"
) -> tuple[Solution, dict[str, Outputs]]:
    """The run, and the derivative of each of its histories: `derivatives["lesp_crit"]["cl"]`.

    It uses forward mode, which suits a few parameters. For many, take `jax.grad` of a loss.

    Args:
        model, p, t_end, gradient: as for `simulate`.
        names: the dotted paths in `p` of the parameters.
    """
    names = (names,) if isinstance(names, str) else tuple(names)
    x = starting_values(p, names)
    check_run(model, p, t_end)
    solution, tangents = differentiate(model, p, float(t_end), names, jnp.asarray(x), gradient)
    warn_of_range(model, p, solution)
    derivatives = {name: {key: y[i] for key, y in tangents.items()} for i, name in enumerate(names)}
    for name, value in zip(names, x, strict=True):
        warn_if_blown_up(
            solution.t, solution.cl, derivatives[name]["cl"], name, max(abs(value), 0.01), gradient
        )
    return solution, derivatives


def starting_values(p: PyTree, names: Sequence[str]) -> Float[np.ndarray, " n"]:
    """The present value of each named parameter."""
    values = [lookup(p, name) for name in names]
    for name, value in zip(names, values, strict=True):
        if not eqx.is_array_like(value) or np.ndim(value):
            raise InputError(f"{name} must be one number in p, not {type(value).__name__}")
    return np.array(values, float)
