"""The diagram of a branch of limit cycles."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .canvas import dress, panels
from .units import amplitude_axes, speed_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from xarray import Dataset


def draw_branches(axes: "Axes", table: "Dataset", x: np.ndarray, y: np.ndarray) -> None:
    """`y` against `x` at the points of `table`: solid where stable, dashed where not, dots where marched."""
    stable, marched, number = (table[name].values for name in ("stable", "marched", "branch"))
    starts = np.flatnonzero(np.diff(2 * number + stable, prepend=-1))
    labelled = set()
    for start, stop in zip(starts, [*starts[1:], len(x)], strict=False):
        if marched[start]:
            label, style = "marched", "C0o"
        else:
            label, style = ("stable", "C0-") if stable[start] else ("unstable", "C3--")
        joined = slice(start, stop + (stop < len(x) and number[stop] == number[start]))
        axes.plot(x[joined], y[joined], style, ms=5, label=None if label in labelled else label)
        labelled.add(label)
    for name, label, mark in (("hopf_speeds", "Hopf point", "ks"), ("fold_speeds", "fold", "kd")):
        at = np.isin(table["speed"].values, table.attrs[name])
        if at.any():
            axes.plot(x[at], y[at], mark, ms=4, label=label, clip_on=False, zorder=3)


def branch(table: "Dataset", axes: Any = None, *, speeds: tuple[float, float] | None = None) -> "Figure":
    """The amplitudes and the frequency of limit cycles against speed.

    Args:
        table: what `branch` gives.
        axes: panels for pitch, any flap, plunge and the frequency.
        speeds: the range of U / (b omega_alpha) to show.
    """
    curves, (x, xlabel) = amplitude_axes(table), speed_axis(table)
    heights = [3, *[2] * len(curves)]
    figure, drawn = panels(axes, (7.5, 1.15 * sum(heights)), len(heights), sharex=True, height_ratios=heights)
    name, label = ("hertz", "frequency, Hz") if "hertz" in table else ("k", "reduced frequency, $k$")
    shown, scale = curves | {label: table[name].values}, table.attrs.get("unit_speed", 1.0)
    for panel, (label, y) in zip(drawn, shown.items(), strict=False):
        draw_branches(panel, table, x, y)
        dress(panel, xlabel * (panel is drawn[-1]), label)
        if speeds is not None:
            margin = 0.02 * (speeds[1] - speeds[0])
            panel.set_xlim(scale * (speeds[0] - margin), scale * (speeds[1] + margin))
    for panel in drawn[: len(curves)]:
        if _runs_off(table) and (top := panel.get_ylim()[1]) > 0:
            panel.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(top) - 2), linscale=0.3)
        panel.set_ylim(bottom=0)
    if table.sizes["point"]:
        drawn[0].legend(frameon=False)
    return figure


def _runs_off(table: "Dataset") -> bool:
    """Whether the largest amplitude dwarfs the one that is typical of the speeds, as freeplay's does."""
    pitch, widths = table["pitch_amplitude"].values, np.abs(np.diff(table["speed"].values))
    widths = widths * (np.diff(table["branch"].values) == 0)
    return bool(widths.sum() > 1e-3 and pitch.max() > 6 * np.average(pitch[1:], weights=widths))
