"""The rings on the wing, and the filaments of any sheet of rings.

A sheet has nodes in rows across the span, from front to back. Ring (j, i) lies between rows j and j + 1
and columns i and i + 1, and its strength is the jump in potential: positive for lift.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ...common.fields import replace
from ...kernels.cloud import REFLECT
from ...kernels.spatial import cross, dot, filament_factor
from ...kernels.spatial_calls import filament_velocity
from ...section.chord import lumped_chord
from .scheme import Scheme
from .surface import Points, Surface

# The core of a filament that is meant to have none.
THIN = 1e-5


class Filaments(NamedTuple):
    """Straight vortex filaments."""

    start: Float[Array, "3 n"]
    end: Float[Array, "3 n"]
    circulation: Float[Array, " n"]

    def velocity(self, points: Float[Array, "3 m"], core: ArrayLike, mirror: bool) -> Float[Array, "3 m"]:
        """What they induce at the points, with their images if there is a mirror."""
        return filament_velocity(points, *self, core, mirror)


def in_order(across: Array, along: Array) -> Array:
    """Values for a sheet's filaments across and along the stream, in the order of `filaments`."""
    return jnp.concatenate([a.reshape(*a.shape[:-2], -1) for a in (across, along)], axis=-1)


def leg_strengths(rings: Float[Array, "*j i"], mirror: bool) -> Float[Array, "*j i+1"]:
    """The net circulation of the filaments that run aft between the rings. On a mirror it is zero."""
    zero = jnp.zeros_like(rings[..., :1])
    return -jnp.diff(rings, prepend=rings[..., :1] if mirror else zero, append=zero)


def filaments(
    nodes: Float[Array, "3 j i+1"], across: Float[Array, "j i"], legs: Float[Array, "j-1 i+1"]
) -> Filaments:
    """The filaments of a sheet, given the net circulation of those that run to starboard and aft."""
    start, end = in_order(nodes[:, :, :-1], nodes[:, :-1]), in_order(nodes[:, :, 1:], nodes[:, 1:])
    return Filaments(start, end, in_order(across, legs))


def ring_upwash(
    nodes: Float[Array, "3 j+1 i+1"],
    points: Float[Array, "3 ..."],
    normals: Float[Array, "3 ..."],
    mirror: bool,
) -> Float[Array, "m j i"]:
    """The flow along the normals at the points, from each ring of a sheet at unit strength."""
    flips = np.hstack([np.ones_like(REFLECT), REFLECT])[:, : 1 + mirror, None, None, None]
    points, normals = (a.reshape(3, 1, -1, 1, 1) * flips for a in (points, normals))

    def upwash(start: Array, end: Array) -> Array:
        start, end = start[:, None, None], end[:, None, None]
        arm = dot(cross(normals, end - start), points - start)
        return jnp.sum(arm * filament_factor(points, start, end, THIN), axis=0)

    across, along = upwash(nodes[..., :-1], nodes[..., 1:]), upwash(nodes[:, :-1], nodes[:, 1:])
    return jnp.diff(along, axis=2) - jnp.diff(across, axis=1)


def length(vector: Points) -> Array:
    """The Euclidean length, with a finite derivative at zero."""
    return jnp.sqrt(dot(vector, vector) + 1e-24)


def unit(vector: Points) -> Points:
    """The vector scaled to length 1."""
    return vector / jnp.sqrt(dot(vector, vector))


def middle(values: Any) -> Array:
    """From the sides of the strips to their middles."""
    return (values[..., 1:] + values[..., :-1]) / 2


