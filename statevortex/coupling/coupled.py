"""An aerodynamic model and what moves its bodies as one system, their states side by side."""

import dataclasses
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, PyTree

from ..common import InputError, is_traced, known
from ..common.fields import replace
from ..common.trees import advanced
from ..compiling.decorators import compiled
from ..compiling.digest import is_foreign
from ..inputs.motion.freedoms import (
    Movable,
    Moving,
    map_sections,
    neighbours_of,
    numbered,
    sections_of,
    with_sections,
)
from ..inputs.motion.pinning import pin
from ..inputs.motion.pose import Pose
from ..inputs.section import Section
from ..system.capabilities import Capabilities, Gives
from ..system.controller import Controller
from ..system.model import Histories, Outputs, System, rate_and_outputs, starts_in_contact, with_suited
from ..system.structure import Structure, offered
from .added_mass import Affine, consistent, depends_on_argument, is_affine
from .mechanism import NO_PUSH, Mechanism, Push
from .partitioned import Partitioned
from .slow_statics import static_change
from .statics import Statics, calmed

_OF_LOOP = (
    ". If the command reads a load, its loop through the added mass may have no solution: lower the gain, or "
    "filter that load in a state of the controller"
)
_OF_START = '. If it stopped at t = 0, no static equilibrium was found: leave out start = "equilibrium"'


class CoupledState(NamedTuple):
    flow: PyTree
    structure: PyTree


