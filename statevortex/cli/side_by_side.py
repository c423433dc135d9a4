"""The tables of `--verify`, with a column for each model. They go to standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.cases.loading import Case
from ..plot.units import Units
from ..running.solution import Solution
from ..studies.cycles.phases import period_of
from ..studies.cycles.verdicts import limit_cycle
from ..studies.fitting.reference import START
from .options import print_table

if TYPE_CHECKING:
    from xarray import Dataset

# A mean position is shown only if it is at least this share of the swing about it.
_LEAST_OFFSET = 0.05
_LOADS = {"cl": "lift", "cd": "drag", "cm": "moment"}
_ONSETS = {
    "speed": "flutter speed, U / (b w_alpha)",
    "frequency": "flutter frequency, w / w_alpha",
    "airspeed": "flutter airspeed, m/s",
    "hertz": "flutter frequency, Hz",
    "static_pitch": "static pitch at flutter, deg",
    "divergence_speed": "divergence speed, U / (b w_alpha)",
    "divergence_airspeed": "divergence airspeed, m/s",
}
Rows = Iterator[tuple[str, Sequence[Any]]]


def say(line: str) -> None:
    print(line, file=sys.stderr)


def _print(models: Mapping[str, Any], rows: Rows) -> None:
    """A row is left out if no model has a value for it."""
    cells = {
        label: [v if isinstance(v, str) or np.isfinite(v) else "none" for v in row] for label, row in rows
    }
    cells = {label: row for label, row in cells.items() if set(row) != {"none"}}
    if not cells:
        return say("neither model finds any in this range")
    columns = dict(zip(models, zip(*cells.values(), strict=True), strict=True))
    with contextlib.redirect_stdout(sys.stderr):
        print_table({"": [label.ljust(max(map(len, cells))) for label in cells]} | columns)


def _of_free_motion(runs: Sequence[Solution], units: Units) -> Rows:
    cycles = list(map(limit_cycle, runs))
    yield "motion", [cycle.verdict for cycle in cycles]
    length = ("mm", units.millimetres) if units.millimetres else ("chords", 1.0)
    for name, unit, factor in (("pitch", "deg", np.degrees(1)), ("plunge", *length)):
        amplitudes, means = (
            factor * np.array([getattr(c, f"{name}_{part}") for c in cycles])
            for part in ("amplitude", "mean")
        )
        if np.any(amplitudes > 0):
            yield f"{name} amplitude, {unit}", list(amplitudes)
        if np.any(np.abs(means) > _LEAST_OFFSET * amplitudes):
            yield f"mean {name}, {unit}", list(means)
    if units.seconds:
        yield "frequency, Hz", [cycle.k / (np.pi * units.seconds) for cycle in cycles]
    yield "reduced frequency, k", [cycle.k for cycle in cycles]


def print_runs(runs: Mapping[str, Solution], case: Case) -> None:
    """On springs, the cycles. Under a prescribed motion, the loads: of the last cycle, if it has one."""
    if case.p.elastic:
        return _print(runs, _of_free_motion(list(runs.values()), Units.of(case.rig)))
    period, end = period_of(case.p, case.t_end), min(float(run.t[-1]) for run in runs.values())
    t = np.linspace(max(end - (period or end), min(START, end / 2)), end, 2001)
    loads = {
        word: np.array([np.interp(t, run.t, run.outputs[name]) for run in runs.values()])
        for name, word in _LOADS.items()
    }
    measures: dict[str, Callable] = {"mean": np.mean, "highest": np.max, "lowest": np.min}
    say(f"from t = {t[0]:.3g} to {end:.3g}:")
    _print(
        runs,
        (
            (f"{how} {word}", of(y, axis=1).round(4) + 0.0)
            for word, y in loads.items()
            for how, of in measures.items()
        ),
    )
    differences = (f"{np.sqrt(np.mean((y[0] - y[1]) ** 2)):.2g} in {word}" for word, y in loads.items())
    say(f"the RMS difference is {', '.join(differences)}")


def print_onsets(answers: Mapping[str, Mapping[str, float]]) -> None:
    rows = (
        (label, [float(each.get(key, np.nan)) for each in answers.values()]) for key, label in _ONSETS.items()
    )
    _print(answers, rows)


def print_cycles(tables: Mapping[str, "Dataset"], speeds: np.ndarray) -> None:
    def rows() -> Rows:
        for speed in speeds:
            found = [
                table.isel(speed=np.abs(table["speed"].values - speed).argmin()) for table in tables.values()
            ]
            where = (
                f"{float(found[0]['airspeed']):.4g} m/s" if "airspeed" in found[0] else f"speed {speed:.4g}"
            )
            yield f"{where}: motion", [str(each["verdict"].values) for each in found]
            yield (
                f"{where}: pitch amplitude, deg",
                [np.degrees(float(each["pitch_amplitude"])) for each in found],
            )

    _print(tables, rows())
