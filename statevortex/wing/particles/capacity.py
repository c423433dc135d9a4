"""How much room a run needs. The planform and the motion may be traced, so they cannot have a say."""

import math
from typing import NamedTuple

from ...inputs.section import Section
from ...kernels.particle_mesh import COARSEST, MAX_NODES, Shape, meshes_for
from .scheme import DEEPEST_IMAGE, Scheme

# Runs of more chords than this merge their far wake, unless told otherwise.
_LONGEST_UNMERGED = 8
# The default capacity paves the wake of a wing of this span so many times over, attached and separated.
_SPAN, _LAYERS = 10.0, (8, 12)
# A smaller wake is summed directly in less time than the meshes take to compile.
_FEWEST_FOR_MESH = 8000


def travel_class(scheme: Scheme, t_end: float, merge: bool | None) -> tuple[float | None, float]:
    """The chords that a run is sized for, or None if it merges, and an end time that is sized the same.

    A ring should be as long as a step's travel, so long rings tell of a speed above 1.
    """
    speed = max(1.0, 1 / (scheme.dt * scheme.chordwise))
    chords = 2.0 ** max(1, math.ceil(math.log2(speed * t_end) - 1e-9))
    if merge or (merge is None and chords > _LONGEST_UNMERGED):
        return None, 2 * _LONGEST_UNMERGED / speed
    return chords, chords / speed


def _boxes(scheme: Scheme, chords: float | None) -> list[tuple[float, float, float]]:
    """The lengths, widths and heights of the meshes to keep ready."""
    most = 0.8 * MAX_NODES * (COARSEST * scheme.core) ** 3
    if chords is None:
        length, reach = scheme.merge_distance + 2.0, 2 * scheme.merge_distance
        roomiest = (reach + 4, reach + 8, reach + 3)
        shrink = min(1, most / math.prod(roomiest)) ** (1 / 3)
        sides = (4.2, 3.2), (6.6, 5.0), (11.5, 4.6), (24.0, 3.2)
        return [
            *((length, *pair) for pair in sides),
            (length + 2, 12.0, 7.5),
            (shrink * roomiest[0], shrink * roomiest[1], shrink * roomiest[2]),
        ]
    length = chords + 1.2
    side = min(0.6 * chords + 7, math.sqrt(most / length))
    sides = (4.2, 3.2), (6.6, 5.0), (side, side), (24.0, 3.2)
    return [(length / 2, *sides[0]), *((length, *pair) for pair in sides)]


class Sizes(NamedTuple):
    """The sizes of a run's state.

    Attributes:
        capacity: of the particles' buffer.
        meshes: the shapes among which the particle-mesh sum may choose.
        merging: whether the far wake is merged.
        layer: how many particles pave the wake once, for each chord of span.
    """

    capacity: int
    meshes: tuple[Shape, ...]
    merging: bool
    layer: float

    @classmethod
    def of(
        cls, scheme: Scheme, p: Section, t_end: float, capacity: int | None, merge: bool | None, direct: bool
    ) -> "Sizes":
        """By default, enough for attached flow up to an aspect ratio of about 20, and for stall up to 8."""
        chords, separated = travel_class(scheme, t_end, merge)[0], p.lesp_crit is not None
        # A stalled wake is thicker by the time that it has settled.
        length = (chords or (1 + separated) * scheme.merge_distance) + 4 * scheme.dt
        layer = length / (1 + scheme.mirror) / scheme.core**2
        # A swinging wing stays in its own wake.
        crowding = 2 if scheme.lone and chords is None else 1
        capacity = capacity or math.ceil(crowding * _LAYERS[separated] * _SPAN * layer)
        meshed = not direct and capacity >= _FEWEST_FOR_MESH
        boxes = _boxes(scheme, chords)
        if p.ground is not None:
            boxes += [(length, width, 2 * DEEPEST_IMAGE + 1) for length, width, _ in boxes]
        meshes = meshes_for(boxes, scheme.core, capacity) if meshed else ()
        return cls(capacity, meshes, chords is None, layer)
