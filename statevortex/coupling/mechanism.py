"""All that moves the bodies of a coupled model, as one ODE on generalised coordinates."""

import itertools
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, PyTree

from ..common import InputError, Range
from ..common.fields import replace
from ..inputs.motion.freedoms import (
    Freedom,
    Movable,
    chords_of,
    displaced,
    load_on,
    numbered,
    of_body,
    sections_of,
    with_sections,
)
from ..inputs.motion.pose import RIGID, Coordinate, Pose
from ..system.controller import Controller
from ..system.model import Histories, Outputs
from ..system.structure import Loads, Structure, further_arguments, offered
from .servos import ControlState, Servos, command_names

# The value and the rate of each coordinate, in an order that `jax.tree` keeps.
Deflections = OrderedDict[Freedom, tuple[Array, Array]]


class Push(NamedTuple):
    """What acts from outside: loads, under the names of their outputs, and an offset of the commands."""

    loads: Mapping[str, Any] = {}
    command: ArrayLike = 0.0


NO_PUSH = Push()
Seen = Mapping[str, Array]


class _Sensed(dict):
    def __missing__(self, name: str) -> Any:
        raise InputError(f"the controller reads {name!r}, but here the outputs are {', '.join(self)}")


def _loads(outputs: Seen) -> Loads:
    return Loads(*(outputs[name] for name in Loads._fields))


class Mount(NamedTuple):
    """The structure of one body. It works in the units of that body's own chord."""

    body: int
    structure: Structure
    section: Movable
    chord: ArrayLike

    def _slowed(self, tree: PyTree) -> PyTree:
        """A time in the body's units, or rates in those of the run."""
        return jax.tree.map(lambda leaf: leaf / self.chord, tree) if self.body else tree

    def deflections(self, u: PyTree, t: ArrayLike) -> dict[str, tuple[Array, Array]]:
        """The value and the rate of each coordinate that it moves, in the units of the run."""
        arguments, found = (u, self.section.structure, self._slowed(t)), {}
        if (pose := self.structure.pose(*arguments)) is not None:
            alpha, h, alpha_dot, h_dot = pose
            found = {
                "alpha": (alpha, self._slowed(alpha_dot)),
                "h": (h * self.chord if self.body else h, h_dot),
            }
        shapes = self.structure.deformation(*arguments)
        return found | {name: (value, self._slowed(rate)) for name, (value, rate) in shapes.items()}

    def _call(
        self,
        method: Callable,
        u: PyTree,
        t: ArrayLike,
        outputs: Seen,
        drive: Pose,
        *more: Any,
        rate: PyTree = None,
    ) -> Any:
        """One of the structure's methods, with `more` arguments and then those that it names."""
        arguments, own = (u, self.section.structure, self._slowed(t)), of_body(outputs, self.body)
        offer = {
            "loads": lambda: _loads(own),
            "forces": lambda: {name: own[load_on(name)] for name in self.structure.deformation(*arguments)},
            "drive": lambda: drive.on_chord(self.chord) if self.body else drive,
            "outputs": lambda: own,
            "section": lambda: self.section,
            "rate": lambda: rate,
        }
        wanted = further_arguments(method, len(arguments) + len(more))
        return method(*arguments, *more, **{name: make() for name, make in offer.items() if name in wanted})

    def rate(self, u: PyTree, t: ArrayLike, outputs: Seen, drive: Pose) -> PyTree:
        loads = _loads(of_body(outputs, self.body))
        return self._slowed(self._call(self.structure.f, u, t, outputs, drive, loads))

    def observe(self, u: PyTree, t: ArrayLike, outputs: Seen, drive: Pose, rate: PyTree) -> Outputs:
        own_rate = jax.tree.map(lambda leaf: leaf * self.chord, rate) if self.body else rate
        seen = self._call(self.structure.observe, u, t, outputs, drive, rate=own_rate)
        return {numbered(name, self.body): y for name, y in seen.items()}


