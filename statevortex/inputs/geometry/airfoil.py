"""Airfoils: the camber line that a thin-airfoil model sees, and the outline that the viscous one does."""

import functools
import re
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike
from numpy.polynomial import chebyshev

from ...common import InputError, known
from ...common.fields import Number, as_float, derived
from . import conformal
from .conformal import (
    LEAST_RADIUS,
    STATIONS,
    bent,
    conformal_map,
    half_thickness,
    outline_about,
    round_end,
    wall_of,
)
from .corners import refine
from .outlines import as_outline, plain_name
from .polygons import Points, telling_points
from .thickness import Contour, camber_series
from .wall import fitted_wall, gap_to_wall

TERMS = 16
# An airfoil keeps this many points of the outline that it was given.
_KEPT_POINTS = 256

# A least-squares fit to the mean line of the coordinates in the UIUC database (Selig and Donovan).
_SD7003 = (0.08058, -0.03749, 0.03209, -0.00848, 0.00736, -0.00334, 0.00152, -0.00079)
# Likewise half its thickness, over sqrt(x) (1 - x).
_SD7003_THICKNESS = (0.0935, -0.04114, -0.00276, -0.00162, -0.00041, 0.00078)
# That of the flat plate in the experiments and simulations of Ramesh et al. (2014).
_PLATE = 0.023

# Where the cubic ends, and its scale at a design lift of 0.3, by the second digit (NACA Report 537).
_FIVE_DIGIT = {1: (0.058, 361.4), 2: (0.126, 51.64), 3: (0.2025, 15.957), 4: (0.29, 6.643), 5: (0.391, 3.23)}
_REFLEXED = {2: (0.13, 51.99, 0.000764), 3: (0.217, 15.793, 0.00677), 4: (0.318, 6.52, 0.0303)}
_REFLEXED[5] = (0.441, 3.191, 0.1355)


def _padded(coefficients: ArrayLike) -> Array:
    xp = np if known(coefficients) else jnp
    series = xp.atleast_1d(xp.asarray(coefficients, float))
    return as_float(xp.pad(series, (0, max(TERMS - len(series), 0))))


