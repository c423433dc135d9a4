"""The state of the particle wing, and the sheets of rings that it holds."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from ...common.fields import replace
from ...kernels.cloud import Cloud
from ...kernels.particle_mesh import Shape
from ...system.trend import Trend
from .far_wake import FarWake
from .lattice import Lattice
from .scheme import LEADING_ROWS, Scheme
from .sheets import Sheet, along_tips, beside_wing, round_rim
from .surface import Surface


class Buffer(NamedTuple):
    """The rings that an edge has shed and that are not yet particles, from the newest to the oldest.

    Attributes:
        nodes: the far side of each ring, in the stream's axes.
        rings: their strengths, and last that of the row most lately turned into particles.
    """

    nodes: Float[Array, "3 r i+1"]
    rings: Float[Array, "r+1 i"]


class Tips(NamedTuple):
    """The rings that the side edges have shed, in the order of the rim.

    Attributes:
        nodes, rings: as in a `Buffer`. The nodes at the leading edge's corners are in that edge's buffer.
        birth: the line at which they shed, in the wing's axes.
        beside: for each row of the trailing buffer, the rings that were shed next to it.
    """

    nodes: Float[Array, "3 r n"]
    rings: Float[Array, "r+1 n"]
    birth: Float[Array, "3 n"]
    beside: Float[Array, "rows sides"]


class Memory(NamedTuple):
    """The part of the solved rings that is not due to the wing's own motion, and how it is changing.

    Attributes:
        rings: that part at the last event: the ring that the leading edge is forming, then the wing's.
        mean_rate, trend, depth: the `Trend` of its growth, under the names that checkpoints store.
        induced: the velocity of the flow at the controls, less that due to the motion, in the wing's axes.
        elapsed: the time since the last event.
    """

    rings: Float[Array, "j+1 i"]
    mean_rate: Float[Array, "j+1 i"]
    trend: Float[Array, "j+1 i"]
    induced: Float[Array, "3 j i"]
    depth: Array
    elapsed: Array

    @property
    def growth(self) -> Trend:
        return Trend(self.mean_rate, self.trend, self.depth)

    def now(self, dt: float) -> Float[Array, "j+1 i"]:
        """The rings carried forward from the last event."""
        return self.rings + self.elapsed * self.growth.rate(self.elapsed / 2, dt)


class WingState(eqx.Module):
    """Everything about the particle wing. With a mirror it holds the starboard half.

    Attributes:
        lattice: the rings on the unbent wing, which do not change.
        birth: the line at which the leading edge sheds, in the wing's axes.
        leading, trailing: the buffers behind the two edges.
        grounded: for each ring of the sheet, the part whose legs lie on the wing and not in the flow.
        wake: the particles, in the stream's axes.
        height: that of each particle above the wing at the last event, or 0 if it was not over or under it.
        tail: after a steady start, the front of the wake that was already there, and its strengths.
        travel: how far the stream has moved.
        gust: the state of the gust, if there is one.
        closing: the line at which the trailing edge sheds, in the wing's axes.
        tips: the buffer of the side edges, unless the flow stays attached.
        swept: the integral, since the last event, of the velocity that the vorticity would give a particle
            at each control.
        far: the far wake, if this run merges it.
        meshes: the shapes among which the particle-mesh sum may choose.
    """

    lattice: Lattice
    birth: Float[Array, "3 i+1"]
    leading: Buffer
    trailing: Buffer
    grounded: Float[Array, "k i"]
    memory: Memory
    wake: Cloud
    height: Float[Array, " n"]
    tail: Buffer | None
    travel: Array
    gust: PyTree
    closing: Float[Array, "3 i+1"]
    tips: Tips | None
    swept: Float[Array, "3 j i"]
    far: FarWake | None
    meshes: tuple[Shape, ...] = eqx.field(static=True)

    def bent(self, surface: Surface) -> "WingState":
        """With the lattice as the wing is bent now. The state that is kept holds it unbent."""
        return replace(self, lattice=self.lattice.bent(surface))

    def clearance(self, surface: Surface) -> Array:
        """The height of the wing's lowest point above the ground."""
        assert surface.ground is not None
        return jnp.min(surface.to_stream(self.lattice.surface())[2]) - surface.ground

    def solved(self, scheme: Scheme, surface: Surface) -> Float[Array, "j+1 i"]:
        """The strengths of the forming ring and of the wing's, now."""
        return self.memory.now(scheme.dt) + kinematic(self.lattice, surface)

    def rim_lines(self, mirror: bool) -> Float[Array, "3 2 n+1"]:
        """The outer and the inner side of the rings that the rim is forming, in the wing's axes."""
        assert self.tips is not None
        nodes = self.lattice.nodes.at[:, -1].set(self.closing)
        inner = round_rim(nodes[:, 0], along_tips(nodes[:, 1:], mirror), mirror)
        return jnp.stack([round_rim(self.birth, self.tips.birth, mirror), inner], axis=1)

    def sheets(
        self, surface: Surface, solved: Float[Array, "j+1 i"], mirror: bool, forming: Array | None = None
    ) -> list[Sheet]:
        """The wing's sheet and, if it sheds, the rim's, in the stream's axes.

        `forming` is the strength of the rings that the tips are forming, if not that of the last event.
        """
        fixed = surface.to_stream(self.lattice.nodes.at[:, -1].set(self.closing))
        nodes = jnp.concatenate([fixed, self.trailing.nodes], axis=1)
        rings = jnp.concatenate([solved, self.trailing.rings])
        outside = jnp.zeros((len(rings) - 2, 2))
        if self.tips is not None:
            forming = self.tips.rings[0] if forming is None else forming
            outside += jnp.concatenate([beside_wing(forming, mirror), self.tips.beside])
        port = rings[1:-1, :1] if mirror else outside[:, :1]
        legs = -jnp.diff(rings[1:-1], prepend=port, append=outside[:, 1:])
        laid = jnp.pad(jnp.diff(self.grounded), ((0, 0), (1, 1)))
        wing = Sheet(nodes, jnp.diff(rings, axis=0), legs + laid[LEADING_ROWS + 1 :])
        if self.tips is None or forming is None:
            return [wing]

        free = round_rim(self.leading.nodes, self.tips.nodes, mirror)[:, ::-1]
        nodes = jnp.concatenate([free, surface.to_stream(self.rim_lines(mirror))], axis=1)
        shed = round_rim(self.leading.rings, self.tips.rings, mirror)[::-1]
        rings = jnp.concatenate([shed, round_rim(solved[0], forming, mirror)[None]])
        # The filaments that the two sheets share belong to the wing's.
        across = jnp.pad(jnp.diff(rings, axis=0), ((0, 1), (0, 0)))
        legs = jnp.pad(-jnp.diff(rings[1:]), ((0, 0), (1, 1)))
        laid = round_rim(laid[: LEADING_ROWS + 1], 0 * self.tips.rings, mirror)
        return [wing, Sheet(nodes, across, legs + laid)]


def kinematic(lattice: Lattice, surface: Surface) -> Float[Array, "j+1 i"]:
    """The solved rings that the wing's present motion would raise from rest."""
    return jnp.pad(lattice.cancel(surface.wind(lattice.controls)), ((1, 0), (0, 0)))
