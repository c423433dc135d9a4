"""The look that all figures share. None of them needs a screen or touches pyplot's state."""

import functools
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.folders import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TIME = "$tU/c$"


def _as_png(figure: "Figure") -> bytes:
    with io.BytesIO() as picture:
        figure.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure, its size in inches. A notebook shows it whether or not pyplot has been imported."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    figure._repr_png_ = functools.partial(_as_png, figure)  # type: ignore[attr-defined]
    return figure


def panels(
    axes: Any, size: tuple[float, float], rows: int = 1, columns: int = 1, **options: Any
) -> tuple["Figure", list["Axes"]]:
    """The figure and the axes to draw on: the user's `axes`, or else a new grid of them."""
    if axes is None:
        axes = new_figure(*size).subplots(rows, columns, **options)
    listed = list(np.ravel(axes))[: rows * columns]
    return listed[0].figure.figure, listed


def dress(axes: "Axes", xlabel: str = "", ylabel: str = "") -> None:
    """Label a panel and give it a faint grid."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def legend_above(axes: "Axes") -> None:
    """A legend in one row, clear of both the curves and the frame."""
    count = len(axes.get_legend_handles_labels()[0])
    options = {"frameon": False, "borderaxespad": 0.3, "handlelength": 1.5, "columnspacing": 1.2}
    axes.legend(ncols=min(count, 6), loc="lower center", bbox_to_anchor=(0.5, 1), **options)


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write a figure in the format that the suffix names."""
    with replacing(path) as scratch:
        figure.savefig(scratch)
