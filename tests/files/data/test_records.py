"""A rig's raw records: encoders, clocks and sample rates. All hold the same sine."""

import datetime

import jax
import numpy as np
import pytest

import statevortex as sv

pytestmark = pytest.mark.filterwarnings("ignore::statevortex.InputWarning")

RIG = {"chord": 0.2, "airspeed": 4.0}
FIRST = RIG | {"time_origin": "first"}
SECONDS, OMEGA, DEGREES = np.arange(901) / 300, 7.0, 11.0
PITCH = DEGREES * np.sin(OMEGA * SECONDS)
START = datetime.datetime(2025, 12, 31, 23, 59, 58, 250_000)


def write(path, header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([*header.splitlines(), *rows]) + "\n")
    return path


def acceleration_error(motion, degrees=DEGREES):
    """The RMS error of the pitch's second derivative over its amplitude. Noise and jitter ruin that first."""
    t, omega = np.linspace(0, 59, 400), OMEGA * 0.05
    found = jax.vmap(jax.grad(jax.grad(motion.pitch)))(t) / (np.radians(degrees) * omega**2)
    return np.sqrt(np.mean((found + np.sin(omega * t)) ** 2))


def stamps(form, start=START):
    """Times to the millisecond, which steps by 3, 3 and 4 at this rate."""
    times = (start + datetime.timedelta(milliseconds=round(1000 * t)) for t in SECONDS)
    return [time.strftime(form.replace("%f", f"{time.microsecond // 1000:03d}")) for time in times]


@pytest.mark.parametrize(
    ("heading", "readings"),
    [
        ("pitch (deg)", PITCH % 360),
        ("pitch (deg)", -(-PITCH % 360)),
        ("pitch (rad)", np.radians(PITCH - 1e-9) % (2 * np.pi)),
    ],
)
def test_an_encoder_that_wraps(tmp_path, heading, readings):
    with pytest.warns(sv.InputWarning, match="encoder's.* -11 to 11 degrees"):
        motion = sv.read_motion(write(tmp_path / "m.csv", f"time (s),{heading}", SECONDS, readings), rig=RIG)
    assert acceleration_error(motion) < 1e-3 and motion.pitch(4.0) == pytest.approx(
        np.radians(11) * np.sin(1.4)
    )


def test_whole_turns_are_unwound_but_a_short_table_of_one_is_left_alone(tmp_path):
    spinning = sv.read_motion(
        write(tmp_path / "m.csv", "t,alpha", SECONDS, (300 * SECONDS + 180) % 360 - 180)
    )
    assert np.degrees(spinning.pitch(2.5)) == pytest.approx(750)
    turning = sv.read_motion(write(tmp_path / "m.csv", "t,alpha", [0, 10], [0, 360]))
    below_zero = sv.read_motion(write(tmp_path / "m.csv", "t,alpha", [0, 10], [350, 356]))
    assert np.degrees([turning.pitch(5.0), below_zero.pitch(5.0)]) == pytest.approx([180, -7])


@pytest.mark.parametrize(("bits", "noise", "degrees"), [(12, 0, 11), (10, 0, 25), (14, 0.05, 11), (12, 0, 2)])
def test_smoothing_recovers_the_acceleration_from_a_coarse_or_noisy_encoder(tmp_path, bits, noise, degrees):
    step, jitter = 360 / 2**bits, np.random.default_rng(0).normal(0, noise, len(SECONDS))
    readings = (np.round((PITCH * degrees / DEGREES + jitter) / step) * step % 360).round(4)
    path = write(tmp_path / "m.csv", "time (s),pitch (deg)", SECONDS, readings)
    assert acceleration_error(sv.read_motion(path, rig=RIG), degrees) > 10
    with pytest.warns(sv.InputWarning, match="smoothed above .* Hz"):
        assert acceleration_error(sv.read_motion(path, rig=RIG, smooth="auto"), degrees) < 0.05


def test_smoothing_keeps_a_short_manoeuvre_in_a_long_record_and_refuses_a_gap(tmp_path):
    seconds = np.arange(20_000) / 1000
    pitch = 5 * np.tanh((seconds - 0.5) / 0.012) + np.random.default_rng(0).normal(0, 0.2, len(seconds))
    motion = sv.read_motion(
        write(tmp_path / "m.csv", "time (s),pitch", seconds, pitch), rig=RIG, smooth="auto"
    )
    assert np.degrees(jax.grad(motion.pitch)(10.0)) / 0.05 == pytest.approx(5 / 0.012, rel=0.15)
    path = write(tmp_path / "m.csv", "time (s),pitch", seconds + 2 * (seconds > 1), pitch)
    for smooth in ("auto", 100):
        with pytest.raises(sv.InputError, match="line 1003: the gap"):
            sv.read_motion(path, rig=RIG, smooth=smooth)


