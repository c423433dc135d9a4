"""Time the example `tunnel-rig` in turbulent flow, and at Re 1,000. Nothing else should be running."""

from functools import partial
from pathlib import Path

import jax
import numpy as np
from timing import fastest, in_turn
from viscous import apart

import statevortex as sv

# Each of these runs in a process of its own, for its peak memory.
GRADIENT = """
import sys; sys.path.insert(0, sys.argv[1])
from turbulent import gradient_in_runs
open("runs", "w").write(str(gradient_in_runs()))
"""
LONG_RUN = """
import sys, statevortex as sv
case = sv.load_case("tunnel-rig", ["structure.initial_pitch=70"])
sv.simulate(case.model, case.p, float(sys.argv[1]))
"""


def gradient_in_runs() -> float:
    case = sv.load_case("tunnel-rig")

    def mean_square_pitch(p: sv.Section) -> jax.Array:
        return (sv.simulate(case.model, p, 10.0).alpha ** 2).mean()

    plain, reverse = in_turn(
        partial(mean_square_pitch, case.p), partial(jax.grad(mean_square_pitch), case.p), repeats=1
    )
    return reverse / plain


def run(t_end: float, *settings: str) -> partial:
    case = sv.load_case("tunnel-rig", settings)
    return partial(sv.simulate, case.model, case.p, t_end)


def main() -> None:
    runs, megabytes = apart(GRADIENT, Path(__file__).resolve().parent, result="runs")
    print(f"a reverse gradient over 10 chords, by every parameter: {runs:.1f} runs, in {megabytes:.0f} MB")
    short, long = (apart(LONG_RUN, t_end)[1] for t_end in (20, 200))
    print(f"peak memory at 20 and 200 chords: {short:.0f} and {long:.0f} MB")
    for flow, pitch in (("attached flow", 10), ("deep stall", 70)):
        start = f"structure.initial_pitch={pitch}"
        turbulent, laminar = in_turn(run(20, start), run(20, start, "section.reynolds=1000"), repeats=2)
        print(f"a chord of {flow}: {turbulent / 20:.3f} s, or {turbulent / laminar:.1f} laminar ones")
    for reynolds in (1e5, 1e6):
        model = sv.load_case(
            "tunnel-rig", [f"section.reynolds={reynolds}", "model.start=steady"]
        ).model.aerodynamics
        p = sv.Section("naca0012", motion=sv.Motion(np.radians(8)), reynolds=reynolds)
        (seconds,) = in_turn(partial(sv.simulate, model, p, model.dt), repeats=1)
        print(f"a steady start at 8 degrees and Re {reynolds:,.0f}: {seconds:.1f} s")
    print(f"ten times the run: {fastest(run(200, start), 1) / turbulent:.1f} times the time")


if __name__ == "__main__":
    main()
