"""Pictures of the particle wing: an iso-surface of vorticity, and a slice at mid-span."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import Float

from ..running.solution import Solution
from ..wing.particles.picture import Scene
from .moments import moments
from .units import IN_CHORDS, Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

Quads = Float[np.ndarray, "n 4 3"]
_COLOURS = "coolwarm"
_AZIMUTH, _ELEVATION = np.radians(28), np.radians(27)
# The eye is above, upstream and to port. These point to the right of the page, up it, and at the eye.
_RIGHT = np.array([np.cos(_AZIMUTH), -np.sin(_AZIMUTH), 0])
_EYE = np.array([-np.sin(_AZIMUTH), -np.cos(_AZIMUTH), np.tan(_ELEVATION)]) * np.cos(_ELEVATION)
_VIEW = np.stack([_RIGHT, np.cross(_EYE, _RIGHT), _EYE], axis=1)


def zero_surface(field: Float[np.ndarray, "x y z"]) -> Quads:
    """Where a field changes sign, in grid indices, by surface nets: a quadrilateral across each edge that
    does, joining the four cells round it, each at the mean of its own crossings."""
    total, count, rings = np.zeros((*field.shape, 3)), np.zeros(field.shape), []
    for axis in range(3):
        along, left, up = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        node = np.argwhere(np.diff(field > 0, axis=axis))
        node = node[(node @ left > 0) & (node @ up > 0)]
        here, there = field[tuple(node.T)], field[tuple((node + along).T)]
        cells = tuple(np.moveaxis(node[:, None] - np.stack([0 * up, left, left + up, up]), -1, 0))
        np.add.at(total, cells, (node + np.outer(here / (here - there), along))[:, None])
        np.add.at(count, cells, 1)
        rings.append(cells)
    return np.concatenate([total[cells] / count[cells][..., None] for cells in rings])


def draw_iso_surface(axes: "Axes", scene: Scene, level: float | None = None) -> float:
    """The wing and the surface |omega| = `level`, red where it turns clockwise and blue where anticlockwise.

    With None the level is 1, or lower for a wake too weak to show at that. Returns the level.
    """
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection

    grid = scene.axes(0.6 * scene.core)
    vorticity = scene.vorticity(*grid)
    size = np.linalg.norm(vorticity, axis=0) + 1e-12
    level = level or min(1.0, float(f"{max(size.max() / 4, 1e-6):.1g}"))
    quads = zero_surface(np.log(size / level))
    spin = (vorticity[1] / size)[tuple(np.moveaxis(np.rint(quads).astype(int), -1, 0))].mean(axis=1)
    quads = [axis[0] for axis in grid] + quads * (grid[0][1] - grid[0][0])
    wing = np.moveaxis(scene.wing, 0, -1)
    panels = np.stack([wing[:-1, :-1], wing[1:, :-1], wing[1:, 1:], wing[:-1, 1:]], axis=2).reshape(-1, 4, 3)
    colours = np.vstack([colormaps[_COLOURS](0.5 + 0.45 * spin)[:, :3], np.full((len(panels), 3), 0.3)])

    seen = np.concatenate([quads, panels]) @ _VIEW
    normal = np.cross(seen[:, 2] - seen[:, 0], seen[:, 3] - seen[:, 1])
    light = np.abs(normal @ [-0.25, 0.45, 0.857]) / (np.linalg.norm(normal, axis=1) + 1e-30)
    order = np.argsort(seen[:, :, 2].mean(axis=1))
    shaded = (colours * (0.45 + 0.55 * light[:, None]))[order]
    outlines: Any = seen[order, :, :2]  # As one array, which matplotlib takes far faster than a list.
    faces = PolyCollection(outlines, facecolors=shaded, edgecolors=shaded, linewidths=0.3)
    axes.add_collection(faces, autolim=False)
    axes.update_datalim(outlines.reshape(-1, 2))
    axes.margins(0.01)
    axes.set_aspect("equal")
    axes.set_axis_off()
    return level


def draw_slice(axes: "Axes", scene: Scene, limit: float | None = None) -> Any:
    """The spanwise vorticity at mid-span, on a scale that ends at `limit`. Returns the image."""
    scene = scene.facing()
    x, _, z = scene.axes(0.4 * scene.core)
    root = scene.wing[..., scene.wing.shape[2] // 2]
    spin = scene.vorticity(x, np.zeros(1), z)[1, :, 0]
    limit = limit or max(0.7 * np.abs(spin).max(), 1e-6)
    image = axes.pcolormesh(
        x, z, spin.T, cmap="RdBu_r", vmin=-limit, vmax=limit, shading="gouraud", rasterized=True
    )
    axes.plot(root[0], root[2], color="black", linewidth=2)
    if scene.ground is not None and scene.ground > z[0] - 1:
        axes.axhspan(min(z[0], scene.ground - 0.1), scene.ground, color="0.75", lw=0)
    axes.set(aspect="equal", xlabel="$x/c$", ylabel="$z/c$", facecolor=image.cmap(0.5))
    return image


def _scene(solution: Solution, frame: int) -> Scene:
    return Scene.of({name: values[frame] for name, values in solution.snapshots.items()})


def draw_snapshot(
    panels: Sequence["Axes"], solution: Solution, frame: int, meaning: str = "", units: Units = IN_CHORDS
) -> None:
    """The iso-surface on the first panel, and the slice on any second."""
    scene, (surface, *cuts) = _scene(solution, frame), panels
    level = draw_iso_surface(surface, scene)
    moment = units.moment(float(solution.snapshots["t"][frame]))
    when = moment + f", {meaning}" * bool(meaning)
    surface.set_title(f"{when}\n" + rf"$|\omega|\,c/U = {level:g}$", fontsize="medium")
    for axes in cuts:
        bar = axes.figure.colorbar(draw_slice(axes, scene), ax=axes, location="top", shrink=0.8, aspect=30)
        bar.set_label(r"$\omega_y\,c/U$ at mid-span" + f", {moment}")


def draw_moments(figure: "FigureBase", solution: Solution, units: Units) -> dict[int, str]:
    """The iso-surface at two moments that matter, which it gives, and the slice at the later one."""
    shown = moments(solution, 2)
    panels = list(figure.subplots(1, len(shown) + 1))
    for i, (frame, meaning) in enumerate(shown.items()):
        draw_snapshot(panels[i:] if i == len(shown) - 1 else [panels[i]], solution, frame, meaning, units)
    return shown
