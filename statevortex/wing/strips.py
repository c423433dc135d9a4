"""A straight wing as sections side by side, coupled by a lifting line (Faure et al. 2020)."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common.errors import InputError, require_choice
from ..common.fields import replace
from ..inputs.section import Section
from ..kernels.small_solve import solve
from ..section import boundary, dynamics
from ..section.body import Body, length
from ..section.chord import Chord
from ..section.deformation import Deformation
from ..section.group import Group
from ..section.models import DVM, LVE, SectionModel
from ..section.shedding import Flow
from ..section.state import SectionState
from ..section.wake import Origin, Wake
from ..span.lifting_line import lifting_line
from ..span.strip_theory import Strip, require_straight, span_stations, whole_wing
from ..system.model import Outputs
from .horseshoes import span_correction
from .relief import Burden, relieved, stall_notes

MAX_STRIPS = 99
_RELAXATIONS = 200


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
    influence: Float[Array, "kinds half half"], circulation: Callable[[Array], Array], steps: int
) -> Float[Array, " half"]:
    """Newton's method for the downwash that the strips' kinds of `circulation`, which it changes, induce."""
    downwash = jnp.zeros(influence.shape[-1])
    for _ in range(steps):
        value, slope = jax.jvp(circulation, (downwash,), (jnp.ones_like(downwash),))
        matrix = jnp.eye(len(downwash)) - jnp.sum(influence * slope[:, None], axis=0)
        downwash += solve(matrix, jnp.sum(influence * value[:, None], axis=(0, 2)) - downwash)
    return downwash


class StripState(SectionState):
    """The states of the strips, stacked, and what sets their relief if they can stall."""

    burden: Burden | None = None


class Strips(SectionModel):
    """Each strip sheds its own two-dimensional wake, and feels the others through a uniform downwash.

    The wing is symmetric, so only its right half is computed. It takes the options of `DVM` as well.

    Attributes:
        strips: how many there are over the whole span.
        section: the model of each, "dvm" or "lve".
        relief: limit the mean normal force of a strip that stays stalled to that of a real wing.
            The published scheme has none.
    """

    strips: int = eqx.field(default=9, static=True)
    section: Literal["dvm", "lve"] = eqx.field(default="dvm", static=True)
    relief: bool = eqx.field(default=True, static=True)

    def __check_init__(self) -> None:
        require_choice("section", self.section, "dvm", "lve")
        if not 1 <= self.strips <= MAX_STRIPS:
            raise InputError(f"strips must be from 1 to {MAX_STRIPS}, not {self.strips}")

    def _chord(self, core: float) -> Chord:
        return {"dvm": DVM, "lve": LVE}[self.section](dt=self.dt, stations=self.stations)._chord(core)

    def _group(self, p: Section, t: ArrayLike) -> Group:
        """One for each strip, stacked."""
        bent = Deformation(p.chord_shapes, self._scheme.chord)

        def group(strip: Strip) -> Group:
            body = Body(strip.pose, p.camber, strip.chord, strip.axis, strip.leading_edge + strip.axis, bent)
            body = self._with_viscosity(body, p)
            return Group((body,), p.ground_z)

        return jax.vmap(group)(Strip.along(p, t, lifting_line(self.strips)))

    def _apply(self, function: Callable, *own: Any, **shared: Any) -> Any:
        return jax.vmap(functools.partial(function, self._scheme, **shared))(*own)

    def _influence(self, group: Group, p: Section) -> Float[Array, "2 half half"]:
        """The downwash of the strips' circulation through every mode of the lifting line, and the longest."""
        line, span = lifting_line(self.strips), p.planform.aspect_ratio
        influence = jnp.asarray(np.stack([line.downwash, line.elliptic_downwash]))
        if group.ground is not None:
            heights = jax.vmap(lambda body: body.on_chord(0.5)[1])(group.bodies[0]) - group.ground
            influence -= line.of_image(4 * jnp.sum(line.weights * heights) / span)
        return influence / span

    def _solve(self, u: SectionState, group: Group, p: Section) -> list[Flow]:
        """The published lifting line holds the bound circulation. The default adds the vortices nearby.

        A leading-edge vortex bends downstream at the tips as the bound ones do. Without it the
        circulation turns negative in stall, and gives upwash. The near trailing wake stands for the time
        that tip vortices take to grow, which counts only for the longest wave along the span.
        """
        met = self._apply(dynamics.onsets, u, group, p=p)
        flows = functools.partial(self._apply, dynamics.solve, u, group, met, p=p)
        unshed = u.total - jnp.sum(u.wake.circulation, axis=1)
        nearby = jax.vmap(_nearby)(u.wake, group.bodies[0])

        def circulation(downwash: Array) -> Float[Array, "2 half"]:
            forming = flows(downwash)[0].forming
            leading, trailing = (self.scheme != "published") * (nearby + forming).T
            return jnp.stack([unshed - jnp.sum(forming, axis=1) + leading, trailing])

        # The circulation is linear in the downwash but for a kink at the onset of shedding.
        steps = 2 if p.separates else 1
        return flows(_downwash(self._influence(group, p), circulation, steps))

    def _steady(self, u: SectionState, group: Group, p: Section) -> tuple[list[Array], Array]:
        def circulation(downwash: Array) -> Array:
            return self._apply(dynamics.steady, u, group, downwash, p=p)[0]

        influence = self._influence(group, p)[:1]
        if p.polar is None:
            downwash = _downwash(influence, lambda downwash: circulation(downwash)[None], 1)
            return [circulation(downwash)], downwash

        # Newton's method would go astray where the lift falls with the angle. The attached slope does not.
        attached = influence[0] * p.polar.slope / 2 * group.bodies[0].chord
        relaxation = jnp.linalg.inv(jnp.eye(len(attached)) + attached)

        def relax(_: int, downwash: Array) -> Array:
            return downwash + relaxation @ (influence[0] @ circulation(downwash) - downwash)

        downwash = jax.lax.fori_loop(0, _RELAXATIONS, relax, jnp.zeros(len(attached)))
        return [circulation(downwash)], downwash

    def _relieves(self, p: Section) -> bool:
        return self.relief and self.scheme != "published" and p.separates

    def init(self, p: Section, t_end: float) -> StripState:
        u, burden = super().init(p, t_end), None
        if self._relieves(p):
            speed = jax.vmap(functools.partial(_airspeed, p=p))(u, self._group(p, 0.0).bodies[0])
            burden = Burden(0 * speed, speed**2)
        return StripState(
            **{field.name: getattr(u, field.name) for field in dataclasses.fields(u)}, burden=burden
        )

    def _loads(self, u: SectionState, body: Body, flow: Flow, p: Section, added_mass: bool = True) -> Outputs:
        """Those of each strip, before any relief."""
        if not added_mass:
            body = replace(body, pose=body.pose.unaccelerated())
        return self._apply(boundary.real_loads, u, body, flow, _moment_axis(body, p), p=p)

    def _rate(self, u: Any, group: Group, flows: list[Flow], p: Section, t: ArrayLike) -> SectionState:
        rate, span = super()._rate(u, group, flows, p, t), p.planform.aspect_ratio
        (body,), (flow,) = group.bodies, flows
        if p.vortices is not None:
            to_tips = span / 2 * (1 + np.outer(lifting_line(self.strips).eta, [-1, 1]))
            correction = functools.partial(span_correction, self._scheme, p.vortices.count)
            more = jax.vmap(correction)(u.wake, body, flow, to_tips)
            rate = replace(
                rate, wake=jax.vmap(Wake.with_more_flow, (0, 0, 0, None))(u.wake, rate.wake, more, self.dt)
            )
        if u.burden is not None:
            cn = self._loads(u, body, flow, p, added_mass=False)["cn"]
            leading = jax.vmap(_nearby)(u.wake, body)[:, 0]
            speed = jax.vmap(functools.partial(_airspeed, p=p))(u, body)
            rate = replace(rate, burden=u.burden.rate(body, cn, leading, speed, span))
        return rate

    def _outputs(self, u: Any, group: Group, flows: list[Flow], p: Section, t: ArrayLike) -> Outputs:
        (body,), (flow,) = group.bodies, flows
        loads = self._loads(u, body, flow, p)
        if u.burden is not None:
            unaccelerated = self._loads(u, body, flow, p, added_mass=False)
            share = u.burden.relief(p.planform.aspect_ratio)
            loads = jax.vmap(relieved)(loads, unaccelerated, body, _moment_axis(body, p), share)
        gap = {} if group.is_lone else {"clearance": jnp.min(jax.vmap(Group.least_gap)(group))}
        return whole_wing(p, t, lifting_line(self.strips), loads) | gap

    def coordinates(self, p: Section) -> Outputs:
        return {"span": span_stations(p, lifting_line(self.strips))}

    def _check_wing(self, p: Section) -> None:
        require_straight(p, "a lifting line")
        if p.bodies is not None:
            raise InputError("a lifting line knows of no wing but its own: for several bodies use dvm or lve")
        if p.vortices is not None and p.ground is not None:
            raise InputError(
                "a strip wing's pull on external vortices has no image: leave out one of the two"
            )

    def range_notes(self, p: Section, histories: Mapping[str, Any]) -> Iterator[str | None]:
        yield from super().range_notes(p, histories)
        if p.lesp_crit is not None:
            yield from stall_notes(p, histories, self.dt, self._relieves(p))
