"""Pictures of polars, flutter curves, bifurcation diagrams, sweeps and fits."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.tables.units import Rig
from ..studies.fitting.calibration import Calibration
from ..studies.fitting.problem import OFFSET
from ..studies.stability.flutter import Flutter
from .canvas import dress, new_figure, panels
from .units import Units, amplitude_axes, in_degrees, load_axis, mode_axes, speed_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_MOST_LINES = 10
_MOST_IN_TITLE = 3
_MARKS = {"periodic": "o", "aperiodic": "*", "decays": "_", "not yet settled": "x", "diverges": "^"}


def polar(table: "Dataset", axes: Any = None) -> "Figure":
    """The mean loads within a band of one standard deviation, and the Strouhal number.

    Args:
        table: what `polar` gives.
        axes: panels for lift, drag, moment and the Strouhal number.
    """
    figure, drawn = panels(axes, (9, 6), 2, 2, sharex=True)
    angles, label = in_degrees(table["alpha"]), "angle of attack, deg"
    for panel, name in zip(drawn, ("cl", "cd", "cm"), strict=False):
        mean, spread = table[name].values, table[f"{name}_std"].values
        panel.fill_between(angles, mean - spread, mean + spread, alpha=0.2, lw=0, label="standard deviation")
        panel.plot(angles, mean, ".-", label="mean")
        dress(panel, label * (name == "cm" or axes is not None), f"$c_{name[1]}$")
    drawn[:2][-1].legend(frameon=False)
    for panel in drawn[3:]:
        panel.plot(angles, table["strouhal"].values, "o", ms=4)
        panel.set_ylim(bottom=0)
        dress(panel, label, r"Strouhal number, $f c \sin\alpha / U$")
    return figure


def flutter(curves: "Dataset", axes: Any = None, *, found: Flutter | None = None) -> "Figure":
    """The damping and the frequency of each mode against speed.

    Args:
        curves: what `flutter_curves` gives.
        axes: panels for the damping and the frequency.
        found: what `flutter` gives, to mark its speeds.
    """
    figure, drawn = panels(axes, (7, 6), 2, sharex=True)
    marks = (
        [] if found is None else [(found.speed, "--", "flutter"), (found.divergence_speed, ":", "divergence")]
    )
    x, xlabel = speed_axis(curves)
    scale, unit = curves.attrs.get("unit_speed", 1.0), " m/s" * ("airspeed" in curves)
    for panel, (label, values) in zip(drawn, mode_axes(curves).items(), strict=False):
        for mode in range(curves.sizes["mode"]):
            panel.plot(x, values[:, mode], label=f"mode {mode + 1}")
        for speed, style, onset in marks:
            if (at := scale * float(speed)) <= x[-1]:
                panel.axvline(at, color="k", ls=style, lw=1, label=f"{onset}, {at:.4g}{unit}")
        dress(panel, xlabel * (panel is drawn[-1]), label)
    drawn[0].axhline(0, color="0.5", lw=0.8)
    drawn[0].legend(frameon=False, ncols=1 + curves.sizes["mode"] // 4)
    return figure


def bifurcation(table: "Dataset", axes: Any = None) -> "Figure":
    """Amplitudes against speed, with a colour for each disturbance or direction, and a mark for each verdict.

    Args:
        table: what `bifurcation` gives.
        axes: panels for pitch and plunge.
    """
    figure, drawn = panels(axes, (7.5, 6), 2, sharex=True)
    amplitudes, (x, xlabel) = amplitude_axes(table), speed_axis(table)
    if "direction" in table.dims:
        names = [f"speed going {direction}" for direction in table["direction"].values]
    else:
        names = [f"from {size:.3g} deg" for size in in_degrees(table["disturbance"])]
    for panel, (label, values) in zip(drawn, amplitudes.items(), strict=False):
        top = 1.08 * np.nanmax(values, initial=1e-3)
        for i, name in enumerate(names):
            style: Any = {"color": f"C{i}", "ms": 4 + 4 * i, "mfc": "none", "ls": ""}
            for verdict, mark in _MARKS.items():
                if np.any(chosen := table["verdict"].values[:, i] == verdict):
                    amplitude = np.nan_to_num(values[chosen, i], nan=top)
                    panel.plot(x[chosen], amplitude, mark, label=f"{name}: {verdict}", **style)
        dress(panel, xlabel * (panel is drawn[-1]), label)
    drawn[0].legend(frameon=False, fontsize=8)
    return figure


def _maps(table: "Dataset", varied: list[str], names: list[str]) -> "Figure":
    """Each named result that varies, over the plane of two keys."""
    names = [name for name in names if not _is_level(table[name].values)] or names[:1]
    rows, columns = math.ceil(len(names) / 2), min(len(names), 2)
    figure = new_figure(5 * columns, 3.8 * rows)
    x, y = (table[key].sortby(key) for key in varied)
    for i, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, i + 1)
        figure.colorbar(axes.pcolormesh(x, y, table[name].sortby(varied).values.T), label=_label(table, name))
        axes.set(xlabel=_label(table, varied[0]), ylabel=_label(table, varied[1]))
    return figure


def _label(table: "Dataset", name: str) -> str:
    unit = table[name].attrs.get("units", "1").replace("degree", "deg")
    words = name if name in table.coords else name.replace("_mm", "").replace("hertz", "frequency")
    return words if unit == "1" else f"{words}, {unit}"


def _is_level(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return not finite.size or bool(np.ptp(finite) <= 1e-6 * np.abs(finite).max())


def sweep(table: "Dataset", varied: list[str], names: list[str]) -> "Figure":
    """Each named result against the first varied key, with a line for each combination of the others.

    A grid of two keys that would take too many lines is drawn as maps.
    """
    shape = table[names[0]].shape
    if len(shape) == 2 and shape[0] > 1 and shape[1] > _MOST_LINES:
        return _maps(table, varied, names)
    figure = new_figure(7.5, 1 + 2 * len(names))
    x = table[varied[0]].values
    drawn = figure.subplots(len(names), 1, sharex=True, squeeze=False).flat
    for axes, name in zip(drawn, names, strict=True):
        values = table[name].values.reshape(len(x), -1)
        lines = axes.plot(x, values.round(5) if _is_level(values) else values, ".-")
        if table[name].ndim == 2 and len(lines) <= _MOST_LINES and name == names[0]:
            labels = [f"{value:g}" for value in table[varied[1]].values]
            axes.legend(lines, labels, title=varied[1], frameon=False, ncols=5)
        dress(axes, _label(table, varied[0]) * (name == names[-1]), _label(table, name))
    return figure


def misfit_unit(fit: Calibration, rigs: Sequence[Rig | None]) -> tuple[float, str]:
    """The factor and the unit of a fit's misfit, which has one if all its curves have the same.

    `rigs` has the rig of each curve.
    """
    axes = {load_axis(curve.name, rig) for curve, rig in zip(fit.curves, rigs, strict=True)}
    factors, units = {factor for factor, _ in axes}, {label.partition(",")[2] for _, label in axes}
    return (factors.pop(), units.pop()) if len(factors) == len(units) == 1 else (1.0, "")


def calibration(
    fit: Calibration, axes: Any = None, *, against_pitch: bool = False, rig: Rig | Sequence[Rig] | None = None
) -> "Figure":
    """Each measured load beside the model's, before and after the fit. A row is a load, and a column a run.

    Args:
        fit: what `calibrate` gives.
        axes: a panel for each load of each run, row by row.
        against_pitch: draw loops against the pitch where that varies, and not histories.
        rig: a case's `rig`, or one for each data set, to draw seconds and newtons.
    """
    names = list(dict.fromkeys(curve.name for curve in fit.curves))
    runs = 1 + max(curve.run for curve in fit.curves)
    size = max(7, 1 + 2.8 * runs), 1.2 + 2.2 * len(names)
    figure, drawn = panels(axes, size, len(names), runs, sharex="col")
    rigs = [rig[curve.data_set] if isinstance(rig, Sequence) else rig for curve in fit.curves]
    scale, unit = misfit_unit(fit, rigs)
    labels = ["measured" + ", less its tare" * any(curve.tare for curve in fit.curves)]
    labels += [
        f"{when}, misfit {scale * getattr(fit, f'misfit_{when}'):.3g}{unit}" for when in ("before", "after")
    ]
    for curve, own in zip(fit.curves, rigs, strict=True):
        pitch, units = np.degrees(0 * curve.t if curve.alpha is None else curve.alpha), Units.of(own)
        is_loop = against_pitch and np.ptp(pitch) > 0.1
        x, label = (pitch, "pitch, deg") if is_loop else (units.time(curve.t), units.time_label)
        factor, load = load_axis(curve.name, own)
        for panel in drawn[names.index(curve.name) * runs + curve.run :][:1]:
            lines = panel.plot(x, factor * curve.measured, "k.", ms=3)
            lines += panel.plot(x, factor * curve.before, "C0--", lw=1)
            lines += panel.plot(x, factor * curve.after, "C3", lw=1.3)
            dress(panel, label * (curve.name == names[-1]), load * (curve.run == 0 or len(set(rigs)) > 1))
    if axes is not None:
        drawn[0].legend(drawn[0].lines[-3:], labels, frameon=False)
        return figure
    figure.legend(lines, labels, loc="outside lower center", ncols=3, frameon=False)
    if len(fit.values) <= _MOST_IN_TITLE:
        figure.suptitle(", ".join(_estimate(fit, name, Units.of(rigs[0])) for name in fit.values))
    return figure


def _estimate(fit: Calibration, name: str, units: Units) -> str:
    size, unit = (units.seconds, " s") if name == OFFSET and units.seconds else (1.0, "")
    return f"{name} = {size * fit.values[name]:.4g} ± {size * fit.uncertainty[name]:.2g}{unit}"