class Mechanism(NamedTuple):
    """The structures and the controller, with their parameters.

    Its state is a tuple of theirs, the controller's last. With only the first body's structure it is that.
    """

    mounts: list[Mount]
    servos: Servos | None
    p: Movable

    @classmethod
    def of(
        cls, structures: Sequence[Structure | None], controller: Controller | None, p: Movable
    ) -> "Mechanism":
        """A body is mounted if it has both a structure and the parameters for one."""
        bodies = map(Mount, itertools.count(), structures, sections_of(p), chords_of(p))  # type: ignore[arg-type]
        mounts = [
            each for each in bodies if each.structure is not None and each.section.structure is not None
        ]
        return cls(mounts, None if controller is None else Servos.of(controller, p), p)

    @property
    def _is_lone(self) -> bool:
        return self.servos is None and [mount.body for mount in self.mounts] == [0]

    def _packed(self, parts: list[PyTree], control: ControlState | None) -> PyTree:
        return parts[0] if self._is_lone else (*parts, control)

    def unpacked(self, s: PyTree) -> tuple[list[tuple[Mount, PyTree]], Any]:
        """Each mount with its own state, and the state of the controller and its servos."""
        *parts, control = (s, None) if self._is_lone else s
        return list(zip(self.mounts, parts, strict=True)), control

    def init(self, t_end: float) -> PyTree:
        parts = [mount.structure.init(mount.section.structure, t_end) for mount in self.mounts]
        control = None if self.servos is None else self.servos.init(t_end)
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, float), self._packed(parts, control))

    def measured_from(self, equilibrium: PyTree, s: PyTree) -> PyTree:
        """The state `s`, with the `equilibrium` added for the structures that start there, and the servos."""
        (mounted, control), (plain, _) = map(self.unpacked, (jax.tree.map(jnp.add, equilibrium, s), s))
        parts = [
            u if mount.structure.starts_at_equilibrium else own
            for (mount, u), (_, own) in zip(mounted, plain, strict=True)
        ]
        return self._packed(parts, control)

    def of_controller(self, s: PyTree) -> np.ndarray:
        """Which entries of a flattened state are the controller's own."""
        mounted, control = self.unpacked(jax.tree.map(lambda leaf: np.zeros(np.shape(leaf), bool), s))
        if control is not None:
            control = control._replace(own=jax.tree.map(np.ones_like, control.own))
        return np.concatenate(
            list(map(np.ravel, jax.tree.leaves(self._packed([u for _, u in mounted], control))))
        )

    def deflections(self, s: PyTree, t: ArrayLike) -> Deflections:
        """What the structures and the servos add to the prescribed motion, body by body."""
        mounted, control = self.unpacked(s)
        found: dict[Freedom, tuple[Array, Array]] = {}
        for mount, u in mounted:
            found |= {Freedom(mount.body, name): pair for name, pair in mount.deflections(u, t).items()}
        for i, name in enumerate(self.servos.coordinates if self.servos else ()):
            value, rate = found.get(Freedom(0, name), (0.0, 0.0))
            found[Freedom(0, name)] = value + control.position[i], rate + control.velocity[i]
        return OrderedDict(sorted(found.items(), key=lambda item: item[0].body))

    def unmounted(self) -> Any:
        """The parameters that the aerodynamic model sees: no structures, but the shapes that those bring."""
        sections = [replace(section, structure=None) for section in sections_of(self.p)]
        for mount in self.mounts:
            if shapes := mount.structure.own_shapes(mount.section.structure):
                section = sections[mount.body]
                sections[mount.body] = replace(section, shapes=(section.shapes or {}) | shapes)
        p = with_sections(sections)
        return p if self.servos is None else replace(p, controller=None)

    def moved(self, s: PyTree, t: ArrayLike, accelerations: Mapping[Freedom, Array] | None = None) -> Any:
        """Those parameters, with each body at its pose for the state `s`."""
        coordinates = {
            freedom: Coordinate(value, rate, 0 * value if accelerations is None else accelerations[freedom])
            for freedom, (value, rate) in self.deflections(s, t).items()
        }
        return displaced(self.unmounted(), t, coordinates)

    def _sensed(self, s: PyTree, outputs: Seen) -> Outputs:
        """What the controller sees: the outputs, with the position of any part of the first body."""
        sensed = _Sensed(outputs)
        for mount, u in self.unpacked(s)[0]:
            if mount.body == 0:
                sensed.update(mount.structure.sensed_outputs(u, mount.section.structure, outputs))
        return sensed

    def _drives(self, s: PyTree, t: ArrayLike, outputs: Seen, push: Push) -> tuple[list[Pose], Any]:
        """The motion on which each body's springs stand, and the rate of the controller's state."""
        first, *others = (section.motion.pose(t) for section in sections_of(self.p))
        others = [replace(pose, speed=first.speed, speed_dot=first.speed_dot) for pose in others]
        if self.servos is None:
            return [first, *others], None
        control = self.unpacked(s)[1]
        rate = self.servos.rate(control, t, self._sensed(s, outputs), push.command)
        servos = map(Coordinate, control.position, control.velocity, rate.velocity)
        return [first.plus(dict(zip(self.servos.coordinates, servos, strict=True))), *others], rate

    def rate(self, s: PyTree, t: ArrayLike, outputs: Seen, push: Push = NO_PUSH) -> PyTree:
        """The rate of change of the state, given the aerodynamic outputs with moments about the pivots."""
        drives, control_rate = self._drives(s, t, outputs, push)
        pushed = {name: outputs[name] + load for name, load in push.loads.items()}
        felt = {**outputs, **pushed} if pushed else outputs
        rates = [mount.rate(u, t, felt, drives[mount.body]) for mount, u in self.unpacked(s)[0]]
        return self._packed(rates, control_rate)

    def commands(self, s: PyTree, t: ArrayLike, outputs: Seen) -> Array:
        """Those of the controller, if there is one."""
        assert self.servos is not None
        return self.servos.commands(self.unpacked(s)[1], t, self._sensed(s, outputs))

    def observe(self, s: PyTree, t: ArrayLike, outputs: Seen, rate: PyTree) -> Outputs:
        """What the structures add to those outputs, and the commands."""
        mounted, drives = self.unpacked(s)[0], self._drives(s, t, outputs, NO_PUSH)[0]
        seen: Outputs = {}
        for (mount, u), (_, own_rate) in zip(mounted, self.unpacked(rate)[0], strict=True):
            seen |= mount.observe(u, t, outputs, drives[mount.body], own_rate)
        if self.servos is not None:
            seen |= dict(
                zip(command_names(self.servos.controller), self.commands(s, t, outputs), strict=True)
            )
        return seen

    def solve_stiff(self, rate: PyTree, step: ArrayLike) -> PyTree:
        """`Structure.solve_stiff` for each part of a rate."""
        mounted, control = self.unpacked(rate)
        parts = [
            mount.structure.solve_stiff(u, mount.section.structure, step / mount.chord)
            for mount, u in mounted
        ]
        return self._packed(parts, control)

    def review(self, histories: Histories) -> Iterator[str]:
        for mount in self.mounts:
            yield from mount.structure.range_notes(mount.section.structure, of_body(histories, mount.body))

    def check(self, dt: float) -> None:
        """Refuse parts that do not fit together."""
        sections = sections_of(self.unmounted())
        for mount in self.mounts:
            structure, section = mount.structure, mount.section
            offered(structure.check, section.structure, dt / mount.chord, section=section)
            steered = self.servos is not None and mount.body == 0
            if "drive" not in further_arguments(structure.f, 4) and (
                steered or not getattr(section.motion, "steady", False)
            ):
                Range.UNFELT_DRIVE.warn(structure=type(structure).__name__)
        if self.servos is not None:
            self.servos.check(dt)
        moving = self.freedoms()
        if not moving:
            raise InputError("the structure moves nothing: give it a method pose or deformation")
        for body, name in moving:
            if name not in (*RIGID, *getattr(sections[body], "all_shapes", ())):
                remedy = "give the section a hinge" if name == "flap" else "add it to Section.shapes"
                raise InputError(f"there is no {name} to be moved: {remedy}")

    def freedoms(self) -> OrderedDict[Freedom, tuple[int, ...]]:
        """The coordinates that move, and the shape of each as an array."""
        found = jax.eval_shape(lambda: self.deflections(self.init(1.0), 0.0))
        return OrderedDict((freedom, value.shape) for freedom, (value, _) in found.items())
