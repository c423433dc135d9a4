"""One periodic orbit: its solution, its measures and its Floquet multipliers."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from . import solves
from .field import SAMPLES, Field
from .solves import ARCS

Vector = Float[np.ndarray, " unknowns"]
# A multiplier this near to the unit circle cannot be told from it.
_NEUTRAL = 1e-5
# The outputs by which the size of a motion is told.
MOTIONS = ("alpha", "h", "flap")


class Orbit(NamedTuple):
    """A solved orbit.

    Attributes:
        point: the start of each arc, then log(period) and log(speed).
        tangent: the change of `point` along the branch, of any length.
        multipliers: Floquet's, less the 1 that belongs to a shift in time.
        states, outputs: at even times round the orbit.
    """

    point: Vector
    tangent: Vector
    multipliers: Complex[np.ndarray, " n-1"]
    states: Float[np.ndarray, "samples n"]
    outputs: dict[str, Float[np.ndarray, " samples"]]

    @property
    def period(self) -> float:
        return float(np.exp(self.point[-2]))

    @property
    def speed(self) -> float:
        return float(np.exp(self.point[-1]))

    @property
    def multiplier(self) -> float:
        """The most by which one cycle can multiply a lasting disturbance."""
        return float(np.abs(self.multipliers).max())

    @property
    def stable(self) -> bool:
        return self.multiplier < 1 - _NEUTRAL

    @property
    def neutral(self) -> bool:
        return abs(self.multiplier - 1) <= _NEUTRAL

    @property
    def laps(self) -> int:
        """How often the motion repeats in one period. Any multiple of a period solves the equations."""
        harmonics = np.linalg.norm(np.fft.rfft(self.states, axis=0), axis=1)[1:]
        return int(np.gcd.reduce(1 + np.flatnonzero(harmonics > 1e-4 * harmonics.max())))

    def amplitude(self, name: str) -> float:
        """Half the swing of an output, or 0 if the model has none of that name."""
        return float(np.ptp(self.outputs.get(name, 0.0)) / 2)

    def peak(self, name: str) -> float:
        """The largest magnitude of an output."""
        return float(np.abs(self.outputs.get(name, 0.0)).max())

    @property
    def swing(self) -> float:
        """The greatest of the amplitudes, in radians of pitch or flap and in chords of plunge."""
        return max(map(self.amplitude, MOTIONS))


def as_point(starts: Float[np.ndarray, "arcs n"], period: float, speed: float) -> Vector:
    return np.append(starts, np.log([period, speed]))


def size_of(point: Vector) -> float:
    """The typical distance of an orbit from its centre."""
    return float(np.linalg.norm(point[:-2].reshape(ARCS, -1).std(axis=0)))


def scales_of(point: Vector) -> Vector:
    """The units in which changes of `point` are measured, so that large and small orbits are alike."""
    return np.append(np.full(len(point) - 2, size_of(point)), [1, 1])


def at_fixed_speed(point: Vector) -> Vector:
    """The `normal` that holds the speed."""
    return np.append(np.zeros(len(point) - 1), 1)


def at_fixed_size(point: Vector) -> Vector:
    """The `normal` that holds the size."""
    starts = point[:-2].reshape(ARCS, -1)
    return np.append(starts - starts.mean(axis=0), [0, 0])


def _multipliers(transitions: Float[np.ndarray, "arcs n n"], along: Float[np.ndarray, " n"]) -> np.ndarray:
    """The eigenvalues of the monodromy matrix on the plane across the orbit, which starts off `along`."""
    monodromy = np.linalg.multi_dot(list(transitions[::-1]))
    across = np.linalg.svd(along[None])[2][1:]
    return np.linalg.eigvals(across @ monodromy @ across.T)


def _sampled(path: solves.Path) -> Float[np.ndarray, "samples n"]:
    """The states at even times round the orbit that the arcs make."""
    from scipy.interpolate import CubicSpline

    times = np.asarray(path.times) + np.arange(ARCS)[:, None]
    used = np.isfinite(times)
    states = np.asarray(path.states)[used]
    spline = CubicSpline(np.append(0, times[used]), np.vstack([states[-1], states]), bc_type="periodic")
    return spline(np.linspace(0, ARCS, SAMPLES, endpoint=False))


def solve_orbit(field: Field, guess: Vector, normal: Vector) -> Orbit | None:
    """The orbit near `guess` on the plane at right angles to `normal`, towards which its tangent points.

    `normal` applies to changes in the units of `scales_of`.
    """
    size = size_of(guess)
    point, shot, found = field.run(solves.periodic_orbit, guess, size, normal / np.linalg.norm(normal))
    # An equilibrium solves the equations too, and so does a period of nothing.
    if not (found and np.all(np.isfinite(shot.jacobian)) and size_of(point) > size / 10):
        return None
    tangent = np.linalg.lstsq(shot.jacobian, at_fixed_speed(point), solves.RANK_CUTOFF)[0] * scales_of(guess)
    states = _sampled(shot.path)
    seen = field.probe(states, np.exp(point[-1]))
    return Orbit(point, tangent, _multipliers(shot.transitions, seen.rates[0]), states, seen.outputs)
