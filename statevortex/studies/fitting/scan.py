"""The fit of the critical LESP alone, by a scan of plain runs.

A run with its tangent costs three plain ones, and each step of a descent must wait for the last. With one
parameter, the runs on either side give the slope instead. They also go side by side, and see every basin.
"""

import numpy as np

from .descent import CHANCE, Trial, pool
from .problem import Problem

# The shares of the budget for the whole range, and for each of the two closer looks.
_WIDE, _CLOSE = 0.3, 0.2
# Slopes are taken over this much of the critical LESP either way, which spans the roughness of chaos.
_SPAN = 0.03
# A pooled estimate that moves by less than this, in widths of the bounds, is final.
_SETTLED = 2e-3
# Two fits differ if their sums of squares do by this many times the share of one residual, as in a test at
# three standard deviations.
SIGNIFICANT = 9.0


def critical_lesp(problem: Problem, trial: Trial) -> float:
    return float((problem.low + trial.x * problem.width)[0])


def stays_attached(problem: Problem, trial: Trial) -> bool:
    """Whether nothing is shed before the last measurement."""
    return problem.outcome(trial).peak_lesp < 0.99 * critical_lesp(problem, trial)


def fits_as_well(trial: Trial, other: Trial) -> bool:
    """Whether a trial is no worse than the other, within the noise."""
    return trial.loss <= other.loss * (1 + SIGNIFICANT / sum(map(len, other.residuals)))


def has_own_basin(problem: Problem, trial: Trial) -> bool:
    """Whether clearly worse fits lie between a trial and attached flow."""
    return any(other.x[0] > trial.x[0] and not fits_as_well(other, trial) for other in problem.trials)


def _best(problem: Problem) -> Trial:
    """Attached flow gives no estimate, so it yields to a basin with shedding that fits as well."""
    best = min(problem.trials, key=lambda trial: trial.loss)
    if not stays_attached(problem, best):
        return best
    rivals = (each for each in problem.trials if fits_as_well(each, best) and has_own_basin(problem, each))
    return min(rivals, key=lambda trial: trial.loss, default=best)


def with_slopes(problem: Problem, trial: Trial) -> Trial:
    """A trial whose Jacobian is the regression through those near it. Where nothing is shed, that is zero."""
    if stays_attached(problem, trial):
        return trial
    sound = [each for each in problem.trials if np.isfinite(each.loss)]
    gaps = np.array([abs(each.x - trial.x)[0] for each in sound])
    reach = max(_SPAN / problem.width[0], np.sort(gaps)[:3].max())
    near = [each for each, gap in zip(sound, gaps, strict=True) if gap <= reach]
    x = np.array([each.x for each in near])
    solver = np.linalg.pinv(x - x.mean())
    series = zip(*(each.residuals for each in near), strict=True)
    return trial._replace(jacobians=[solver @ np.array(residuals) for residuals in series])


def scan(problem: Problem, highest: Trial) -> tuple[Trial, np.ndarray]:
    """The estimate and its scatter, given the trial at the upper bound."""

    def look(points: np.ndarray) -> Trial:
        """The best trial, after those at any new points that the budget allows."""
        tried = [each.x[0] for each in problem.trials]
        new = [np.array([x]) for x in np.unique(np.clip(points, 0, 1)) if x not in tried]
        if new := new[: problem.budget - len(tried)]:
            problem.without_tangents(new)
        return _best(problem)

    def pooled(centre: Trial) -> tuple[np.ndarray, np.ndarray]:
        centre = with_slopes(problem, centre)
        return pool([each._replace(jacobians=centre.jacobians) for each in problem.trials], centre)

    # Above the largest LESP of attached flow nothing is shed, and all runs are the same.
    peak = problem.outcome(highest).peak_lesp if np.isfinite(highest.loss) else np.inf
    top = np.clip((peak - problem.low[0]) / problem.width[0], 0, 1)
    wide, pairs = max(round(_WIDE * problem.budget), 1), round(_CLOSE * problem.budget / 2)
    spacing, sides = top / wide, np.r_[-pairs:0, 1 : pairs + 1] / (pairs + 1)
    best = look(spacing * (np.arange(wide) + 0.5))
    for reach in (spacing, spacing / (pairs + 1)):
        best = look(best.x + reach * sides)
    estimate, scatter = best, np.zeros(1)
    while np.any(with_slopes(problem, estimate).jacobians[0]):
        x, scatter = pooled(estimate)
        if abs(x - estimate.x)[0] < _SETTLED or len(problem.trials) >= problem.budget:
            break
        (trial,) = problem.without_tangents([x])
        if not trial.loss < CHANCE * best.loss:
            break
        estimate = trial
    return with_slopes(problem, estimate), scatter
