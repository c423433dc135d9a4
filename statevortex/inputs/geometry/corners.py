"""The curve that the points of an outline stand for: a spline, which keeps any corners.

An outline is an array of points `x + iz`, from the trailing edge round the nose and back.
"""

import itertools

import numpy as np
from jaxtyping import Bool

from .polygons import Points, turns

# An outline of fewer points than this is a polygon.
FEWEST_IN_CURVE = 12
# A turn by this angle is a corner if those beside it are under this share of it, or of the angle that it
# leaves between the two sides. Coarse points on a round nose turn by 0.25 of that or more.
_SHARP, _STRAIGHT = np.radians(30), 0.2
# In chords: a side this long is straight. So are two whose turn times the shorter's length is this, since a
# spline would stray from them by an eighth of it.
_LONG_SIDE, _COARSE_TURN = 0.22, 0.04
# Turns by this angle, so many chords apart, are the corners of a square end.
_SQUARE, _SHORTEST_FACE = np.radians(70), 0.008
_CURVE_POINTS = 4000


def is_polygon(points: Points) -> bool:
    """Whether there are so few points, or so many sharp turns, that each point must be a corner."""
    return len(points) < FEWEST_IN_CURVE or bool(np.mean(np.abs(turns(points)) > _SHARP) > 0.5)


def corners_of(outline: Points) -> Bool[np.ndarray, " points"]:
    """Which points are corners. The two ends are."""
    if is_polygon(outline):
        return np.ones(len(outline), bool)
    reach = np.abs(outline - (outline[0] + outline[-1]) / 2)
    angle, sides = np.abs(turns(outline)), np.abs(np.diff(outline)) / reach.max()
    shorter, longer = np.minimum(sides[:-1], sides[1:]), np.maximum(sides[:-1], sides[1:])
    is_nose = np.arange(1, len(outline) - 1) == reach.argmax()
    coarse = (longer > _LONG_SIDE) | ((angle * shorter > _COARSE_TURN) & (angle > 0.8 * _SHARP) & ~is_nose)
    corners, beside = coarse.copy(), np.pad(angle * ~coarse, 1)
    for is_sharp, group in itertools.groupby(range(len(angle)), lambda i: angle[i] > _SHARP):
        run = list(group)
        is_square = len(run) > 1 and angle[run].min() > _SQUARE and sides[run[1]] > _SHORTEST_FACE
        between = max(min(angle[run].min(), abs(np.pi - angle[run].sum())), 0.5 if is_square else 0.1)
        # Three or more turns in a row are a round end, unless each is nearly square.
        if (
            is_sharp
            and (len(run) < 3 or is_square)
            and max(beside[run[0]], beside[run[-1] + 2]) < _STRAIGHT * between
        ):
            corners[run] = True
    return np.r_[True, corners, True]


def refine(outline: Points) -> Points:
    """A few thousand points on the cubic splines from corner to corner, with distance as their parameter."""
    rise = np.diff(outline)
    length, ends = np.abs(rise), np.flatnonzero(corners_of(outline))
    pieces = [_spline_rates(rise[a:b], length[a:b]) for a, b in itertools.pairwise(ends)]
    leaving, arriving = (
        np.concatenate([rates[part] for rates in pieces]) for part in (np.s_[:-1], np.s_[1:])
    )
    bends = np.array([length * leaving - rise, length * arriving - rise])
    # A long piece would balloon beside a short one that turns sharply, so the short one limits its bend.
    padded = np.pad(length, 1, constant_values=np.inf)
    limit = np.minimum(padded[:-2], padded[2:])
    start, end = bends * limit / np.maximum(np.abs(bends), limit)
    s = np.linspace(0, 1, _CURVE_POINTS // len(outline) + 1, endpoint=False)[:, None]
    return np.append((outline[:-1] + s * rise + s * (1 - s) * ((1 - s) * start - s * end)).T, outline[-1])


def _spline_rates(rise: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The derivative at each knot of the natural spline, by Jacobi sweeps that each halve the error."""
    mean = rise / step
    behind = step[1:] / (step[:-1] + step[1:])
    pull = 3 * (behind * mean[:-1] + (1 - behind) * mean[1:])
    rates = np.append(mean, mean[-1])
    for _ in range(25 * (len(rise) > 1)):
        rates[1:-1] = (pull - behind * rates[:-2] - (1 - behind) * rates[2:]) / 2
        rates[[0, -1]] = (3 * mean[[0, -1]] - rates[[1, -2]]) / 2
    return rates
