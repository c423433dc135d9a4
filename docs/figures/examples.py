"""Draw the pictures that the guide makes from the examples, and print the figures that go with them."""

import re

import numpy as np
from pages import IMAGES, print_row, save

import statevortex as sv
from statevortex.plot.canvas import TIME, dress, new_figure
from statevortex.plot.vortices import WakeView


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
            WakeView(panels[first + i], solution, frames, 1.9, 5.5).show(frame)
            panels[first + i].set(xlabel="", ylabel=label.split()[0] * (i == 0))
    t = np.asarray(solution.t)
    rises = np.gradient(case.p.gust.ratio * case.p.gust.shape(t - case.p.gust.arrival))
    linear = 2 * np.pi * np.convolve(rises, sv.theory.kussner(t))[: len(t)]
    print(f"Kussner: peak lift {linear.max():.2f} at t = {t[linear.argmax()]:.2f}")
    panels[0].plot(t, linear, "k--", lw=1, label="Küssner")
    panels[0].legend(frameon=False)
    dress(panels[0], TIME, "$c_l$")
    save(figure, "gusts")


def bifurcation() -> None:
    springs = sv.TypicalSection(pitch_spring=lambda alpha: alpha - 20 * alpha**3 + 400 * alpha**5)
    model, p = sv.Coupled(sv.Wagner(dt=0.05), sv.PitchPlunge()), sv.Section(pivot=0.4, structure=springs)
    table = sv.bifurcation(model, p, 3000.0, np.linspace(1.7, 2.5, 17), np.radians([0.5, 12]))
    save(sv.plot.bifurcation(table), "bifurcation")


def limit_cycles() -> None:
    for setting in ("model.scheme=published", "model.kind=lve", "model.kind=dvm"):
        _, solution = solved("limit-cycle", setting)
        cycle = sv.limit_cycle(solution)
        print_row(setting, cycle.verdict, f"{np.degrees(cycle.pitch_amplitude):.1f}°", f"{cycle.k:.3f}")


def feedback() -> None:
    """The picture that the page's own code makes."""
    namespace: dict = {"__name__": "__main__"}
    for block in re.findall(r"^```python\n(.*?)^```", (IMAGES.parent / "flaps.md").read_text(), re.M | re.S):
        exec(block, namespace)
    save(namespace["figure"], "feedback")


if __name__ == "__main__":
    save(sv.plot.modes(sv.load_case("goland").p.structure), "modes")
    feedback()
    gusts()
    bifurcation()
    limit_cycles()
