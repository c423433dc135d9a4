"""The Navier-Stokes section against closed forms, published flows and its own conservation laws."""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad

import statevortex as sv
from statevortex.viscous.circle import laminar_circle
from statevortex.viscous.grid import Grid

MODEL, COARSE = sv.Viscous(), sv.Viscous(resolution=0.5)


def flapping(airfoil="naca4412", reynolds=300.0, pitch=0.5, plunge=0.2, speed=0.2, pivot=0.3):
    """Every case of this form shares one program."""
    motion = sv.Motion(sv.sine(pitch, 1.0), sv.sine(plunge, 1.5), sv.sine(speed, 2.0, mean=1.0))
    return sv.Section(airfoil, pivot, motion=motion, reynolds=reynolds, moment_about=pivot)


def test_the_loads_are_the_rates_of_change_of_impulse():
    """Wu's (1981) formulae, in the frame of the still air, with the body as fluid that turns with it."""
    p = flapping()
    run, grid = sv.simulate(MODEL, p, 1.5, stride=1), Grid.of(laminar_circle(1.0), p.airfoil._outline)
    seen = {name: np.asarray(values, float) for name, values in run.snapshots.items()}
    t, speed = np.asarray(run.t), np.asarray(run.speed)
    travel = t + 0.2 * (1 - np.cos(4 * t)) / 4
    places = seen["field_x"] + 1j * seen["field_z"] - travel[:, None, None]
    circulations, spin = -seen["field_vorticity"] * np.asarray(grid.area), -np.asarray(run.alpha_dot)

    wall, ahead = places[:, 0], np.roll(places[:, 0], -1, axis=1)
    triangles = np.imag(wall.conj() * ahead) / 2
    area, first = triangles.sum(axis=1), np.sum(triangles * (wall + ahead), axis=1) / 3
    second = np.sum(triangles * (abs(wall) ** 2 + abs(ahead) ** 2 + np.real(wall.conj() * ahead)), axis=1) / 6
    pivot, velocity = 0.3 - travel + 1j * np.asarray(run.h), 1j * np.asarray(run.h_dot) - speed
    momentum = area * velocity + 1j * spin * (first - area * pivot)
    angular = np.imag(first.conj() * (velocity - 1j * spin * pivot)) + spin * second

    def rate(history):
        return np.gradient(history, t)

    force = 2 * rate(1j * (np.sum(circulations * places, axis=(1, 2)) + 2 * spin * first) + momentum)
    about_origin = 2 * rate(
        (np.sum(circulations * abs(places) ** 2, axis=(1, 2)) + 2 * spin * second) / 2 + angular
    )
    nose_up = np.imag(pivot.conj() * force) - about_origin
    np.testing.assert_allclose(np.sum(circulations, axis=(1, 2)) + 2 * spin * area, 0, atol=2e-3)
    np.testing.assert_allclose((run.cd + 1j * run.cl)[8:-1], force[8:-1], atol=0.05)
    np.testing.assert_allclose(run.cm[8:-1], nose_up[8:-1], atol=0.01)
    assert np.ptp(run.cl[8:]) > 4 and np.ptp(run.cm[8:]) > 0.5


@pytest.mark.both_paths
def test_the_added_mass_of_an_ellipse():
    thickness = 0.4

    def loads(accelerations):
        pitch, plunge, surge = accelerations
        motion = sv.Motion(lambda t: pitch * t**2 / 2, lambda t: plunge * t**2 / 2, lambda t: surge * t)
        p = sv.Section(sv.Airfoil.ellipse(thickness), 0.5, motion=motion, moment_about=0.5, reynolds=100.0)
        y = MODEL.observe(MODEL.init(p, 1.0), p, 0.0)
        return jnp.stack([y["cm"], y["cl"], y["cd"]])

    a, b = 0.5, thickness / 2
    expected = 2 * np.pi * np.diag([-((a**2 - b**2) ** 2) / 8, -(a**2), b**2])
    np.testing.assert_allclose(jax.jit(jax.vmap(loads))(np.eye(3)), expected, rtol=5e-3, atol=1e-9)


def test_a_vortex_decays_as_the_heat_equation_has_it():
    core, spread = 0.3, 4 * 2.0 / 100
    p = sv.Section(motion=sv.Motion(speed=0.0), reynolds=100.0, vortices=sv.Vortices(0.5, 1.5, 0.05, core))
    run = sv.simulate(MODEL, p, 2.0, stride=80)

    def weighted(r):
        return 0.05 / np.pi * core**4 / (core**4 + r**4) ** 1.5 * np.exp(-r * r / spread) * 2 * r / spread

    centre = sv.flow_field(run, 0.5, 1.5, 2.0).vorticity
    assert centre == pytest.approx(quad(weighted, 0, 3)[0], rel=0.02)
    beside = sv.flow_field(run, [0.5, 1.3, -0.3], [0.0, 1.5, 1.5], 0.0)
    assert np.isnan(beside.u[0])
    np.testing.assert_allclose(beside.w[1:], np.array([-1, 1]) * 0.05 / (2 * np.pi * 0.8), rtol=0.04)


