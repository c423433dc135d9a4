"""The turbulent runs of the viscous model that the critical LESP and deep stall are fitted to."""

import numpy as np
from training import Run, section, wave

import statevortex as sv

# From a plate to a 21% section, at Reynolds numbers from 20,000 to three million.
SECTIONS = [
    ("flat", (2e4, 2e5)),
    (sv.Airfoil.plate(0.05), (6e4,)),
    ("naca0006", (4e4, 3e5, 1.5e6)),
    ("naca0009", (2e4, 1.5e5, 6e5, 3e6)),
    ("sd7003", (3e4, 2.5e5)),
    ("naca0012", (5e4, 3e5, 2e6)),
    ("naca4412", (2e4, 1.5e5, 7e5)),
    ("naca23012", (8e4, 3e6)),
    ("naca0015", (3e4, 2e5, 1.2e6)),
    ("naca0018", (7e4, 3e5, 3e6)),
    ("naca2421", (1.2e5, 8e5)),
]


def manoeuvres(random: np.random.Generator) -> list[dict]:
    """A ramp, a pitching, a plunging, and the strokes of a harvester and a propulsor."""
    between, turn = random.uniform, np.pi / 2
    k, slow = between(0.5, 1.0), between(0.3, 0.5)
    return [
        {"pitch": wave(rise=between(0.45, 1.0), duration=between(1.5, 4))},
        {"pitch": wave(between(0.05, 0.2), between(0.3, 0.55), between(0.3, 1.0))},
        {"pitch": wave(between(0.05, 0.15)), "plunge": wave(0, between(0.4, 0.65) / k / 2, k, turn)},
        {"pitch": wave(0, between(1.0, 1.3), slow, 2 * turn), "plunge": wave(0, between(0.6, 1), slow, turn)},
        {"pitch": wave(0, between(0.3, 0.5), k, 2 * turn), "plunge": wave(0, between(0.5, 0.7) / k, k, turn)},
    ]


def oscillation(random: np.random.Generator, airfoil: object, reynolds: float) -> Run:
    """A cycle and a half of a motion like that of a rig in flutter."""
    k, pitch = random.uniform(0.2, 0.35), random.uniform(0.4, 1.1)
    plunge = wave(0, random.uniform(0.05, 0.3) * pitch, k, random.uniform(-np.pi, 0))
    p = section(airfoil, reynolds, random.uniform(0.3, 0.45), pitch=wave(0, pitch, k), plunge=plunge)
    return Run(p, round(1.5 * np.pi / k, 1), k, pitch, airfoil=airfoil)


def turbulent_runs() -> list[list[Run]]:
    """For each airfoil at each of its Reynolds numbers, four manoeuvres and an oscillation."""
    random, groups = np.random.default_rng(1), []
    for airfoil, numbers in SECTIONS:
        for reynolds in numbers:
            motions = manoeuvres(random)
            del motions[3 + len(groups) % 2]
            sections = [section(airfoil, reynolds, random.uniform(0.2, 0.55), **each) for each in motions]
            runs = [Run(p, 7.0, airfoil=airfoil) for p in sections]
            groups.append([*runs, oscillation(random, airfoil, reynolds)])
    return groups


def wide_swings() -> list[Run]:
    """Oscillations of 55 to 90 degrees, about pivots from a quarter to a half of the chord."""
    random, runs = np.random.default_rng(2), []
    for airfoil in ["naca0008", "naca0010", "naca2412", "naca0014", "naca0016", "naca0020"] * 2:
        k, pitch, reynolds = (
            random.uniform(0.2, 0.45),
            random.uniform(0.95, 1.55),
            3e4 * 10 ** random.uniform(),
        )
        plunge = wave(0, random.uniform(0, 0.2) * pitch, k, random.uniform(-np.pi, 0))
        p = section(airfoil, reynolds, random.uniform(0.25, 0.5), pitch=wave(0, pitch, k), plunge=plunge)
        runs.append(Run(p, round(1.5 * np.pi / k, 1), k, pitch, airfoil=airfoil))
    return runs
