"""Draw the README's film: one case in the discrete-vortex model and in viscous flow, beside their lift."""

import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from pages import IMAGES

import statevortex as sv
from statevortex.plot.canvas import TIME, dress, new_figure
from statevortex.plot.vortices import plane_view

MODELS = {"dvm": "C0", "viscous": "k"}
SETTINGS = ["model.dt=0.02", "section.lesp_crit=estimate", "model.t_end=14.3"]
STRIDE, FIRST, LAST = 6, 59, 119

figure = new_figure(11, 3.3)
*pictures, loads = figure.subplots(1, 3)
frames, views, lifts = np.arange(FIRST, LAST), [], []
for axes, (kind, colour) in zip(pictures, MODELS.items(), strict=True):
    case = sv.load_case("viscous-harvester", [*SETTINGS, f"model.kind={kind}"])
    solution = sv.simulate(case.model, case.p, case.t_end, stride=STRIDE)
    views.append(plane_view(axes, solution, frames, 1.2, 3.0))
    axes.set(xlim=(-0.6, 3.4), ylim=(-1.8, 1.8), title=f'kind = "{kind}"', facecolor="w")
    shown = slice(STRIDE * FIRST, STRIDE * LAST)
    lifts.append(np.asarray(solution.cl[shown]))
    loads.plot(solution.t[shown], lifts[-1], colour, lw=1.2, label=kind)
print(f"RMS difference in lift {np.std(lifts[0] - lifts[1]):.2f}, of {np.std(lifts[1]):.2f}")
dress(loads, TIME, "$c_l$")
loads.legend(frameon=False)
cursor = loads.axvline(solution.t[STRIDE * FIRST], color="0.5", lw=0.8)
figure.draw_without_rendering()
figure.set_layout_engine("none")


def show(frame: int) -> list:
    for view in views:
        view.show(frame)
    cursor.set_xdata([solution.snapshots["t"][frame]] * 2)
    return []


FuncAnimation(figure, show, frames).save(IMAGES / "two-models.gif", PillowWriter(fps=14), dpi=80)
