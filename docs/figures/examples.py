"""Draw the pictures of the packaged examples, and print the figures that go with them."""

import numpy as np
from pages import print_row, save
from statevortex.plot.wake import WakeView

import statevortex as sv
from statevortex.plot import run, studies
from statevortex.plot.canvas import TIME, dress, new_figure


def solved(name: str, *settings: str, stride: int | None = None) -> tuple[sv.Case, sv.Solution]:
    case = sv.load_case(name, settings)
    return case, sv.simulate(case.model, case.p, case.t_end, stride=stride)


def gusts() -> None:
    figure = new_figure(10, 6)
    panels = figure.subplot_mosaic([[0, 0, 0], [1, 2, 3], [4, 5, 6]], height_ratios=[1.6, 1, 1])
    for first, name, label in ((1, "gust", "plate"), (4, "gust-wing", "wing of aspect ratio 4")):
        case, solution = solved(name, stride=10)
        panels[0].plot(solution.t, solution.cl, label=label)
        print(f"{name}: peak lift {solution.cl.max():.2f} at t = {solution.t[solution.cl.argmax()]:.2f}")
        frames = np.array([13, 17, 22])
        for i, frame in enumerate(frames):
            WakeView(panels[first + i], solution, frames, 1.9, key=False).show(frame)
            panels[first + i].set(xlabel="", ylabel=label.split()[0] * (i == 0))
    t = np.asarray(solution.t)
    rises = np.gradient(case.p.gust.ratio * case.p.gust.shape(t - case.p.gust.arrival))
    linear = 2 * np.pi * np.convolve(rises, sv.theory.kussner(t))[: len(t)]
    print(f"Kussner: peak lift {linear.max():.2f} at t = {t[linear.argmax()]:.2f}")
    panels[0].plot(t, linear, "k--", lw=1, label="Küssner")
    panels[0].legend(frameon=False)
    dress(panels[0], TIME, "$c_l$")
    save(figure, "gusts")


def flutter() -> None:
    case = sv.load_case("flutter")
    curves = sv.flutter_curves(case.model, case.p, np.linspace(0.25, 3, 200))
    save(studies.flutter(curves, sv.flutter(case.model, case.p)), "flutter")
    springs = sv.TypicalSection(pitch_spring=lambda alpha: alpha - 20 * alpha**3 + 400 * alpha**5)
    model, p = sv.Coupled(sv.Wagner(dt=0.05), sv.PitchPlunge()), sv.Section(pivot=0.4, structure=springs)
    table = sv.bifurcation(model, p, 3000.0, np.linspace(1.7, 2.5, 17), np.radians([0.5, 12]))
    save(studies.bifurcation(table.assign_coords(disturbance=[0.5, 12])), "bifurcation")


def limit_cycles() -> None:
    for setting in ("model.scheme=published", "model.kind=lve", "model.kind=dvm"):
        case, solution = solved("limit-cycle", setting, stride=1000)
        cycle = sv.limit_cycle(solution)
        print_row(setting, cycle.verdict, f"{np.degrees(cycle.pitch_amplitude):.1f}°", f"{cycle.k:.3f}")
    save(run.summary(case, solution), "limit-cycle")


if __name__ == "__main__":
    save(run.summary(*solved("pitch-up", stride=467)), "pitch-up")
    gusts()
    flutter()
    limit_cycles()
