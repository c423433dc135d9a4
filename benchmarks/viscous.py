"""Time the viscous model beside LDVM v2.5 and the DVM. Nothing else should be running."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import jax
from timing import child, fastest, in_turn, ldvm_seconds, peer_parser

import statevortex as sv

VISCOUS = ["model.kind=viscous", "section.airfoil=naca0015", "section.reynolds=1100", "model.dt=none"]
# Each of these runs in a process of its own, for its peak memory or for a cold start.
FIRST_CALL = """
import sys, time, statevortex as sv
case, start = sv.load_case(sys.argv[1], sys.argv[2:]), time.perf_counter()
sv.simulate(case.model, case.p, case.t_end)
open("seconds", "w").write(str(time.perf_counter() - start))
"""
GRADIENT = """
import sys; sys.path.insert(0, sys.argv[1])
from viscous import gradient_in_runs
open("runs", "w").write(str(gradient_in_runs()))
"""
LONG_RUN = """
import sys, statevortex as sv
case = sv.load_case("viscous-harvester")
sv.simulate(case.model, case.p, float(sys.argv[1]))
"""


def gradient_in_runs() -> float:
    case = sv.load_case("viscous-harvester")

    def power(p: sv.Section) -> jax.Array:
        return sv.simulate(case.model, p, 10.0).power.mean()

    plain, reverse = in_turn(partial(power, case.p), partial(jax.grad(power), case.p), repeats=2)
    return reverse / plain


def apart(script: str, *words: object, result: str | None = None) -> tuple[float, float]:
    """The number that a script leaves in the file `result`, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        usage = child([sys.executable, "-c", script, *map(str, words)], folder)
        return float(Path(folder, result).read_text()) if result else usage.seconds, usage.megabytes


def main() -> None:
    options = peer_parser(__doc__).parse_args()
    harvester = options.cases.resolve() / "harvester"
    vortex, viscous = (
        apart(FIRST_CALL, harvester, *settings, result="seconds")[0] for settings in ([], VISCOUS)
    )
    print(f"first call {viscous:.1f} s, {viscous / vortex:.2f} of the DVM's")
    runs, megabytes = apart(GRADIENT, Path(__file__).resolve().parent, result="runs")
    print(f"a reverse gradient over 10 chords, by every parameter: {runs:.1f} runs, in {megabytes:.0f} MB")
    print(
        "peak memory at 20 and 200 chords: {:.0f} and {:.0f} MB".format(
            *(apart(LONG_RUN, t)[1] for t in (20, 200))
        )
    )

    case, peer = sv.load_case(harvester, VISCOUS), ldvm_seconds(options, "harvester", 1)
    (warm,) = in_turn(partial(sv.simulate, case.model, case.p, case.t_end), repeats=4)
    print(f"harvester: LDVM {peer:.1f} s, warm {warm:.2f} s, {peer / warm:.1f} times faster")
    case = sv.load_case("viscous-harvester")
    short, long = (
        fastest(partial(sv.simulate, case.model, case.p, t), repeats) for t, repeats in ((20, 3), (200, 1))
    )
    print(f"ten times the run: {long / short:.1f} times the time")


if __name__ == "__main__":
    main()
