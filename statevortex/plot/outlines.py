"""The wall that the viscous model solves, over the points that were given."""

from typing import TYPE_CHECKING

import numpy as np

from ..inputs.geometry.polygons import Points, closed
from .canvas import dress, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Half the width of the close views of the two ends, in chords.
_CLOSE = 0.06


def outline(points: Points, wall: Points, camber: Points, title: str) -> "Figure":
    """The whole section, and a close view of each end."""
    height = float(np.clip(9 * np.ptp(wall.imag) + 1.2, 2.4, 5))
    figure = new_figure(9, height + 3.2)
    panels = figure.subplot_mosaic([["whole", "whole"], ["nose", "tail"]], height_ratios=[height, 3.2])
    for name, panel in panels.items():
        panel.plot(points.real, points.imag, "o", color="k", ms=3, mfc="none", label="points given")
        panel.plot(closed(wall).real, closed(wall).imag, "C3", lw=1, label="wall of the viscous model")
        panel.plot(camber.real, camber.imag, "C0--", lw=1, label="camber line of the other models")
        dress(panel, "$x/c$", "$z/c$")
        if name == "whole":
            panel.set_aspect("equal", "datalim")
            continue
        panel.locator_params(nbins=5)
        x = float(name == "tail")
        near = wall[np.abs(wall.real - x) < _CLOSE / 2]
        half = max(_CLOSE, 0.6 * np.ptp(near.imag) if len(near) else 0)
        panel.set(
            xlim=(x - 1.4 * half, x + 1.4 * half), ylim=(-half, half), aspect="equal", title=f"the {name}"
        )
    figure.legend(
        *panels["whole"].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.suptitle(title.replace("$", r"\$"))
    return figure
