"""What a history says once it has settled: limit cycles, means over a cycle, and shedding frequency."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common import InputError, require_positive
from ...running.solution import Solution
from ...system.model import Status

Verdict = Literal["decays", "periodic", "aperiodic", "diverges", "not yet settled"]

# Shed vortices make the cycles of a settled motion differ by a few percent, so that much is periodic.
_SCATTER = 0.05
# The amplitude may change by this share over the last half of a settled run.
_DRIFT = 0.01
# No small-deflection structure means anything beyond these, in radians and chords.
_LARGEST_PITCH, _LARGEST_PLUNGE = np.pi, 100.0


class LimitCycle(NamedTuple):
    """The motion over the last whole cycles of a run, in radians and chords.

    Attributes:
        verdict: "decays", "periodic", "aperiodic", "diverges" or "not yet settled".
        pitch_amplitude, plunge_amplitude: half the swing of a cycle, averaged over the cycles.
        k: the reduced frequency.
        phase: by how much pitch leads plunge.
        power: the mean coefficient of the power taken from the flow.
    """

    verdict: Verdict
    pitch_amplitude: float = np.nan
    plunge_amplitude: float = np.nan
    pitch_mean: float = np.nan
    plunge_mean: float = np.nan
    k: float = np.nan
    phase: float = np.nan
    power: float = np.nan


class CycleMeans(NamedTuple):
    """Means over each whole cycle of a periodic motion.

    Attributes:
        power: what the flow gives to the motion. It is negative when the motion propels.
        efficiency: thrust times speed over the power spent or, when power is harvested, that power over
            the stream's through the height that the edges sweep. NaN when the motion does neither.
    """

    cl: np.ndarray
    thrust: np.ndarray
    power: np.ndarray
    efficiency: np.ndarray


def _means(t: np.ndarray, y: ArrayLike, bounds: np.ndarray) -> np.ndarray:
    """The mean of y between each two bounds, which need not fall on samples."""
    y = np.asarray(y)
    integral = np.append(0, np.cumsum(np.diff(t) * (y[1:] + y[:-1]) / 2))
    return np.diff(np.interp(bounds, t, integral)) / np.diff(bounds)


def _swings(t: np.ndarray, y: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The range of y, of shape (..., time), between each two bounds."""
    return np.array([np.ptp(part) for part in np.split(y, np.searchsorted(t, bounds), axis=-1)[1:-1]])


