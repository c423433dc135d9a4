"""The classical linear model of a section, in which lag states stand for the wake."""

from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common import Note, Range
from ..common.fields import replace
from ..inputs.closures.friction import skin_friction
from ..inputs.motion.pose import Pose
from ..inputs.section import Section
from ..system.capabilities import Capabilities, Gives, Takes
from ..system.model import Histories, Outputs
from .cycle_notes import of_stalled_cycle
from .lag_model import LAG_REFUSALS, LagModel
from .lags import Lags, effective, onset
from .limits import angles_of_attack, beyond_rows, of_attached_flow, of_thin_airfoil, passes_stall
from .thin_airfoil import deformation_of, plate_forces, with_totals


def _slope(p: Section, pose: Pose) -> Float[Array, " n"]:
    """That of the camber line at the controls. A polar stands for it by its line of zero lift."""
    bent = deformation_of(p)
    own = p.airfoil.line(bent.grid.controls)[1] if p.polar is None else p.polar.zero_lift
    return own + bent.slope(pose, bent.grid.controls)


def _upwash(p: Section, pose: Pose) -> Float[Array, " n"]:
    """That of the motion and the camber, at the controls."""
    bent = deformation_of(p)
    x = bent.grid.controls
    rising = pose.h_dot - pose.alpha_dot * (x - p.pivot) + bent.velocity(pose, x)
    return pose.speed * (pose.alpha - _slope(p, pose)) - rising


def _harmonics(p: Section, pose: Pose) -> Float[Array, " 4"]:
    """Glauert's A0 to A3 for that upwash, times the speed."""
    theta = np.arccos(1 - 2 * deformation_of(p).grid.controls)
    weights = np.array([[1], [-2], [-2], [-2]]) * np.cos(np.outer(np.arange(4), theta)) / len(theta)
    return jnp.sum(weights * _upwash(p, pose), axis=1)


def _camber_push(p: Section, pose: Pose, lesp: Array) -> Array:
    """The quasi-steady force of the pressure along a rigid camber line, towards the nose."""
    c = _harmonics(p, replace(jax.tree.map(jnp.zeros_like, pose), speed=pose.speed))
    return -2 * np.pi * (lesp * (c[0] - c[1] / 2) + c[0] * c[1] / 2)


def _with_polar(p: Section, pose: Pose, upwash: Array) -> tuple[Array, Array, Array]:
    """What the polar adds to a plate's `cl`, `cd` and `cm`, at the angle that the wake leaves.

    As in `Stall`, the flow separates by the angle that the leading edge feels. What a flap or another shape
    adds to the lift beyond that is lost in the same share as the rest.
    """
    assert p.polar is not None
    camber, per_speed = deformation_of(p).harmonics(pose, pose.speed)[1], pose.speed / (pose.speed**2 + 1e-12)
    steady = p.polar.steady((upwash - camber) * per_speed)
    cl, cd, cm = (pose.speed**2 * load for load in steady[:3])
    cl += (1 - steady.separated.creep - steady.separated.loss) * p.polar.slope * pose.speed * camber
    cl -= 2 * np.pi * pose.speed * upwash
    tilt = pose.alpha - p.polar.zero_lift - upwash * per_speed
    return cl, cd + cl * tilt, cm


class Wagner(LagModel):
    """Thin-airfoil theory for small angles and attached flow, with no events.

    Attributes:
        dt: the time between outputs.
        start: from "rest", impulsively, or from "steady" flow.
    """

    capabilities = Capabilities(
        "wagner",
        gives=(Gives.LINEAR_FORM,),
        refuses=LAG_REFUSALS,
        ignores={"keeps the flow attached": (Takes.CRITICAL_LESP, Takes.STALL)},
        unread=(Takes.WING,),
    )

    def _section_init(self, p: Section, t_end: float) -> Lags:
        gust = None if p.gust is None else p.gust.init(p, t_end)
        _, felt, up = onset(p, gust, 0.0)
        a, settled = _harmonics(p, felt), self.start == "steady"
        return Lags.settled(p, gust, settled * (a[0] + a[1] / 2), settled * up)

    def _section_rate(self, u: Lags, p: Section, t: ArrayLike) -> Lags:
        _, felt, up = onset(p, u.gust, t)
        a = _harmonics(p, felt)
        return u.rate(p, t, jnp.abs(felt.speed), a[0] + a[1] / 2, up)

    def _section_outputs(self, u: Lags, p: Section, t: ArrayLike) -> Outputs:
        (pose, felt, _), bent = onset(p, u.gust, t), deformation_of(p)
        a, rate = jax.jvp(partial(_harmonics, p), (felt,), (felt.rate(),))
        upwash = effective(a[0] + a[1] / 2, u.motion) + u.felt_gust()
        apparent = np.pi / 2 * (rate[0] + rate[2] / 2)
        cl = 2 * np.pi * felt.speed * upwash + apparent
        cm = -np.pi / 4 * felt.speed * (a[1] - a[2]) - apparent / 4 - np.pi / 32 * (rate[1] - rate[3])
        lesp = upwash - a[1] / 2

        # Besides the suction, the pressure pushes along a sloping camber line.
        if bent.shapes:
            forces = plate_forces(bent.grid, partial(_upwash, p), felt, felt.speed, lesp)
            push = jnp.sum(forces * _slope(p, pose))
        else:
            push = _camber_push(p, felt, lesp) if p.polar is None else cl * p.polar.zero_lift
        cd = cl * pose.alpha - 2 * np.pi * lesp**2 - push
        if p.polar is not None:
            cl, cd, cm = jnp.stack([cl, cd, cm]) + jnp.stack(_with_polar(p, felt, upwash))
        elif p.reynolds is not None:
            cd += skin_friction(p.reynolds, felt.speed)

        on_shapes = (
            bent.loads(bent.grid.controls, with_totals(bent.grid, forces, cl, cm)) if bent.shapes else {}
        )
        power = cl * pose.h_dot + (cm + (p.pivot - 0.25) * cl) * pose.alpha_dot + bent.power(pose, on_shapes)
        cm += (p.moment_about - 0.25) * cl
        return pose.outputs() | on_shapes | {"cl": cl, "cd": cd, "cm": cm, "lesp": lesp, "power": power}

    def range_notes(self, p: Section, histories: Histories) -> Iterator[Note]:
        yield from of_thin_airfoil(p, histories)
        if p.polar is None:
            yield from of_attached_flow(histories, 'use kind = "dvm" with lesp_crit, or "stall" with a polar')
            return
        angles = angles_of_attack(p, histories)
        yield from beyond_rows(p.polar, angles)
        if passes_stall(p.polar, angles):
            yield Range.UNDELAYED_STALL.note()
        yield from of_stalled_cycle(p, histories, self.capabilities.kind)
