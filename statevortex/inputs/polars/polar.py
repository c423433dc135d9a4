"""A static polar as a smooth table of fixed size, with the state of separation that it implies."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ...common import InputError, is_traced, known, require_positive
from ...common.fields import as_float, derived, replace
from . import rows
from .neuralfoil import neuralfoil_rows
from .rows import Curves, Rows

# From zero lift, half a degree apart. Every polar has the same, so that a new one never compiles.
_KNOTS = np.linspace(-np.pi, np.pi, 721)
# A ratio to the attached load means nothing this close to zero lift. Suction grows as the angle squared.
_NEAR_ZERO_LIFT, _NEAR_ZERO_SUCTION, _REVERSED = np.radians([4.0, 7.0, 160.0])
_STALL_RANGE = np.radians([5.0, 30.0])
# A row is stalled if it has under this share of the attached lift, or is this far below an earlier one.
_STALLED_LIFT, _STALLED_FALL = 0.6, 0.03
# The cubic B-spline: the weights of four knots, as polynomials in the distance past the second.
_BASIS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6


class Separated(NamedTuple):
    """How separated a flow is. With x the sine of the angle from zero lift, steady flow has

        cl = slope x (1 - creep - loss),    cs = slope x^2 (1 - suction) + cs0,    cm = arm cn + cm0

    Attributes:
        creep: the share of the lift that is lost before the stall, as the trailing edge separates.
        loss: the further share that is lost in the stall.
        suction: the share of the leading-edge suction that is lost.
        arm: how far the centre of pressure is ahead of the quarter chord.
        drag: the drag coefficient.
    """

    creep: Array
    loss: Array
    suction: Array
    arm: Array
    drag: Array


class Steady(NamedTuple):
    """Steady flow at one angle."""

    cl: Array
    cd: Array
    cm: Array
    separated: Separated


def _stall_angles(loads: Curves) -> np.ndarray:
    """Where the chordwise force peaks on each side. A sharp edge has none, and stalls at once."""
    suction = loads[:, 0] * np.sin(_KNOTS) - loads[:, 1] * np.cos(_KNOTS)
    sides = [(side * _KNOTS >= _STALL_RANGE[0]) & (side * _KNOTS <= _STALL_RANGE[1]) for side in (-1, 1)]
    return np.array([_KNOTS[side][np.argmax((suction - 0.1 * np.abs(_KNOTS))[side])] for side in sides])


def _stall_in_rows(angle: Rows, cl: Rows, slope: float, side: int) -> float | None:
    """The knot at which the lift on one side peaks, if the flow stalls there before the rows end."""
    angle, cl = (side * angle)[::side], (side * cl)[::side]
    # A strongly cambered section may stall on its lower side before its lift has come down to zero.
    outer = angle >= min(0, angle[-1] - 2 * _STALL_RANGE[0])
    angle, cl = angle[outer], cl[outer]
    knots = _KNOTS[np.clip(_KNOTS, angle[0], angle[-1]) == _KNOTS]
    peak = cl.argmax()
    if cl[peak] <= cl[-1]:  # The lift of stalled flow may climb past that at the stall.
        falls = (np.maximum.accumulate(cl) - cl) * (angle >= _STALL_RANGE[0])
        lost = angle[-1] >= _STALL_RANGE[0] and cl[-1] < _STALLED_LIFT * slope * np.sin(angle[-1])
        if not lost and falls.max() < _STALLED_FALL:
            return None
        if lost and falls.max() >= _STALLED_FALL:
            peak = cl[: falls.argmax()].argmax()
    return side * knots[np.abs(knots - angle[peak]).argmin()] if peak and len(knots) else None


def _extended(curves: list[tuple[Rows, Rows]], slope: float) -> tuple[Curves, np.ndarray]:
    """The loads at the knots and the two stall angles, which lie within the rows if these show a stall."""
    circle, (angle, cl) = rows.whole_circle(curves, _KNOTS), curves[0]
    found = _stall_angles(circle)
    stall, mirror = found.copy(), True
    for i, side in enumerate((-1, 1)):
        end = (side * angle).max()
        if side * stall[i] > end and (peak := _stall_in_rows(angle, cl, slope, side)) is not None:
            # The mirror image of the longer side would go on gaining lift, and stall a second time.
            stall[i], mirror = peak, mirror and end >= np.abs(angle).max()
    longer = int(angle[-1] >= -angle[0])
    if mirror and stall[longer] != found[longer] and not angle[0] <= stall[1 - longer] <= angle[-1]:
        stall[1 - longer] = -stall[longer]
    return circle if mirror else rows.whole_circle(curves, _KNOTS, mirror), stall


def _separated(loads: Curves, slope: float, stall: np.ndarray) -> np.ndarray:
    """The fields of `Separated` at the knots."""
    (cl, cd, cm), x, middle = loads.T, np.sin(_KNOTS), len(_KNOTS) // 2
    cn, cs = cl * np.cos(_KNOTS) + cd * x, cl * x - cd * np.cos(_KNOTS)

    def ratio(load: Rows, scale: Rows, near: float = _NEAR_ZERO_LIFT) -> Rows:
        clear = (np.abs(_KNOTS) >= near) & (np.abs(_KNOTS) <= _REVERSED)
        return np.interp(_KNOTS, _KNOTS[clear], load[clear] / scale[clear], period=2 * np.pi)

    lost = 1 - ratio(cl, slope * x)
    creep = ratio(np.interp(np.clip(_KNOTS, *stall), _KNOTS, lost), np.ones_like(x))
    near = np.clip(np.abs(stall).min(), _NEAR_ZERO_LIFT, _NEAR_ZERO_SUCTION)
    suction = 1 - ratio(cs - cs[middle], slope * x**2, near)
    arm = ratio((cm - cm[middle]) * cn, cn**2 + 0.01)
    return np.column_stack([creep, lost - creep, suction, arm, cd])


def _estimated_moment(cl: Rows, cd: Rows, slope: float, zero_lift: float) -> Rows:
    """Thin-airfoil theory's for a circular arc, with a centre of pressure that moves aft as lift is lost."""
    x = np.sin(_KNOTS)
    kept = np.clip((cl * slope * x + 1e-3) / ((slope * x) ** 2 + 1e-3), 0, 1)
    arm = (1 - kept) ** 2 * (0.25 + 0.2 * np.maximum(-np.cos(_KNOTS), 0))
    return np.pi / 2 * zero_lift * np.cos(_KNOTS / 2) ** 2 - arm * (cl * np.cos(_KNOTS) + cd * x)


