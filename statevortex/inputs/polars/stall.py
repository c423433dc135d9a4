"""The constants of separation and reattachment."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from ...common import require_positive, require_within
from ...common.fields import Number, number

TIMES = ("delay", "creep_time", "separation_time", "collapse_time", "recovery_time", "vortex_time")
# The constants of the boundary layer, of the `stall` model's vortex, and of a vortex model's suction.
LAYER = (*TIMES[:5], "overshoot", "persistence", "loss_arm", "vortex_time")
VORTEX = ("promptness", "vortex_lift", "vortex_growth", "vortex_arm")
SUCTION = ("collapse_time", "recovery_time", "residual_suction", "base_drag")


def _constant(default: float, low: float, high: float) -> Any:
    return number(default=default, metadata={"bounds": (low, high)})


class DeepStall(NamedTuple):
    """The constants of swings that are too large and fast for the boundary layer to follow its polar.

    `benchmarks/fit_deep_stall.py` fits them to runs of the turbulent model. Times are in chords of travel.

    Attributes:
        onset: the swing, in radians, at which half of the change to deep stall has set in.
        spin_time: the pitch rate counts towards the swing by the angle that it turns in this time.
        relaxation: the rate at which the separation then follows its delayed angle.
        put_off, gain: that angle is `gain` times the present one less `put_off` times its lead.
        loss_arm: what the `loss_arm` of `StallConstants` becomes.
        vortex_onset: the vortex has half its strength at this many times the upwash of the static stall.
        vortex_force: its normal force, over the square of the upwash.
        vortex_arm: how far behind the quarter chord that force acts.
        departure: the rate at which the vortex takes lift back as it leaves, for each unit of lost suction.
        kept_creep: the share of the trailing-edge separation that still acts.
    """

    onset: Number = 0.44
    spin_time: Number = 2.98
    relaxation: Number = 1.99
    put_off: Number = 0.72
    gain: Number = 1.22
    loss_arm: Number = 0.35
    vortex_onset: Number = 2.0
    vortex_force: Number = 3.28
    vortex_arm: Number = 0.12
    departure: Number = 0.29
    kept_creep: Number = 1.0

    def with_free_vortices(self) -> "DeepStall":
        """Those of a vortex model, whose own vortices take over from the polar, and do so sooner."""
        return self._replace(onset=0.7 * self.onset, loss_arm=0.0, kept_creep=0.0)


class StallConstants(eqx.Module):
    """How an airfoil's stall departs from its static polar. Times are in chords of travel.

    Attributes:
        delay: the lag of the angle that the boundary layer feels.
        overshoot: the further angle, in radians, by which a brisk rise puts off the stall.
        promptness: the share of the stall's loss of lift that does not wait for those two.
        creep_time: the lag of the trailing-edge separation that comes before the stall.
        separation_time: the lag of the stall's loss of lift, and of its return.
        collapse_time, recovery_time: those of the fall of the leading-edge suction, and of its return.
        persistence: how much the lost lift follows the delayed angle in place of the present one.
        loss_arm: how far behind the quarter chord the unsteady part of the lost lift acts.
        vortex_lift: the normal force of the stall vortex, for each unit of suction that collapses.
        vortex_growth: the rate at which lift above the polar's feeds that vortex while the angle rises.
        vortex_time: the time that the vortex spends over each half of the chord.
        vortex_arm: how far behind the quarter chord it acts on the rear half.
        residual_suction: the share of the critical LESP that a vortex model keeps once it has collapsed.
        suction_margin: a vortex model's critical LESP over that of the static stall, if none is given.
        burst: how strongly the suction that a polar has just lost brings that critical LESP down.
        excess_arm: how far behind the quarter chord a vortex model's lift above the polar's acts, until then.
        base_drag: without a polar, the drag along the chord of the thickness once the suction has collapsed.
    """

    delay: Number = _constant(3.6, 0.5, 8.0)
    overshoot: Number = _constant(0.033, 0.0, 0.14)
    promptness: Number = _constant(0.77, 0.0, 1.0)
    creep_time: Number = _constant(3.1, 0.3, 8.0)
    separation_time: Number = _constant(3.8, 0.3, 8.0)
    collapse_time: Number = _constant(0.8, 0.2, 3.0)
    recovery_time: Number = _constant(1.4, 0.3, 6.0)
    persistence: Number = _constant(2.1, 0.0, 4.0)
    loss_arm: Number = _constant(0.08, -0.1, 0.5)
    vortex_lift: Number = _constant(1.5, 0.0, 4.0)
    vortex_growth: Number = _constant(0.23, 0.0, 0.6)
    vortex_time: Number = _constant(1.0, 0.3, 3.0)
    vortex_arm: Number = _constant(0.54, 0.0, 1.2)
    residual_suction: Number = _constant(0.22, 0.0, 1.0)
    suction_margin: Number = _constant(1.8, 1.0, 3.0)
    burst: Number = _constant(3.7, 0.0, 12.0)
    excess_arm: Number = _constant(0.08, 0.0, 0.4)
    base_drag: Number = _constant(0.07, 0.0, 0.4)

    @property
    def deep(self) -> DeepStall:
        """The constants of deep stall, which are the same for every airfoil."""
        return DeepStall()

    def __check_init__(self) -> None:
        require_positive(**{name: getattr(self, name) for name in TIMES})
        require_within(0, np.inf, **{name: getattr(self, name) for name in BOUNDS if BOUNDS[name][0] >= 0})
        require_within(0, 1, promptness=self.promptness, residual_suction=self.residual_suction)


# The range in which each constant is plausible, and is fitted.
BOUNDS = {field.name: field.metadata["bounds"] for field in dataclasses.fields(StallConstants)}
