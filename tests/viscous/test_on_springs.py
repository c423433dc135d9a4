"""A bluff body's flutter, and the static equilibrium, each against marching."""

import jax
import numpy as np
import pytest

import statevortex as sv

pytestmark = [pytest.mark.slow, pytest.mark.optimised]
COARSE = sv.Viscous(dt=0.1, resolution=0.5)


def test_a_cylinder_s_wake_couples_with_its_spring_where_marching_says():
    model = sv.Coupled(COARSE, sv.PitchPlunge(lock="pitch"))
    springs = sv.TypicalSection(
        mass_ratio=10, frequency_ratio=1, x_alpha=0, initial_pitch=0, initial_plunge=1e-4
    )
    p = sv.Section(sv.Airfoil.ellipse(1.0), 0.5, reynolds=38.0, structure=springs)
    speed = sv.flutter(model, p).speed

    def growth(share):
        *_, earlier, later = np.array_split(
            sv.simulate(model, sv.assign(p, {"structure.speed": share * speed}), 200.0).h, 4
        )
        return np.std(later) / np.std(earlier)

    assert growth(0.96) < 1 < growth(1.04)
    with pytest.raises(sv.InputError, match="does not settle"):
        sv.flutter(model, sv.assign(p, {"reynolds": 70.0}))


def test_a_start_from_the_equilibrium_stays_there_and_has_its_derivative():
    model = sv.Coupled(COARSE, sv.PitchPlunge(start="equilibrium"))

    def pitch(speed, t_end=0.1):
        springs = sv.TypicalSection(speed=speed, initial_pitch=0.0, pitch_spring=sv.Spring(cubic=30))
        p = sv.Section("naca0012", 0.45, reynolds=200.0, motion=sv.Motion(0.08), structure=springs)
        return sv.simulate(model, p, t_end).alpha

    history = np.asarray(pitch(2.0, 10.0))
    assert history[0] > 0.1 and np.ptp(history) < 0.02 * (history[0] - 0.08)
    difference = float(pitch(2.1)[0] - pitch(1.9)[0]) / 0.2
    assert jax.jacfwd(pitch)(2.0)[0] == pytest.approx(difference, rel=0.02)
