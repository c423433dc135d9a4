"""The thickness and the mean line of an outline of unit chord."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from .chord import blunt_face
from .conformal import heights_along
from .corners import refine
from .polygons import Points

_STATIONS = (1 - np.cos(np.linspace(0, np.pi, 201))) / 2
# Ahead of this the surfaces are so steep that their mean shows little but the rounding of the points.
_NOSE = 0.005
# More terms would follow the noise of measured coordinates, and the LESP weighs the slope at the nose.
_TERMS = 8
# A blunt nose that reaches further back than this is round.
_LONGEST_FACE = 0.2


def camber_series(x: ArrayLike, z: ArrayLike, terms: int) -> np.ndarray:
    """The coefficients of `Airfoil.from_camber`."""
    x = np.asarray(x, float)
    basis = (x * (1 - x))[:, None] * chebyshev.chebvander(2 * x - 1, terms - 1)
    return np.linalg.lstsq(basis, np.asarray(z, float), rcond=None)[0]


class Contour(NamedTuple):
    """The heights of the two surfaces above the chord, at stations x from 0 to 1.

    Attributes:
        face: the station at which the face of a blunt nose ends, or None.
    """

    x: Float[np.ndarray, " stations"]
    upper: Float[np.ndarray, " stations"]
    lower: Float[np.ndarray, " stations"]
    face: float | None = None

    @classmethod
    def from_outline(cls, outline: Points) -> "Contour":
        """The surfaces of an outline of unit chord that runs over the top first."""
        curve = refine(outline)
        nose, face = curve.real.argmin(), blunt_face(outline, curve, 1.0)
        front = curve[nose].real
        x = front + (1 - front) * _STATIONS
        upper, lower = heights_along(curve[nose::-1], x), heights_along(curve[nose:], x)
        if face is None or face.real.max() > _LONGEST_FACE:
            return cls(_STATIONS, upper, lower)
        end = float(face.real.max() - front) / (1 - front)
        # Along a face the two surfaces are not defined, so its ends stand for them.
        on_face = end + 1e-3 > _STATIONS
        upper, lower = (np.where(on_face, side[on_face.sum()], side) for side in (upper, lower))
        return cls(_STATIONS, upper, lower, end)

    @property
    def thickness(self) -> Float[np.ndarray, " stations"]:
        """The distance between the surfaces, measured across the chord."""
        return self.upper - self.lower

    @property
    def camber(self) -> Float[np.ndarray, " stations"]:
        """The height of the line midway between the surfaces."""
        return (self.upper + self.lower) / 2

    def camber_series(self) -> np.ndarray:
        """That of the smooth camber line which a thin-airfoil model sees.

        Where a half-thickness t was laid off normal to a camber line z, as in NACA's sections, the
        midway line stands `t t' z'` above z, and so misses the leading edge. That offset is taken off,
        fading as `t t' z'` does on a usual section.
        """
        camber = self.camber - (self.face is None) * self.camber[0] * (1 - self.x) ** 10
        behind = self.x > _NOSE + (self.face or 0)
        return camber_series(self.x[behind], camber[behind], _TERMS)
