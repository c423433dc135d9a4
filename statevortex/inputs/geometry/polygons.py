"""Plane polygons, as arrays of points x + iz. One that is `closed` ends with its first point."""

import numpy as np
from jaxtyping import Complex, Float

Points = Complex[np.ndarray, " points"]


def closed(points: Points) -> Points:
    return points if points[0] == points[-1] else np.append(points, points[0])


def signed_area(points: Points) -> float:
    """It is positive if the points run anticlockwise."""
    return float(np.sum(np.imag(points.conj() * np.roll(points, -1)))) / 2


def turns(points: Points) -> Float[np.ndarray, " points-2"]:
    """The angle by which a path turns anticlockwise at each point between its ends."""
    steps = np.diff(points)
    return np.angle(steps[1:] * steps[:-1].conj())


def arc_lengths(points: Points) -> Float[np.ndarray, " points"]:
    return np.append(0, np.cumsum(np.abs(np.diff(points))))


def evenly_spaced(points: Points, count: int) -> Points:
    """Points at equal distances round a polygon, from its first. They are not closed."""
    arc = arc_lengths(points := closed(points))
    return np.interp(np.linspace(0, arc[-1], count, endpoint=False), arc, points)


def telling_points(points: Points, count: int) -> Points:
    """So many of the points of a fine polygon, crowded where it turns, so that they include its corners."""
    arc, turned = arc_lengths(points), np.r_[0, np.cumsum(np.abs(turns(points)))]
    measure = arc / arc[-1] + np.append(turned, turned[-1]) / (turned[-1] or 1)
    return points[np.minimum(np.searchsorted(measure, np.linspace(0, measure[-1], count)), len(points) - 1)]


def nearest_on_segment(point: complex | np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    along = np.real((point - start) / np.where(end == start, np.inf, end - start))
    return start + np.clip(along, 0, 1) * (end - start)


def distance_to_segment(point: complex | np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The distance from a point to the nearest point of each straight segment."""
    return np.abs(point - nearest_on_segment(point, start, end))


def gap_between(first: Points, second: Points) -> float:
    """The Hausdorff distance: the furthest that any point of either polygon lies from the other."""

    def furthest(points: Points, other: Points) -> float:
        samples = np.append(points, evenly_spaced(points, 256))
        return distance_to_segment(samples[:, None], other, np.roll(other, -1)).min(axis=1).max()

    return float(max(furthest(first, second), furthest(second, first)))


def crosses_itself(points: Points) -> bool:
    """Whether two sides of a polygon, which is not `closed`, cross."""
    start, side = points[:, None], (np.roll(points, -1) - points)[:, None]
    height = np.imag(side.conj() * (points - start))
    straddles = height * np.roll(height, -1, axis=1) < -1e-24
    return bool(np.any(straddles & straddles.T))
