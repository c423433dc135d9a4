"""Pressure and loads from the unsteady Bernoulli equation (Lee, eq. 3.28).

    delta p = u_t gamma + d/dt (circulation shed from the leading edge + integral of gamma from 0 to x)

The rate has two parts. That due to the body's own motion is the added mass: it is exact, and linear in
the accelerations. The rest is differenced across events and carried forward to the present.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common.fields import replace
from ..inputs.closures.friction import skin_friction
from ..inputs.closures.viscosity import loss_shape
from ..inputs.motion.freedoms import load_on
from ..inputs.motion.pose import Pose
from ..system.model import Outputs
from .body import Body, upwash
from .scheme import Scheme
from .shedding import Flow
from .state import Memory

# How quickly the trend follows the rate.
_TREND_GAIN = 0.3


def _kinematic(scheme: Scheme, body: Body) -> Float[Array, " n"]:
    """The bound strengths that the body's present motion would raise from rest."""
    points, slope = body.line(scheme.chord.controls)
    wind = body.wind_on_line(scheme.chord.controls, points)
    through = upwash(wind, slope)
    if body.viscosity is not None:
        incidence = scheme.chord.incidence(wind, slope)
        through -= body.viscosity.loss(incidence) * loss_shape(scheme.chord.controls)
    return body.chord * scheme.chord.impulsive(through, scheme.dt * body.convection_speed(body.net_speed()))


def _leaving(scheme: Scheme, body: Body, flow: Flow, growth: Array) -> Float[Array, " n"]:
    """The part of the bound strengths that stands for vorticity which has already left the trailing edge.

    A step's vorticity is centred half a step's travel behind the edge, but its vortex is put nearer. The last
    bound vortex makes up the difference, in proportion to the `growth` of the circulation. That part is
    free and bears no load: counting it would make the loads first order in `dt`.
    """
    nearer = 0.5 - scheme.chord.release_offset(scheme.dt * flow.edge_speed / body.chord)
    last = np.arange(len(scheme.chord.vortices)) == len(scheme.chord.vortices) - 1
    return last * nearer * scheme.dt * growth


def remember(scheme: Scheme, memory: Memory, body: Body, flow: Flow) -> Memory:
    """The memory just after an event that frees the vortices of `flow`."""
    kinematic = _kinematic(scheme, body)
    strengths = jnp.append(memory.strengths[0] + flow.forming[0], flow.bound - kinematic)
    reached = strengths
    if scheme.published and scheme.chord.first_harmonic is not None:
        # The LDVM differences the solution that it had before it added the leading-edge vortex.
        reached = jnp.append(memory.strengths[0], flow.attached - kinematic)
    interval = jnp.where(memory.elapsed > 0, memory.elapsed, scheme.dt)
    gain = 0.0 if scheme.published else _TREND_GAIN
    growth = memory.growth.after((reached - memory.strengths) / interval, scheme.dt, gain)
    return Memory(strengths, *growth, elapsed=jnp.zeros(()))


def remember_motion(scheme: Scheme, past: Memory, memory: Memory, body: Body) -> Memory:
    """The `past` of the body's own strengths after an event, differenced as `remember` does its `memory`.

    A run that was stored without that past stays out of step with its memory, and goes on as it began.
    """
    strengths = jnp.pad(_kinematic(scheme, body), (1, 0))
    interval = jnp.where(memory.elapsed > 0, memory.elapsed, scheme.dt)
    gain = 0.0 if scheme.published else _TREND_GAIN
    mean, slope, depth = past.growth.after((strengths - past.strengths) / interval, scheme.dt, gain)
    return Memory(strengths, mean, slope, jnp.where(past.depth == memory.depth, depth, 0), past.elapsed)


def _added_mass(scheme: Scheme, body: Body) -> Float[Array, " n"]:
    """The exact rate of the strengths that the body's own motion raises."""

    def from_motion(pose: Pose) -> Array:
        return _kinematic(scheme, replace(body, pose=pose))

    return jax.jvp(from_motion, (body.pose,), (body.pose.rate(),))[1]


def unremembered(scheme: Scheme, past: Memory, memory: Memory, body: Body) -> Float[Array, " n"]:
    """What differencing has not yet seen of that rate."""
    seen = past.growth.rate(memory.elapsed, scheme.dt)[1:]
    return (past.depth == memory.depth) * (_added_mass(scheme, body) - seen)