def _cycle_bounds(t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The times at which y rises through the level that it swings about at the end."""
    y = y - (np.max(y[-len(y) // 4 :]) + np.min(y[-len(y) // 4 :])) / 2
    i = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0))
    return t[i] + (t[i + 1] - t[i]) * y[i] / (y[i] - y[i + 1])


def _verdict(swings: np.ndarray, largest: float, drift: float = _DRIFT) -> Verdict:
    """Judge the swings of the cycles in the last half of a run, whose largest swing was `largest`."""
    level = np.log(swings)
    place = np.linspace(-0.5, 0.5, len(level))
    trend = np.polyfit(place, level, 1)[0]
    scatter = np.std(level - trend * place)
    if abs(trend) < max(drift, 3 * scatter * np.sqrt(12 / len(level))):
        if swings[-1] < 0.05 * largest:
            return "decays" if scatter > _SCATTER else "periodic"
        repeats = min(np.std(level[lag:] - level[:-lag]) for lag in range(1, min(4, len(level) // 2) + 1))
        return "periodic" if repeats < _SCATTER * np.sqrt(2) else "aperiodic"
    # A motion that is closing on a limit cycle changes ever more slowly. One that is not keeps its pace.
    early, late = (np.polyfit(place[half], level[half], 1)[0] for half in (place <= 0.01, place >= -0.01))
    if trend < 0 and (late < 0.8 * early or swings[-1] < 0.05 * largest):
        return "decays"
    if trend > 1 and late > 0.95 * early:
        return "diverges"
    # The motion may have reached its cycle within these, and kept it for the last quarter of the run.
    lately = (
        drift == _DRIFT and len(swings) >= 16 and _verdict(swings[len(swings) // 2 :], largest, drift / 2)
    )
    return "periodic" if lately == "periodic" else "not yet settled"


def measure_cycle(t: np.ndarray, alpha: np.ndarray, h: np.ndarray, power: np.ndarray) -> LimitCycle:
    """`limit_cycle`, from the histories themselves."""
    if not (np.all(np.abs(alpha) < _LARGEST_PITCH) and np.all(np.abs(h) < _LARGEST_PLUNGE)):
        return LimitCycle("diverges")
    half = len(t) // 2
    lead = alpha if np.ptp(alpha[half:]) > 1e-3 * np.ptp(h[half:]) else h
    bounds = _cycle_bounds(t[half:], lead[half:])
    if len(bounds) < 5 or np.ptp(lead[half:]) < 1e-6 * np.ptp(lead):
        tail = slice(-len(t) // 4, None)
        still = np.ptp(lead[tail]) <= 0.01 * np.ptp(lead)
        sizes = *(np.ptp(y[tail]) / 2 for y in (alpha, h)), *(np.mean(y[tail]) for y in (alpha, h))
        return LimitCycle("decays" if still else "not yet settled", *map(float, sizes))
    verdict = _verdict(_swings(t, lead, bounds), np.ptp(lead))
    bounds = bounds[len(bounds) // 2 :] if verdict in ("periodic", "aperiodic") else bounds[-2:]
    whole, k = bounds[[0, -1]], np.pi / np.mean(np.diff(bounds))
    pitch, plunge = (_means(t, y * np.exp(-2j * k * t), whole)[0] for y in (alpha, h))
    sizes = (
        *(np.mean(_swings(t, y, bounds)) / 2 for y in (alpha, h)),
        *(_means(t, y, whole)[0] for y in (alpha, h)),
    )
    phase = np.angle(pitch * np.conj(plunge)) if min(sizes[:2]) > 0 else np.nan
    return LimitCycle(verdict, *map(float, (*sizes, k, phase, _means(t, power, whole)[0])))


def limit_cycle(solution: Solution) -> LimitCycle:
    """Measure and judge the motion in the last half of a run.

    It gives a `verdict`, the amplitudes and the means of pitch and plunge, `k`, the `phase` by which pitch
    leads, and the mean `power`.

    Args:
        solution: one run, with some ten cycles or more in its last half.
    """
    if solution.status in (Status.OVERFLOW, Status.SOLVER_FAILED):
        raise InputError(f"the run {solution.message}")
    return measure_cycle(*(np.asarray(y) for y in (solution.t, solution.alpha, solution.h, solution.power)))


def cycle_means(solution: Solution, k: float, pivot: float = 0.25) -> CycleMeans:
    """The mean `cl`, `thrust`, `power` and `efficiency` of each whole cycle of a periodic motion.

    Args:
        solution: one run.
        k: the reduced frequency of its motion.
        pivot: its axis of pitch, which sets the height that the edges sweep.
    """
    require_positive(k=k)
    t, period = np.asarray(solution.t), np.pi / k
    bounds = period * np.arange(int(float(solution.t_reached) / period + 1e-3) + 1)
    if len(bounds) < 2:
        raise InputError(f"the run is shorter than one cycle, which lasts {period:g}")
    cl, cd, power, speed = (
        _means(t, solution.outputs[name], bounds) for name in ("cl", "cd", "power", "speed")
    )
    edges = np.asarray(solution.h) + np.outer([pivot, pivot - 1], np.sin(np.asarray(solution.alpha)))
    with np.errstate(divide="ignore", invalid="ignore"):
        harvested = power / (_swings(t, edges, bounds) * speed**3)
        efficiency = np.where(power > 0, harvested, np.where(cd < 0, cd * speed / power, np.nan))
    return CycleMeans(cl, -cd, power, efficiency)


def dominant_frequency(y: np.ndarray, dt: float) -> float:
    """The cycles per unit time of the strongest line in y. NaN if y is steady or only drifts."""
    t = np.linspace(-1, 1, len(y))
    wobble = y - np.polyval(np.polyfit(t, y, 2), t) if np.all(np.isfinite(y)) else 0 * t
    if np.std(wobble) < 2e-3:
        return np.nan
    size = 8 * len(y)
    line = np.argmax(np.abs(np.fft.rfft(wobble * np.hanning(len(y)), size)))
    return float(line / (size * dt)) if line * len(y) >= 2.5 * size else np.nan
