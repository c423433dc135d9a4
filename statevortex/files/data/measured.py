"""Measured loads: which columns they are, which rows count, and the axis of the moment."""

import numpy as np

from ...common import Input, InputError
from ...inputs.section import Section
from ..tables.headers import COUNTERS, ITERATIONS, QUARTER_CHORD, key, stem
from ..tables.table import Table
from .encoders import unwrapped

_LDVM_FORCE = ("t", "alpha", "h", "speed", "circulation", "lesp", "cn", "cs", "cl", "cd", "cm")
_ORDER = ("t", "cl", "cd", "cm")
# A phase with no unit that spans less than this is more likely in radians or cycles than in degrees.
_LEAST_DEGREES = 7
# A solver's steps agree to this share of their length.
_EVENNESS = 0.01


def loads_in(table: Table, section: Section | None = None) -> dict[str, np.ndarray]:
    """The loads of a table as `read_loads` gives them, with `cm` about the moment axis of `section`."""
    order = _LDVM_FORCE if not table.names and table.values.shape[1] == len(_LDVM_FORCE) else _ORDER
    if order is _LDVM_FORCE and not table.is_named:
        Input.LDVM_FORCES.warn(table.path)
    table.check_order(order)
    place = _without_time(table)
    if not place:
        t = table.column("t", 0)
        rows = _latest_rows(table, t)
        table, place = table.keeping(rows), {"t": t[rows]}
    loads = _loads(table, order)
    if "cm" in loads:
        loads["cm"] = loads["cm"] + _moment_of_shift(table, place | loads, section)
    if order is _ORDER or table.names:
        table.report()
    along = place.get("t", place.get("phase"))
    ranks = slice(None) if along is None else np.argsort(along, kind="stable")
    return {name: values[ranks] for name, values in (place | loads).items()}


def _without_time(table: Table) -> dict[str, np.ndarray]:
    """The phase and the angle, where they stand in the place of time."""
    phased = bool(table.stated("phase").names or table.stated("alpha").names) and not table.names
    if table.find("t", None if phased else 0) is not None and not table.stated("phase").names:
        return {}
    found = [name for name in ("phase", "alpha") if table.find(name) is not None]
    place = {name: table.column(name, angle=True) for name in found}
    if found == ["alpha"] and not table.stated("alpha").names:
        solver = any(key(name) in ITERATIONS | {"timestep", "timeiter"} for name in table.names)
        if solver or np.ptp(place["alpha"]) == 0:
            return {}
    if "alpha" in place:
        place["alpha"] = unwrapped(table, place["alpha"])
    unitless = "phase" in place and not table.unit("phase", table.taken["phase"][0][0]).strip("-")
    if unitless and np.degrees(np.ptp(place["phase"])) < _LEAST_DEGREES:
        raise InputError(
            f"{table.path}: the phase spans under {_LEAST_DEGREES} degrees: head it (rad), (cycle) or "
            f"(deg), or {table.conventions.advice('phase', 'unit')}"
        )
    return place


def _loads(table: Table, order: tuple[str, ...]) -> dict[str, np.ndarray]:
    found = {name: table.column(name, order.index(name), required=False) for name in _ORDER[1:]}
    # Beside lift and drag, forces in the body's axes are a spare: a flaw in them need not stop the reading.
    spare = found["cl"] is not None or found["cd"] is not None
    for name in ("cn", "cs"):
        # Without a normal force, Cs is a side force and Ct a thrust.
        if name == "cn" or found.get("cn") is not None or table.stated(name).names:
            try:
                found[name] = table.column(name, required=False)
            except InputError:
                if not spare or name in table.conventions.columns:
                    raise
    loads = {name: values for name, values in found.items() if values is not None}
    if not loads:
        raise InputError(
            f"{table.path}: measured loads need a column cl, cd or cm, or cn ({table.contents()}): "
            + table.conventions.advice("cl")
        )
    if "cm" not in loads and "cm" not in table.conventions.columns:
        for i in (i for i, name in enumerate(table.names) if key(name) == "cmz"):
            Input.UNSIGNED_MOMENT.warn(table.path, title=table.title(i))
    return loads


