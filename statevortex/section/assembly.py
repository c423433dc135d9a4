"""The steps of `dynamics`, put together for the sections in one stream. A strip wing has its own assembly."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from ..common.fields import replace
from ..inputs.closures.viscosity import Viscosity
from ..inputs.motion.freedoms import numbered
from ..inputs.section import Section
from ..system.model import Outputs
from . import boundary, dynamics
from .body import Body
from .group import Group
from .loads import on_own_chord
from .scheme import Scheme
from .shedding import Flow
from .state import SectionState, gathered


@dataclasses.dataclass(frozen=True)
class Assembly:
    """What a vortex model computes, once its options have been turned into a `Scheme`."""

    scheme: Scheme

    def with_viscosity(self, body: Body, p: Section) -> Body:
        """The body with its closures, if it has them."""
        if not self.scheme.has_closures(p):
            return body
        return replace(body, viscosity=Viscosity.of(p.airfoil, p.reynolds, body.chord))

    def group(self, p: Section, t: ArrayLike) -> Group:
        group = Group.of(p, t, self.scheme.chord)
        return group._replace(bodies=tuple(map(self.with_viscosity, group.bodies, p.sections)))

    def apply(self, function: Callable, *own: Any, **shared: Any) -> Any:
        """One of the functions of `dynamics`. A wing applies it to each of its strips."""
        return function(self.scheme, *own, **shared)

    def solve(self, u: SectionState, group: Group, p: Section) -> list[Flow]:
        met = dynamics.onsets(self.scheme, u, group, p)
        return dynamics.solve(self.scheme, u, group, met, 0.0, p)

    def steady(self, u: SectionState, group: Group, p: Section) -> tuple[list[Array], Array]:
        """The bound circulation of each body in steady flow, and the downwash of the span."""
        return dynamics.steady(self.scheme, u, group, 0.0, p), jnp.zeros(())

    def rate(
        self, u: SectionState, group: Group, flows: list[Flow], p: Section, t: ArrayLike
    ) -> SectionState:
        return self.apply(dynamics.drift, u, group, flows, p=p, t=t)

    def outputs(self, u: SectionState, group: Group, flows: list[Flow], p: Section, t: ArrayLike) -> Outputs:
        outputs = {} if group.is_lone else {"clearance": group.least_gap()}
        members = zip(u.members, group.bodies, flows, p.sections, strict=True)
        for i, (own, body, flow, section) in enumerate(members):
            loads = boundary.real_loads(
                self.scheme, own, body, flow, section.moment_about * body.chord, section
            )
            if i == 0:
                outputs |= body.pose.outputs() | loads
                continue
            seen = section.pose(t).outputs() | on_own_chord(loads, body)
            outputs |= {numbered(name, i): y for name, y in seen.items() if name != "speed"}
        return outputs

    def felt(self, u: SectionState, group: Group) -> SectionState:
        """The state for the loads."""
        return u if group.is_lone else self.apply(dynamics.with_mutual_added_mass, u, group)

    def start(self, p: Section, t_end: float, steady: bool) -> SectionState:
        """The state just after the event at t = 0."""
        group = self.group(p, 0.0)
        u = self.apply(dynamics.undisturbed, group, p=p, t_end=t_end, steady=steady)
        downwash = 0 * u.total
        if steady:
            circulations, downwash = self.steady(u, group, p)
            members = zip(u.members, circulations, strict=True)
            u = gathered([replace(own, total=own.total + bound) for own, bound in members])
        u = self.apply(dynamics.begin, u, group, downwash, p=p, steady=steady)
        return self.apply(dynamics.release, u, group, self.solve(u, group, p))
