"""The runs of the viscous model that the closures of the vortex models are fitted to."""

import hashlib
import itertools
from pathlib import Path
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

import statevortex as sv
from statevortex.viscous.limits import resolution_for, turbulence_for

KEPT = ("cl", "cd", "cm", "power", "alpha", "alpha_dot", "h_dot")
# The pitch, in radians, of an oscillation that stays attached.
SMALL = 0.02
SECTIONS = [
    ("flat", 100),
    ("flat", 500),
    ("flat", 1200),
    ("flat", 3000),
    (sv.Airfoil.plate(0.05), 800),
    (sv.Airfoil.ellipse(0.1), 150),
    ("naca0006", 1500),
    ("naca0010", 400),
    ("naca0015", 1200),
    ("naca4412", 2000),
    ("sd7003", 5000),
]
# These fly every kind of manoeuvre.
COMMONEST = [
    ("flat", 250),
    ("flat", 600),
    ("flat", 800),
    ("flat", 1100),
    ("flat", 1500),
    ("naca0009", 700),
    ("naca0013", 1400),
    ("naca2410", 3300),
]


class Run(NamedTuple):
    """`k` and the `amplitude` of pitch are those of an oscillation whose last cycle is fitted.

    A `coarse` run is repeated by a vortex model with larger cores. `airfoil` is what `p` was given as one.
    """

    p: sv.Section
    t_end: float
    k: float | None = None
    amplitude: float = 0.0
    coarse: bool = False
    airfoil: object = None

    @property
    def kind(self) -> str:
        if self.k is None:
            return "manoeuvres" if not self.p.elastic else "onsets" if self.amplitude else "springs"
        return "small" if self.amplitude <= SMALL else "large"

    def held(self, model: sv.System) -> sv.System:
        return sv.Coupled(model, sv.PitchPlunge()) if self.p.elastic else model


class Wave(eqx.Module):
    """A mean, a sine and a smooth step. Every motion has this form, so that all share one program."""

    numbers: jax.Array

    def __call__(self, t: jax.Array) -> jax.Array:
        mean, amplitude, k, phase, rise, duration = self.numbers
        return (
            mean
            + amplitude * jnp.sin(2 * k * t + phase)
            + rise * (1 + jnp.tanh(3 * (t - 1) / duration - 1.5)) / 2
        )


def wave(
    mean: float = 0,
    amplitude: float = 0,
    k: float = 0,
    phase: float = 0,
    rise: float = 0,
    duration: float = 1,
) -> Wave:
    return Wave(jnp.array([mean, amplitude, k, phase, rise, duration], float))


def section(airfoil: object, reynolds: float, pivot: float, gust: float = 0.0, **motion: Wave) -> sv.Section:
    waves = {"pitch": wave(), "plunge": wave(), "speed": wave(1)} | motion
    blowing = sv.Gust(sv.gusts.sine_squared(2.0), ratio=gust, arrival=1.0)
    return sv.Section(
        airfoil, pivot, motion=sv.Motion(**waves), moment_about=0.25, gust=blowing, reynolds=reynolds
    )


def manoeuvres(random: np.random.Generator) -> list[dict]:
    """One of each kind, as arguments of `section`."""
    between, turn = random.uniform, np.pi / 2
    k, slow = between(0.4, 1.0), between(0.3, 0.5)
    return [
        {"pitch": wave(between(0.15, 0.7))},
        {"pitch": wave(between(0.05, 0.2), between(0.2, 0.5), k)},
        {"pitch": wave(between(0, 0.2)), "gust": between(0.3, 0.7) * random.choice([-1, 1])},
        {
            "pitch": wave(0, between(0.6, 0.9), slow, 2 * turn),
            "plunge": wave(0, 0.5 / slow, slow, turn),
            "speed": wave(),
        },
        {"pitch": wave(rise=between(0.4, 1.1), duration=between(1, 3))},
        {"pitch": wave(between(0, 0.2)), "plunge": wave(0, between(0.2, 0.5) / k / 2, k)},
        {"pitch": wave(0, between(1.0, 1.3), slow, turn), "plunge": wave(0, between(0.6, 1), slow)},
        {"pitch": wave(between(0.2, 0.5)), "speed": wave(1, between(0.2, 0.5), k)},
        {"pitch": wave(0, between(0.2, 0.5), k, turn), "plunge": wave(0, between(0.35, 0.5) / k, k)},
    ]


