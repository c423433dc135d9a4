"""Angles from a rotary encoder, which starts again at each full turn."""

import numpy as np

from ...common import Input
from ..tables.table import Table

_TURN = 2 * np.pi
# A step is a wrap if it is over the first share of a turn, and the others are all under the second.
_LEAST_JUMP, _MOST_STEP = 0.75, 0.25


def unwrapped(table: Table, angles: np.ndarray) -> np.ndarray:
    """The history of an angle in radians, made continuous, and started within half a turn of zero.

    A table of a few rows that turns the body right round is left alone: an encoder's record has many small
    steps between its jumps, and never spans more than a turn.
    """
    steps = np.abs(np.diff(angles))
    jumps = steps > _LEAST_JUMP * _TURN
    within_one_turn = max(np.ptp(angles), np.abs(angles).max()) <= 1.0001 * _TURN
    has_small_steps = np.count_nonzero(steps[~jumps]) > 2 and np.all(steps[~jumps] < _MOST_STEP * _TURN)
    wraps = within_one_turn and has_small_steps and jumps.any()
    # An encoder that stays a little below its zero reads 350 degrees for -10, and never jumps.
    below_zero = within_one_turn and np.abs(angles).min() > _LEAST_JUMP * _TURN
    if not (wraps or below_zero):
        return angles
    angles = np.unwrap(angles) - _TURN * np.round(angles[0] / _TURN)
    low, high = np.degrees([angles.min(), angles.max()])
    Input.WRAPPED_ANGLE.warn(table.at_row(jumps.argmax() + 1 if wraps else 0), low=low, high=high)
    return angles
