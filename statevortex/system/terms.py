"""A model's vector field as a solver is given it, and the solver that leaves the step to the model."""

from collections.abc import Callable
from typing import Any

import diffrax


class Term(diffrax.ODETerm):
    """`System.f`, with its `System.solve_stiff` and `System.substeps`."""

    solve_stiff: Callable
    substeps: Callable


class Substeps(diffrax.Euler):
    """For a model that follows its vector field between events by an inner method of its own."""

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: Any, made_jump: Any
    ) -> Any:
        y1 = terms.substeps(y0, terms.vf(t0, y0, args), args, t0, t1)
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful
