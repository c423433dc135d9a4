"""Derivatives from nearby runs, on an oscillator whose amplitude is a rough function with a known trend."""

import json

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest

import statevortex as sv
from statevortex.studies.cycles.trends import settled_with_slopes


class Rough(sv.System):
    """Its mean lift is `pivot` squared, with ripples of size `moment_about` and a spike at 0.81."""

    dt: float = eqx.field(static=True, default=0.1)

    def init(self, p, t_end):
        return jnp.zeros(())

    def f(self, u, p, t):
        return u

    def observe(self, u, p, t):
        ripples = p.moment_about * jnp.sin(1e5 * p.pivot**2 + 0.07 * t)
        lift = p.pivot**2 + ripples + 3.0 * (jnp.abs(p.pivot - 0.81) < 0.005) + 2 * p.lesp_crit
        return {"alpha": jnp.sin(t), "h": u, "cl": lift, "cd": u, "cm": u, "power": u}

    def check(self, p, t_end):
        if p.lesp_crit < 0:
            raise sv.InputError("negative")


def slopes_at(key, value, ripples=0.002, **options):
    p = sv.Section(pivot=0.5, moment_about=ripples, lesp_crit=0.0)
    found, slopes = settled_with_slopes(Rough(), p, 200.0, {key: value}, **options)
    return found, slopes[key]


@pytest.mark.filterwarnings("error")
def test_where_the_tangents_scatter_the_trend_is_given_with_an_honest_error():
    misses = []
    for pivot in np.linspace(0.4, 0.6, 6):
        found, by_pivot = slopes_at("pivot", pivot)
        assert found.trusted and by_pivot.method == "runs"
        assert by_pivot.errors["cl"] < 0.15 * 2 * pivot
        misses.append((by_pivot.slopes["cl"] - 2 * pivot) / by_pivot.errors["cl"])
    assert 0.3 < np.sqrt(np.mean(np.square(misses))) < 2.5
    with pytest.warns(sv.StudyWarning, match="is uncertain"):
        assert abs(slopes_at("pivot", 0.5, method="tangents")[1].slopes["cl"] - 1) > 10


def test_smooth_tangents_are_kept_and_a_batch_stays_inside_the_range():
    assert slopes_at("pivot", 0.5, ripples=0.0)[1].method == "tangents"
    at_edge = slopes_at("lesp_crit", 0.0, method="runs")[1]
    assert min(at_edge.tried) == 0 and at_edge.slopes["cl"] == pytest.approx(2)
    assert 2 * max(at_edge.tried) < 0.15 * 0.5**2  # From a value of zero, the lift changes only a little.


def test_a_jump_within_the_batch_is_noted():
    with pytest.warns(sv.StudyWarning, match="for its trend to be clear"):
        assert not slopes_at("pivot", 0.8, method="runs")[0].trusted


@pytest.mark.slow
@pytest.mark.optimised
def test_the_command_names_its_method_and_gives_the_scaling_of_a_cubic_spring(command):
    line = "cycle cubic-spring --set model.t_end=1200 --wrt structure.cubic_pitch --method runs"
    found, key = json.loads(command(f"{line} --json")[1]), "structure.cubic_pitch"
    assert found["method"] == {key: "runs"} and found["standard_errors"][key]["pitch_amplitude"] < 1e-4
    assert found["gradient"][key] == pytest.approx(-found["pitch_amplitude"] / 160, rel=0.02)
    assert "is the trend of 9 runs from 76.8 to 83.2" in command(line)[1]
