"""The sections of a straight wing under `vmap`, coupled by a lifting line (Faure et al. 2020)."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common.fields import replace
from ..inputs.section import Section
from ..kernels.fixed_point import Linearised, fixed_point, newton_step
from ..section import boundary, dynamics
from ..section.assembly import Assembly
from ..section.body import Body, length
from ..section.deformation import Deformation
from ..section.group import Group
from ..section.shedding import Flow
from ..section.state import SectionState
from ..section.wake import Origin, Wake
from ..span.lifting_line import LiftingLine
from ..span.strip_theory import Strip, whole_wing
from ..system.model import Outputs
from .horseshoes import span_correction
from .relief import Burden, relieved

_RELAXATIONS = 200
# A strip's circulation can jump a little where its angle of attack changes sign, and leave this much downwash
# open.
_DOWNWASH_GAP = 1e-3


def _nearby(wake: Wake, body: Body) -> Float[Array, " 2"]:
    """The circulation from the leading and from the trailing edge that is still by a strip.

    A vortex counts in full within the circle through the edges, and not at all at twice that radius.
    """
    gone = jnp.clip(2 * length(wake.position - body.on_chord(0.5)[:, None]) / body.chord - 1, 0, 1)
    counted = wake.circulation * (1 - gone**2 * (3 - 2 * gone))
    return jnp.stack(
        [jnp.sum(counted * (wake.origin == edge)) for edge in (Origin.LEADING_EDGE, Origin.TRAILING_EDGE)]
    )


def _moment_axis(body: Body, p: Section) -> Array:
    """How far the axis of `cm` lies behind each strip's leading edge."""
    return body.axis + (p.moment_about - p.pivot) * p.planform.chord(0.0)


def _airspeed(u: SectionState, body: Body, p: Section) -> Array:
    """The speed of the air past a strip's mid-chord, with the gust."""
    wind = body.wind(jnp.array([0.5, 0.0]) * body.chord)
    if p.gust is not None:
        wind += body.turn_in(jnp.stack(p.gust.velocity(u.gust, *body.on_chord(0.5))))
    return length(wind)


def _downwash(
    influence: Float[Array, "kinds half half"], circulation: Callable[[Array], Array]
) -> Linearised:
    """The downwash that the strips' kinds of `circulation` induce, as a function of the one they feel."""

    def linearised(downwash: Array) -> tuple[Array, Array]:
        # Each strip feels only its own downwash, so one tangent gives every derivative.
        value, slope = jax.jvp(circulation, (downwash,), (jnp.ones_like(downwash),))
        return jnp.sum(influence * value[:, None], axis=(0, 2)), jnp.sum(influence * slope[:, None], axis=0)

    return linearised


class StripState(SectionState):
    """The states of the strips, stacked, and what sets their relief if they can stall."""

    burden: Burden | None = None


