"""The chord, thickness and mean line of an airfoil's outline.

An outline is an array of points `x + iz`, from the trailing edge round the nose and back.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from .airfoil import Airfoil, camber_series, drawing
from .conformal import conformal_map, heights_along, outline_about

Outline = Complex[np.ndarray, " points"]

_STATIONS = (1 - np.cos(np.linspace(0, np.pi, 201))) / 2
# Ahead of this the surfaces are so steep that their mean shows little but the rounding of the points.
_NOSE = 0.005
# More terms would follow the noise of measured coordinates, and the LESP weighs the slope at the nose.
_TERMS = 8


class Contour(NamedTuple):
    """The heights of the two surfaces above the chord, at stations x from 0 to 1."""

    x: Float[np.ndarray, " stations"]
    upper: Float[np.ndarray, " stations"]
    lower: Float[np.ndarray, " stations"]

    @classmethod
    def from_outline(cls, outline: Outline) -> "Contour":
        """The surfaces of an outline of unit chord that runs over the top first."""
        curve = refine(outline)
        nose = curve.real.argmin()
        x = curve[nose].real + (1 - curve[nose].real) * _STATIONS
        return cls(_STATIONS, heights_along(curve[nose::-1], x), heights_along(curve[nose:], x))

    @property
    def thickness(self) -> Float[np.ndarray, " stations"]:
        """The distance between the surfaces, measured across the chord."""
        return self.upper - self.lower

    @property
    def camber(self) -> Float[np.ndarray, " stations"]:
        """The height of the line midway between the surfaces."""
        return (self.upper + self.lower) / 2

    def airfoil(self) -> Airfoil:
        """The airfoil, with the smooth camber line that a thin-airfoil model sees.

        Where a half-thickness t was laid off normal to a camber line z, as in NACA's sections, the
        midway line stands `t t' z'` above z, and so misses the leading edge. That offset is taken off,
        fading as `t t' z'` does on a usual section.
        """
        camber = self.camber - self.camber[0] * (1 - self.x) ** 10
        series = camber_series(self.x[self.x > _NOSE], camber[self.x > _NOSE], _TERMS)
        outline = conformal_map(outline_about(self.x + 1j * self.camber, 0.5j * self.thickness))
        return Airfoil(series, **drawing(outline, series))


def chord_ends(outline: Outline) -> tuple[complex, complex]:
    """The leading and the trailing edge.

    The trailing edge is midway between the ends of the outline. The leading edge is the origin if the
    nose passes through it, since the designer's chord starts there. Otherwise it is the point farthest
    from the trailing edge.
    """
    tail = (outline[0] + outline[-1]) / 2
    curve = refine(outline)
    reach = np.abs(curve - tail)
    nose = curve[reach.argmax()]
    touches = distance_to_segment(0, curve[:-1], curve[1:]).min() < 5e-4 * reach.max()
    return 0j if touches and abs(nose) < 0.03 * reach.max() else nose, tail


def refine(outline: Outline) -> Outline:
    """A few thousand points on the cubic spline through the outline, with distance as its parameter."""
    rise = np.diff(outline)
    length = np.abs(rise)
    rates = _spline_rates(rise, length)
    bends = np.array([length * rates[:-1] - rise, length * rates[1:] - rise])
    # A long piece would balloon beside a short one that turns a corner, so the short one limits its bend.
    padded = np.pad(length, 1, constant_values=np.inf)
    limit = np.minimum(padded[:-2], padded[2:])
    start, end = bends * limit / np.maximum(np.abs(bends), limit)
    s = np.linspace(0, 1, 4000 // len(outline) + 1, endpoint=False)[:, None]
    return np.append((outline[:-1] + s * rise + s * (1 - s) * ((1 - s) * start - s * end)).T, outline[-1])


def distance_to_segment(point: complex | np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The distance from a point to the nearest point of each straight segment."""
    along = np.real((point - start) / np.where(end == start, np.inf, end - start))
    return np.abs(point - start - np.clip(along, 0, 1) * (end - start))


def _spline_rates(rise: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The derivative at each knot of the natural spline, by Jacobi sweeps that each halve the error."""
    mean = rise / step
    behind = step[1:] / (step[:-1] + step[1:])
    pull = 3 * (behind * mean[:-1] + (1 - behind) * mean[1:])
    rates = np.append(mean, mean[-1])
    for _ in range(25):
        rates[1:-1] = (pull - behind * rates[:-2] - (1 - behind) * rates[2:]) / 2
        rates[[0, -1]] = (3 * mean[[0, -1]] - rates[[1, -2]]) / 2
    return rates
