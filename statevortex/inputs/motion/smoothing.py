"""Smoothing a measured motion, whose noise would swamp its acceleration.

The curve is a penalised B-spline (Eilers and Marx, 1996) of the fifth degree, with a penalty on the fourth
differences of its coefficients. It passes the share 1 / (1 + (f / cutoff)^8) of a frequency f, with no
shift in phase, as a Butterworth filter of the fourth order does when it is run forwards and backwards.
Unlike that filter it takes uneven times, and it does not flatten the ends of the record.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

Record = Float[np.ndarray, " rows"]

_DEGREE, _ORDER = 5, 4
# In one period of the cut-off frequency: the knots of the spline, and the rows of the table that is made.
_KNOTS, _ROWS = 6, 24
FEWEST_ROWS = 12
# White noise leaves the share 1 - _NOISE_KEPT cutoff / nyquist of its variance in the residual. The constant
# is the integral of 1 - (1 - gain)^2 over f / cutoff.
_NOISE_KEPT = 1.155
# The residual may exceed the noise by this factor before the signal itself is taken to be lost. The cut-off
# is then set this many times higher.
_TOLERANCE, _MARGIN = 1.15, 1.6
# Over half a period of the cut-off it may exceed the noise by this factor, and by more if that has few rows.
_LOCAL_TOLERANCE = 3.0


def nyquist(times: Record) -> float:
    """Half the mean rate of sampling."""
    return (len(times) - 1) / (2 * float(np.ptp(times)))


def fitted_curve(times: Record, values: Record, cutoff: float) -> Callable[[np.ndarray], np.ndarray]:
    """The smooth curve through a record. `cutoff` is in cycles per unit of its time."""
    from scipy import sparse
    from scipy.interpolate import BSpline
    from scipy.linalg import solveh_banded

    pieces = max(math.ceil(_KNOTS * cutoff * np.ptp(times)), 2)
    spacing = np.ptp(times) / pieces
    knots = times[0] + spacing * np.arange(-_DEGREE, pieces + _DEGREE + 1)
    basis, count = BSpline.design_matrix(times, knots, _DEGREE, extrapolate=True), pieces + _DEGREE
    stencil = [(-1.0) ** i * math.comb(_ORDER, i) for i in range(_ORDER + 1)]
    differences = sparse.diags(stencil, range(_ORDER + 1), (count - _ORDER, count))
    # At the cut-off the penalty equals the misfit. The sinc is the spectrum of a B-spline.
    cycles = max(cutoff * spacing, 0.01)
    weight = np.sinc(cycles) ** (2 * _DEGREE + 2) / (2 * np.sin(np.pi * cycles)) ** (2 * _ORDER)
    matrix = basis.T @ basis + weight * len(times) / pieces * (differences.T @ differences)
    # A trace of a penalty on the slope keeps the matrix sound across a gap in the record.
    slopes = sparse.diags([-1.0, 1.0], [0, 1], (count - 1, count))
    matrix += 1e-9 * len(times) / pieces * (slopes.T @ slopes)
    bands = [np.pad(matrix.diagonal(k), (0, k)) for k in range(_DEGREE + 1)]
    return BSpline(knots, solveh_banded(bands, basis.T @ values, lower=True), _DEGREE)


def smoothed(times: Record, values: Record, cutoff: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Even times and the smooth values there, and the RMS change from the record."""
    curve = fitted_curve(times, values, cutoff)
    even = np.linspace(times[0], times[-1], max(math.ceil(_ROWS * cutoff * np.ptp(times)), _ROWS) + 1)
    return even, curve(even), float(np.sqrt(np.mean((curve(times) - values) ** 2)))


def _rounding_variance(values: Record) -> tuple[float, float]:
    """That of an encoder's steps where it moves, and over the record. Both are zero if there are no steps.

    A reading that is rounded to steps of q has a variance of q^2 / 12 while it moves. Its staircase is not
    white noise if it stays on each step for several rows, so the differences of the rows do not show it.
    """
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > 1e-9 * np.ptp(values)]
    counts = gaps / np.median(gaps[gaps < 1.5 * gaps.min()])
    if np.mean(np.abs(counts - counts.round()) < 0.1) < 0.9:
        return 0.0, 0.0
    stays = np.diff(np.flatnonzero(np.r_[True, np.diff(values) != 0, True]))
    moving = np.minimum(stays, 20 * np.median(stays)).sum() / len(values)
    variance = float((gaps.sum() / counts.round().sum()) ** 2 / 12)
    return variance, moving * variance


class Noise(NamedTuple):
    """The noise of a record that varies, from the upper half of its spectrum or from its encoder's steps.

    Attributes:
        squares: for each row, the square of what lies in that half, scaled to the variance of white noise.
        variance, local_variance: that over the whole record, and the least that is expected of any part of
            it.
    """

    times: Record
    values: Record
    squares: Record
    variance: float
    local_variance: float

    @classmethod
    def of(cls, times: Record, values: Record) -> "Noise":
        squares = _scaled_squares(times, values, nyquist(times) / 2)
        local, overall = (max(float(squares.mean()), each) for each in _rounding_variance(values))
        return cls(times, values, squares, overall, local)

    def lost(self, cutoff: float) -> float:
        """The RMS of what a cut-off takes away besides the noise: overall, or where it takes the most.

        A short manoeuvre in a long record would hardly show in the first.
        """
        squares, rows = _scaled_squares(self.times, self.values, cutoff), len(self.times)
        overall = squares.mean() - self.variance * (_TOLERANCE + 4 / math.sqrt(rows))
        width = int(np.clip(nyquist(self.times) / cutoff, 4, rows))
        sums = np.cumsum(np.pad([squares, self.squares], ((0, 0), (1, 0))), axis=1)
        here, noise = (sums[:, width:] - sums[:, :-width]) / width
        local = here - np.maximum(noise, self.local_variance) * (_LOCAL_TOLERANCE + 12 / math.sqrt(width))
        return math.sqrt(max(overall, local.max(), 0))

    def cutoff(self) -> float:
        """One a little above the lowest that takes away only noise, by Morozov's discrepancy principle."""
        low, high = 0.5 / float(np.ptp(self.times)), nyquist(self.times) / 2
        while high / low > 1.03:
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self.lost(middle) else (low, middle)
        return _MARGIN * high


def _scaled_squares(times: Record, values: Record, cutoff: float) -> Record:
    """Those of the residual, scaled so that for white noise their mean is the same at every cut-off."""
    residual = fitted_curve(times, values, cutoff)(times) - values
    return residual**2 / max(1 - _NOISE_KEPT * cutoff / nyquist(times), 0.1)
