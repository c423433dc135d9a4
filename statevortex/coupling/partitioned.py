"""The step of a coupled model, which treats the flow and the structure apart."""

import math
from typing import Any

import diffrax
import equinox as eqx
from jaxtyping import PyTree

from ..common.trees import advanced
from ..system.terms import Term

# The smaller of the two values for which the method damps out the stiffest motions.
_GAMMA = 1 - math.sqrt(0.5)


class Partitioned(diffrax.Euler):
    """A one-stage method for the flow, and two stages for the structure, into which one would pump energy.

    The second stage then needs the loads but not the wake's velocity, which is most of the cost. The stages
    are those of ROS2 (Verwer et al. 1999), which are Heun's for a structure with nothing stiff in it.

    Attributes:
        flow: the flow's method. None is Euler's.
        whole: give the flow both stages as well.
    """

    flow: diffrax.Euler | None = None
    whole: bool = eqx.field(default=False, static=True)

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: Any, made_jump: Any
    ) -> Any:
        dt, one_stage = t1 - t0, self.flow or diffrax.Euler()

        def solve_stiff(rate: PyTree) -> PyTree:
            return terms.solve_stiff(rate, args, _GAMMA * dt) if isinstance(terms, Term) else rate

        def staged(tree: Any) -> Any:
            """The part of a state or a rate that takes both stages."""
            return tree if self.whole else tree._replace(flow=None)

        first = solve_stiff(staged(terms.vf(t0, y0, args)))
        predicted, *_, result = one_stage.step(terms, t0, t1, y0, args, solver_state, made_jump)
        predicted = predicted._replace(structure=advanced(y0.structure, dt, first.structure))
        second = solve_stiff(advanced(staged(terms.vf(t1, predicted, args)), -2, first))
        y1 = advanced(staged(y0), dt / 2, advanced(second, 3, first))
        if not self.whole:
            y1 = y1._replace(flow=predicted.flow)
        return y1, None, {"y0": y0, "y1": y1}, None, result
