"""The derivatives of a settled motion from a batch of nearby runs, for cycles whose tangents are too rough.

A cycle that leading-edge vortices bound is slightly chaotic, so its measures scatter from one run to the
next. A parabola through runs on both sides of the case gives the slope of their trend, and their scatter
about the parabola gives the standard error of that slope.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float, PyTree

from ...common import Distrust, InputError, Study, gathering, require_choice, warn
from ...running.cores import in_parallel
from ...running.driver import simulate
from ...running.progress import Progress
from ...running.refusals import check_run
from ...system.model import System
from ..parameters import assign
from .probes import MEASURES, measures_of
from .settled import Settled, judged_by, settled_with_derivatives, steps_in_window

Method = Literal["auto", "tangents", "runs"]

# A batch has runs at these shares of its reach. The first reach is this share of the parameter's value.
_OFFSETS, _FIRST_REACH = np.array([-1, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 1]), 0.04
# A further batch reaches this many times as far. Beyond the last share of the value, a slope is not local.
_WIDENING, _WIDEST, _MOST_BATCHES = 2.5, 0.25, 3
# A value of zero gives no scale. There the batches are sized for the first of these that is local enough.
_SCALES_AT_ZERO = 1.0, 0.2, 0.04, 0.008
# Batches are added until the standard error is the first share of the slope. The second is the most to trust.
_WANTED_ERROR, _MOST_ERROR = 0.1, 0.3
# No batch is wider than it takes to change the measure by this share.
_MOST_CHANGE = 0.15
# These objections are to the tangents alone. Nearby runs do not share them.
_OF_TANGENTS = Distrust.WEAK_ATTRACTION, Distrust.CHAOS, Distrust.FORCED_STALL, Study.SCATTERED_DERIVATIVE


class Slopes(NamedTuple):
    """The derivative of each measure by one parameter.

    Attributes:
        method: "tangents", or "runs" for the trend of nearby runs.
        spreads: for tangents, how much each derivative changes between the last two thirds of the window.
        errors: for runs, the standard error of each derivative.
        tried: for runs, the values of the parameter that were run.
    """

    method: Method
    slopes: dict[str, float]
    spreads: dict[str, float] | None = None
    errors: dict[str, float] | None = None
    tried: tuple[float, ...] = ()


def _parabola_slopes(offsets: Float[np.ndarray, " n"], rows: Float[np.ndarray, "n m"]) -> np.ndarray:
    """For each column, the slope at zero of its least-squares parabola, and the standard error of that."""
    reach = np.max(np.abs(offsets))
    basis = np.vander(offsets / reach, 3, increasing=True)
    solver = np.linalg.pinv(basis)
    coefficients = solver @ rows
    scatter = np.sqrt(np.sum((rows - basis @ coefficients) ** 2, axis=0) / (len(offsets) - 3))
    return np.array([coefficients[1], scatter * np.linalg.norm(solver[1])]) / reach


class _Neighbours(NamedTuple):
    """The runs of a case in which one of its `values`, that under `key`, is a little different."""

    model: System
    p: PyTree
    t_end: float
    window: float | None
    values: Mapping[str, float]
    key: str

    def _moved(self, offset: float) -> PyTree:
        return assign(self.p, {**self.values, self.key: self.values[self.key] + offset})

    def _allows(self, offset: float) -> bool:
        try:
            with gathering(silent=True):
                check_run(self.model, self._moved(offset), self.t_end)
        except InputError:
            return False
        return True

    def offsets(self, reach: float) -> np.ndarray:
        """Those of a batch. At the end of a parameter's range, they all lie on the side that is allowed."""
        sides = [side for side in (-1, 1) if self._allows(side * reach)]
        if len(sides) == 1:
            return sides[0] * reach * np.linspace(0, 1, len(_OFFSETS) + 1)[1:]
        return reach * _OFFSETS if sides else np.zeros(0)

    def measured(self, offset: float) -> list[float]:
        """The `MEASURES` of one run, which are NaN if it fails."""
        with gathering(silent=True):
            solution = simulate(self.model, self._moved(offset), self.t_end)
        steps = steps_in_window(self.model.dt, self.t_end, self.window)
        found = measures_of(solution.outputs, steps, self.model.dt)
        return [found[name] for name in MEASURES]


