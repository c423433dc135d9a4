"""Prescribed pitch, plunge, surge and bending."""

from collections.abc import Callable, Iterable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..common.errors import InputError, known
from ..common.fields import replace
from ..common.notes import warn
from ..compiling.digest import traced_once
from .pose import Coordinate, Pose
from .resolution import ringing
from .signals import Constant, Table, as_signal, as_signals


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

    @property
    def _signals(self) -> dict[str, Any]:
        return {"pitch": self.pitch, "plunge": self.plunge, "speed": self.speed} | self.bending

    def pose(self, t: ArrayLike) -> Pose:
        """The pose at time `t`."""
        signals, t = list(self._signals.values()), jnp.asarray(t, float)
        if not self.steady:
            return as_pose(_history(signals, t), self.bending)
        value = [signal(t) for signal in signals]
        none = [jnp.zeros_like(each) for each in value]
        return as_pose((value, none, none), self.bending)

    @property
    def steady(self) -> bool:
        """Whether nothing in it varies."""
        return all(isinstance(signal, Constant) for signal in self._signals.values())

    def check(self, t_end: float) -> None:
        """Refuse a table that does not span the run, and warn of one whose spline rings."""
        for name, signal in self._signals.items():
            if isinstance(signal, Table) and known(signal.times):
                first, last = np.asarray(signal.times)[[0, -1]]
                if first > 1e-6 * t_end or last < t_end * (1 - 1e-6):
                    raise InputError(
                        f"the {name} table covers t = {first:g} to {last:g}, but the run needs 0 to "
                        f"{t_end:g}: extend the table or lower t_end"
                    )
                if note := ringing(name, signal):
                    warn(note)
