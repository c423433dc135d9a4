"""Whether a step resolves the motion and the gust of a run, and whether a table makes a smooth spline.

Each function gives a note for the user, or None.
"""

from typing import Any

import numpy as np
from jaxtyping import Array

from ..common.errors import known
from ..compiling.programs import compiled
from .signals import Table

# The trapezoid rule misses this share of a sine's change in a step when its cycle has 16 steps.
_MOST_DEFECT = 0.013
_LEAST_RATE = 1e-4
# A mean over four steps takes this share off a sine whose cycle has 10 steps.
_MOST_LOST, _STEPS_IN_MEAN = 0.25, 4
_GUST_SAMPLES, _SAMPLES_IN_STEP = 2**16, 8
# A spline rings when it adds this share to the table's own acceleration, and that shows in the lift.
_MOST_RINGING, _LEAST_LIFT = 0.2, 0.02
# The lift of the added mass for a unit acceleration, with pitch about the quarter chord.
_ADDED_LIFT = {"pitch": np.pi / 8, "plunge": np.pi / 2}


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def coarse_motion(name: str, values: np.ndarray, rates: np.ndarray, dt: float) -> str | None:
    """A motion is resolved if its rates add up to its changes: as means or, for a deck, as they stand."""
    changes = np.diff(values) / dt
    size = max(_rms(changes), _rms(rates))
    defect = min(_rms(changes - (rates[1:] + rates[:-1]) / 2), _rms(changes - rates[1:]))
    if size < _LEAST_RATE or defect <= _MOST_DEFECT * size:
        return None
    shorter = 0.7 * dt * np.sqrt(_MOST_DEFECT * size / defect)
    return f"dt = {dt:g} is too long to follow the {name}: use dt = {shorter:.2g} or less"


@compiled
def _sampled(shape: Any, spacing: Array) -> Array:
    return shape(spacing * (np.arange(_GUST_SAMPLES) - _STEPS_IN_MEAN * _SAMPLES_IN_STEP))


def coarse_gust(shape: Any, travel: float, passed: float, dt: float) -> str | None:
    """A gust is resolved if a mean over a few steps keeps most of the length of it that has `passed`."""
    spacing, window = travel / _SAMPLES_IN_STEP, _STEPS_IN_MEAN * _SAMPLES_IN_STEP
    if passed < 4 * _STEPS_IN_MEAN * travel or travel <= 0:
        return None
    speeds = np.asarray(_sampled(shape, np.asarray(spacing)))[: int(passed / spacing) + window]
    means = np.convolve(speeds, np.ones(window + 1) / (window + 1), "valid")
    if _rms(speeds[window // 2 : -window // 2] - means) <= _MOST_LOST * _rms(speeds):
        return None
    return f"dt = {dt:g} is too long to follow the gust: lower it until each feature lasts some 20 steps"


def ringing(name: str, signal: Any) -> str | None:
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
    return (
        f"the spline through the {name} table rings near t = {times[1 + excess.argmax()]:.4g}, by about "
        f"{in_lift:.2g} in lift: smooth its corners, or give more digits or fewer rows"
    )
