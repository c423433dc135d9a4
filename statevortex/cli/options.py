"""Arguments and console habits that the commands share."""

import argparse
import contextlib
import itertools
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from ..common import InputError, Study, require_positive
from ..files.folders import FolderInUse, locked, prepare_folder
from ..files.results.checkpoints import Checkpoint, chunks_in
from ..plot.canvas import save_figure
from ..running import progress
from ..running.progress import Progress
from ..system.model import Status
from .conventions import add_settings

if TYPE_CHECKING:
    from xarray import Dataset

# The subfolder of the results in which unfinished work is kept.
CHECKPOINT = "checkpoint"


def add_case(parser: argparse.ArgumentParser) -> None:
    """Add CASE and `--set`, read by `load_case(args.case, args.settings)`."""
    parser.add_argument("case", metavar="CASE", help="a TOML file, an input_LDVM.dat, or an example's name")
    add_settings(parser, "change a key of the case")


def add_output(parser: argparse.ArgumentParser, default: str = "NAME-results") -> None:
    """Add `-o`, `--overwrite` and `--no-plot`."""
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help=f"folder for results (default: {default})"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in that folder")
    parser.add_argument("--no-plot", action="store_true", help="draw no figures")
    parser.add_argument(
        "-q", "--quiet", action="store_true", help="print only answers, notes and errors, and draw no bars"
    )


def add_json(parser: argparse.ArgumentParser, saves: bool = True) -> None:
    """Add `--json`. With it, a command that has little to keep `saves` nothing unless `-o` is given."""
    words = "print the answer as JSON" + ", and save nothing unless -o is given" * (not saves)
    parser.add_argument("--json", action="store_true", help=words)
    parser.set_defaults(saves_with_json=saves)


def is_saving(args: argparse.Namespace) -> bool:
    """Whether the command keeps a folder of results."""
    return bool(args.output or not args.json or args.saves_with_json)


def output_folder(args: argparse.Namespace, name: str, files: Sequence[str]) -> Path:
    """The folder that will take `files`, made and checked before any computing.

    It is locked until the command ends. Without `-o` it is NAME-results, numbered if that holds earlier
    results or is in use. A new folder that the command leaves empty is removed. Results may be replaced in a
    folder where work was cut short, since the checkpoint there refuses any other work.
    """

    def take(folder: Path) -> Path:
        if folder not in args.held:
            if not os.path.exists(folder):
                args.cleanup.callback(_remove_if_empty, folder)
            args.cleanup.enter_context(locked(prepare_folder(folder)))
            args.held.add(folder)
        args.folder, args.table = folder, next((file for file in files if file.endswith(".csv")), None)
        return prepare_folder(folder, files, replaceable(folder))

    def replaceable(folder: Path) -> bool:
        data = (folder / file for file in files if file.endswith((".csv", ".nc")))
        cut_short = chunks_in(folder / CHECKPOINT) and not all(map(os.path.exists, data))
        return bool(args.overwrite or cut_short or args.resumes(folder))

    if args.output:
        return take(args.output)
    for number in itertools.count(1):
        folder = Path(f"{name}-results" if number == 1 else f"{name}-{number}-results")
        if replaceable(folder) or not any(os.path.exists(folder / file) for file in files):
            with contextlib.suppress(FolderInUse):
                return take(folder)
    raise AssertionError


def tell(args: argparse.Namespace, line: str, file: TextIO | None = None) -> None:
    """Print what the command is doing or where its results are, unless `--quiet` was given."""
    if not args.quiet:
        print(line, file=file or (sys.stderr if getattr(args, "json", False) else sys.stdout))


def draw(args: argparse.Namespace, file: str, picture: Callable, *results: Any, **options: Any) -> None:
    """Save a picture of the results in the command's folder, unless `--no-plot` was given."""
    if not args.no_plot:
        save_figure(picture(*results, **options), args.folder / file)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def progress_bar(args: argparse.Namespace, unit: str) -> contextlib.AbstractContextManager[Progress | None]:
    """A bar that appears once the work proves long."""
    return contextlib.nullcontext() if args.quiet else progress.progress_bar(unit, delay=3)


def span(text: str) -> np.ndarray:
    """The values that `START:STOP:COUNT`, or a list `A,B,C`, stands for."""
    try:
        if ":" not in text:
            return np.array([float(word) for word in text.split(",")])
        start, stop, count = text.split(":")
        if 1 <= int(count) <= 10**7:
            return np.linspace(float(start), float(stop), int(count))
    except ValueError:
        pass
    raise InputError(f"values are given as START:STOP:COUNT or as A,B,C, not {text!r}")


def interval(text: str) -> tuple[float, float]:
    """The two ends of `LOW:HIGH`."""
    with contextlib.suppress(ValueError):
        low, high = map(float, text.split(":"))
        if low < high:
            return low, high
    raise InputError(f"a range is given as LOW:HIGH, with LOW below HIGH, not {text!r}")


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add `--scheduler` and `--chunk`, read by `sweeping`."""
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    parser.add_argument(
        "--chunk", type=int, metavar="N", help="cases in one batch (default: sized to the device)"
    )


class _Kept(Checkpoint):
    """It knows whether a study took it up. One that did not must leave other work in the folder alone."""

    was_used = False

    def load(self, identity: dict[str, Any]) -> dict[int, Any]:
        self.was_used = True
        return super().load(identity)


@contextlib.contextmanager
def sweeping(args: argparse.Namespace, folder: Path) -> Iterator[dict[str, Any]]:
    """The options of a sweep that resumes from `folder`. Save the results inside the block."""
    require_positive(chunk=args.chunk)
    checkpoint = _Kept(folder / CHECKPOINT, args.overwrite)
    with progress_bar(args, "case") as report:
        yield {"chunk": args.chunk, "scheduler": args.scheduler, "checkpoint": checkpoint, "progress": report}
    if checkpoint.was_used:
        checkpoint.clear()


def report_sweep(args: argparse.Namespace, table: "Dataset") -> int:
    """Say how many cases failed, and give the exit status: a sweep fails only if all of them do."""
    status = np.ravel(table["status"].values) if "status" in table else np.zeros(1)
    for kind in np.unique(status[status != 0]):
        cause = Status(kind).name.lower().replace("_", "-")
        Study.FAILED_CASES.warn(count=np.sum(status == kind), cases=len(status), cause=cause)
    tell(args, f"results are in {args.folder}")
    return int(np.all(status != 0))


def as_json(values: Mapping[str, Any]) -> str:
    """One line of strict JSON, in which what is not finite is null."""
    loose = json.dumps(values, default=lambda array: np.asarray(array).tolist())
    return json.dumps(json.loads(loose, parse_constant=lambda _: None))


def print_answer(args: argparse.Namespace, columns: Mapping[str, Any], shown: Iterable[str]) -> None:
    """Print a study: the `shown` columns as a table or, with `--json`, all of them and the folder."""
    if args.json:
        print(as_json({**columns, "folder": str(args.folder)}))
    else:
        print_table({name: columns[name] for name in shown})


def print_table(columns: Mapping[str, Any]) -> None:
    """Print columns of numbers or words, aligned under their names."""
    cells = [[name, *(v if isinstance(v, str) else f"{v:.4g}" for v in columns[name])] for name in columns]
    widths = [max(map(len, column)) for column in cells]
    for row in zip(*cells, strict=True):
        print("  ".join(map(str.rjust, row, widths)))
