"""Feedback: a controller that watches the outputs, and the servos through which it moves the body."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PyTree

from ..common.errors import InputError, known, require_positive
from ..common.fields import Number, number
from .model import Outputs

_COORDINATES = {"pitch": "alpha", "plunge": "h"}
_MOST_RADIANS_PER_STEP = 0.5


def _as_names(drives: Any) -> tuple[str, ...]:
    return (drives,) if isinstance(drives, str) else tuple(drives)


class ControlState(NamedTuple):
    """The controller's own state, and the position and the velocity of each servo."""

    own: PyTree
    position: Float[Array, " drives"]
    velocity: Float[Array, " drives"]


class Controller(eqx.Module):
    """A feedback law, for `Coupled`. Its parameters `p` are the `controller` of the `Section`.

    A subclass defines `command`, and `init` and `f` if it has states of its own. They see the `outputs` of
    the aerodynamic model, with `cm` about the pivot, and those of the tip of a `Cantilever`.

    Each command is followed by a servo,
    x'' = frequency^2 (command - x) - 2 damping frequency x', whose position adds to the prescribed motion.
    This class itself commands nothing, so `linearise` gives the plant on which to design a law.

    Attributes:
        drives: what the servos move: "flap", "pitch", "plunge", or the name of a shape.
        frequency: the servos' natural frequency, in radians per unit of t U / c.
        damping: their fraction of critical damping.
        frequency_ratio: their frequency over the structure's omega_alpha, in place of `frequency`. That is a
            real servo's, which keeps its hertz when a search or a sweep changes the airspeed.
    """

    drives: Any = eqx.field(default="flap", static=True, converter=_as_names, kw_only=True)
    frequency: Number = number(default=5.0, kw_only=True)
    damping: Number = number(default=0.7, kw_only=True)
    frequency_ratio: Number | None = number(default=None, kw_only=True)

    def __check_init__(self) -> None:
        require_positive(frequency=self.frequency, damping=self.damping, frequency_ratio=self.frequency_ratio)
        if not self.drives or len(set(self.drives)) < len(self.drives):
            raise InputError(f"drives must name each thing that is moved once, not {self.drives}")

    def init(self, p: Any, t_end: float) -> PyTree:
        """The controller's own state at t = 0."""
        return None

    def f(self, u: PyTree, p: Any, t: ArrayLike, outputs: Outputs) -> PyTree:
        """The rate of change of that state."""
        return None

    def command(self, u: PyTree, p: Any, t: ArrayLike, outputs: Outputs) -> ArrayLike:
        """Where each servo should be, in radians or chords."""
        return 0.0

    @property
    def _coordinates(self) -> list[str]:
        return [_COORDINATES.get(name, name) for name in self.drives]

    @property
    def _outputs(self) -> list[str]:
        return [f"{name}_command" for name in self.drives]

    def _commands(self, u: ControlState, p: Any, t: ArrayLike, outputs: Outputs) -> Float[Array, " drives"]:
        commands = jnp.ravel(jnp.asarray(self.command(u.own, p, t, outputs), float))
        if len(commands) not in (1, len(self.drives)):
            raise InputError(f"the controller gives {len(commands)} commands for {len(self.drives)} servos")
        return jnp.broadcast_to(commands, len(self.drives))

    def _start(self, p: Any, t_end: float) -> ControlState:
        rest = jnp.zeros(len(self.drives))
        return ControlState(self.init(p, t_end), rest, rest)

    def _rate(
        self, u: ControlState, p: Any, t: ArrayLike, outputs: Outputs, offset: ArrayLike
    ) -> ControlState:
        wanted = self._commands(u, p, t, outputs) + offset
        acceleration = self.frequency * (
            self.frequency * (wanted - u.position) - 2 * self.damping * u.velocity
        )
        return ControlState(self.f(u.own, p, t, outputs), u.velocity, acceleration)

    def _check(self, dt: float) -> None:
        if not known(self.frequency, self.damping):
            return
        quickest = float(self.frequency) * max(1.0, 2 * float(self.damping) - 1)
        if quickest * dt > _MOST_RADIANS_PER_STEP:
            longest = _MOST_RADIANS_PER_STEP / quickest
            raise InputError(f"dt = {dt:g} cannot follow the servo: use dt = {longest:.2g} or less")