class Coupled(System):
    """Any aerodynamic model with any structure. The first sees poses, and the second sees loads.

    The loads depend on the accelerations that they cause (added mass). Both dependences are linear, so they
    are solved for exactly, whatever the mass ratio and however many coordinates there are. A controller or a
    structure that is nonlinear in the loads is solved for by Newton's method, and the run stops if that
    fails.

    Attributes:
        aerodynamics: the aerodynamic model.
        structure: what holds the body, with `Section.structure` for its parameters. It also holds each
            further body whose own section has such parameters.
        controller: a feedback law that drives the first body, with `Section.controller` for its parameters.
        others: a structure or None for each further body, if they are not all of the first one's kind.
    """

    aerodynamics: System
    structure: Structure | None = None
    controller: Controller | None = eqx.field(default=None, kw_only=True)
    others: tuple[Structure | None, ...] | None = eqx.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self._from_equilibrium:
            self.aerodynamics = self.aerodynamics.started_steady() or self.aerodynamics

    @property
    def _from_equilibrium(self) -> bool:
        return any(
            each is not None and each.starts_at_equilibrium for each in (self.structure, *(self.others or ()))
        )

    @property
    def dt(self) -> float:
        """The time between events, which is that of the aerodynamic model."""
        return self.aerodynamics.dt

    def rate_and_outputs(self, u: CoupledState, p: Movable, t: ArrayLike) -> tuple[CoupledState, Outputs]:
        return pushed(self, u, p, t, NO_PUSH)

    def _moved(self, u: CoupledState, p: Movable, t: ArrayLike) -> Movable:
        return mechanism_of(self, p).moved(u.structure, t)

    def init(self, p: Movable, t_end: float) -> CoupledState:
        mechanism = mechanism_of(self, p)
        s = mechanism.init(t_end)
        if self._from_equilibrium:
            s = mechanism.measured_from(_static_change(self, p), s)
        start = mechanism.moved(s, 0.0)
        # A gust needs the future of the prescribed airspeed, to time its arrival.
        held = _Posed(lambda t: replace(start.motion, speed=p.motion.pose(t).speed))
        flow = self.aerodynamics.init(replace(start, motion=held), t_end)
        return CoupledState(flow, s)

    def buffer_horizon(self, p: Movable, t_end: float) -> float:
        return self.aerodynamics.buffer_horizon(p, t_end)

    def f(self, u: CoupledState, p: Movable, t: ArrayLike) -> CoupledState:
        return self.rate_and_outputs(u, p, t)[0]

    def shed(self, u: CoupledState, p: Movable, t: ArrayLike) -> CoupledState:
        return u._replace(flow=self.aerodynamics.shed(u.flow, self._moved(u, p, t), t))

    def observe(self, u: CoupledState, p: Movable, t: ArrayLike) -> Outputs:
        return self.rate_and_outputs(u, p, t)[1]

    def snapshot(self, u: CoupledState, p: Movable, t: ArrayLike) -> Outputs:
        return self.aerodynamics.snapshot(u.flow, self._moved(u, p, t), t)

    def coordinates(self, p: Movable) -> Outputs:
        return self.aerodynamics.coordinates(mechanism_of(self, p).unmounted())

    def check(self, p: Movable, t_end: float) -> None:
        mechanism = mechanism_of(self, p)
        if not mechanism.mounts and (self.controller is None or self.structure is not None):
            raise InputError("a Coupled model needs the parameters of its structure in Section.structure")
        if len(mechanism.mounts) < sum(section.structure is not None for section in sections_of(p)):
            raise InputError(
                "a section holds the parameters of a structure, but Coupled was given none for it"
            )
        self.aerodynamics.check(mechanism.unmounted(), t_end)
        mechanism.check(self.dt)
        if self._from_equilibrium and not (is_traced((self, p)) or _settles_slowly(self)):
            change = jax.tree.leaves(_static_change(self, pin(p)))
            if not all(np.all(np.isfinite(leaf)) for leaf in change):
                raise InputError(
                    'there is no static equilibrium at this speed: leave out start = "equilibrium"'
                )
        surrounded = isinstance(p, Section) and p.surrounded
        if surrounded and known(touches := starts_in_contact(self, pin(p))) and touches:
            raise InputError("its initial deflection makes a body touch the ground or another: move it clear")

    def range_notes(self, p: Movable, histories: Histories) -> Iterator[str | None]:
        mechanism = mechanism_of(self, p)
        yield from self.aerodynamics.range_notes(mechanism.unmounted(), histories)
        yield from mechanism.review(histories)

    def overflowed(self, u: CoupledState) -> Array:
        return self.aerodynamics.overflowed(u.flow)

    def in_contact(self, u: CoupledState, p: Movable, t: ArrayLike) -> ArrayLike:
        return self.aerodynamics.in_contact(u.flow, self._moved(u, p, t), t)

    def carried_over(self, u: CoupledState, fresh: CoupledState) -> CoupledState:
        if not isinstance(u, CoupledState):
            raise InputError("a Coupled model can only continue a run that was Coupled too")
        flow = self.aerodynamics.carried_over(u.flow, fresh.flow)
        return CoupledState(flow, super().carried_over(u.structure, fresh.structure))

    def solve_stiff(self, rate: CoupledState, p: Movable, step: ArrayLike) -> CoupledState:
        return rate._replace(structure=mechanism_of(self, p).solve_stiff(rate.structure, step))

    def substeps(self, u: CoupledState, rate: CoupledState, p: Movable, t0: Array, t1: Array) -> CoupledState:
        """Those of the flow, round bodies whose states go on at their first rates."""
        mechanism = mechanism_of(self, p)

        def structure(t: ArrayLike) -> PyTree:
            return advanced(u.structure, t - t0, rate.structure)

        def motion(body: int) -> Moving:
            return _Posed(lambda t: sections_of(mechanism.moved(structure(t), t))[body].motion)

        sections = enumerate(sections_of(mechanism.unmounted()))
        moving = with_sections([replace(section, motion=motion(body)) for body, section in sections])
        return CoupledState(self.aerodynamics.substeps(u.flow, rate.flow, moving, t0, t1), structure(t1))

    def default_solver(self) -> diffrax.AbstractSolver:
        solver = self.aerodynamics.default_solver()
        if isinstance(solver, diffrax.Euler):
            return Partitioned(None if type(solver) is diffrax.Euler else solver)
        stiff = self.structure is not None and self.structure.is_stiff
        return Partitioned(whole=True) if stiff else solver

    @property
    def capabilities(self) -> Capabilities:
        of_flow = self.aerodynamics.capabilities
        further = _OF_LOOP * (self.controller is not None)
        further += _OF_START * (self._from_equilibrium and _settles_slowly(self))
        return dataclasses.replace(of_flow, remedy=of_flow.remedy + further) if further else of_flow

    def suited_to(self, p: Movable) -> Self:
        return with_suited(self, "aerodynamics", p)

    def stall_constants(self, p: Movable) -> tuple[str, ...]:
        return self.aerodynamics.stall_constants(p)

    def smoothed(self, fine: bool = False) -> Self:
        return dataclasses.replace(self, aerodynamics=offered(self.aerodynamics.smoothed, fine=fine))


def mechanism_of(model: Coupled, p: Movable) -> Mechanism:
    """All that moves the bodies."""
    further = len(neighbours_of(p))
    others = [model.structure] * further if model.others is None else model.others
    if len(others) != further:
        raise InputError(f"others must have an entry for each of the {further} further bodies")
    return Mechanism.of([model.structure, *others], model.controller, p)


