"""The flow and the events of the sections in one stream. A strip of a wing is such a section."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common.fields import replace
from ..inputs.closures.viscosity import SETTLED
from ..inputs.motion.freedoms import numbered
from ..inputs.section import Section
from ..system.model import Outputs
from . import boundary, merging
from .group import Group
from .induction import all_on_wake, wake_on_body
from .interference import echoes, with_interference
from .loads import remember, remember_motion, unremembered
from .scheme import Scheme
from .shedding import Flow, Forcing, Onset, meet, respond, steady_circulation
from .state import Memory, SectionState, gathered
from .wake import Origin, Wake, joined, keep_out, mature, split_among
from .wall import wall_effect


def undisturbed(scheme: Scheme, group: Group, p: Section, t_end: float, steady: bool) -> SectionState:
    """A state with no vortices but the external ones, and room for the first event."""
    zero, blank = jnp.zeros(()), jnp.zeros(len(scheme.chord.controls) + 1)
    gust = None if p.gust is None else p.gust.init(p, t_end)
    memory, states = Memory(blank, blank, blank, zero, zero), []
    for section in p.sections:
        vortices, core = jnp.zeros((3, 0)), scheme.core
        if (external := section.vortices) is not None:
            given = external.x, external.z, external.circulation
            vortices = jnp.stack([jnp.broadcast_to(a, external.count) for a in given])
            core = core if external.core is None else external.core
        wake = Wake.of(group, vortices[:2], vortices[2], core, core, Origin.EXTERNAL.value)
        wake = wake.resized(wake.capacity + 2)
        kinematic = None if group.is_lone else memory
        travel = zero + SETTLED * steady if scheme.has_closures(section) else None
        total = jnp.sum(vortices[2])
        states.append(
            SectionState(wake, memory, total, zero, gust, False, kinematic=kinematic, travel=travel)
        )
    return gathered(states)


def onsets(scheme: Scheme, u: SectionState, group: Group, p: Section | None) -> list[Onset]:
    """What each body meets of the stream, of all the wakes and, given `p`, of the gust."""
    wake = joined([member.wake for member in u.members])

    def induced(points: Array, centre: Array) -> Array:
        if group.ground is None:
            return wake_on_body(scheme, wake, points, centre)
        both = wake_on_body(scheme, wake, jnp.hstack([points, group.mirrored(points)]), centre)
        direct, at_images = jnp.split(both, 2, axis=1)
        return direct + np.array([[1.0], [-1.0]]) * at_images

    def of_own_wake(own: Wake, points: Array, centre: Array) -> Array:
        shed = replace(own, circulation=jnp.where(own.origin == Origin.EXTERNAL, 0, own.circulation))
        return wake_on_body(scheme, shed, points, centre)

    gust, disturbed = (None, False) if p is None else (p.gust, p.vortices is not None)
    disturbed |= not group.is_lone
    return [
        meet(
            scheme,
            body,
            induced,
            functools.partial(of_own_wake, own.wake) if disturbed else None,
            gust,
            u.gust,
        )
        for own, body in zip(u.members, group.bodies, strict=True)
    ]


def _respond(
    scheme: Scheme,
    u: SectionState,
    group: Group,
    met: Sequence[tuple[Onset, Array | None]],
    downwash: ArrayLike,
) -> list[Flow]:
    """The flow of each body, given its onset and its critical LESP."""
    forcing = [
        Forcing.of(scheme, member, onset, downwash) for member, (onset, _) in zip(u.members, met, strict=True)
    ]
    limits = [
        None if critical is None else critical * scheme.lesp_speed(onset.body) for onset, critical in met
    ]
    forcing = with_interference(scheme.chord, group, forcing, limits)
    return [respond(scheme, each, limit) for each, limit in zip(forcing, limits, strict=True)]


def solve(
    scheme: Scheme, u: SectionState, group: Group, met: Sequence[Onset], downwash: ArrayLike, p: Section
) -> list[Flow]:
    """The bound and the forming vortices of every body, with a uniform `downwash` from a finite span."""
    members = zip(u.members, met, p.sections, strict=True)
    return _respond(
        scheme, u, group, [boundary.adjusted(scheme, *each, downwash) for each in members], downwash
    )


def with_mutual_added_mass(scheme: Scheme, u: SectionState, group: Group) -> SectionState:
    """The state for the loads, with the added mass of the images and of the other bodies brought up to date.

    The memory has it only as late differences, which would shake a body as light as the fluid apart.
    """
    members = list(zip(u.members, group.bodies, strict=True))
    unseen = [unremembered(scheme, own.kinematic, own.memory, body) for own, body in members]  # type: ignore[arg-type]
    rates = [jnp.pad(rate, (1, 0)) for rate in echoes(scheme.chord, group, scheme.dt, unseen)]
    memories = [
        replace(own.memory, rate=own.memory.rate + rate) for own, rate in zip(u.members, rates, strict=True)
    ]
    return gathered([replace(own, memory=memory) for own, memory in zip(u.members, memories, strict=True)])


def steady(scheme: Scheme, u: SectionState, group: Group, downwash: ArrayLike, p: Section) -> list[Array]:
    """The bound circulation of each body in steady flow, which is the polar's if there is one."""
    forcing = [
        Forcing.of(scheme, member, boundary.settled(scheme, member, onset, section, downwash), downwash)
        for member, onset, section in zip(u.members, onsets(scheme, u, group, p), p.sections, strict=True)
    ]
    forcing = with_interference(scheme.chord, group, forcing, [None] * len(forcing), sheds=False)
    return [steady_circulation(scheme, each) for each in forcing]


