"""Measures of the middle and the last third of a history, which are differentiable and fixed in shape."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...system.model import Outputs

MEANS = ("power", "cl", "cd", "cm")
# No resolved cycle has fewer steps than this.
_LEAST_STEPS = 8


class Measures(NamedTuple):
    """Each field has a value for the middle third of the whole cycles, and one for the last.

    With under three cycles, the thirds are those of the time, and `period` and `phase` mean nothing.

    Attributes:
        period: in steps.
        phase: the mean step at which the cycles begin.
    """

    pitch_amplitude: Array
    plunge_amplitude: Array
    period: Array
    phase: Array
    power: Array
    cl: Array
    cd: Array
    cm: Array


def _lead(histories: Outputs) -> Float[Array, " n"]:
    """The pitch, or the plunge if the pitch hardly moves, about the middle of its swing."""
    alpha, h = histories["alpha"], histories["h"]
    lead = jnp.where(jnp.ptp(alpha) > 1e-3 * jnp.ptp(h), alpha, h)
    return lead - jax.lax.stop_gradient(lead.max() + lead.min()) / 2


def _rises(lead: Array) -> Array:
    return (lead[:-1] < 0) & (lead[1:] >= 0) & (jnp.ptp(lead) > 1e-9)


def count_cycles(histories: Outputs) -> Array:
    """How many whole cycles the motion makes."""
    return jnp.maximum(jnp.sum(_rises(_lead(histories))) - 1, 0)


def _peaks(y: Array) -> Array:
    """y, with each local maximum raised to the top of the parabola through it and its neighbours."""
    before, here, after = y[:-2], y[1:-1], y[2:]
    bend = 2 * here - before - after
    is_peak = (here >= before) & (here >= after) & (bend > 1e-14)
    return y + jnp.pad(jnp.where(is_peak, (after - before) ** 2 / (8 * jnp.where(is_peak, bend, 1)), 0), 1)


def _integral_to(y: Array, steps: Array) -> Array:
    """The integral of the line through the samples, up to fractional `steps`."""
    i = jnp.clip(steps.astype(int), 0, len(y) - 2)
    share = steps - i
    whole = jnp.cumsum(y) - (y + y[0]) / 2
    return whole[i] + share * y[i] + share**2 / 2 * (y[i + 1] - y[i])


@jax.jit
def measure(histories: Outputs) -> Measures:
    """Amplitudes are half of peak to peak, and means are over whole cycles."""
    lead = _lead(histories)
    rises, most, last = _rises(lead), len(lead) // _LEAST_STEPS + 4, len(lead) - 1
    i = jnp.nonzero(rises, size=most)[0]
    crossings = i + lead[i] / jnp.where(rises[i], lead[i] - lead[i + 1], 1)
    cycles = count_cycles(histories)
    cyclic = (cycles >= 3) & (cycles < most)
    bounds = jnp.where(cyclic, crossings, jnp.minimum(jnp.arange(most), 3) * last / 3)
    count = jnp.where(cyclic, cycles, 3)

    # Row 0 of `within` marks the cycles of the middle third, and row 1 those of the last.
    each, number = count // 3, jnp.arange(most)
    edges = count - each * jnp.array([2, 1, 0])
    within = (number >= edges[:2, None]) & (number < edges[1:, None])
    ordered = jax.lax.stop_gradient(jnp.where(number <= count, bounds, jnp.inf))
    cycle_of_step = jnp.searchsorted(ordered, jnp.arange(len(lead)), side="right") - 1

    def over_cycles(values: Array) -> Array:
        return jnp.sum(jnp.where(within, values, 0), axis=1) / each

    def amplitude(y: Array) -> Array:
        top, bottom = (jax.ops.segment_max(_peaks(side), cycle_of_step, most) for side in (y, -y))
        return over_cycles(top + bottom) / 2

    steps = jnp.diff(bounds[edges])
    means = (jnp.diff(_integral_to(histories[name], bounds[edges])) / steps for name in MEANS)
    return Measures(
        amplitude(histories["alpha"]), amplitude(histories["h"]), steps / each, over_cycles(bounds), *means
    )