def statics_of(model: Coupled, p: Movable) -> Statics:
    return Statics(model.aerodynamics, mechanism_of(model, p))


def _flow_response(model: Coupled, u: CoupledState, mechanism: Mechanism, t: Array) -> tuple[PyTree, Affine]:
    """The flow's rate, which does not depend on the accelerations, and the outputs, which do."""
    values = OrderedDict(
        (freedom, pair[0]) for freedom, pair in mechanism.deflections(u.structure, t).items()
    )
    flat, by_freedom = ravel_pytree(values)

    def observe(acceleration: Array, about_pivot: ArrayLike) -> tuple[Outputs, PyTree]:
        def with_axis(section: Movable) -> Movable:
            return replace(section, moment_about=jnp.where(about_pivot, section.pivot, section.moment_about))

        moved = map_sections(with_axis, mechanism.moved(u.structure, t, by_freedom(acceleration)))
        rate, outputs = rate_and_outputs(model.aerodynamics, u.flow, moved, t)
        return outputs, rate

    def about_both_axes(acceleration: Array) -> tuple[Outputs, PyTree]:
        return jax.vmap(observe, (None, 0), (0, None))(acceleration, np.array([True, False]))

    def along(direction: ArrayLike) -> tuple[Outputs, Outputs, PyTree]:
        return jax.jvp(about_both_axes, (jnp.zeros(len(flat)),), (direction,), has_aux=True)

    resting, slopes, rate = jax.vmap(along, out_axes=(None, -1, None))(np.eye(len(flat)))
    poses = [section.motion for section in sections_of(mechanism.moved(u.structure, t))]
    kinematic = {numbered(name, body) for body, pose in enumerate(poses) for name in pose.outputs()}
    return rate, Affine(resting, {name: slope for name, slope in slopes.items() if name not in kinematic})


def pushed(
    model: Coupled, u: CoupledState, p: Movable, t: ArrayLike, push: Push
) -> tuple[CoupledState, Outputs]:
    """The rate and the outputs, with a `push` from outside."""
    t, s = jnp.asarray(t, float), u.structure
    # A pose stands in for its motion, so that it is found once.
    mechanism = mechanism_of(model, map_sections(lambda each: replace(each, motion=each.motion.pose(t)), p))
    flow_rate, outputs = _flow_response(model, u, mechanism, t)

    def velocities(s: PyTree, t: Array) -> Array:
        return ravel_pytree([rate for _, rate in mechanism.deflections(s, t).values()])[0]

    def caused(acceleration: Array) -> Array:
        """The acceleration that follows from the loads of an assumed one."""
        rate = mechanism.rate(s, t, outputs.at(acceleration, True), push)
        return jax.jvp(velocities, (s, t), (rate, jnp.ones_like(t)))[1]

    size = outputs.slopes["cl"].shape[-1]
    feeds_back = model.controller is not None and depends_on_argument(
        lambda acceleration: mechanism.commands(s, t, outputs.at(acceleration, True)), size
    )
    # Our structures are linear in their loads. A user's may not be, as with friction in a bearing.
    nonlinear = any(is_foreign(mount.structure) for mount in mechanism.mounts) and not is_affine(caused, size)
    acceleration = consistent(caused, size, affine=not (feeds_back or nonlinear))
    felt = outputs.at(acceleration, True)
    rate = CoupledState(flow_rate, mechanism.rate(s, t, felt, push))
    return rate, dict(outputs.at(acceleration, False)) | mechanism.observe(s, t, felt, rate.structure)


def _settles_slowly(model: Coupled) -> bool:
    """Whether the steady flow takes a whole run to find, as one that is solved round the outline does."""
    return model.aerodynamics.capabilities.has(Gives.SURFACE_LOADS)


@compiled(brief=True)
def _static_change(model: Coupled, p: Movable) -> PyTree:
    """How the steady loads change the state of the mechanism."""
    statics = statics_of(model, calmed(p) if isinstance(p, Section) else p)
    if _settles_slowly(model):
        return statics.unravel(static_change(statics))
    return statics.unravel(statics.equilibrium() - statics.undeflected())


class _Posed(eqx.Module):
    """A motion that is given by its pose at each time."""

    at: Callable[[ArrayLike], Pose]

    def pose(self, t: ArrayLike) -> Pose:
        return self.at(t)
