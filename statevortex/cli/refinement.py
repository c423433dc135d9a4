"""`--refine`: a command run again more finely, to see how much its results change."""

import argparse
import functools
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ..common import InputError, gathering
from ..common.quantities import measures_among
from ..files.cases.loading import Case, load_case
from ..running.refusals import check_run
from .repeating import repeated

# Each is a name, its first value and its second. For an RMS the second is that of the difference.
Changes = Iterator[tuple[str, float, float]]
_LATE = 0.75

_ALWAYS, _NEVER = ("alpha", "h", "cl", "cd", "cm"), ("lesp", "power")


def _of_answers(coarse: dict, fine: dict) -> Changes:
    for name, value in coarse.items():
        if np.ndim(value) == 0 and np.asarray(value).dtype.kind == "f":
            yield name, float(value), float(fine.get(name, np.nan))


def _of_histories(coarse: np.ndarray, fine: np.ndarray) -> Changes:
    """Loads are compared instant by instant, and also by swing and mean, which a shift in phase spares."""
    further = [name for name in measures_among(coarse.dtype.names or ()) if name not in _ALWAYS + _NEVER]
    for name in (*_ALWAYS, *further):
        if name.startswith(("cl_", "cd", "cm", "ch", "root")) or name == "cl":
            difference = np.interp(coarse["t"], fine["t"], fine[name]) - coarse[name]
            size, change = (float(np.sqrt(np.mean(y[3:] ** 2))) for y in (coarse[name], difference))
            yield f"{name}, RMS", size, change
        before, after = (run[name][run["t"] >= _LATE * coarse["t"][-1]] for run in (coarse, fine))
        if len(after) and np.ptp(before) > 0:
            yield f"{name}, late amplitude", np.ptp(before) / 2, np.ptp(after) / 2
            yield f"{name}, late mean", before.mean(), after.mean()


def _of_rows(coarse: np.ndarray, fine: np.ndarray) -> Changes:
    """For each column of a study, its row that changed the most."""
    for name in coarse.dtype.names or ():
        change = np.nan_to_num(fine[name] - coarse[name])
        if np.any(change) and name != "t_reached":
            worst = np.argmax(np.abs(change))
            yield f"{name}, row {worst + 1}", coarse[name][worst], fine[name][worst]


def _changes(coarse: argparse.Namespace, fine: argparse.Namespace) -> Changes:
    if hasattr(coarse, "answer"):
        return _of_answers(coarse.answer, fine.answer)
    tables = (
        np.atleast_1d(np.genfromtxt(args.folder / args.table, delimiter=",", names=True))
        for args in (coarse, fine)
    )
    return (_of_histories if coarse.table == "loads.csv" else _of_rows)(*tables)


def prepare_refinement(args: argparse.Namespace) -> Callable[[], int]:
    """Refuse `--refine` before any work is done. What it gives makes the report, once the command has run."""
    with gathering(silent=True):
        case = load_case(args.case, args.settings)
        finer = {
            key: factor * case.tables["model"][key] for key, factor in case.model.capabilities.refinement
        }
        try:
            fine = load_case(args.case, [*args.settings, *_as_settings(finer)])
            if _can_run(case):  # Otherwise the command says why not, or else it makes no such run.
                check_run(fine.model, fine.p, fine.t_end)
        except InputError as error:
            raise InputError(f"--refine cannot halve the step: {error}") from None
    return functools.partial(_report, args, finer)


def _can_run(case: Case) -> bool:
    try:
        check_run(case.model, case.p, case.t_end)
    except InputError:
        return False
    return True


def _as_settings(finer: dict[str, float]) -> list[str]:
    return [f"model.{key}={value!r}" for key, value in finer.items()]


def _report(args: argparse.Namespace, finer: dict[str, float]) -> int:
    """Keep nothing of the second run but a report on standard error."""
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"output": Path(folder), "no_plot": True, "gif": False, "vtk": False, "wrt": []}
        again = repeated(args, _as_settings(finer), "in the second run, ", **quiet)
        if again is None:
            return 1
        changes = list(_changes(args, again))
    changed = " and ".join(f"{key} = {value:g}" for key, value in finer.items())
    print(f"at half the step, {changed}:", file=sys.stderr)
    for name, value, second in changes:
        if np.isfinite(value):
            change = second if name.endswith("RMS") else second - value
            print(f"  {name:28}{value:11.4g} changes by {change:.2g}", file=sys.stderr)
    return 0
