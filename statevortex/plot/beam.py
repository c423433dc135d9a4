"""Pictures of a flexible wing: its modes, and its shape as it bends."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..running.solution import Solution
from ..structure.beam import Beam
from .canvas import dress, legend_above, panels
from .units import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INSTANTS = 9


def modes(beam: Beam, axes: Any = None) -> "Figure":
    """The bending and the twist of each mode along the semispan.

    Args:
        beam: the parameters of a flexible wing.
        axes: a panel for each mode.
    """
    count = len(beam.hertz)
    columns = min(count, 3)
    rows = -(-count // columns)
    figure, drawn = panels(axes, (3.2 * columns, 0.4 + 2.1 * rows), rows, columns, sharex=True, sharey=True)
    eta = np.linspace(0, 1, beam.shapes.bending.shape[1])
    for i, panel in enumerate(drawn):
        if i >= count:
            panel.set_axis_off()
            continue
        panel.plot(eta, beam.shapes.bending[i], label="bending, chords")
        panel.plot(eta, beam.shapes.twist[i], "--", label="twist, rad")
        panel.set_title(f"mode {i + 1}, {beam.hertz[i]:.4g} Hz", fontsize="medium")
        dress(panel, "fraction of the semispan" * (i >= count - columns))
    drawn[0].legend(frameon=False, fontsize="small")
    return figure


def draw_bent_wing(bending: "Axes", twist: "Axes", solution: Solution, units: Units) -> None:
    """The wing at instants through its last swing, and where its tip bent furthest."""
    sound = np.flatnonzero(np.isfinite(np.asarray(solution.cl)))
    turns = np.flatnonzero(np.diff(np.sign(np.asarray(solution.alpha_dot)[sound])))
    first, last = turns[-3::2] if len(turns) > 2 else (0, len(sound) - 1)
    furthest = np.abs(np.asarray(solution.tip_deflection)[sound]).argmax()
    size, unit = units.millimetres or 1, "mm" if units.millimetres else "chords"
    y = size * np.asarray(solution.coordinates["span"])
    for axes, values, label in (
        (bending, size * np.asarray(solution.span_deflection), f"deflection, {unit}"),
        (twist, np.degrees(solution.span_twist), "twist, deg"),
    ):
        swing = axes.plot(y, values[np.linspace(first, last, _INSTANTS).astype(int)].T, "C0", lw=0.8)
        swing[0].set_label("the last swing")
        axes.plot(y, values[furthest], "k", label=f"most bent, {units.moment(float(solution.t[furthest]))}")
        legend_above(axes)
        dress(axes, f"along the span, {unit}", label)
