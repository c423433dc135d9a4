"""Joukowsky airfoils whose two edge radii are chosen independently (Lee, section 2.2)."""

import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from ...common import InputError, known
from ...common.fields import as_float
from .airfoil import Airfoil, drawing
from .conformal import conformal_map

_SINGULAR = np.array([-1.0, 1.0])
_FINE = 801


class Joukowsky(Airfoil):
    """The image under `z = zeta + 1 / zeta` of a circle round both singular points, scaled to unit chord.

    Each edge is the image of the circle's point nearest a singular point, and is the rounder the wider
    that gap. Equal radii without camber give an ellipse, and a trailing radius of zero gives a cusp.
    It is an `Airfoil`, of which a thin-airfoil model sees the mean line.

    Args:
        leading_radius: the radius of curvature of the nose, in chords. NACA 0012 has 0.01587.
        trailing_radius: that of the tail.
        camber: the height of the mean line at mid-chord.

    Attributes:
        circle: the two coordinates of the circle's centre, and its radius.
    """

    circle: Float[Array, " 3"]  # type: ignore[misc]

    def __init__(self, leading_radius: float, trailing_radius: float = 0.0, camber: float = 0.0) -> None:
        if not known(leading_radius, trailing_radius, camber):
            raise InputError("build Joukowsky airfoils outside jit, vmap and grad, and pass or stack them")
        if not 0 < leading_radius < 0.5:
            raise InputError(f"leading_radius must lie between 0 and 0.5 chords, not {leading_radius}")
        if not 0 <= trailing_radius < 0.5:
            raise InputError(f"trailing_radius must be from 0 to under 0.5 chords, not {trailing_radius}")
        if not abs(camber) <= 0.15:
            raise InputError(f"camber must be from -0.15 to 0.15 chords, not {camber}")
        circle = _solve(leading_radius, trailing_radius, camber)
        x = np.linspace(0.05, 0.95, 91)
        mean_line = np.mean(_surfaces(circle, x), axis=0) if camber else np.zeros_like(x)
        self.circle = as_float(circle)
        self.coefficients = Airfoil.from_camber(x, mean_line, terms=4).coefficients
        for name, value in drawing(conformal_map(_outline(circle, _FINE)), self.coefficients).items():
            setattr(self, name, value)

    @property
    def thickness(self) -> float:
        """The largest thickness, in chords."""
        upper, lower = _surfaces(np.asarray(self.circle), np.linspace(0, 1, _FINE))
        return float(np.max(upper - lower))

    def coordinates(self, points: int = 161) -> Float[np.ndarray, "points 2"]:
        """Rows of x, z from the trailing edge over the top and back, crowded towards both edges."""
        z = _outline(np.asarray(self.circle), points)
        return np.column_stack([z.real, z.imag])

    def pressure(
        self, alpha: ArrayLike, stagnation: ArrayLike = 0.0, points: int = 161
    ) -> Float[np.ndarray, "*batch points"]:
        """The exact pressure coefficient of steady potential flow, at `coordinates(points)`.

        `cp = 1 - (2 (sin(phi - a) - sin(phi_s - a)) / |1 - zeta^-2|)^2`, where phi is the angle round the
        circle and a that of the stream. The rear stagnation point phi_s lies `stagnation` radians from
        the trailing edge towards the upper surface; zero is the Kutta condition.
        """
        circle = np.asarray(self.circle)
        phi, zeta = _ring(circle, points)
        nose, tail = _edges(circle)
        stream = np.asarray(alpha, float)[..., None] + np.angle(_map(tail) - _map(nose))
        rear = phi[0] + np.asarray(stagnation, float)[..., None]
        stretch = np.abs(1 - zeta**-2)
        cusp = stretch < 1e-9
        speed = 2 * (np.sin(phi - stream) - np.sin(rear - stream)) / np.where(cusp, 1, stretch)
        # Both factors vanish on a cusp under the Kutta condition, and their ratio has this limit.
        on_cusp = np.where(rear == phi[0], np.cos(phi - stream) / circle[2], np.inf)
        return 1 - np.where(cusp, on_cusp, speed) ** 2


def _map(zeta: np.ndarray) -> np.ndarray:
    return zeta + 1 / zeta


def _edges(circle: np.ndarray) -> np.ndarray:
    """The points of the circle that become the leading and the trailing edge."""
    centre = complex(*circle[:2])
    return centre + circle[2] * np.sign(_SINGULAR - centre)


def _ring(circle: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Angles and points round the circle, tail to tail. An odd count has the nose in the middle."""
    if points < 5:
        raise InputError(f"an outline needs at least 5 points, not {points}")
    centre = complex(*circle[:2])
    nose, tail = np.angle(_edges(circle) - centre)
    phi = np.interp(np.linspace(0, 2, points), [0, 1, 2], [tail, nose % (2 * np.pi), tail + 2 * np.pi])
    return phi, centre + circle[2] * np.exp(1j * phi)


def _outline(circle: np.ndarray, points: int) -> np.ndarray:
    nose, tail = _map(_edges(circle))
    return (_map(_ring(circle, points)[1]) - nose) / (tail - nose)


def _surfaces(circle: np.ndarray, x: np.ndarray | float) -> list[np.ndarray]:
    """The heights of the upper and the lower surface at stations clear of the edges."""
    z = _outline(circle, _FINE)
    return [np.interp(x, side.real, side.imag) for side in (z[_FINE // 2 :: -1], z[_FINE // 2 :])]


def _root_radii(circle: np.ndarray) -> np.ndarray:
    """The square roots of the edge radii in chords, which pass smoothly through zero at a cusp.

    The curvature of a circle's image under f is `(1 + Re((zeta - centre) f'' / f')) / (R |f'|)`.
    """
    radius, zeta = circle[2], _edges(circle)
    gap = radius - np.abs(_SINGULAR - complex(*circle[:2]))
    bend = gap + 2 * radius * np.real(1 / (zeta * (zeta + _SINGULAR)))
    chord = np.abs(np.diff(_map(zeta)))
    return gap * np.sqrt(np.abs(radius * (zeta + _SINGULAR) / (zeta**2 * bend * chord)))


def _solve(leading_radius: float, trailing_radius: float, camber: float) -> np.ndarray:
    from scipy.optimize import least_squares

    wanted = np.sqrt([leading_radius, trailing_radius])

    def miss(circle: np.ndarray) -> list[float]:
        return [*(_root_radii(circle) - wanted), np.mean(_surfaces(circle, 0.5)) - camber]

    front, back = np.sqrt(2) * wanted  # The gaps of a thin section.
    guess = [(back - front) / 2, 2 * camber, np.hypot(1, 2 * camber) + (front + back) / 2]
    circle = least_squares(miss, guess, xtol=1e-15, ftol=None, gtol=None).x
    if not np.max(np.abs(miss(circle))) < 1e-10:
        raise InputError(
            f"no Joukowsky airfoil has leading_radius {leading_radius}, trailing_radius {trailing_radius} "
            f"and camber {camber}"
        )
    return circle
