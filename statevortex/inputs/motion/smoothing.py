"""Smoothing a measured motion, whose noise would swamp its acceleration.

The curve is a penalised B-spline (Eilers and Marx, 1996) of the fifth degree, with a penalty on the fourth
differences of its coefficients. It passes the share 1 / (1 + (f / cutoff)^8) of a frequency f, with no
shift in phase, as a Butterworth filter of the fourth order does when it is run forwards and backwards.
Unlike that filter it takes uneven times, and it does not flatten the ends of the record.
"""

import math
from collections.abc import Callable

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
    bands = [np.pad(matrix.diagonal(k), (0, k)) for k in range(_DEGREE + 1)]
    return BSpline(knots, solveh_banded(bands, basis.T @ values, lower=True), _DEGREE)


def smoothed(times: Record, values: Record, cutoff: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Even times and the smooth values there, and the RMS change from the record."""
    curve = fitted_curve(times, values, cutoff)
    even = np.linspace(times[0], times[-1], max(math.ceil(_ROWS * cutoff * np.ptp(times)), _ROWS) + 1)
    return even, curve(even), float(np.sqrt(np.mean((curve(times) - values) ** 2)))


def _rounding_variance(values: Record) -> float:
    """That of an encoder's steps, or zero if the values do not lie on steps.

    A reading that is rounded to steps of q has a variance of q^2 / 12 while it moves. Its staircase is not
    white noise if it stays on each step for several rows, so the differences of the rows do not show it.
    """
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > 1e-9 * np.ptp(values)]
    counts = gaps / np.median(gaps[gaps < 1.5 * gaps.min()])
    if np.mean(np.abs(counts - counts.round()) < 0.1) < 0.9:
        return 0.0
    stays = np.diff(np.flatnonzero(np.r_[True, np.diff(values) != 0, True]))
    moving = np.minimum(stays, 20 * np.median(stays)).sum() / len(values)
    return float(moving * (gaps.sum() / counts.round().sum()) ** 2 / 12)


def _scaled_variance(times: Record, values: Record, cutoff: float) -> float:
    """That of the residual, scaled so that for white noise it is the same at every cut-off."""
    residual = fitted_curve(times, values, cutoff)(times) - values
    return float(np.mean(residual**2)) / (1 - _NOISE_KEPT * cutoff / nyquist(times))


def noise_variance(times: Record, values: Record) -> float:
    """That of a record which varies, from the upper half of its spectrum or from its encoder's steps."""
    return max(_scaled_variance(times, values, nyquist(times) / 2), _rounding_variance(values))


def cutoff_for(times: Record, values: Record) -> float:
    """A cut-off a little above the lowest that takes away only noise, by Morozov's discrepancy principle."""
    # A short record gives only a rough estimate of its noise.
    allowed = noise_variance(times, values) * (_TOLERANCE + 4 / math.sqrt(len(times)))
    low, high = 0.5 / float(np.ptp(times)), nyquist(times) / 2
    while high / low > 1.03:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _scaled_variance(times, values, middle) <= allowed else (middle, high)
    return _MARGIN * high
