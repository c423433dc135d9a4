"""The wall that the viscous model solves, fitted to an outline of any shape.

An airfoil's two edges are rounded to half circles, by `conformal_map`. Where that would change the outline,
as it would a blunt base, the outline itself is mapped, with only its corners rounded.
"""

import numpy as np
from jaxtyping import Float

from .conformal import LEAST_RADIUS, TERMS, conformal_map, outline_about, series_of, wall_of
from .polygons import Points, crosses_itself, evenly_spaced, gap_between, nearest_on_segment
from .thickness import Contour

Series = Float[np.ndarray, "2 terms"]

# A wall further than this from its outline draws a note, in chords. Within the second, no other is tried.
MOST_GAP, _GOOD_GAP = 0.008, 0.005
# The rays of the default grid, on which a wall is judged.
RAYS = 128
_SAMPLES = 1024
# The outline is smoothed over each of these lengths in turn, until its map is sound and no longer improves.
_SMOOTHINGS = 0.003 * 2.0 ** np.arange(9)
# The least size of the map's derivative on the wall. It is 0.045 on an edge of the least radius.
_LEAST_STRETCH = 0.025
# The terms at which the series is tapered off, in the order tried.
_TAPERS = np.inf, 56, 44, 34, 26, 18
_REFITS = 8


def gap_to_wall(series: Series, outline: Points, rays: int = RAYS) -> float:
    """The greatest distance between an outline and a grid's wall: its nodes, or the middles of its sides."""
    nodes = wall_of(series, rays)
    return max(gap_between(wall, outline) for wall in (nodes, (nodes + np.roll(nodes, -1)) / 2))


def _is_sound(series: Series) -> bool:
    """Whether the map is one to one outside the circle, and makes no cell so small that it sets the step."""
    slopes = np.fft.fft((series[0] + 1j * series[1]) * (1 - np.arange(TERMS)), _SAMPLES)
    winding = np.sum(np.angle(np.roll(slopes, -1) / slopes))
    return bool(
        abs(winding) < 1
        and np.abs(slopes).min() > _LEAST_STRETCH
        and not crosses_itself(wall_of(series, 256))
    )


def _thickened(points: Points) -> Points:
    """Evenly spaced points, moved outwards wherever the body is thinner than twice the least radius."""
    normals = -1j * np.sign(np.roll(points, -1) - np.roll(points, 1))
    across = (points - points[:, None]) * normals[:, None].conj()
    facing = np.real(normals * normals[:, None].conj()) < -0.5
    opposite = facing & (across.real < LEAST_RADIUS / 4) & (np.abs(across.imag) < LEAST_RADIUS)
    thickness = np.min(-across.real, axis=1, where=opposite, initial=np.inf)
    return points + normals * np.clip(LEAST_RADIUS - thickness / 2, 0, LEAST_RADIUS)


def _smoothed(points: Points, length: float) -> Points:
    """Evenly spaced points under a Gaussian filter along the polygon, which rounds corners to `length`."""
    perimeter = np.abs(points - np.roll(points, 1)).sum()
    harmonics = np.fft.fftfreq(len(points), 1 / len(points))
    # The first harmonics are the ellipse that fits best, which need not shrink.
    waves = 2 * np.pi * np.where(np.abs(harmonics) > 1, harmonics, 0) / perimeter
    return np.fft.ifft(np.fft.fft(points) * np.exp(-((waves * length) ** 2) / 2))


def _refitted(series: Series, target: Points) -> Series:
    """The series whose wall is nearest to the points of the target that are nearest to this wall."""
    wall = wall_of(series, 4 * TERMS)[:, None]
    feet = nearest_on_segment(wall, target, np.roll(target, -1))
    nearest = np.take_along_axis(feet, np.abs(feet - wall).argmin(axis=1, keepdims=True), axis=1)
    terms = np.fft.fft(nearest[:, 0], norm="forward")[1 - np.arange(TERMS)]
    return np.stack([terms.real, terms.imag])


def _sound_map(target: Points) -> Series | None:
    """The sound map with the most terms, if there is one, after as many refits as leave it sound.

    A hollow corner makes the series ring, and the ringing folds the grid at the sharp edges. So its last
    terms are tapered off, which rounds the hollow corners most.
    """
    whole = series_of(np.append(target, target[0]))
    for taper in (np.exp(-((np.arange(TERMS) / terms) ** 6)) for terms in _TAPERS):
        if _is_sound(series := taper * whole):
            for _ in range(_REFITS):
                if not _is_sound(refitted := series + taper * (_refitted(series, target) - series)):
                    break
                series = refitted
            return series
    return None


def fitted_wall(contour: Contour, curve: Points, outline: Points) -> Series:
    """The map for a refined `curve` of unit chord. `outline` has fewer points of it, to judge a wall by."""
    best = conformal_map(outline_about(contour.x + 1j * contour.camber, 0.5j * contour.thickness))
    gap, nearest = gap_to_wall(best, outline) if _is_sound(best) else np.inf, np.inf
    if gap <= _GOOD_GAP:
        return best
    points = evenly_spaced(np.r_[1, curve], _SAMPLES)
    is_symmetric = np.abs(points[1:] - points[:0:-1].conj()).max() < 1e-6
    points = evenly_spaced(_thickened(points), _SAMPLES)
    for length in _SMOOTHINGS:
        if (series := _sound_map(_smoothed(points, length)[::2])) is None:
            continue
        series[1] *= not is_symmetric  # Ties in the fit would leave a trace of camber.
        own = gap_to_wall(series, outline)
        if own < gap:
            best, gap = series, own
        if gap <= _GOOD_GAP or own > 1.2 * nearest:
            break
        nearest = min(nearest, own)
    return best
