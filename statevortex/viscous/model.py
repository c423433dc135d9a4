"""The viscous section as a system."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PyTree

from ..common import InputError, Note, known, require_choice, require_positive, require_within
from ..common.fields import Incidental, derived, replace
from ..common.trees import advanced
from ..inputs.geometry.airfoil import outline_of
from ..inputs.motion.pose import Pose
from ..inputs.section import Section
from ..kernels.transport import Field
from ..system.capabilities import Capabilities, Gives, Takes
from ..system.model import Histories, Outputs, System
from . import limits, loads
from .circle import laminar_circle, rays_for, turbulent_circle
from .disturbance import disturbance
from .dynamics import Fluid, Interval, Memory, advance, rates
from .grid import Grid, Mesh
from .picture import picture
from .start import external_vorticity, starting_flow
from .stream import (
    Onset,
    Vorticity,
    flow,
    gust_stream,
    gust_velocity,
    wall_circulation_from_fluid,
    wall_circulation_from_onset,
    wind_at_pivot,
)
from .turbulence import CLOSURES, EddyViscosity
from .walls import note_wall, resolution_for_wall

# A gust's rate is differenced over this share of the rays' angle either way, in which a front passes a node.
_GUST_SPREAD = 0.5

Model = TypeVar("Model", bound="Viscous")


class ViscousState(NamedTuple):
    """All that changes. Only the default solver uses `memory`, `reached` and `lag`.

    A structure corrects its velocity after the flow's substeps. The wall's thin cells would answer that jump
    with a load too stiff for its step, so the flow takes the correction up over the next interval instead.

    Attributes:
        reached: between the substeps and the event, 1 and then the wind and the pitch rate that they
            ended on. Otherwise zeros.
        lag: between the event and the next substeps, how far those three are from the body's.
        gust: the state of the gust, if there is one.
        eddies: the state of the model of turbulence, if there is one.
        mesh: that of a turbulent flow. It never changes, but it follows the Reynolds number, which may be
            traced, and it costs too much to build at every step.
        outline: likewise that of a laminar flow, which follows the camber line.
    """

    vorticity: Vorticity
    memory: Memory
    reached: Float[Array, " 4"]
    lag: Float[Array, " 3"]
    gust: PyTree
    eddies: PyTree = None
    mesh: Mesh | None = None
    outline: Float[Array, "2 terms"] | None = None


def _viscosity(p: Section) -> Array:
    if p.reynolds is None:
        raise InputError("the viscous model needs a Reynolds number: give section.reynolds or a viscosity")
    return 1 / p.reynolds


def _onset(mesh: Mesh, pose: Pose, p: Section, gust: PyTree) -> Onset:
    return Onset.of(pose, 0.0 if p.gust is None else gust_stream(mesh.circle, mesh.grid, pose, p, gust))


def _flow(u: ViscousState, mesh: Mesh, pose: Pose, p: Section) -> tuple[Field, Field]:
    return flow(mesh.circle, mesh.grid, p.pivot, _onset(mesh, pose, p, u.gust).plus(u.lag), u.vorticity)


def _given_off_by_gust(mesh: Mesh, p: Section, t: ArrayLike, gust: PyTree, rate: PyTree) -> Array:
    """The rate of the sheet that the gust raises on the wall. A difference takes a sharp front too."""
    spread, pose, zero = _GUST_SPREAD * mesh.circle.turn, p.pose(t), jnp.zeros(())

    def stream(time: ArrayLike) -> Field:
        moved = replace(pose, alpha=pose.alpha + time * pose.alpha_dot, h=pose.h + time * pose.h_dot)
        return gust_stream(mesh.circle, mesh.grid.first(2), moved, p, advanced(gust, time, rate))

    before, after = jax.vmap(stream)(np.array([-spread, spread]))
    change = Onset(zero, zero, zero, (after - before) / (2 * spread))
    return wall_circulation_from_onset(mesh.circle, mesh.grid, p.pivot, change)


class Viscous(System):
    """The plane Navier-Stokes equations round the whole outline of a rigid section, on a grid of its own.

    It needs `Section.reynolds`, and finds its own separation, so it reads no `lesp_crit`.

    Attributes:
        dt: the time between outputs. The flow takes whatever shorter steps it needs.
        resolution: 1 is 128 cells round the wall, and 2 halves every cell and substep. A case file
            suits it to the Reynolds number and the outline.
        start: from "rest", impulsively, or from the "steady" flow that the first pose settles to.
        turbulence: "none" for laminar flow, or "spalart-allmaras" for the Reynolds-averaged equations with
            that eddy viscosity. A case file takes the second above a Reynolds number of 10,000.
    """

    capabilities = Capabilities(
        "viscous",
        gives=(
            Gives.SECTION_FORCES,
            Gives.CHORD_LOADS,
            Gives.SURFACE_LOADS,
            Gives.PLANE_WAKE,
            Gives.FLOW_FIELD,
        ),
        refuses={
            "has one rigid outline": (Takes.FLAP, Takes.BODIES),
            "has a grid that turns with its body": (Takes.GROUND, Takes.GROUNDED_VORTICES),
            "is plane": (Takes.BEAM, Takes.WING, Takes.SWEEP),
            "finds its own separation": (Takes.POLAR,),
        },
        unread=(Takes.CRITICAL_LESP, Takes.STALL),
        refinement=(("dt", 0.5), ("resolution", 2.0)),
        remedy="try a higher resolution or a smaller dt",
    )
    dt: float = eqx.field(default=0.025, static=True, converter=float)
    resolution: float = eqx.field(default=1.0, static=True, converter=float)
    start: Literal["rest", "steady"] = eqx.field(default="rest", static=True)
    turbulence: Literal["none", "spalart-allmaras"] = eqx.field(default="none", static=True)
    # The options that a case file chose for its Reynolds number, each with that choice.
    _chosen: tuple[tuple[str, Any], ...] = derived(Incidental(), static=True)

    def __check_init__(self) -> None:
        require_positive(dt=self.dt)
        require_choice("start", self.start, "rest", "steady")
        require_choice("turbulence", self.turbulence, *CLOSURES)
        require_within(limits.COARSEST, limits.FINEST, resolution=self.resolution)

    @property
    def _closure(self) -> EddyViscosity | None:
        return CLOSURES[self.turbulence]

    def suited_to(self, p: Section) -> Self:
        free = {name for name, _ in self._chosen if follows_case(self, name)}
        if not free or p.reynolds is None or not known(p.reynolds):
            return self
        reynolds = float(p.reynolds)
        turbulence = limits.turbulence_for(reynolds) if "turbulence" in free else self.turbulence
        resolution = self.resolution
        if "resolution" in free:
            resolution = max(limits.resolution_for(reynolds, turbulence), resolution_for_wall(p.airfoil) or 0)
        return following_reynolds(replace(self, turbulence=turbulence, resolution=resolution), free)

    def _held_mesh(self, p: Section, u: ViscousState) -> Mesh:
        return self._mesh(p, u.outline) if u.mesh is None else jax.lax.stop_gradient(u.mesh)

    def _mesh(self, p: Section, outline: Any) -> Mesh:
        if self._closure is None:
            circle = laminar_circle(self.resolution)
            return Mesh(circle, Grid.of(circle, outline))
        circle = turbulent_circle(self.resolution, jnp.maximum(jnp.abs(p.pose(0.0).speed), 1) / _viscosity(p))
        grid = Grid.of(circle, outline)
        return Mesh(circle, grid, jnp.pad(grid.wall_distance()[1:] ** -2, ((1, 0), (0, 0))))

    def init(self, p: Section, t_end: float) -> ViscousState:
        outline = outline_of(p.airfoil)
        mesh, pose, steady = self._mesh(p, outline), p.pose(0.0), self.start == "steady"
        gust = None if p.gust is None else p.gust.init(p, t_end)
        onset = _onset(mesh, replace(pose, alpha_dot=0.0) if steady else pose, p, gust)
        held = Interval(jnp.asarray(self.dt), (onset,) * 3, p.pivot, _viscosity(p))
        seed = disturbance(mesh, outline, onset)
        vorticity, memory, eddies = starting_flow(self._closure, mesh, held, seed, steady, self.dt)
        vorticity = advanced(vorticity, 1, external_vorticity(mesh.circle, mesh.grid, p))
        u = ViscousState(vorticity, memory, jnp.zeros(4), jnp.zeros(3), gust, eddies)
        return u._replace(outline=outline) if eddies is None else u._replace(mesh=mesh)

    def buffer_horizon(self, p: Section, t_end: float) -> float:
        return self.dt

    def rate_and_outputs(self, u: ViscousState, p: Section, t: ArrayLike) -> tuple[ViscousState, Outputs]:
        mesh, pose, closure = self._held_mesh(p, u), p.pose(t), self._closure
        (circle, grid, _), (stream, vorticity) = mesh, _flow(u, mesh, pose, p)
        ratio = None if closure is None else closure.viscosity_ratio(u.eddies)
        of_vorticity, gained = rates(mesh, _viscosity(p), ratio, stream, vorticity)
        of_eddies = closure and closure.rate(u.eddies, mesh, stream, vorticity, _viscosity(p), 0.0)
        rate = jax.tree.map(jnp.zeros_like, u)._replace(vorticity=of_vorticity, eddies=of_eddies)
        given_off = wall_circulation_from_fluid(circle, grid, of_vorticity) - gained
        wind = wind_at_pivot(pose) + 1j * pose.alpha_dot * (grid.wall - p.pivot)
        if p.gust is not None:
            rate = rate._replace(gust=p.gust.f(u.gust, p, t))
            given_off += _given_off_by_gust(mesh, p, t, u.gust, rate.gust)
            wind += gust_velocity(grid.wall, pose, p, u.gust)

        # The LESP is a root of the suction, and must not be bent by the accelerations that `Coupled` tries.
        level = loads.mean_pressure(stream, vorticity, wind)
        coasting = replace(pose, alpha_ddot=0.0, h_ddot=0.0)
        cp, coasting_cp = (
            level + loads.pressure(circle, grid, p, each, given_off) for each in (pose, coasting)
        )
        return rate, pose.outputs() | loads.loads(grid, p, pose, cp, vorticity[0], _viscosity(p)) | {
            "lesp": loads.lesp(grid.wall, coasting_cp, p),
            "circulation": loads.bound_circulation(circle, grid, vorticity, pose.alpha_dot),
            "unresolved": limits.unresolved(circle, grid, vorticity),
        }

    def f(self, u: ViscousState, p: Section, t: ArrayLike) -> ViscousState:
        return Viscous.rate_and_outputs(self, u, p, t)[0]

    def observe(self, u: ViscousState, p: Section, t: ArrayLike) -> Outputs:
        return Viscous.rate_and_outputs(self, u, p, t)[1]

    def substeps(self, u: ViscousState, rate: ViscousState, p: Section, t0: Array, t1: Array) -> ViscousState:
        mesh, duration, gusts = self._held_mesh(p, u), t1 - t0, [None] * 3
        if p.gust is not None:
            late_rate = p.gust.f(advanced(u.gust, duration, rate.gust), p, t1)
            end = advanced(advanced(u.gust, duration / 2, rate.gust), duration / 2, late_rate)
            gusts = [u.gust, jax.tree.map(lambda first, last: (first + last) / 2, u.gust, end), end]
        onsets = jax.vmap(lambda t, gust: _onset(mesh, p.pose(t), p, gust))(
            t0 + duration * np.array([0, 0.5, 1]), jax.tree.map(lambda *each: jnp.stack(each), *gusts)
        )
        in_turn = tuple(Onset(*(part[i] for part in onsets)).plus((1 - i / 2) * u.lag) for i in range(3))
        interval = Interval(duration, in_turn, p.pivot, _viscosity(p))
        moved = advance(self._closure, mesh, Fluid(u.vorticity, u.memory, u.eddies), interval, self.dt)
        reached = jnp.array([1, *in_turn[-1][:3]])
        return u._replace(**moved._asdict(), reached=reached, lag=jnp.zeros(3), gust=gusts[-1])

    def shed(self, u: ViscousState, p: Section, t: ArrayLike) -> ViscousState:
        lag = u.reached[0] * (u.reached[1:] - jnp.array(Onset.of(p.pose(t))[:3]))
        return u._replace(reached=jnp.zeros(4), lag=lag)

    def snapshot(self, u: ViscousState, p: Section, t: ArrayLike) -> Outputs:
        mesh, pose = self._held_mesh(p, u), p.pose(t)
        return picture(mesh, pose, p, *_flow(u, mesh, pose, p))

    def coordinates(self, p: Section) -> Outputs:
        surface = loads.midpoints(self._mesh(p, outline_of(p.airfoil)).grid.wall)
        stations = jnp.asarray(loads.EDGES[1:] + loads.EDGES[:-1]) / 2
        return {"station": stations, "surface_x": surface.real, "surface_z": surface.imag}

    def carried_over(self, u: ViscousState, fresh: ViscousState) -> ViscousState:
        if isinstance(u, ViscousState) and (u.mesh is None) != (fresh.mesh is None):
            raise InputError("the run cannot go on with another turbulence than it had")
        if isinstance(u, ViscousState) and u.vorticity.nodes.shape != fresh.vorticity.nodes.shape:
            raise InputError("the run cannot go on at another resolution than it had")
        u = super().carried_over(u, fresh)
        if u.mesh is None or fresh.mesh is None:
            return u._replace(outline=fresh.outline)
        # The grid follows the Reynolds number, which may have changed. Each cell keeps its circulation.
        swelling = u.mesh.grid.area / fresh.mesh.grid.area
        vorticity, trend = (
            each._replace(nodes=swelling * each.nodes) for each in (u.vorticity, u.memory.trend)
        )
        return u._replace(vorticity=vorticity, memory=u.memory._replace(trend=trend), mesh=fresh.mesh)

    def check(self, p: Section, t_end: float) -> None:
        _viscosity(p)
        turn = 2 * np.pi / rays_for(self.resolution)
        limits.check_substeps(self.dt, t_end, turn)
        limits.check_section(self.capabilities.admit(p, t_end), turn, self._closure is not None)
        note_wall(p.airfoil, self.resolution)

    def range_notes(self, p: Section, histories: Histories) -> Iterator[Note]:
        return limits.range_notes(p, histories, self.resolution, self.dt, self._closure is not None)


def following_reynolds(model: Model, options: Iterable[str]) -> Model:
    """The model with these options left to follow the Reynolds number of each case in a study."""
    return replace(model, _chosen=Incidental((name, getattr(model, name)) for name in sorted(options)))


def follows_case(model: Viscous, option: str) -> bool:
    """Whether a case file chose this option, and nothing has changed it since."""
    return (option, getattr(model, option)) in model._chosen
