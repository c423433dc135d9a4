"""Print the pitch amplitude of seven wind-tunnel rigs in turbulent flow, and that of each fast model over it.

Usage: python benchmarks/rig_cycles.py FOLDER

The turbulent runs and polars are kept in FOLDER. Making them takes about ten minutes on two cores.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from rig_runs import RIGS, turbulent_polar, turbulent_run

import statevortex as sv
from statevortex.running.cores import in_parallel

ESTIMATE, FALLING = "section.lesp_crit=estimate", "stall.residual_suction=0.22"


def amplitude(alpha: np.ndarray) -> float:
    """Half the swing over the last sixth of a run, in degrees."""
    return float(np.degrees(np.ptp(np.asarray(alpha)[-len(alpha) // 6 :])) / 2)


def fast_models(own_polar: Path) -> dict[str, list[str]]:
    """The settings of each."""
    polars = {"NeuralFoil's polar": "neuralfoil", "the turbulent polar": f"'{own_polar}'"}
    models = {
        f"`{kind}`, {name}": [f"model.kind={kind}", f"section.polar={polar}"]
        for kind in ("stall", "dvm", "wagner")
        for name, polar in polars.items()
    }
    for kind in ("dvm", "lve"):
        models[f"`{kind}`, estimated LESP"] = [f"model.kind={kind}", ESTIMATE]
        models[f"`{kind}`, with falling suction too"] = [f"model.kind={kind}", ESTIMATE, FALLING]
    return models


def amplitudes(rig: str, folder: Path) -> dict[str, float]:
    """The turbulent model's, and then each fast model's over that."""
    right = amplitude(turbulent_run(rig, folder)["alpha"])
    cases = {
        name: sv.load_case(rig, each) for name, each in fast_models(turbulent_polar(rig, folder)).items()
    }
    runs = in_parallel(lambda case: sv.simulate(case.model, case.p, case.t_end), list(cases.values()))
    ratios = {name: amplitude(run.alpha) / right for name, run in zip(cases, runs, strict=True)}
    return {"`viscous`, in degrees": right} | ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    sv.keep_compilations()
    columns = {Path(rig).stem: amplitudes(rig, folder) for rig in RIGS}
    print("| |", " | ".join(f"`{rig}`" for rig in columns), "|")
    for name in next(iter(columns.values())):
        print(f"| {name} |", " | ".join(f"{column[name]:.2f}" for column in columns.values()), "|")


if __name__ == "__main__":
    main()
