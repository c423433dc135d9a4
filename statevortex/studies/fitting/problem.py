"""Runs and measured loads, as a problem of least squares over the unit box of the parameters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ...common import InputError
from ...common.fields import replace
from ...running.cores import in_parallel
from ...running.driver import as_solution, run_through
from ...running.preparing import prepare
from ...running.progress import Progress
from ...running.solution import Solution
from ...running.stepping import Stepper
from ...system.capabilities import Gives, models_with
from ...system.model import Outputs, count_steps
from ..parameters import assign
from ..sensitivities import Gradient, differentiate_all, warn_if_blown_up
from .descent import Trial
from .measurements import Series
from .priors import Prior

OFFSET = "time_offset"


class Outcome(NamedTuple):
    """What the runs of one trial gave.

    Attributes:
        histories, pitch: for each series, the model's load and its pitch at the measured times.
        solutions: those of the runs, without their states.
        peak_lesp: the largest LESP up to the last measurement.
        peak_in_window: the largest from the first measurement to the last.
    """

    histories: list[np.ndarray]
    pitch: list[np.ndarray]
    solutions: list[Solution]
    peak_lesp: float
    peak_in_window: float


class Problem:
    """Each of the `runs` is a model, its parameters and its end time. It remembers every trial."""

    def __init__(
        self,
        runs: list[tuple],
        series: list[Series],
        bounds: Mapping[str, tuple[float, float]],
        gradient: Gradient,
        budget: int,
    ) -> None:
        self.runs, self.series, self.gradient, self.budget = runs, series, gradient, budget
        self.progress: Progress | None = None
        self.prior: Prior | None = None
        self.names = tuple(name for name in bounds if name != OFFSET)
        self.low, high = np.array([bounds[name] for name in sorted(bounds, key=OFFSET.__eq__)], float).T
        self.width = high - self.low
        self.trials: list[Trial] = []
        self._outcomes: dict[bytes, Outcome] = {}

    @property
    def is_rough(self) -> bool:
        """Whether chaos roughens the loss, as it does in the models that smooth their tangents."""
        return self.gradient == "smoothed" and any(run[0].smoothed() is not run[0] for run in self.runs)

    def outcome(self, trial: Trial) -> Outcome:
        return self._outcomes[trial.x.tobytes()]

    def __call__(self, x: np.ndarray) -> Trial:
        """The trial at a point, with the Jacobian that the tangents give."""
        values = jnp.asarray((self.low + x * self.width)[: len(self.names)])
        return self._trial(x, jax.device_get(differentiate_all(self.runs, self.names, values, self.gradient)))

    def without_tangents(self, points: Sequence[np.ndarray]) -> list[Trial]:
        """The trials at several points at once, whose Jacobians are left as zeros."""
        work = []
        for x in points:
            values = dict(zip(self.names, (self.low + x * self.width).tolist(), strict=True))
            for model, p, t_end in self.runs:
                run = prepare(Stepper.of(model), assign(p, values), t_end)
                work.append((run, count_steps(model.dt, t_end)))
        solutions = in_parallel(lambda job: as_solution(*run_through(*job), job[0].stepper.model), work)
        results, count = [(solution, None) for solution in solutions], len(self.runs)
        return [self._trial(x, results[i * count : (i + 1) * count]) for i, x in enumerate(points)]

    def _trial(self, x: np.ndarray, results: Sequence[tuple[Solution, Outputs | None]]) -> Trial:
        values, count = self.low + x * self.width, len(self.names)
        offset = values[count:].sum()
        histories, jacobians, pitch = [], [], []
        for one in self.series:
            solution, tangents = results[one.run]
            if one.name not in solution.outputs:
                others = models_with(Gives.SECTION_FORCES)
                raise InputError(f"this model gives no {one.name}: fit cl, cd or cm, or use {others}")
            history = solution.outputs[one.name]
            rows = [0 * history] * count if tangents is None else list(tangents[one.name])
            if self.gradient == "exact":
                for name, row, value in zip(self.names, rows, values, strict=False):
                    warn_if_blown_up(solution.t, history, row, name, max(abs(value), 0.01), self.gradient)
            rows += [np.gradient(history, solution.t)] * (len(values) - count)
            alpha, history, *rows = (
                np.interp(one.t + offset, solution.t, y) for y in (solution.alpha, history, *rows)
            )
            pitch.append(alpha)
            histories.append(history)
            jacobians.append(one.filtered(np.array(rows)) * self.width[:, None])
        residuals = [one.filtered(y - one.measured) for one, y in zip(self.series, histories, strict=True)]
        trial = Trial(x, residuals, jacobians)
        self.trials.append(self.prior.penalised(trial) if self.prior else trial)
        solutions = [replace(solution, state=None) for solution, _ in results]

        def peak(one: Series, start: float) -> float:
            run = solutions[one.run]
            return float(
                np.max(np.abs(run.lesp), where=(run.t >= start) & (run.t <= one.t[-1] + offset), initial=0)
            )

        so_far = max(peak(one, 0) for one in self.series)
        within = max(peak(one, one.t[0] + offset) for one in self.series)
        self._outcomes[x.tobytes()] = Outcome(histories, pitch, solutions, so_far, within)
        if self.progress:
            self.progress(min(len(self.trials), self.budget), self.budget)
        return self.trials[-1]

    def misfit(self, trial: Trial) -> float:
        """The weighted RMS difference from the data."""
        squares = (
            np.sum(one.filtered(y - one.measured) ** 2)
            if one.period
            else one.weight @ (y - one.measured - one.tare(y - one.measured)) ** 2
            for one, y in zip(self.series, self.outcome(trial).histories, strict=True)
        )
        return float(np.sqrt(sum(squares) / sum(one.weight.sum() for one in self.series)))