def oscillation(random: np.random.Generator, airfoil: object, reynolds: float, pitch: float) -> Run:
    """A motion like that of flutter, with pitch and plunge nearly in phase or against each other."""
    k, phase = random.uniform(0.5, 1.3), random.choice([0, np.pi]) + random.uniform(-0.6, 0.6)
    motion = {"pitch": wave(0, pitch, k), "plunge": wave(0, random.uniform(0, 0.4) * pitch, k, phase)}
    return Run(
        section(airfoil, reynolds, random.uniform(0.25, 0.45), **motion), 2.5 * np.pi / max(k, 0.8), k, pitch
    )


def on_springs(random: np.random.Generator, airfoil: object, pitch: float) -> Run:
    """Some fifteen free cycles from a given pitch, a little above the speed of flutter."""
    between = random.uniform
    rig = sv.TypicalSection(
        mass_ratio=8 * 4 ** between(0, 1),
        x_alpha=between(0.035, 0.08),
        r_alpha=between(0.47, 0.53),
        frequency_ratio=between(0.97, 1.03),
        speed=between(0.9, 1.35),
        pitch_spring=sv.Spring(cubic=max(between(-6, 4), 0.0)),
        initial_pitch=pitch,
    )
    return Run(sv.Section(airfoil, between(0.33, 0.38), structure=rig, reynolds=between(700, 1400)), 45.0)


def near_onset(random: np.random.Generator) -> Run:
    """Small free cycles of a plate on either side of the speed of flutter, which their growth decides."""
    run = on_springs(random, "flat", SMALL)
    return run._replace(p=sv.assign(run.p, {"structure.speed": random.uniform(0.55, 1.1)}), amplitude=SMALL)


def training_runs() -> list[Run]:
    random, runs = np.random.default_rng(0), []
    for i, (airfoil, reynolds) in enumerate(SECTIONS):
        for motion in np.roll(manoeuvres(random), 4 * i)[:4]:
            runs.append(Run(section(airfoil, reynolds, random.uniform(0.1, 0.55), **motion), 6.5))
        runs += [oscillation(random, airfoil, reynolds, pitch) for pitch in (SMALL, random.uniform(0.1, 0.4))]
    airfoils = itertools.cycle(["flat", "flat", "naca0008", "flat", "flat", "flat"])
    runs += [on_springs(random, next(airfoils), pitch) for pitch in np.geomspace(0.15, 1.1, 18)]
    runs += [oscillation(random, "flat", reynolds, SMALL) for reynolds in np.geomspace(400, 2500, 8)]
    for i, (airfoil, reynolds) in enumerate(COMMONEST):
        for j, motion in enumerate(manoeuvres(random)):
            p = section(airfoil, reynolds, random.uniform(0.1, 0.55), **motion)
            runs.append(Run(p, 8.0, coarse=(i + j) % 2 == 1))
        runs.append(
            oscillation(random, airfoil, reynolds, random.uniform(0.25, 0.5))._replace(coarse=i % 2 == 1)
        )
    runs += [near_onset(random) for _ in range(10)]
    for k in np.linspace(0.3, 0.9, 8):  # Pitch alone, and more slowly than in flutter.
        p = section("flat", random.uniform(300, 1500), random.uniform(0.2, 0.5), pitch=wave(0, SMALL, k))
        runs.append(Run(p, 4 + 1.5 * np.pi / k, k, SMALL))
    return runs


def viscous_loads(run: Run, folder: Path) -> dict[str, np.ndarray]:
    """Computed once, and kept under a name that follows from the run's numbers."""
    numbers = np.hstack([np.ravel(leaf) for leaf in jax.tree.leaves((run.p, run.t_end))])
    rounded = np.round(numbers, 6) + 0.0  # The sum takes the sign off a zero.
    path = folder / f"{hashlib.sha256(rounded.tobytes()).hexdigest()[:16]}.npz"
    if not path.exists():
        turbulence = turbulence_for(reynolds := float(run.p.reynolds))
        model = sv.Viscous(resolution=resolution_for(reynolds, turbulence), turbulence=turbulence)
        solution = sv.simulate(run.held(model), run.p, run.t_end)
        folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, **{name: solution.outputs[name] for name in KEPT})
    return dict(np.load(path))