class Lattice(eqx.Module):
    """The rings on the wing, in its own axes. They stand a quarter of a panel behind the panels.

    Attributes:
        nodes: their corners. The last row lies behind the trailing edge, where the newest vortex
            belongs if a step's travel is as long as a ring.
        outline: the leading and the trailing edge.
        tangents: the direction of the chord at each row of nodes but the last.
        controls, normals: where the flow is kept tangent, and to what.
        chords: those of the strips.
        inverse: maps the flow through the controls to the strengths that cancel it.
    """

    nodes: Float[Array, "3 j+1 i+1"]
    outline: Float[Array, "3 2 i+1"]
    tangents: Float[Array, "3 j i"]
    controls: Float[Array, "3 j i"]
    normals: Float[Array, "3 j i"]
    chords: Float[Array, " i"]
    inverse: Float[Array, "ji ji"]

    @classmethod
    def of(cls, scheme: Scheme, surface: Surface) -> "Lattice":
        chord, rows = lumped_chord(scheme.chordwise), scheme.chordwise
        points, tangents = surface.points(
            np.concatenate([chord.vortices, chord.controls, [0, 1]]), scheme.edges
        )
        centres = middle(points)
        if scheme.mirror:
            # A strip that straddles the mirror keeps its control points, and half of its rings.
            points = points.at[1, :, 0].set(0)
        lengths = points[0, -1] - points[0, -2]
        behind = chord.release_offset(1 / (rows * lengths)) / rows
        closing = points[:, -1] + behind * unit(tangents[:, -1])
        nodes = jnp.concatenate([points[:, :rows], closing[:, None]], axis=1)
        controls, tangents = centres[:, rows:-2], unit(middle(tangents))
        normals = unit(cross(tangents, jnp.diff(points))[:, rows:-2])
        upwash = ring_upwash(nodes, controls, normals, scheme.mirror)
        inverse = -jnp.linalg.inv(upwash.reshape(len(upwash), -1))
        return cls(nodes, points[:, -2:], tangents[:, :rows], controls, normals, middle(lengths), inverse)

    def bent(self, surface: Surface) -> "Lattice":
        """As the wing's modes raise it now. The inverse stays, since it only has to correct a good guess."""
        if surface.modes is None:
            return self

        def raised(points: Points) -> Points:
            return points.at[2].add(surface.deflection(points[0], points[1]))

        nodes, outline = raised(self.nodes), raised(self.outline)
        # A mode is linear along the chord. A strip that straddles the mirror is level across it.
        front, back = jnp.unstack(outline - self.outline, axis=1)
        slope = middle((back - front)[2] / (self.outline[0, 1] - self.outline[0, 0]))
        rise = (nodes - self.nodes)[2]
        across = jnp.diff((rise[1:] + rise[:-1]) / 2) / jnp.diff(self.outline[1, 0]) * (self.controls[1] != 0)
        tangents = unit(self.tangents.at[2].add(self.tangents[0] * slope))
        normals = unit(self.normals.at[0].add(-self.normals[2] * slope).at[1].add(-self.normals[2] * across))
        changes = {"nodes": nodes, "outline": outline, "tangents": tangents, "normals": normals}
        return replace(self, controls=raised(self.controls), **changes)

    def image_upwash(self, nodes: Float[Array, "3 j+1 i+1"], surface: Surface, mirror: bool) -> Array:
        """`ring_upwash` at the controls, from the image in the ground of a sheet in the wing's axes."""
        points = surface.to_body(surface.imaged(surface.to_stream(self.controls)))
        normals = surface.turn_in(surface.turn_out(self.normals).at[2].multiply(-1))
        return ring_upwash(nodes, points, normals, mirror)

    def upwash(self, nodes: Float[Array, "3 j+1 i+1"], surface: Surface, mirror: bool) -> Array:
        """`ring_upwash` at the controls from a sheet in the wing's axes, and from any image of it."""
        direct = ring_upwash(nodes, self.controls, self.normals, mirror)
        return direct if surface.ground is None else direct + self.image_upwash(nodes, surface, mirror)

    def responding(
        self, upwash: Float[Array, "m k"], behind: Float[Array, "3 i+1"], surface: Surface, mirror: bool
    ) -> Float[Array, "m k"]:
        """The rings that cancel each column of `upwash`, when the last row reaches to the line `behind`.

        The inverse is for the lattice as it stands. In free air the rest follows by Woodbury's identity.
        """
        strips, rings = len(self.chords), self.inverse @ upwash
        extra = self.upwash(jnp.stack([self.nodes[:, -1], behind], axis=1), surface, mirror)[:, 0]
        if surface.ground is None:
            feedback = self.inverse @ extra
            return rings + feedback @ jnp.linalg.solve(jnp.eye(strips) - feedback[-strips:], rings[-strips:])
        image = self.image_upwash(self.nodes, surface, mirror).at[:, -1].add(extra).reshape(len(upwash), -1)
        return jnp.linalg.solve(jnp.eye(len(upwash)) - self.inverse @ image, rings)

    def surface(self) -> Float[Array, "3 j+2 i+1"]:
        """The wing itself, cut at the rings' rows. The foremost piece belongs to the forming ring."""
        return jnp.concatenate([self.outline[:, :1], self.nodes[:, :-1], self.outline[:, 1:]], axis=1)

    def release(self, surface: Surface, dt: float) -> tuple[Float[Array, " i+1"], Float[Array, " i+1"]]:
        """How far the trailing edge now travels in a step, and the share of that behind it at which the
        newest vortex belongs."""
        front, back = jnp.unstack(self.outline, axis=1)
        travel = dt * length(surface.wind(back))
        return travel, lumped_chord(self.controls.shape[1]).release_offset(travel / (back - front)[0])

    def closing(self, surface: Surface, dt: float) -> Float[Array, "3 i+1"]:
        """Where the newest trailing vortex belongs."""
        (travel, offset), back = self.release(surface, dt), self.outline[:, 1]
        return back + travel * offset * unit(self.nodes[:, -1] - back)

    def cancel(self, velocity: Float[Array, "3 j i"]) -> Float[Array, "j i"]:
        """The strengths that stop a `velocity` at the controls from passing through the wing."""
        return (self.inverse @ dot(velocity, self.normals).ravel()).reshape(velocity.shape[1:])

    def suction(self, solved: Float[Array, "*k j+1 i"]) -> Float[Array, "*k i"]:
        """A0 from the net circulation of the first two filaments, exact for a flat or a parabolic section.

        Bird et al., eq. 16, use the first alone. That takes in A1 / (2 chordwise), which spoils the drag.
        """
        chord = lumped_chord(self.controls.shape[1])
        modes = chord.circulation[:2] @ np.stack([np.ones_like(chord.controls), chord.controls - 0.5], axis=1)
        return np.linalg.inv(modes)[0] @ jnp.diff(solved[..., :3, :], axis=-2) / self.chords
