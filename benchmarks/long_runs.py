"""Time long runs, flutter and the strip wing, beside LDVM v2.5. Nothing else should be running."""

import tempfile
from collections.abc import Callable
from functools import partial

from timing import COMMAND, Usage, child, in_turn, ldvm_seconds, peer_parser

import statevortex as sv


def run(example: str, *settings: str) -> Callable[[], sv.Solution]:
    case = sv.load_case(example, settings)
    return partial(sv.simulate, case.model, case.p, case.t_end)


def uncached(*words: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        return child([*COMMAND, *words], folder)


def main() -> None:
    peer = ldvm_seconds(peer_parser(__doc__).parse_args(), "harvester", 2)
    print(f"LDVM on harvester, 960 steps: {peer:.1f} s")

    def report(label: str, taken: float) -> None:
        print(f"{label}: {taken:.2f} s, {taken / peer:.2f} of LDVM's time")

    for kind in ("dvm", "lve"):
        uses = (uncached("flutter", "flutter", "--json", "--set", f"model.kind={kind}") for _ in range(2))
        report(f"flutter command with no cache, {kind}", min(uses).seconds)
    for steps in (3_000, 30_000):
        used = uncached("run", "sd7003-polar", "--no-plot", "--set", f"model.t_end={steps * 0.015}")
        print(f"peak memory of the command, {steps:,} steps: {used.megabytes:.0f} MB")

    stalled = (run("sd7003-polar", f"model.t_end={steps * 0.015}") for steps in (3_000, 15_000, 30_000))
    short, middle, long = in_turn(*stalled, repeats=1)
    report("15,000 steps at 45 degrees", middle)
    print(f"30,000 steps cost {long / short:.1f} times 3,000")
    cycles = (run("limit-cycle", f"model.kind={kind}") for kind in ("dvm", "lve"))
    for kind, taken in zip(("dvm", "lve"), in_turn(*cycles, repeats=2), strict=True):
        report(f"limit cycle, 33,000 steps, {kind}", taken)
    wings = (run(name, "model.t_end=15") for name in ("sd7003-polar", "wing-polar"))
    section, wing = in_turn(*wings, repeats=4)
    print(f"nine strips cost {wing / section:.1f} sections")


if __name__ == "__main__":
    main()