def _scale_at_zero(near: _Neighbours, judged: int, measure: float) -> float:
    """The largest scale at which a first batch changes the measure only a little."""
    for scale in _SCALES_AT_ZERO[:-1]:
        ends = near.offsets(_FIRST_REACH * scale)[-1:].tolist()
        if all(abs(near.measured(end)[judged] - measure) <= _MOST_CHANGE * abs(measure) for end in ends):
            return scale
    return _SCALES_AT_ZERO[-1]


def _trend(near: _Neighbours, centre: Settled, progress: Progress | None) -> tuple[Slopes, bool]:
    """The slopes from batches that widen until they stand clear of the scatter, and whether they do."""
    value, name = near.values[near.key], judged_by(near.model)
    judged = MEASURES.index(name)
    scale = abs(value) or _scale_at_zero(near, judged, float(getattr(centre, name)))
    offsets, rows = np.zeros(1), [[float(getattr(centre, each)) for each in MEASURES]]
    reach, size = _FIRST_REACH * scale, abs(rows[0][judged])
    for _ in range(_MOST_BATCHES):
        if not len(batch := near.offsets(reach)):
            break
        offsets = np.append(offsets, batch)
        for row in in_parallel(near.measured, batch.tolist()):
            rows.append(row)
            if progress:
                progress(len(rows) - 1, len(offsets) - 1)
        slope, error = np.abs(_parabola_slopes(offsets, np.array(rows))[:, judged])
        change = np.ptp(np.array(rows)[:, judged]) / 2
        if not (error > _WANTED_ERROR * slope and _WIDENING * change < _MOST_CHANGE * size):
            break
        reach = min(_WIDENING * reach, _WIDEST * scale)
    if len(offsets) == 1:
        raise InputError(f"{near.key} cannot be changed from {value:g}, so it has no derivative")
    slopes, errors = (
        dict(zip(MEASURES, y.tolist(), strict=True)) for y in _parabola_slopes(offsets, np.array(rows))
    )
    found = Slopes("runs", slopes, errors=errors, tried=tuple(np.sort(value + offsets).tolist()))
    # A slope that is too small to matter needs no digits.
    is_clear = errors[name] <= _MOST_ERROR * abs(slopes[name]) + 1e-3 * size / scale
    if not is_clear:
        Study.UNCLEAR_TREND.warn(name=name, key=near.key, low=found.tried[0], high=found.tried[-1])
    return found, is_clear


def settled_with_slopes(
    model: System,
    p: PyTree,
    t_end: float,
    values: Mapping[str, float],
    window: float | None = None,
    method: Method = "auto",
    progress: Progress | None = None,
) -> tuple[Settled, dict[str, Slopes]]:
    """A settled motion at the named `values` of `p`, and its derivatives by each of them.

    "auto" takes the tangents where they can be trusted, and the trend of nearby runs elsewhere.
    """
    require_choice("method", method, "auto", "tangents", "runs")
    with gathering(silent=True) as notes:
        carried = {} if method == "runs" else values
        found, derivatives = settled_with_derivatives(
            model, p if carried else assign(p, values), t_end, carried, window
        )
    slopes = {key: Slopes("tangents", derivatives.slopes[key], derivatives.spreads[key]) for key in carried}
    kinds = {note.kind for note in notes}
    if method == "tangents" or not values or Distrust.FAILED in kinds:
        warn(*notes)
        return found, slopes
    scattered = {word for note in notes if note.kind is Study.SCATTERED_DERIVATIVE for word in note.about}
    doubts_all = method == "runs" or (kinds - {Distrust.FEW_CYCLES}) & set(Distrust)
    standing = [note for note in notes if note.kind not in _OF_TANGENTS]
    warn(*standing)
    trusted = not any(isinstance(note.kind, Distrust) for note in standing)
    for key in (key for key in values if doubts_all or key in scattered):
        slopes[key], is_clear = _trend(_Neighbours(model, p, t_end, window, values, key), found, progress)
        trusted &= is_clear
    return found._replace(trusted=np.bool_(trusted)), {key: slopes[key] for key in values}  # type: ignore[arg-type]
