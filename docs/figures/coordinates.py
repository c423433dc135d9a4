"""Print the errors of flaps, the ground and two bodies, and the flutter speeds of Goland's wing.

The references are the lattices of the tests, extrapolated from two sizes.
"""

import sys

import numpy as np
from pages import IMAGES, print_row
from scipy.optimize import fsolve

import statevortex as sv

sys.path.insert(0, str(IMAGES.parents[1] / "tests"))
import lattices
from flows import last_cycle

K, SMALL = 0.5, 0.002
SHAPES = lattices.plunge, lattices.pitch, lattices.flap(0.75)


def sections() -> None:
    wave, alone = sv.sine(SMALL, K), [(0, 0, 1)]
    plunging = sv.Motion(plunge=wave)
    cases = [
        (
            sv.Section(hinge=0.75, motion=sv.Motion(flap=wave)),
            ("cl", "cm", "ch"),
            lattices.plates(K, alone, SHAPES, (0, SHAPES[2]))[0],
        ),
        (
            sv.Section(ground=0.25, motion=plunging),
            ("cl",),
            lattices.plates(K, alone, SHAPES, (0, SHAPES[0]), ground=-0.25)[0],
        ),
        (
            sv.Section(bodies=[sv.Neighbour(x=2.0, z=0.3)], motion=plunging),
            ("cl", "cl_2"),
            lattices.plates(K, [*alone, (2.0, 0.3, 1)], SHAPES, (0, SHAPES[0]))[:, 0],
        ),
    ]
    for model in (sv.DVM(), sv.LVE(), sv.Wagner()):
        errors = []
        for p, names, values in cases[: 1 if isinstance(model, sv.Wagner) else None]:
            run = sv.simulate(model, p, 40.0)
            pairs = zip(names, values, strict=False)
            errors += [abs(last_cycle(run, K, name) / SMALL / value - 1) for name, value in pairs]
        print_row(type(model).__name__, *(f"{error:.1%}" for error in errors))


def lattice_flutter(case: sv.Case, rows: int) -> np.ndarray:
    """The airspeed and the frequency in hertz."""
    beam, span = case.p.structure, float(case.p.wing.aspect_ratio)

    def shapes(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        bending, twist = map(np.asarray, beam.shapes.at(2 * y / span))
        return bending - twist * (x - float(case.p.pivot))

    ks = np.array([0.33, 0.37, 0.41])
    fit = np.polyfit(ks, [lattices.wing_loads(k, span, shapes, rows).ravel() for k in ks], 2)

    def determinant(x: np.ndarray) -> tuple[float, float]:
        per_hertz = 2 * np.pi * float(beam.chord) / x[0]
        air = np.polyval(fit, per_hertz * x[1] / 2).reshape(len(beam.hertz), -1)
        value = np.linalg.det(np.diag(beam.masses * (beam.hertz**2 - x[1] ** 2)) * per_hertz**2 - air)
        return value.real, value.imag

    return fsolve(determinant, [170.0, 11.0])


def goland() -> None:
    case = sv.load_case("goland", ["beam.density=1.02"])
    print_row("lattice", *(2 * lattice_flutter(case, 32) - lattice_flutter(case, 16)).round(2))
    for kind in ("wagner", "strips", "particles"):
        case = sv.load_case("goland", ["beam.density=1.02", f"model.kind={kind}"])
        found, unit = sv.flutter(case.model, case.p), float(case.p.structure.unit_speed)
        print_row(kind, f"{found.speed * unit:.1f}", f"{found.frequency * unit / np.pi / case.rig.chord:.2f}")


if __name__ == "__main__":
    sections()
    goland()
