"""What a run returns."""

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float, PyTree

from .base import Outputs, Status

_CAUSES = {
    Status.NON_FINITE: "the state or the loads stopped being finite; try a smaller dt or a larger core",
    Status.OVERFLOW: "the wake outgrew its capacity; raise the model's capacity",
    Status.SOLVER_FAILED: "the solver could not finish a step; loosen its tolerance or lower dt",
    Status.CONTACT: "a body touched the ground or another body",
}


class _Notes(tuple):
    """All are equal, so that solutions with different notes still stack as pytrees."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Notes) or tuple(self) == other

    def __hash__(self) -> int:
        return 0


class Solution(eqx.Module):
    """The history of a run. Each output is also an attribute: `sol.cl`, `sol.lesp`, `sol.alpha`.

    Attributes:
        t: the time of each event, from 0.
        outputs: what the model observed at each of them. After a failure, NaN.
        snapshots: the model's snapshots at the chosen stride, with their times under "t".
        coordinates: where the entries of vector outputs lie.
        state: the state at `t_reached`.
        status: a `Status`, as an integer array.
        t_reached: the last time with a sound state.
        notes: the warnings that the run drew. A run under `jit`, `vmap` or `grad` has none.
    """

    t: Float[Array | np.ndarray, " time"]
    outputs: Outputs
    snapshots: Outputs
    coordinates: Outputs
    state: PyTree
    status: Array
    t_reached: Array
    notes: tuple[str, ...] = eqx.field(default=(), static=True, converter=_Notes)

    def __getattr__(self, name: str) -> Array:
        outputs = vars(self).get("outputs", {})
        if name in outputs:
            return outputs[name]
        raise AttributeError(f"a Solution has no {name!r}; its outputs are {', '.join(outputs)}")

    @property
    def message(self) -> str:
        """How a single run ended, in words."""
        status = Status(int(self.status))
        reached = float(np.asarray(self.t_reached))
        if status is Status.OK:
            return f"reached t = {reached:g}"
        return f"stopped after t = {reached:g}: {_CAUSES[status]}"
