"""A camber line in motion, and the change between its axes and the stream's."""

from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..inputs.closures.viscosity import Viscosity
from ..inputs.geometry.airfoil import Airfoil
from ..inputs.motion.pose import Pose
from ..inputs.section import Section
from .chord import Chord
from .deformation import Deformation

# Vortices are kept out by a polygon of this many sides, which is far cheaper than the camber's series.
_PIECES = 256
# A stream that is slower than this share of the reference speed passes over into still air.
_SLOWEST_STREAM = 0.1


class Body(eqx.Module):
    """A section at one instant. Its own axes start at the leading edge, and run along and above the chord.

    Attributes:
        chord: its length, which is 1 except for the strips of a wing.
        axis: the distance of the pivot behind its leading edge.
        x: where the pivot is in the stream's axes, in which its height is the plunge.
        deformation: its shapes, whose amplitudes are in the pose.
        viscosity: what its closures need, if it has them.
    """

    pose: Pose
    airfoil: Airfoil
    chord: Array | float
    axis: Array
    x: Array
    deformation: Deformation
    viscosity: Viscosity | None = None

    @classmethod
    def of(cls, p: Section, t: ArrayLike, grid: Chord) -> "Body":
        """The section that `p` describes, at time `t`."""
        return cls(p.pose(t), p.camber, 1.0, p.pivot, p.pivot, Deformation(p.chord_shapes, grid))

    def _attitude(self) -> tuple[Array, Array]:
        """The cosine and sine of the pitch. XLA would copy `cos` and `sin` into every loop over vortices."""
        turn = jnp.exp(1j * self.pose.alpha)
        return turn.real, turn.imag

    def turn_in(self, vector: Float[Array, "2 ..."]) -> Float[Array, "2 ..."]:
        """A vector's components along and above the chord."""
        cos, sin = self._attitude()
        return jnp.stack([vector[0] * cos - vector[1] * sin, vector[0] * sin + vector[1] * cos])

    def turn_out(self, vector: Float[Array, "2 ..."]) -> Float[Array, "2 ..."]:
        """A vector's components downstream and up."""
        cos, sin = self._attitude()
        return jnp.stack([vector[0] * cos + vector[1] * sin, vector[1] * cos - vector[0] * sin])

    def to_stream(self, point: Float[Array, "2 ..."]) -> Float[Array, "2 ..."]:
        """Points of the body's axes, in the stream's."""
        x, z = self.turn_out(jnp.stack([point[0] - self.axis, point[1]]))
        return jnp.stack([x + self.x, z + self.pose.h])

    def to_body(self, point: Float[Array, "2 ..."]) -> Float[Array, "2 ..."]:
        """Points of the stream's axes, in the body's."""
        along, above = self.turn_in(jnp.stack([point[0] - self.x, point[1] - self.pose.h]))
        return jnp.stack([along + self.axis, above])

    def point(self, fraction: float) -> Float[Array, " 2"]:
        """A point of the chord line as that is bent, in the body's axes. The edges are at 0 and 1."""
        risen = self.deformation.height(self.pose, np.array([fraction]))
        return jnp.asarray((np.array([fraction, 0.0]) + np.array([0.0, 1.0]) * risen) * self.chord)

    def on_chord(self, fraction: float) -> Float[Array, " 2"]:
        """That point in the stream's axes."""
        return self.to_stream(self.point(fraction))

    def line(self, fractions: np.ndarray) -> tuple[Float[Array, "2 n"], Float[Array, " n"]]:
        """Points of the camber line in the body's axes, and its slope there."""
        height, slope = self.airfoil.line(fractions)
        if self.deformation.shapes:
            height += self.deformation.height(self.pose, fractions)
            slope += self.deformation.slope(self.pose, fractions)
        return jnp.stack([fractions, height]) * self.chord, slope

    def wind_on_line(self, fractions: np.ndarray, points: Float[Array, "2 n"]) -> Float[Array, "2 n"]:
        """`wind` at the points of the camber line at those fractions, less their velocity as it bends."""
        wind = self.wind(points)
        if not self.deformation.shapes:
            return wind
        return wind - np.array([[0.0], [1.0]]) * self.chord * self.deformation.velocity(self.pose, fractions)

    def clearance(self, point: Float[Array, "2 n"]) -> tuple[Float[Array, " n"], Float[Array, " n"]]:
        """Where points of the stream lie along the chord, as a fraction, and how far above the camber line.

        It does without `to_body`, because XLA cannot vectorise a loop that holds a `stack`.
        """
        cos, sin = self._attitude()
        x, z = point[0] - self.x, point[1] - self.pose.h
        fraction = (x * cos - z * sin + self.axis) / self.chord
        corners = np.linspace(0, 1, _PIECES + 1)
        heights = self.airfoil.line(corners)[0] + self.deformation.height(self.pose, corners)
        at = jnp.clip(fraction, 0, 1 - 1e-9) * _PIECES
        piece = at.astype(jnp.int32)
        start, rise = (
            a.at[piece].get(mode="clip", wrap_negative_indices=False) for a in (heights, jnp.diff(heights))
        )
        camber = start + (at - piece) * rise
        return fraction, x * sin + z * cos - self.chord * camber

    def wind(self, point: Float[Array, "2 ..."]) -> Float[Array, "2 ..."]:
        """The velocity of the undisturbed stream relative to points of the body, in its axes."""
        along, above = self.turn_in(jnp.stack([self.pose.speed, -self.pose.h_dot]))
        spin = self.pose.alpha_dot
        return jnp.stack([along - spin * point[1], above + spin * (point[0] - self.axis)])

    def net_speed(self) -> Array:
        """The speed of the stream relative to the half-chord point (Lee, eq. 3.20)."""
        return length(self.wind(jnp.array([0.5, 0.0]) * self.chord))

    def convection_speed(self, speed: Array) -> Array:
        """The speed that turns times into distances, where the air passes the body at `speed`.

        As that falls to rest the stream's speed takes over, and in still air the reference speed.
        """
        stream = jnp.abs(self.pose.speed)
        return jnp.maximum(speed, jnp.maximum(stream, 1 - stream * (1 / _SLOWEST_STREAM - 1)) - speed)


def crosses(start: Sequence[Array], end: Sequence[Array]) -> Array:
    """Whether the paths between two values of `Body.clearance` pass through the camber line."""
    (x0, z0), (x1, z1) = start, end
    # The crossing is at (x1 z0 - x0 z1) / (z0 - z1) along the chord; this tests it without dividing.
    at = (x1 * z0 - x0 * z1) * jnp.sign(z0)
    return (z0 * z1 < 0) & (at > 0) & (at < jnp.abs(z0 - z1))


def length(vector: Float[Array, "2 ..."]) -> Float[Array, "..."]:
    """The Euclidean length, with a finite derivative at zero."""
    return jnp.sqrt(vector[0] ** 2 + vector[1] ** 2 + 1e-24)


def upwash(velocity: Float[Array, "2 *causes n"], slope: Float[Array, " n"]) -> Float[Array, "*causes n"]:
    """The flow up through the camber line, for a velocity in the body's axes."""
    return velocity[1] - slope * velocity[0]
