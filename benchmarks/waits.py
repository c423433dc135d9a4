"""Time flutter sweeps, first and second uses, first gradients and warm runs, on a quiet machine."""

import argparse
import dataclasses
import json
import resource
import subprocess
import sys
import tempfile
from functools import partial

import jax
import numpy as np
from timing import COMMAND, child, fastest, ldvm_seconds, peer_parser

import statevortex as sv

MASSES = np.linspace(5, 100, 1024)
# The cases of a short and of a long sweep from the command line.
COUNTS = 64, 20_000


def row(name: str, figure: str) -> None:
    print(f"| {name} | {figure} |", flush=True)


def v_g_method(mass_ratio: float) -> float:
    """The flutter speed of the default section about 0.4, from the damping that harmonic motion needs."""
    k = np.geomspace(3, 0.01, 200)
    pitching, plunging = (sv.theory.theodorsen_loads(k, *unit, 0.4) for unit in ((1, 0), (0, 1)))
    lift, moment = (np.stack(pair, axis=-1) for pair in zip(pitching, plunging, strict=True))
    air = np.stack([moment + 0.15 * lift, lift], axis=1) / (2 * np.pi * mass_ratio * k[:, None, None] ** 2)
    inertia, springs = np.array([[0.49**2 / 4, -0.05], [-0.05, 1]]), np.array([[0.49**2 / 4], [0.4**2]])
    values = np.sort_complex(np.linalg.eigvals((inertia + air) / springs))
    damping, speed = values.imag / np.abs(values.real), 1 / (k[:, None] * np.sqrt(np.abs(values.real)))
    crossing = (damping[:-1] < 0) & (damping[1:] > 0) & (values.real[1:] > 0)
    onsets = speed[:-1] - damping[:-1] * np.diff(speed, axis=0) / np.diff(damping, axis=0)
    return min(onsets[crossing], default=np.nan)


def case_of_sweep_command(kind: str) -> float:
    """The seconds that each further case adds to `sweep --flutter`, once it has been compiled."""
    line = f"sweep flutter --flutter --set model.kind={kind} --set model.dt=0.05 --no-plot --overwrite --vary"
    few, many = ([*COMMAND, *line.split(), f"structure.mass_ratio=5:100:{count}"] for count in COUNTS)
    with tempfile.TemporaryDirectory() as folder:
        _, shorter, longer, again = (child(words, folder).seconds for words in (few, few, many, few))
    return (longer - min(shorter, again)) / (COUNTS[1] - COUNTS[0])


def time_flutter_sweeps() -> None:
    def by_hand() -> np.ndarray:
        return np.array([v_g_method(mass) for mass in MASSES])

    textbook, expected = fastest(by_hand, 1), by_hand()
    for flow in (sv.Wagner(dt=0.05), sv.DVM(dt=0.05)):

        def speed(mass: float, flow: sv.System = flow) -> jax.Array:
            p = sv.Section(pivot=0.4, structure=sv.TypicalSection(mass_ratio=mass))
            return sv.flutter(sv.Coupled(flow, sv.PitchPlunge()), p).speed

        mapped = partial(jax.jit(jax.vmap(speed)), MASSES)
        error, seconds = np.max(np.abs(mapped() / expected - 1)), fastest(mapped)
        figure = f"{seconds / textbook:.2f}, or {1e3 * seconds / len(MASSES):.2f} ms, within {error:.2%}"
        row(f"A case of a flutter sweep with `{type(flow).__name__}`, over the V-g method", figure)
        each = case_of_sweep_command(flow.capabilities.kind)
        row("A case of `sweep --flutter`, over one of those", f"{each * len(MASSES) / seconds:.1f}")


def time_commands(options: argparse.Namespace) -> None:
    ramp = options.cases.resolve() / "ramp25"
    with tempfile.TemporaryDirectory() as folder:
        imports = min(child([sys.executable, "-c", "import jax, diffrax"], folder).seconds for _ in range(3))
        for words in (["flutter", "flutter"], ["calibrate", str(ramp), str(ramp / "cfd.csv")]):
            first, *later = (child([*COMMAND, *words, "--json"], folder).seconds / imports for _ in range(3))
            row(
                f"`{words[0]}`, first and second use, over importing jax and diffrax",
                f"{first:.1f}, {min(later):.2f}",
            )
    with tempfile.TemporaryDirectory() as folder:
        settings = ["--set", "model.kind=stall", "--set", "section.polar={ stall = 14 }"]
        cold = child([*COMMAND, "flutter", "goland", *settings, "--json"], folder).seconds
    row(
        "`flutter goland` with `stall`, cold, over LDVM's `harvester`",
        f"{cold / ldvm_seconds(options, 'harvester', 1):.2f}",
    )


def first_calls() -> None:
    """In a process of its own, in which nothing has been compiled."""
    case = sv.load_case("pitch-up")

    def mean_lift(p: sv.Section, **options: str) -> jax.Array:
        return sv.simulate(case.model, p, case.t_end, **options).cl.mean()

    other = dataclasses.replace(case.p, motion=sv.Motion(0.1, sv.sine(0.2, 0.5)))
    gradient = jax.grad(lambda x: mean_lift(sv.assign(case.p, {"lesp_crit": x}), gradient="smoothed"))
    works = partial(mean_lift, case.p), partial(mean_lift, other), partial(gradient, 0.18)
    seconds = [fastest(work, 1) for work in works]
    print(json.dumps([*seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20]))


def time_first_calls() -> None:
    words = [sys.executable, "-c", "import waits; waits.first_calls()"]
    answer = subprocess.run(words, cwd=sys.path[0], capture_output=True, check=True).stdout
    first, motion, gradient, gigabytes = json.loads(answer)
    row("Another kind of motion, over a first call", f"{motion / first:.2f}")
    row("The first reverse gradient, over a first call", f"{gradient / first:.1f}, in {gigabytes:.2f} GB")


def time_sweep_of_runs(options: argparse.Namespace) -> None:
    case, vary = sv.load_case(options.cases / "ramp25"), {"lesp_crit": np.linspace(0.12, 0.24, 64)}
    run, swept = (
        partial(sv.simulate, case.model, case.p, case.t_end),
        partial(sv.sweep, case.model, case.p, case.t_end, vary),
    )
    rounds = [
        (ldvm_seconds(options, "ramp25", 1), fastest(run, 10), fastest(swept, 1) / 64) for _ in range(4)
    ]
    peer, warm, each = np.min(rounds, axis=0)
    row(
        "`ramp25` warm, and a case of its sweep, times faster than LDVM",
        f"{peer / warm:.0f}, {peer / each:.0f}",
    )


def main() -> None:
    options = peer_parser(__doc__).parse_args()
    jax.config.update("jax_enable_compilation_cache", False)
    time_first_calls()
    time_commands(options)
    time_flutter_sweeps()
    time_sweep_of_runs(options)


if __name__ == "__main__":
    main()