def test_an_encoder_that_is_held_or_has_a_rounded_factor_or_another_period(tmp_path):
    def read(counts):
        path = write(tmp_path / "m.csv", "t,pitch", SECONDS, counts)
        return np.degrees(sv.read_motion(path, {"alpha": {"factor": 0.088}}).pitch(SECONDS)) / 0.088

    for counts in (np.round(10 * PITCH), -1.0 * (np.arange(901) % 3 == 0)):
        np.testing.assert_allclose(read(counts % 4096), counts, atol=1e-6 if np.ptp(counts) > 1 else 1.01)
    with pytest.warns(sv.InputWarning, match="jumps by 5767 degrees"):
        read(np.round(10 * PITCH) % 2**16)


def test_a_cut_off_in_hertz_halves_that_frequency_and_says_that_the_motion_was_lost(tmp_path):
    seconds = np.arange(6001) / 300
    path = write(tmp_path / "m.csv", "time (s),pitch (deg)", seconds, DEGREES * np.sin(OMEGA * seconds))
    with pytest.warns(sv.InputWarning, match="takes away"):
        motion = sv.read_motion(path, rig=RIG, smooth=OMEGA / (2 * np.pi))
    assert np.degrees(motion.pitch(np.linspace(190, 210, 99))).max() == pytest.approx(DEGREES / 2, rel=0.01)
    for wrong, cause in ((200, "below 150 Hz"), (-1, "above zero"), ("yes", "auto")):
        with pytest.raises(sv.InputError, match=cause):
            sv.read_motion(path, rig=RIG, smooth=wrong)