class Airfoil(eqx.Module):
    """The camber line `z = x (1 - x) sum_n c_n T_n(2 x - 1)`, with T_n the Chebyshev polynomials.

    Every airfoil has the same number of coefficients, so changing it does not recompile. One that has a name
    or a file also knows its outline. Any other is a plate 2.3% thick with round edges. The outline bends with
    the camber line, so new coefficients keep the thickness.

    Args:
        coefficients: the c_n. Fewer than 16 are padded with zeros.
    """

    coefficients: Number = eqx.field(default=(0.0,) * TERMS, converter=_padded)
    # The outline, as `conformal_map` gives it. A `Section` supplies a missing one.
    _outline: Number = eqx.field(default=None, kw_only=True, repr=False)
    # The coefficients for which that outline was drawn, and its `half_thickness` at a tenth of the chord.
    _drawn_for: Number = derived()
    _nose: Number = derived()
    # Points x and z of the outline that was given, and 1 if those were read from a file or an array.
    _given: Number = derived()
    _is_read: Number = derived()

    @classmethod
    def plate(cls, thickness: float = _PLATE) -> "Airfoil":
        """A flat plate whose edges are half circles.

        Args:
            thickness: in chords.
        """
        _require_thickness(thickness)
        return cls(**drawing(_mapped([0.0], _half_of_plate(thickness))))

    @classmethod
    def ellipse(cls, thickness: float = 0.1) -> "Airfoil":
        """An ellipse, or with a thickness of 1 a circular cylinder.

        Args:
            thickness: in chords.
        """
        _require_thickness(thickness)
        series = np.zeros((2, conformal.TERMS))
        series[0, :3] = (1 + thickness) / 4, 0.5, (1 - thickness) / 4
        return cls(**drawing(series))

    def camber(self, x: ArrayLike) -> Array:
        """The height of the camber line above the chord, for x from 0 to 1."""
        s = 2 * jnp.asarray(x) - 1
        near, far = jnp.zeros_like(s), jnp.zeros_like(s)
        for n in range(len(self.coefficients) - 1, 0, -1):
            near, far = self.coefficients[n] + 2 * s * near - far, near
        return (1 - s * s) / 4 * (self.coefficients[0] + s * near - far)

    def line(self, x: np.ndarray) -> tuple[Array, Array]:
        """Height and slope of the camber line at fixed stations `x`."""
        terms = len(self.coefficients)
        x = np.asarray(x, float)
        series = chebyshev.chebvander(2 * x - 1, terms - 1)
        series_slope = 2 * chebyshev.chebvander(2 * x - 1, terms - 2) @ chebyshev.chebder(np.eye(terms))
        bump, bump_slope = (x * (1 - x))[..., None], (1 - 2 * x)[..., None]
        basis = np.stack([bump * series, bump_slope * series + bump * series_slope])
        height, slope = jnp.dot(basis, self.coefficients)
        return height, slope

    @classmethod
    def from_camber(cls, x: ArrayLike, z: ArrayLike, terms: int = TERMS) -> "Airfoil":
        """The least-squares fit, with `terms` coefficients, to a mean line from (0, 0) to (1, 0).

        Args:
            x, z: points of the line, in chords.
            terms: how many coefficients are fitted.
        """
        return cls(camber_series(x, z, terms))

    @classmethod
    def from_points(cls, points: ArrayLike) -> "Airfoil":
        """The airfoil with this outline. The points are treated as those of a coordinate file are.

        They may have any size, place and usual order. The outline keeps its corners, and is a cubic spline
        between them.

        Args:
            points: rows of x and z, with the nose towards smaller x. Rows of x, y and z in one plane will do.
        """
        return airfoil_of(as_outline(points))

    @classmethod
    def named(cls, name: str) -> "Airfoil":
        """One of "flat", "sd7003", or a NACA section of four or five digits such as "naca2412".

        Args:
            name: in any case, and with or without spaces.
        """
        key = plain_name(name)
        if key in ("flat", "flatplate"):
            return cls()
        if not is_built_in(name):
            raise InputError(f'unknown airfoil {name!r}: the names are "flat", "sd7003" and "nacaNNNN(N)"')
        coefficients, drawn = _named(key)
        return cls(coefficients, **drawn)


def is_built_in(name: str) -> bool:
    """Whether `Airfoil.named` knows a name."""
    return bool(re.fullmatch(r"flat(plate)?|sd7003|naca\d{4,5}", plain_name(name)))


def drawing(
    outline: np.ndarray, coefficients: ArrayLike = 0.0, given: Points | None = None
) -> dict[str, Any]:
    """The private fields of an airfoil whose `conformal_map` was drawn round these coefficients.

    One that was not `given` by points is taken to be its map.
    """
    points = wall_of(outline, _KEPT_POINTS) if given is None else given
    return {
        "_outline": outline,
        "_drawn_for": np.asarray(_padded(coefficients)),
        "_nose": half_thickness(outline, 0.1),
        "_given": np.stack([points.real, points.imag]),
        "_is_read": np.asarray(float(given is not None)),
    }


def airfoil_of(outline: Points) -> Airfoil:
    """The camber line and the wall for a tidy outline of unit chord, from a name, a file or an array."""
    contour, curve = Contour.from_outline(outline), refine(outline)
    series, given = contour.camber_series(), telling_points(curve, _KEPT_POINTS)
    return Airfoil(series, **drawing(fitted_wall(contour, curve, given), series, given))


def solved_wall(airfoil: Airfoil, rays: int) -> tuple[Points, float]:
    """The wall of a grid with so many rays, and how far it is from the outline that was given, in chords."""
    series, (x, z) = np.asarray(airfoil._outline), np.asarray(airfoil._given)
    return wall_of(series, rays), gap_to_wall(series, x + 1j * z, rays)


def is_read(airfoil: Airfoil) -> bool:
    """Whether the outline came from points, which may be those of many cases."""
    return bool(np.any(np.asarray(airfoil._is_read)))


def with_outline(airfoil: Airfoil) -> Airfoil:
    """A plain `Airfoil` with an outline, so that all kinds stack together and share one compilation."""
    if airfoil._outline is None:
        return Airfoil(airfoil.coefficients, **_flat())
    return Airfoil(airfoil.coefficients, **{name: getattr(airfoil, name) for name in _flat()})


