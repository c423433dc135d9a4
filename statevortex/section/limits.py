"""The limits of a thin airfoil, as notes on a finished run and as refusals before it starts."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Array
from numpy.typing import ArrayLike

from ..common import InputError, Note, Range, Resolution, known
from ..common.fields import Number
from ..compiling.decorators import compiled
from ..inputs.motion.freedoms import chords_of
from ..inputs.polars.polar import Polar, is_beyond_series
from ..inputs.polars.stall import TIMES
from ..inputs.section import Section
from ..system.model import Histories
from .interference import LEAST_GAP

# An angle this far beyond a polar's last row is not worth a note.
_MARGIN = np.radians(1.0)
LEAST_SWING = np.radians(2.0)
# The reduced frequencies beyond which the stall model's mean lift, and a vortex model's thrust, were far off.
_FASTEST_STALL, _FASTEST_SHEDDING = 0.3, 1.5
# No airfoil holds more suction than this, which is that of a plate at 30 degrees.
_MOST_ATTACHED_LESP = 0.5
_MOST_TRAVEL, _MOST_TIME_REVERSED, _MOST_SEPARATION = 0.3, 0.2, 0.3
# The flow leaves a real flap at about this angle, or sooner.
_STEEPEST = np.radians(20.5)


def is_shedding(lesp: Number, critical: Number) -> Number:
    """Whether the leading edge sheds, at each instant of a history of the LESP."""
    return abs(lesp) >= 0.99 * critical


@compiled
def _sampled(shape: Callable) -> Array:
    return shape(np.linspace(0, 1, 101))


def _is_separated(p: Section, y: Histories) -> bool:
    """Whether a polar takes much of the lift, or the leading edge sheds for much of the run."""
    if "separation" in y:
        return bool(np.max(y["separation"]) > _MOST_SEPARATION)
    shedding = p.lesp_crit is not None and is_shedding(y["lesp"], float(p.lesp_crit))
    return bool(np.mean(shedding) > _MOST_SEPARATION)


def of_thin_airfoil(p: Section, y: Histories) -> Iterator[Note]:
    """What a model with Kutta's condition and small slopes gets wrong: steep flaps, and reversed flow."""
    for name in (name for name in p.chord_shapes if name in y):
        heights = np.asarray(_sampled(p.chord_shapes[name]))
        slope = np.abs(y[name]).max() * np.abs(np.diff(heights)).max() * (len(heights) - 1)
        if slope > _STEEPEST:
            yield Range.STEEP_SHAPE.note(name=name, degrees=np.degrees(slope))
        if _is_separated(p, y):
            yield Range.SEPARATED_SHAPE.note(name=name)
    along_chord = y["speed"] * np.cos(y["alpha"]) + y["h_dot"] * np.sin(y["alpha"])
    if np.mean(along_chord < -0.1 * np.hypot(y["speed"], y["h_dot"]).max()) > _MOST_TIME_REVERSED:
        yield Range.REVERSED_FLOW.note()


def of_attached_flow(y: Histories, remedy: str) -> Iterator[Note]:
    """For a run in which nothing lets the flow separate."""
    lesp = np.abs(y["lesp"]).max() / max(np.hypot(y["speed"], y["h_dot"]).max(), 1e-9)
    if lesp > _MOST_ATTACHED_LESP:
        yield Range.KEPT_ATTACHED.note(lesp=lesp, remedy=remedy)


def of_shed_wake(y: Histories, dt: float) -> Iterator[Note]:
    """Vortices that lie far apart no longer stand for a sheet."""
    travel = dt * np.max(np.hypot(y["speed"], np.abs(y["h_dot"]) + np.abs(y["alpha_dot"]) / 2))
    if travel > _MOST_TRAVEL:
        yield Resolution.SCATTERED_WAKE.note(travel=travel, shorter=dt * 0.1 / travel)


def warn_of_gust_through_ground(p: Section) -> None:
    if p.ground is not None and p.gust is not None and p.gust.direction == "transverse":
        Range.GUST_AT_GROUND.warn()


def angles_of_attack(p: Section, y: Histories) -> np.ndarray:
    """Those of a finished run, without a transverse gust and at its nominal speed."""
    gust = float(p.gust.ratio) if p.gust is not None and p.gust.direction == "transverse" else 0.0
    angles = y["alpha"] + np.arctan2(np.array([[0.0], [gust]]) - y["h_dot"], y["speed"])
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _reduced_frequency(angles: np.ndarray, y: Histories, dt: float) -> float:
    """That of an angle of attack which swings, from how often it passes its mean. Otherwise zero."""
    passes = np.flatnonzero(np.diff(angles > angles.mean()))
    if len(passes) < 3 or np.ptp(angles) < LEAST_SWING:
        return 0.0
    half_period = dt * np.mean(np.diff(passes))
    return float(np.pi / (2 * half_period * max(np.abs(y["speed"]).mean(), 1)))


