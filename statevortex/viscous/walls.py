"""How closely the wall of a grid follows the outline that was given."""

from ..common import Resolution, known
from ..inputs.geometry.airfoil import Airfoil, is_read, solved_wall
from ..inputs.geometry.wall import MOST_GAP
from .circle import rays_for

# A case file takes the first of these resolutions that keeps the wall near the outline.
_RESOLUTIONS = (1.0, 1.5, 2.0)


def wall_gap(airfoil: Airfoil, resolution: float) -> float:
    """The greatest distance in chords. It is taken as zero for a built-in shape, and for a traced one."""
    return solved_wall(airfoil, rays_for(resolution))[1] if known(airfoil) and is_read(airfoil) else 0.0


def resolution_for_wall(airfoil: Airfoil) -> float | None:
    """The least usual resolution at which the wall is near enough, or None if there is none."""
    return next((each for each in _RESOLUTIONS if wall_gap(airfoil, each) <= MOST_GAP), None)


def note_wall(airfoil: Airfoil, resolution: float) -> None:
    if (gap := wall_gap(airfoil, resolution)) <= MOST_GAP:
        return
    needed, cause = resolution_for_wall(airfoil), "the grid cannot follow its hollows"
    if needed is not None and needed > resolution:
        cause = f"it needs resolution = {needed:g}"
    Resolution.ROUGH_WALL.warn(gap=gap, cause=cause)
