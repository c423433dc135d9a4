"""Draw and print the comparisons of dynamic stall, drag and moment in docs/validation.md and docs/stall.md.

Usage: python docs/figures/tunnel.py FOLDER [loops] [drag] [flutter] [defaults] [fitted]
FOLDER has stall/AIRFOIL/fit and test, with a .csv beside each case, and cases/ with CFD and baik-w1 to w4.
"""

import sys
from pathlib import Path

import numpy as np
from pages import print_row, save

import statevortex as sv
from statevortex.plot.canvas import TIME, dress, new_figure
from statevortex.studies.fitting.priors import stall_fit

LOADS = ("cl", "cd", "cm")
# The mean RMS errors over the test runs of welib 4.2.0's four-state model, with OpenFAST's constants.
PEER = {
    "naca0012": (0.4445, 0.1337, 0.0762),
    "naca0018": (0.2785, 0.0888, 0.0603),
    "s809": (0.1879, 0.0683, 0.0371),
}
CFD = {"ramp25": (0.5, 7.0), "plate90": (0.5, 4.7), "harvester": (7.15, 14.28)}
COLOURS = {"stall": "C3", "dvm": "C0"}

Runs = list[tuple[sv.Case, dict]]


def runs(folder: Path, kind: str) -> Runs:
    paths = sorted(folder.glob("*.toml"))
    return [
        (sv.load_case(path, [f"model.kind={kind}"]), sv.read_loads(path.with_suffix(".csv")))
        for path in paths
    ]


def at_data(case: sv.Case, data: dict, values: dict[str, float]) -> dict[str, np.ndarray]:
    solution = sv.simulate(case.model, sv.assign(case.p, values), case.t_end)
    return {name: np.interp(data["t"], solution.t, solution.outputs[name]) for name in ("alpha", *LOADS)}


def rms(error: np.ndarray) -> float:
    return float(np.sqrt(np.mean(error**2)))


def ratios(folder: Path, kind: str, label: str, values: dict[str, dict[str, float]]) -> None:
    """Print the errors on the test runs over the peer's, with `values` for each airfoil's constants."""
    table = []
    for airfoil, peer in PEER.items():
        tests = runs(folder / "stall" / airfoil / "test", kind)
        found = [(at_data(case, data, values.get(airfoil, {})), data) for case, data in tests]
        table.append(
            np.mean([[rms(y[name] - data[name]) for name in LOADS] for y, data in found], axis=0) / peer
        )
    means = np.exp(np.log(table).mean(axis=0))
    each = (", ".join(f"{ratio:.2f}" for ratio in column) for column in np.transpose(table))
    print_row(kind, label, *(f"{mean:.2f} ({parts})" for mean, parts in zip(means, each, strict=True)))


def fit(some: Runs, **options: object) -> dict[str, float]:
    models, sections, ends = ([getattr(case, name) for case, _ in some] for name in ("model", "p", "t_end"))
    return sv.calibrate(models, sections, ends, [data for _, data in some], "stall", **options).values