@dataclasses.dataclass(frozen=True)
class StripAssembly(Assembly):
    """Every state, group and flow here is that of the strips of the right half, stacked."""

    line: LiftingLine
    relief: bool

    def relieves(self, p: Section) -> bool:
        return self.relief and not self.scheme.published and p.separates

    def group(self, p: Section, t: ArrayLike) -> Group:
        """One for each strip, stacked."""
        bent = Deformation(p.chord_shapes, self.scheme.chord)

        def group(strip: Strip) -> Group:
            body = Body(strip.pose, p.camber, strip.chord, strip.axis, strip.leading_edge + strip.axis, bent)
            body = self.with_viscosity(body, p)
            return Group((body,), p.ground_z)

        return jax.vmap(group)(Strip.along(p, t, self.line))

    def apply(self, function: Callable, *own: Any, **shared: Any) -> Any:
        return jax.vmap(functools.partial(function, self.scheme, **shared))(*own)

    def _downwash_matrices(self, group: Group, p: Section) -> Float[Array, "2 half half"]:
        """From the strips' circulation to their downwash, by all modes of the span and by the first."""
        line, span = self.line, p.planform.aspect_ratio
        influence = jnp.asarray(np.stack([line.downwash, line.elliptic_downwash]))
        if group.ground is not None:
            heights = jax.vmap(lambda body: body.on_chord(0.5)[1])(group.bodies[0]) - group.ground
            influence -= line.of_image(4 * jnp.sum(line.weights * heights) / span)
        return influence / span

    def _balanced(self, downwash: Linearised, start: Array, p: Section) -> Array:
        """The downwash that induces itself."""
        if p.separates or self.scheme.has_closures(p):
            return fixed_point(downwash, start, _DOWNWASH_GAP)
        return newton_step(downwash, start)

    def solve(self, u: SectionState, group: Group, p: Section) -> list[Flow]:
        """The published lifting line holds the bound circulation. The default adds the vortices nearby.

        A leading-edge vortex bends downstream at the tips as the bound ones do. Without it the
        circulation turns negative in stall, and gives upwash. The near trailing wake stands for the time
        that tip vortices take to grow, which counts only for the longest wave along the span.
        """
        met = self.apply(dynamics.onsets, u, group, p=p)
        flows = functools.partial(self.apply, dynamics.solve, u, group, met, p=p)
        unshed = u.total - jnp.sum(u.wake.circulation, axis=1)
        nearby = jax.vmap(_nearby)(u.wake, group.bodies[0])

        def circulation(downwash: Array) -> Float[Array, "2 half"]:
            forming = flows(downwash)[0].forming
            leading, trailing = (not self.scheme.published) * (nearby + forming).T
            return jnp.stack([unshed - jnp.sum(forming, axis=1) + leading, trailing])

        downwash = _downwash(self._downwash_matrices(group, p), circulation)
        return flows(self._balanced(downwash, jnp.zeros(len(unshed)), p))

    def steady(self, u: SectionState, group: Group, p: Section) -> tuple[list[Array], Array]:
        def circulation(downwash: Array) -> Array:
            return self.apply(dynamics.steady, u, group, downwash, p=p)[0]

        influence = self._downwash_matrices(group, p)[:1]
        start = jnp.zeros(influence.shape[-1])
        if p.polar is not None:
            # Newton's method would go astray where the lift falls with the angle, so it starts from the end
            # of a relaxation with the attached slope.
            attached = influence[0] * p.polar.slope / 2 * group.bodies[0].chord
            relaxation = jnp.linalg.inv(jnp.eye(len(attached)) + attached)

            def relax(_: int, downwash: Array) -> Array:
                return downwash + relaxation @ (influence[0] @ circulation(downwash) - downwash)

            start = jax.lax.fori_loop(0, _RELAXATIONS, relax, start)
        downwash = self._balanced(
            _downwash(influence, lambda downwash: circulation(downwash)[None]), start, p
        )
        return [circulation(downwash)], downwash

    def start(self, p: Section, t_end: float, steady: bool) -> StripState:
        u, burden = super().start(p, t_end, steady), None
        if self.relieves(p):
            speed = jax.vmap(functools.partial(_airspeed, p=p))(u, self.group(p, 0.0).bodies[0])
            burden = Burden(0 * speed, speed**2)
        return StripState(
            **{field.name: getattr(u, field.name) for field in dataclasses.fields(u)}, burden=burden
        )

    def _loads(self, u: SectionState, body: Body, flow: Flow, p: Section, added_mass: bool = True) -> Outputs:
        """Those of each strip, before any relief."""
        if not added_mass:
            body = replace(body, pose=body.pose.unaccelerated())
        return self.apply(boundary.real_loads, u, body, flow, _moment_axis(body, p), p=p)

    def rate(self, u: Any, group: Group, flows: list[Flow], p: Section, t: ArrayLike) -> SectionState:
        rate, span = super().rate(u, group, flows, p, t), p.planform.aspect_ratio
        (body,), (flow,) = group.bodies, flows
        if p.vortices is not None:
            to_tips = span / 2 * (1 + np.outer(self.line.eta, [-1, 1]))
            correction = functools.partial(span_correction, self.scheme, p.vortices.count)
            more = jax.vmap(correction)(u.wake, body, flow, to_tips)
            rate = replace(
                rate,
                wake=jax.vmap(Wake.with_more_flow, (0, 0, 0, None))(u.wake, rate.wake, more, self.scheme.dt),
            )
        if u.burden is not None:
            cn = self._loads(u, body, flow, p, added_mass=False)["cn"]
            leading = jax.vmap(_nearby)(u.wake, body)[:, 0]
            speed = jax.vmap(functools.partial(_airspeed, p=p))(u, body)
            rate = replace(rate, burden=u.burden.rate(body, cn, leading, speed, span))
        return rate

    def outputs(self, u: Any, group: Group, flows: list[Flow], p: Section, t: ArrayLike) -> Outputs:
        (body,), (flow,) = group.bodies, flows
        loads = self._loads(u, body, flow, p)
        if u.burden is not None:
            unaccelerated = self._loads(u, body, flow, p, added_mass=False)
            share = u.burden.relief(p.planform.aspect_ratio)
            loads = jax.vmap(relieved)(loads, unaccelerated, body, _moment_axis(body, p), share)
        gap = {} if group.is_lone else {"clearance": jnp.min(jax.vmap(Group.least_gap)(group))}
        return whole_wing(p, t, self.line, loads) | gap