def _viscous_forces(
    body: Body, along: Array, flow: Flow, reynolds: Array | None
) -> tuple[ArrayLike, ArrayLike]:
    """The force along the surface, for a mean velocity `along` it, and the one square to it."""
    drag = 0.0 if reynolds is None else skin_friction(reynolds, along, body.chord)
    if body.viscosity is None or (wind := flow.wind) is None:
        return drag, 0.0
    drag += body.chord * body.viscosity.added_drag(along, wind.incidence[1])
    return drag, drag * body.viscosity.turning(
        wind.incidence, wind.speed, flow.downwash * jnp.cos(body.pose.alpha)
    )


def loads(
    scheme: Scheme,
    memory: Memory,
    body: Body,
    flow: Flow,
    moment_about: ArrayLike,
    reynolds: Array | None = None,
    pull: ArrayLike = 0.0,
) -> Outputs:
    """The loads on the reference chord, with `cm` about a point `moment_about` behind the leading edge.

    `pull` is a further force along the chord, towards the trailing edge.
    """
    chord, pose = scheme.chord, body.pose
    rate = memory.growth.rate(memory.elapsed, scheme.dt) + jnp.pad(_added_mass(scheme, body), (1, 0))
    stations = np.append(0, chord.vortices)
    (x, z), slope = body.line(stations)
    edge_z = body.point(1.0)[1]
    if scheme.published:
        # The papers let the pressure act square to the chord, which leaves steady camber with a drag.
        z, slope, edge_z = 0 * z, 0 * slope, 0 * edge_z

    # A vortex feels the stream where it is, and its growth raises the pressure from there to the edge.
    carried = flow.bound if scheme.published else flow.bound - _leaving(scheme, body, flow, jnp.sum(rate))
    widths, viscosity, wind = np.diff(chord.edges), body.viscosity, flow.wind
    drag, across = _viscous_forces(body, jnp.sum(widths * flow.tangential), flow, reynolds)
    convective = jnp.pad(flow.tangential * carried + across / 2 * widths, (1, 0))
    cn = 2 * jnp.sum(convective + rate * (body.chord - x)) + drag * edge_z / body.chord
    borne = 1.0 if viscosity is None or wind is None else viscosity.suction_borne(wind.speed)
    cs = 2 * jnp.pi * body.chord * borne * flow.suction**2 + 2 * jnp.sum(
        convective * slope + rate * (edge_z - z)
    )
    cm_edge = -jnp.sum(2 * convective * (x + z * slope) + rate * (body.chord**2 + edge_z**2 - x**2 - z**2))
    if scheme.published and chord.first_harmonic is not None:
        # The published coefficient of dA1/dt is 3/16. The integral is 11/64.
        cm_edge -= 2 * jnp.pi * (3 / 16 - 11 / 64) * body.chord**2 * jnp.sum(chord.first_harmonic * rate[1:])
    cs -= drag + pull
    cd, cl = body.turn_out(jnp.stack([-cs, cn]))

    bent = body.deformation
    at_vortices = bent.loads(stations, 2 * body.chord * convective)
    behind_them = bent.loads_behind(stations, 2 * body.chord**2 * rate)
    on_shapes = {name: at_vortices[name] + behind_them[name] for name in at_vortices}

    share_behind = np.clip((chord.edges[1:, None] - stations) / widths[:, None], 0, 1)
    return on_shapes | {
        "cl": cl,
        "cd": cd,
        "cm": cm_edge + moment_about * cn,
        "cn": cn,
        "cs": cs,
        "power": cl * pose.h_dot + (cm_edge + body.axis * cn) * pose.alpha_dot + bent.power(pose, on_shapes),
        "lesp": flow.lesp,
        "circulation": jnp.sum(flow.bound),
        "delta_cp": 2 * (convective[1:] / (body.chord * widths) + share_behind @ rate),
    }


def on_own_chord(loads: Outputs, body: Body) -> Outputs:
    """Loads on the reference chord, as coefficients on the body's own."""
    moments = ("cm", *map(load_on, body.deformation.shapes))
    forces = {name: loads[name] / body.chord for name in ("cl", "cd", "cn", "cs", "power")}
    return loads | forces | {name: loads[name] / body.chord**2 for name in moments}
