"""The vortices or the vorticity of a section, as seen from its pivot's rest position."""

from typing import TYPE_CHECKING

import numpy as np

from ..running.solution import Solution
from .units import IN_CHORDS, Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

KEY = "red: clockwise, blue: anticlockwise"


def _frame(axes: "Axes", aspect: float, x: np.ndarray, z: np.ndarray, body_x: np.ndarray) -> None:
    """Set the view to hold these places, with a margin round the bodies."""
    left, right = min(body_x.min() - 0.4, x.min() - 0.1), max(body_x.max() + 1.0, x.max() + 0.1)
    middle, width = (z.max() + z.min()) / 2, max(right - left, (np.ptp(z) + 0.3) * aspect)
    axes.set(xlim=(left, left + width), ylim=middle + np.array([-0.5, 0.5]) * width / aspect, aspect="equal")
    axes.set(xlabel="$x/c$", ylabel="$z/c$", facecolor="0.96")


def _label(axes: "Axes") -> "Text":
    box = {"facecolor": "0.96", "edgecolor": "none", "alpha": 0.8, "pad": 1}
    return axes.text(0.015, 0.96, "", transform=axes.transAxes, va="top", fontsize=9, bbox=box)


def _caption(t: float, meaning: str, units: Units) -> str:
    return units.moment(t) + f", {meaning}" * bool(meaning)


class WakeView:
    """Draws any snapshot of a solution on one scale. For a strip wing it shows the root strip.

    The view holds the bodies in the given frames, and the wake for `reach` chords round them.
    """

    def __init__(
        self, axes: "Axes", solution: Solution, frames: np.ndarray, aspect: float, reach: float
    ) -> None:
        seen = {name: np.asarray(values) for name, values in solution.snapshots.items()}
        strips = seen["bound_x"].ndim == 3
        self.seen = {name: y[:, 0] if strips and name != "t" else y for name, y in seen.items()}
        self.bodies = [name.removeprefix("bound_x") for name in seen if name.startswith("bound_x")]
        x, z, strength = (self.seen[f"wake_{name}"][frames] for name in ("x", "z", "circulation"))
        body_x, body_z = (
            np.hstack([self.seen[f"bound_{axis}{n}"][frames] for n in self.bodies]) for axis in "xz"
        )
        near = (x > body_x.min() - reach) & (x < body_x.max() + reach)
        heights = np.append(np.percentile(z[near], [1, 99]) if near.any() else [], body_z)
        ground = self.seen["ground_z"][frames[0]] if "ground_z" in seen else -np.inf
        if ground > heights.min() - reach:
            heights = np.append(heights, ground)
            axes.axhspan(ground - 100, ground, color="0.75", lw=0)
        _frame(axes, aspect, np.append(x[near], body_x), heights, body_x)
        self.typical = max(float(np.percentile(np.abs(strength[near]), 75)) if near.any() else 0, 1e-12)
        self.dots = axes.scatter([], [], linewidths=0)
        self.lines = [axes.plot([], [], "k", lw=2)[0] for _ in self.bodies]
        self.label = _label(axes)

    def show(self, frame: int, meaning: str = "", units: Units = IN_CHORDS) -> None:
        """Move everything to a snapshot. The area of a dot grows with its circulation."""
        seen = {name: values[frame] for name, values in self.seen.items()}
        live = np.isfinite(seen["wake_x"])
        strength = seen["wake_circulation"][live] / self.typical
        self.dots.set_offsets(np.column_stack([seen["wake_x"][live], seen["wake_z"][live]]))
        self.dots.set_sizes(np.clip(5 * np.abs(strength) ** 0.7, 0.7, 60))
        self.dots.set_facecolor(list(np.where(strength > 0, "#c8352e", "#2a6fb8")))
        for line, number in zip(self.lines, self.bodies, strict=True):
            line.set_data(seen[f"bound_x{number}"], seen[f"bound_z{number}"])
        self.label.set_text(_caption(seen["t"], meaning, units))


class VorticityView:
    """`WakeView` for the vorticity of a viscous flow."""

    def __init__(
        self, axes: "Axes", solution: Solution, frames: np.ndarray, aspect: float, reach: float
    ) -> None:
        self.axes, self.seen = axes, {name: np.asarray(values) for name, values in solution.snapshots.items()}
        x, z, vorticity = (self.seen[f"field_{name}"][frames] for name in ("x", "z", "vorticity"))
        body_x, body_z = x[:, 0], z[:, 0]
        airspeed = np.hypot(solution.speed, solution.h_dot)[np.isfinite(solution.cl)].mean()
        self.strongest = 8 * max(airspeed, 0.1)
        shown = (np.abs(vorticity) > 0.15 * self.strongest) & (np.abs(x - body_x.mean()) < 0.5 + reach)
        _frame(axes, aspect, np.append(x[shown], body_x), np.append(z[shown], body_z), body_x)
        axes.set(facecolor="w")
        self.drawn: list = []
        self.label = _label(axes)

    def show(self, frame: int, meaning: str = "", units: Units = IN_CHORDS) -> None:
        for artist in self.drawn:
            artist.remove()
        fields = (self.seen[f"field_{name}"][frame] for name in ("x", "z", "vorticity"))
        x, z, vorticity = (np.pad(field, ((0, 0), (0, 1)), "wrap") for field in fields)
        levels = self.strongest * np.linspace(-1, 1, 22)
        colours = self.axes.contourf(x, z, vorticity, levels, cmap="RdBu_r", extend="both")
        self.drawn = [colours, *self.axes.fill(x[0], z[0], "k", zorder=2)]
        self.label.set_text(_caption(self.seen["t"][frame], meaning, units))


def is_plane(solution: Solution) -> bool:
    """Whether the snapshots of a run hold a two-dimensional flow."""
    return bool(solution.snapshots.keys() & {"wake_x", "field_x"})


def plane_view(
    axes: "Axes", solution: Solution, frames: np.ndarray, aspect: float, reach: float
) -> WakeView | VorticityView:
    view = VorticityView if "field_x" in solution.snapshots else WakeView
    return view(axes, solution, frames, aspect, reach)
