"""Two models' answers to one question. Each function takes them by name, with the reference last."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..running.solution import Solution
from .canvas import TIME, dress, legend_above, panels
from .histories import history_of, label_of
from .studies import MODE_LABELS, SPEED, in_degrees

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_COLOURS = ("C1", "k")
_MOTION, _LOADS = ("alpha", "h", "cl"), ("cl", "cd", "cm")
# The first samples hold the impulse of the start, which would set the scale.
_SKIPPED = 3


def runs(solutions: Mapping[str, Solution], elastic: bool) -> "Figure":
    """The motion of a body on springs, or the loads of a prescribed motion."""
    figure, drawn = panels(None, (9, 6.5), 3, sharex=True)
    for panel, name in zip(drawn, _MOTION if elastic else _LOADS, strict=True):
        for (model, run), colour in zip(solutions.items(), _COLOURS, strict=True):
            panel.plot(run.t[_SKIPPED:], history_of(run, name)[_SKIPPED:], colour, lw=1, label=model)
        dress(panel, TIME * (panel is drawn[-1]), label_of(name))
    legend_above(drawn[0])
    return figure


def flutter(curves: Mapping[str, "Dataset"]) -> "Figure":
    """The damping and the frequency of every mode against speed."""
    figure, drawn = panels(None, (7, 6), 2, sharex=True)
    for panel, (name, label) in zip(drawn, MODE_LABELS.items(), strict=True):
        for (model, table), colour in zip(curves.items(), _COLOURS, strict=True):
            panel.plot(table["speed"], table[name], colour)[0].set_label(model)
        dress(panel, SPEED * (panel is drawn[-1]), label)
    drawn[0].axhline(0, color="0.5", lw=0.8)
    legend_above(drawn[0])
    return figure


def amplitudes(tables: Mapping[str, "Dataset"]) -> "Figure":
    """The amplitudes against speed. A mark is hollow where the motion has not settled."""
    figure, drawn = panels(None, (7, 6), 2, sharex=True)
    for (model, table), colour in zip(tables.items(), _COLOURS, strict=True):
        unsettled, speeds = (table["verdict"] == "not yet settled").values, table["speed"].values
        for panel, y in zip(
            drawn, (in_degrees(table["pitch_amplitude"]), table["plunge_amplitude"].values), strict=True
        ):
            for chosen, fill, label in (
                (~unsettled, colour, model),
                (unsettled, "none", f"{model}, not yet settled"),
            ):
                if chosen.any():
                    panel.plot(speeds[chosen], y[chosen], "o", color=colour, mfc=fill, label=label)
    dress(drawn[0], "", "pitch amplitude, deg")
    dress(drawn[1], SPEED, "plunge amplitude, $h/c$")
    legend_above(drawn[0])
    return figure
