"""Points in any usual order, with a few mistyped, made into an outline of unit chord."""

from collections.abc import Callable, Sequence

import numpy as np
from jaxtyping import Int

from ...common import Input, InputError
from .chord import chord_ends
from .corners import FEWEST_IN_CURVE, corners_of, is_polygon
from .polygons import Points, distance_to_segment, signed_area
from .thickness import Contour

_FEWEST = 3
# The fewest points that are taken for an element, or among which one is taken for a slip.
_SEVERAL = 5
_MOST_REPAIRS = 5


def tidy(points: Points, lines: Int[np.ndarray, " points"], source: str) -> Points:
    """The outline in Selig order, with its leading edge at 0 and its trailing edge at 1.

    Repairs and objections are warned of, by the name of the `source` and the `lines` the points came from.
    """
    return on_unit_chord(in_order(points, lines, source), source)


def in_order(points: Points, lines: Int[np.ndarray, " points"], source: str) -> Points:
    """The points from the trailing edge round the nose and back, repaired, and in their own axes."""
    rows = _distinct(points, np.arange(len(points)))
    if len(np.unique(points[rows])) < _FEWEST:
        raise InputError(f"{source}: too few points for an airfoil, which needs {_FEWEST} or more")
    refuse_elements(source, lines[rows[element_starts(points[rows])]])
    if _is_open_polygon(points[rows].real):
        rows = np.append(rows, rows[0])
    dropped: list[int] = []
    rows = _without_mistyped(points, rows, dropped, _find_stray)
    _require_two_surfaces(points[rows].real, source)
    rows = _distinct(points, rows[_tail_to_tail(points[rows].real)])
    rows = _without_mistyped(points, rows, dropped, _find_spike)
    if len(dropped) > _MOST_REPAIRS or travel(points[rows].real) > 3:
        raise InputError(
            f"{source}: the points do not run once round one airfoil: give one outline and not several "
            "elements, with its points in order along the surface"
        )
    _require_two_surfaces(points[rows].real, source)
    for row in sorted(dropped):
        Input.STRAY_POINT.warn(f"{source}, line {lines[row]}", point=points[row])
    return _closed(points[rows], source)


def travel(x: np.ndarray) -> float:
    """How many times the points cross their own extent: twice for an outline, once for one surface."""
    return np.abs(np.diff(x)).sum() / (np.ptp(x) or 1)


def element_starts(points: Points) -> list[int]:
    """Where each begins, of the loops that follow one another in a list of points. One outline has one."""
    starts = [0]
    while True:
        rest = points[starts[-1] :]
        distance = np.abs(rest - rest[0])
        x, reach = rest.real, np.maximum.accumulate(distance)
        extent = np.maximum.accumulate(x) - np.minimum.accumulate(x)
        travelled = np.append(0, np.cumsum(np.abs(np.diff(x))))
        # A loop ends near where it began, and the next point leaps away from there.
        leaps = np.append(np.abs(np.diff(rest)), 0)
        ends = (
            (distance < 0.1 * reach)
            & (travelled > 1.75 * extent)
            & (leaps > 2 * np.roll(leaps, 1))
            & (leaps > 0.03 * reach)
        )
        ends[: _SEVERAL - 1] = ends[1 - _SEVERAL :] = False
        if (
            not ends.any()
            or travel(rest[(following := ends.argmax() + 1) :].real) < 1.75
            or len(rest) - following < _SEVERAL
        ):
            return starts
        starts.append(starts[-1] + int(following))


def refuse_elements(source: str, first_lines: Sequence[int] | np.ndarray) -> None:
    """Refuse the outlines that start on these lines, if there are several."""
    if len(first_lines) > 1:
        raise InputError(
            f"{source}: holds {len(first_lines)} elements, from lines {', '.join(map(str, first_lines))}, "
            "and a section is one outline: keep one element, or give each its own file and [[body]]"
        )


def _is_open_polygon(x: np.ndarray) -> bool:
    """Whether a few corners leave out the side that returns to the first, and are not just one surface."""
    is_one_surface = travel(x) < 1.01 and np.all(np.diff(x))
    return len(x) < FEWEST_IN_CURVE and travel(x) < 1.99 and not is_one_surface


def _distinct(points: Points, rows: np.ndarray) -> np.ndarray:
    size = np.median(np.abs(points - points[0]))
    return rows[np.r_[True, np.abs(np.diff(points[rows])) > 1e-9 * size]]


def _without_mistyped(
    points: Points, rows: np.ndarray, dropped: list[int], find: Callable[[Points], int | None]
) -> np.ndarray:
    while len(rows) > _SEVERAL and len(dropped) <= _MOST_REPAIRS and (bad := find(points[rows])) is not None:
        dropped.append(rows[bad])
        rows = _distinct(points, np.delete(rows, bad))
    return rows


