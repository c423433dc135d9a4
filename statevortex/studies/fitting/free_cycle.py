"""Moving fitted parameters until a model's own limit cycle has the size of a better model's.

A cycle is a small balance of work, and it may jump as a parameter changes. So a fit to the loads of the right
motion can still settle on another one. The search here starts from that fit, and goes no further from it than
it must. It scans along the line on which the amplitude changes fastest, and then bisects.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...common import gathering
from ...running.cores import in_parallel
from ...running.solution import Solution
from ...system.model import Status

# A cycle within the first share of the right amplitude is accepted. A search ends within the second.
ACCEPTED, _AIMED = 0.1, 0.04
# The amplitude is that over this last share of the run.
_LATE = 0.15
# In widths of the bounds: the step of a difference, and how far along a line each run of a scan lies.
_STEP, _SCAN = 0.08, np.array([0.05, 0.1, 0.17, 0.26, 0.38, 0.52, 0.72, 1.0])
_MOST_LINES, _BISECTIONS = 3, 4
# A run that fails counts as the first of these ratios of amplitudes. Below the second, a motion has died
# away.
_FAILED, _DEAD = 100.0, 0.05

Values = dict[str, float]
Point = Float[np.ndarray, " k"]


class CycleCheck(NamedTuple):
    """The amplitudes of a `coordinate`, "alpha" or "h", in radians or chords.

    Attributes:
        right: that of the better model.
        first, final: those of the fitted model, after the fit to the loads and in the end.
        values, solution: the final parameters, and their run.
        runs: how many runs on springs it took.
    """

    coordinate: str
    right: float
    first: float
    final: float
    values: Values
    solution: Solution
    runs: int

    @property
    def is_near(self) -> bool:
        return bool(abs(self.final / self.right - 1) <= ACCEPTED)


def late_amplitude(solution: Solution, coordinate: str) -> float:
    """Half the swing at the end of a run. It is infinite if the run failed."""
    history = np.asarray(solution.outputs[coordinate])
    late = history[round((1 - _LATE) * len(history)) :]
    return float(np.ptp(late) / 2) if solution.status == Status.OK else np.inf


class _Search:
    """The runs so far, at points of the unit box. A miss is the log of an amplitude over the right one."""

    def __init__(self, run: Callable[[Point], Solution], coordinate: str, right: float) -> None:
        self.run, self.coordinate, self.right = run, coordinate, right
        self.tried: list[tuple[Point, float, Solution]] = []

    def _miss(self, solution: Solution) -> float:
        """Of two motions that have died away, the one that took longer to do so is the nearer."""
        ratio = min(late_amplitude(solution, self.coordinate) / self.right, _FAILED)
        if ratio < _DEAD:
            ratio = _DEAD * np.clip(np.std(solution.outputs[self.coordinate]) / self.right, 1e-300, 1)
        return float(np.log(ratio))

    def misses(self, points: list[Point]) -> list[float]:
        for x, solution in zip(points, in_parallel(self.run, points), strict=True):
            self.tried.append((x, self._miss(solution), solution))
        return [miss for _, miss, _ in self.tried[-len(points) :]]

    @property
    def best(self) -> tuple[Point, float, Solution]:
        """Of the runs that are nearly as good as any, the one nearest to the first."""
        enough = max(min(abs(miss) for _, miss, _ in self.tried) + _AIMED / 2, _AIMED)
        good = [each for each in self.tried if abs(each[1]) <= enough]
        return min(good, key=lambda each: np.linalg.norm(each[0] - self.tried[0][0]))

    def downhill(self, x: Point, miss: float) -> Point:
        """The direction in which the miss falls fastest, without leaving the box. Its largest part is 1."""
        steps = np.where(x > 0.5, -_STEP, _STEP)
        direction = -np.sign(miss) * (np.array(self.misses(list(x + np.diag(steps)))) - miss) / steps
        direction *= np.where(direction > 0, x < 1, x > 0)
        return direction / max(np.max(np.abs(direction)), 1e-300)

    def follow(self, x: Point, miss: float, direction: Point) -> None:
        """Scan a line from `x`, two runs at a time, until the miss changes sign. Then bisect."""
        line = np.unique(np.clip(x + np.outer(_SCAN, direction), 0, 1), axis=0)
        points = sorted((y for y in line if np.any(y != x)), key=lambda y: np.linalg.norm(y - x))
        for start in range(0, len(points), 2):
            pair = points[start : start + 2]
            for y, found in zip(pair, self.misses(pair), strict=True):
                if abs(found) <= _AIMED:
                    return
                if found * miss < 0:
                    self._bisect(x, y, miss)
                    return
                x = y

    def _bisect(self, near: Point, far: Point, miss: float) -> None:
        for _ in range(_BISECTIONS):
            (found,) = self.misses([middle := (near + far) / 2])
            if abs(found) <= _AIMED:
                return
            near, far = (middle, far) if found * miss > 0 else (near, middle)


def matched_cycle(
    run: Callable[[Values], Solution],
    reference: Solution,
    values: Values,
    bounds: Mapping[str, tuple[float, float]],
) -> CycleCheck:
    """Check the `run` of fitted `values` against a `reference` cycle, and move them if it is far off."""
    pitches = late_amplitude(reference, "alpha") > 1e-3 * late_amplitude(reference, "h")
    coordinate = "alpha" if pitches else "h"
    low, high = np.array([bounds[name] for name in values], float).T

    def named(x: Point) -> Values:
        return dict(zip(values, (low + x * (high - low)).tolist(), strict=True))

    def run_at(x: Point) -> Solution:
        with gathering(silent=True):
            return run(named(x))

    search = _Search(run_at, coordinate, late_amplitude(reference, coordinate))
    (first,) = search.misses([(np.array(list(values.values())) - low) / (high - low)])
    for _ in range(_MOST_LINES * (abs(np.expm1(first)) > ACCEPTED)):
        x, miss, _ = search.best
        direction = search.downhill(x, miss)
        search.follow(x, miss, direction)
        if len(x) == 1 and abs(search.best[1]) > _AIMED:  # The other way is all that is left.
            search.follow(x, miss, np.where(direction == 0, 1 - 2 * x, -direction))
        if len(x) == 1 or abs(search.best[1]) <= _AIMED or search.best[0] is x:
            break
    x, _, solution = search.best
    before, after = (late_amplitude(each, coordinate) for each in (search.tried[0][2], solution))
    moved = values if x is search.tried[0][0] else named(x)
    return CycleCheck(coordinate, search.right, before, after, moved, solution, len(search.tried))
