"""Pseudo-arclength continuation (Keller): step along the tangent, and solve at right angles to it."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .field import Field
from .orbits import Orbit, Vector, at_fixed_speed, scales_of, solve_orbit
from .solves import ARCS

# Steps are relative changes of the orbit. A fold or a change of stability is bracketed by the fine one,
# and a turn that the sharp one does not smooth is a corner, such as the edge of a gap makes.
_LONGEST, _FINE, _SHARP, _SHORTEST = 0.1, 0.01, 2e-3, 1e-4
_MOST_TURN = 0.3
_SPEED_WEIGHT = 3.0
# The range is crossed in this many steps at least, each a relative change of at most the second number.
_STEPS_IN_RANGE, _MOST_SPEED_STEP = 30, 0.025
_MOST_ORBITS, _MOST_SLOWING = 1000, 20.0
_PLUNGE_PER_RADIAN = 10.0


class Bounds(NamedTuple):
    """Where orbits are wanted.

    Attributes:
        low, high: the speeds to report. A branch is followed beyond them, since it may come back.
        smallest, largest: the amplitudes at which a branch ends.
        lesp: the LESP up to which the model holds.
    """

    low: float
    high: float
    smallest: float
    largest: float
    lesp: float = np.inf

    @property
    def searched(self) -> tuple[float, float]:
        return self.low / 2, self.high * 2

    def outside(self, speed: float) -> float:
        """How far the speed is from the range, as a logarithm."""
        return max(np.log(self.low / speed), np.log(speed / self.high), 0)

    def reports(self, speed: float) -> bool:
        return self.outside(speed) < 1e-9

    def attached(self, orbit: Orbit) -> bool:
        return orbit.peak("lesp") <= self.lesp


class End(enum.Enum):
    """Why a branch was followed no further."""

    LEFT = "it leaves the speeds that are searched"
    SHRANK = "it shrinks to an equilibrium"
    JOINED = "it joins cycles that are known"
    GREW = "it outgrows the largest amplitude"
    SLOWED = "its period grows without bound"
    FAILED = "no cycle could be solved beyond that"
    TOO_LONG = f"it has taken {_MOST_ORBITS} steps"


def signature(orbit: Orbit) -> Float[np.ndarray, " 4"]:
    """What tells an orbit from others, but not from its mirror image or from itself at a later time."""
    amplitudes = np.array([orbit.amplitude("alpha"), orbit.amplitude("h")]) + 0.01 * orbit.swing
    return np.append(np.log(amplitudes), orbit.point[-2:] * [1, _SPEED_WEIGHT])


def lies_on(mark: Float[np.ndarray, " 4"], curve: Sequence[np.ndarray], slack: float = 0.0) -> bool:
    """Whether a signature is as near to a chord of the curve as the curve itself may be."""
    if len(curve) < 2:
        return False
    chords, offsets = np.diff(curve, axis=0), mark - np.array(curve[:-1])
    lengths = np.linalg.norm(chords, axis=1) + 1e-300
    shares = np.clip(np.sum(offsets * chords, axis=1) / lengths**2, 0, 1)
    return bool(np.any(np.linalg.norm(offsets - shares[:, None] * chords, axis=1) < lengths / 12 + slack))


def _weights(point: Vector) -> Vector:
    """Arclength is the norm of a change of `point` times these."""
    return np.append(np.full(len(point) - 2, ARCS**-0.5), [1, _SPEED_WEIGHT]) / scales_of(point)


def _unit(tangent: Vector, weights: Vector) -> Vector:
    return tangent / np.linalg.norm(tangent * weights)


def _passes_event(last: Orbit, new: Orbit, bounds: Bounds) -> bool:
    climbs = [_unit(orbit.tangent, _weights(orbit.point))[-1] for orbit in (last, new)]
    folds = climbs[0] * climbs[1] < -1e-10
    changes = last.stable != new.stable and not (last.neutral or new.neutral)
    return folds or changes or bounds.attached(last) != bounds.attached(new)


def _step(field: Field, last: Orbit, length: float, bounds: Bounds) -> tuple[Orbit | None, float]:
    """The next orbit, at most `length` further on, and the length to try after it."""
    weights = _weights(last.point)
    tangent, outside = _unit(last.tangent, weights), bounds.outside(last.speed)
    speed_step = min(np.log(bounds.high / bounds.low) / _STEPS_IN_RANGE, _MOST_SPEED_STEP) + outside
    length = min(length, _LONGEST, speed_step / (abs(tangent[-1]) + 1e-300))

    def ahead(length: float) -> Orbit | None:
        guess = last.point + length * tangent
        new = solve_orbit(field, guess, tangent * weights**2 * scales_of(guess))
        near = new is not None and np.linalg.norm((new.point - guess) * weights) < max(length, _FINE)
        return new if near else None

    while length >= _SHORTEST:
        if (new := ahead(length)) is not None:
            turn = np.linalg.norm((_unit(new.tangent, weights) - tangent) * weights)
            hasty = turn > _MOST_TURN and length > _SHARP
            if not (hasty or (length > _FINE and outside < 0.1 and _passes_event(last, new, bounds))):
                return new, length * (1.6 if turn < _MOST_TURN / 2 or length < _SHARP else 1)
        length /= 2
    # The equations are singular where another branch crosses, and a longer step may clear that.
    return ahead(_FINE) or ahead(3 * _FINE), _FINE


def _at_edges(field: Field, last: Orbit, new: Orbit, bounds: Bounds) -> list[Orbit]:
    """The orbits at the ends of the range that lie between these two."""
    before, after = last.point[-1], new.point[-1]
    edges = [edge for edge in np.log([bounds.low, bounds.high]) if (edge - before) * (after - edge) > 1e-14]
    shares = sorted((edge - before) / (after - before) for edge in edges)
    guesses = (last.point + share * (new.point - last.point) for share in shares)
    found = (solve_orbit(field, guess, at_fixed_speed(guess)) for guess in guesses)
    return [orbit for orbit in found if orbit is not None]


def end_at(orbit: Orbit, first: Orbit, bounds: Bounds) -> End | None:
    """Why the branch that began at `first` goes no further than `orbit`, or None if it may."""
    if not bounds.searched[0] <= orbit.speed <= bounds.searched[1]:
        return End.LEFT
    if orbit.swing < bounds.smallest:
        return End.SHRANK
    if max(orbit.amplitude("alpha"), orbit.amplitude("h") / _PLUNGE_PER_RADIAN) > bounds.largest:
        return End.GREW
    return End.SLOWED if orbit.period > _MOST_SLOWING * first.period else None


def follow(field: Field, first: Orbit, bounds: Bounds, known: list[list]) -> tuple[list[Orbit], End]:
    """The orbits from `first` on, the way that its tangent points. Their signatures are added to `known`."""
    orbits, marks, length, repeats = [first], [signature(first)], _LONGEST / 2, 0
    while (end := end_at(orbits[-1], first, bounds)) is None and len(orbits) < _MOST_ORBITS:
        new, length = _step(field, orbits[-1], length, bounds)
        if new is None or new.laps > 1:  # A doubled cycle ends on the one from which it came.
            end = End.FAILED if new is None else End.JOINED
            break
        orbits += [*_at_edges(field, orbits[-1], new, bounds), new]
        mark = signature(new)
        repeats = repeats + 1 if any(lies_on(mark, curve) for curve in (marks[:-1], *known)) else 0
        marks.append(mark)
        if repeats == 4:  # Fewer may be two branches that cross.
            orbits, end = orbits[: 1 - repeats], End.JOINED
            break
    known.append(marks)
    return orbits, end or End.TOO_LONG
