"""The statistics and the options of a fit, on the cheap linear model."""

import numpy as np
import pytest
from scipy.signal import lfilter

import statevortex as sv
from statevortex.studies.fitting.reference import reference_of

MODEL, T_END = sv.Wagner(dt=0.02), 20.0
AMPLITUDE = {"motion.pitch.amplitude": (0.0, 0.3)}


def pitching(k=0.5, amplitude=0.1, pivot=0.4):
    return sv.Section(pivot=pivot, motion=sv.Motion(sv.sine(amplitude, k)))


def data(p, delay=0.0):
    run = sv.simulate(MODEL, p, T_END)
    return {"t": run.t[::3] + delay, "cl": run.cl[::3], "cm": run.cm[::3]}


def test_several_parameters_and_a_time_offset_from_two_motions():
    bounds = {"time_offset": (-0.5, 0.5), "pivot": (0, 1), **AMPLITUDE}
    guesses, sets = [pitching(k, 0.2, 0.1) for k in (0.3, 1.0)], [data(pitching(k), 0.14) for k in (0.3, 1.0)]
    fit = sv.calibrate(MODEL, guesses, T_END, sets, bounds, weights={"cl": 1, "cm": 4}, gradient="exact")
    assert fit.values == pytest.approx(
        {"time_offset": -0.14, "pivot": 0.4, "motion.pitch.amplitude": 0.1}, abs=1e-4
    )
    assert fit.misfit_after < 1e-4 * fit.misfit_before and len(fit.curves) == 4


@pytest.mark.optimised
def test_the_uncertainty_matches_the_scatter_under_correlated_noise():
    clean, random = data(pitching()), np.random.default_rng(0)
    fits = []
    for _ in range(60):
        noise = lfilter([0.02], [1, -0.9], random.normal(size=len(clean["t"])))
        fits.append(
            sv.calibrate(
                MODEL, pitching(), T_END, clean | {"cl": clean["cl"] + noise}, AMPLITUDE, gradient="exact"
            )
        )
    (name,) = AMPLITUDE
    reported = np.mean([fit.uncertainty[name] for fit in fits])
    assert reported / np.std([fit.values[name] for fit in fits]) == pytest.approx(1, abs=0.25)


def test_a_window_leaves_bad_data_out():
    spoilt = data(pitching())
    spoilt["cl"] = np.where(spoilt["t"] > 10, 5.0, spoilt["cl"])
    fit = sv.calibrate(
        MODEL, pitching(amplitude=0.25), T_END, spoilt, AMPLITUDE, window=(1, 9), gradient="exact"
    )
    assert list(fit.values.values()) == pytest.approx([0.1])


def test_parameters_with_one_effect_or_beyond_a_bound_are_not_determined():
    def summed(values):
        return pitching(amplitude=values["a"] + values["b"])

    with pytest.warns(UserWarning, match="same effect"):
        assert set(
            sv.calibrate(MODEL, summed, T_END, data(pitching()), {"a": (0, 1), "b": (-1, 1)}).undetermined
        ) == {"a", "b"}
    with pytest.warns(UserWarning, match="at a bound"):
        sv.calibrate(MODEL, pitching(), T_END, data(pitching(amplitude=0.5)), AMPLITUDE, gradient="exact")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": (30, 40)}, "under four samples"),
        ({"weights": {"cd": 1}}, "none of the weighted"),
        ({"weights": {"lift": 1}}, "weights are"),
    ],
)
def test_a_fit_with_nothing_to_fit_is_refused(options, words):
    with pytest.raises(sv.InputError, match=words):
        sv.calibrate(MODEL, pitching(), T_END, data(pitching()), AMPLITUDE, **options)


def test_a_cycle_that_is_flown_again_meets_its_gust_at_the_same_phase():
    gust = sv.Gust(sv.gusts.sine(k=np.pi / 2), ratio=0.1, arrival=-2.0)
    springs = sv.TypicalSection(10.0, speed=0.7, damping_pitch=0.2, damping_plunge=0.2, initial_pitch=0.0)
    flow, p = sv.Wagner(dt=0.02), sv.Section(pivot=0.2, gust=gust, structure=springs)
    reference = reference_of(sv.simulate(sv.Coupled(flow, sv.PitchPlunge()), p, 31.0), p, 31.0)
    flown = sv.simulate(flow, reference.applied_to(p), reference.t_end)
    t, power = (reference.work[name][reference.work["t"] < reference.t_end] for name in ("t", "power"))
    np.testing.assert_allclose(np.interp(t, flown.t, flown.power), power, atol=0.02 * np.ptp(power))


def test_each_load_of_each_record_has_its_own_tare_and_without_one_a_note_says_so():
    tares = [{"cl": 0.05, "cm": -0.01}, {"cl": -0.2, "cm": 0.0}]
    sets = [{name: y + own.get(name, 0) for name, y in data(pitching()).items()} for own in tares]
    guess, options = pitching(amplitude=0.2), {"weights": {"cl": 1, "cm": 1}, "gradient": "exact"}
    fit = sv.calibrate(MODEL, guess, T_END, sets, AMPLITUDE, tare=True, **options)
    assert [curve.tare for curve in fit.curves] == pytest.approx([0.05, -0.01, -0.2, 0], abs=1e-5)
    assert fit.values["motion.pitch.amplitude"] == pytest.approx(0.1, abs=1e-5) and fit.misfit_after < 1e-5
    with pytest.warns(sv.StudyWarning, match=r"cl lies 0\.2 below.*--tare"):
        sv.calibrate(MODEL, guess, T_END, sets[1], AMPLITUDE, gradient="exact")


@pytest.mark.optimised
def test_a_window_with_no_shedding_determines_nothing_and_one_with_it_is_fitted():
    model, p = sv.DVM(dt=0.05), sv.Section(lesp_crit=0.2, motion=sv.Motion(sv.ramp(np.radians(30), 0.1)))
    run = sv.simulate(model, p, 4.0)
    noisy = {"t": run.t, "cl": run.cl + np.random.default_rng(0).normal(0, 0.03, len(run.t))}
    guess = sv.assign(p, {"lesp_crit": 0.3})
    with pytest.warns(sv.StudyWarning, match="holds no shedding"):
        assert sv.calibrate(model, guess, 4.0, noisy, window=(0.2, 1.9)).uncertainty["lesp_crit"] == np.inf
    fit = sv.calibrate(model, guess, 4.0, noisy, window=(2, 4))
    assert fit.values["lesp_crit"] == pytest.approx(0.2, abs=0.02)
