"""Motions, gust profiles and measured loads from tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np

from ...common import Input, InputError, require_choice
from ...inputs.motion import signals, smoothing
from ...inputs.motion.motion import Motion
from ...inputs.onset.gusts import Direction
from ..tables.columns import KINDS, Conventions
from ..tables.table import Table, read_table
from .encoders import unwrapped
from .measured import loads_in

# The same as for the sharp-edged gust, and for the same reason.
_RISE = 0.05
# A record of the wind that starts later than this, in chords of travel, may well miss the run.
_LATE = 20
# Smoothing has taken some of the motion itself if it removes this share of its amplitude, beyond the noise.
_MOST_LOST = 0.03
MOTION_COLUMNS = {"pitch": "alpha", "plunge": "h", "speed": "speed"}

# The keys of `[columns.KIND]` or of `[rig]` in a case.
Stated = Mapping[str, Any] | None
Smoothing = float | Literal["auto"] | None


def read_motion(
    path: str | Path, columns: Stated = None, rig: Stated = None, smooth: Smoothing = None
) -> Motion:
    """The motion in columns t, alpha, h and speed, joined by cubic splines.

    Without a header the columns come in that order. Those left out keep the defaults of `Motion`.

    Args:
        path: the table.
        columns, rig: the keys of a case's `[columns.motion]` and `[rig]`, as dicts.
        smooth: for a noisy record, "auto" or the cut-off frequency of a low-pass filter. That is in hertz if
            the rig has a chord and an airspeed, and otherwise in cycles per unit of t U / c.
    """
    return motion_in(read_table(path, Conventions.of("motion", columns, rig)), smooth)


def read_profile(
    path: str | Path, columns: Stated = None, rig: Stated = None, direction: Direction = "transverse"
) -> signals.Signal:
    """The shape of a gust from columns s, the distance behind its front, or t, and w, its speed.

    The air is calm ahead of the first row and keeps the last row's speed behind it. Rows are joined by
    straight lines, because a spline would ring at the edges of a top hat.

    Args:
        path: the table.
        columns, rig: the keys of a case's `[columns.gust]` and `[rig]`, as dicts.
        direction: that of the `Gust`. If it is "streamwise", a column u is read in place of w.
    """
    require_choice("direction", direction, "transverse", "streamwise")
    return profile_in(read_table(path, Conventions.of("gust", columns, rig)), direction)


def read_loads(path: str | Path, columns: Stated = None, rig: Stated = None) -> dict[str, np.ndarray]:
    """Measured loads: "t" and whichever of "cl", "cd", "cm", "cn" and "cs" the file holds, sorted in time.

    A file with no times gives "phase", "alpha" or both instead, in radians: sorted by phase if it has one,
    and otherwise in its own order. Without a header the columns are t, cl, cd, cm, or the eleven of an LDVM
    force file. Times may repeat or step back, as digitised ones do. A moment whose axis is stated is moved to
    the quarter chord.

    Args:
        path: the table.
        columns, rig: the keys of a case's `[columns.loads]` and `[rig]`, as dicts. `Case.read_loads` passes
            its own.
    """
    return loads_in(read_table(path, Conventions.of("loads", columns, rig)))


def motion_columns(table: Table) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The times of a table, and whichever of the fields of `Motion` it has."""
    order = KINDS["motion"]
    table.check_order(order)
    t = table.times()
    found = {
        field: table.column(order[position], position, angle=field == "pitch", required=False)
        for position, field in enumerate(("pitch", "plunge", "speed"), 1)
    }
    parts = {field: values for field, values in found.items() if values is not None}
    if not parts:
        raise InputError(
            f"{table.path}: a motion needs a column alpha, h or speed beside t ({table.contents()}): "
            + table.conventions.advice("alpha")
        )
    table.report()
    return t, parts | ({"pitch": unwrapped(table, parts["pitch"])} if "pitch" in parts else {})


def motion_in(table: Table, smooth: Smoothing = None) -> Motion:
    """The motion of a table, as `read_motion` gives it."""
    is_frequency = isinstance(smooth, int | float | np.number) and not isinstance(smooth, bool) and smooth > 0
    if not (is_frequency or smooth is None or (isinstance(smooth, str) and smooth == "auto")):
        raise InputError(f'smooth must be "auto" or a cut-off frequency above zero, not {smooth!r}')
    t, parts = motion_columns(table)
    splines = {}
    for field, values in parts.items():
        if smooth is not None and np.ptp(values) > 0:
            splines[field] = _smoothed(table, MOTION_COLUMNS[field], t, values, smooth)
        else:
            splines[field] = signals.table(t, values)
            _note_swing(table, MOTION_COLUMNS[field], splines[field])
    return Motion(**splines)


