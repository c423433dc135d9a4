"""Fit the closures of the vortex models to runs of the viscous model, and print the constants.

Usage: python benchmarks/fit_closures.py FOLDER [--rounds N]

The viscous runs are kept in FOLDER. The residuals are the loads of manoeuvres, and the first harmonics and
the work of oscillations. The method is Levenberg and Marquardt's, on smoothed derivatives, and then a
last search along each constant. It starts from the present constants.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from training import Run, training_runs, viscous_loads

import statevortex as sv
from statevortex.common.fields import replace
from statevortex.inputs.closures import Closures
from statevortex.inputs.lesp import laminar_lesp
from statevortex.running.cores import in_parallel
from statevortex.studies.sensitivities import differentiate_all

MODEL = sv.DVM(dt=0.025, core=0.025, closures=True)
LOADS = {"cl": 1.0, "cd": 1.5, "cm": 3.0}
# A step changes each constant by a share of this, and the fit holds it within the bounds.
SIZES = Closures(0.2, 0.3, 0.3, 0.4, 0.5, 0.15, 0.5, 0.01, 0.5, 0.5, 0.04, 0.05, 0.06, 0.4)
LOW = Closures(0, 0, 0, 0.1, 0, 0.05, 0.1, -0.01, 0, 0, 0, 0.01, 0.05, -0.3)
HIGH = Closures(1, 1, 1.5, 3, 3, 0.8, 1.5, 0.1, 1, 1, 0.2, 0.2, 0.3, 1)


def with_constants(p: sv.Section, constants: Closures) -> sv.Section:
    return replace(p, _closures=constants, lesp_crit=laminar_lesp(p.airfoil, p.reynolds, constants))


def residuals(run: Run, t: np.ndarray, misses: dict[str, np.ndarray], right: dict) -> np.ndarray:
    """Linear in the `misses` of the loads, whose last axis is time."""
    if run.p.structure is not None:
        # The change in the log of the late swing, which is the work of all the cycles before.
        late = np.sin(np.pi * np.clip((t[-1] - t) / 12, 0, 1)) ** 2
        return 2 * (misses["square"] @ late)[..., None] / (right["alpha"] ** 2 @ late)
    if run.k is None:
        # Means over a fifth of a chord, after the first half chord.
        size = 0.5 + np.sqrt(np.mean(right["cl"][20:] ** 2))
        binned = [w * misses[name][..., 20 : 20 + 8 * ((len(t) - 20) // 8)] for name, w in LOADS.items()]
        return (
            np.concatenate([y.reshape(*y.shape[:-1], -1, 8).mean(-1) for y in binned], -1)
            / size
            / np.sqrt(len(t) / 8)
        )
    last = t > t[-1] - np.pi / run.k
    harmonic = np.column_stack(
        [np.sin(2 * run.k * t[last]), np.cos(2 * run.k * t[last]), np.ones(last.sum())]
    )
    to_harmonic = np.linalg.pinv(harmonic)[:2].T
    size = np.linalg.norm(right["cl"][last] @ to_harmonic)
    speed = np.sqrt(2 * np.mean(right["h_dot"][last] ** 2 + right["alpha_dot"][last] ** 2 / 16))
    work = 2 * np.mean(misses["power"][..., last], -1, keepdims=True) / speed
    parts = [misses["cl"][..., last] @ to_harmonic, 4 * misses["cm"][..., last] @ to_harmonic, 3 * work]
    return np.concatenate(parts, -1) / size / 2


def linearised(runs: list[Run], truths: list[dict], x: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The residuals of each run at the constants `x`, and their derivatives."""

    def maker(run: Run):  # noqa: ANN202
        return lambda values: with_constants(run.p, Closures(**values))

    solved = differentiate_all(
        [(run.held(MODEL), maker(run), run.t_end) for run in runs], Closures._fields, x, "smoothed"
    )
    found = []
    for run, right, (solution, tangents) in zip(runs, truths, solved, strict=True):
        t, tangents = np.asarray(solution.t), {name: np.asarray(y) for name, y in tangents.items()}
        if run.p.structure is not None:
            tangents["square"] = 2 * np.asarray(solution.alpha) * tangents["alpha"]
        found.append((residuals_of(run, solution, right), residuals(run, t, tangents, right)))
    return found


def residuals_of(run: Run, solution: sv.Solution, right: dict) -> np.ndarray:
    misses = {name: np.asarray(solution.outputs[name]) - right[name] for name in (*LOADS, "power")}
    if run.p.structure is not None:
        misses["square"] = np.asarray(solution.alpha) ** 2 - right["alpha"] ** 2
    return residuals(run, np.asarray(solution.t), misses, right)


def misfits(runs: list[Run], truths: list[dict], x: np.ndarray) -> np.ndarray:
    """The size of each run's residuals."""

    def misfit(index: int) -> float:
        run = runs[index]
        solution = sv.simulate(run.held(MODEL), with_constants(run.p, Closures(*x)), run.t_end)
        return float(np.linalg.norm(residuals_of(run, solution, truths[index])))

    return np.array(list(in_parallel(misfit, range(len(runs)))))


def loss(sizes: np.ndarray) -> float:
    """The sum of the sizes, and not of their squares, so that no chaotic run rules the fit."""
    return float(np.mean(np.nan_to_num(sizes, nan=10)))


def improved(runs: list[Run], truths: list[dict], x: np.ndarray) -> np.ndarray:
    """The best of a few damped steps, or `x` itself."""
    normal, gradient = np.zeros((len(x), len(x))), np.zeros(len(x))
    for residual, slopes in linearised(runs, truths, x):
        slopes = slopes * np.array(SIZES)[:, None]
        # A run whose derivatives have grown wild counts for less.
        weight = 1 / (np.linalg.norm(residual) + 0.02) / max(1, np.linalg.norm(slopes) / 2) ** 2
        normal, gradient = normal + weight * slopes @ slopes.T, gradient + weight * slopes @ residual
    steps = [
        np.linalg.solve(normal + damping * len(runs) * np.eye(len(x)), -gradient) for damping in (0.003, 0.03)
    ]
    trials = [x, *(np.clip(x + step * SIZES, LOW, HIGH) for step in steps)]
    return min(trials, key=lambda trial: loss(misfits(runs, truths, trial)))


def probed(runs: list[Run], truths: list[dict], x: np.ndarray) -> np.ndarray:
    """After one try each way along each constant. Smoothed derivatives are biased, and stop short."""
    least = loss(misfits(runs, truths, x))
    for step in np.diag(SIZES) / 3:
        for trial in np.clip([x - step, x + step], LOW, HIGH):
            if (found := loss(misfits(runs, truths, trial))) < least:
                x, least = trial, found
                break
    return x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    runs = training_runs()
    truths = [viscous_loads(run, options.folder) for run in runs]
    x, kinds = np.array(Closures(), float), np.array([run.kind for run in runs])
    for method in [*[improved] * options.rounds, probed]:
        x = method(runs, truths, x)
        sizes = misfits(runs, truths, x)
        print(", ".join(f"{kind} {loss(sizes[kinds == kind]):.4f}" for kind in np.unique(kinds)))
        print(Closures(*np.round(x, 3).tolist()), flush=True)


if __name__ == "__main__":
    main()
