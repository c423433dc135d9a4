"""Static polars: which columns of a table they are, and which rows belong to a Reynolds number."""

import contextlib
import math
from pathlib import Path

import numpy as np

from ...common import Input, InputError, gathering, require_positive
from ...inputs.polars import estimates
from ...inputs.polars.polar import Polar, with_series
from ...inputs.polars.rows import Curves, Rows
from ..tables.columns import Conventions
from ..tables.table import Table, read_table
from .histories import Stated
from .polar_sweeps import bracketing, lowest_mach, sweeps_by_reynolds

_ORDER = ("alpha", "cl", "cd", "cm")


def read_polar(
    path: str | Path, reynolds: float | None = None, columns: Stated = None, rig: Stated = None
) -> Polar:
    """The polar in a table of alpha, cl, cd and cm, or in a file of XFOIL, AeroDyn, HAWC2 or C81.

    Args:
        path: the file. `FILE:2` picks its second table.
        reynolds: where to interpolate, if the file has polars at several Reynolds numbers.
        columns, rig: the keys of a case's `[columns.polar]` and `[rig]`, as dicts.
    """
    return polar_in(read_table(path, Conventions.of("polar", columns, rig)), reynolds)


def polar_in(table: Table, reynolds: float | None = None) -> Polar:
    """The polar of a table, as `read_polar` gives it. A `reynolds` of NaN is one that is not yet known."""
    if reynolds is not None and not math.isnan(reynolds):
        require_positive(reynolds=reynolds)
    found = _columns(table)
    rows = lowest_mach(table, np.isfinite(found["alpha"]))
    sweeps = sweeps_by_reynolds(table, rows)
    if table.doubts or not table.program:
        table.report()
    chosen, share = bracketing(table, list(sweeps), reynolds)
    try:
        polars = [_loads(table, {name: y[sweeps[own]] for name, y in found.items()}) for own in chosen]
        alpha, loads = estimates.between(polars[0], polars[1], share) if share else polars[0]
        if np.isnan(loads[:, 2]).all():
            Input.ESTIMATED_LOAD.warn(table.path, name="cm", load="moment")
        return Polar(alpha, *loads.T)
    except InputError as error:
        which = f", at Re = {' and '.join(f'{own:g}' for own in chosen)}" * (len(sweeps) > 1)
        raise InputError(f"{table.path}{which}: {error}") from None


def read_polars(path: str | Path, reynolds: float) -> Polar:
    """`read_polar` for a rig, whose polar follows its airspeed through all that the file holds."""
    return polars_in(read_table(path, Conventions.of("polar", None, None)), reynolds)


def polars_in(table: Table, reynolds: float) -> Polar:
    """The polar of a table, as `read_polars` gives it."""
    own, others = polar_in(table, reynolds), {}
    with gathering(silent=True):
        held = list(sweeps_by_reynolds(table, lowest_mach(table, np.isfinite(_columns(table)["alpha"]))))
        for number in held if len(held) > 1 else ():
            with contextlib.suppress(InputError):  # A faulty polar that the case does not use is passed over.
                others[number / reynolds] = polar_in(table, number)
    return with_series(own, others)


def _columns(table: Table) -> dict[str, np.ndarray]:
    """The angle in radians and the loads that the table has, with NaN for gaps."""
    table.check_order(_ORDER)
    found: dict[str, np.ndarray] = {}
    for position, name in enumerate((*_ORDER, "cn", "cs")):
        # Beside lift and drag the forces in the body's axes are a spare. Without cn, Ct may be a thrust.
        if (name == "cn" and {"cl", "cd"} <= found.keys()) or (name == "cs" and "cn" not in found):
            continue
        index = table.find(name, position if name in _ORDER else None)
        if index is not None and not np.isnan(table.values[:, index]).all():
            found[name] = table.summed(name, index, angle=name == "alpha", gaps=True)
    for name in ("alpha", "cl"):
        if name not in found and (name == "alpha" or "cn" not in found):
            raise InputError(
                f"{table.path}: a polar needs a column for {name} ({table.contents()}): "
                + table.conventions.advice(name)
            )
    if not table.program:  # Checkpoints know a polar by its bits, which this rounding has always set.
        found["alpha"] = np.radians(np.degrees(found["alpha"]))
    loaded = np.isfinite(found.get("cl", found.get("cn", np.nan)))
    for line in table.lines[loaded & np.isnan(found["alpha"])][:1]:
        Input.ROW_WITHOUT_ANGLE.warn(f"{table.path}, line {line}")
    _refuse_radians(table, found["alpha"], found.get("cl", found.get("cn", found["alpha"])))
    if "cm" in found and not table.stated("cm").names and _is_least_pressure(found["alpha"], found["cm"]):
        del found["cm"]
        title = table.title(table.taken.pop("cm")[0][0])
        Input.LEAST_PRESSURE.warn(table.path, title=title, remedy=table.conventions.advice("cm"))
    return found


