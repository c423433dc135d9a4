"""The whole outline of a section, as the conformal map of the outside of the unit circle on to its outside.

    x + i z = sum_n c_n zeta^(1 - n)

The trailing edge is the image of zeta = 1. The series is short, so the outline is smooth, and it is the same
on every grid.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

TERMS = 64
# No edge is left sharper than this radius, which is well inside a laminar boundary layer.
LEAST_RADIUS = 0.004
# Where the two surfaces are given, from the nose to the tail.
STATIONS = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2


def round_end(distance: np.ndarray, radius: float) -> np.ndarray:
    """The share of a half-thickness that is left at this distance from an end that is a half circle."""
    return np.sqrt(1 - (1 - np.minimum(distance / radius, 1)) ** 2)


def outline_about(line: Complex[np.ndarray, " n"], offset: Complex[np.ndarray, " n"]) -> np.ndarray:
    """The outline whose surfaces lie this far to either side of a line from the nose to the tail."""
    return np.append((line + offset)[::-1], (line - offset)[1:])


def heights_along(surface: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Heights along a surface that starts at the nose, leaving out any stretch that doubles back."""
    advancing = np.r_[True, surface.real[1:] > np.maximum.accumulate(surface.real)[:-1] + 1e-12]
    return np.interp(x, surface.real[advancing], surface.imag[advancing])


def _with_round_edges(half: Float[np.ndarray, " stations"]) -> Float[np.ndarray, " stations"]:
    x = STATIONS
    nose_radius = np.interp(LEAST_RADIUS, x, half**2 + x**2) / (2 * LEAST_RADIUS)
    half = np.sqrt(half**2 + 2 * max(LEAST_RADIUS - nose_radius, 0) * x * np.exp(-x / (2 * LEAST_RADIUS)))
    near_tail = np.interp(1 - LEAST_RADIUS, x, half)
    if near_tail < LEAST_RADIUS or half[-1] > near_tail / 3:
        half = half + max(LEAST_RADIUS - near_tail, 0) * x**2
        half = half * round_end(1 - x, max(LEAST_RADIUS, half[-1]))
    return np.where((x > 0) & (x < 1), np.maximum(half, LEAST_RADIUS / 2 * np.sqrt(x * (1 - x))), 0)


def _angles(corners: Any, xp: Any = np) -> Any:
    """Where the corners of a closed polygon lie on the circle, by Symm's integral equation.

    The angle grows as the charge does on a conductor of that shape. Each side bears a uniform charge.
    """
    sides = xp.diff(corners)
    along = ((corners[:-1] + sides / 2)[:, None] - corners[:-1]) / sides
    mean_log = xp.real(along * xp.log(along) - (along - 1) * xp.log(along - 1)) - 1 + xp.log(xp.abs(sides))
    # Every potential is lowered alike, as on a larger scale, so that the system is never singular.
    charges = xp.linalg.solve(mean_log - 1, np.ones(len(sides)))
    return 2 * np.pi * xp.append(0, xp.cumsum(charges)) / charges.sum()


def series_of(corners: Any, xp: Any = np) -> Any:
    """The map of a closed polygon that runs anticlockwise from the trailing edge."""
    samples = xp.interp(np.linspace(0, 2 * np.pi, 2048, endpoint=False), _angles(corners, xp), corners)
    series = xp.fft.fft(samples, norm="forward")[1 - np.arange(TERMS)]
    return xp.stack([series.real, series.imag])


def conformal_map(outline: Complex[np.ndarray, " points"]) -> Float[np.ndarray, "2 terms"]:
    """The real and imaginary parts of the c_n, from points x + iz from the tail over the top and back."""
    nose = outline.real.argmin()
    x = outline[nose].real + (1 - outline[nose].real) * STATIONS
    over, under = heights_along(outline[nose::-1], x), heights_along(outline[nose:], x)
    middle, half = x + 0.5j * (over + under), _with_round_edges(np.maximum(over - under, 0) / 2)
    return series_of(outline_about(middle, 1j * half))


def wall_of(series: Float[np.ndarray, "2 terms"], rays: int) -> Complex[np.ndarray, " rays"]:
    """The nodes of a grid's wall, from the tail over the top."""
    return np.fft.fft(series[0] + 1j * series[1], rays) * np.exp(2j * np.pi * np.arange(rays) / rays)


def _points(series: Any) -> Any:
    """The outline that a map draws, from the tail over the top and back."""
    powers = np.exp(1j * np.outer(np.linspace(0, 2 * np.pi, 257), 1 - np.arange(TERMS)))
    return (powers * (series[0] + 1j * series[1])).sum(axis=1)


def half_thickness(series: Float[np.ndarray, "2 terms"], x: float) -> Float[np.ndarray, ""]:
    """Half the distance between the two surfaces of a map's outline, at one station."""
    points = _points(np.asarray(series))
    nose = points.real.argmin()
    over, under = (heights_along(surface, np.asarray(x)) for surface in (points[nose::-1], points[nose:]))
    return np.asarray((over - under) / 2)


def bent(series: Float[Array, "2 terms"], rise: Callable[[Array], Array]) -> Float[Array, "2 terms"]:
    """The map of an outline whose points have risen by a function of x. Both may be traced."""
    points = _points(series)
    return series_of(points + 1j * rise(jnp.clip(points.real, 0, 1)), jnp)