def _smoothed(
    table: Table, name: str, t: np.ndarray, values: np.ndarray, smooth: float | str
) -> signals.Signal:
    """One column without its noise. A note gives the cut-off, and says if that took more than the noise."""
    if len(t) < smoothing.FEWEST_ROWS:
        raise InputError(f"{table.path}: {len(t)} rows are too few to smooth: leave out motion.smooth")
    rig = table.conventions.rig
    seconds, unit = (1.0, "cycles per chord") if rig.lacks("time") else (rig.scale_for_input("time"), "Hz")
    noise = smoothing.Noise.of(t, values)
    cutoff = noise.cutoff() if isinstance(smooth, str) else smooth * seconds
    if cutoff >= smoothing.nyquist(t):
        highest = smoothing.nyquist(t) / seconds
        raise InputError(
            f"{table.path}: smooth must be below {highest:.4g} {unit}, which is half its sample rate"
        )
    steps = np.diff(t)
    if steps.max() > max(0.75 / cutoff, 3 * np.median(steps)):
        raise InputError(
            f"{table.at_row(steps.argmax() + 1)}: the gap in time above this row is too long to smooth "
            f"across at {cutoff / seconds:.3g} {unit}: keep the part of the record on one side of it"
        )
    even, curve, change = smoothing.smoothed(t, values, cutoff)
    in_words = {"alpha": f"{np.degrees(change):.2g} degrees", "h": f"{change:.2g} chords"}
    lost = noise.lost(cutoff) / (np.ptp(values) / 2)
    if lost > _MOST_LOST:
        Input.OVERSMOOTHED.warn(table.path, name=name, cutoff=cutoff / seconds, unit=unit, share=lost)
    elif isinstance(smooth, str):
        words = in_words.get(name, f"{change:.2g} of the reference speed")
        Input.SMOOTHED.warn(table.path, name=name, cutoff=cutoff / seconds, unit=unit, change=words)
    return signals.table(even, curve)


def profile_columns(table: Table, direction: Direction = "transverse") -> tuple[np.ndarray, np.ndarray]:
    """The distance behind a gust's front and its speed there. A time stands for a distance."""
    table.check_order(("s", "w"))
    place = table.find("s", 0)
    # The x in a probe's record is where the probe stood.
    timed = (place is None or not np.ptp(table.values[:, place])) and table.find("t") is not None
    timed |= not table.names and place is not None and table.units[place] == "s"
    s = table.increasing("t" if timed or table.stated("t").names else "s", 0)
    if "t" in table.taken and s[0] > _LATE:
        Input.LATE_GUST.warn(table.path, t=s[0])
    if "t" in table.taken and table.conventions.origin is not None and s[-1] <= 0:
        raise InputError(
            f"{table.path}: it ends at t U / c = {s[-1]:.4g}, before the run: check rig.time_origin"
        )
    named = [name for name in ("u", "w") if table.stated(name).names]
    if direction == "streamwise" and named != ["w"] and table.find("u") is not None:
        w = table.column("u")
        if np.median(w) > 0.5:
            w, (indices, how) = w - 1, table.taken["u"]
            table.taken["u"] = indices, f"{how}, less the reference speed".lstrip(", ")
            table.doubts.add("u")
    elif table.find("w", 1) is None and table.find("u") is not None:
        raise InputError(
            f'{table.path}: no column for w ({table.contents()}): set gust.direction = "streamwise" to read '
            f"u, or {table.conventions.advice('w')}"
        )
    else:
        w = table.column("w", 1)
    table.report()
    return s, w


def profile_in(table: Table, direction: Direction = "transverse") -> signals.Signal:
    """The gust of a table, as `read_profile` gives it."""
    s, w = profile_columns(table, direction)
    if w[0] != 0:
        half = min(_RISE, s[1] - s[0]) / 2
        s, w = np.r_[s[0] - half, s[0] + half, s[1:]], np.r_[0, np.interp(s[0] + half, s, w), w[1:]]
    span = s[-1] - s[0]
    s, w = np.r_[s[0] - span, s, s[-1] + span], np.pad(w, 1, mode="edge")
    return signals.Table(jnp.asarray(s), jnp.asarray(w), jnp.asarray(np.zeros_like(w)))


def _note_swing(table: Table, name: str, spline: signals.Signal) -> None:
    """Warn where rows are so sparse that the spline strays far beyond the two it joins."""
    assert isinstance(spline, signals.Table)
    t, values, curvatures = (np.asarray(part) for part in (spline.times, spline.values, spline.curvatures))
    sag = np.abs(curvatures[1:] + curvatures[:-1]) * np.diff(t) ** 2 / 16
    overshoot = sag - np.abs(np.diff(values)) / 2
    row = overshoot.argmax()
    if overshoot[row] > 0.05 * np.ptp(values) > 1e-7:
        Input.OVERSHOOT.warn(table.at_row(row), name=name, share=overshoot[row] / np.ptp(values))