def cylinder(reynolds, t_end, outline=None, degrees=0.0):
    outline, motion = sv.Airfoil.ellipse(1.0) if outline is None else outline, sv.Motion(np.radians(degrees))
    return sv.simulate(sv.Viscous(dt=0.1), sv.Section(outline, 0.5, motion=motion, reynolds=reynolds), t_end)


def shedding(run, start):
    """The Strouhal number, the mean drag and the lift, from a time on."""
    t, cl, cd = (np.asarray(y)[round(10 * start) :] for y in (run.t, run.cl, run.cd))
    rising = np.flatnonzero((cl[:-1] < 0) & (cl[1:] >= 0))
    whole = slice(rising[0], rising[-1])
    return (len(rising) - 1) / np.ptp(t[rising]), cd[whole].mean(), cl[whole]


@pytest.mark.optimised
def test_a_cylinder_in_steady_flow():
    """Dennis and Chang (1970) give the drag, the pressures fore and aft, and the separation at Re 40."""
    run = cylinder(40.0, 40.0)
    assert np.abs(run.cl[200:]).max() < 2e-4  # The disturbance of the start dies away.
    assert run.cd[-1] == pytest.approx(1.52, rel=0.02)
    np.testing.assert_allclose(np.asarray(run.surface_cp)[-1, [64, 0]], [1.144, -0.509], atol=0.03)
    upper = np.asarray(run.surface_cf)[-1, :64]
    assert (np.argmax(upper > 0) * 360 / 128) == pytest.approx(53.8, abs=2)


@pytest.mark.optimised
def test_a_cylinder_that_sheds():
    """Park, Kwon and Choi (1998) give St = 0.165, a drag of 1.33 and a lift of 0.332 at Re 100."""
    strouhal, cd, cl = shedding(cylinder(100.0, 125.0), 95)
    assert (strouhal, cd) == pytest.approx((0.165, 1.33), rel=0.02)
    assert cl.max() == pytest.approx(0.332, rel=0.04)


@pytest.mark.slow
@pytest.mark.optimised
def test_a_square_cylinder_that_sheds():
    """Sohankar et al. (1998) give St = 0.144 and a drag of 1.444 at Re 100."""
    strouhal, cd, _ = shedding(cylinder(100.0, 170.0, [[1, 0.5], [0, 0.5], [0, -0.5], [1, -0.5]]), 130)
    assert (strouhal, cd) == pytest.approx((0.144, 1.444), rel=0.03)


@pytest.mark.optimised
def test_only_a_start_that_is_symmetric_about_the_stream_is_disturbed():
    def mirror_error(outline, degrees):
        up, down = (cylinder(100.0, 3.0, outline, side * degrees).cl for side in (1, -1))
        return np.abs(up + down).max()

    square = [[1, 0.5], [0, 0.5], [0, -0.5], [1, -0.5]]
    assert mirror_error(square, 10) < 1e-6 and mirror_error("naca0012", 0) < 5e-5
    assert 1e-4 < mirror_error(square, 45) < 0.02 and 1e-4 < mirror_error("flat", 90) < 0.02


@pytest.mark.slow
@pytest.mark.optimised
def test_the_loads_converge_at_second_order():
    p = flapping(sv.Airfoil.ellipse(0.2), 200.0)
    coarse, middle, fine = (
        np.asarray(sv.simulate(sv.Viscous(resolution=r), p, 2.0).cl[20:]) for r in (0.5, 1, 2)
    )
    assert np.log2(np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)) > 1.8


@pytest.mark.slow
def test_a_general_solver_on_f_gives_the_same_flow():
    p = flapping(sv.Airfoil.ellipse(0.5), 200.0)
    own, other = (
        sv.simulate(sv.Viscous(dt=0.001, resolution=0.5), p, 0.5, solver=solver)
        for solver in (None, diffrax.Heun())
    )
    np.testing.assert_allclose(own.cl[50:], other.cl[50:], atol=2e-3)
    np.testing.assert_allclose(sv.simulate(COARSE, p, 0.5).cl[4:], other.cl[100::25], atol=0.02)


