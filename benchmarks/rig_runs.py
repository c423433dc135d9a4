"""Wind-tunnel rigs in turbulent flow, and the static polars of their airfoils in that flow.

Each takes a minute or more, so it is kept in a folder, under a name that follows from its case.
"""

import hashlib
from pathlib import Path

import numpy as np

import statevortex as sv

RIGS = ["tunnel-rig", *sorted(map(str, Path(__file__).with_name("rigs").glob("*.toml")))]
KEPT = ("alpha", "h", "alpha_dot", "h_dot", "cl", "cd", "cm", "power")
# In degrees. The lower side of a symmetric airfoil is the mirror image of its upper side.
ANGLES = np.array([0, 4, 8, 10, 12, 14, 16, 18, 20, 23, 26, 30])
# A stalled flow never settles, so its loads are the means over this many chords.
AVERAGED = 12.0


def _kept(folder: Path, suffix: str, *identity: object) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder / (hashlib.sha256(repr(identity).encode()).hexdigest()[:16] + suffix)


def turbulent_run(rig: str, folder: Path) -> dict[str, np.ndarray]:
    """The times and the histories of a rig's run."""
    case = sv.load_case(rig, ["model.kind=viscous"])
    path = _kept(folder, ".npz", case.tables)
    if not path.exists():
        solution = sv.simulate(case.model, case.p, case.t_end)
        np.savez(path, t=solution.t, **{name: solution.outputs[name] for name in KEPT})
    return dict(np.load(path))


def turbulent_polar(rig: str, folder: Path) -> Path:
    """A file with the polar of a rig's airfoil at the rig's Reynolds number."""
    case = sv.load_case(rig, ["model.kind=viscous", "model.start=steady", "structure=none"])
    path = _kept(folder, ".csv", case.tables["section"]["airfoil"], float(case.p.reynolds))
    if not path.exists():
        symmetric = not np.any(case.p.airfoil.coefficients)
        angles = ANGLES if symmetric else np.r_[-ANGLES[:0:-2], ANGLES]
        table = sv.polar(case.model, case.p, AVERAGED, np.radians(angles), discard=0)
        rows = np.column_stack([angles, table["cl"], table["cd"], table["cm"]])
        rows = np.vstack([rows[:0:-1] * [-1, -1, 1, -1], rows]) if symmetric else rows
        np.savetxt(path, rows, "%.5f", ",", header="alpha,cl,cd,cm", comments="")
    return path
