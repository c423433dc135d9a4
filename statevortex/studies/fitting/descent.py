"""Bounded least squares with an approximate Jacobian and a rough loss."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

# Steps are measured in widths of the bounds.
_LONGEST_STEP = 0.25
_SHORTEST_STEP = 0.004
_NEIGHBOURHOOD = 0.04
# Chaos alone can make one loss this many times its neighbour's.
CHANCE = 2.0


class Trial(NamedTuple):
    """The residuals of each series at a point of the unit box, and their Jacobians."""

    x: Float[np.ndarray, " k"]
    residuals: list[Float[np.ndarray, " n"]]
    jacobians: list[Float[np.ndarray, "k n"]]

    @property
    def loss(self) -> float:
        total = sum(float(r @ r) for r in self.residuals)
        return total if np.isfinite(total) else np.inf


def _step(x: np.ndarray, residual: np.ndarray, jacobian: np.ndarray, radius: float) -> np.ndarray:
    """The Gauss-Newton step from x that stays within `radius` and the unit box."""
    bounds = np.maximum(-radius, -x), np.minimum(radius, 1 - x)
    if len(x) == 1:  # Importing SciPy's optimisers takes as long as several runs.
        return np.clip(np.linalg.lstsq(jacobian.T, -residual, rcond=None)[0], *bounds)
    from scipy.optimize import lsq_linear

    return lsq_linear(jacobian.T, -residual, bounds, method="bvls").x


def _secant_corrected(jacobian: np.ndarray, best: Trial, other: Trial) -> np.ndarray:
    """Broyden's update, which makes the Jacobian agree with the true change between two trials."""
    step = other.x - best.x
    change = np.concatenate(other.residuals) - np.concatenate(best.residuals)
    return jacobian + np.outer(step, change - step @ jacobian) / (step @ step)


def descend(
    evaluate: Callable[[np.ndarray], Trial], start: Trial, budget: int, rough: bool, least_gain: float = 0.0
) -> Trial:
    """Gauss-Newton steps within a trust region, each kept only if the true loss falls.

    A step that fails is not wasted. It shrinks the region, and corrects the Jacobian along its direction.
    Sharp features make Gauss-Newton overrate the curvature, so a step that proves short stretches the next.
    A `rough` loss is not followed to its last digits, nor any loss once a step promises less than the
    share `least_gain` of it.
    """
    best, radius, tolerance = start, _LONGEST_STEP, _SHORTEST_STEP if rough else 1e-5
    jacobian, stretch = np.concatenate(best.jacobians, axis=1), 1.0
    for _ in range(budget):
        if not (np.all(np.isfinite(jacobian)) and np.isfinite(best.loss)):
            break
        residual = np.concatenate(best.residuals)
        step = _step(best.x, stretch * residual, jacobian, radius)
        size = np.max(np.abs(step))
        promised = best.loss - np.sum((residual + step @ jacobian / stretch) ** 2)
        if size < tolerance or radius < tolerance or 0 <= promised < least_gain * best.loss:
            break
        trial = evaluate(best.x + step)
        if trial.loss < best.loss:
            # At the bottom of a parabola, the fall is half of what the first slope promised.
            kept = (trial.loss - best.loss) / (2 * step @ jacobian @ residual)
            stretch = max(stretch / max(2 * (1 - kept), 0.4), 1)
            jacobian = np.concatenate(trial.jacobians, axis=1)
            # Only over a long step is the true change worth as much as a smoothed tangent.
            if size > _NEIGHBOURHOOD / 2:
                jacobian = (jacobian + _secant_corrected(jacobian, trial, best)) / 2
            best, radius = trial, min(max(radius, 2 * size), _LONGEST_STEP)
        else:
            radius, stretch = size / 2, 1.0
            if np.isfinite(trial.loss) and size > _NEIGHBOURHOOD / 2:
                jacobian = _secant_corrected(jacobian, best, trial)
    return best


def pool(trials: list[Trial], centre: Trial) -> tuple[np.ndarray, np.ndarray]:
    """The minimum of one linear model through all the trials near `centre`, and how far chaos scatters it.

    Chaos roughens the loss, so its lowest sample is partly luck. The model's slope is a ridge regression
    on the true residuals, drawn towards the mean of the tangents.
    """
    near = [t for t in trials if np.max(np.abs(t.x - centre.x)) <= _NEIGHBOURHOOD and np.isfinite(t.loss)]
    x, r = np.array([t.x for t in near]), np.array([np.concatenate(t.residuals) for t in near])
    dx, dr = x - x.mean(axis=0), r - r.mean(axis=0)
    tangent = np.nan_to_num(np.median([np.concatenate(t.jacobians, axis=1) for t in near], axis=0))
    ridge = (_NEIGHBOURHOOD / 2) ** 2
    jacobian = np.linalg.solve(dx.T @ dx + ridge * np.eye(x.shape[1]), dx.T @ dr + ridge * tangent)
    scatter = np.std((dr - dx @ jacobian) @ np.linalg.pinv(jacobian), axis=0)
    return x.mean(axis=0) + _step(x.mean(axis=0), r.mean(axis=0), jacobian, _NEIGHBOURHOOD), scatter
