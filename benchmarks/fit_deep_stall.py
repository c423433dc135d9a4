"""Fit the constants of deep stall to turbulent runs of the viscous model, and print them.

Usage: python benchmarks/fit_deep_stall.py FOLDER

The viscous runs are kept in FOLDER. The `stall` model flies each of them with NeuralFoil's polar. The
residuals are the loads, and for an oscillation also its work and the first harmonics of its normal force and
its moment. Those keep two errors from cancelling in the work. No run on springs is fitted.
"""

import argparse
import warnings
from pathlib import Path

import jax
import numpy as np
from scipy.optimize import least_squares
from training import Run, viscous_loads
from turbulent_training import turbulent_runs, wide_swings

import statevortex as sv
from statevortex.common.fields import replace
from statevortex.inputs.polars.stall import DeepStall
from statevortex.running.cores import in_parallel

MODEL = sv.Stall(dt=0.1)
# The viscous model's outputs are this many times as close.
STRIDE = round(MODEL.dt / sv.Viscous().dt)
LOADS, LOAD_WEIGHTS = ("cl", "cd", "cm", "power"), np.array([[1], [1], [3]])
# The weight of a manoeuvre beside an oscillation, and of a harmonic beside the work.
MINOR = 0.7
# The bounds of each constant that is fitted. A lower onset would reach the stall of the measured runs
# that shaped the other constants, and a faster relaxation would need a shorter step than they do.
BOUNDS = {
    "onset": (0.25, 1.0),
    "spin_time": (0.5, 3.0),
    "relaxation": (0.1, 2.0),
    "put_off": (0.0, 1.0),
    "gain": (0.5, 3.0),
    "loss_arm": (-0.5, 0.75),
    "vortex_onset": (1.0, 2.0),
    "vortex_force": (0.0, 6.0),
    "vortex_arm": (-0.25, 0.75),
    "departure": (0.0, 1.0),
}


class TrialConstants(sv.StallConstants):
    """Constants that hold those of deep stall as numbers, so that new values compile nothing."""

    trial: DeepStall | None = None

    @property
    def deep(self) -> DeepStall | None:
        return self.trial


def with_polar(run: Run) -> sv.Section:
    """NeuralFoil knows no plate, so a thin NACA section stands for one."""
    name = run.airfoil if isinstance(run.airfoil, str) and run.airfoil != "flat" else "naca0004"
    return replace(run.p, polar=sv.Polar.neuralfoil(name, float(run.p.reynolds)), gust=None)


def residuals(run: Run, ours: np.ndarray, right: dict[str, np.ndarray]) -> np.ndarray:
    """Those of one run, whose `LOADS` are the rows of `ours`."""
    right = {name: history[::STRIDE] for name, history in right.items()}
    t = MODEL.dt * np.arange(len(right["cl"]))
    kept = np.flatnonzero(t > (0.5 if run.k is None else run.t_end - np.pi / run.k))
    misses = ours[:, kept] - [right[name][kept] for name in LOADS]
    loads = np.ravel(LOAD_WEIGHTS * misses[:3]) / np.sqrt(len(kept))
    if run.k is None:
        return MINOR * loads
    (cl, cd, cm, power), (alpha, rate, h_dot) = (
        misses,
        (right[n][kept] for n in ("alpha", "alpha_dot", "h_dot")),
    )
    work = 2 * power.mean() / np.sqrt(2 * np.mean(h_dot**2 + rate**2 / 16))
    waves = np.array([2 * rate / np.linalg.norm(rate), alpha / np.linalg.norm(alpha)]) / np.sqrt(
        2 * len(kept)
    )
    harmonics = waves @ np.column_stack([cl * np.cos(alpha) + cd * np.sin(alpha), 4 * cm])
    return np.hstack([loads, work, MINOR * harmonics.ravel()])


class Batch:
    """Runs that are flown together, for as long as the longest of them."""

    def __init__(self, runs: list[Run], folder: Path) -> None:
        self.runs, self.truths = runs, list(in_parallel(lambda run: viscous_loads(run, folder), runs))
        self.sections = jax.tree.map(lambda *each: np.stack(each), *map(with_polar, runs))
        t_end = max(run.t_end for run in runs)

        def loads(p: sv.Section, deep: DeepStall) -> jax.Array:
            solution = sv.simulate(MODEL, replace(p, stall=TrialConstants(trial=deep)), t_end)
            return jax.numpy.stack([solution.outputs[name] for name in LOADS])

        self.loads = jax.jit(jax.vmap(loads, (0, None)))

    def residual(self, deep: DeepStall) -> np.ndarray:
        flown = np.asarray(self.loads(self.sections, deep))
        return np.hstack(list(map(residuals, self.runs, flown, self.truths))) / np.sqrt(len(self.runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    sv.keep_compilations()
    runs = [run for group in turbulent_runs() for run in group] + wide_swings()
    batches = [Batch([run for run in runs if (run.k is None) == short], folder) for short in (True, False)]

    def constants(x: np.ndarray) -> DeepStall:
        return DeepStall(**dict(zip(BOUNDS, map(float, x), strict=True)))

    def residual(x: np.ndarray) -> np.ndarray:
        return np.hstack([batch.residual(constants(x)) for batch in batches])

    start = np.array([getattr(DeepStall(), name) for name in BOUNDS])
    never = np.where([name == "onset" for name in BOUNDS], 1e3, start)
    fit = least_squares(residual, start, bounds=np.transpose(list(BOUNDS.values())), x_scale=0.3, ftol=1e-3)
    for label, x in (("with no deep stall", never), ("at the start", start), ("at the end", fit.x)):
        print(f"loss {np.sum(residual(x) ** 2):.3f} {label}")
    print(constants(fit.x.round(2)))


if __name__ == "__main__":
    main()
