"""The points that a table of numbers holds, whichever columns a drawing program gave it."""

import numpy as np
from jaxtyping import Float, Int

from ...common import InputError
from .polygons import Points
from .raw_points import travel

Lines = Int[np.ndarray, " points"]
# Points lie in a plane if they stray from it by less than this share of their extent.
_FLAT = 0.02
_MOST_GROUPS = 9


def _counts_rows(column: np.ndarray) -> bool:
    """Whether it numbers the rows, perhaps afresh for each group of them."""
    steps = np.diff(column)
    again = (steps < 0) & (column[1:] <= 1)
    return bool(np.all((steps == 1) | again) and 2 * again.sum() < len(steps) and np.all(column % 1 == 0))


def _numbers_groups(column: np.ndarray) -> bool:
    return bool(np.all(column % 1 == 0) and np.all(np.diff(column) >= 0) and np.ptp(column) < _MOST_GROUPS)


def _without_numbering(table: np.ndarray) -> np.ndarray:
    if table.shape[1] > 3 and _numbers_groups(table[:, 0]) and _counts_rows(table[:, 1]):
        return table[:, 2:]
    return table[:, 1:] if table.shape[1] > 2 and _counts_rows(table[:, 0]) else table


def _in_own_plane(table: Float[np.ndarray, "points 3"], source: str) -> Points:
    """A plane curve in space, with its chord along the first axis that it spans, and up along the next."""
    sizes, axes = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)[1:]
    normal, extents = axes[2], np.ptp(table, axis=0)
    if np.count_nonzero(extents) < 3:
        return table[:, np.sort(np.argsort(extents == 0, kind="stable")[:2])] @ [1, 1j]
    if np.ptp(table @ normal) > _FLAT * extents.max() or sizes[1] == 0:
        if extents[1] < _FLAT * extents[0]:
            raise InputError(f"{source}: the points do not lie in one plane: give only their x and z")
        return table[:, :2] @ [1, 1j]  # The third column is something else, such as a pressure.
    in_plane = np.eye(3) - np.outer(normal, normal)
    first = int(np.argmax(extents > extents.max() / 2))
    along = in_plane[first] / np.linalg.norm(in_plane[first])
    up = np.cross(normal, along)
    nearest = max((axis for axis in range(3) if axis != first), key=lambda axis: abs(up[axis]))
    # The section's own origin is where its plane meets the axis of the span.
    span = np.abs(normal).argmax()
    table = table - np.eye(3)[span] * (table @ normal).mean() / normal[span]
    return table @ along + 1j * np.sign(up[nearest]) * (table @ up)


def points_in(table: Float[np.ndarray, "rows columns"], lines: Lines, source: str) -> tuple[Points, Lines]:
    """The points x + iz in the table's own axes and order, and the line that each came from."""
    table = _without_numbering(table)
    x = table[:, 0]
    side_by_side = travel(x) < 1.5 and np.ptp(x) > np.ptp(table[:, 1:], axis=0).max() / 50
    if table.shape[1] > 2 and side_by_side and (len(x) > 4 or np.all(np.diff(x))):
        if table.shape[1] > 4:
            raise InputError(
                f"{source}, line {lines[0]}: {table.shape[1]} columns, where x and z are expected"
            )
        sides = table[:, [0, 1, 0, 2]] if table.shape[1] == 3 else table
        return np.r_[sides[:, :2], sides[:, 2:]] @ [1, 1j], np.r_[lines, lines]
    if table.shape[1] == 3 and len(table) > 2:
        return _in_own_plane(table, source), lines
    return table[:, :2] @ [1, 1j], lines
