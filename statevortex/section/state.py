"""The state of a section."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
from jaxtyping import Array, Float, PyTree

from ..common.fields import replace
from ..system.trend import Trend
from .separation import Separation
from .wake import Wake


class Memory(eqx.Module):
    """What the pressure needs of the past: how the wake has been changing the bound vortices.

    Each vector has the circulation that has left the leading edge first, and then the bound vortices.

    Attributes:
        strengths: the part that is not due to the body's own motion, at the last event.
        rate, trend, depth: the `Trend` of its growth, under the names that checkpoints store.
        elapsed: the time since the last event.
    """

    strengths: Float[Array, " n+1"]
    rate: Float[Array, " n+1"]
    trend: Float[Array, " n+1"]
    depth: Array
    elapsed: Array

    @property
    def growth(self) -> Trend:
        return Trend(self.rate, self.trend, self.depth)


class Boundary(NamedTuple):
    """The boundary layer of a vortex model.

    Attributes:
        separation: None without a polar.
        collapse: with a polar, the share of the suction whose vortex has gone by. Without one, how far the
            critical LESP has fallen towards its residual.
    """

    separation: Separation | None
    collapse: Array


class SectionState(eqx.Module):
    """Everything about a section that changes. The bound vortices follow from it and are not stored.

    Attributes:
        total: the circulation of body and wake together, which Kelvin's theorem keeps.
        shedding: the sign of the LESP if the leading edge shed at the last event, else 0.
        gust: the state of the gust, if there is one.
        merging: whether this run merges its far wake.
        boundary: None unless there is a polar, or constants of stall.
        others: the states of any further bodies. Each holds the vortices that it has shed.
        kinematic: beside the ground or another body, the past of the strengths that `memory` leaves out.
        travel: with closures, how many of its own chords the body has come through the air.
    """

    wake: Wake
    memory: Memory
    total: Array
    shedding: Array
    gust: PyTree
    merging: bool = eqx.field(static=True)
    boundary: Boundary | None = None
    others: "tuple[SectionState, ...] | None" = None
    kinematic: Memory | None = None
    travel: Array | None = None

    @property
    def members(self) -> list["SectionState"]:
        """The state of each body."""
        return [self, *(self.others or ())]

    def with_capacity(self, capacity: int, merging: bool) -> "SectionState":
        """The same state with a larger buffer for each wake."""
        return gathered(
            [replace(own, wake=own.wake.resized(capacity), merging=merging) for own in self.members]
        )


def gathered(members: Sequence[SectionState]) -> SectionState:
    """The inverse of `SectionState.members`."""
    first, *others = members
    return replace(first, others=tuple(others)) if others else first
