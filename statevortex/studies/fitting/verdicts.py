"""What a finished fit is worth: its standard errors, and why a parameter may not be determined."""

import re

import numpy as np

from ...common import Study
from .descent import Trial
from .measurements import correlated_covariance, gradient_scatter
from .problem import Problem
from .scan import SIGNIFICANT, critical_lesp, fits_as_well, has_own_basin, stays_attached

_SILENT = "the data says little of it, so it is held near its default"
NO_SHEDDING = "the window holds no shedding from the leading edge that the fit can detect"
_AS_GOOD_ATTACHED = "attached flow fits the data about as well"
# An offset draws a note if it is this share of the squared misfit, and this share of the load's range.
_OFFSET_OF_MISFIT, _OFFSET_OF_RANGE = 0.25, 0.005


def _objections(trial: Trial, errors: np.ndarray) -> list[str]:
    """For each parameter, why the data does not determine it, or an empty string."""
    jacobian = np.concatenate(trial.jacobians, axis=1)
    sizes = np.linalg.norm(jacobian, axis=1)
    felt = sizes > 1e-7
    unit = jacobian[felt] / sizes[felt, None]
    inflation = np.zeros(len(sizes))
    inflation[felt] = np.diag(np.linalg.inv(unit @ unit.T + 1e-12 * np.eye(felt.sum())))
    causes = {
        "the fitted loads do not depend on it here": ~felt,
        "another fitted parameter has the same effect": inflation > 1e4,
        "the best fit is at a bound": np.minimum(trial.x, 1 - trial.x) < 1e-6,
        "its uncertainty spans much of its bounds": errors > 0.2,
    }
    errors[~felt | (inflation > 1e4)] = np.inf
    return [next((cause for cause, holds in causes.items() if holds[i]), "") for i in range(len(sizes))]


def judged(problem: Problem, best: Trial, scatter: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The standard errors, in widths of the bounds, and for each parameter any objection."""
    if problem.prior is None:
        variance = np.abs(np.diag(correlated_covariance(best.jacobians, best.residuals)))
        errors = np.sqrt(variance + scatter**2)
        objections = _objections(best, errors)
        if fits_lesp_alone(problem) and not objections[0] and _is_as_good_attached(problem, best):
            objections[0] = _AS_GOOD_ATTACHED
        return errors, objections
    errors, share = problem.prior.posterior(best, gradient_scatter(best.jacobians[:-1], best.residuals[:-1]))
    errors = np.hypot(errors, scatter)
    objections = _objections(best, errors)
    return errors, [
        _SILENT if own < 0.5 else objection for own, objection in zip(share, objections, strict=True)
    ]


def fits_lesp_alone(problem: Problem) -> bool:
    """Whether the first body's critical LESP is all that is fitted, but for any offset of time."""
    return len(problem.names) == 1 and bool(re.fullmatch(r"(section\.)?lesp_crit", problem.names[0]))


def _is_as_good_attached(problem: Problem, best: Trial) -> bool:
    return any(stays_attached(problem, each) and fits_as_well(each, best) for each in problem.trials)


def window_has_shedding(problem: Problem, best: Trial, suction_falls: bool) -> bool:
    """Whether the leading edge sheds while the data is compared.

    Once a flow whose suction falls has stalled, it sheds below the critical LESP too.
    """
    reaches = problem.outcome(best).peak_in_window >= 0.9 * critical_lesp(problem, best)
    matters = has_own_basin(problem, best) or not _is_as_good_attached(problem, best)
    return (reaches or suction_falls) and matters


def note_offsets(problem: Problem, best: Trial) -> None:
    """Warn of a load whose residual is largely a constant, though the fit may have absorbed some of it."""
    for i, one in enumerate(problem.series):
        residual, constant = best.residuals[i], one.filtered(np.ones(len(one.t)))
        if (
            one.tared
            or one.period
            or len(residual) < 2 * SIGNIFICANT
            or not np.all(np.isfinite(best.jacobians[i]))
        ):
            continue
        slopes = best.jacobians[i].T
        left, apart = (y - slopes @ np.linalg.lstsq(slopes, y, rcond=None)[0] for y in (residual, constant))
        share = (left @ apart) ** 2 / max((left @ left) * (apart @ apart), 1e-300)
        offset = one.mean(one.measured - problem.outcome(best).histories[i])
        if share > max(_OFFSET_OF_MISFIT, SIGNIFICANT / len(residual)) and abs(
            offset
        ) > _OFFSET_OF_RANGE * np.ptp(one.measured):
            Study.RESIDUAL_OFFSET.warn(
                name=one.name, offset=abs(offset), side="above" if offset > 0 else "below"
            )
