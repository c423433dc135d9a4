"""Draw the pictures of docs/particles.md, and print its figures.

Usage: python docs/figures/particles.py [FOLDER]
FOLDER holds wing-ar3/ and wing-ar3-45/ (case.toml, cfd.csv), and wing-ar4/ (case.toml, published.csv).
Without it the comparisons with them are left as they are.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pages import print_row, save

import statevortex as sv
from statevortex.plot.canvas import TIME, dress, new_figure
from statevortex.plot.particles import draw_iso_surface, draw_slice
from statevortex.wing.particles.picture import Scene

RAMPS = (("wing-ar3", "To 25 degrees and back"), ("wing-ar3-45", "To 45 degrees and back"))
LOADS = {"cl": "$C_L$", "cd": "$C_D$", "cm": "$C_M$"}
# dt, spanwise and core.
LATTICES = ((0.1, 23, 0.15), (0.05, 23, 0.075), (0.05, 45, 0.1))


def arch() -> Figure:
    case = sv.load_case("wing-arch")
    solution = sv.simulate(case.model, case.p, case.t_end, stride=20)
    critical = np.asarray(solution.span_lesp) > float(case.p.lesp_crit) - 1e-9
    shedding = np.asarray(solution.t)[critical.any(axis=1)]
    print(f"sheds from t = {shedding[0]:g} to {shedding[-1]:g}; {solution.particles[-1]:.0f} particles")
    print("strips that shed, each quarter chord:", critical.sum(axis=1)[::5])
    print(f"peak cl {solution.cl.max():.2f}; final cl {solution.cl[-1]:.4f}")

    figure = new_figure(9, 8.5)
    rows = figure.subplots(4, 2)
    for t, (left, right) in enumerate(rows, 3):
        scene = Scene.of({name: y[t] for name, y in solution.snapshots.items()})
        draw_iso_surface(left, scene, 1.0)
        image = draw_slice(right, scene, 6.0)
        right.set(xlim=(-0.3, 3.7), ylim=(-1.3, 0.7), xlabel="$x/c$" if t == 6 else "")
        right.text(0.03, 0.88, f"$tU/c = {t}$", transform=right.transAxes)
    figure.colorbar(image, ax=rows[:, 1], shrink=0.4, label=r"$\omega_y\,c/U$ at mid-span")
    return figure


def compared(folder: Path, settings: Sequence[str] = ()) -> tuple[sv.Solution, np.ndarray]:
    """A run of the case in a folder and its CFD, whose RMS differences are printed."""
    case = sv.load_case(folder / "case.toml", settings)
    solution = sv.simulate(case.model, case.p, case.t_end)
    cfd = np.genfromtxt(folder / "cfd.csv", delimiter=",", names=True)
    inside = cfd[(cfd["t"] >= 0.5) & (cfd["t"] <= 6.9)]
    misses = {
        name: np.interp(inside["t"], solution.t, solution.outputs[name]) - inside[name]
        for name in LOADS
        if name in cfd.dtype.names
    }
    errors = (f"{name} {np.sqrt(np.mean(miss**2)):.3f}" for name, miss in misses.items())
    peak, hold = solution.cl.max(), solution.cl[(solution.t > 3.25) & (solution.t < 3.75)].mean()
    print_row(folder.name, *settings, *errors, f"peak {peak:.2f}", f"hold {hold:.2f}")
    return solution, cfd


def rapid_pitch(axes: Axes, folder: Path) -> None:
    case = sv.load_case(folder / "case.toml")
    solution = sv.simulate(case.model, case.p, case.t_end)
    data = np.genfromtxt(folder / "published.csv", delimiter=",", names=True)
    t, miss = data["t"], np.interp(data["t"], solution.t, solution.cl) - data["cl"]
    spans = (t >= 1.25) & (t <= 2.9) & (abs(t - 2) > 0.25), (t >= 0.9) & (t <= 2.9)
    print("wing-ar4, between its corners and with them:", *(np.sqrt(np.mean(miss[s] ** 2)) for s in spans))
    axes.plot(solution.t, solution.cl)
    axes.plot(t, data["cl"], "k--", linewidth=1)
    axes.set_title("Aspect ratio 4, to 45 degrees", fontsize="medium")
    dress(axes, TIME, "$C_L$")


def loads(folder: Path) -> Figure:
    figure = new_figure(10, 5.6)
    rows = figure.subplots(2, 3)
    for row, (name, title) in zip(rows, RAMPS, strict=True):
        solution, cfd = compared(folder / name)
        for axes, (load, label) in zip(row, LOADS.items(), strict=True):
            if load in cfd.dtype.names:
                axes.plot(solution.t, solution.outputs[load], label="particles")
                axes.plot(cfd["t"], cfd[load], "k--", linewidth=1, label="reference")
                axes.set_title(title, fontsize="medium")
                dress(axes, TIME, label)
    rapid_pitch(rows[0, 2], folder / "wing-ar4")
    rows[0, 0].legend(frameon=False)
    return figure


def convergence(folder: Path) -> None:
    for dt, spanwise, core in LATTICES:
        compared(folder, [f"model.dt={dt}", f"model.spanwise={spanwise}", f"model.core={core}"])


if __name__ == "__main__":
    save(arch(), "particles-arch")
    if sys.argv[1:]:
        save(loads(Path(sys.argv[1])), "particles-lift")
        convergence(Path(sys.argv[1], "wing-ar3-45"))
