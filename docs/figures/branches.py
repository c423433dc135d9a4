"""Draw and print the branch of a flutter rig beside its measured cycles, for docs/branches.md."""

import argparse
from pathlib import Path

import numpy as np
from pages import print_row, save

import statevortex as sv
from statevortex.plot.branches import draw_branches
from statevortex.plot.canvas import dress, new_figure
from statevortex.studies.branches.search import branch

AIRSPEEDS = np.array([13.5, 19.0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        required=True,
        help="the measured cycles: a CSV file of branch, U_m_s, heave_amp_m, pitch_amp_rad and f_Hz",
    )
    measured = np.genfromtxt(
        parser.parse_args().data, delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    case = sv.load_case(Path(__file__).with_name("rig.toml"))
    rig = case.tables["structure"]["si"]
    unit = rig["airspeed"] / float(case.p.structure.speed)
    table = branch(case.model, case.p, tuple(AIRSPEEDS / unit))
    print(f"Hopf point at {table.hopf_speeds * unit} m/s, fold at {table.fold_speeds * unit} m/s")

    airspeed, figure = table["speed"].values * unit, new_figure(11, 3.6)
    panels = (
        ("pitch amplitude, deg", np.degrees(table["pitch_amplitude"]), np.degrees(measured["pitch_amp_rad"])),
        (
            "plunge amplitude, mm",
            1e3 * rig["chord"] * table["plunge_amplitude"],
            1e3 * measured["heave_amp_m"],
        ),
        ("frequency, Hz", table["k"] * airspeed / (np.pi * rig["chord"]), measured["f_Hz"]),
    )
    for axes, (label, computed, data) in zip(figure.subplots(1, 3), panels, strict=True):
        draw_branches(axes, table, airspeed, computed.values)
        for stable, kind, style in (
            (1, "stable", {"color": "C0"}),
            (0, "unstable", {"color": "C3", "mfc": "w"}),
        ):
            chosen, part = measured["branch"] == kind, np.flatnonzero(table["stable"].values == stable)
            part, speeds = part[np.argsort(airspeed[part])], measured["U_m_s"][chosen]
            axes.plot(speeds, data[chosen], "o", label=f"measured, {kind}", **style)
            errors = np.interp(speeds, airspeed[part], computed.values[part]) / data[chosen] - 1
            print_row(label, kind, *(f"{error:+.1%}" for error in errors[np.isfinite(errors)]))
        dress(axes, "airspeed, m/s", label)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    save(figure, "rig-branch")


if __name__ == "__main__":
    main()
