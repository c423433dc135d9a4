"""The free vortices, in a buffer of fixed size that fills from the front."""

import enum
import itertools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common.fields import replace
from ..kernels.live import largest_in_batch
from ..system.multistep import Remembering
from .body import Body, crosses, length
from .group import Group

# The core that the body feels is at most this share of a vortex's greatest distance from the trailing
# edge. A larger one would blur the near wake, whose pull on the edge sets the unsteady lift.
FELT_CORE_SHARE = 0.2


class Origin(enum.IntEnum):
    """Where a vortex came from."""

    TRAILING_EDGE = 0
    LEADING_EDGE = 1
    EXTERNAL = 2


class Wake(Remembering):
    """Vortices from oldest to newest. Slots past `count` have no circulation and stay finite.

    Attributes:
        position: x and z in the stream's axes.
        circulation: clockwise.
        core: the radius of each.
        felt_core: the radius that the body feels.
        origin: an `Origin`.
        age: the time from its release to the last event.
        clearance: `Group.clearance` at the last event, to tell who has crossed a body since.
        count: how many are live. It passes the capacity on overflow.
        velocity: a running mean of the flow's velocity at each, times `weight`. It starts at zero.
        lag: the time by which each vortex trails the flow.
        weight: how much of that running mean has been gathered, from 0 to 1.
    """

    position: Float[Array, "2 n"]
    circulation: Float[Array, " n"]
    core: Float[Array, " n"]
    felt_core: Float[Array, " n"]
    origin: Float[Array, " n"]
    age: Float[Array, " n"]
    clearance: tuple[Float[Array, " n"], ...]
    count: Array
    velocity: Float[Array, "2 n"]
    lag: Array
    weight: Float[Array, " n"]

    @classmethod
    def of(
        cls,
        group: Group,
        position: Array,
        circulation: Array,
        core: ArrayLike,
        felt_core: ArrayLike,
        origin: ArrayLike,
    ) -> "Wake":
        """A full buffer of the given vortices."""
        core, felt_core, origin = (jnp.full(circulation.shape, a, float) for a in (core, felt_core, origin))
        count = jnp.asarray(len(circulation), float)
        return cls(
            position,
            circulation,
            core,
            felt_core,
            origin,
            jnp.zeros_like(core),
            group.clearance(position),
            count,
            jnp.zeros_like(position),
            jnp.zeros(()),
            jnp.zeros_like(core),
        )

    @property
    def capacity(self) -> int:
        return self.circulation.shape[-1]

    @property
    def live(self) -> Array:
        return jnp.arange(self.capacity) < self.count[..., None]

    def has_external(self) -> bool:
        return bool(np.any(np.asarray(self.origin) == Origin.EXTERNAL))

    def resized(self, capacity: int) -> "Wake":
        """The same vortices in a larger buffer."""

        def pad(a: Array, fill: float = 0.0) -> Array:
            return jnp.pad(a, [(0, 0)] * (a.ndim - 1) + [(0, capacity - self.capacity)], constant_values=fill)

        cores = pad(self.core, 1.0), pad(self.felt_core, 1.0)
        return Wake(
            pad(self.position),
            pad(self.circulation),
            *cores,
            pad(self.origin),
            pad(self.age),
            jax.tree.map(pad, self.clearance),
            self.count,
            pad(self.velocity),
            self.lag,
            pad(self.weight),
        )

    def rate(self, flow: Float[Array, "2 n"], dt: float) -> "Wake":
        """That of vortices which trail a `flow` by `lag`, as slightly heavy particles would.

            dx/dt = u - lag du/dt

        So vortices that orbit each other spiral outwards, as viscosity would spread them, and a uniform
        stream changes nothing. The acceleration is the velocity less its running mean, over the mean's time.
        """
        # The mean is over no less time than any explicit solver can follow.
        time, flow = jnp.maximum(self.lag, 0.6 * dt), jnp.where(self.live, flow, 0)
        acceleration = jnp.where(self.weight > 0, self.weight * flow - self.velocity, 0) / time
        return replace(
            jax.tree.map(jnp.zeros_like, self),
            position=flow - self.lag * acceleration,
            velocity=(flow - self.velocity) / time,
            weight=jnp.where(self.live, 1 - self.weight, 0) / time,
        )

    def with_more_flow(self, rate: "Wake", flow: Float[Array, "2 n"], dt: float) -> "Wake":
        """A `rate` of these vortices, with a further `flow`."""
        more, none = self.rate(flow, dt), self.rate(0 * flow, dt)
        return jax.tree.map(lambda rate, more, none: rate + more - none, rate, more, none)

    def stepped(self, rate: "Wake", dt: ArrayLike) -> "Wake":
        """Each vortex moves with the flow at mid-step less `lag`, found from the present flow and the last.

        With no lag that is Adams and Bashforth's method. Looking back past the start of the step takes a
        running mean, which is stable however short the step is.
        """
        before, trailing = self.velocity, self.lag[..., None, None] * self.weight[..., None, :]
        now = rate.position + trailing * rate.velocity
        ahead = dt / 2 - self.lag[..., None, None]
        share = jnp.where(ahead > 0, ahead / dt, ahead / (dt + jnp.abs(ahead)))
        has_moved = (before[..., :1, :] != 0) | (before[..., 1:, :] != 0)
        mean = now + jnp.where(has_moved, share * (now - before), 0)
        return replace(
            self,
            position=self.position + dt * mean,
            circulation=self.circulation + dt * rate.circulation,
            velocity=jnp.where(ahead > 0, now, mean),
            weight=self.live.astype(float),
        )

    def recent(self, age: int) -> Float[Array, " 2"]:
        """The position of the newest vortex (age 0), or of one before it."""
        index = self.count.astype(int) - 1 - age
        return jax.lax.dynamic_index_in_dim(
            self.position, index, axis=1, keepdims=False, allow_negative_indices=False
        )

    def extended(self, born: "Wake", leading: Array) -> "Wake":
        """With the two vortices of `born` appended, or the second alone unless `leading`."""
        slot = jnp.arange(self.capacity)
        last = self.count + leading

        def put(old: Array, new: Array) -> Array:
            if old.ndim == 0:
                return old
            return jnp.where(slot == last, new[..., 1:], jnp.where(slot == self.count, new[..., :1], old))

        return replace(jax.tree.map(put, self, born), count=last + 1)