def _find_stray(points: Points) -> int | None:
    """The point, if any, that lies several times farther from the middle than nearly all the others."""
    distance = np.abs(points - complex(np.median(points.real), np.median(points.imag)))
    usual = np.sort(distance)[-2 - min(len(points) // 10, _MOST_REPAIRS)]
    return int(distance.argmax()) if distance.max() > 3 * usual else None


def _find_spike(points: Points) -> int | None:
    """The point, if any, without which the outline would zigzag far less.

    Leaving out a point of a convex stretch, however sharp, does not change the total turning there.
    """

    if is_polygon(points):
        return None

    def turning(*path: np.ndarray) -> np.ndarray:
        steps = np.diff(path, axis=0)
        return np.abs(np.angle(steps[1:] * steps[:-1].conj())).sum(axis=0)

    padded = np.r_[2 * points[0] - points[1], points, 2 * points[-1] - points[-2]]
    a, b, point, c, d = (padded[i : len(padded) - 4 + i] for i in range(5))
    left = turning(a, b, c, d)
    saved = turning(a, b, point, c, d) - left
    miss = distance_to_segment(point, b, c) / np.ptp(points.real)
    # A step or a tab has a side that is square to x, which no slip of the hand would make.
    is_drawn = np.minimum(np.abs((point - b).real), np.abs((point - c).real)) < 1e-6 * np.ptp(points.real)
    spikes = (saved > np.maximum(0.7, 1.5 * left)) & (miss > 0.004) & ~is_drawn
    return int(np.argmax(spikes * (saved - left) * miss)) + 1 if spikes.any() else None


def _require_two_surfaces(x: np.ndarray, source: str) -> None:
    if len(x) < _FEWEST or travel(x) < 1.75:
        raise InputError(f"{source}: the points do not run along both surfaces of an airfoil")


def _tail_to_tail(x: np.ndarray) -> np.ndarray:
    """The order that takes the points from the trailing edge round the nose and back."""
    order = np.arange(len(x))
    cut = np.abs(np.diff(x)).argmax() + 1
    leap = x[cut] - x[cut - 1]
    runs = np.array([x[cut - 1] - x[0], x[-1] - x[cut]])
    if np.all(runs * np.sign(-leap) > 0.7 * np.ptp(x)):  # Both surfaces are listed in the same direction.
        first, second = order[:cut], order[cut:]
        return np.r_[first[::-1], second] if leap < 0 else np.r_[first, second[::-1]]
    if max(x[0], x[-1]) < x.max() - 0.05 * np.ptp(x):  # The loop starts somewhere else than at the tail.
        return np.r_[order[x.argmax() :], order[: x.argmax() + 1]]
    return order


def _on_chord(outline: Points) -> Points:
    nose, tail = chord_ends(outline)
    return (outline - nose) / (tail - nose)


def _without_base(outline: Points, level: Points) -> Points:
    """Less the points across a base: steps that are nearly square to x, and end at a corner or are flat."""
    steps, corners = np.diff(level), corners_of(outline)
    across = (np.abs(steps.real) < 0.2 * np.abs(steps.imag)) & (level.real[1:] > 0.9 * level.real.max())
    is_flat = level.real > level.real.max() - 1e-5

    def count(across: np.ndarray, corners: np.ndarray, is_flat: np.ndarray) -> int:
        return max(i for i in range(across.argmin() + 1) if corners[i] or is_flat[: i + 1].all())

    first, last = (
        count(across, corners, is_flat),
        len(outline) - count(across[::-1], corners[::-1], is_flat[::-1]),
    )
    # A rounded base may have a last point on one side only, which would tilt the chord.
    is_short = np.abs(steps) < abs(level[first] - level[last - 1]) / 3
    is_odd = across & is_short & (np.abs(steps.real) > 1e-5)
    if last - first > _FEWEST and is_odd[first] and abs((level[first + 1] - level[last - 1]).real) < 1e-5:
        first += 1
    elif last - first > _FEWEST and is_odd[last - 2] and abs((level[last - 2] - level[first]).real) < 1e-5:
        last -= 1
    return outline[first:last] if last - first >= _FEWEST else outline


def _closed(outline: Points, source: str) -> Points:
    """The outline with both surfaces reaching the trailing edge, and no points across a blunt base."""
    # A base is square to the file's x or, if the file is tilted, to the chord.
    outline = _without_base(outline, (outline - outline.real.min()) / np.ptp(outline.real))
    outline = _without_base(outline, _on_chord(outline))
    level = _on_chord(outline)
    gap = (level[0] - level[-1]) / level.real.max()
    if abs(gap.real) > 0.02:
        Input.SHORT_SURFACE.warn(source, share=abs(gap.real))
    elif abs(gap.real) <= max(1e-6, 2 * abs(gap.imag)):  # Otherwise the closing point is just left unsaid.
        return outline
    return np.r_[outline, outline[0]] if gap.real > 0 else np.r_[outline[-1], outline]


def on_unit_chord(outline: Points, source: str, quiet: bool = False) -> Points:
    """An outline turned and scaled on to its chord, top first. A `quiet` caller deals with its tilt."""
    nose, tail = chord_ends(outline)
    tilt = -np.degrees(np.angle(tail - nose))
    if not abs(tilt) <= 60:
        raise InputError(f"{source}: the chord does not lie along x, which must be the first column")
    if abs(tilt) > 0.25 and not quiet:
        Input.TILTED_CHORD.warn(source, degrees=abs(tilt), way="up" if tilt > 0 else "down")
    outline = (outline - nose) / (tail - nose)
    outline = outline if signed_area(outline) >= 0 else outline[::-1]
    _question_shape(outline, source)
    return outline


def _question_shape(outline: Points, source: str) -> None:
    contour = Contour.from_outline(outline)
    front, back, end = np.interp([0.1, 0.9, 1], contour.x, contour.thickness)
    if contour.thickness.min() < -0.002:
        Input.CROSSED_SURFACES.warn(source)
    if travel(outline.real) > 2.04:
        Input.DOUBLED_SURFACE.warn(source)
    if back > 1.5 * front + end + 0.002:
        Input.BLUNT_TAIL.warn(source)
