"""The arguments of a compiled run, with the digest of whatever code of the user's it holds."""

from typing import Any

import numpy as np
from jaxtyping import Array, PyTree

from ..compiling.digest import UserCode, foreign_parts, is_foreign
from ..inputs.motion.pinning import pin, pinned_functions
from ..system.model import System, last_to_define, rate_and_outputs
from .stepping import Run, Stepper


def prepare(stepper: Stepper, p: PyTree, t_end: float, user_code: UserCode | None = None) -> Run:
    """The arguments of the compiled programs. `user_code` may be passed on from a run of the same kind."""
    model, p = stepper.model, pin(p)
    exact = any(map(_wants_true_end, foreign_parts((model, p))))
    horizon = t_end if exact else model.buffer_horizon(p, t_end)
    if user_code is None:
        user_code = UserCode.of(
            _all_methods, Stepper(model, stepper.solver, stepper.controller), p, horizon, np.zeros(())
        )
    return Run(stepper, p, horizon, user_code)


def _wants_true_end(part: Any) -> bool:
    """A user's own `init` may, unless a `buffer_horizon` goes with it."""
    if isinstance(part, System):
        return "buffer_horizon" not in vars(last_to_define(part, "init", "buffer_horizon"))
    return hasattr(part, "init")


def _has_own_substeps(model: System) -> bool:
    return any(
        isinstance(part, System) and type(part).substeps is not System.substeps
        for part in foreign_parts(model)
    )


def _all_methods(stepper: Stepper, p: PyTree, horizon: float, t: Array) -> list:
    """Everything that a run computes. A solver of diffrax's is left out, being slow to trace."""
    model = stepper.model
    (u, *_), coordinates = stepper.start(p, horizon)
    rate, outputs = rate_and_outputs(model, u, p, t)
    found = [u, coordinates, rate, outputs, model.overflowed(u), model.solve_stiff(rate, p, t)]
    if is_foreign(model):
        found.append(model.f(u, p, t))
    if foreign_parts((stepper.solver, stepper.controller)) or _has_own_substeps(model):
        found.append(stepper.flow(u, p, t, t + model.dt, rate))
    return [*found, *(method(u, p, t) for method in (model.shed, model.snapshot, model.in_contact))]


def computed_by(run: Run) -> dict[str, Any]:
    """What the user's functions in a run compute, for the identity of a checkpoint."""
    functions = pinned_functions(run.p)
    steps, numbers = [each.recipe.steps for each in functions], [each.numbers for each in functions]
    return {"steps": steps, "numbers": numbers, "classes": run.user_code.digest or None}
