"""Draw and print the comparisons with seven published sets of measurements in docs/validation.md.

Usage: python docs/figures/measured.py FOLDER
FOLDER has a folder for each set, with a case.toml as its pattern and the data in reference.csv.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from pages import print_row, save
from scipy.optimize import brentq

import statevortex as sv
from statevortex.plot.canvas import TIME, dress, new_figure

COLOURS = {"dvm": "C0", "lve": "C9", "viscous": "C2", "stall": "C3", "strips": "C1"}


def solved(folder: Path, kind: str, **keys: object) -> sv.Solution:
    """The folder's case with other keys, in which a double underscore stands for a dot."""
    settings = [f"model.kind={kind}", *(f"{key.replace('__', '.')}={value}" for key, value in keys.items())]
    case = sv.load_case(folder, settings)
    return sv.simulate(case.model, case.p, case.t_end)


def span(errors: object) -> str:
    return f"{np.min(errors):+.0%} to {np.max(errors):+.0%}"


def rms(errors: object) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def hover(folder: Path, data: pd.DataFrame, axes: Axes) -> None:
    """The stroke is along z, so the lift is -cd. Means are over the last three of four cycles."""
    cycles, period = np.linspace(1, 3.98, 600), np.pi / 0.357143
    for (source, rows), mark in zip(data[data.quantity == "lift"].groupby("source"), ".+x", strict=True):
        rows = rows.sort_values("t_over_T")
        print_row("hover", source, f"{np.interp(cycles, rows.t_over_T, rows.coefficient).mean():.2f}")
        axes.plot(rows.t_over_T, rows.coefficient, mark, color="k", ms=3, mew=0.6)
    for kind, keys in {
        "dvm": {},
        "lve": {},
        "viscous": {"section__airfoil": '{kind="ellipse",thickness=0.1}'},
    }.items():
        run = solved(folder, kind, **keys)
        lift = -np.interp(cycles * period, run.t, run.cd)
        print_row("hover", kind, f"{lift.mean():.2f}")
        axes.plot(cycles, lift, COLOURS[kind], lw=1)
    axes.set(xlim=(2, 4), ylim=(-0.6, 2), title="Hover, Re 75")
    dress(axes, "cycles", "lift")


def thrust(folder: Path, data: pd.DataFrame, axes: Axes) -> None:
    """The Strouhal number is on the excursion of the trailing edge."""
    phase = np.linspace(0, 2 * np.pi, 361)

    def pitch(heave: float, k: float) -> float:
        return np.arctan(2 * k * heave) - np.radians(15)

    def strouhal(heave: float, k: float) -> float:
        return k / np.pi * np.ptp(heave * np.sin(phase) - 2 / 3 * np.sin(pitch(heave, k) * np.cos(phase)))

    for heave, rows in data[(data.source == "experiment") & (data.quantity == "ct")].groupby("h0"):
        found = []
        for number in rows.St:
            k = brentq(lambda k, heave=heave, number=number: strouhal(heave, k) - number, 0.01, 10)
            motion = {
                "motion__plunge": f"{{amplitude={heave},k={k}}}",
                "motion__pitch": f"{{amplitude={np.degrees(pitch(heave, k))},k={k},phase=90}}",
            }
            run = solved(
                folder, "dvm", model__t_end=3 * np.pi / k, model__dt=0.03 if k < 1 else 0.01, **motion
            )
            found.append(-np.mean(run.cd[run.t > run.t[-1] - np.pi / k]))
        errors = (
            f"{number:.2f}: {e:+.0%}" for number, e in zip(rows.St, found / rows.value - 1, strict=True)
        )
        print_row("thrust", f"heave {heave}", *errors)
        axes.plot(rows.St, rows.value, "k.")
        axes.plot(rows.St, found, COLOURS["dvm"], lw=1)
    axes.set(title="Thrust at heaves of 0.25 and 0.75")
    dress(axes, "Strouhal number", "mean thrust")


def plunge(folder: Path, data: pd.DataFrame, amplitudes: Axes, means: Axes) -> None:
    data = data[(data.k > 0.2) & data.peak_to_peak.isin([0.1, 0.5])]
    for kind, keys in {"dvm": {"model__dt": 0.03}, "stall": {"section__polar": "polar.csv"}}.items():
        errors = []
        for (alpha, stroke), rows in data.groupby(["alpha", "peak_to_peak"]):
            found = []
            for k in rows.k:
                motion = {"motion__pitch": alpha, "motion__plunge": f"{{amplitude={stroke / 2},k={k}}}"}
                run = solved(folder, kind, model__t_end=max(20, 3 * np.pi / k), **motion, **keys)
                t, cl = (np.asarray(y)[run.t > run.t[-1] - 2 * np.pi / k] for y in (run.t, run.cl))
                found.append((2 * abs(np.mean((cl - cl.mean()) * np.exp(2j * k * t))), cl.mean()))
            amplitude, mean = np.transpose(found)
            errors += list(amplitude / rows.cl_amplitude - 1)
            if alpha == 9:
                amplitudes.plot(rows.k, rows.cl_amplitude, "k.")
                amplitudes.plot(rows.k, amplitude, COLOURS[kind], lw=1)
            if rows.cl_mean.notna().any():
                print_row("plunge", kind, f"mean at {alpha}", *(mean / rows.cl_mean).dropna().round(2))
                means.plot(rows.k, rows.cl_mean, "k.")
                means.plot(rows.k, mean, COLOURS[kind], lw=1)
        print_row("plunge", kind, f"amplitude, RMS {rms(errors):.0%}", span(errors))
    amplitudes.set(title="Plunge of 0.1 and 0.5 chords, at 9°")
    means.set(title="Plunge of 0.5 chords, at 5° and 9°")
    dress(amplitudes, "$k$", "amplitude of $c_l$")
    dress(means, "$k$", "mean $c_l$")


