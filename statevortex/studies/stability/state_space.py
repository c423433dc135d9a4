"""The matrices of a linear model, with a name for each state, input and output."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
from jaxtyping import Array, PyTree

from ...common import InputError
from ...common.trees import leaves_by_path
from ...coupling.mechanism import Mechanism
from ...inputs.motion.freedoms import MODES, numbered

Names = tuple[str, ...]
# A beam's state has the names of its outputs.
_AS_OUTPUTS = {"amplitude": MODES, "rate": f"{MODES}_dot"}


class _Matrices(NamedTuple):
    A: Array
    B: Array
    C: Array
    D: Array


@jax.tree_util.register_pytree_node_class
class StateSpace(_Matrices):
    """x' = A x + B u and y = C x + D u, in time t U / c. It unpacks as A, B, C, D.

    Attributes:
        states, inputs, outputs: the names of the entries of x, u and y.
    """

    states: Names = ()
    inputs: Names = ()
    outputs: Names = ()

    def tree_flatten(self) -> tuple[tuple, tuple[Names, Names, Names]]:
        return tuple(self), (self.states, self.inputs, self.outputs)

    @classmethod
    def tree_unflatten(cls, names: tuple[Names, Names, Names], matrices: Any) -> "StateSpace":
        system = cls(*matrices)
        system.states, system.inputs, system.outputs = names
        return system

    def _replace(self, /, **matrices: Any) -> "StateSpace":  # type: ignore[override]
        return self.tree_unflatten(self.tree_flatten()[1], super()._replace(**matrices))

    def to_control(self) -> Any:
        """The same system as a `StateSpace` of python-control, with these names."""
        try:
            import control
        except ImportError:
            raise InputError("to_control needs python-control: pip install control") from None
        names = {part: list(getattr(self, part)) for part in ("states", "inputs", "outputs")}
        return control.ss(*jax.device_get(tuple(self)), **names)


def entries(name: str, shape: tuple[int, ...]) -> list[str]:
    """The name of a number, or `name[0]`, `name[1]` and so on for an array, as python-control has them."""
    return [f"{name}[{i}]" for i in range(math.prod(shape))] if shape else [name]


def _leaves(state: PyTree, prefix: str) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and the shape of each array in a state. One with no name of its own takes the `prefix`."""
    for path, leaf in leaves_by_path(state).items():
        name = path.replace(".", "_")
        yield name if name[:1].isalpha() else f"{prefix}_{name}".rstrip("_"), leaf.shape


def mechanism_states(mechanism: Mechanism) -> list[str]:
    """The names of the states of the structures, the controller and its servos, in their flattened order."""
    mounted, control = mechanism.unpacked(jax.eval_shape(lambda: mechanism.init(1.0)))
    names = []
    for mount, state in mounted:
        renamed = _AS_OUTPUTS if MODES in mount.structure.own_shapes(mount.section.structure) else {}
        for name, shape in _leaves(state, "structure"):
            names += entries(numbered(renamed.get(name, name), mount.body), shape)
    if mechanism.servos is not None:
        for name, shape in _leaves(control.own, "controller"):
            names += entries(name if name.startswith("controller") else f"controller_{name}", shape)
        # A servo that moves the foot of a spring is not the coordinate itself.
        servos = [f"{name}_servo" if name in names else name for name in mechanism.servos.coordinates]
        names += [*servos, *(f"{name}_dot" for name in servos)]
    return names
