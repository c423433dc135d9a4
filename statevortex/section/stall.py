"""Dynamic stall as a few ODE states on a static polar, in the family of Beddoes and Leishman."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common import InputError, Note
from ..common.fields import replace
from ..inputs.motion.pose import Pose
from ..inputs.polars.polar import Polar
from ..inputs.polars.stall import LAYER, VORTEX
from ..inputs.section import Section
from ..system.capabilities import Capabilities, Gives, Takes
from ..system.model import Histories, Outputs
from .cycle_notes import of_stalled_cycle
from .lag_model import LAG_REFUSALS, LagModel
from .lags import Lags, effective, onset
from .limits import angles_of_attack, check_step, fast_stall, of_thin_airfoil, stall_notes
from .separation import Inflow, Layer, Separation, starting
from .thin_airfoil import deformation_of, plate_forces, with_totals

# The vortex has half its greatest strength when the LESP is this many times that of the static stall.
_VORTEX_ONSET = 1.35
# The moment on a plate that spins about its middle, over the pitch rate squared, at a drag coefficient of 2.
_SPIN_DRAG = 1 / 16


class StallState(NamedTuple):
    """`vortex` is the normal force of the stall vortex on the front and on the rear of the chord."""

    attached: Lags
    separation: Separation
    vortex: Float[Array, " 2"]


def _polar(p: Section) -> Polar:
    if p.polar is None:
        raise InputError("the stall model works from a static polar: give section.polar")
    return p.polar


def _rigid_inflow(p: Section, pose: Pose, gust: ArrayLike = 0.0) -> Inflow:
    angle = pose.alpha - _polar(p).zero_lift
    cos, sin, rising = jnp.cos(angle), jnp.sin(angle), gust - pose.h_dot
    up = pose.speed * sin + rising * cos + pose.alpha_dot * (0.25 - p.pivot)
    return Inflow(pose.speed * cos - rising * sin, up, pose.alpha_dot)


def _inflow(p: Section, pose: Pose, gust: ArrayLike = 0.0) -> Inflow:
    rigid = _rigid_inflow(p, pose, gust)
    return rigid.bent(*deformation_of(p).harmonics(pose, rigid.along))


def _with_bending(
    p: Section, pose: Pose, inflow: Inflow, lesp: Array, cn: Array, cs: Array, cm: Array
) -> tuple[Array, Array, Array, Outputs]:
    """The loads with the part of the shapes' pressure that has no circulation, and those on the shapes."""
    bent = deformation_of(p)
    x = bent.grid.controls

    def of_bending(pose: Pose) -> Array:
        return bent.upwash(pose, _rigid_inflow(p, pose).along)

    def of_all(pose: Pose) -> Array:
        rigid = _rigid_inflow(p, pose)
        return rigid.up + rigid.spin * (x - 0.25) + of_bending(pose)

    added = plate_forces(bent.grid, of_bending, pose, inflow.along, -inflow.camber)
    cn, cm = cn + jnp.sum(added), cm - jnp.sum(added * (x - 0.25))
    forces = with_totals(bent.grid, plate_forces(bent.grid, of_all, pose, inflow.along, lesp), cn, cm)
    return cn, cs + jnp.sum(forces * bent.slope(pose, x)), cm, bent.loads(x, forces)


def _layer(u: StallState, p: Section, felt: Pose) -> tuple[Layer, Array, Array]:
    """The boundary layer, the upwash of the motion alone, and all the upwash that the wake leaves."""
    inflow, upwash = _inflow(p, felt, u.attached.felt_gust()), _inflow(p, felt).upwash
    attached = effective(upwash, u.attached.motion) + inflow.upwash - upwash
    return Layer.of(u.separation, inflow, _polar(p), p.stall_constants), upwash, attached


def _past(onset: Array, upwash: Array) -> Array:
    """The square of an upwash, with its sign, which fades away below an `onset`."""
    return upwash**5 * jnp.abs(upwash) / (upwash**4 + onset**4)


def _stalling_upwash(layer: Layer) -> Array:
    return jnp.sin(jnp.max(jnp.abs(layer.polar.stall))) * layer.inflow.speed


def _deep_vortex(layer: Layer) -> Array:
    """The normal force of the vortex that grows on the nose in deep stall. It goes as Polhamus's lift."""
    k = layer.deep
    return layer.depth * k.vortex_force * _past(k.vortex_onset * _stalling_upwash(layer), layer.inflow.up)


def _vortex_feed(layer: Layer, attached: Array, collapse: Array) -> Array:
    """Suction that collapses turns into normal force (Polhamus), as does lift held above the polar's."""
    k, slope, speed = layer.constants, layer.polar.slope, layer.inflow.speed
    critical, lesp = _VORTEX_ONSET * _stalling_upwash(layer), attached - layer.inflow.excess
    ratio = lesp / critical
    suction = slope * critical**2 * 2 * ratio**3 * jnp.abs(ratio) / (1 + ratio**4)
    collapsing = collapse * jax.nn.sigmoid(collapse / (0.02 * speed))
    leaving = layer.depth * layer.deep.departure * slope * _past(critical, lesp)
    gained = k.vortex_growth * layer.rising_excess(attached) - leaving
    return k.vortex_lift * suction * collapsing + speed * gained


