"""What the benchmarks share: clocks, child processes, and LDVM v2.5 as a black box."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import jax

COMMAND = [sys.executable, "-m", "statevortex"]


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def timed(work: Callable[[], object], repeats: int = 1) -> tuple[float, object]:
    """The shortest wall time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = jax.block_until_ready(work())
        times.append(time.perf_counter() - start)
    return min(times), result


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time alone."""
    return timed(work, repeats)[0]


def in_turn(*works: Callable[[], object], repeats: int) -> list[float]:
    """The shortest warm time of each. Taking turns lets a change in the machine's load touch all alike."""
    rounds = [[fastest(work, 1) for work in works] for _ in range(repeats + 1)]
    return [min(times) for times in zip(*rounds[1:], strict=True)]


def child(words: Sequence[str], folder: str) -> Usage:
    """The wall time and the peak memory of a process, which keeps its compiled code in `folder`.

    A child's peak starts at the size of its parent, so measure it before this process has grown.
    """
    environment = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    start = time.perf_counter()
    with subprocess.Popen(
        words,
        cwd=folder,
        env=environment | {"XDG_CACHE_HOME": os.path.join(folder, "cache")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(words)} failed")
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024)


def peer_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--ldvm", type=Path, required=True, help="an executable of LDVM v2.5, built with -O3")
    parser.add_argument(
        "--cases",
        type=Path,
        required=True,
        help="a folder with ramp25/ and harvester/, each with case.toml and input_LDVM.dat",
    )
    return parser


def ldvm_seconds(options: argparse.Namespace, case: str, repeats: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for path in (options.cases / case).iterdir():
            shutil.copyfile(path, Path(folder, path.name))
        return min(child([str(options.ldvm.resolve())], folder).seconds for _ in range(repeats))
