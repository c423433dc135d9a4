"""A case in SI units is answered in them. The oracles are the rig's own equations."""

import json
import pickle
from pathlib import Path

import equinox as eqx
import numpy as np
import pytest

import statevortex as sv
from statevortex.examples import example_names

CHORD, UNIT_SPEED = 0.15, 0.075 * np.sqrt(1.2 / 8.4e-4)
RIG = """
[model]
kind = "wagner"
dt = 0.05
t_end = 900
[section]
pivot = 0.35
[structure.si]
chord = 0.15
span = 0.45
density = 1.2
viscosity = 1.5e-5
airspeed = 11
mass = 0.6
inertia = 8.4e-4
static_moment = 0.009
polynomial_pitch = [0, 1.2, 0, -12, 0, 400]
plunge_stiffness = 290
pitch_damper = 0.0006
plunge_damper = 0.26
"""


@pytest.fixture
def ask(command):
    Path("rig.toml").write_text(RIG)

    def answer(line):
        status, out, errors = command(f"{line} --json")
        assert status == 0, errors
        return json.loads(out)

    return answer


def in_si(path):
    """The frequency in hertz and the plunge amplitude in mm, from the end of a history in SI units."""
    t, h = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 2))[-6000:].T
    rises = t[1:][(h[:-1] < 0) & (h[1:] >= 0)]
    return 1 / np.mean(np.diff(rises)), 1000 * np.ptp(h) / 2


def test_the_reynolds_number_follows_the_viscosity_the_chord_and_the_airspeed(ask):
    case = sv.load_case("rig.toml")
    varied = {"structure.si.airspeed": 20.0, "structure.si.chord": 0.3, "structure.si.viscosity": 1e-5}
    assert (case.p.reynolds, case.parameters(varied).reynolds) == pytest.approx((110_000, 600_000))
    water = sv.load_case(
        "pitch-up", ["section.reynolds=none", "rig.chord=0.1", "rig.airspeed=0.2", "rig.viscosity=1e-6"]
    )
    with pytest.warns(sv.RangeWarning, match="Mach"):
        wing = sv.load_case("goland", ["beam.viscosity=1.3e-5"])
    assert (water.p.reynolds, wing.p.reynolds) == pytest.approx((20_000, 1.8288e7))
    with pytest.raises(sv.InputError, match=r"110,000: leave out section\.reynolds"):
        sv.load_case("rig.toml", ["section.reynolds=1e6"])
    with pytest.raises(sv.InputError, match=r"only with rig\.airspeed"):
        sv.load_case("pitch-up", ["rig.chord=0.1", "rig.viscosity=1e-6"])
    with pytest.warns(sv.InputWarning, match="kinematic"):
        sv.load_case("rig.toml", ["structure.si.density=998", "structure.si.viscosity=1e-3"])


def test_a_polynomial_spring_in_si_units_exerts_that_force(ask):
    plunge = [0.4, 0.0, 0.0, 2e5]
    case = sv.load_case(
        "rig.toml", [f"structure.si.polynomial_plunge={plunge}", "structure.si.plunge_stiffness=100"]
    )
    springs = case.p.structure
    assert 1.2 * springs.pitch_spring(0.2) == pytest.approx(1.2 * 0.2 - 12 * 0.2**3 + 400 * 0.2**5)
    assert 100 * CHORD * springs.plunge_spring(-0.02 / CHORD) == pytest.approx(0.4 - 2e5 * 0.02**3)
    assert not case.model.structure.rests_undeflected(springs)
    quintic = case.parameters({"structure.si.polynomial_pitch.5": 0.0}).structure.pitch_spring
    assert quintic(0.2) == pytest.approx(sv.Spring(cubic=-10)(0.2))
    for setting, cause in (
        ("structure.cubic_pitch=3", "whole law"),
        ("structure.si.pitch_stiffness=2", "linear term 1.2"),
    ):
        with pytest.raises(sv.InputError, match=cause):
            sv.load_case("rig.toml", [setting])


@pytest.mark.optimised
def test_every_study_gives_the_same_cycle_in_hertz_and_millimetres(ask):
    run = ask("run rig.toml --set structure.si.airspeed=10 -o run")
    right = in_si("run/loads-si.csv")
    diagram = ask("bifurcation rig.toml --airspeeds 7,10 --disturbances 5 -o diagram")
    swept = ask("sweep rig.toml --vary structure.si.airspeed=7,10 -o swept")
    cycle = ask("cycle rig.toml --set structure.si.airspeed=10 --window 3s")
    for found in (run, cycle, *({name: y[1] for name, y in table.items()} for table in (diagram, swept))):
        assert (found["hertz"], found["plunge_amplitude_mm"]) == pytest.approx(right, rel=2e-3)
    assert diagram["airspeed"] == [7, 10] and diagram["verdict"] == swept["verdict"] == ["decays", "periodic"]
    assert sv.open_result("swept/sweep.nc")["plunge_amplitude_mm"].units == "mm"


