"""Fit the estimate of the critical LESP to turbulent runs of the viscous model, and print its constants.

Usage: python benchmarks/fit_lesp.py FOLDER

The viscous runs are kept in FOLDER. The DVM flies each of them at a range of critical values, which gives a
curve of its error for each airfoil at each Reynolds number. The estimate is the law that has the least error
on those curves. The errors are those of `fit_closures.py`: the loads of manoeuvres, and the first harmonics
and the work of oscillations.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from fit_closures import LOADS, WEIGHTS, residuals
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize
from training import Run, viscous_loads
from turbulent_training import turbulent_runs

import statevortex as sv
from statevortex.inputs.closures.lesp import TurbulentLESP
from statevortex.inputs.closures.viscosity import bluntness
from statevortex.inputs.motion.pinning import pin
from statevortex.running.cores import in_parallel

MODEL, CRITICAL = sv.DVM(dt=0.025, core=0.02), np.arange(0.04, 0.61, 0.04)
# An oscillation counts twice as much as in laminar flow, since most rigs are on springs.
OSCILLATION_WEIGHT = 2 * WEIGHTS["large"]


def errors(run: Run, folder: Path) -> np.ndarray:
    """The error of one run at each critical value."""
    right, p, found = viscous_loads(run, folder), pin(run.p), []
    for critical in CRITICAL:
        solution = sv.simulate(MODEL, sv.assign(p, {"lesp_crit": critical}), run.t_end)
        parts = residuals(run, np.asarray(solution.t), solution.outputs, right)
        sizes = {kind: np.linalg.norm(part) for kind, part in parts}
        of_loads = sum(WEIGHTS[name] * np.log(sizes[name]) for name in LOADS if name in sizes)
        found.append(of_loads + OSCILLATION_WEIGHT * sizes.get("large", 0.0))
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    sv.keep_compilations()
    groups = turbulent_runs()
    rows = np.array([list(in_parallel(lambda run: errors(run, folder), group)) for group in groups])
    manoeuvres, oscillations = rows[:, :-1], rows[:, -1]
    curves = [CubicSpline(CRITICAL, row) for row in manoeuvres.mean(axis=1) + oscillations]
    noses = np.array([bluntness(group[0].p.airfoil) for group in groups])
    numbers = np.array([group[0].p.reynolds for group in groups])

    def estimates(x: np.ndarray) -> np.ndarray:
        return np.clip(TurbulentLESP(*x).at(noses, numbers), *CRITICAL[[0, -1]])

    def loss(x: np.ndarray) -> float:
        return float(np.mean([curve(value) for curve, value in zip(curves, estimates(x), strict=True)]))

    start = np.array(TurbulentLESP())
    x = minimize(loss, start, method="Nelder-Mead").x
    print(f"loss {loss(start):.4f} at the start, and {loss(x):.4f} at the end")
    print(TurbulentLESP(*x.round(3).tolist()))
    best, of_cycles = CRITICAL[manoeuvres.argmin(axis=2)], CRITICAL[oscillations.argmin(axis=1)]
    print(f"the best values of single manoeuvres scatter by {np.std(best / estimates(x)[:, None]):.0%}")
    print("| Airfoil | Reynolds number | Estimate | Best for the manoeuvres | For the oscillation |")
    for group, *values in zip(groups, estimates(x), np.median(best, axis=1), of_cycles, strict=True):
        name = group[0].airfoil if isinstance(group[0].airfoil, str) else "plate"
        print(f"| {name} | {float(group[0].p.reynolds):,.0f} |", " | ".join(f"{v:.2f}" for v in values), "|")


if __name__ == "__main__":
    main()
