"""`--refine`: a command again at half the step and on any finer grid, and how its results change."""

import argparse
import contextlib
import io
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..common.quantities import measures_among
from ..files.cases.loading import load_case

Changes = Iterator[tuple[str, float, float]]
_LATE = 0.75

_ALWAYS, _NEVER = ("alpha", "h", "cl", "cd", "cm"), ("lesp", "power")


def _of_answers(coarse: dict, fine: dict) -> Changes:
    for name, value in coarse.items():
        if np.ndim(value) == 0 and np.asarray(value).dtype.kind == "f":
            yield name, float(value), float(fine[name]) - float(value)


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
            yield f"{name}, late amplitude", np.ptp(before) / 2, (np.ptp(after) - np.ptp(before)) / 2
            yield f"{name}, late mean", before.mean(), after.mean() - before.mean()


def _of_rows(coarse: np.ndarray, fine: np.ndarray) -> Changes:
    """For each column of a study, its row that changed the most."""
    for name in coarse.dtype.names or ():
        change = np.nan_to_num(fine[name] - coarse[name])
        if np.any(change) and name != "t_reached":
            worst = np.argmax(np.abs(change))
            yield f"{name}, row {worst + 1}", coarse[name][worst], change[worst]


def _changes(coarse: argparse.Namespace, fine: argparse.Namespace) -> Changes:
    if hasattr(coarse, "answer"):
        return _of_answers(coarse.answer, fine.answer)
    tables = (
        np.atleast_1d(np.genfromtxt(args.folder / args.table, delimiter=",", names=True))
        for args in (coarse, fine)
    )
    return (_of_histories if coarse.table == "loads.csv" else _of_rows)(*tables)


def report_refinement(args: argparse.Namespace) -> int:
    """Repeat the command that has just run with `args`, keeping nothing but a report on standard error."""
    case = load_case(args.case, args.settings)
    finer_keys = {"dt": case.model.dt / 2}
    if case.kind == "viscous":
        finer_keys["resolution"] = 2 * case.tables["model"]["resolution"]
    settings = [*args.settings, *(f"model.{key}={value!r}" for key, value in finer_keys.items())]
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"output": Path(folder), "no_plot": True, "gif": False, "vtk": False, "wrt": []}
        finer = argparse.Namespace(**vars(args) | quiet | {"settings": settings})
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            status = args.execute(finer)
        if status:
            return status
        changed = " and ".join(f"{key} = {value:g}" for key, value in finer_keys.items())
        print(f"at half the step, {changed}:", file=sys.stderr)
        for name, value, change in _changes(args, finer):
            if np.isfinite(value):
                print(f"  {name:28}{value:11.4g} changes by {change:.2g}", file=sys.stderr)
    return 0
