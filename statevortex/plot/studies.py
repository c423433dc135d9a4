"""Pictures of polars, flutter curves, bifurcation diagrams, sweeps and fits."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..studies.fitting.calibration import Calibration
from ..studies.stability.flutter import Flutter
from .canvas import TIME, dress, new_figure, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray, Dataset

MODE_LABELS = {"damping": "damping ratio", "frequency": r"$\omega / \omega_\alpha$"}
SPEED = r"$U / (b \omega_\alpha)$"
_MOST_LINES = 10
_MOST_IN_TITLE = 3
_MARKS = {"periodic": "o", "aperiodic": "*", "decays": "_", "not yet settled": "x", "diverges": "^"}


def in_degrees(values: "DataArray") -> np.ndarray:
    """Angles in degrees, whether they come from Python or from a file."""
    return values.values if values.attrs.get("units") == "degree" else np.degrees(values.values)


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
    for panel, (name, label) in zip(drawn, MODE_LABELS.items(), strict=False):
        for mode in range(curves.sizes["mode"]):
            panel.plot(curves["speed"], curves[name][:, mode], label=f"mode {mode + 1}")
        for speed, style, onset in marks:
            if speed <= curves["speed"].values[-1]:
                panel.axvline(float(speed), color="k", ls=style, lw=1, label=f"{onset}, {speed:.4g}")
        dress(panel, SPEED * (panel is drawn[-1]), label)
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
    amplitudes = {
        "pitch amplitude, deg": in_degrees(table["pitch_amplitude"]),
        "plunge amplitude, $h/c$": table["plunge_amplitude"].values,
    }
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
                    panel.plot(table["speed"][chosen], amplitude, mark, label=f"{name}: {verdict}", **style)
        dress(panel, SPEED * (panel is drawn[-1]), label)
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
        figure.colorbar(axes.pcolormesh(x, y, table[name].sortby(varied).values.T), label=name)
        axes.set(xlabel=varied[0], ylabel=varied[1])
    return figure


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
        dress(axes, varied[0] * (name == names[-1]), name)
    return figure


def calibration(fit: Calibration, axes: Any = None, *, against_pitch: bool = False) -> "Figure":
    """Each measured load beside the model's, before and after the fit. A row is a load, and a column a run.

    Args:
        fit: what `calibrate` gives.
        axes: a panel for each load of each run, row by row.
        against_pitch: draw loops against the pitch where that varies, and not histories.
    """
    names = list(dict.fromkeys(curve.name for curve in fit.curves))
    runs = 1 + max(curve.run for curve in fit.curves)
    size = max(7, 1 + 2.8 * runs), 1.2 + 2.2 * len(names)
    figure, drawn = panels(axes, size, len(names), runs, sharex="col")
    labels = "measured", f"before, misfit {fit.misfit_before:.3g}", f"after, misfit {fit.misfit_after:.3g}"
    for curve in fit.curves:
        pitch = np.degrees(0 * curve.t if curve.alpha is None else curve.alpha)
        x, label = (pitch, "pitch, deg") if against_pitch and np.ptp(pitch) > 0.1 else (curve.t, TIME)
        load = "power" if curve.name == "power" else f"$c_{curve.name[1]}$"
        for panel in drawn[names.index(curve.name) * runs + curve.run :][:1]:
            lines = panel.plot(x, curve.measured, "k.", ms=3)
            lines += panel.plot(x, curve.before, "C0--", lw=1) + panel.plot(x, curve.after, "C3", lw=1.3)
            dress(panel, label * (curve.name == names[-1]), load * (curve.run == 0))
    if axes is not None:
        drawn[0].legend(drawn[0].lines[-3:], labels, frameon=False)
        return figure
    figure.legend(lines, labels, loc="outside lower center", ncols=3, frameon=False)
    if len(fit.values) <= _MOST_IN_TITLE:
        found = (f"{name} = {value:.4g} ± {fit.uncertainty[name]:.2g}" for name, value in fit.values.items())
        figure.suptitle(", ".join(found))
    return figure
