"""Functions of time that prescribe a pitch, a plunge or a speed."""

import abc
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ...common import InputError, known, require_positive, require_within
from ...common.fields import Number, as_float, number
from ...compiling.recipes import tracing

SHORT_TABLE, _BLOCK = 2048, 32
# A ramp that lasts this share of its corners takes its limiting shape, which does not divide 0 by 0.
SHORT_RAMP = 1e-3


class Signal(eqx.Module):
    """A scalar function of time whose parameters are leaves."""

    @abc.abstractmethod
    def __call__(self, t: ArrayLike) -> Array: ...


class Constant(Signal):
    value: Number = number()

    def __call__(self, t: ArrayLike) -> Array:
        return self.value + jnp.zeros_like(t)


class Function(Signal):
    """A plain function, held as structure so that the parameters around it stay all arrays."""

    function: Callable[[ArrayLike], ArrayLike] = eqx.field(static=True)

    def __call__(self, t: ArrayLike) -> Array:
        with tracing(self.function):
            return jnp.asarray(self.function(t), float)


class Sine(Signal):
    amplitude: Number = number()
    k: Number = number()
    mean: Number = number()
    phase: Number = number()

    def __call__(self, t: ArrayLike) -> Array:
        return self.mean + self.amplitude * jnp.sin(2 * self.k * t + self.phase)


class Ramp(Signal):
    amplitude: Number = number()
    rate: Number = number()
    smoothing: Number = number()
    start: Number = number()
    initial: Number = number()

    def duration(self) -> Array:
        return jnp.abs(self.amplitude) / (2 * self.rate)

    def progress(self, t: ArrayLike) -> Array:
        """Eldredge's smoothed ramp from 0 to 1: the mean of (1 + tanh) / 2 over the ramp's length."""
        early, width = self.smoothing * (t - self.start), self.smoothing * self.duration()
        late, short = early - width, width < SHORT_RAMP
        log_cosh_ratio = jnp.logaddexp(early, -early) - jnp.logaddexp(late, -late)
        mean_tanh = jnp.where(short, jnp.tanh(early - width / 2), log_cosh_ratio / jnp.where(short, 1, width))
        return (1 + mean_tanh) / 2

    def __call__(self, t: ArrayLike) -> Array:
        return self.initial + self.amplitude * self.progress(t)


class RampHoldReturn(Ramp):
    hold: Number | None = number()

    def __call__(self, t: ArrayLike) -> Array:
        delay = self.duration() + ((jnp.pi / 2 - 1) * self.duration() if self.hold is None else self.hold)
        middle = self.start + (self.duration() + delay) / 2
        short = self.smoothing * delay < SHORT_RAMP
        peak = jnp.where(short, 1, self.progress(middle) - self.progress(middle - delay))
        pulse = 1 - jnp.tanh(self.smoothing * (t - middle)) ** 2
        shape = jnp.where(short, pulse, (self.progress(t) - self.progress(t - delay)) / peak)
        return self.initial + self.amplitude * shape


class Table(Signal):
    """A cubic spline, held at its end values outside its range. Its last row may be repeated as padding."""

    times: Float[Array, " n"]
    values: Float[Array, " n"]
    curvatures: Float[Array, " n"]
    rows: Any = eqx.field(default=None, kw_only=True)

    @property
    def length(self) -> Array | int:
        """The number of rows before the padding."""
        return len(self.times) if self.rows is None else self.rows

    def _rows_before(self, t: Array) -> Array:
        """For one time, counting blocks of rows and then rows is far quicker than a loop that bisects."""
        if jnp.ndim(t) or len(self.times) != SHORT_TABLE:
            few = jnp.ndim(t) == 0 and len(self.times) < SHORT_TABLE
            return jnp.searchsorted(self.times, t, method="compare_all" if few else "scan")
        blocks = jnp.reshape(self.times, (-1, _BLOCK))
        block = jnp.sum(blocks[1:, 0] < t)
        return block * _BLOCK + jnp.sum(jax.lax.dynamic_index_in_dim(blocks, block) < t)

    def __call__(self, t: ArrayLike) -> Array:
        # The slack keeps the true rates at the end points, which rounding may put just outside.
        first, last = self.times[0], self.times[-1]
        slack = 1e-2 * (last - first) / self.length
        t = jnp.clip(t, first - slack, last + slack)
        i = jnp.clip(self._rows_before(t) - 1, 0, self.length - 2)
        width = self.times[i + 1] - self.times[i]
        b = (t - self.times[i]) / width
        a = 1 - b
        bend = (a**3 - a) * self.curvatures[i] + (b**3 - b) * self.curvatures[i + 1]
        return a * self.values[i] + b * self.values[i + 1] + bend * width**2 / 6

    def padded(self) -> "Table":
        """The same function with one of a few lengths, so that another table seldom compiles."""
        if self.rows is not None:
            return self
        rows, length = len(self.times), SHORT_TABLE
        while length < rows:
            length *= 16
        columns = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "rows"}
        xp: Any = np if known(columns) else jnp
        index = np.minimum(np.arange(length), rows - 1)
        longer = {name: xp.asarray(column)[index] for name, column in columns.items()}
        return type(self)(**longer, rows=np.asarray(rows))