def _refuse_radians(table: Table, alpha: Rows, lift: Rows) -> None:
    """Radians that are read as degrees end at pi, or give a lift that rises far too fast."""
    degrees = np.degrees(alpha[np.isfinite(alpha)])
    if table.unit("alpha", table.taken["alpha"][0][0]) or np.abs(degrees).max() > 2 * np.pi + 0.01:
        return
    steep = np.nanmax(lift) - np.nanmin(lift) > 20 * np.radians(np.ptp(degrees)) > 0
    if steep or abs(np.ptp(degrees) - 2 * np.pi) < 0.005:
        raise InputError(
            f"{table.path}: alpha runs from {degrees.min():.3g} to {degrees.max():.3g}, which seem to be "
            "radians: state the unit of the angle by heading it alpha (rad), or set "
            'columns.polar.alpha.unit = "rad"'
        )


def _is_least_pressure(alpha: Rows, values: Rows) -> bool:
    """A moment is small, and changes its sign round the circle. The least pressure does neither."""
    round_about = np.nanmax(alpha) - np.nanmin(alpha) > np.pi
    return (
        np.nanmax(values) < -0.1 and np.nanmedian(values) < -0.3 and (round_about or np.nanmin(values) <= -1)
    )


def _loads(table: Table, found: dict[str, np.ndarray]) -> tuple[Rows, Curves]:
    """The angles of one sweep, with cl, cd and the moment about the quarter chord."""
    alpha = found["alpha"] - 2 * np.pi * np.round(found["alpha"] / (2 * np.pi + 1e-6))
    if np.any(np.abs(found["alpha"]) > 2 * np.pi + 1e-3):
        raise InputError("the angles of the polar exceed a whole turn: check their unit")
    cos, sin = np.cos(alpha), np.sin(alpha)
    cl, cd, cn, cs = (found.get(name) for name in ("cl", "cd", "cn", "cs"))
    if cd is None and cs is None:
        Input.ESTIMATED_LOAD.warn(table.path, name="cd", load="drag")
    if cn is not None and cs is None and cl is None:
        cs = estimates.chordwise_from_normal(alpha, cn) if cd is None else None
        cl = None if cd is None else (cn - cd * sin) / np.where(np.abs(cos) > 0.2, cos, np.nan)
    if cn is not None and cs is not None:
        cl, cd = cn * cos + cs * sin if cl is None else cl, cn * sin - cs * cos if cd is None else cd
    assert cl is not None
    cd = estimates.drag_from_lift(alpha, cl) if cd is None else cd
    cm, about = found.get("cm", np.nan * alpha), table.stated("cm").about
    if not np.any(np.nan_to_num(cl)):  # A cylinder's few rows stand for every angle.
        cm = np.nan_to_num(cm)
        if len(alpha) < 3 and not np.ptp(cd):
            return np.linspace(-np.pi, np.pi, 3), np.tile([0, cd[0], cm[0]], (3, 1))
    elif not np.any(np.nan_to_num(cm)) and np.ptp(alpha) > np.pi:  # AeroDyn fills a missing moment with 0.
        cm = np.nan * alpha
    if about is not None:
        cm = cm + (0.25 - about) * (cl * cos + cd * sin)
    return alpha, np.column_stack([cl, cd, cm])
