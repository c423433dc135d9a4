"""One flow has one answer, however it is described. Each model flies seeded random motions in five ways."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flows import Wave, rms
from polars import SYMMETRIC

import statevortex as sv

pytestmark = pytest.mark.filterwarnings("ignore::statevortex.StatevortexWarning")
STEPS = 24
WING = {"wing": sv.Wing(4.0)}
# Each model, what else its section needs, and the share of the loads by which two frames, and then two
# reference speeds, may differ. Those are errors of the step, or of a grid that stays in one frame.
MODELS = {
    "dvm": (sv.DVM(dt=0.05, core=0.06, stations=32, precision="double"), {}, 0.01, 1e-6),
    "lve": (sv.LVE(dt=0.05, core=0.06, stations=20, precision="double"), {}, 0.01, 1e-6),
    "strips": (sv.Strips(dt=0.05, core=0.06, stations=32, strips=3, precision="double"), WING, 0.01, 1e-6),
    "wagner": (sv.Wagner(dt=0.02, start="steady"), {}, 1e-9, 1e-9),
    "stall": (sv.Stall(dt=0.02, start="steady"), {"polar": SYMMETRIC}, 0.01, 1e-6),
    "viscous": (sv.Viscous(dt=0.05, resolution=0.5), {}, 1e-4, 0.02),
    "particles": (sv.Particles(dt=0.125, core=0.2, spanwise=7, chordwise=5), WING, 0.05, 0.01),
}
each_model = pytest.mark.parametrize(
    "kind", [kind if kind == "dvm" else pytest.param(kind, marks=pytest.mark.slow) for kind in MODELS]
)


@dataclasses.dataclass(frozen=True)
class Flight:
    """A cambered plate that pitches and plunges, in an `updraft` that the plunge's mean rate makes up for."""

    camber: float
    pitch: tuple
    plunge: tuple
    k: float
    pivot: float
    lesp_crit: float
    reynolds: float
    sinking: float
    updraft: float = 0.0
    speed: float = 1.0
    side: float = 1.0

    @classmethod
    def drawn(cls, seed):
        between = np.random.default_rng(seed).uniform
        waves = (between(-0.1, 0.1), between(0.1, 0.3)), (0.0, between(-0.1, 0.1))
        sizes = (
            between(0.4, 1),
            between(0.1, 0.5),
            between(0.06, 0.12),
            between(300, 2500),
            between(0.05, 0.2),
        )
        return cls(between(-0.15, 0.15), *waves, *sizes)

    def section(self, **others):
        side, speed = self.side, self.speed
        pitch, plunge = (side * np.array(wave) for wave in (self.pitch, self.plunge))
        rising = side * speed * (self.updraft - self.sinking)
        motion = sv.Motion(
            Wave(*pitch, self.k * speed), Wave(*plunge, self.k * speed, 1.0, rising), Wave(speed)
        )
        gust = sv.Gust(jnp.ones_like, side * speed * self.updraft)
        numbers = self.pivot, self.lesp_crit * speed, motion
        return sv.Section(
            sv.Airfoil([side * self.camber]), *numbers, gust=gust, reynolds=self.reynolds / speed, **others
        )


def loads(kind, flight):
    """The lift, the drag and the moment, on the speed of the stream and as seen from the usual side."""
    model, others, *_ = MODELS[kind]
    model = dataclasses.replace(model, dt=model.dt / flight.speed)
    run = sv.simulate(model, flight.section(**others), STEPS * model.dt)
    return jnp.stack([flight.side * run.cl, run.cd, flight.side * run.cm])[:, 3:] / flight.speed**2


def difference(kind, flight, **changes):
    usual = loads(kind, flight)
    return rms(loads(kind, dataclasses.replace(flight, **changes)) - usual) / rms(usual)


FLIGHTS = [Flight.drawn(seed) for seed in range(4)]


@each_model
def test_a_mirror_image_has_the_mirrored_loads(kind):
    assert max(difference(kind, flight, side=-1.0) for flight in FLIGHTS) < 1e-4


@each_model
def test_an_updraft_is_a_sinking(kind):
    assert max(difference(kind, flight, updraft=flight.sinking) for flight in FLIGHTS) < MODELS[kind][2]


@each_model
def test_the_reference_speed_is_a_choice_of_units(kind):
    assert max(difference(kind, flight, speed=0.25) for flight in FLIGHTS) < MODELS[kind][3]


@each_model
def test_traced_numbers_give_what_plain_ones_do(kind):
    flight = FLIGHTS[0]
    traced = jax.jit(
        lambda camber, reynolds: loads(kind, dataclasses.replace(flight, camber=camber, reynolds=reynolds))
    )
    usual = loads(kind, flight)
    assert rms(traced(flight.camber, flight.reynolds) - usual) / rms(usual) < 1e-6


def test_a_new_camber_line_bends_the_outline_and_keeps_the_thickness():
    """NACA's sections are one thickness about several camber lines."""
    model, cambered = MODELS["viscous"][0], sv.Section("naca4412", reynolds=500.0)
    straight = sv.Section("naca0012", reynolds=500.0)
    assigned = sv.assign(straight, {"airfoil.coefficients": cambered.airfoil.coefficients})
    right, found = (sv.simulate(model, p, 1.0) for p in (cambered, assigned))
    assert abs(right.cl[-1]) > 0.05 and found.cl[-1] == pytest.approx(float(right.cl[-1]), abs=0.01)
    assert found.cd[-1] == pytest.approx(float(right.cd[-1]), rel=0.02)
    estimates = (
        sv.Section(p.airfoil, lesp_crit="estimate", reynolds=500.0).lesp_crit for p in (straight, assigned)
    )
    assert next(estimates) == next(estimates)


def test_the_viscous_model_says_that_it_has_no_derivative_by_the_camber():
    def check(camber):
        MODELS["viscous"][0].check(sv.Section(sv.Airfoil([camber]), reynolds=500.0), 1.0)
        return camber

    with pytest.warns(sv.RangeWarning, match="carries no derivative"):
        jax.grad(check)(0.1)
