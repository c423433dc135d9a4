"""What users hold in Python, from pandas, SciPy and NumPy, either works or is refused in one line."""

import importlib.metadata
import math

import diffrax
import jax.numpy as jnp
import numpy as np
import pandas
import pytest
from scipy.interpolate import CubicSpline

import statevortex as sv

MODEL, T = sv.Wagner(dt=0.05), np.linspace(0, 6, 601)
HEIGHT = 0.05 * np.sin(2 * T)


def lift(**motion):
    return sv.simulate(MODEL, sv.Section(motion=sv.Motion(**motion)), 5.0).cl


@pytest.mark.parametrize(
    "plunge",
    [lambda t: jnp.interp(t, T, HEIGHT), diffrax.LinearInterpolation(jnp.asarray(T), jnp.asarray(HEIGHT))],
)
def test_a_linear_interpolation_is_told_that_it_has_lost_its_added_mass(plunge):
    with pytest.warns(sv.ResolutionWarning, match=r"plunge has corners.*100% of its acceleration.*sv\.table"):
        lift(plunge=plunge)


@pytest.mark.filterwarnings("error::statevortex.StatevortexWarning")
def test_smooth_functions_and_the_advised_table_draw_no_note_and_agree():
    exact = lift(plunge=lambda t: 0.05 * jnp.sin(2 * t), speed=lambda t: 1 + 0.1 * jnp.abs(t - 2))
    tabled = lift(plunge=sv.table(T, HEIGHT), speed=lambda t: 1 + 0.1 * jnp.abs(t - 2))
    np.testing.assert_allclose(tabled[1:], exact[1:], atol=1e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: CubicSpline(T, HEIGHT), r"CubicSpline.*sv\.table"),
        (lambda: np.sin, r"function sin.*jax\.numpy"),
        (lambda: lambda t: math.sin(t) if t > 1 else 0.0, r"jax\.numpy"),
        (lambda: lambda t: t * jnp.ones(3), "one number at each point"),
        (lambda: sv.sine([0.1, 0.2]), r"motion\.pitch\.amplitude must be one number"),
        (lambda: HEIGHT, r"motion\.pitch must be one number.*sv\.table"),
        (lambda: sv.table(pandas.to_timedelta(T, unit="s"), HEIGHT), "timedelta"),
        (
            lambda: sv.table(pandas.Series(pandas.to_datetime(T, unit="s", utc=True)), HEIGHT),
            "timedelta or a date",
        ),
        (lambda: sv.table(T, pandas.Series(["a"] * 601)), "must be a number, not this Series"),
    ],
)
def test_what_cannot_be_flown_gets_one_clear_line(make, cause):
    with pytest.raises(sv.InputError, match=cause) as refusal:
        lift(pitch=make())
    assert "\n" not in str(refusal.value)


def test_a_numpy_function_is_refused_wherever_it_stands():
    springs = sv.Section(structure=sv.TypicalSection(pitch_spring=np.tanh))
    for attempt in (
        lambda: sv.flutter(sv.Coupled(MODEL, sv.PitchPlunge()), springs),
        lambda: sv.simulate(MODEL, sv.Section(gust=sv.Gust(np.tanh)), 1.0),
        lambda: sv.simulate(MODEL, sv.Section(shapes={"arch": np.tanh}), 1.0),
    ):
        with pytest.raises(sv.InputError, match="cannot trace the function tanh"):
            attempt()


def test_an_array_of_length_one_is_its_number():
    def answers(one):
        springs = sv.TypicalSection(speed=one(2.0), mass_ratio=one(15.0))
        p = sv.Section(pivot=one(0.4), reynolds=one(1e4), motion=sv.Motion(sv.sine(one(0.05), one(0.3))))
        coupled, elastic = sv.Coupled(MODEL, sv.PitchPlunge()), sv.Section(pivot=one(0.4), structure=springs)
        runs = sv.simulate(MODEL, p, 2.0), sv.simulate(coupled, elastic, 2.0)
        return np.hstack(
            [
                *(run.cl for run in runs),
                sv.flutter(coupled, elastic).speed,
                sv.linearise(coupled, elastic).A[2],
            ]
        )

    np.testing.assert_array_equal(answers(lambda x: np.array([x])), answers(float))


def test_a_table_of_pandas_xarray_or_numpy_is_data_for_a_fit():
    frame = pandas.DataFrame({"t": 0.05 * np.arange(101), "cl": lift(pitch=sv.sine(0.07)), "remark": "run 3"})
    p, bounds = sv.Section(motion=sv.Motion(sv.sine(0.03))), {"motion.pitch.amplitude": (0.01, 0.2)}
    indexed = frame.set_index("t")
    for data in (
        frame[frame.t > 2],
        indexed,
        indexed.cl,
        [indexed, frame],
        indexed.to_xarray(),
        frame.to_records(),
    ):
        assert list(sv.calibrate(MODEL, p, 5.0, data, bounds).values.values()) == pytest.approx(
            [0.07], rel=1e-3
        )
    for data, cause in (
        (frame.rename(columns={"t": "Time (s)"}), r"it has Time \(s\), cl"),
        (frame.assign(t=pandas.to_timedelta(frame.t, unit="s")), "timedelta"),
        ("lift.csv", "read_loads"),
    ):
        with pytest.raises(sv.InputError, match=cause):
            sv.calibrate(MODEL, p, 5.0, data, bounds)


def test_the_version_is_that_of_the_installed_package():
    assert sv.__version__ == importlib.metadata.version("statevortex")
