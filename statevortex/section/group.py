"""All the bodies of a run at one instant, and the ground beneath them."""

import itertools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common.fields import replace
from ..inputs.section import Section
from .body import Body, crosses
from .chord import Chord

_OUTLINE = np.linspace(0, 1, 33)
# Bodies touch within this distance, since a real one has some thickness.
_SKIN = 0.005


class Group(NamedTuple):
    """The bodies, and the z of the ground if there is one."""

    bodies: tuple[Body, ...]
    ground: Array | None = None

    @classmethod
    def of(cls, p: Section, t: ArrayLike, grid: Chord) -> "Group":
        """What `p` describes, at time `t`."""
        first = Body.of(p, t, grid)
        stream, bodies = {"speed": first.pose.speed, "speed_dot": first.pose.speed_dot}, [first]
        for neighbour in p.bodies or ():
            body, axis = Body.of(neighbour.section, t, grid), neighbour.section.pivot * neighbour.chord
            pose = replace(body.pose, h=body.pose.h + neighbour.z, **stream)
            bodies.append(replace(body, pose=pose, chord=neighbour.chord, axis=axis, x=neighbour.x + axis))
        return cls(tuple(bodies), p.ground_z)

    @property
    def is_lone(self) -> bool:
        """Whether it is one body in free air."""
        return len(self.bodies) == 1 and self.ground is None

    def clearance(self, point: Float[Array, "2 n"]) -> tuple[Float[Array, " n"], ...]:
        """The two rows of `Body.clearance` for each body in turn."""
        return tuple(row for body in self.bodies for row in body.clearance(point))

    def mirrored(self, point: Float[Array, "2 ..."]) -> Float[Array, "2 ..."]:
        """The images of points in the ground."""
        assert self.ground is not None
        return jnp.stack([point[0], 2 * self.ground - point[1]])

    def _gaps(self, dt: float) -> list[tuple[Array, ArrayLike]]:
        """The distance of each body from the ground and from each other one, and that at which they touch."""
        outlines = [body.to_stream(body.line(_OUTLINE)[0]) for body in self.bodies]
        gaps: list[tuple[Array, ArrayLike]] = []
        if self.ground is not None:
            gaps += [(jnp.min(outline[1]) - self.ground, 0.0) for outline in outlines]
        for (body, _), (other, outline) in itertools.permutations(zip(self.bodies, outlines, strict=True), 2):
            along, above = body.clearance(outline)
            beyond = body.chord * (along - jnp.clip(along, 0, 1))
            distance = jnp.sqrt(jnp.min(beyond**2 + above**2) + 1e-24)
            cut = jnp.any(crosses((along[:-1], above[:-1]), (along[1:], above[1:])))
            # Thin bodies could otherwise pass through each other within a step.
            turning = sum(jnp.abs(each.pose.alpha_dot) * each.chord for each in (body, other))
            closing = jnp.abs(body.pose.h_dot - other.pose.h_dot) + turning
            gaps.append((jnp.where(cut, 0, distance), jnp.maximum(_SKIN, closing * dt / 2)))
        return gaps

    def least_gap(self) -> Array:
        """The least distance between two bodies, or from one to the ground."""
        return jnp.min(jnp.stack([gap for gap, _ in self._gaps(0.0)]))

    def touches(self, dt: float) -> ArrayLike:
        """Whether a body touches the ground or another, when steps are `dt` long."""
        return False if self.is_lone else jnp.any(jnp.stack([gap <= least for gap, least in self._gaps(dt)]))
