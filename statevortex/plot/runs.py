"""Pictures of one run: its summary, its wake at one time, and an animation of the wake beside the loads."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common import InputError
from ..files.folders import replacing
from ..files.tables.units import Rig
from ..running.solution import Solution, require_one
from . import particles
from .beam import draw_bent_wing
from .canvas import dress, legend_above, new_figure, panels
from .histories import draw_loads, draw_motion, draw_suction, phase_plane
from .moments import moments, require_wake, sound_frames, step_of
from .units import Units
from .vortices import KEY, is_plane, plane_view

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_FRAMES, _FRAMES_A_SECOND = 150, 15
# How many chords of wake are shown round the bodies, in a small panel and in a wide one.
_CLOSE, _WIDE = 1.8, 5.5


def _is_elastic(solution: Solution) -> bool:
    return any(name.startswith("damper_power") for name in solution.outputs)


def _draw_histories(figure: Any, solution: Solution, rig: Rig | None) -> "Axes":
    """Gives the panel of the loads."""
    if _is_elastic(solution):
        layout = [["motion", "phase"], ["loads", "phase"], ["lesp", "phase"]]
        drawn = figure.subplot_mosaic(layout, width_ratios=[2, 1])
        phase_plane(solution, drawn["phase"], rig=rig)
    else:
        drawn = figure.subplot_mosaic([["loads", "motion"], ["loads", "lesp"]], width_ratios=[3, 2])
    units = Units.of(rig)
    draw_loads(drawn["loads"], solution, units, labelled="phase" not in drawn)
    draw_motion(drawn["motion"], solution, units, labelled=False)
    draw_suction(drawn["lesp"], solution, units)
    return drawn["loads"]


def _draw_span(axes: "Axes", solution: Solution, step: int, units: Units) -> None:
    for name, label in (("span_cl", "$c_l$"), ("span_cd", "$c_d$"), ("span_lesp", "LESP")):
        axes.plot(solution.coordinates["span"], solution.outputs[name][step], ".-", label=label)
    legend_above(axes)
    dress(axes, f"$y/c$, at {units.moment(float(solution.t[step]))}")


def _draw_planar_wakes(figure: Any, solution: Solution, units: Units) -> dict[int, str]:
    """At the moments that matter, which it gives. A wing has its loads along the span in the last panel."""
    wing = "span_cl" in solution.outputs
    shown, grid = moments(solution, 4 - wing), list(figure.subplots(2, 2).flat)
    if wing:
        peak = max(shown, key=lambda frame: abs(solution.cl[step_of(solution, frame)]))
        _draw_span(grid.pop(), solution, step_of(solution, peak), units)
    for i, axes in enumerate(grid):
        if i >= len(shown):
            axes.set_axis_off()
            continue
        frame = list(shown)[i]
        plane_view(axes, solution, np.array(list(shown)), 2.4, _CLOSE).show(frame, shown[frame], units)
        axes.set(xlabel="$x/c$" * (i > 1), ylabel="$z/c$" * (i % 2 == 0))
    figure.suptitle(KEY, fontsize="small", color="0.4")
    return shown


def outcome(solution: Solution, rig: Rig | None) -> str:
    """How a run ended, with its time in seconds too if the rig is known."""
    reached, seconds = float(solution.t_reached), Units.of(rig).seconds
    when = f"t = {reached:g}"
    return (
        solution.message.replace(when, f"{when} ({reached * seconds:.4g} s)", 1)
        if seconds
        else solution.message
    )


def summary(solution: Solution, axes: Any = None, *, title: str = "", rig: Rig | None = None) -> "Figure":
    """Loads, motion and LESP against time, over the wake at the moments that matter and any bent wing.

    The wake needs snapshots, so give `simulate` a `stride`. Dotted lines mark those that are shown.

    Args:
        solution: one run.
        axes: panels for the loads, the motion and the LESP. With them no wake is drawn.
        title: what stands before the run's message.
        rig: a case's `rig`, to draw the histories in seconds and millimetres.
    """
    units = Units.of(rig)
    require_one(solution, "a picture")
    if axes is not None:
        figure, drawn = panels(axes, (0, 0), 3)
        for panel, draw in zip(drawn, (draw_loads, draw_motion, draw_suction), strict=False):
            draw(panel, solution, units)
        return figure

    has_wake = len(sound_frames(solution)) > 0
    bends = "span_deflection" in solution.outputs and np.isfinite(solution.cl[0])
    heights = [5.4 if _is_elastic(solution) else 4.2]
    heights += [4.6 if is_plane(solution) else 3.4] * has_wake + [2.6] * int(bends)
    figure = new_figure(10, sum(heights))
    figure.suptitle(f"{title}: {outcome(solution, rig)}".removeprefix(": ").replace("$", r"\$"), wrap=True)
    parts = list(figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights).flat)
    loads = _draw_histories(parts[0], solution, rig)
    if has_wake:
        draw_wakes = _draw_planar_wakes if is_plane(solution) else particles.draw_moments
        for frame in draw_wakes(parts[1], solution, units):
            loads.axvline(float(units.time(solution.snapshots["t"][frame])), color="0.4", ls=":", lw=1)
    if bends:
        bending, twist = parts[-1].subplots(1, 2)
        draw_bent_wing(bending, twist, solution, units)
    return figure


def wake(solution: Solution, axes: Any = None, *, t: float | None = None) -> "Figure":
    """The vortices of one snapshot. Red ones turn clockwise, and blue ones anticlockwise.

    A strip wing shows its root strip. A particle wing shows an iso-surface, and a slice at mid-span.

    Args:
        solution: one run, made with a `stride`.
        axes: one panel, or two for a particle wing.
        t: the snapshot nearest to this time is drawn. None takes that with the most lift.
    """
    frames = require_wake(solution)
    frame, meaning = next(iter(moments(solution, 1).items()))
    if t is not None:
        frame, meaning = frames[np.abs(np.asarray(solution.snapshots["t"])[frames] - t).argmin()], ""
    if not is_plane(solution):
        figure, drawn = panels(axes, (10, 3.6), 1, 2)
        particles.draw_snapshot(drawn, solution, frame, meaning)
        return figure
    figure, (panel,) = panels(axes, (9, 3.4))
    plane_view(panel, solution, np.array([frame]), 2.8, _WIDE).show(frame, meaning)
    return figure


def animation(solution: Solution, axes: Any = None, *, path: str | Path | None = None) -> "Figure":
    """The wake of a section or a strip wing in motion, beside the loads.

    The figure's attribute `animation` is matplotlib's. `to_jshtml()` plays that in a notebook.

    Args:
        solution: one run, made with a `stride`.
        axes: panels for the wake and the loads.
        path: where to save it as a GIF.
    """
    from matplotlib.animation import FuncAnimation, PillowWriter

    frames = require_wake(solution)
    if not is_plane(solution):
        raise InputError("only a two-dimensional wake is animated: for particles use `statevortex run --vtk`")
    frames = frames[:: -(-len(frames) // _MOST_FRAMES)]
    figure, (vortices, *beside) = panels(axes, (10, 3.4), 1, 2, width_ratios=[3, 2])
    view, cursors = plane_view(vortices, solution, frames, 1.9, 2 * _CLOSE), []
    for loads in beside:
        draw_loads(loads, solution, Units())
        cursors.append(loads.axvline(0, color="k", lw=0.8))
    if axes is None:  # The layout is found once, and not for each frame.
        figure.draw_without_rendering()
        figure.set_layout_engine("none")

    def show(frame: int) -> list:
        view.show(frame)
        for cursor in cursors:
            cursor.set_xdata([solution.snapshots["t"][frame]] * 2)
        return []

    film = FuncAnimation(figure, show, frames, interval=1000 / _FRAMES_A_SECOND)
    if path is not None:
        with replacing(path) as scratch:
            film.save(scratch, PillowWriter(fps=_FRAMES_A_SECOND), dpi=80)
    figure.animation = film  # type: ignore[attr-defined]
    return figure
