"""Fitting the critical LESP, or any other parameters, to measured loads."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import PyTree
from numpy.typing import ArrayLike

from ...common import InputError, Study, require_choice
from ...common.fields import replace
from ...inputs.polars.stall import StallConstants
from ...running.progress import Progress, reporting
from ...running.refusals import check_run
from ...system.model import System, count_steps
from ..cycles.phases import timed
from ..parameters import assign, lookup
from ..sensitivities import Gradient, starting_values, warn_of_range
from .data_sets import data_sets
from .descent import CHANCE, Trial, descend, pool
from .measurements import LOADS, Curve, Series, default_weights, series_of
from .priors import Prior, stall_fit
from .problem import OFFSET, Problem
from .scan import scan, with_slopes
from .verdicts import NO_SHEDDING, fits_lesp_alone, judged, note_offsets, window_has_shedding

LESP_BOUNDS = (0.02, 0.6)
_POOLINGS = 4
# A fit with a prior ends when a step promises less than this share of a smooth, or of a rough, loss.
_LEAST_GAIN = 3e-4, 1e-2

Data = Mapping[str, ArrayLike]
Window = tuple[float, float]


class Calibration(NamedTuple):
    """The outcome of a fit.

    Attributes:
        values, uncertainty: the estimate of each parameter, and its standard error.
        undetermined: for each parameter that the data cannot determine, why not.
        misfit_before, misfit_after: the weighted RMS difference from the data.
        simulations: how many runs it took, each with its tangents.
        curves: the data beside the model.
    """

    values: dict[str, float]
    uncertainty: dict[str, float]
    undetermined: dict[str, str]
    misfit_before: float
    misfit_after: float
    simulations: int
    curves: list[Curve]


def _is_scanned(problem: Problem) -> bool:
    """Whether the critical LESP of a vortex model is all that is fitted."""
    alone = len(problem.low) == 1 and problem.names[0].endswith("lesp_crit")
    return alone and problem.is_rough and not problem.prior


def _search(problem: Problem, start: np.ndarray) -> tuple[Trial, np.ndarray]:
    """The estimate and its scatter. A descent for the critical LESP is repeated from well inside shedding.

    Above the largest LESP of the run nothing is shed and the gradient is zero. Just below it, a little
    shedding can fit worse than none, so a descent from there may climb back out.
    """
    scanned, rough = _is_scanned(problem), problem.is_rough
    first, *others = problem.without_tangents([start, np.ones(1)]) if scanned else [problem(start)]
    if not np.isfinite(first.loss):
        raise InputError("the run fails at the starting values: check the case with `run` first")
    if scanned:
        return scan(problem, *others)
    if problem.prior and not any(name.endswith("lesp_crit") for name in problem.names):
        return descend(problem, first, problem.budget - 1, rough, _LEAST_GAIN[rough]), np.zeros_like(start)
    budget = problem.budget - min(_POOLINGS, problem.budget // 4) * rough
    lesp = next((i for i, name in enumerate(problem.names) if name.endswith("lesp_crit")), None)
    best = descend(problem, first, (budget if lesp is None else budget // 2) - 1, rough)
    if lesp is not None:
        x, reached = best.x.copy(), problem.outcome(best).peak_lesp
        x[lesp] = np.clip((0.6 * reached - problem.low[lesp]) / problem.width[lesp], 0, 1)
        other = descend(problem, problem(x), budget - len(problem.trials), rough)
        best = min(best, other, key=lambda trial: trial.loss)
    estimate, scatter = best, np.zeros_like(start)
    for _ in range(min(_POOLINGS, problem.budget - len(problem.trials)) * rough):
        x, scatter = pool(problem.trials, estimate)
        if np.max(np.abs(x - estimate.x)) < 1e-4:
            break
        trial = problem(x)
        estimate = trial if trial.loss < CHANCE * best.loss else estimate
    return estimate, scatter


def _with_constants(p: PyTree) -> Any:
    return p if callable(p) or p.stall is not None else replace(p, stall=StallConstants())


def _listed(value: Any, count: int) -> list:
    if isinstance(value, list) and len(value) != count:
        raise InputError(
            f"a list of models, parameters, end times or windows needs one for each of the {count} data sets"
        )
    return value if isinstance(value, list) else [value] * count


def calibrate(
    model: System | list[System],
    p: PyTree,
    t_end: float | list[float],
    data: Data | Sequence[Data],
    bounds: Mapping[str, tuple[float, float]] | Literal["stall"] | None = None,
    *,
    start: Mapping[str, float] | None = None,
    window: Window | Sequence[Window] | None = None,
    weights: Mapping[str, float] | None = None,
    gradient: Gradient = "smoothed",
    max_evaluations: int = 20,
    progress: Progress | bool | None = None,
    prior: Mapping[str, float] | None = None,
    tare: bool = False,
    _adjust: Callable[[dict[str, float]], dict[str, float]] | None = None,
) -> Calibration:
    """Fit parameters so that the loads follow measured histories.

    Args:
        model, p, t_end: as for `simulate`. Each may be a list, with one entry for each data set. `p` may be a
            function that makes the parameters from a dict of the fitted values.
        data: a dict or a DataFrame with "t" and any of "cl", "cd", "cm", "cn" and "cs", or a list of such.
            `read_loads` gives one. In place of "t" it may have "phase", or "alpha" round a loop, for the
            run's last cycle. With "power" and a "period", the work of each whole period is fitted.
        bounds: (low, high) for each fitted parameter, under its dotted path. The default is the critical
            LESP. "time_offset" is what is added to the data's times to give the model's. "stall" fits
            the constants of stall, with their defaults as the `prior`.
        start: starting values. The default is those in `p`, or the middle of the bounds if it has none.
        window: the range of the data's times to use, or a range for each data set. The default is all that
            the run covers. To fit the critical LESP, the leading edge must shed within it.
        weights: of each load's mean square misfit. The default fits cl, or else all that the data has.
            With a prior it fits them all.
        gradient: as for `simulate`. "exact" suits attached flow.
        progress: True for a bar, or a function to call with the runs made and the most that may be.
        max_evaluations: the most times that the runs are made.
        prior: values near which parameters are held where the data is silent.
        tare: also fit a constant offset in each load of each data set, for a balance that was not zeroed.
            Each of the result's `curves` has its own as `tare`.
    """
    require_choice("gradient", gradient, "exact", "smoothed")
    sets = data_sets(data)
    if isinstance(bounds, str):
        require_choice("bounds", bounds, "stall")
        p = [_with_constants(one) for one in p] if isinstance(p, list) else _with_constants(p)
        first_model, first_p = (_listed(part, len(sets))[0] for part in (model, p))
        bounds, defaults = stall_fit(first_model, assign(first_p, {}))
        prior = defaults | dict(prior or {})
    bounds = dict(bounds or {"lesp_crit": LESP_BOUNDS})
    for name, (low, high) in bounds.items():
        if not -np.inf < low < high < np.inf:
            raise InputError(f"the bounds of {name} must be finite and rising, not {low:g} to {high:g}")
    if set(bounds) == {OFFSET} or max_evaluations < 4:
        raise InputError("a fit needs a parameter besides the time offset, and at least 4 evaluations")
    for name, weight in (weights or {}).items():
        if name not in LOADS or not 0 <= weight < np.inf:
            raise InputError(
                f"weights are numbers from zero up for {', '.join(LOADS)}, not {name} = {weight}"
            )
    for name in sorted((prior or {}).keys() - bounds.keys()):
        raise InputError(f"{name} has a prior, but no bounds")
    runs: list[tuple] = []
    series: list[Series] = []
    sources: list[int] = []
    windows = list(window) if window is not None and np.ndim(window) == 2 else [window] * len(sets)
    listed = (_listed(part, len(sets)) for part in (windows, model, p, t_end))
    for source, (one, own_window, *run) in enumerate(zip(sets, *listed, strict=True)):
        for end in (0, 1):
            check_run(run[0], assign(run[1], {n: b[end] for n, b in bounds.items() if n != OFFSET}), run[2])
        index = next(
            (i for i, old in enumerate(runs) if all(a is b for a, b in zip(old, run, strict=True))), len(runs)
        )
        runs[index : index + 1] = [tuple(run)]
        # The first samples hold the impulse of the start, which no measurement shares.
        early, late = bounds.get(OFFSET, (0, 0))
        covered = 3 * run[0].dt - early, run[0].dt * count_steps(run[0].dt, run[2]) - late
        span = covered if window is None else (max(own_window[0], -early), min(own_window[1], covered[1]))
        one = one if "t" in one else timed(one, assign(run[1], {}), run[2])
        series += series_of(index, one, span, weights or default_weights(one, bool(prior)), tare)
        sources += [source] * (len(series) - len(sources))

    problem = Problem(runs, series, bounds, gradient, max_evaluations)
    names = sorted(bounds, key=OFFSET.__eq__)
    first = [_first_guess(runs[0][1], name, bounds[name], start or {}) for name in names]
    if prior:
        centre = (np.array([prior.get(name, 0.0) for name in names]) - problem.low) / problem.width
        problem.prior = Prior(centre, np.isin(names, list(prior)), len(sets))
    with reporting(progress, "run") as problem.progress:
        best, scatter = _search(problem, np.clip((first - problem.low) / problem.width, 0, 1))
        if _adjust:  # A further condition moves the estimate, and the move counts as uncertainty.
            found = dict(zip(names, (problem.low + best.x * problem.width).tolist(), strict=True))
            if (moved := _adjust(found)) != found:
                x = (np.array([moved[name] for name in names]) - problem.low) / problem.width
                scatter = np.hypot(scatter, x - best.x)
                best = (
                    with_slopes(problem, *problem.without_tangents([x]))
                    if _is_scanned(problem)
                    else problem(x)
                )
        errors, objections = judged(problem, best, scatter)
    if window is not None and fits_lesp_alone(problem) and not _sheds_in_window(problem, best):
        errors[0], objections[0] = np.inf, NO_SHEDDING
    note_offsets(problem, best)
    undetermined = {name: why for name, why in zip(names, objections, strict=True) if why}
    for name in (name for name in undetermined if name not in (prior or {})):
        Study.UNDETERMINED.warn(name=name, cause=undetermined[name])
    values = dict(zip(names, map(float, problem.low + best.x * problem.width), strict=True))
    fitted = {name: values[name] for name in problem.names}
    before, after = problem.outcome(problem.trials[0]), problem.outcome(best)
    for (one_model, one_p, _), solution in zip(runs, after.solutions, strict=True):
        warn_of_range(one_model, assign(one_p, fitted), solution)
    curves = []
    for one, source, unfitted, final, alpha in zip(
        series, sources, before.histories, after.histories, after.pitch, strict=True
    ):
        zero = one.tare(one.measured - final).item()
        curves.append(
            Curve(one.name, one.t, one.measured - zero, unfitted, final, one.run, alpha, zero, source)
        )
    uncertainty = dict(zip(names, map(float, errors * problem.width), strict=True))
    simulations = len(problem.trials) * len(runs)
    misfit_before, misfit_after = problem.misfit(problem.trials[0]), problem.misfit(best)
    return Calibration(values, uncertainty, undetermined, misfit_before, misfit_after, simulations, curves)


def _sheds_in_window(problem: Problem, best: Trial) -> bool:
    values = {problem.names[0]: float(problem.low[0])}
    suction_falls = any(getattr(assign(p, values), "stall", None) is not None for _, p, _ in problem.runs)
    return window_has_shedding(problem, best, suction_falls)


def _first_guess(p: PyTree, name: str, bounds: tuple[float, float], start: Mapping[str, float]) -> float:
    if name in start or name == OFFSET:
        return start.get(name, 0.0)
    return float(np.mean(bounds)) if callable(p) or lookup(p, name) is None else starting_values(p, [name])[0]