def _spline(values: np.ndarray) -> np.ndarray:
    """The coefficients of the periodic cubic B-spline through the knots, with three repeated to wrap."""
    count = len(values) - 1
    response = (2 + np.cos(2 * np.pi * np.fft.rfftfreq(count))) / 3
    periodic = np.fft.irfft(np.fft.rfft(values[:-1], axis=0) / response[:, None], count, axis=0)
    return np.pad(periodic, ((1, 2), (0, 0)), mode="wrap")


class _Series(NamedTuple):
    """Stacked polars, and the log of each one's Reynolds number over the present one, in rising order."""

    logs: Any
    polars: "Polar"


class Polar(eqx.Module):
    """The static loads of an airfoil: `polar(alpha)` is `(cl, cd, cm)`, with `cm` about the quarter chord.

    It is made from rows in any order, with angles in radians and NaN for gaps. Without `cm` the moment is
    estimated. Beyond the rows it goes over smoothly into a flat plate.

    Args:
        alpha: the angle of each row, in radians.
        cl, cd, cm: the coefficients there.

    Attributes:
        zero_lift, slope: in attached flow `cl = slope sin(alpha - zero_lift)`.
        covered: the least and the greatest angle of the rows.
        stall: the angles from zero lift at which the suction peaks, below and above. Where that is beyond
            rows that show a stall, it is where their lift peaks.
        stall_lift: the extremes of the lift up to those angles.
    """

    coefficients: Float[Array, "knots 8"]
    zero_lift: Array
    slope: Array
    covered: Float[Array, " 2"]
    stall: Float[Array, " 2"]
    stall_lift: Float[Array, " 2"]
    # The airfoil's polars at other Reynolds numbers, for the studies that change a rig's airspeed.
    _series: "_Series | None" = derived()

    def __init__(self, alpha: ArrayLike, cl: ArrayLike, cd: ArrayLike, cm: ArrayLike | None = None) -> None:
        angles = np.asarray(alpha, float)
        columns = [np.asarray(np.nan if load is None else load, float) for load in (cl, cd, cm)]
        if angles.ndim != 1 or any(load.shape not in ((), angles.shape) for load in columns):
            raise InputError("a polar needs one cl, cd and cm for each angle")
        loads = np.column_stack(np.broadcast_arrays(angles, *columns))[np.isfinite(angles)]
        if np.any(np.abs(loads[:, 0]) > 2 * np.pi + 1e-6):
            raise InputError("the angles of the polar exceed a whole turn: check their unit")
        if len(loads) < 3:
            raise InputError("a polar needs three angles or more")
        wrapped = loads[:, 0] - 2 * np.pi * np.round(loads[:, 0] / (2 * np.pi + 1e-6))
        curves = rows.single_valued(wrapped, loads[:, 1:])
        for name, (at, _) in zip(("cl", "cd"), curves, strict=False):
            if len(at) < 3:
                raise InputError(f"a polar needs {name} at three angles or more, a quarter of a degree apart")
        slope, zero_lift = rows.attached_flow(*curves[:2])
        rows.check_drag(*curves[1])
        has_moment = len(curves[2][0]) > 1
        shifted = [(at - zero_lift, values) for at, values in (*curves[:2], curves[2 if has_moment else 0])]
        circle, stall = _extended(shifted, slope)
        if not has_moment:
            circle[:, 2] = _estimated_moment(circle[:, 0], circle[:, 1], slope, zero_lift)
        separated = _separated(circle, slope, stall)
        self.coefficients = as_float(_spline(np.column_stack([circle, separated])))
        self.zero_lift, self.slope = as_float(zero_lift), as_float(slope)
        self.covered, self.stall = as_float(curves[0][0][[0, -1]]), as_float(stall)
        unstalled = circle[np.clip(_KNOTS, *stall) == _KNOTS, 0]
        self.stall_lift = as_float([unstalled.min(), unstalled.max()])

    @classmethod
    def kirchhoff(
        cls,
        stall: float = math.radians(15),
        width: float = math.radians(1),
        zero_lift: float = 0.0,
        drag: float = 0.01,
    ) -> "Polar":
        """A polar from a formula: Kirchhoff's flow, whose separation point runs forward at the stall.

        Args:
            stall: the angle of the stall, from zero lift.
            width: a quarter of the range of angles that the separation takes.
            zero_lift: the angle of zero lift.
            drag: the coefficient of friction drag.
        """
        if not known(stall, width, zero_lift, drag):
            raise InputError("a polar is made before the run, so its numbers can be set but not varied")
        require_positive(stall=stall, width=width)
        if not stall > 2 * width + 0.1 or abs(zero_lift) > 0.2:
            raise InputError("stall must be 6 degrees above twice the width, and zero_lift within 11 degrees")
        angle = _KNOTS[np.abs(_KNOTS) <= np.pi / 2]
        attached = (1 - np.tanh((np.abs(angle) - stall) / (2 * width))) / 2
        # Kirchhoff's plate in full separation has too little force, for want of suction on its back.
        cn = 2 * np.pi * np.sin(angle) * np.cos(angle) * ((1 + np.sqrt(attached)) / 2) ** 2
        cn += (1 - attached) * 2 * np.sin(angle) * (1 - np.pi / 4 * np.cos(angle))
        cs = 2 * np.pi * np.sin(angle) ** 2 * attached - drag
        arm = (1 - attached) * (0.075 + 0.35 * np.abs(angle) / np.pi)
        cl, cd = cn * np.cos(angle) + cs * np.sin(angle), cn * np.sin(angle) - cs * np.cos(angle)
        return cls(angle + zero_lift, cl, cd, np.pi / 2 * zero_lift * attached - arm * cn)

    @classmethod
    def neuralfoil(cls, airfoil: str | ArrayLike, reynolds: float) -> "Polar":
        """The polar that NeuralFoil predicts, with a warning if it is unsure. It needs that extra.

        Args:
            airfoil: a NACA name, a name in the UIUC database, or points as for `Airfoil.from_points`.
            reynolds: the Reynolds number on the chord.
        """
        return cls(*neuralfoil_rows(airfoil, reynolds))

    def in_faster_air(self, factor: ArrayLike) -> "Polar":
        """The polar at `factor` times the Reynolds number. Only an SI rig's, from a case file, changes."""
        if self._series is None:
            return self
        xp: Any = jnp if is_traced((self, factor)) else np
        logs, polars = self._series
        logs = xp.asarray(logs) - xp.log(factor)
        weights = xp.stack([xp.interp(0.0, logs, row) for row in np.eye(len(logs))])
        blend = jax.tree.map(lambda stacked: as_float(xp.tensordot(weights, xp.asarray(stacked), 1)), polars)
        return replace(blend, _series=_Series(logs, polars))

    def __call__(self, alpha: ArrayLike) -> tuple[Array, Array, Array]:
        return self.steady(alpha - self.zero_lift)[:3]

    def steady(self, angle: ArrayLike) -> Steady:
        """The steady flow at an `angle` from zero lift."""
        intervals = len(_KNOTS) - 1
        position = (jnp.asarray(angle) + np.pi) * (intervals / (2 * np.pi))
        whole = jnp.floor(position)
        past, first = (position - whole)[..., None], whole.astype(jnp.int32) % intervals
        values = sum(
            (a + past * (b + past * (c + past * d))) * self.coefficients.at[first + i].get(mode="clip")
            for i, (a, b, c, d) in enumerate(_BASIS)
        )
        cl, cd, cm, *separated = jnp.moveaxis(values, -1, 0)
        return Steady(cl, cd, cm, Separated(*separated))


def with_series(polar: Polar, others: Mapping[float, Polar]) -> Polar:
    """A polar that follows the airspeed, given the `others` by their Reynolds number over its own."""
    if not others:
        return polar
    # One at the polar's own number is kept, just beside it, so that all cases of a sweep have as many.
    series = {ratio + 1e-9 * (ratio == 1): other for ratio, other in others.items()}
    ratios, polars = zip(*sorted((series | {1.0: polar}).items()), strict=True)
    return replace(
        polar, _series=_Series(np.log(ratios), jax.tree.map(lambda *each: np.stack(each), *polars))
    )


def is_beyond_series(polar: Polar) -> bool:
    """Whether the airspeed has taken a polar far from the Reynolds numbers at which it is known."""
    return polar._series is not None and bool(
        max(polar._series.logs[0], -polar._series.logs[-1]) > math.log(1.5)
    )
