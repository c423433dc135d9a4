"""The limits of a section: its polar's range, the step that stall needs, its gaps and its cycles."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, known
from ..common.notes import warn
from ..inputs.freedoms import chords_of
from ..inputs.polar import Polar
from ..inputs.review import Histories, warn_of_gust_through_ground
from ..inputs.section import Section
from ..inputs.stall import TIMES
from .interference import LEAST_GAP

# An angle this far beyond a polar's last row is not worth a note.
_MARGIN = np.radians(1.0)
# The range of the amplitudes in docs/validation.md, over the viscous ones.
_WITH_CLOSURES, _WITHOUT_CLOSURES = "0.9 to 1.4", "0.5 to 1.8"
_LEAST_SWING = np.radians(2.0)
# The reduced frequencies beyond which the stall model's mean lift, and a vortex model's thrust, were far off.
_FASTEST_STALL, _FASTEST_SHEDDING = 0.3, 1.5


def angles_of_attack(p: Section, y: Histories) -> np.ndarray:
    """Those of a finished run, without a transverse gust and at its nominal speed."""
    gust = float(p.gust.ratio) if p.gust is not None and p.gust.direction == "transverse" else 0.0
    angles = y["alpha"] + np.arctan2(np.array([[0.0], [gust]]) - y["h_dot"], y["speed"])
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _reduced_frequency(angles: np.ndarray, y: Histories, dt: float) -> float:
    """That of an angle of attack which swings, from how often it passes its mean. Otherwise zero."""
    passes = np.flatnonzero(np.diff(angles > angles.mean()))
    if len(passes) < 3 or np.ptp(angles) < _LEAST_SWING:
        return 0.0
    half_period = dt * np.mean(np.diff(passes))
    return float(np.pi / (2 * half_period * max(np.abs(y["speed"]).mean(), 1)))


def passes_stall(polar: Polar, angles: np.ndarray) -> bool:
    low, high = np.asarray(polar.stall) + np.asarray(polar.zero_lift)
    return bool(angles.min() < low or angles.max() > high)


def fast_stall(p: Section, y: Histories, dt: float) -> Iterator[str]:
    """A note if the stall model passes its stall at a frequency that is too high for it."""
    angles = angles_of_attack(p, y)
    k = _reduced_frequency(angles[0], y, dt)
    if k > _FASTEST_STALL and p.polar is not None and passes_stall(p.polar, angles):
        yield (
            f"the motion passes the stall at k = {k:.2g}, and above {_FASTEST_STALL} the stall model has "
            'had as little as 0.6 of the measured mean lift: use kind = "dvm" with lesp_crit'
        )


def fast_shedding(p: Section, y: Histories, dt: float) -> Iterator[str]:
    """A note if the leading edge sheds at a frequency that is too high for the vortex models."""
    k = _reduced_frequency(angles_of_attack(p, y)[0], y, dt)
    if (
        k > _FASTEST_SHEDDING
        and p.lesp_crit is not None
        and np.abs(y["lesp"]).max() >= 0.99 * float(p.lesp_crit)
    ):
        yield (
            f"the leading edge sheds at k = {k:.2g}, and above {_FASTEST_SHEDDING} the mean thrust has "
            'been up to twice the measured one: check it against kind = "viscous" or a measurement'
        )


def beyond_rows(polar: Polar | None, angles: ArrayLike) -> Iterator[str]:
    """A note if any of the angles lies where the polar is extended."""
    if polar is None:
        return
    (low, high), least, most = np.asarray(polar.covered), np.min(angles), np.max(angles)
    if max(low - least, most - high) > _MARGIN:
        reached, low, high = np.degrees([most if most - high > low - least else least, low, high])
        yield (
            f"the angle of attack reaches {reached:.3g} degrees, but the polar covers {low:.3g} to "
            f"{high:.3g}: beyond that it is extended towards a flat plate"
        )


def _outrun(p: Section, dt: float, speed: float) -> str | None:
    times = {name: float(getattr(p.stall, name)) for name in TIMES}
    name = min(times, key=times.__getitem__)
    if dt * speed <= times[name]:
        return None
    longest = times[name] / speed / 2
    return f"dt = {dt:g} cannot follow stall.{name} = {times[name]:g}: use dt = {longest:.2g} or less"


def check_step(p: Section, dt: float) -> None:
    """Refuse a `dt` that the constants of stall outrun at the reference speed."""
    if p.stall is not None and known(p.stall) and (fault := _outrun(p, dt, 1.0)):
        raise InputError(fault)


def stall_notes(p: Section, y: Histories, dt: float) -> Iterator[str]:
    """What a finished run shows of the polar's range, and of the step at the speeds reached."""
    yield from beyond_rows(p.polar, angles_of_attack(p, y))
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
        warn("a polar's separation follows its body's own angle, not what the ground or other bodies induce")
    warn_of_gust_through_ground(p)


def farthest_in_line(p: Section, width: float) -> float:
    """The greatest distance from a body's trailing edge to that of another within `width` of its wake."""
    edges = [(1.0, 0.0), *((float(body.x + body.chord), float(body.z)) for body in p.bodies or ())]
    return max(x - x0 for x0, z0 in edges for x, z in edges if abs(z - z0) < width)


def narrow_gaps(p: Section, y: Histories) -> Iterator[str]:
    """A note if a body came nearer to another, or to its own image, than their interference resolves."""
    if "clearance" not in y:
        return
    longest = max(map(float, chords_of(p)))
    least = LEAST_GAP * longest / (2 if p.bodies is None else 1)
    if np.min(y["clearance"]) < least:
        yield (
            f"a body comes within {np.min(y['clearance']):.2g} chords of the ground or of another: below "
            f"{least:.2g} the gap is not resolved, and thickness and viscosity would rule it"
        )


def bounded_cycle(p: Section, y: Histories, closures: bool) -> Iterator[str]:
    """A note if a body on springs still swings at the end of a run, and sheds for part of each swing."""
    if "damper_power" not in y or p.lesp_crit is None or p.polar is not None:
        return
    late = slice(-len(y["lesp"]) // 4, None)
    shedding = np.abs(y["lesp"][late]) >= 0.99 * float(p.lesp_crit)
    reversals = np.sum(np.diff(np.sign(y["alpha_dot"][late])) != 0)
    if shedding.any() and reversals >= 4 and np.ptp(y["alpha"][late]) > _LEAST_SWING:
        remedy = (
            "check it with --verify"
            if p.reynolds is not None
            else "give section.reynolds, and check it with --verify"
        )
        yield (
            "leading-edge vortices bound this motion, and such cycles have been "
            f"{_WITH_CLOSURES if closures else _WITHOUT_CLOSURES} times as wide as in viscous flow: {remedy}"
        )
