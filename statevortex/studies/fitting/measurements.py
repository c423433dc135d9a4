"""Measured load histories, and the residual of a run against them."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from ...common import InputError

LOADS = ("cl", "cd", "cm", "cn", "cs", "power")
# For a fit to all the loads. The moment is the smallest of them.
_BALANCED = {"cl": 1.0, "cd": 1.0, "cm": 4.0, "cn": 1.0, "cs": 1.0, "power": 1.0}
# Residuals are filtered over this many chords of travel. Finer detail is chaos or sensor noise.
_FILTER_WIDTH = 0.08


class WindowError(InputError):
    """The stretch of time that is to be fitted holds nothing to fit."""


@dataclasses.dataclass(frozen=True, eq=False)
class Series:
    """One load of one data set, within the window.

    Attributes:
        run: which run it is compared with.
        weight: of each sample, so that it counts by the time that it stands for.
        period: if there is one, the residuals are the means over each whole period.
        tared: whether a constant offset is fitted too. The best one is the mean, so that is taken out.
    """

    run: int
    name: str
    t: Float[np.ndarray, " n"]
    measured: Float[np.ndarray, " n"]
    weight: Float[np.ndarray, " n"]
    period: float | None = None
    tared: bool = False

    def mean(self, values: Float[np.ndarray, "*k n"]) -> Any:
        return values @ self.weight / self.weight.sum()

    def tare(self, differences: Float[np.ndarray, "*k n"]) -> Any:
        """The part of some differences from the data that the fitted offset takes up."""
        return self.mean(differences)[..., None] if self.tared else np.zeros(1)

    def filtered(self, values: Float[np.ndarray, "*k n"]) -> Float[np.ndarray, "*k bins"]:
        """Weighted means in short bins of time, scaled so that their squares sum like the samples'."""
        starts = np.unique(
            ((self.t - self.t[0]) / (self.period or _FILTER_WIDTH)).astype(int), return_index=True
        )[1]
        return np.add.reduceat((values - self.tare(values)) * self.weight, starts, axis=-1) / np.sqrt(
            np.add.reduceat(self.weight, starts)
        )


class Curve(NamedTuple):
    """A measured load beside the model's, at the measured times.

    Attributes:
        run: which run it belongs to.
        alpha: the model's pitch at those times.
        tare: the offset that was fitted, which `measured` no longer holds.
        data_set: which table of data it came from.
    """

    name: str
    t: np.ndarray
    measured: np.ndarray
    before: np.ndarray
    after: np.ndarray
    run: int = 0
    alpha: np.ndarray | None = None
    tare: float = 0.0
    data_set: int = 0


def default_weights(data: Mapping[str, ArrayLike], every_load: bool) -> dict[str, float]:
    """The lift alone if the data has it, unless `every_load` is wanted. No force counts in two axes."""
    if "cl" in data and not every_load:
        return {"cl": 1.0}
    spare = {"cn": "cl" in data, "cs": "cl" in data and "cd" in data, "power": "period" not in data}
    return {name: _BALANCED[name] if every_load else 1.0 for name in LOADS if not spare.get(name)}


def series_of(
    run: int,
    data: Mapping[str, ArrayLike],
    window: tuple[float, float],
    weights: Mapping[str, float],
    tare: bool = False,
) -> list[Series]:
    """The weighted loads of one data set. Samples that are NaN are left out."""
    t, found = np.asarray(data["t"], float), []
    period = float(np.asarray(data["period"])) if "period" in data else None
    for name in (name for name in LOADS if name in data and weights.get(name, 0) > 0):
        values = np.asarray(data[name], float)
        if values.shape != t.shape:
            raise InputError(f"the data has {values.size} values of {name} for {t.size} times")
        keep = np.flatnonzero((t >= window[0]) & (t <= window[1]) & np.isfinite(values))
        keep = keep[np.argsort(t[keep], kind="stable")]
        if period and len(keep):
            keep = keep[t[keep] < t[keep[0]] + period * (np.ptp(t[keep]) // period)]
        if len(keep) < 4 or np.ptp(t[keep]) == 0:
            raise WindowError(_empty_window(name, t, window))
        spacing = np.gradient(t[keep])
        spacing = np.clip(spacing, 0.01 * spacing.mean(), 3 * spacing.mean())  # A gap is not evidence.
        found.append(
            Series(
                run,
                name,
                t[keep],
                values[keep],
                weights[name] * spacing / spacing.sum(),
                period,
                tare and not period,
            )
        )
    if not found:
        raise InputError(
            f"the data has none of the weighted loads, {', '.join(n for n in weights if weights[n] > 0)}"
        )
    return found


def _empty_window(name: str, t: np.ndarray, window: tuple[float, float]) -> str:
    if not window[0] < window[1]:
        return (
            f"the window holds no data to fit: it is outside the run, so it has under four samples of {name}"
        )
    extent = f"t = {np.nanmin(t):g} to {np.nanmax(t):g}" if np.isfinite(t).any() else "no times"
    return (
        f"the window holds no data to fit: there are under four samples of {name} from t = {window[0]:g} to "
        f"{window[1]:g}, and the data covers {extent}"
    )


def gradient_scatter(jacobians: list[np.ndarray], residuals: list[np.ndarray]) -> np.ndarray:
    """J C J', the covariance of the gradient of a loss whose residuals are correlated in time.

    Each series' covariance C is stationary, and is its residual's own autocovariance under a Bartlett
    taper a third of its length wide.
    """
    scatter = np.zeros((len(jacobians[0]),) * 2)
    for j, r in zip(jacobians, residuals, strict=True):
        lags = np.arange(1 - len(r), len(r))
        kernel = np.correlate(r, r, "full") / len(r) * np.maximum(0, 1 - np.abs(lags) / max(len(r) / 3, 1))
        scatter += j @ np.array([np.convolve(kernel, row, "valid") for row in j]).T
    return scatter


def correlated_covariance(jacobians: list[np.ndarray], residuals: list[np.ndarray]) -> np.ndarray:
    """The covariance of a least-squares estimate: the sandwich H^-1 (J C J') H^-1 with H = J J'."""
    inverse = np.linalg.pinv(sum(j @ j.T for j in jacobians), rcond=1e-14)
    return inverse @ gradient_scatter(jacobians, residuals) @ inverse
