"""Where the chord of an outline begins and ends."""

import numpy as np

from .conformal import heights_along
from .corners import corners_of, refine
from .polygons import Points, arc_lengths, distance_to_segment, gap_between, telling_points, turns

# The face of a blunt nose lies within this angle of square to the chord.
_MOST_LEAN = np.radians(35)
# Its corners turn by this angle or more.
_LEAST_TURN = np.radians(20)
# A section is bluff if it is this high for its length, and symmetric to this share of that length.
_BLUFF, _SYMMETRIC = 0.1, 0.005
# Two points are both the farthest from the tail if they agree to the first share of the chord, are the second
# apart, and the outline between them falls back by the third.
_AS_FAR, _APART, _DIP = 0.01, 0.01, 5e-4
# A base is that of a tab if it is this many times as high as the section is thick at one of these stations.
_TAB, _AHEAD_OF_TAB = 1.5, np.array([0.95, 0.975])


def blunt_face(outline: Points, curve: Points, tail: complex) -> Points | None:
    """The part of the `refine`d curve that is the face of a blunt nose, or None if the nose has one tip.

    The point farthest from the tail is then at one side of the face, and not on the chord.
    """
    reach, is_corner = (
        np.abs(curve - tail),
        corners_of(outline)[1:-1] & (np.abs(turns(outline)) > _LEAST_TURN),
    )
    tip, corners = reach.argmax(), np.flatnonzero(np.isin(curve, outline[1:-1][is_corner]))
    if tip in corners:
        others = [*corners[corners < tip][-1:], *corners[corners > tip][:1]]
    else:  # The corners may be rounded.
        inner = reach[1:-1]
        peaks = 1 + np.flatnonzero(
            (inner >= reach[:-2]) & (inner >= reach[2:]) & (inner > (1 - _AS_FAR) * reach[tip])
        )
        others = [
            i for i in peaks if reach[min(i, tip) : max(i, tip) + 1].min() < reach[i] - _DIP * reach[tip]
        ]
        others = [i for i in others if abs(curve[i] - curve[tip]) > _APART * reach[tip]]

    def lean(other: int) -> float:
        across = (curve[other] - curve[tip]) * np.conj(tail - (curve[other] + curve[tip]) / 2)
        return float(np.arctan2(abs(across.real), abs(across.imag)))

    other, *rest = sorted(others, key=lean) or [tip]
    is_pointed = tip in corners and any(lean(each) < 2 * lean(other) for each in rest)
    if other == tip or is_pointed or lean(other) > _MOST_LEAN:
        return None
    return curve[min(tip, other) : max(tip, other) + 1]


def _axis_of_symmetry(curve: Points) -> float | None:
    """The height of a line along x in which the outline is its own mirror image, if there is one."""
    height, points = (curve.imag.max() + curve.imag.min()) / 2, telling_points(curve, 256)
    mirrored = (points - 1j * height).conj() + 1j * height
    return height if gap_between(points, mirrored) < _SYMMETRIC * np.ptp(curve.real) else None


def _nose(outline: Points, curve: Points, tail: complex) -> complex:
    if (face := blunt_face(outline, curve, tail)) is not None:
        arc = arc_lengths(face)
        return complex(np.interp(arc[-1] / 2, arc, face))
    reach = np.abs(curve - tail)
    nose = curve[reach.argmax()]
    touches = distance_to_segment(0, curve[:-1], curve[1:]).min() < 5e-4 * reach.max()
    return 0j if touches and abs(nose) < 0.03 * reach.max() else nose


def chord_ends(outline: Points) -> tuple[complex, complex]:
    """The leading and the trailing edge.

    The trailing edge is midway between the ends of the outline, unless one end is the tip of a tab, such as a
    Gurney flap. The leading edge is the middle of a blunt nose. Otherwise it is the origin if the nose passes
    through it, since the designer's chord starts there, or else the point farthest from the trailing edge.
    A bluff section that is symmetric about a line along x has its chord on that line.
    """
    curve, tail = refine(outline), (outline[0] + outline[-1]) / 2
    nose, length = _nose(outline, curve, tail), np.ptp(curve.real)
    is_tilted = abs(nose.imag - tail.imag) > _SYMMETRIC * length
    if (
        is_tilted
        and np.ptp(curve.imag) > _BLUFF * length
        and (height := _axis_of_symmetry(curve)) is not None
    ):
        return complex(curve.real.min(), height), complex(tail.real, height)
    level = (curve - nose) / (tail - nose)
    front = level.real.argmin()
    heights = np.array([heights_along(side, _AHEAD_OF_TAB) for side in (level[front::-1], level[front:])])
    first, second = heights[:, np.ptp(heights, axis=0).argmin()]
    if abs(level[0] - level[-1]) < _TAB * abs(first - second) + 0.004:
        return nose, tail
    tail = min(
        tail,
        outline[0],
        outline[-1],
        key=lambda end: abs(((end - nose) / (tail - nose)).imag - (first + second) / 2),
    )
    return _nose(outline, curve, tail), tail
