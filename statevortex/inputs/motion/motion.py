"""Prescribed pitch, plunge, surge and bending."""

from collections.abc import Callable, Iterable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ...common import InputError, Note, Resolution, known, warn
from ...common.fields import replace
from ...compiling.decorators import traced_once
from .pose import Coordinate, Pose
from .signals import Constant, Table, as_signal, as_signals

# A spline rings when it adds this share to the table's own acceleration, and that shows in the lift.
_MOST_RINGING, _LEAST_LIFT = 0.2, 0.02
# The lift of the added mass for a unit acceleration, with pitch about the quarter chord.
_ADDED_LIFT = {"pitch": np.pi / 8, "plunge": np.pi / 2}


def ringing(name: str, signal: Any) -> Note | None:
    """A spline's curvature overshoots a table's second differences at a corner, or at rounded values."""
    if type(signal) is not Table or name not in _ADDED_LIFT or not known(signal) or int(signal.length) < 5:
        return None
    columns = signal.times, signal.values, signal.curvatures
    times, values, curvatures = (np.asarray(column)[: int(signal.length)] for column in columns)
    differences = 2 * np.diff(np.diff(values) / np.diff(times)) / (times[2:] - times[:-2])
    excess = np.abs(curvatures[1:-1] - differences)
    in_lift = _ADDED_LIFT[name] * excess.max()
    if excess.max() <= _MOST_RINGING * np.abs(differences).max() or in_lift <= _LEAST_LIFT:
        return None
    return Resolution.RINGING_TABLE.note(name=name, t=times[1 + excess.argmax()], lift=in_lift)


def with_rates(function: Callable, t: Array) -> tuple[Any, Any, Any]:
    """A function of time, with its first two derivatives."""
    one = jnp.ones_like(t)
    (value, rate), (_, acceleration) = jax.jvp(lambda t: jax.jvp(function, (t,), (one,)), (t,), (one,))
    return value, rate, acceleration


@traced_once
def _history(signals: list[Callable], t: Array) -> tuple[list[Array], list[Array], list[Array]]:
    return with_rates(lambda t: [jnp.asarray(signal(t), float) for signal in signals], t)


def as_pose(history: Any, shapes: Iterable[str]) -> Pose:
    """From the values and the two rates of pitch, plunge, speed, and the amplitudes of the named shapes."""
    value, rate, acceleration = history
    amplitudes = map(Coordinate, value[3:], rate[3:], acceleration[3:])
    pose = Pose(*value[:3], *rate[:3], *acceleration[:2])
    return replace(pose, shapes=dict(zip(shapes, amplitudes, strict=True)))


class Motion(eqx.Module):
    """A prescribed motion. Each part is a number or a JAX function of time, whose rates come from autodiff.

    Attributes:
        pitch: in radians, nose-up.
        plunge: in chords, up.
        speed: the airspeed of the pivot through still fluid. 0 is hover.
        flap: in radians, trailing edge down. It needs `Section.hinge`.
        shapes: by name, the amplitude of any of `Section.shapes`.
    """

    pitch: Any = eqx.field(default=0.0, converter=as_signal)
    plunge: Any = eqx.field(default=0.0, converter=as_signal)
    speed: Any = eqx.field(default=1.0, converter=as_signal)
    flap: Any = eqx.field(default=None, converter=as_signals)
    shapes: Any = eqx.field(default=None, converter=as_signals)

    @property
    def bending(self) -> dict[str, Any]:
        """The amplitudes of the flap and of the other shapes, by name."""
        return ({} if self.flap is None else {"flap": self.flap}) | (self.shapes or {})

    def pose(self, t: ArrayLike) -> Pose:
        """The pose at time `t`."""
        signals, t = list(signals_of(self).values()), jnp.asarray(t, float)
        if not self.steady:
            return as_pose(_history(signals, t), self.bending)
        value = [signal(t) for signal in signals]
        none = [jnp.zeros_like(each) for each in value]
        return as_pose((value, none, none), self.bending)

    @property
    def steady(self) -> bool:
        """Whether nothing in it varies."""
        return all(isinstance(signal, Constant) for signal in signals_of(self).values())

    def check(self, t_end: float) -> None:
        """Refuse a table that does not span the run, and warn of one whose spline rings."""
        for name, signal in signals_of(self).items():
            require_spanning(name, signal, t_end)
            if note := ringing(name, signal):
                warn(note)


def signals_of(motion: Motion) -> dict[str, Any]:
    """Every function of time in a motion, by name."""
    return {"pitch": motion.pitch, "plunge": motion.plunge, "speed": motion.speed} | motion.bending


def require_spanning(name: str, signal: Any, t_end: float) -> None:
    """Refuse a table that starts after a run does, or ends before it."""
    if isinstance(signal, Table) and known(signal.times):
        first, last = np.asarray(signal.times)[[0, -1]]
        if first > 1e-6 * t_end or last < t_end * (1 - 1e-6):
            late = 'set rig.time_origin = "first" to start with its first row, or extend the table'
            raise InputError(
                f"the {name} table covers t = {first:g} to {last:g}, but the run needs 0 to {t_end:g}: "
                + (late if first > 1e-6 * t_end else "extend the table or lower t_end")
            )