def as_signal(value: ArrayLike | Callable) -> Callable[[ArrayLike], Array]:
    """A number, a plain function or a callable pytree, as a callable pytree of arrays."""
    if not callable(value) and hasattr(value, "evaluate"):  # One of diffrax's interpolations.
        return value.evaluate
    if not callable(value):
        return Constant(value)
    return Function(value) if jax.tree_util.all_leaves([value]) else value


def as_signals(value: Any) -> Any:
    """`as_signal` for a field that may also hold None, or signals by name."""
    if isinstance(value, Mapping):
        return {name: as_signal(each) for name, each in value.items()} or None
    return None if value is None else as_signal(value)


def sine(amplitude: ArrayLike, k: ArrayLike = 0.5, mean: ArrayLike = 0.0, phase: ArrayLike = 0.0) -> Signal:
    """`mean + amplitude sin(2 k t + phase)`.

    Args:
        amplitude, mean: in radians, chords or reference speeds.
        k: the reduced frequency, omega c / 2U.
        phase: in radians.
    """
    return Sine(amplitude, k, mean, phase)


def ramp(
    amplitude: ArrayLike,
    rate: ArrayLike,
    smoothing: ArrayLike = 11.0,
    start: ArrayLike = 1.0,
    initial: ArrayLike = 0.0,
) -> Signal:
    """Eldredge's smoothed ramp.

    Args:
        amplitude: the change, in radians or chords.
        rate: half the slope. For pitch it is the reduced rate K = (d alpha / dt) c / 2U.
        smoothing: a larger value gives sharper corners.
        start: the time of the first corner.
        initial: the value before it.
    """
    require_positive(rate=rate, smoothing=smoothing)
    return Ramp(amplitude, rate, smoothing, start, initial)


def ramp_hold_return(
    amplitude: ArrayLike,
    rate: ArrayLike,
    smoothing: ArrayLike = 11.0,
    start: ArrayLike = 1.0,
    initial: ArrayLike = 0.0,
    hold: ArrayLike | None = None,
) -> Signal:
    """A `ramp`, a pause and the way back, scaled to peak at the amplitude.

    Args:
        amplitude, rate, smoothing, start, initial: as for `ramp`.
        hold: the length of the pause. None is the canonical (pi / 2 - 1) times that of the ramp.
    """
    require_positive(rate=rate, smoothing=smoothing)
    require_within(0, np.inf, hold=hold)
    return RampHoldReturn(amplitude, rate, smoothing, start, initial, hold)


def table(times: ArrayLike, values: ArrayLike) -> Signal:
    """A cubic spline, which is differentiable in both arguments.

    Args:
        times: two or more, rising. They must span the run.
        values: one for each.
    """
    times, values = as_float(times, "the times of a table"), as_float(values, "the values of a table")
    if times.ndim != 1 or times.shape != values.shape or len(times) < 2:
        raise InputError("a table needs two or more times, and one value for each")
    if known(times) and not np.all(np.diff(np.asarray(times)) > 0):
        raise InputError("the times of a table must increase")
    if known(values) and not np.all(np.isfinite(np.asarray(values))):
        raise InputError("the values of a table must be finite")
    return Table(times, values, _spline_curvatures(times, values))


def _spline_curvatures(times: Float[Array, " n"], values: Float[Array, " n"]) -> Float[Array, " n"]:
    """Second derivatives at the knots, with the first and last pieces parabolic.

    The tridiagonal system is solved by cyclic reduction, which reads the same in NumPy as in JAX. So plain
    numbers need no compilation for each length. Each pass squares the coupling, which starts at a half.
    """
    xp: Any = np if known(times, values) else jnp
    if len(times) == 2:
        return as_float(np.zeros(2))
    width = xp.diff(xp.asarray(times))
    kinks = 6 * xp.diff(xp.diff(xp.asarray(values)) / width)
    inner = np.arange(len(kinks))
    lower, upper = width[:-1] * (inner > 0), width[1:] * (inner < inner[-1])
    diagonal = 3 * (width[:-1] + width[1:]) - lower - upper
    for reach in 2 ** np.arange(6):
        before = (xp.roll(row / diagonal, reach) * lower for row in (lower, upper, kinks))
        after = (xp.roll(row / diagonal, -reach) * upper for row in (lower, upper, kinks))
        (far_lower, from_lower, kink_before), (from_upper, far_upper, kink_after) = before, after
        lower, upper = -far_lower, -far_upper
        diagonal, kinks = diagonal - from_lower - from_upper, kinks - kink_before - kink_after
    return as_float(xp.pad(kinks / diagonal, 1, mode="edge"))
