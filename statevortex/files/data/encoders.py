"""Angles from a rotary encoder, which starts again at each full turn."""

import numpy as np

from ...common import Input
from ..tables.table import Table

_TURN = 2 * np.pi
# A step is a wrap if it is over the first share of a turn, and the others are all under the second.
_LEAST_JUMP, _MOST_STEP = 0.75, 0.25
# A table of fewer rows may well turn the body right round in one step.
_FEWEST_ROWS = 8
# Any other step draws a note if it is this angle, and this many times the usual step.
_ODD_ANGLE, _ODD_RATIO = np.radians(45), 30


def unwrapped(table: Table, angles: np.ndarray) -> np.ndarray:
    """The history of an angle in radians, made continuous, and started within half a turn of zero."""
    steps, size = np.abs(np.diff(angles)), max(np.ptp(angles), np.abs(angles).max())
    jumps, within_one_turn = steps > _LEAST_JUMP * _TURN, size < 1.01 * _TURN
    is_record = len(angles) >= _FEWEST_ROWS and np.all(steps[~jumps] < _MOST_STEP * _TURN)
    wraps = within_one_turn and is_record and jumps.any()
    # An encoder that stays a little below its zero reads 350 degrees for -10, and never jumps.
    below_zero = within_one_turn and np.abs(angles).min() > _LEAST_JUMP * _TURN
    if not (wraps or below_zero):
        if len(angles) >= _FEWEST_ROWS and steps.max() > max(_ODD_ANGLE, _ODD_RATIO * np.median(steps)):
            Input.JUMP_IN_ANGLE.warn(table.at_row(steps.argmax() + 1), degrees=np.degrees(steps.max()))
        return angles
    # A rounded factor, such as 0.088 degrees for a count of 4,096, makes the turn a little too long.
    count = np.diff(np.unique(angles)).min(initial=_TURN)
    turn = size + count * (count < 0.01 * _TURN) if size > 1.0001 * _TURN else _TURN
    angles = np.unwrap(angles, period=turn) - turn * np.round(angles[0] / turn)
    low, high = np.degrees([angles.min(), angles.max()])
    Input.WRAPPED_ANGLE.warn(table.at_row(jumps.argmax() + 1 if wraps else 0), low=low, high=high)
    return angles
