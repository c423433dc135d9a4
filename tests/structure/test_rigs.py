"""What a rig needs: weight, a start from rest, modal damping, stores, and bodies as light as the fluid."""

import numpy as np
import pytest
import scipy.linalg

import statevortex as sv

slow = pytest.mark.slow
RIG = {"chord": 0.2, "span": 0.5, "density": 1.2, "airspeed": 9.0, "mass": 1.5, "inertia": 0.004}
RIG |= {"static_moment": 0.02, "pitch_stiffness": 6.0, "plunge_stiffness": 900.0}
WING = {"chord": 0.3, "semispan": 1.5, "density": 1.2, "airspeed": 20.0, "mass": 2.0, "inertia": 0.02}
STIFFNESS = {"bending_stiffness": 900.0, "torsion_stiffness": 300.0}


def si_table(name, **changes):
    return f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in (RIG | changes).items())


def case_of(path, text):
    (path / "case.toml").write_text(text)
    return sv.load_case(path)


def test_a_heavy_section_at_an_angle_starts_and_stays_where_statics_puts_it(tmp_path):
    text = '[model]\nkind = "wagner"\ndt = 0.05\nt_end = 20\n[section]\npivot = 0.4\n[motion]\npitch = 3\n'
    text += '[structure]\nstart = "equilibrium"\ninitial_pitch = 0\nlinearised = true\n'
    case = case_of(tmp_path, text + si_table("structure.si", gravity=9.81))
    run = sv.simulate(case.model, case.p, case.t_end)
    lift_slope, arm = np.pi * 1.2 * 9.0**2 * 0.2 * 0.5, 0.15 * 0.2
    alpha = (6.0 * np.radians(3) + 0.02 * 9.81) / (6.0 - lift_slope * arm)
    np.testing.assert_allclose(run.alpha, alpha, rtol=1e-7)
    np.testing.assert_allclose(run.h * 0.2, (lift_slope * alpha - 1.5 * 9.81) / 900.0, rtol=1e-7)
    plucked = sv.simulate(case.model, case.parameters({"structure.initial_pitch": 2.0}), 1.0)
    assert plucked.alpha[0] == pytest.approx(alpha + np.radians(2))


def test_modal_damping_is_that_of_each_coupled_mode_in_a_vacuum():
    def roots(damping):
        springs = sv.TypicalSection.from_si(**RIG | {"density": 1e-9}, modal_damping=damping)
        found = np.linalg.eigvals(
            sv.linearise(sv.Coupled(sv.Wagner(), sv.PitchPlunge()), sv.Section(structure=springs)).A
        )
        return np.array(sorted(found[found.imag > 0], key=abs)) * 9.0 / 0.2

    found = roots([0.01, 0.07])
    assert -found.real / abs(found) == pytest.approx([0.01, 0.07], rel=1e-6)
    squares = scipy.linalg.eigvalsh(np.diag([900.0, 6.0]), [[1.5, -0.02], [-0.02, 0.004]])
    assert abs(found) == pytest.approx(np.sqrt(squares), rel=1e-6)
    with pytest.raises(sv.InputError, match="one for each of the 2 modes"):
        roots([0.01, 0.02, 0.03])


@slow
@pytest.mark.parametrize("flow", [sv.Wagner(dt=0.05), sv.Strips(dt=0.05)])
def test_a_beam_sags_under_its_weight_by_the_closed_form(flow):
    beam = sv.Beam.from_si(**WING, **STIFFNESS, gravity=9.81, initial_pitch=0.0)
    run = sv.simulate(
        sv.Coupled(flow, sv.Cantilever(start="equilibrium")),
        sv.Section(wing=sv.Wing(10), structure=beam),
        3.0,
    )
    np.testing.assert_allclose(run.tip_deflection * 0.3, -2.0 * 9.81 * 1.5**4 / (8 * 900.0), rtol=2e-3)


def test_a_store_on_a_table_of_modes_lowers_them_as_it_does_those_of_elements():
    stores = [{"mass": 0.8, "position": 0.7, "offset": -0.05, "inertia": 0.002}]
    clean, loaded = (sv.Beam.from_si(**WING, **STIFFNESS, stores=each) for each in ([], stores))
    bending, twist = np.asarray(clean.shapes.bending) * 0.3, np.asarray(clean.shapes.twist)
    modes = {"stations": np.linspace(0, 1, twist.shape[1]), "bending": bending, "twist": twist}
    found = sv.Beam.from_modes(**WING, **modes, hertz=clean.hertz, stores=stores)
    assert np.all(np.asarray(loaded.hertz[:3]) < 0.99 * np.asarray(clean.hertz[:3]))
    np.testing.assert_allclose(found.hertz[:3], loaded.hertz[:3], rtol=0.005)
    np.testing.assert_allclose(found.masses[0], loaded.masses[0], rtol=0.005)


@pytest.mark.filterwarnings("error")
def test_fast_air_draws_a_note_and_water_does_not(tmp_path):
    sv.TypicalSection.from_si(**RIG | {"airspeed": 95.0})
    sv.TypicalSection.from_si(**RIG | {"airspeed": 120.0, "density": 1000.0})
    for table in (si_table("structure.si", airspeed=120.0), "[rig]\nchord = 0.2\nairspeed = 120.0\n"):
        with pytest.warns(UserWarning, match="Mach 0.35"):
            case_of(tmp_path, "[model]\nt_end = 1\n" + table)


@slow
def test_si_loads_of_a_second_body_are_on_its_own_span(command, tmp_path):
    text = "[model]\nt_end = 0.5\ndt = 0.05\n" + si_table("structure.si") + "[[body]]\nz = 500.0\n"
    doubled = {name: 2 * value for name, value in RIG.items() if name not in ("chord", "density", "airspeed")}
    (tmp_path / "case.toml").write_text(text + si_table("body.structure.si", **doubled))
    assert command("run case.toml --si --no-plot -o out")[0] == 0
    loads = np.genfromtxt(tmp_path / "out" / "loads-si.csv", delimiter=",", names=True)
    np.testing.assert_allclose(loads["lift_2_N"], 2 * loads["lift_N"], rtol=1e-3)


@slow
@pytest.mark.parametrize("flow", [sv.DVM(dt=0.02), sv.LVE(dt=0.02)])
def test_bodies_as_light_as_the_fluid_ring_down_near_the_ground_and_near_each_other(flow):
    def light(pitch, **others):
        springs = sv.TypicalSection(mass_ratio=0.5, speed=0.25, x_alpha=0.0, initial_pitch=pitch)
        return sv.Section(structure=springs, **others)

    model = sv.Coupled(flow, sv.PitchPlunge())
    low = sv.simulate(model, light(1e-3, ground=0.07), 4.0)
    pair = sv.simulate(model, light(1e-3, bodies=[sv.Neighbour(light(-1e-3), 0.0, -0.14)]), 4.0)
    assert np.abs(low.alpha[100:]).max() < 1e-3
    np.testing.assert_allclose(pair.alpha, low.alpha, atol=1e-5)
