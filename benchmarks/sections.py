"""Time the section models beside LDVM v2.5, on the same steps. Nothing else should be running."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import jax
import numpy as np
from timing import COMMAND, child, fastest, ldvm_seconds, peer_parser

import statevortex as sv


def time_command(cases: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        line = [*COMMAND, "run", str(cases.resolve() / "ramp25"), "--no-plot", "--overwrite"]
        first = child(line, folder)
        later = [
            (
                child([*line, "--set", f"model.t_end={t_end}"], folder),
                child([sys.executable, "-c", "import jax, diffrax"], folder),
            )
            for t_end in (6.9, 6.8, 6.7)
        ]
    second, imports = map(min, zip(*later, strict=True))
    print(f"command on ramp25: first use {first.seconds:.1f} s and {first.megabytes:.0f} MB")
    print(f"  with a new t_end {second.seconds:.2f} s and {second.megabytes:.0f} MB")
    print(
        f"  {second.seconds / imports.seconds:.2f} times importing jax and diffrax, {imports.seconds:.2f} s"
    )


def time_reuse(case: sv.Case, peer: float, warm: float) -> None:
    ends = iter(case.t_end - np.array([0.02, 0.04, 0.06]))
    shorter = max(fastest(lambda: sv.simulate(case.model, case.p, next(ends)), 1) for _ in range(3))
    print(f"  a new t_end: {shorter / warm:.2f} warm runs, at worst of three")
    vary = {"lesp_crit": np.linspace(0.12, 0.24, 64)}
    swept = fastest(partial(sv.sweep, case.model, case.p, case.t_end, vary), 3) / 64
    print(f"  a case of a sweep of 64: {swept:.4f} s, {peer / swept:.1f} times faster")


def main() -> None:
    options = peer_parser(__doc__).parse_args()
    jax.config.update("jax_enable_compilation_cache", False)
    time_command(options.cases)
    for name, repeats in (("ramp25", 3), ("harvester", 1)):
        peer = ldvm_seconds(options, name, repeats)
        print(f"{name}: LDVM {peer:.2f} s")
        for kind in ("dvm", "lve"):
            case = sv.load_case(options.cases / name, [f"model.kind={kind}"])
            run = partial(sv.simulate, case.model, case.p, case.t_end)
            first, warm = fastest(run, 1), fastest(run, 15)
            print(f"  {kind}: first {first:.1f} s, {first / peer:.2f} of LDVM's time")
            print(f"  {kind}: warm {warm:.4f} s, {peer / warm:.1f} times faster")
            if (name, kind) == ("ramp25", "dvm"):
                time_reuse(case, peer, warm)


if __name__ == "__main__":
    main()