def test_flutter_searches_airspeeds_and_a_sweep_of_it_answers_in_them(ask, command):
    found, reduced = ask("flutter rig.toml --airspeeds 5:30 -o out"), ask("flutter rig.toml --speeds 1:9")
    assert found["airspeed"] == pytest.approx(reduced["speed"] * UNIT_SPEED, rel=1e-6)
    curves = sv.open_result("out/flutter.nc")
    nearest = curves.isel(speed=np.abs(curves["airspeed"] - found["airspeed"]).argmin("speed"))
    assert nearest["hertz"][np.abs(nearest["damping"]).argmin("mode")] == pytest.approx(
        found["hertz"], rel=0.01
    )
    assert "flutter: none from 2 to 5 m/s" in command("flutter rig.toml --airspeeds 2:5 --no-plot")[1]
    assert "(12 m/s)" in command("flutter rig.toml --airspeeds 12:30 --json")[2]
    assert command("flutter cubic-spring --airspeeds 1:2")[0] == 2

    # Divergence is where the moment of the lift, 2 pi q c^2 b (x - 1/4) per radian, equals the stiffness.
    swept = ask("sweep rig.toml --flutter --vary structure.si.chord=0.15,0.2 --no-plot")
    diverging = np.sqrt(1.2 / (np.pi * 1.2 * np.array([0.15, 0.2]) ** 2 * 0.45 * 0.1))
    np.testing.assert_allclose(swept["divergence_airspeed"], diverging, rtol=1e-3)


@pytest.mark.slow
def test_a_branch_and_the_derivatives_of_a_cycle_in_si_units(ask):
    branch = ask("branch rig.toml --airspeeds 8:11")
    assert branch["hopf_airspeeds"] == pytest.approx([ask("flutter rig.toml")["airspeed"]], rel=1e-4)
    assert branch["fold_airspeeds"][0] < branch["hopf_airspeeds"][0] and max(
        branch["airspeed"]
    ) == pytest.approx(11)
    for key, value in (("airspeed", 11), ("chord", 0.15)):
        slopes = ask(f"cycle rig.toml --wrt structure.si.{key}")["derivatives"][f"structure.si.{key}"]
        low, high = (ask(f"cycle rig.toml --set structure.si.{key}={value * side}") for side in (0.98, 1.02))
        for name in ("hertz", "plunge_amplitude_mm"):
            assert slopes[name] == pytest.approx((high[name] - low[name]) / (0.04 * value), rel=0.03)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statevortex.RangeWarning")
def test_a_sweep_of_a_beam_s_stiffness_diverges_as_its_root(ask):
    swept = ask("sweep goland --flutter --vary beam.torsion_stiffness=1e6,1.21e6 --no-plot")
    assert swept["divergence_airspeed"][1] == pytest.approx(1.1 * swept["divergence_airspeed"][0], rel=2e-3)


def test_a_calibration_takes_seconds_and_gives_its_tare_in_newtons(command):
    rig = "--set rig.chord=0.1 --set rig.airspeed=5 --set rig.density=1.2 --set rig.span=0.4"
    line = f"pitch-up --set model.kind=wagner {rig}"
    command(f"run {line} --set motion.pitch.amplitude=12 --no-plot -o truth")
    t, lift = np.loadtxt("truth/loads-si.csv", delimiter=",", skiprows=1, usecols=(0, 3)).T
    lift += 0.25 + 9 * (t > 0.1)
    np.savetxt(
        "lift.csv", np.column_stack([100 + t, lift]), delimiter=",", header="time (s),lift (N)", comments=""
    )
    line = f"calibrate {line} --fit motion.pitch.amplitude=5:30".replace("pitch-up", "pitch-up lift.csv")
    assert "set rig.time_origin" in command(line)[2]
    line += " --set rig.time_origin=first"
    assert "add --tare" in command(f"{line} --window 10ms:0.09s --json")[2]
    found = json.loads(command(f"{line} --window 10ms:0.09s --tare --json -o out")[1])
    assert (found["motion.pitch.amplitude"], found["tares"][0]["value"]) == pytest.approx(
        (12, 0.25), rel=2e-3
    )
    for window, cause in (
        ("1s:2s", "holds no data"),
        ("0.01:0.02", "write --window 0.01s:0.02s"),
        ("1:2s", "both ends"),
    ):
        status, _, errors = command(f"{line} --window {window}")
        assert status == 2 and cause in errors


def test_a_window_before_the_stall_is_an_error(command):
    coarse = "--set model.dt=0.05 --set model.t_end=1 --no-plot"
    assert command(f"run pitch-up {coarse} -o made")[0] == 0
    status, printed, errors = command(f"calibrate pitch-up made/loads.csv {coarse} --window 0.1:0.9")
    assert (status, printed) == (2, "") and "holds no shedding" in errors


def test_the_other_commands_print_json_alone(ask):
    polar = ask(
        "polar sd7003-polar --set model.kind=wagner --set model.t_end=1 --set model.start=steady --angles 0,4"
    )
    assert np.diff(polar["cl"]) == pytest.approx(2 * np.pi * np.radians(4))
    assert ask("examples tunnel-rig")["section"]["airfoil"] in ask("examples")["tunnel-rig"].lower().replace(
        " ", ""
    )


@pytest.mark.filterwarnings("ignore::statevortex.StatevortexWarning")
def test_a_pickled_case_needs_no_files_and_still_makes_parameters(tmp_path):
    (tmp_path / "m.csv").write_text("t,alpha\n0,0\n10,20\n")
    (tmp_path / "case.toml").write_text('[model]\nt_end = 1\n[motion]\nfile = "m.csv"\n')
    kept = pickle.dumps(sv.load_case(tmp_path))
    (tmp_path / "m.csv").unlink()
    assert pickle.loads(kept).parameters({"section.pivot": 0.5}).motion.pitch(5.0) == pytest.approx(
        np.radians(10)
    )
    for case in map(sv.load_case, example_names()):
        copy = pickle.loads(pickle.dumps(case))
        assert eqx.tree_equal((copy.model, copy.p), (case.model, case.p))