def begin(
    scheme: Scheme, u: SectionState, group: Group, downwash: ArrayLike, p: Section, steady: bool
) -> SectionState:
    """The state with the boundary layers of t = 0."""
    members = zip(u.members, group.bodies, p.sections, strict=True)
    return gathered(
        [boundary.initialised(scheme, own, body, downwash, each, steady) for own, body, each in members]
    )


def _wake_velocity(scheme: Scheme, u: SectionState, group: Group, flows: Sequence[Flow]) -> list[Array]:
    """That of each body's wake, from all the vortices and the stream."""
    sources = [
        body.to_stream(jnp.concatenate([body.line(scheme.chord.vortices)[0], flow.birthplace], axis=1))
        for body, flow in zip(group.bodies, flows, strict=True)
    ]
    strengths = jnp.concatenate([part for flow in flows for part in (flow.bound, flow.forming)])
    wakes, first = [member.wake for member in u.members], group.bodies[0]
    wake, centre = joined(wakes), first.on_chord(1.0)
    velocity = all_on_wake(scheme, wake, jnp.hstack(sources), strengths, centre, group.ground)
    stream: Float[Array, "2 n"] = jnp.stack([first.pose.speed, -flows[0].downwash])[:, None]
    if group.ground is not None:  # The downwash of a span dies away towards the ground.
        share = jnp.clip((wake.position[1] - group.ground) / (centre[1] - group.ground), 0, 1)
        stream = stream * jnp.stack([jnp.ones_like(share), share])
    return split_among(velocity + stream, wakes)


def drift(
    scheme: Scheme, u: SectionState, group: Group, flows: Sequence[Flow], p: Section, t: ArrayLike
) -> SectionState:
    """The rate of change of the state: the vortices move and wear, the gust moves, and the clock runs."""
    rates = []
    members = zip(
        u.members, group.bodies, flows, p.sections, _wake_velocity(scheme, u, group, flows), strict=True
    )
    for i, (own, body, flow, section, velocity) in enumerate(members):
        rate = replace(
            jax.tree.map(jnp.zeros_like, own), boundary=boundary.rate(scheme, own, body, flow, section)
        )
        if p.gust is not None:
            velocity += jnp.stack(p.gust.velocity(own.gust, *own.wake.position))
            rate = replace(rate, gust=p.gust.f(own.gust, p, t))
        if flow.wind is not None:
            rate = replace(rate, travel=flow.wind.speed / body.chord)
        circulation, memory = rate.wake.circulation, replace(rate.memory, elapsed=jnp.ones(()))
        if body.viscosity is not None and section.lesp_crit is not None:
            wall = wall_effect(scheme.chord, own.wake, i, body, flow)
            velocity, circulation = velocity + wall.velocity, -wall.lost
            memory = replace(memory, strengths=jnp.pad(wall.gained, (1, 0)))
        wake = replace(own.wake.rate(velocity, scheme.dt), circulation=circulation)
        rates.append(replace(rate, wake=wake, memory=memory))
    return gathered(rates)


