"""The entry point: parse, dispatch, and turn errors into one line and an exit status."""

import argparse
import contextlib
import gc
import importlib
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..common import InputError
from ..kernels import native

# Each is a module of this package with `configure(parser)` and `execute(args) -> int`.
COMMANDS = {
    "run": "simulate a case and save its loads, its wake and a picture",
    "polar": "time-averaged loads over a range of angles",
    "flutter": "flutter and divergence speeds of an elastic section",
    "bifurcation": "limit cycles of an elastic section over a range of speeds",
    "branch": "stable and unstable limit cycles, followed from flutter round their folds",
    "cycle": "a settled cycle or time average, and its derivatives",
    "calibrate": "fit the critical LESP, or other parameters, to measured loads",
    "sweep": "run a case over a grid of parameter values",
    "pressure": "loads and LESP from surface-pressure readings",
    "airfoil": "measure airfoil coordinate files, and draw the wall that the viscous model solves",
    "table": "how a table of loads, a motion or a gust is understood",
    "examples": "list the packaged examples, or print one to start from",
}

# These leave `args.answer`, or a table in their folder, for `--refine` to compare. `--verify` compares what
# its commands leave in `args.answer` and `args.found`.
_REFINABLE = ("run", "polar", "flutter", "bifurcation", "cycle", "calibrate", "sweep")
_VERIFIABLE = ("run", "cycle", "flutter", "bifurcation")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"{version('statevortex')} ({native.description()})")
        parser.exit()


class _Help(argparse.ArgumentDefaultsHelpFormatter):
    """Adds the default to the help of each option that has one."""

    def _get_help_string(self, action: argparse.Action) -> str | None:
        return super()._get_help_string(action) if action.default else action.help


class _Notes(list[str]):
    """The notes that a command has printed. Those of the `answered` kinds are left out."""

    def __init__(self) -> None:
        super().__init__()
        self.answered: set[object] = set()

    def show(self, warning: Warning | str) -> None:
        kind = getattr(next(iter(getattr(warning, "args", ())), None), "kind", None)
        if str(warning) not in self and kind not in self.answered:
            self.append(str(warning))
            print(f"note: {warning}", file=sys.stderr)


@contextlib.contextmanager
def _notes_and_cache(computes: bool) -> Iterator[_Notes]:
    """Print each distinct warning as a note, and gather them. Keep compiled code between commands."""
    cache, notes = None, _Notes()

    def show(warning: Warning | str, *_: Any, **__: Any) -> None:
        if not (cache and cache.handles(str(warning))):
            notes.show(warning)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", "Error (reading|writing) persistent compilation cache")
        warnings.showwarning = show  # type: ignore[assignment]
        if computes:
            from ..compiling.programs import prefer_older_emitters
            from ..files.cache import open_cache

            prefer_older_emitters()
            cache = open_cache()
        yield notes
    if cache:
        cache.prune()


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="statevortex", description="Low-order unsteady aerodynamics with leading-edge vortices."
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show the version, and what does the pair sums"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description, formatter_class=_Help)
        if words and words[0] == name:  # Only the chosen command pays for its imports.
            module = importlib.import_module(f".{name}", __package__)
            module.configure(command)
            if name in _REFINABLE:
                command.add_argument(
                    "--refine", action="store_true", help="repeat at half the step, and report the change"
                )
            if name in _VERIFIABLE:
                command.add_argument(
                    "--verify", action="store_true", help="repeat in viscous flow, and show both answers"
                )
            command.set_defaults(execute=module.execute, computes=name != "examples")
            command.set_defaults(
                command=name, folder=None, found=None, held=set(), resumes=lambda folder: False
            )
    # argparse would take a range such as -10:90:21 for an option.
    return parser.parse_args([f" {word}" if re.match(r"-\.?\d.*[:,]", word) else word for word in words])


def _execute(args: argparse.Namespace) -> int:
    """Run the command, and then the checks of its results that were asked for."""
    checks: list[Callable[[], int]] = []
    if getattr(args, "refine", False):
        from .refinement import prepare_refinement

        checks.append(prepare_refinement(args))
    if getattr(args, "verify", False):
        from .verification import prepare_verification

        checks.append(prepare_verification(args))
    status = args.execute(args)
    for check in checks:
        status = status or check()
    return status


def main(words: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0 when done, 2 for bad input and 1 when the run failed."""
    args = _parse(sys.argv[1:] if words is None else words)
    with _notes_and_cache(args.computes) as args.notes, contextlib.ExitStack() as args.cleanup:
        try:
            return _execute(args)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except OSError as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return 130


def launch() -> int:
    """`main`, as a process of its own.

    Tracing makes many objects that last. Looking among them for garbage, as it goes and again at exit,
    would take a fifth of a short command's time.
    """
    gc.freeze()
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status