def plunging_stall(folder: Path, data: pd.DataFrame, axes: Axes) -> None:
    for (alpha, k), rows in data.groupby(["alpha", "k"]):
        for kind in ("stall", "dvm"):
            motion = {"motion__pitch": alpha, "motion__plunge__k": k}
            run, errors = solved(folder, kind, model__t_end=4.1 * np.pi / k, **motion), []
            for name in ("cn", "cm"):
                points = rows[rows.quantity == name].sort_values("phase_deg")
                found = np.interp((3 + points.phase_deg / 360) * np.pi / k, run.t, run.outputs[name])
                errors.append(f"{name} {rms(found - points.value):.3f}")
                if k > 0.125:
                    axes.plot(points.phase_deg, points.value, "k.", ms=3)
                    axes.plot(points.phase_deg, found, COLOURS[kind], lw=1)
            print_row("plunging stall", kind, alpha, k, *errors)
    axes.set(title="Plunging stall at 14.9°, k = 0.13")
    dress(axes, "phase, deg", "$c_n$ and $c_m$")


def gusts(folder: Path, data: pd.DataFrame, axes: Axes) -> None:
    for kind in ("stall", "dvm"):
        errors = []
        for (alpha, ratio, width), rows in data.groupby(["alpha", "ratio", "width"]):
            keys = {"motion__pitch": alpha, "gust__width": width, "model__t_end": 42}
            blown, calm = (solved(folder, kind, gust__ratio=each, **keys) for each in (ratio, 0.0))
            t, rise = np.asarray(blown.t) - 1, np.asarray(blown.cl - calm.cl)
            errors.append(rise.max() / rows.delta_cl.max() - 1)
            if alpha > 10 or ratio > 0.1:
                axes.plot(rows.t, rows.delta_cl, "k.", ms=3)
                axes.plot(t, rise, COLOURS[kind], lw=1)
        print_row("gusts", kind, f"peak {span(errors)}", *np.round(errors, 2))
    axes.set(xlim=(0, 30), title="Weak gusts at 9° to 15°")
    dress(axes, TIME, "rise in $c_l$")


def ground(folder: Path, data: pd.DataFrame, axes: Axes) -> None:
    linear = data[data.alpha.abs() < 7]
    slopes = np.array([np.polyfit(rows.alpha, rows.cl, 1)[0] for _, rows in linear.groupby("height")])
    print_row("ground", "tunnel", *(slopes[:2] / slopes[2]).round(3))
    axes.plot([0.5, 2], slopes[:2] / slopes[2], "k.")
    heights = [0.5, 0.75, 1.2, 2]
    places = [*({"ground__height": height} for height in heights), {"ground": "none"}]
    rises = np.array(
        [np.ptp([solved(folder, "strips", motion__pitch=a, **at).cl[-1] for a in (-6, 6)]) for at in places]
    )
    print_row("ground", "strips", *(rises[[0, 3]] / rises[4]).round(3))
    axes.plot(heights, rises[:4] / rises[4], COLOURS["strips"], lw=1)
    axes.set(title="A wing near the ground")
    dress(axes, "height, chords", "lift slope over that in free air")


def flexible_wing(folder: Path, data: pd.DataFrame, axes: Axes) -> None:
    for alpha, rows in data.groupby("alpha"):
        keys = {
            "motion__pitch": alpha,
            "beam__start": "equilibrium",
            "beam__initial_pitch": 0,
            "model__t_end": 1,
        }
        tips = [
            solved(folder, "strips", beam__airspeed=speed, **keys).tip_deflection[0]
            for speed in rows.airspeed
        ]
        percent = 100 * np.array(tips) / 5.5
        errors = percent / rows.tip_percent_semispan - 1
        print_row(
            "flexible wing", alpha, *(f"{a:.0f}%: {e:+.0%}" for a, e in zip(percent, errors, strict=True))
        )
        axes.plot(rows.airspeed, rows.tip_percent_semispan, "k.")
        axes.plot(rows.airspeed, percent, COLOURS["strips"], lw=1)
    axes.set(title="The Pazy wing at 5° and 7°")
    dress(axes, "airspeed, m/s", "tip deflection, % of semispan")


def main(root: Path) -> None:
    figure = new_figure(14, 6.8)
    panels = iter(figure.subplots(2, 4).flat)
    for name, compare in {
        "hover-wang": hover,
        "anderson-thrust": thrust,
        "bath-plunge-airfoil": plunge,
        "liiva-plunge-stall": plunging_stall,
        "mallik-gust": gusts,
        "recant-ground": ground,
        "pazy-wing": flexible_wing,
    }.items():
        axes = [next(panels) for _ in range(1 + (compare is plunge))]
        compare(root / name, pd.read_csv(root / name / "reference.csv"), *axes)
    first = figure.axes[0]
    keys = first.plot([], "k.", label="published")
    keys += [first.plot([], colour, label=kind)[0] for kind, colour in COLOURS.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    save(figure, "measured")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sv.keep_compilations()
    main(Path(sys.argv[1]))
