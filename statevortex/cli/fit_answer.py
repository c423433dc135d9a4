"""What `calibrate` says of a fit, as JSON and as lines. On a rig the lines have seconds and newtons."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ..files.results.si import load_unit
from ..files.tables.units import Rig
from ..plot.studies import misfit_unit
from ..plot.units import Units
from ..studies.fitting.calibration import Calibration
from ..studies.fitting.free_cycle import CycleCheck
from ..studies.fitting.problem import OFFSET

Answer = dict[str, Any]


def _short(values: Answer) -> Answer:
    return {key.removeprefix("section."): value for key, value in values.items()}


def _value_lines(fit: Calibration, units: Units) -> Iterator[str]:
    for key, value in fit.values.items():
        error = fit.uncertainty[key]
        line = f"{key} = {value:.4g} +/- {error:.2g}"
        if key == OFFSET and units.seconds:
            line += f" chords, or {value * units.seconds:.4g} +/- {error * units.seconds:.2g} s"
        yield line + (f" (not determined: {fit.undetermined[key]})" if key in fit.undetermined else "")


def _tares(fit: Calibration, rigs: Sequence[Rig], paths: Sequence[str]) -> Iterator[tuple[Answer, str]]:
    for curve in fit.curves:
        rig, path = rigs[curve.data_set], paths[curve.data_set]
        entry: Answer = {"file": path, "load": curve.name, "coefficient": curve.tare}
        line = f"{path}: the tare is {curve.tare:.3g} in {curve.name}"
        if not rig.lacks("force/span"):
            _, size, unit = load_unit(curve.name, rig)
            entry |= {"value": size * curve.tare, "unit": unit}
            line += f", or {size * curve.tare:.3g} {unit}"
        yield entry, line


def _cycle(check: CycleCheck, units: Units) -> tuple[Answer, str]:
    """The amplitudes of the viscous and the fitted cycles. The JSON has degrees or chords."""
    name, scale, unit, shown = "pitch", math.degrees(1), "deg", 1.0
    if check.coordinate != "alpha":
        name, scale, unit, shown = (
            "plunge",
            1.0,
            "mm" if units.millimetres else "chords",
            units.millimetres or 1.0,
        )
    right, first, final = (scale * each for each in (check.right, check.first, check.final))
    line = f"the {name} amplitude is {shown * final:.3g} {unit} in the fitted model, "
    line += f"and {shown * right:.3g} in viscous flow"
    if first != final:
        line += f"\nthe fit to the loads gave {shown * first:.3g} {unit}, "
        line += "so the values were moved towards that cycle"
    amplitudes = {"coordinate": name, "viscous": right, "fitted_to_loads": first, "fitted": final}
    return amplitudes | {"matched": check.is_near}, line


def fit_answer(
    fit: Calibration, check: CycleCheck | None, rigs: Sequence[Rig], tared: Sequence[str]
) -> tuple[Answer, list[str]]:
    """`rigs` has the rig of each data set, and `tared` the file of each if their tares were fitted."""
    units = Units.of(rigs[0])
    answer = _short(fit.values) | {
        name: _short(getattr(fit, name)) for name in ("uncertainty", "undetermined")
    }
    answer |= {name: getattr(fit, name) for name in ("misfit_before", "misfit_after", "simulations")}
    lines = list(_value_lines(fit, units))
    if OFFSET in fit.values and units.seconds:
        answer[f"{OFFSET}_seconds"] = fit.values[OFFSET] * units.seconds
    if tared:
        answer["tares"], words = map(list, zip(*_tares(fit, rigs, tared), strict=True))
        lines += words
    scale, unit = misfit_unit(fit, [rigs[curve.data_set] for curve in fit.curves])
    before, after = (f"{scale * misfit:.4g}{unit}" for misfit in (fit.misfit_before, fit.misfit_after))
    lines.append(f"misfit {before} before, {after} after, in {fit.simulations} runs")
    if check:
        answer["cycle"], line = _cycle(check, units)
        lines.append(line)
    return answer, lines