def _starts(wakes: Sequence[Wake]) -> list[Array]:
    """Where each wake but the first begins, when their live vortices are packed together."""
    counts = (jnp.minimum(wake.count, wake.capacity).astype(int) for wake in wakes[:-1])
    return list(itertools.accumulate(counts))


def joined(wakes: Sequence[Wake]) -> Wake:
    """The vortices of several bodies in one buffer, for the sums over all of them."""
    if len(wakes) == 1:
        return wakes[0]

    def packed(whole: Array, *parts: Array) -> Array:
        for start, part in zip(_starts(wakes), parts if whole.ndim else (), strict=False):
            whole = jax.lax.dynamic_update_slice_in_dim(whole, part, start, -1, allow_negative_indices=False)
        return whole

    first = wakes[0].resized(sum(wake.capacity for wake in wakes))
    return replace(jax.tree.map(packed, first, *wakes[1:]), count=sum(wake.count for wake in wakes))


def split_among(values: Float[Array, "2 n"], wakes: Sequence[Wake]) -> list[Array]:
    """Values for the `joined` wake, in the slots of each of its parts."""
    later = (
        jax.lax.dynamic_slice_in_dim(values, start, wake.capacity, -1, allow_negative_indices=False)
        for start, wake in zip(_starts(wakes), wakes[1:], strict=True)
    )
    return [values[:, : wakes[0].capacity], *later]


def keep_out(wake: Wake, group: Group) -> Wake:
    """Reflect each vortex that has crossed the ground, or a camber line (after Lee, 3.3.3)."""
    position, velocity, weight = wake.position, wake.velocity, wake.weight
    if group.ground is not None:
        position = jnp.where(position[1] < group.ground, group.mirrored(position), position)
    # The branch makes XLA store the positions and the clearance, and not recompute them for each use.
    any_live = largest_in_batch(jax.lax.stop_gradient(wake.count)) > 0
    now = jax.lax.cond(any_live, lambda: group.clearance(position), lambda: wake.clearance)
    clearance: list[Array] = []
    for i, body in enumerate(group.bodies):
        along, above = now[2 * i : 2 * i + 2]
        crossed = crosses(wake.clearance[2 * i : 2 * i + 2], (along, above)) & wake.live
        bounce = jnp.where(crossed, -2 * above, 0)
        position += body.turn_out(jnp.array([[0.0], [1.0]])) * bounce
        velocity, weight = jnp.where(crossed, 0, velocity), jnp.where(crossed, 0, weight)
        clearance += [along, above + bounce]
    return replace(wake, position=position, clearance=tuple(clearance), velocity=velocity, weight=weight)


def mature(wake: Wake, body: Body, dt: float) -> Wake:
    """Age the vortices, and let the body feel more of each core as it draws away from the trailing edge."""
    distance = length(wake.position - body.on_chord(1.0)[:, None])
    felt_core = jnp.maximum(wake.felt_core, jnp.minimum(FELT_CORE_SHARE * distance, wake.core))
    return replace(wake, felt_core=felt_core, age=wake.age + dt)
