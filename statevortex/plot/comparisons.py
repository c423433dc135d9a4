"""Two models' answers to one question. Each function takes them by name, with the reference last."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..files.tables.units import Rig
from ..running.solution import Solution
from .canvas import dress, legend_above, panels
from .histories import history_of
from .units import Units, amplitude_axes, mode_axes, speed_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_COLOURS = ("C1", "k")
_MOTION, _LOADS = ("alpha", "h", "cl"), ("cl", "cd", "cm")
# The first samples hold the impulse of the start, which would set the scale.
_SKIPPED = 3


def runs(solutions: Mapping[str, Solution], elastic: bool, rig: Rig | None = None) -> "Figure":
    """The motion of a body on springs, or the loads of a prescribed motion."""
    figure, drawn = panels(None, (9, 6.5), 3, sharex=True)
    units = Units.of(rig)
    for panel, name in zip(drawn, _MOTION if elastic else _LOADS, strict=True):
        for (model, run), colour in zip(solutions.items(), _COLOURS, strict=True):
            t, y = units.time(run.t), history_of(run, name, units)
            panel.plot(t[_SKIPPED:], y[_SKIPPED:], colour, lw=1, label=model)
        dress(panel, units.time_label * (panel is drawn[-1]), units.label(name))
    legend_above(drawn[0])
    return figure


def flutter(curves: Mapping[str, "Dataset"]) -> "Figure":
    """The damping and the frequency of every mode against speed."""
    figure, drawn = panels(None, (7, 6), 2, sharex=True)
    for (model, table), colour in zip(curves.items(), _COLOURS, strict=True):
        speeds, xlabel = speed_axis(table)
        for panel, (label, y) in zip(drawn, mode_axes(table).items(), strict=True):
            panel.plot(speeds, y, colour)[0].set_label(model)
            dress(panel, xlabel * (panel is drawn[-1]), label)
    drawn[0].axhline(0, color="0.5", lw=0.8)
    legend_above(drawn[0])
    return figure


def amplitudes(tables: Mapping[str, "Dataset"]) -> "Figure":
    """The amplitudes against speed. A mark is hollow where the motion has not settled."""
    figure, drawn = panels(None, (7, 6), 2, sharex=True)
    for (model, table), colour in zip(tables.items(), _COLOURS, strict=True):
        unsettled, (speeds, xlabel) = (table["verdict"] == "not yet settled").values, speed_axis(table)
        for panel, (ylabel, y) in zip(drawn, amplitude_axes(table).items(), strict=True):
            dress(panel, xlabel * (panel is drawn[-1]), ylabel)
            for chosen, fill, label in (
                (~unsettled, colour, model),
                (unsettled, "none", f"{model}, not yet settled"),
            ):
                if chosen.any():
                    panel.plot(speeds[chosen], y[chosen], "o", color=colour, mfc=fill, label=label)
    legend_above(drawn[0])
    return figure
