"""Whether a step resolves the motion and the gust of a run. Each function gives a note, or None."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from ..common import Note, Resolution
from ..compiling.decorators import compiled
from ..inputs.motion.freedoms import sections_of
from ..inputs.motion.motion import Motion, ringing, signals_of, with_rates
from ..inputs.motion.pinning import Pinned
from ..inputs.section import Section
from ..system.model import Histories

# The trapezoid rule misses this share of a sine's change in a step when its cycle has 16 steps.
_MOST_DEFECT = 0.013
_LEAST_RATE = 1e-4
# A mean over four steps takes this share off a sine whose cycle has 10 steps.
_MOST_LOST, _STEPS_IN_MEAN = 0.25, 4
_GUST_SAMPLES, _SAMPLES_IN_STEP = 2**16, 8
# A user's function is sampled in up to this many stretches of the run, each with this many samples.
_MOST_STRETCHES, _STRETCH = 16, 2**13
_MOST_MISSED = 0.05


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def coarse_motion(name: str, values: np.ndarray, rates: np.ndarray, dt: float) -> Note | None:
    """A motion is resolved if its rates add up to its changes: as means or, for a deck, as they stand."""
    changes = np.diff(values) / dt
    size = max(_rms(changes), _rms(rates))
    defect = min(_rms(changes - (rates[1:] + rates[:-1]) / 2), _rms(changes - rates[1:]))
    if size < _LEAST_RATE or defect <= _MOST_DEFECT * size:
        return None
    shorter = 0.7 * dt * np.sqrt(_MOST_DEFECT * size / defect)
    return Resolution.COARSE_MOTION.note(dt=dt, name=name, shorter=shorter)


@compiled(brief=True)
def _with_two_rates(signal: Pinned, times: Array) -> tuple[Array, Array, Array]:
    return jax.vmap(lambda t: with_rates(signal, t))(times)


def lost_acceleration(name: str, signal: Any, duration: float, dt: float) -> Note | None:
    """The acceleration of a user's function must add up to the changes of its velocity.

    That of a linear interpolation is zero between the corners, where its velocity jumps.
    """
    if not isinstance(signal, Pinned):
        return None
    spacing = min(dt / _SAMPLES_IN_STEP, duration / _STRETCH)
    stretches = min(math.ceil(duration / (spacing * _STRETCH)), _MOST_STRETCHES)
    missed = total = 0.0
    for start in np.linspace(0, duration - spacing * _STRETCH, stretches):
        rates = jax.device_get(_with_two_rates(signal, start + spacing * (np.arange(_STRETCH) + 0.5)))
        velocity, acceleration = rates[:2] if name == "speed" else rates[1:]
        changes = np.diff(velocity)
        missed += np.abs(changes - spacing * (acceleration[1:] + acceleration[:-1]) / 2).sum()
        total += np.abs(changes).sum()
    if not (total > _LEAST_RATE and missed > _MOST_MISSED * total):
        return None
    return Resolution.LOST_ACCELERATION.note(name=name, share=min(missed / total, 1))


@compiled
def _sampled(shape: Any, spacing: Array) -> Array:
    return shape(spacing * (np.arange(_GUST_SAMPLES) - _STEPS_IN_MEAN * _SAMPLES_IN_STEP))


def coarse_gust(shape: Any, travel: float, passed: float, dt: float) -> Note | None:
    """A gust is resolved if a mean over a few steps keeps most of the length of it that has `passed`."""
    spacing, window = travel / _SAMPLES_IN_STEP, _STEPS_IN_MEAN * _SAMPLES_IN_STEP
    if passed < 4 * _STEPS_IN_MEAN * travel or travel <= 0:
        return None
    speeds = np.asarray(_sampled(shape, np.asarray(spacing)))[: int(passed / spacing) + window]
    means = np.convolve(speeds, np.ones(window + 1) / (window + 1), "valid")
    if _rms(speeds[window // 2 : -window // 2] - means) <= _MOST_LOST * _rms(speeds):
        return None
    return Resolution.COARSE_GUST.note(dt=dt)


def of_step(p: Section, y: Histories, dt: float) -> Iterator[Note | None]:
    """The notes on the step of a finished run, for a model that reports its motion."""
    if not {"alpha", "alpha_dot", "h", "h_dot", "speed"} <= y.keys():
        return
    outputs = {"pitch": "alpha", "plunge": "h"} | {name: name for name in p.chord_shapes if name in y}
    for name, output in outputs.items():
        if not ringing(name, getattr(p.motion, name, None)):  # That has had its own note, and its own remedy.
            yield coarse_motion(name, y[output], y[f"{output}_dot"], dt)
    for section in sections_of(p):
        for name, signal in signals_of(section.motion).items() if isinstance(section.motion, Motion) else ():
            yield lost_acceleration(name, signal, dt * len(y["speed"]), dt)
    if p.gust is not None and dataclasses.is_dataclass(p.gust.shape):
        speed = float(np.abs(y["speed"]).max())
        passed = speed * (dt * len(y["speed"]) - float(p.gust.arrival))
        yield coarse_gust(p.gust.shape, speed * dt, passed, dt)
