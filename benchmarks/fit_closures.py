"""Fit the closures of the vortex models to runs of the viscous model, and print the constants.

Usage: python benchmarks/fit_closures.py FOLDER [--rounds N]

The viscous runs are kept in FOLDER. The residuals are the loads of manoeuvres, the first harmonics and the
work of oscillations, the drag of small ones, and the growth of free cycles. The method is Gauss and Newton's,
from the present constants. It takes its slopes from central differences, whose steps span the chaos that
would bias a gradient.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from training import Run, training_runs, viscous_loads

import statevortex as sv
from statevortex.common.fields import replace
from statevortex.compiling.digest import UserCode
from statevortex.inputs.closures.lesp import lesp_by_nose
from statevortex.inputs.closures.viscosity import Closures
from statevortex.inputs.motion.pinning import pin
from statevortex.running.cores import in_parallel
from statevortex.running.driver import run_through
from statevortex.running.preparing import prepare
from statevortex.running.stepping import Stepper
from statevortex.section.assembly import Assembly
from statevortex.section.body import Body
from statevortex.system.model import count_steps


class TrialSection(sv.Section):
    """A section that holds the constants on trial, so that new values compile nothing."""

    constants: Closures | None = None


class TrialAssembly(Assembly):
    def with_viscosity(self, body: Body, p: TrialSection) -> Body:
        viscosity = super().with_viscosity(body, p).viscosity
        return replace(body, viscosity=viscosity._replace(constants=p.constants))


class TrialDVM(sv.DVM):
    """The DVM with the constants of a `TrialSection` in place of the fitted ones."""

    @property
    def assembly(self) -> Assembly:
        return TrialAssembly(super().assembly.scheme)


# The first and the last follow the default model closely, at a third of its cost. The second has the core of
# a step of 0.03, so that the constants also suit a quick, coarse run.
DRIVEN, COARSE = TrialDVM(dt=0.025, core=0.02), TrialDVM(dt=0.025, core=0.04)
FREE = TrialDVM(dt=0.025, core=0.025, merge_distance=1.5)
LOADS = ("cl", "cd", "cm")
# The weight of each kind of residual. The loads and the small oscillations count by the log of their error,
# so that neither a chaotic run nor a thick airfoil that is already separated rules.
WEIGHTS = {
    "cl": 0.45,
    "cd": 0.25,
    "cm": 0.3,
    "small": 0.7,
    "large": 0.6,
    "springs": 1.5,
    "onsets": 6.0,
    "friction": 0.5,
}
NOISE, DAMPING = 0.012, 5e-4
# The finite step of each constant, and its bounds.
STEPS, LOW, HIGH = np.array(
    Closures(
        sharp_loss=(0.04, 0, 1),
        blunt_loss=(0.08, 0, 1.2),
        rate_loss=(0.04, 0, 1.5),
        greatest_loss=(0.1, 0.06, 3),
        greatest_rate_loss=(0.06, 0.05, 3),
        growth=(0.2, 0.05, 4),
        wear=(0.05, 0, 3),
        drift=(0.025, -1, 1),
        lift_off=(0.015, 0, 0.5),
        reach=(0.05, 0.04, 0.8),
        lag_share=(0.15, 0, 0.7),
        stand_off=(0.007, 0, 0.05),
        feeding=(0.02, 0, 1),
        quickening=(0.3, 0, 5),
        sharp_suction=(0.25, 0, 1),
        sharp_drag=(0.004, 0, 0.1),
        blunt_drag=(0.008, 0, 0.2),
        separated_drag=(0.015, 0, 0.2),
        # Lower values fit no better, and would count the smallest oscillations as separated.
        lesp=(0.02, 0.05, 0.3),
    )
).T

Residuals = list[tuple[str, np.ndarray]]


def growth(run: Run, t: np.ndarray, alpha: np.ndarray, right: np.ndarray) -> Residuals:
    """The errors in the log of the swing, midway and at the end, and in its growth between them."""
    windows = np.sin(np.pi * np.clip((t - np.array([[13], [31]])) / 14, 0, 1)) ** 2
    midway, late = np.log((windows @ alpha**2) / (windows @ right**2)) / 2
    return [(run.kind, np.array([0.3 * midway, 0.5 * late, late - midway]))]


def harmonics(run: Run, t: np.ndarray, misses: dict, right: dict) -> Residuals:
    """The errors in the last cycle's lift, moment and work, over the size of its lift."""
    last, omega = t > t[-1] - np.pi / run.k, 2 * run.k
    waves = np.column_stack([np.sin(omega * t[last]), np.cos(omega * t[last]), np.ones(last.sum())])
    to_harmonic = np.linalg.pinv(waves)[:2]
    speed = np.sqrt(2 * np.mean(right["h_dot"][last] ** 2 + right["alpha_dot"][last] ** 2 / 16))
    work = 2 * np.mean(misses["power"][last]) / speed
    parts = np.hstack([2 * to_harmonic @ misses["cl"][last], 4 * to_harmonic @ misses["cm"][last], 3 * work])
    return [(run.kind, parts / np.linalg.norm(to_harmonic @ right["cl"][last]) / 2)]


