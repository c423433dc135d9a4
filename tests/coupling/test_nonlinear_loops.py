"""Controllers and structures that are nonlinear in the loads: limits, relays and friction."""

import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest
from flows import rms

import statevortex as sv

GUST = sv.Gust(sv.gusts.sine_squared(width=1.0), ratio=0.1, arrival=0.2)


class ShedLift(sv.Controller):
    def command(self, u, p, t, outputs):
        return jnp.clip(-p["gain"] * outputs["cl"], -p["most"], p["most"]) - p["relay"] * jnp.sign(
            outputs["cl"]
        )


def in_gust(gain=3.0, most=1e6, relay=0.0):
    model = sv.Coupled(sv.Wagner(dt=0.005), controller=ShedLift(drives="pitch"))
    return sv.simulate(
        model, sv.Section(gust=GUST, controller={"gain": gain, "most": most, "relay": relay}), 3.0
    )


def test_a_limit_acts_only_where_it_is_reached():
    free = in_gust()
    peak = float(abs(free.pitch_command).max())
    np.testing.assert_allclose(in_gust(most=1.05 * peak).cl, free.cl, atol=1e-12)
    held = in_gust(most=0.5 * peak)
    assert abs(held.cl).max() > 1.2 * abs(free.cl).max()
    # The servo's acceleration is in the lift that commands it.
    servo = 25 * (held.pitch_command - held.alpha) - 7 * held.alpha_dot
    assert rms(np.gradient(held.alpha_dot, 0.005) - servo) < 0.02 * rms(servo)


def test_a_loop_with_no_solution_stops_the_run_and_says_why():
    run = in_gust(gain=0.0, relay=0.1)
    assert run.status == sv.Status.NON_FINITE and "loop through the added mass" in run.message


class Bearing(sv.Structure):
    """A light plunging mass, whose friction is in proportion to the lift that its bearing carries."""

    def init(self, p, t_end):
        return 0.0, 0.2

    def f(self, u, p, t, loads):
        return u[1], (loads.cl - p * jnp.abs(loads.cl) * jnp.tanh(20 * u[1]) - u[0]) / 0.3

    def pose(self, u, p, t):
        return 0.0 * u[0], u[0], 0.0 * u[0], u[1]


def test_a_structure_that_is_nonlinear_in_its_loads_obeys_its_equation():
    run = sv.simulate(sv.Coupled(sv.Wagner(dt=0.005), Bearing()), sv.Section(structure=0.8), 4.0)
    force = run.cl - 0.8 * abs(run.cl) * np.tanh(20 * run.h_dot) - run.h
    assert rms(0.3 * np.gradient(run.h_dot, 0.005) - force) < 0.01 * rms(force)


class HoldLift(sv.Controller):
    def init(self, p, t_end):
        return 0.0

    def f(self, u, p, t, outputs):
        return jnp.clip(0.02 * (0.3 - outputs["cl"]), -p["rate"], p["rate"])

    def command(self, u, p, t, outputs):
        return jnp.clip(u + 2 * outputs["alpha"], -p["most"], p["most"])


@pytest.mark.slow
def test_only_a_limit_that_acts_at_the_equilibrium_changes_the_flutter_speed():
    model = sv.Coupled(sv.Wagner(dt=0.05), sv.PitchPlunge(), controller=HoldLift(frequency_ratio=5.0))
    springs = sv.TypicalSection(speed=1.0, damping_pitch=0.01, damping_plunge=0.01, initial_pitch=0.0)

    def section(pitch, most, rate):
        limits = {"most": most, "rate": rate}
        return sv.Section(
            pivot=0.4, hinge=0.75, motion=sv.Motion(pitch), structure=springs, controller=limits
        )

    # The flap rests within 0.067 up to flutter, and is against the narrower limit soon after it.
    free = sv.flutter(model, section(0.03, 1e3, 1e3))
    for most, rate in ((0.07, 1e3), (1e3, 1e-6), (0.07, 1e-4)):
        np.testing.assert_allclose(sv.flutter(model, section(0.03, most, rate))[:3], free[:3], rtol=1e-5)

    # At this pitch the flap would rest at -0.18 near flutter. Marching sides with the saturated speed.
    with pytest.warns(sv.StudyWarning, match="against a limit"):
        held = float(sv.flutter(model, section(0.05, 0.08, 1e3)).speed)
    between = (held + float(sv.flutter(model, section(0.05, 1e3, 1e3)).speed)) / 2
    settled = dataclasses.replace(model, structure=sv.PitchPlunge(start="equilibrium"))
    for most, grows in ((0.08, True), (1e3, False)):
        p = sv.assign(section(0.05, most, 1e3), {"structure.speed": between, "structure.initial_pitch": 1e-5})
        rate = np.abs(sv.simulate(settled, p, 300.0).alpha_dot)
        assert (rate[-1000:].max() > rate[2000:3000].max()) == grows
