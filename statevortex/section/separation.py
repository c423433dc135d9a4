"""Separation that lags behind a static polar, which the `stall` model and the vortex models share.

The section is a flat plate along its zero-lift line. Separation takes upwash from it, as a loss of camber
would, so the lost lift reaches the loads through the wake. docs/stall.md has the equations.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from ..inputs.polars.polar import Polar, Separated, Steady
from ..inputs.polars.stall import DeepStall, StallConstants
from .lags import WAGNER_RATES, effective

# The rise of the angle, in radians per chord of travel, that counts as brisk.
_BRISK = 0.025
# However fast the motion, the stall is put off by no more than this angle, nor lift lost at more than that.
_MOST_DELAY, _MOST_PERSISTENCE = 0.3, 0.15


class Inflow(NamedTuple):
    """The wind at the quarter chord, along and up through the zero-lift line.

    Attributes:
        spin: the pitch rate times the chord, by which the upwash grows from edge to edge.
        camber: what a bent camber line adds to the circulation's upwash, beyond its A0, which is in `up`.
    """

    along: Array
    up: Array
    spin: Array
    camber: Array | float = 0.0

    @property
    def speed(self) -> Array:
        return jnp.sqrt(self.along**2 + self.up**2 + 1e-18)

    @property
    def angle(self) -> Array:
        return jnp.arctan2(self.up, self.along + 1e-9)

    @property
    def upwash(self) -> Array:
        """That at three quarters of the chord, which sets the circulation."""
        return self.up + self.spin / 2 + self.camber

    @property
    def excess(self) -> Array:
        """By how much that upwash exceeds the one that the leading edge feels."""
        return self.spin / 4 + self.camber

    def bent(self, edge: Array | float, camber: Array | float) -> "Inflow":
        """With the `Deformation.harmonics` of a bent camber line."""
        return self._replace(up=self.up + edge, camber=camber)


class Separation(NamedTuple):
    """The state of the boundary layer.

    Attributes:
        angle: the angle from zero lift, delayed.
        separated: how separated the flow is.
        wake: Wagner's low-pass copies of the lost upwash.
    """

    angle: Array
    separated: Separated
    wake: Float[Array, " 2"]


class Layer(NamedTuple):
    """A boundary layer at one instant: its state, its inflow, and the steady flow at that angle.

    Attributes:
        depth: from 0 where the separation lags behind the polar, to 1 in the deep stall of a large, fast
            swing.
        bursting: the share of the stall's loss and moment that a free vortex is standing in for.
    """

    state: Separation
    inflow: Inflow
    steady: Steady
    polar: Polar
    constants: StallConstants
    deep: DeepStall
    depth: Array
    bursting: Array | float = 0.0

    @classmethod
    def of(
        cls,
        state: Separation,
        inflow: Inflow,
        polar: Polar,
        constants: StallConstants,
        vortices: bool = False,
    ) -> "Layer":
        """That of the `stall` model, or of a model with free `vortices`."""
        k, speed = constants.deep.with_free_vortices() if vortices else constants.deep, inflow.speed
        # In a fast oscillation the lead and the pitch rate peak in turn, so this stays nearly level.
        swing = (speed * jnp.sin(inflow.angle - state.angle)) ** 2 + (k.spin_time * inflow.spin) ** 2
        depth = swing**3 / (swing**3 + (k.onset * speed) ** 6)
        return cls(state, inflow, polar.steady(inflow.angle), polar, constants, k, depth)

    @property
    def acting(self) -> Separated:
        """The separation that the loads feel. In deep stall a vortex takes the place of the pressure drag."""
        now, left = self.state.separated, 1 - self.bursting
        creep = (1 - self.depth * (1 - self.deep.kept_creep)) * now.creep
        return Separated(creep, left * now.loss, now.suction, left * now.arm, (1 - self.depth) * now.drag)

    @property
    def lead(self) -> Array:
        """How far the angle is ahead of the delayed one, in a form that has no jump round the circle."""
        return jnp.sin(self.inflow.angle - self.state.angle)

    @property
    def rising(self) -> Array:
        """From 0 in slow or returning motion to 1 in a brisk one away from zero lift, signed as the angle."""
        outward = jax.nn.sigmoid(self.lead * jnp.tanh(jnp.sin(self.state.angle) / 0.05) / 0.005)
        return outward * jnp.tanh(self.lead / (self.constants.delay * _BRISK))

    def lost(self) -> Array:
        """The upwash that separation takes. In steady flow, what is left gives the polar's lift."""
        now, static, inflow = self.acting, self.steady.separated, self.inflow
        unexplained = self.steady.cl * inflow.speed / self.polar.slope - (
            (1 - static.creep - static.loss) * inflow.up
        )
        behind = _MOST_PERSISTENCE * jnp.tanh(self.lead / _MOST_PERSISTENCE)
        persisting = self.constants.persistence * (1 - self.depth) * now.loss * behind * inflow.speed
        return (now.creep + now.loss) * inflow.upwash - persisting - unexplained

    def felt_loss(self) -> Array:
        """What the wake leaves of the lost upwash."""
        return effective(self.lost(), self.state.wake)

    def rising_excess(self, upwash: Array) -> Array:
        """The lift of an `upwash` that is above the polar's, while the angle rises briskly."""
        now, static = self.state.separated, self.steady.separated
        held = static.creep + static.loss - now.creep - now.loss
        excess = self.polar.slope * self.inflow.speed * upwash * held * jax.nn.sigmoid(held / 0.02)
        return excess * self.rising * jnp.tanh(jnp.sin(self.state.angle) / 0.05)

    def rate(self, promptness: ArrayLike) -> Separation:
        """The rate of change of the state, for a unit chord."""
        k, now, prompt = self.constants, self.state.separated, self.steady.separated
        put_off = self.lead + k.overshoot * self.rising
        put_off /= jnp.sqrt(jnp.sqrt(1 + (put_off / _MOST_DELAY) ** 4))
        late = self.polar.steady(self.inflow.angle - put_off).separated
        collapsing = jax.nn.sigmoid((late.suction - now.suction) / 0.02)
        edge_time = k.recovery_time + collapsing * (k.collapse_time - k.recovery_time)
        separated = Separated(
            (prompt.creep - now.creep) / k.creep_time,
            (late.loss + promptness * (prompt.loss - late.loss) - now.loss) / k.separation_time,
            (late.suction - now.suction) / edge_time,
            (late.arm - now.arm) / edge_time,
            (late.drag - now.drag) / edge_time,
        )
        # A fast swing leaves no separation for the other side to inherit, and puts off the next by a time.
        angle = self.inflow.angle - self.deep.put_off * self.lead
        # This is nearly the angle itself up to a radian, but has no jump round the circle.
        periodic = jnp.sin(angle) * (4 - jnp.cos(angle)) / 3
        delayed = self.polar.steady(angle + (self.deep.gain - 1) * periodic).separated
        separated = jax.tree.map(
            lambda rate, aim, value: rate + self.depth * (self.deep.relaxation * (aim - value) - rate),
            separated,
            delayed,
            now,
        )
        per_chord = Separation(self.lead / k.delay, separated, WAGNER_RATES * (self.lost() - self.state.wake))
        return jax.tree.map(lambda rate: self.inflow.speed * rate, per_chord)

    def loads(self, lesp: Array) -> tuple[Array, Array, Array]:
        """The normal force and the moment that the circulation does not give, and the whole chordwise force.

        They are in the axes of the zero-lift line, and about the quarter chord. `lesp` is the upwash that
        the leading edge would feel with no separation.
        """
        now, steady, static = self.acting, self.steady, self.steady.separated
        (along, up, *_), speed, slope = self.inflow, self.inflow.speed, self.polar.slope
        steady_cn = speed * (steady.cl * along + steady.cd * up)
        steady_cs = speed * (steady.cl * up - steady.cd * along)
        attached, loss = lesp + self.inflow.excess, self.felt_loss()

        pressure = speed * up * now.drag
        cs = steady_cs + slope * ((1 - now.suction) * lesp**2 - (1 - static.suction) * up**2)
        cn = slope * along * (attached - loss) + pressure
        steady_loss = up - steady.cl * speed / slope
        expected_loss = steady_loss + (now.creep + now.loss) * attached - (static.creep + static.loss) * up
        cm = speed**2 * steady.cm + now.arm * cn - static.arm * steady_cn
        loss_arm = self.constants.loss_arm + self.depth * (self.deep.loss_arm - self.constants.loss_arm)
        return pressure, cs, cm + loss_arm * slope * speed * (loss - expected_loss)


def starting(inflow: Inflow, polar: Polar, constants: StallConstants, steady: bool) -> Separation:
    """The state in `steady` flow at this inflow, or else that of a flow that has only just begun."""
    angle = steady * inflow.angle
    state = Separation(angle, polar.steady(angle).separated, jnp.zeros(2))
    return state._replace(wake=jnp.full(2, steady * Layer.of(state, inflow, polar, constants).lost()))