def residuals(run: Run, t: np.ndarray, outputs: dict, right: dict) -> Residuals:
    if run.p.elastic:
        return growth(run, t, np.asarray(outputs["alpha"]), right["alpha"])
    misses = {name: np.asarray(outputs[name]) - right[name] for name in (*LOADS, "power")}
    if run.kind == "small":
        late = t > t[-1] - np.pi / run.k
        drag = np.array([misses["cd"][late].mean() / right["cd"][late].mean()])
        return [*harmonics(run, t, misses, right), ("friction", drag)]
    if run.k is not None:
        return harmonics(run, t, misses, right)
    # Means over a tenth of a chord, after the first half chord, scaled so that their norm is their RMS.
    binned = {name: misses[name][21:].reshape(-1, 4).mean(axis=1) for name in LOADS}
    return [(name, miss / np.sqrt(len(miss))) for name, miss in binned.items()]


def model_of(run: Run) -> sv.System:
    return run.held(FREE if run.p.elastic else COARSE if run.coarse else DRIVEN)


def section_of(run: Run, constants: Closures) -> TrialSection:
    critical = lesp_by_nose(run.p.airfoil, run.p.reynolds, constants)
    return TrialSection(**vars(run.p) | {"lesp_crit": critical, "constants": constants})


def trial(run: Run, x: np.ndarray) -> tuple[np.ndarray, dict]:
    """The times and the outputs of a run with constants `x`.

    `simulate` would trace the classes above at every call, to see whether they have changed.
    """
    model, p = model_of(run), section_of(run, Closures(*map(np.asarray, x)))
    steps = count_steps(model.dt, run.t_end)
    whole, _ = run_through(prepare(Stepper.of(model), p, run.t_end, UserCode(digest="trial")), steps)
    return model.dt * np.arange(steps + 1), whole.outputs


class Fit:
    """The residuals of all the runs, as one vector, and the loss that they give."""

    def __init__(self, folder: Path, x: np.ndarray) -> None:
        runs = sorted(training_runs(), key=lambda run: -run.t_end)
        truths = in_parallel(lambda run: viscous_loads(run, folder), runs)
        self.cases = [(run._replace(p=pin(run.p)), right) for run, right in zip(runs, truths, strict=True)]
        parts = self._parts(x)
        self.kinds = np.array([kind for kind, _ in parts])
        self.part_of = np.repeat(np.arange(len(parts)), [len(part) for _, part in parts])
        self.weights = np.array([WEIGHTS[kind] / np.sum(self.kinds == kind) for kind in self.kinds])
        self.by_log = np.isin(self.kinds, (*LOADS, "small"))

    def _parts(self, x: np.ndarray) -> Residuals:
        def of_case(case: tuple[Run, dict]) -> Residuals:
            run, right = case
            return residuals(run, *trial(run, x), right)

        return [part for parts in in_parallel(of_case, self.cases) for part in parts]

    def residual(self, x: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.hstack([part for _, part in self._parts(x)]), nan=1)

    def sizes(self, residual: np.ndarray) -> np.ndarray:
        return np.sqrt(np.bincount(self.part_of, residual**2) + NOISE**2)

    def loss(self, residual: np.ndarray) -> float:
        sizes = self.sizes(residual)
        return float(self.weights @ np.where(self.by_log, np.log(sizes), sizes))

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """The change of the residual for one step of each constant."""
        return np.array([self.residual(x + step) - self.residual(x - step) for step in np.diag(STEPS) / 2])

    def proposed(self, x: np.ndarray, residual: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The change of the constants that is best if the residual is linear in them."""

        def linearised(steps: np.ndarray) -> float:
            return self.loss(residual + steps @ slopes) + DAMPING * steps @ steps

        bounds = np.transpose([(LOW - x) / STEPS, (HIGH - x) / STEPS])
        return STEPS * minimize(linearised, np.zeros(len(x)), bounds=bounds).x

    def descend(
        self, x: np.ndarray, residual: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The constants and their residual, after steps with these slopes for as long as the loss falls."""
        while True:
            change = self.proposed(x, residual, slopes)
            trials = [np.clip(x + length * change, LOW, HIGH) for length in (0.5, 1, 2)]
            best, found = min(((y, self.residual(y)) for y in trials), key=lambda pair: self.loss(pair[1]))
            if self.loss(found) > self.loss(residual) - 1e-3:
                return x, residual
            x, residual = best, found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    sv.keep_compilations()
    x = np.array(Closures(), float)
    fit = Fit(options.folder, x)
    residual = fit.residual(x)
    print(f"loss {fit.loss(residual):.4f} at the start", flush=True)
    for _ in range(options.rounds):
        x, residual = fit.descend(x, residual, fit.slopes(x))
        means = (f"{kind} {fit.sizes(residual)[fit.kinds == kind].mean():.4f}" for kind in WEIGHTS)
        print(f"loss {fit.loss(residual):.4f}:", ", ".join(means))
        print(Closures(*np.round(x, 3).tolist()), flush=True)


if __name__ == "__main__":
    main()