CLOCKS = {
    "late": ("time (s),pitch", [SECONDS + 12.5], ","),
    "ISO": ("time,pitch", [stamps("%Y-%m-%dT%H:%M:%S.%f+02:00")], ","),
    "over midnight": ("Time;pitch", [stamps("%H:%M:%S,%f")], ";"),
    "date beside it": ("Date,Time,pitch", [stamps("%d/%m/%Y"), stamps("%I:%M:%S.%f %p")], ","),
    "between blanks": ("timestamp pitch", [stamps("%Y-%m-%d %H:%M:%S.%f")], " "),
    "no header": ("", [stamps("%d.%m.%Y %H:%M:%S.%f")], "\t"),
    "as Excel shows it": ("time,pitch", [stamps("%M:%S.%f")], ","),
    "Unix": ("time (s),pitch", [[f"{1.75e9 + t:.6f}" for t in SECONDS]], ","),
    "Unix in ms": ("timestamp,pitch", [(1.75e12 + 1000 * SECONDS).round().astype(int)], ","),
    "Unix in ns": ("unix_time,pitch", [1_750_000_000 * 10**9 + (1e9 * SECONDS).astype(int)], ","),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_record_on_any_clock_starts_with_its_first_row_or_names_the_key(tmp_path, clock):
    header, times, separator = CLOCKS[clock]
    pitch = [str(value).replace(".", "," if separator == ";" else ".") for value in PITCH]
    path = write(tmp_path / "m.txt", header, *times, pitch, separator=separator)
    assert acceleration_error(sv.read_motion(path, rig=FIRST)) < 1e-3
    with pytest.raises(sv.InputError, match=r"rig\.time_origin"):
        sv.simulate(sv.Wagner(), sv.Section(motion=sv.read_motion(path, rig=RIG)), 1.0)


@pytest.mark.parametrize("origin", ['"first"', "23:59:58.25", '"2025-12-31T23:59:58.25Z"'])
def test_motion_loads_and_wind_from_one_clock_stay_together(tmp_path, origin):
    write(tmp_path / "m.csv", "time,pitch", stamps("%Y-%m-%d %H:%M:%S.%f"), PITCH)
    write(tmp_path / "w.csv", "time,w (m/s)", stamps("%H:%M:%S.%f")[300:], SECONDS[300:])
    unix = START.replace(tzinfo=datetime.UTC).timestamp() + SECONDS
    loads = write(tmp_path / "l.csv", "time,cl", unix[600:], SECONDS[600:])
    rig = f"[rig]\nchord = 0.2\nairspeed = 4.0\ntime_origin = {origin}\n"
    (tmp_path / "case.toml").write_text(
        f'[model]\nt_end = 50\n[motion]\nfile = "m.csv"\n[gust]\nfile = "w.csv"\n{rig}'
    )
    case = sv.load_case(tmp_path)
    measured = case.read_loads(loads)
    np.testing.assert_allclose(0.05 * measured["t"], measured["cl"], atol=1e-5)
    assert 4 * case.p.gust.shape(40 - case.p.gust.arrival) == pytest.approx(2.0, abs=1e-3)
    sv.save_result(tmp_path / "r.nc", sv.simulate(sv.Wagner(dt=0.05), case.p, 0.1), case)

    write(loads, "time (s),cl", SECONDS + 3, SECONDS)
    if ":" not in origin[:3]:  # A time of day may belong to a clock that shows no date.
        with pytest.raises(sv.InputError, match=r"not on the clock.*columns\.loads\.t\.origin"):
            case.read_loads(loads)
    own = sv.load_case(tmp_path, ["columns.loads.t.origin=first"]).read_loads(loads)
    np.testing.assert_allclose(0.05 * own["t"], own["cl"], atol=1e-9)


@pytest.mark.parametrize(
    ("header", "columns", "stated"),
    [
        ("pitch (deg)", [PITCH], {"t": {"rate": 300}}),
        ("", [PITCH], {"t": {"rate": 300}}),
        ("", [0 * PITCH, PITCH], {"t": {"rate": 300}, "alpha": 2}),
        ("time,pitch", [stamps("%H:%M:%S"), PITCH], {"t": {"rate": 300}}),
        ("", [stamps("%H:%M:%S"), PITCH], {"t": {"rate": 300}}),
        (
            "# PIV frame rate: 15 Hz\n# Sampling period: 3 s\n# Sample rate: 0.3 [kHz]\npitch (deg)",
            [PITCH],
            None,
        ),
        (
            "Sampling interval (ms),3.33333333333\nSample,pitch",
            np.delete([1 + np.arange(901), PITCH], 77, 1),
            None,
        ),
    ],
)
def test_times_are_counted_from_a_sample_rate(tmp_path, header, columns, stated):
    path = write(tmp_path / "m.csv", header, *columns)
    assert acceleration_error(sv.read_motion(path, stated, RIG)) < 1e-3


@pytest.mark.parametrize(
    ("header", "times", "cause"),
    [
        ("h,pitch", 0 * SECONDS, r"no column for t.*t\.rate"),
        ("time,pitch", stamps("%H:%M:%S"), r"too coarse.*t\.rate"),
        ("time,pitch", [*stamps("%H:%M:%S.%f")[:-1], "lost"], "line 902: 'lost' is not a time"),
        ("# Sample rate: 10 000 Hz\n# Sampled at 2 kHz\nh,pitch", 0 * SECONDS, "two sample rates"),
        ("# Sample rate: 1,000 Hz\nh,pitch", 0 * SECONDS, "line 1: 1,000 may have"),
    ],
)
def test_times_that_cannot_be_known_are_refused_with_a_way_on(tmp_path, header, times, cause):
    with pytest.raises(sv.InputError, match=cause):
        sv.read_motion(write(tmp_path / "m.csv", header, times, PITCH), rig=FIRST)


@pytest.mark.parametrize("cell", ["NaN", "", "about 0"])
def test_a_damaged_first_row_does_not_move_the_origin_of_time(tmp_path, cell):
    with pytest.raises(sv.InputError, match="line 2"):
        sv.read_motion(
            write(tmp_path / "m.csv", "time,pitch", stamps("%H:%M:%S.%f"), [cell, *PITCH[1:]]), rig=FIRST
        )
    with pytest.raises(sv.InputError, match=r"line [56]"):
        sv.read_motion(
            write(tmp_path / "m.csv", "pitch", [*PITCH[:3], cell, *PITCH[4:]]), {"t": {"rate": 300}}, RIG
        )


def test_a_time_with_no_zone_is_in_that_of_the_record_and_a_wind_must_reach_the_run(tmp_path):
    path = write(tmp_path / "w.csv", "time,w (m/s)", stamps("%Y-%m-%dT%H:%M:%S.%f+02:00"), SECONDS)
    assert 4 * sv.read_profile(path, rig=RIG | {"time_origin": "23:59:59.25"})(20.0) == pytest.approx(
        2, abs=1e-3
    )
    with pytest.raises(sv.InputError, match="before the run"):
        sv.read_profile(path, rig=RIG | {"time_origin": "23:59:59.25Z"})


def test_a_loop_with_time_stamps_is_still_a_loop_unless_its_clock_is_asked_for(tmp_path):
    path = write(tmp_path / "l.csv", "Timestamp,alpha,cl", stamps("%H:%M:%S.%f"), PITCH, PITCH / 10)
    with pytest.warns(sv.InputWarning, match="its times are not used"):
        assert set(sv.read_loads(path, rig=RIG)) == {"alpha", "cl"}
    np.testing.assert_allclose(0.05 * sv.read_loads(path, rig=FIRST)["t"], SECONDS, atol=1e-9)
