"""From the rows of a measured or computed polar to one curve round the whole circle."""

import warnings

import numpy as np
from jaxtyping import Bool, Float

from ..common.errors import InputError

Rows = Float[np.ndarray, " rows"]
Curves = Float[np.ndarray, "angles 3"]

# Rows closer than this are averaged.
_BIN = np.radians(0.25)
# Nearly every airfoil is attached between these angles.
_ATTACHED = np.radians([-2.0, 6.0])
# Beyond the last row its slope fades over the first of these angles, and its value over the second.
_SLOPE_FADE, _VALUE_FADE = np.radians([1.5, 40.0])
# Two values of the lift at one angle that differ by more than this are not scatter.
_HYSTERESIS = 0.1


def _returning(alpha: Rows) -> Bool[np.ndarray, " rows"]:
    """The rows of a sweep back towards zero, at angles that a sweep away from it has covered."""
    steps = np.sign(np.diff(alpha))
    moving = steps[steps != 0]
    if np.count_nonzero(np.diff(moving)) > len(alpha) / 5:  # Rows in no order.
        return np.zeros(len(alpha), bool)
    arriving, leaving = np.r_[steps[0], steps] * alpha, np.r_[steps, steps[-1]] * alpha
    inward = (arriving <= 0) & (leaving <= 0) & (arriving + leaving < 0)
    outward = (arriving > 0) & (leaving > 0)
    covered = np.zeros(len(alpha), bool)
    for side in (alpha > 0, alpha < 0):
        if np.any(side & outward):
            reached = alpha[side & ~inward]
            covered |= (alpha >= reached.min()) & (alpha <= reached.max())
    return inward & covered


def single_valued(alpha: Rows, loads: Curves) -> list[tuple[Rows, Rows]]:
    """Rising angles and the values there, for each load. Of a hysteresis loop it keeps the way into stall."""
    kept = ~_returning(alpha)
    curves = []
    for values in loads.T:
        given = kept & np.isfinite(values)
        _, bins, counts = np.unique(np.round(alpha[given] / _BIN), return_inverse=True, return_counts=True)
        curves.append((np.bincount(bins, alpha[given]) / counts, np.bincount(bins, values[given]) / counts))
    if len(curves[0][0]) > 2:
        apart = np.nan_to_num(np.abs(loads[:, 0] - np.interp(alpha, *curves[0])))
        worst = apart.argmax()
        if apart[worst] > _HYSTERESIS:
            used = "their mean" if kept[worst] else "the sweep into stall"
            warnings.warn(
                f"the polar has two lifts near {np.degrees(alpha[worst]):.3g} degrees: {used} is used",
                stacklevel=4,
            )
    return curves


def attached_line(alpha: Rows, cl: Rows) -> tuple[float, float]:
    """The slope and the zero-lift angle of `cl = slope sin(alpha - zero_lift)`, fitted in attached flow."""
    width = np.ptp(_ATTACHED)
    low = max(min(_ATTACHED[0], alpha[-1] - width), alpha[0])
    angles = np.linspace(low, min(low + width, alpha[-1]), 33)
    basis = np.column_stack([np.sin(angles), -np.cos(angles)])
    along, across = np.linalg.lstsq(basis, np.interp(angles, alpha, cl), rcond=None)[0]
    if not 1 < along < 12 or abs(across) > along / 2:
        first, last = np.degrees(angles[[0, -1]])
        raise InputError(
            f"the polar has no attached flow: from {first:.3g} to {last:.3g} degrees its lift slope is "
            f"{along:.3g} per radian, far from 2 pi. Check the columns and the unit of the angle"
        )
    return float(np.hypot(along, across)), float(np.arctan2(across, along))


def _plate(angle: Rows, least_drag: float) -> Curves:
    """A fully separated flat plate, with a drag of 2 broadside on. Its centre of pressure moves aft."""
    normal = 2 * np.sin(angle) / (0.56 + 0.44 * np.abs(np.sin(angle)))
    arm = 0.075 + 0.35 * np.abs(angle) / np.pi
    drag = normal * np.sin(angle) + least_drag * np.cos(angle) ** 2
    return np.column_stack([normal * np.cos(angle), drag, -arm * normal])


def _joined(angles: Rows, values: Rows, model: Rows, end: float) -> Rows:
    """`values` up to the angle `end`, and then a curve that leaves them smoothly to join `model`."""
    last = np.searchsorted(angles, end + 1e-9) - 1
    if last >= len(angles) - 2:
        return values
    beyond = np.maximum(angles - angles[last], 0)
    gap = values - model
    slope = (gap[last] - gap[last - 1]) / (angles[1] - angles[0])
    fade = np.cos(np.pi / 2 * np.minimum(beyond / min(_VALUE_FADE, beyond[-1]), 1)) ** 2
    return np.where(
        beyond > 0, model + fade * (gap[last] + slope * beyond * np.exp(-beyond / _SLOPE_FADE)), values
    )


def whole_circle(curves: list[tuple[Rows, Rows]], angles: Rows) -> Curves:
    """The loads at `angles`, which like those of `curves` are from zero lift, and run from -pi to pi.

    The longer side of each curve goes on to a flat plate. The shorter side follows its mirror image.
    """
    from scipy.interpolate import PchipInterpolator

    alpha, cl = curves[0]
    if alpha[0] > _BIN or alpha[-1] < -_BIN:
        at = np.searchsorted(alpha, 0)
        curves = [(np.insert(alpha, at, 0), np.insert(cl, at, 0)), *curves[1:]]
    plate = _plate(angles, max(curves[1][1].min(), 0))
    columns = []
    for (alpha, values), parity, model in zip(curves, (-1, 1, -1), plate.T, strict=True):
        way = 1 if alpha[-1] >= -alpha[0] else -1
        short, long = (way * alpha)[::way][[0, -1]]
        inside = PchipInterpolator(alpha, values)(np.clip(way * angles, alpha[0], alpha[-1]))
        extended = _joined(angles, inside, model[::way], long)
        centre = np.interp(0, angles, extended) * np.cos(angles / 2) ** 2
        mirrored = parity * extended + (1 - parity) * centre
        if short < -2 * _BIN:
            other_side = _joined(angles, extended[::-1], mirrored, -short)
        else:
            other_side = np.where(angles > 0, mirrored, extended[::-1])
        columns.append(other_side[::-way])
    return np.column_stack(columns)