def passes_stall(polar: Polar, angles: np.ndarray) -> bool:
    low, high = np.asarray(polar.stall) + np.asarray(polar.zero_lift)
    return bool(angles.min() < low or angles.max() > high)


def fast_stall(p: Section, angles: np.ndarray, y: Histories, dt: float) -> Iterator[Note]:
    """A note if the stall model passes its stall at a frequency that is too high for it."""
    k = _reduced_frequency(angles[0], y, dt)
    if k > _FASTEST_STALL and p.polar is not None and passes_stall(p.polar, angles):
        yield Range.FAST_STALL.note(k=k, most=_FASTEST_STALL)


def fast_shedding(p: Section, angles: np.ndarray, y: Histories, dt: float) -> Iterator[Note]:
    """A note if the leading edge sheds at a frequency that is too high for the vortex models."""
    k = _reduced_frequency(angles[0], y, dt)
    if k > _FASTEST_SHEDDING and p.lesp_crit is not None and is_shedding(y["lesp"], float(p.lesp_crit)).any():
        yield Range.FAST_SHEDDING.note(k=k, most=_FASTEST_SHEDDING)


def beyond_rows(polar: Polar | None, angles: ArrayLike) -> Iterator[Note]:
    """A note if any of the angles lies where the polar is extended, or the airspeed has left its range."""
    if polar is None:
        return
    if is_beyond_series(polar):
        yield Range.BEYOND_POLARS.note()
    (low, high), least, most = np.asarray(polar.covered), np.min(angles), np.max(angles)
    if max(low - least, most - high) > _MARGIN:
        reached, low, high = np.degrees([most if most - high > low - least else least, low, high])
        yield Range.BEYOND_POLAR.note(reached=reached, low=low, high=high)


def _outrun(p: Section, dt: float, speed: float) -> Note | None:
    times = {name: float(getattr(p.stall, name)) for name in TIMES}
    name = min(times, key=times.__getitem__)
    if dt * speed <= times[name]:
        return None
    return Resolution.COARSE_STALL.note(dt=dt, name=name, time=times[name], shorter=times[name] / speed / 2)


def check_step(p: Section, dt: float) -> None:
    """Refuse a `dt` that the constants of stall outrun at the reference speed."""
    if p.stall is not None and known(p.stall) and (fault := _outrun(p, dt, 1.0)):
        raise InputError(fault)


def stall_notes(p: Section, angles: np.ndarray, y: Histories, dt: float) -> Iterator[Note]:
    """What a finished run shows of the polar's range, and of the step at the speeds reached."""
    yield from beyond_rows(p.polar, angles)
    if p.stall is not None and (fault := _outrun(p, dt, np.hypot(y["speed"], y["h_dot"]).max())):
        yield fault


def check_surroundings(p: Section, touching: bool) -> None:
    """Refuse bodies that start in contact, and warn of what the ground or another body does not change."""
    if touching:
        parts = {"touches the ground": p.ground, "overlaps another": p.bodies}
        faults = " or ".join(fault for fault, there in parts.items() if there is not None)
        raise InputError(f"a body {faults} at t = 0: move it clear")
    if p.vortices is not None and p.ground is not None and np.min(p.vortices.z) <= -p.ground:
        raise InputError("an external vortex lies below the ground")
    if any(section.polar is not None for section in p.sections):
        Range.POLAR_NEAR_BODIES.warn()
    warn_of_gust_through_ground(p)


def farthest_in_line(p: Section, width: float) -> float:
    """The greatest distance from a body's trailing edge to that of another within `width` of its wake."""
    edges = [(1.0, 0.0), *((float(body.x + body.chord), float(body.z)) for body in p.bodies or ())]
    return max(x - x0 for x0, z0 in edges for x, z in edges if abs(z - z0) < width)


def narrow_gaps(p: Section, y: Histories) -> Iterator[Note]:
    """A note if a body came nearer to another, or to its own image, than their interference resolves."""
    if "clearance" not in y:
        return
    longest = max(map(float, chords_of(p)))
    least = LEAST_GAP * longest / (2 if p.bodies is None else 1)
    if np.min(y["clearance"]) < least:
        yield Range.NARROW_GAP.note(gap=np.min(y["clearance"]), least=least)