def test_a_mirror_image_and_a_flow_from_behind():
    """An ellipse is the same upside down and back to front."""
    ellipse = sv.Airfoil.ellipse(0.12)
    p = flapping(ellipse, pivot=0.5)
    run = sv.simulate(MODEL, p, 2.0)
    mirrored = sv.simulate(MODEL, flapping(ellipse, pitch=-0.5, plunge=-0.2, pivot=0.5), 2.0)
    reversed_ = sv.simulate(MODEL, sv.assign(p, {"motion.pitch.mean": np.pi}), 2.0)
    np.testing.assert_allclose([-mirrored.cl, mirrored.cd, -mirrored.cm], [run.cl, run.cd, run.cm], atol=1e-6)
    np.testing.assert_allclose([reversed_.cl, reversed_.cm], [run.cl, run.cm], atol=1e-6)


def test_the_surface_pressure_gives_the_loads_and_the_lesp_as_taps_would():
    run = sv.simulate(MODEL, flapping("naca0012", 1500.0, pitch=0.3, plunge=0.0, speed=0.0), 1.0)
    taps = sv.pressure.Taps(*(np.asarray(run.coordinates[f"surface_{axis}"]) for axis in "xz"))
    found = sv.pressure.section_loads(taps, np.asarray(run.surface_cp)[10:])
    np.testing.assert_allclose(found.lesp, run.lesp[10:], atol=0.003)
    assert found.lesp.max() > 0.1
    np.testing.assert_allclose(found.cn, run.cn[10:], atol=0.03)
    edges = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
    np.testing.assert_allclose(np.asarray(run.delta_cp)[10:] @ np.diff(edges), found.cn, atol=0.01)
    assert run.to_xarray()["surface_cp"].dims == ("t", "surface")


@pytest.mark.slow
def test_a_uniform_gust_is_a_plunge():
    gust = sv.Gust(jnp.ones_like, ratio=0.3)
    in_gust = sv.simulate(COARSE, sv.Section("naca0012", gust=gust, reynolds=200.0), 2.0)
    sinking = sv.simulate(
        COARSE, sv.Section("naca0012", motion=sv.Motion(plunge=lambda t: -0.3 * t), reynolds=200.0), 2.0
    )
    np.testing.assert_allclose(
        [in_gust.cl, in_gust.cd, in_gust.lesp], [sinking.cl, sinking.cd, sinking.lesp], atol=1e-6
    )


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.grad])
@pytest.mark.slow
def test_derivatives_by_the_motion_the_structure_and_the_reynolds_number(mode):
    model, paths = (
        sv.Coupled(COARSE, sv.PitchPlunge()),
        ("motion.plunge.amplitude", "structure.speed", "reynolds"),
    )
    p = sv.Section(
        "naca0012",
        0.35,
        motion=sv.Motion(plunge=sv.sine(0.1, 1.0)),
        structure=sv.TypicalSection(),
        reynolds=200.0,
    )
    x = np.array([0.1, 1.2, 200.0])

    def loss(x):
        return jnp.mean(sv.simulate(model, sv.assign(p, dict(zip(paths, x, strict=True))), 1.0).cl[10:] ** 2)

    differences = [(loss(x + step) - loss(x - step)) / (2 * step.sum()) for step in np.diag(1e-6 * x)]
    np.testing.assert_allclose(mode(loss)(x), differences, rtol=1e-4)


def test_a_body_lighter_than_the_fluid_feels_the_loads_of_its_own_motion():
    """The added mass is implicit, and prescribing the motion that came out gives the same loads."""
    light = sv.TypicalSection(mass_ratio=0.3, speed=1.0, initial_pitch=0.3)
    p = sv.Section(
        "naca0012", 0.2, motion=sv.Motion(plunge=sv.sine(0.0, 1.0)), structure=light, reynolds=200.0
    )
    free = sv.simulate(sv.Coupled(COARSE, sv.PitchPlunge()), p, 4.0)
    t = np.asarray(free.t)
    motion = sv.Motion(sv.table(t, np.asarray(free.alpha)), sv.table(t, np.asarray(free.h)))
    forced = sv.simulate(COARSE, sv.Section("naca0012", 0.2, motion=motion, reynolds=200.0), 3.9)
    assert np.sqrt(np.mean((forced.cl - free.cl[: len(forced.t)])[20:] ** 2)) < 3e-3
    assert np.ptp(free.h) > 0.05


def test_a_creeping_flow_round_a_sharp_edge_is_smooth():
    """Diffusion across the thinnest cells must not ring from one substep to the next."""
    lift = np.asarray(
        sv.simulate(COARSE, sv.Section("naca0012", motion=sv.Motion(0.2), reynolds=15.0), 3.0).cl
    )
    assert np.abs(np.diff(lift[40:], 2)).max() < 1e-3 < lift[-1]
