"""From the tangents of a window to the derivatives of a settled motion.

The tangent of a whole run is useless for those. A parameter changes the period, so the tangent drifts along
the orbit without bound and leaks into every measure. Here the tangent of a faster clock is added until the
drift cancels, which also gives the change in frequency. The tangent of a swollen start shows what is left of
the approach to the new cycle. For a smooth model that is summed as a geometric series.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ...common import Distrust
from ...compiling.decorators import compiled
from ...system.model import Outputs
from .measures import MEANS, Measures, count_cycles, measure
from .window import HISTORIES

MEASURES = ("pitch_amplitude", "plunge_amplitude", "k", *MEANS)
# A settled amplitude changes by less than this share from one third of the window to the next.
_MOST_DRIFT = 0.02
# What may be left of a disturbance after a third of the window, for the series to be summed.
_SLOWEST_DECAY = 0.9
# A disturbance that has fallen to this share has gone.
_GONE = 1e-4
# What may be left in the last third when the series cannot be summed.
_MOST_LEFT = 0.2
# A faster clock should change no measure. Past these relative rates of change, the tangents have blown up.
_MOST_LEAK_IN_SIZE, _MOST_LEAK_IN_MEANS = 30.0, 1000.0

# The first few bear on the measures themselves, and the rest on their derivatives alone.
OF_MEASURES = Distrust.FAILED, Distrust.FEW_CYCLES, Distrust.UNSETTLED
OBJECTIONS = list(Distrust)


def _last_third(values: Measures, cyclic: Array, dt: float) -> dict[str, Array]:
    late = {name: value[1] for name, value in values._asdict().items()}
    late["k"] = jnp.where(cyclic, jnp.pi / (dt * late["period"]), jnp.nan)
    return {name: late[name] for name in MEASURES}


def measures_of(histories: Outputs, steps: int, dt: float) -> dict[str, float]:
    """The `MEASURES` of a plain run, over a window of its last `steps`. They are NaN if it failed."""
    blank = np.zeros(len(histories["alpha"]))
    window: Outputs = {name: np.asarray(histories.get(name, blank))[-steps - 1 :] for name in HISTORIES}  # type: ignore[misc]
    if not np.all(np.isfinite(window["alpha"])):
        return dict.fromkeys(MEASURES, np.nan)
    return {name: float(y) for name, y in _measures_of(window, np.asarray(dt)).items()}


@compiled(brief=True)
def _measures_of(window: Outputs, dt: float) -> dict[str, Array]:
    return _last_third(measure(window), count_cycles(window) >= 3, dt)


class Probes(NamedTuple):
    """The measures of a window, and their derivatives by `PROBES`."""

    values: Measures
    dilated: Measures
    swollen: Measures
    cyclic: Array
    smoothed: bool

    def undrifted(self, change: Measures) -> tuple[Measures, Array]:
        """A change in the measures with as much dilation added as cancels its phase, and that dilation."""
        dilation = jnp.where(
            self.cyclic, -change.phase[1] / jnp.where(self.cyclic, self.dilated.phase[1], 1), 0
        )
        return jax.tree.map(lambda own, dilated: own + dilation * dilated, change, self.dilated), dilation

    def size(self, measures: Measures) -> Array:
        """Both amplitudes as one number, which is 1 for the cycle itself."""
        pitch, plunge = self.values.pitch_amplitude[1], self.values.plunge_amplitude[1]
        projection = pitch * measures.pitch_amplitude + plunge * measures.plunge_amplitude
        return projection / (pitch**2 + plunge**2 + 1e-24)

    def remainders(self) -> Array:
        """The share of a disturbance that is left in each third."""
        return jnp.where(self.cyclic, self.size(self.undrifted(self.swollen)[0]), 0)

    def decay(self) -> Array:
        """The share of a disturbance that outlasts a third. Smoothed tangents are too noisy to tell it."""
        earlier, later = self.remainders()
        return jnp.where(self.smoothed | (jnp.abs(earlier) < _GONE), 0, later / earlier)

    def result(self, dt: float) -> dict[str, Array]:
        return _last_third(self.values, self.cyclic, dt)

    def change(self, tangent: Measures, dt: float) -> tuple[dict[str, Array], dict[str, Array]]:
        """The change in the settled measures for a `tangent` of the window's, and the gap between thirds."""
        change, dilation = self.undrifted(tangent)
        thirds, period = change._asdict(), self.values.period
        thirds["k"] = -jnp.pi / (dt * period) * (dilation + change.period / period) * self.cyclic
        ratio = jnp.clip(self.decay(), 0, _SLOWEST_DECAY)
        steps = {name: thirds[name][1] - thirds[name][0] for name in MEASURES}
        return {name: thirds[name][1] + ratio / (1 - ratio) * step for name, step in steps.items()}, steps

    def objection(self, forced_stall: Array) -> Array:
        """The index of the first of the `OBJECTIONS` that holds, or -1."""
        values, sizes = self.values, self.size(self.values)
        moving = values.pitch_amplitude[1] + values.plunge_amplitude[1] > 1e-6
        scale = 0.1 + sum(jnp.abs(getattr(values, name)[1]) for name in MEANS)
        leak = sum(jnp.abs(getattr(self.dilated, name)[1]) for name in MEANS) / scale
        swelling = jnp.abs(self.size(self.dilated)[1]) * moving
        lingers = self.smoothed & (self.remainders()[1] > _MOST_LEFT)
        holds = {
            Distrust.FAILED: ~jnp.isfinite(values.cl[1]),
            Distrust.FEW_CYCLES: moving & ~self.cyclic,
            Distrust.UNSETTLED: moving & (jnp.abs(sizes[1] - sizes[0]) > _MOST_DRIFT),
            Distrust.WEAK_ATTRACTION: (jnp.abs(self.decay()) > _SLOWEST_DECAY) | lingers,
            Distrust.CHAOS: ~((leak <= _MOST_LEAK_IN_MEANS) & (swelling <= _MOST_LEAK_IN_SIZE)),
            Distrust.FORCED_STALL: forced_stall,
        }
        return jnp.select(list(holds.values()), list(map(OBJECTIONS.index, holds)), -1)


@jax.jit
def measured(histories: Outputs, tangents: Outputs, smoothed: bool) -> tuple[Probes, Measures]:
    """The probes, which are the first two tangents, and the changes in the measures along the others."""
    values, changes = jax.vmap(lambda d: jax.jvp(measure, (histories,), (d,)), out_axes=(None, 0))(tangents)
    dilated, swollen, others = (jax.tree.map(lambda y, i=i: y[i], changes) for i in (0, 1, slice(2, None)))
    return Probes(values, dilated, swollen, count_cycles(histories) >= 3, smoothed), others
