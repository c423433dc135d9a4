"""The histories of one run: against time, against the pitch, and against their own rates."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common import InputError
from ..common.quantities import unnumbered
from ..files.tables.units import Rig
from ..inputs.motion.freedoms import numbered, of_body
from ..running.solution import Solution
from .canvas import dress, legend_above, panels
from .units import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLES = ("-", "--", ":", "-.")


def history_of(solution: Solution, name: str, units: Units) -> np.ndarray:
    """An output in the units of a picture."""
    if name not in solution.outputs or np.ndim(solution.outputs[name]) != 1:
        raise InputError(f"the run has no scalar output {name!r}: it has {', '.join(solution.outputs)}")
    return np.asarray(solution.outputs[name]) * units.factor(name)


def _each_body(solution: Solution) -> Iterator[tuple[Mapping[str, Any], dict[str, Any], str]]:
    """Its outputs, the style of its lines, and what tells its labels apart."""
    for body, style in enumerate(itertools.cycle(_STYLES)):
        if numbered("cl", body) not in solution.outputs:
            return
        yield of_body(solution.outputs, body), {"ls": style, "lw": 1.2}, f", body {body + 1}" * bool(body)


def _moves(rate: Any) -> bool:
    return bool(np.any(np.abs(np.asarray(rate)) > 1e-12))


def draw_loads(axes: "Axes", solution: Solution, units: Units, labelled: bool = True) -> None:
    """Lift, drag, moment and any hinge moment."""
    for y, style, which in _each_body(solution):
        for colour, name in enumerate(name for name in ("cl", "cd", "cm", "ch") if name in y):
            label = units.label(name) + which if name == "cl" or not which else None
            axes.plot(units.time(solution.t), y[name], f"C{colour}", label=label, **style)
    legend_above(axes)
    dress(axes, units.time_label * labelled, "loads")


def draw_motion(axes: "Axes", solution: Solution, units: Units, labelled: bool = True) -> None:
    """Pitch and any flap on the left, and any plunge on the right."""
    tip, twin = "tip " * ("tip_twist" in solution.outputs), None
    for y, style, which in _each_body(solution):
        if "flap" in y:
            axes.plot(units.time(solution.t), np.degrees(y["flap"]), "C3", label=f"flap{which}", **style)
        axes.plot(units.time(solution.t), np.degrees(y["alpha"]), "k", label=f"pitch{which}", **style)
        if _moves(y["h"]):
            twin = twin or axes.twinx()
            twin.plot(units.time(solution.t), units.factor("h") * y["h"], "C4", **style)
            twin.set_ylabel(tip + units.label("h"), color="C4")
    if "flap" in solution.outputs:
        legend_above(axes)
    dress(
        axes,
        units.time_label * labelled,
        "angle, deg" if "flap" in solution.outputs else tip + units.label("alpha"),
    )


def draw_suction(axes: "Axes", solution: Solution, units: Units) -> None:
    """The LESP, which is flat where the leading edge sheds."""
    for y, style, _ in _each_body(solution):
        axes.plot(units.time(solution.t), y["lesp"], "C3", **style)
    dress(axes, units.time_label, "LESP")


def phase_plane(
    solution: Solution, axes: Any = None, *, coordinate: str | None = None, rig: Rig | None = None
) -> "Figure":
    """The path of a coordinate and its rate, with the last tenth of the run picked out.

    Args:
        solution: one run.
        axes: one panel to draw on.
        coordinate: an output such as "flap", "alpha", "h" or "alpha_2". None takes the first that moves.
        rig: a case's `rig`, to draw seconds and millimetres.
    """
    usual = ("flap", 0), ("alpha", 0), ("h", 0), ("alpha", 1), ("h", 1)
    rates = {
        numbered(name, body): solution.outputs.get(numbered(f"{name}_dot", body), 0) for name, body in usual
    }
    moving = (name for name, rate in rates.items() if _moves(rate))
    coordinate = coordinate or next(moving, "alpha")
    figure, (panel,) = panels(axes, (4.5, 4))
    units, plain = Units.of(rig), unnumbered(coordinate)
    rate_name = f"{plain}_dot{coordinate.removeprefix(plain)}"
    x, rate = history_of(solution, coordinate, units), history_of(solution, rate_name, units)
    panel.plot(x, rate, "0.75", lw=0.5)
    panel.plot(x[-len(x) // 10 :], rate[-len(x) // 10 :], "k", lw=1)
    dress(panel, units.label(coordinate), f"its rate, {units.rate_unit(rate_name)}")
    return figure


def loops(
    solution: Solution,
    axes: Any = None,
    *,
    loads: Sequence[str] = ("cl", "cd", "cm"),
    against: str = "alpha",
    start: float = 0.0,
) -> "Figure":
    """Loads against an angle. The line is solid where the angle rises, and dashed where it falls.

    Args:
        solution: one run.
        axes: a panel for each load.
        loads: the outputs to draw.
        against: the output along the horizontal axis.
        start: the time from which to draw, to leave out the first cycles.
    """
    loads = [loads] if isinstance(loads, str) else loads
    figure, drawn = panels(axes, (3.4 * len(loads), 3.2), 1, len(loads))
    late, units = np.asarray(solution.t) >= start, Units()
    x = history_of(solution, against, units)[late]
    if len(x) < 2:
        raise InputError(f"start must come before the end of the run, {solution.t[-1]:g}, not {start}")
    rising = np.diff(x) >= 0
    for panel, name in zip(drawn, loads, strict=False):
        y, colour = history_of(solution, name, units)[late], f"C{len(panel.lines) // 2}"
        for steps, style in ((rising, "-"), (~rising, "--")):
            at_either_end = np.append(steps, False) | np.append(False, steps)
            panel.plot(x, np.where(at_either_end, y, np.nan), colour + style)
        dress(panel, units.label(against), units.label(name))
    return figure