def _latest_rows(table: Table, t: np.ndarray) -> np.ndarray:
    """Which rows to keep: of a restarted run the later ones, and of each step its last iteration."""
    keep = np.ones(len(t), bool)
    forward = t if t[-1] >= t[0] or np.median(np.diff(t)) > 0 else -t
    steps = np.diff(forward)
    counted = [stem(name) for name in table.names if stem(name) in COUNTERS]
    if ITERATIONS.intersection(counted) and (repeats := np.count_nonzero(steps == 0)):
        keep[:-1] = steps != 0
        Input.INNER_ITERATIONS.warn(table.path, count=repeats)
    seams = np.zeros(len(t) + 1, bool)
    seams[list(table.seams)] = True
    backs = np.flatnonzero((steps < 0) | ((steps == 0) & seams[1:-1])) + 1
    # Digitised points step back here and there. A solver does so only where it is started again.
    by_solver = bool(counted) or _is_marched(steps)
    restarts = backs[seams[backs] | (by_solver & (forward[backs] > forward[0]))]
    if len(restarts):
        resumed = np.full(len(t) + 1, np.inf)
        resumed[restarts] = forward[restarts]
        overlapped = forward >= np.minimum.accumulate(resumed[::-1])[::-1][1:]
        keep &= ~overlapped
        Input.RESTART.warn(table.at_row(restarts[0]), t=t[restarts[0]], count=np.count_nonzero(overlapped))
    for row in np.setdiff1d(np.flatnonzero(steps < -np.ptp(t) / 4) + 1, restarts)[:1]:
        Input.JUMP_IN_TIME.warn(table.at_row(row), before=t[row - 1], after=t[row])
    return keep


def _is_marched(steps: np.ndarray) -> bool:
    """Whether the steps forward are nearly all as long as their neighbours, and those back are few."""
    ahead = steps[steps > 0]
    if len(ahead) < 4 or len(ahead) < 4 * np.count_nonzero(steps < 0):
        return False
    smooth = np.abs(np.diff(ahead)) <= _EVENNESS * ahead[1:]
    return bool(smooth.mean() > 0.8)


def _moment_of_shift(
    table: Table, data: dict[str, np.ndarray], section: Section | None
) -> np.ndarray | float:
    """What the normal force adds to the moment when its axis is moved from the file's to the section's:

    cm(x) = cm(about) + (x - about) cn,   cn = cl cos(alpha) + cd sin(alpha)
    """
    about, wanted = table.stated("cm").about, 0.25 if section is None else float(section.moment_about)
    if about is None and table.names and stem(table.names[table.taken["cm"][0][0]]) in QUARTER_CHORD:
        about = 0.25
    if about is None or about == wanted:
        return 0.0
    normal = data.get("cn")
    if normal is None and "cl" in data and "cd" in data:
        alpha = table.column("alpha", angle=True, required=False)
        alpha = _prescribed_pitch(data, section) if alpha is None else alpha
        normal = None if alpha is None else data["cl"] * np.cos(alpha) + data["cd"] * np.sin(alpha)
    if normal is None:
        raise InputError(
            f"{table.path}: moving cm from x = {about:g} to {wanted:g} needs cn, or cl, cd and the pitch: "
            f"set section.moment_about = {about:g} to compare it where it is"
        )
    indices, how = table.taken["cm"]
    table.taken["cm"] = indices, f"{how}, moved from x = {about:g} to {wanted:g}".lstrip(", ")
    table.doubts.update(["cm"] if table.stated("cm").about is None else [])
    root = 1.0 if section is None or section.wing is None else float(section.wing.chord(0.0))
    return (wanted - about) * root * normal


def _prescribed_pitch(data: dict[str, np.ndarray], section: Section | None) -> np.ndarray | None:
    if section is None or section.structure is not None or "t" not in data:
        return None
    return np.asarray(section.motion.pitch(data["t"]))
