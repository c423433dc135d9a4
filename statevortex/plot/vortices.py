"""The vortices of a section, as seen from its pivot's rest position."""

from typing import TYPE_CHECKING

import numpy as np

from ..running.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KEY = "red: clockwise, blue: anticlockwise"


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
        left = min(body_x.min() - 0.4, x[near].min(initial=np.inf) - 0.1)
        right = max(body_x.max() + 1.0, x[near].max(initial=0) + 0.1)
        heights = np.append(np.percentile(z[near], [1, 99]) if near.any() else [], body_z)
        ground = self.seen["ground_z"][frames[0]] if "ground_z" in seen else -np.inf
        if ground > heights.min() - reach:
            heights = np.append(heights, ground)
            axes.axhspan(ground - 100, ground, color="0.75", lw=0)
        middle, height = (heights.max() + heights.min()) / 2, np.ptp(heights) + 0.3
        width = max(right - left, height * aspect)
        axes.set(
            xlim=(left, left + width), ylim=middle + np.array([-0.5, 0.5]) * width / aspect, aspect="equal"
        )
        axes.set(xlabel="$x/c$", ylabel="$z/c$", facecolor="0.96")
        self.typical = max(float(np.percentile(np.abs(strength[near]), 75)) if near.any() else 0, 1e-12)
        self.dots = axes.scatter([], [], linewidths=0)
        self.lines = [axes.plot([], [], "k", lw=2)[0] for _ in self.bodies]
        self.label = axes.text(0.015, 0.96, "", transform=axes.transAxes, va="top", fontsize=9)
        self.label.set_bbox({"facecolor": "0.96", "edgecolor": "none", "alpha": 0.8, "pad": 1})

    def show(self, frame: int, meaning: str = "") -> None:
        """Move everything to a snapshot. The area of a dot grows with its circulation."""
        seen = {name: values[frame] for name, values in self.seen.items()}
        live = np.isfinite(seen["wake_x"])
        strength = seen["wake_circulation"][live] / self.typical
        self.dots.set_offsets(np.column_stack([seen["wake_x"][live], seen["wake_z"][live]]))
        self.dots.set_sizes(np.clip(5 * np.abs(strength) ** 0.7, 0.7, 60))
        self.dots.set_facecolor(list(np.where(strength > 0, "#c8352e", "#2a6fb8")))
        for line, number in zip(self.lines, self.bodies, strict=True):
            line.set_data(seen[f"bound_x{number}"], seen[f"bound_z{number}"])
        self.label.set_text(f"t = {seen['t']:.2f}" + f", {meaning}" * bool(meaning))
