"""What a run returns."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float, PyTree

from ..common import InputError, known
from ..common.fields import Incidental
from ..common.quantities import python_attributes, vector_dimension
from ..system.model import Outputs, Status

if TYPE_CHECKING:
    import xarray

_SUMMARISED = ("alpha", "h", "cl", "cd", "cm", "lesp")

_CAUSES = {
    Status.NON_FINITE: "the state or the loads stopped being finite; {remedy}",
    Status.OVERFLOW: "the wake outgrew its capacity; raise the model's capacity",
    Status.SOLVER_FAILED: "the solver could not finish a step; loosen its tolerance or lower dt",
    Status.CONTACT: "a body touched the ground or another body",
}


class Variable(NamedTuple):
    """An array of a run under its name in a dataset. `quantity` says what it measures."""

    name: str
    quantity: str
    dimensions: tuple[str, ...]
    values: np.ndarray


class Solution(eqx.Module):
    """The history of a run. Each output is also an attribute: `sol.cl`, `sol.lesp`, `sol.alpha`.

    Attributes:
        t: the time of each event.
        outputs: what the model observed at each of them. After a failure, NaN.
        snapshots: the model's snapshots at the chosen stride, with their times under "t".
        coordinates: where the entries of vector outputs lie.
        state: the state at `t_reached`.
        status: a `Status`, as an integer array.
        t_reached: the last time with a sound state.
        notes: the warnings that the run drew, as strings with a `kind`. A traced run has none.
    """

    t: Float[Array | np.ndarray, " time"]
    outputs: Outputs
    snapshots: Outputs
    coordinates: Outputs
    state: PyTree
    status: Array
    t_reached: Array
    notes: tuple[str, ...] = eqx.field(default=(), static=True, converter=Incidental)
    # The number of the first event, which sets the size of a continued run even where `t` is traced.
    _first: int = eqx.field(default=0, static=True, kw_only=True)
    # What the model advises if the run stopped being finite.
    _remedy: tuple[str, ...] = eqx.field(
        default=("try a smaller dt",), static=True, kw_only=True, converter=Incidental
    )

    def __getattr__(self, name: str) -> Array:
        outputs = vars(self).get("outputs", {})
        if name in outputs:
            return outputs[name]
        raise AttributeError(f"a Solution has no {name!r}; its outputs are {', '.join(outputs)}")

    def __repr__(self) -> str:
        names = textwrap.fill(
            ", ".join(sorted(self.outputs)), 100, initial_indent="  outputs: ", subsequent_indent="    "
        )
        if not known(self):
            return f"Solution of traced values\n{names}"
        if np.ndim(self.status):
            ended = np.sum(np.asarray(self.status) == Status.OK)
            return f"Solution of a batch of shape {np.shape(self.status)}: {ended} reached the end\n{names}"
        sizes = f"{len(self.t):,} times and {len(self.snapshots.get('t', ())):,} snapshots"
        lines = [f"Solution: {self.message}, with {sizes}"]
        for name in (name for name in _SUMMARISED if name in self.outputs):
            values = np.asarray(self.outputs[name])
            if len(values := values[np.isfinite(values)]):
                lines.append(
                    f"  {name}: from {values.min():.4g} to {values.max():.4g}, mean {values.mean():.4g}"
                )
        return "\n".join([*lines, names, *(f"  note: {note}" for note in self.notes)])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def to_xarray(self) -> "xarray.Dataset":
        """The run as a labelled dataset. It is laid out like a result file, but its angles are radians."""
        import xarray

        require_one(self, "to_xarray")
        variables = {
            v.name: (v.dimensions, v.values, python_attributes(v.quantity)) for v in variables_of(self)
        }
        return xarray.Dataset(variables, attrs=outcome_of(self))

    @property
    def message(self) -> str:
        """How a single run ended, in words."""
        status = Status(int(self.status))
        reached = float(np.asarray(self.t_reached))
        if status is Status.OK:
            return f"reached t = {reached:g}"
        return f"stopped after t = {reached:g}: {_CAUSES[status].format(remedy=self._remedy[0])}"


def require_one(solution: Solution, user: str) -> None:
    if np.ndim(solution.status):
        raise InputError(f"{user} takes one run, not a batch: use sweep, which returns a dataset")


def variables_of(solution: Solution) -> Iterator[Variable]:
    """Every history, snapshot and coordinate, with a name for each of its axes."""
    groups: list[tuple[dict, str]] = [({"t": solution.t}, "t")]
    groups += [
        ({n: y}, "surface" if n.startswith("surface_") else n) for n, y in solution.coordinates.items()
    ]
    sizes: dict[str, int] = {}
    for group, leading in (*groups, (solution.outputs, "t"), (solution.snapshots, "snapshot")):
        for quantity, values in group.items():
            name, shape, dimensions = leading if quantity == "t" else quantity, np.shape(values), [leading]
            for axis, size in enumerate(shape[1:], 1):
                shared = vector_dimension(name) + ("" if axis == len(shape) - 1 else f"_axis{axis}")
                dimensions.append(shared if sizes.get(shared, size) == size else f"{name}_axis{axis}")
            sizes |= dict(zip(dimensions, shape, strict=True))
            yield Variable(name, quantity, tuple(dimensions), np.asarray(values))


def outcome_of(solution: Solution) -> dict[str, str]:
    outcome = {"status": Status(int(solution.status)).name.lower(), "message": solution.message}
    return outcome | ({"notes": "\n".join(solution.notes)} if solution.notes else {})