class Stall(LagModel):
    """`Wagner`'s attached flow, with trailing-edge separation and a stall vortex. It is smooth throughout.

    It needs `Section.polar`, and reads `Section.stall`.

    Attributes:
        dt: the time between outputs.
        start: from "rest", impulsively, or from the "steady" flow of the polar.
    """

    capabilities = Capabilities(
        "stall",
        gives=(Gives.LINEAR_FORM, Gives.SECTION_FORCES),
        refuses=LAG_REFUSALS,
        ignores={"stalls as its polar does": (Takes.CRITICAL_LESP,)},
        unread=(Takes.WING,),
    )
    dt: float = eqx.field(default=0.05, static=True, converter=float)

    def _section_init(self, p: Section, t_end: float) -> StallState:
        gust, settled = None if p.gust is None else p.gust.init(p, t_end), self.start == "steady"
        _, felt, up = onset(p, gust, 0.0)
        attached = Lags.settled(p, gust, settled * _inflow(p, felt).upwash, settled * up)
        separation = starting(_inflow(p, felt, settled * up), _polar(p), p.stall_constants, settled)
        return StallState(attached, separation, jnp.zeros(2))

    def _section_rate(self, u: StallState, p: Section, t: ArrayLike) -> StallState:
        _, felt, up = onset(p, u.attached.gust, t)
        layer, upwash, attached = _layer(u, p, felt)
        separation, speed = layer.rate(layer.constants.promptness), layer.inflow.speed
        front, rear = u.vortex * speed / layer.constants.vortex_time
        feed = _vortex_feed(layer, attached, separation.separated.suction)
        vortex = jnp.stack([feed - front, front - rear])
        return StallState(u.attached.rate(p, t, speed, upwash, up), separation, vortex)

    def _section_outputs(self, u: StallState, p: Section, t: ArrayLike) -> Outputs:
        (pose, felt, _), bent = onset(p, u.attached.gust, t), deformation_of(p)
        layer, _, attached = _layer(u, p, felt)
        polar, (along, _, spin, _) = layer.polar, layer.inflow
        change = jax.jvp(partial(_rigid_inflow, p), (felt,), (felt.rate(),))[1]
        apparent = np.pi / 2 * (change.up + change.spin / 4)
        circulation = polar.slope / 2 * (attached - layer.felt_loss())
        lesp = circulation / np.pi - layer.inflow.excess

        pressure, cs, cm = layer.loads(attached - layer.inflow.excess)
        deep_vortex, stalled = _deep_vortex(layer), layer.depth * u.separation.separated.suction
        cn = 2 * along * circulation + apparent + pressure + deep_vortex + u.vortex[0] + u.vortex[1]
        # In deep stall a plate's cross-flow drag takes the place of the moment that damps attached pitching.
        cm -= (1 - stalled) * (np.pi / 8 * along * spin + apparent / 4) + np.pi / 64 * change.spin
        cm -= stalled * _SPIN_DRAG * spin * jnp.abs(spin)
        cm -= layer.constants.vortex_arm * u.vortex[1] + layer.deep.vortex_arm * deep_vortex
        on_shapes: Outputs = {}
        if bent.shapes:
            cn, cs, cm, on_shapes = _with_bending(p, felt, layer.inflow, lesp, cn, cs, cm)

        cos, sin = jnp.cos(polar.zero_lift), jnp.sin(polar.zero_lift)
        cn, cs = cn * cos - cs * sin, cs * cos + cn * sin
        cos, sin = jnp.cos(pose.alpha), jnp.sin(pose.alpha)
        cl, separated = cn * cos + cs * sin, u.separation.separated
        power = cl * pose.h_dot + (cm + (p.pivot - 0.25) * cn) * pose.alpha_dot + bent.power(pose, on_shapes)
        loads = {"cl": cl, "cd": cn * sin - cs * cos, "cm": cm + (p.moment_about - 0.25) * cn, "power": power}
        flow = {"lesp": lesp, "circulation": circulation, "separation": separated.creep + separated.loss}
        return pose.outputs() | on_shapes | loads | {"cn": cn, "cs": cs} | flow

    def stall_constants(self, p: Section) -> tuple[str, ...]:
        return (*LAYER, *VORTEX)

    def range_notes(self, p: Section, histories: Histories) -> Iterator[Note]:
        angles = angles_of_attack(p, histories)
        yield from of_thin_airfoil(p, histories)
        yield from stall_notes(p, angles, histories, self.dt)
        yield from fast_stall(p, angles, histories, self.dt)
        yield from of_stalled_cycle(p, histories, self.capabilities.kind)

    def check(self, p: Section, t_end: float) -> None:
        super().check(p, t_end)
        _polar(p)
        check_step(p, self.dt / self._shortest_chord(p))


class WithoutVortex(Stall):
    """The small motions of a vortex model with a polar, which shed nothing from the leading edge."""

    def _section_rate(self, u: StallState, p: Section, t: ArrayLike) -> StallState:
        p = replace(p, stall=replace(p.stall_constants, promptness=0.0))
        return super()._section_rate(u, p, t)._replace(vortex=-u.vortex)