def nose_thickness(airfoil: Airfoil) -> Array:
    """Half the thickness at a tenth of the chord, for an airfoil that `with_outline` has passed."""
    return jax.lax.stop_gradient(jnp.asarray(airfoil._nose))


def outline_of(airfoil: Airfoil) -> Array:
    """The `conformal_map` of such an airfoil, bent to the camber line that it has now."""
    outline, now, then = jax.lax.stop_gradient((airfoil._outline, airfoil.coefficients, airfoil._drawn_for))
    terms = max(len(now), len(then))
    change = jnp.pad(now, (0, terms - len(now))) - jnp.pad(then, (0, terms - len(then)))
    return jax.lax.cond(jnp.any(change != 0), lambda: bent(outline, Airfoil(change).camber), lambda: outline)


def _require_thickness(thickness: float) -> None:
    if not known(thickness):
        raise InputError("build plates and ellipses outside jit, vmap and grad, and pass or stack them")
    if not 2 * LEAST_RADIUS <= thickness <= 1:
        raise InputError(f"thickness must be from {2 * LEAST_RADIUS} to 1 chord, not {thickness}")


def _half_of_plate(thickness: float) -> np.ndarray:
    return thickness / 2 * round_end(np.minimum(STATIONS, 1 - STATIONS), thickness / 2)


def _mapped(series: Any, half_thickness: np.ndarray) -> np.ndarray:
    camber = STATIONS * (1 - STATIONS) * chebyshev.chebval(2 * STATIONS - 1, series)
    return conformal_map(outline_about(STATIONS + 1j * camber, 1j * half_thickness))


@functools.cache
def _flat() -> dict[str, Any]:
    return drawing(_mapped([0.0], _half_of_plate(_PLATE)))


@functools.cache
def _named(key: str) -> tuple[np.ndarray, dict[str, Any]]:
    """The series of the camber line, and the `drawing` of the outline."""
    x = STATIONS
    if key == "sd7003":
        half = np.sqrt(x) * (1 - x) * chebyshev.chebval(2 * x - 1, _SD7003_THICKNESS)
        return np.array(_SD7003), drawing(_mapped(_SD7003, half), np.array(_SD7003))
    line, outline = naca_section(key)
    series = camber_series(line.real, line.imag, TERMS)
    return series, drawing(conformal_map(outline), series)


def naca_section(key: str) -> tuple[np.ndarray, np.ndarray]:
    """Points x + iz of the mean line and of the outline, whose thickness is laid off square to that line."""
    x = (1 - np.cos(np.linspace(0, np.pi, 201))) / 2
    z = (_naca_four if len(key) == 8 else _naca_five)(x, *map(int, key[4:-2]))
    half = int(key[-2:]) / 20 * (0.2969 * np.sqrt(x) + np.polyval([-0.1015, 0.2843, -0.3516, -0.126, 0], x))
    return x + 1j * z, outline_about(x + 1j * z, 1j * half * np.exp(1j * np.arctan(np.gradient(z, x))))


def _naca_four(x: np.ndarray, percent: int, tenths: int) -> np.ndarray:
    if percent and not tenths:
        raise InputError("a cambered four-digit NACA section needs a second digit above 0")
    crest = tenths / 10 or 0.5
    return percent / 100 * (1 - ((x - crest) / np.where(x < crest, crest, 1 - crest)) ** 2)


def _naca_five(x: np.ndarray, lift: int, position: int, reflexed: int) -> np.ndarray:
    if reflexed > 1 or position not in (_REFLEXED if reflexed else _FIVE_DIGIT):
        raise InputError(f"the NACA five-digit series has no mean line {lift}{position}{reflexed}")
    join, scale, tail = _REFLEXED[position] if reflexed else (*_FIVE_DIGIT[position], 0.0)
    cubic = np.where(x < join, 1, tail) * (x - join) ** 3
    return lift / 2 * scale / 6 * (cubic - tail * (1 - join) ** 3 * x + join**3 * (1 - x))