def _merged(scheme: Scheme, u: SectionState, group: Group, distance: float) -> SectionState:
    """After a round of merging. The bodies must not take the small jump in their vortices for a rate."""
    states = [
        replace(own, wake=merging.merge(own.wake, group, i, distance)) for i, own in enumerate(u.members)
    ]

    def bound(u: SectionState) -> list[Array]:
        attached = [(onset, None) for onset in onsets(scheme, u, group, None)]
        return [flow.bound for flow in _respond(scheme, u, group, attached, 0.0)]

    before_and_after = jax.tree.map(lambda *leaves: jnp.stack(leaves), u, gathered(states))
    for i, (before, after) in enumerate(jax.vmap(bound)(before_and_after)):
        strengths = states[i].memory.strengths + jnp.pad(after - before, (1, 0))
        states[i] = replace(states[i], memory=replace(states[i].memory, strengths=strengths))
    return gathered(states)


def tidy(scheme: Scheme, u: SectionState, group: Group, t: ArrayLike, merge_distance: float) -> SectionState:
    """The first half of an event: put right what the flow since the last one has left."""
    members = zip(u.members, group.bodies, strict=True)
    u = gathered(
        [replace(own, wake=mature(keep_out(own.wake, group), body, scheme.dt)) for own, body in members]
    )
    if not u.merging:
        return u
    due = jnp.round(t / scheme.dt).astype(int) % merging.INTERVAL == 0
    return jax.lax.cond(due, lambda u: _merged(scheme, u, group, merge_distance), lambda u: u, u)


def release(scheme: Scheme, u: SectionState, group: Group, flows: Sequence[Flow]) -> SectionState:
    """The second half of an event: the forming vortices join the wake."""
    origins, states = np.array([Origin.LEADING_EDGE, Origin.TRAILING_EDGE], float), []
    for own, body, flow in zip(u.members, group.bodies, flows, strict=True):
        born = Wake.of(
            group, body.to_stream(flow.birthplace), flow.forming, scheme.core, flow.felt_core, origins
        )
        left = (
            1.0 if body.viscosity is None or flow.wind is None else body.viscosity.lag_left(flow.wind.speed)
        )
        lag = left * scheme.lag / body.convection_speed(flow.edge_speed)
        wake = replace(own.wake.extended(born, flow.shedding != 0), lag=lag)
        memory = remember(scheme, own.memory, body, flow)
        if own.kinematic is not None:
            own = replace(own, kinematic=remember_motion(scheme, own.kinematic, own.memory, body))
        # A full wake has lost circulation, so every load that follows is spoilt in plain sight.
        total = jnp.where(wake.count > wake.capacity, jnp.nan, own.total)
        states.append(replace(own, wake=wake, memory=memory, total=total, shedding=flow.shedding))
    return gathered(states)


def picture(scheme: Scheme, u: SectionState, group: Group, flows: Sequence[Flow]) -> Outputs:
    """The free and the bound vortices, in the stream's axes. Empty slots hold NaN."""
    wake = joined([member.wake for member in u.members])
    free = {
        "x": wake.position[0],
        "z": wake.position[1],
        "circulation": wake.circulation,
        "origin": wake.origin,
        "core": wake.core,
    }
    seen = {f"wake_{name}": jnp.where(wake.live, value, jnp.nan) for name, value in free.items()}
    for i, (body, flow) in enumerate(zip(group.bodies, flows, strict=True)):
        x, z = body.to_stream(body.line(scheme.chord.vortices)[0])
        bound = {"bound_x": x, "bound_z": z, "bound_circulation": flow.bound}
        seen |= {numbered(name, i): value for name, value in bound.items()}
    if isinstance(u.gust, jax.Array) and u.gust.ndim == 0:
        seen["gust_front"] = u.gust
    return seen if group.ground is None else seen | {"ground_z": group.ground}
