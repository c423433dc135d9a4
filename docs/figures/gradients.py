"""Draw and print the evidence on gradients in docs/gradients.md.

Usage: python docs/figures/gradients.py FOLDER
FOLDER has ramp25/, plate90/ and harvester/, each with case.toml and cfd.csv.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from pages import print_row, save
from separated import WINDOWS

import statevortex as sv
from statevortex.plot.canvas import dress, new_figure

SAMPLED, TESTED = np.arange(0.05, 0.3401, 0.0025), np.linspace(0.08, 0.3, 20)


def trend(losses: np.ndarray, at: float) -> np.ndarray:
    """The slope and the value of a parabola through the nearby losses, with a Gaussian weight."""
    return np.polyfit(SAMPLED - at, losses, 2, w=np.exp(-(((SAMPLED - at) / 0.015) ** 2) / 4))[1:]


def compare(folder: Path) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The misfit to the CFD at the sampled values, and its gradients at the tested ones."""
    case, cfd = sv.load_case(folder), sv.read_loads(folder / "cfd.csv")
    first, last = WINDOWS[folder.name]
    inside = (cfd["t"] >= first) & (cfd["t"] <= last)
    t, measured = cfd["t"][inside], cfd["cl"][inside]
    runs = sv.sweep(case.model, case.p, case.t_end, {"lesp_crit": SAMPLED}, outputs=["cl"])
    losses = ((runs["cl"].interp(t=t).values - measured) ** 2).mean(axis=1)

    def slope(limit: float, gradient: str) -> float:
        p = sv.assign(case.p, {"lesp_crit": limit})
        run, derivatives = sv.sensitivity(case.model, p, case.t_end, "lesp_crit", gradient=gradient)
        cl, change = (np.interp(t, run.t, y) for y in (run.cl, derivatives["lesp_crit"]["cl"]))
        return 2 * np.mean((cl - measured) * change)

    with warnings.catch_warnings(action="ignore"):
        return losses, {kind: np.array([slope(x, kind) for x in TESTED]) for kind in ("exact", "smoothed")}


def main(folder: Path) -> None:
    figure = new_figure(10, 5.5)
    print_row("case", "minimum", "values", "exact: sign", "size", "smoothed: sign", "size")
    for name, (above, below) in zip(
        ("ramp25", "plate90", "harvester"), figure.subplots(2, 3, sharex=True).T, strict=True
    ):
        losses, gradients = compare(folder / name)
        within = SAMPLED[(TESTED[0] <= SAMPLED) & (TESTED[-1] >= SAMPLED)]
        best = within[np.argmin([trend(losses, x)[1] for x in within])]
        slopes, far = np.array([trend(losses, x)[0] for x in TESTED]), np.abs(TESTED - best) >= 0.02
        ratios = [(found / slopes)[far] for found in gradients.values()]
        cells = [cell for r in ratios for cell in (f"{np.mean(r > 0):.0%}", f"{np.median(np.abs(r)):.3g}")]
        print_row(name, f"{best:.3f}", far.sum(), *cells)
        above.plot(SAMPLED, losses, "k.", ms=3)
        above.set_title(name, fontsize="medium")
        below.plot(TESTED, slopes, "k", lw=1, label="slope of the trend")
        below.plot(TESTED, gradients["smoothed"], "o", ms=4, label="smoothed gradient")
        below.axhline(0, color="0.5", lw=0.8)
        dress(above, "", "mean square misfit of $c_l$" * (name == "ramp25"))
        dress(below, "critical LESP", "its derivative" * (name == "ramp25"))
    figure.axes[3].legend(frameon=False)
    save(figure, "gradients")

    case, cfd = sv.load_case(folder / "ramp25"), sv.read_loads(folder / "ramp25" / "cfd.csv")
    for start in (0.3, 0.18, 0.08):
        fit = sv.calibrate(case.model, case.p, case.t_end, cfd, start={"lesp_crit": start})
        print(start, *fit[:-1])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