def loops(folder: Path) -> None:
    """Of each airfoil, the test runs with the median and the largest swing of the moment."""
    figure = new_figure(13, 6.6)
    panels = figure.subplots(3, 6, sharex="col").T.reshape(3, 2, 3)
    for kind, colour in COLOURS.items():
        ratios(folder, kind, "the polar alone", {})
        for airfoil, columns in zip(PEER, panels, strict=True):
            tests = sorted(
                runs(folder / "stall" / airfoil / "test", kind), key=lambda run: np.ptp(run[1]["cm"])
            )
            for (case, data), column in zip(tests[2::3], columns, strict=True):
                y = at_data(case, data, {})
                pitch = np.degrees(y["alpha"])
                column[0].set_title(f"{airfoil.upper()}, k = {2 * np.pi / case.t_end:.2f}", fontsize="medium")
                for axes, name in zip(column, LOADS, strict=True):
                    if not axes.lines:
                        axes.plot(pitch, data[name], "k.", ms=3, label="tunnel")
                    axes.plot(pitch, y[name], colour, lw=1.1, label=kind)
                    dress(axes, "pitch, deg" * (name == "cm"), f"$c_{name[1]}$" * (axes in panels[0, 0]))
    figure.legend(
        *panels[0, 0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    save(figure, "stall-loops")


def fitted(folder: Path) -> None:
    for kind in COLOURS:
        values = {airfoil: fit(runs(folder / "stall" / airfoil / "fit", kind)) for airfoil in PEER}
        ratios(folder, kind, "fitted", values)


def defaults(folder: Path) -> None:
    """Fit all the airfoils, and then each two for the third, from the middle of every constant's bounds."""
    sets = {airfoil: runs(folder / "stall" / airfoil / "fit", "stall") for airfoil in PEER}
    case = sets["s809"][0][0]
    middle = {name: float(np.mean(ends)) for name, ends in stall_fit(case.model, case.p)[0].items()}
    options = {"start": middle, "prior": middle, "weights": {"cl": 1, "cd": 4, "cm": 14}}

    def without(left_out: str) -> dict[str, float]:
        return fit([run for airfoil in PEER if airfoil != left_out for run in sets[airfoil]], **options)

    print({name: round(value, 3) for name, value in without("").items()})
    ratios(folder, "stall", "from the other two airfoils", {airfoil: without(airfoil) for airfoil in PEER})


def drag(folder: Path) -> None:
    figure = new_figure(13, 5.6)
    above, below = figure.subplots(2, 4)
    for axes, (name, load) in zip(above, [("ramp25", "cm"), *((name, "cd") for name in CFD)], strict=True):
        case, data = sv.load_case(folder / "cases" / name), sv.read_loads(folder / "cases" / name / "cfd.csv")
        inside = (data["t"] >= CFD[name][0]) & (data["t"] <= CFD[name][1])
        t, cfd, y = data["t"][inside], data[load][inside], at_data(case, data, {})[load][inside]
        print_row(name, load, f"{rms(y - cfd):.3f}", f"{np.ptp(cfd):.2f}", f"{np.mean(y - cfd):+.3f}")
        axes.plot(t, cfd, "k.", ms=3)
        axes.plot(t, y, "C0", lw=1)
        axes.set_title(f"{name}, CFD", fontsize="medium")
        dress(axes, "", f"$c_{load[1]}$")

    homes = [folder / "cases" / f"baik-w{n}" for n in (1, 2, 3, 4)]
    channel = [(sv.load_case(home), sv.read_loads(home / "experiment.csv")) for home in homes]
    values = fit(channel[:2])
    print({name: round(value, 3) for name, value in values.items()})
    for axes, home, (case, data) in zip(below, homes, channel, strict=True):
        falling = sv.load_case(home, [f"{name}={value}" for name, value in values.items()])
        found = [at_data(one, data, {}) for one in (case, falling)]
        means = (f"{y['cd'].mean():.3f}" for y in (data, *found))
        print_row(home.name, *means, *(f"{rms(y['cl'] - data['cl']):.2f}" for y in found))
        axes.plot(data["t"], data["cd"], "k.", ms=3, label="CFD or water channel")
        axes.plot(data["t"], found[0]["cd"], "C0", lw=1, label="dvm")
        axes.plot(
            data["t"], found[1]["cd"], "C1", lw=1, label="dvm with falling suction, fitted to w1 and w2"
        )
        axes.set_title(home.name, fontsize="medium")
        dress(axes, TIME, "$c_d$")
    figure.legend(*below[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    save(figure, "drag")


def flutter(_: Path) -> None:
    case = sv.load_case("stall-flutter")
    solution = sv.simulate(case.model, case.p, case.t_end)
    cycles, pitch = sv.aerodynamic_damping(solution), np.degrees(solution.alpha)
    figure = new_figure(11, 3.2)
    history, damping, loop = figure.subplots(1, 3)
    history.plot(solution.t, pitch, lw=0.8)
    damping.plot(np.degrees(cycles.amplitude), cycles.damping, "o-", ms=3)
    damping.axhline(0, color="0.4", lw=0.8)
    loop.plot(pitch[-400:], solution.cm[-400:])
    dress(history, TIME, "pitch, deg")
    dress(damping, "amplitude of a cycle, deg", "aerodynamic damping")
    dress(loop, "pitch, deg", "$c_m$ in the limit cycle")
    save(figure, "stall-flutter")


if __name__ == "__main__":
    for part in (loops, drag, flutter, defaults, fitted):
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            part(Path(sys.argv[1]))
