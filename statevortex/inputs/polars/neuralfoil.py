"""The rows of a polar from NeuralFoil, a neural network that was trained on XFOIL."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common import Input, InputError, known, require_positive
from ..geometry.airfoil import naca_section
from ..geometry.outlines import as_outline, plain_name, uiuc_outline
from ..geometry.polygons import signed_area

_STEP = 0.5
_DEGREES = np.arange(-28, 28.1, _STEP)
# NeuralFoil's confidence runs from 0 to 1. It is near 0.95 where XFOIL converges without trouble.
_CONFIDENT = 0.5
# Rows are kept at least this far from zero, in degrees, and this far past the peak of the lift.
_LEAST_REACH, _PAST_STALL = 10, 2


def _neuralfoil() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            import neuralfoil
    except ImportError:
        raise InputError("NeuralFoil is missing: install statevortex with the extra `neuralfoil`") from None
    return neuralfoil


def named_outline(name: str) -> np.ndarray:
    """Rows of x, z round a NACA section of four or five digits, or an airfoil of the UIUC database."""
    key = plain_name(name)
    if re.fullmatch(r"naca[1-5]?\d{4}", key):  # Five digits that start with 6 are of the 6-series.
        points = naca_section(key)[1][::2]
    else:
        _neuralfoil()
        points = uiuc_outline(name)
    return np.column_stack([points.real, points.imag])


def _last_row(cl: np.ndarray, confidence: np.ndarray) -> int:
    """Of rows that run outward from zero, the last that is confident or is needed to show the stall."""
    reach = max(np.flatnonzero(confidence >= _CONFIDENT).max(initial=0), round(_LEAST_REACH / _STEP))
    peaks = np.flatnonzero((np.diff(cl) < 0) & (cl[:-1] >= cl[: reach + 1].max()))
    past_stall = peaks[0] + round(_PAST_STALL / _STEP) if len(peaks) else 0
    return min(max(reach, past_stall), len(cl) - 1)


def neuralfoil_rows(airfoil: str | ArrayLike, reynolds: float) -> tuple[np.ndarray, ...]:
    """The angles, cl, cd and cm. They end past the stall, where the network's confidence does."""
    if not known(airfoil, reynolds):
        raise InputError("NeuralFoil makes the polar before the run, so its inputs cannot be differentiated")
    require_positive(reynolds=reynolds)
    outline = named_outline(airfoil) if isinstance(airfoil, str) else np.asarray(airfoil, float)
    if outline.ndim != 2 or outline.shape[1] != 2 or len(outline) < 10 or not np.isfinite(outline).all():
        raise InputError("NeuralFoil needs an outline of ten or more rows of x, z")
    points = as_outline(outline)
    if signed_area(points) < 1e-3:
        raise InputError("NeuralFoil needs an airfoil with some thickness")
    outline = np.column_stack([points.real - points.real.min(), points.imag]) / np.ptp(points.real)
    found = _neuralfoil().get_aero_from_coordinates(outline, _DEGREES, float(reynolds))
    cl, confidence, zero = found["CL"], found["analysis_confidence"], len(_DEGREES) // 2
    below, above = (_last_row(side * cl[zero::side], confidence[zero::side]) for side in (-1, 1))
    kept = slice(zero - below, zero + above + 1)
    if np.any(unsure := confidence[kept] < _CONFIDENT):
        edges = np.flatnonzero(np.diff(np.r_[False, unsure, False])).reshape(-1, 2) - np.arange(2)
        spans = " and ".join(
            f"{low:g} to {high:g}" if low < high else f"{low:g}" for low, high in _DEGREES[kept][edges]
        )
        Input.UNSURE_NEURALFOIL.warn(reynolds=reynolds, spans=spans, confidence=confidence[kept].min())
    return np.radians(_DEGREES[kept]), cl[kept], found["CD"][kept], found["CM"][kept]
