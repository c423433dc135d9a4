"""Flutter and divergence: where an eigenvalue of the linearised model crosses into the right half-plane."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from ...common import InputError, Note, Study, distinct, is_traced, known, warn
from ...compiling.decorators import ahead
from ...compiling.digest import foreign_parts
from ...coupling.coupled import Coupled
from ...coupling.statics import calmed, without_derivatives
from ...inputs.motion.pinning import pin
from ...inputs.section import Section
from ...system.controller import Controller
from ...system.model import System
from ..parameters import at_speed
from ..si import Speed
from .airspeed import at_own_onset, needs_refits
from .derivatives import Unknowns, differentiable
from .divergence import divergence
from .limits import range_notes
from .onset import End, Leg, compile_march, march, march_on
from .reduction import Reduction, numpy_for, with_refits

SPEEDS, SPEED_PATH = (0.25, 30.0), "structure.speed"
# An equilibrium that is lost above this share of the divergence speed is lost to that divergence.
_SOONER = 0.99


class Flutter(NamedTuple):
    """Speeds are U / (b omega_alpha), and NaN where nothing crosses within the range searched.

    Attributes:
        frequency: omega / omega_alpha at flutter.
        stable_at_start: whether the lowest speed of the range is stable.
    """

    speed: Array
    frequency: Array
    divergence_speed: Array
    stable_at_start: Array


class Onsets(NamedTuple):
    """What a search finds.

    Attributes:
        reduction, leg: those with which its march ended.
        refitted: whether the flow was fitted again for the Reynolds number of the first onset.
    """

    flutter: Flutter
    reduction: Reduction
    leg: Leg
    refitted: bool


class _Search(NamedTuple):
    """The first and the last reduction of a march, its last leg, and the divergence speed."""

    first: Reduction
    last: Reduction
    leg: Leg
    diverging: Array

    @property
    def onset(self) -> Array:
        """The speed at which the march ended, or the divergence speed if that is lower."""
        return numpy_for(self).fmin(self.leg.speed, self.diverging)


def with_structure(model: System, p: Section) -> Coupled:
    if not isinstance(model, Coupled) or p.structure is None:
        raise InputError(
            "flutter needs a structure on the first body: a [structure] or [beam] table, or a Coupled model"
        )
    return model


def _unknowns(leg: Leg, diverging: Array) -> Unknowns:
    return Unknowns(leg.speed, leg.root.imag * leg.speed / 2, leg.deflection, diverging)


def answer_of(leg: Leg, diverging: Array, found: Unknowns | None = None) -> Flutter:
    """What a march and the divergence speed come to. `found` has the same numbers with their derivatives."""
    xp, found = numpy_for(leg, found), found or _unknowns(leg, diverging)
    snaps_first = (leg.end == End.SNAP) & ~(leg.speed > _SOONER * diverging)
    speed, frequency = (xp.where(leg.end == End.FLUTTER, y, np.nan) for y in (found.speed, found.frequency))
    return Flutter(speed, frequency, xp.where(snaps_first, found.speed, found.divergence_speed), leg.stable)


def find_onsets(
    model: System, p: Section, speeds: tuple[float, float], duration: float | None, path: str = SPEED_PATH
) -> Onsets:
    """Search a range of speeds."""
    model = with_structure(model, p)
    if not 0 < speeds[0] < speeds[1] < np.inf:
        raise InputError(f"speeds must be a rising range above zero, not {speeds[0]:g} to {speeds[1]:g}")
    low, high = np.array(speeds, float)

    def search(p: Section) -> _Search:
        suited, calm = model.suited_to(p), pin(calmed(p))

        def compile_for(reduction: Reduction) -> None:
            undeflected = ahead(divergence, reduction.model, calm, path, low, high)[1]
            compile_march(reduction, calm, path, low, high, undeflected)

        first = Reduction.of(suited, p, duration, compile_for)
        if not (is_traced((first, calm)) or foreign_parts((first, calm))):
            compile_for(first)
        fixed, fixed_p = without_derivatives((first, calm))
        diverging, undeflected = divergence(fixed.model, fixed_p, path, low, high)
        leg = march(fixed, fixed_p, path, low, high, undeflected)
        last, leg = with_refits(functools.partial(march_on, path), suited, calm, duration, fixed, leg)
        return _Search(first, last, leg, diverging)

    if is_traced(p):
        follows = needs_refits(model, p, path)
        searched = at_own_onset(search, None, p, path) if follows else search(p)
    else:
        searched = search(p)
        if follows := needs_refits(model, p, path, searched.onset):
            searched = at_own_onset(search, searched, p, path)
    (first, last, leg, diverging), calm = searched, pin(calmed(p))

    xp = numpy_for(leg, first, calm)
    leg, diverging = jax.tree.map(xp.asarray, (leg, diverging))
    found = None
    if is_traced((leg, first, calm)):
        moved = ((leg.end == End.FLUTTER) | (leg.end == End.SNAP)) & (last.fits > 1)
        moved = bool(moved) if known(moved) else moved
        found = differentiable(
            _unknowns(leg, diverging), leg, first, moved, model, calm, path, duration, follows
        )
    return Onsets(jax.device_put(answer_of(leg, diverging, found)), last, leg, follows)


def _search_notes(onsets: Onsets, p: Section, path: str) -> Iterator[Note]:
    """What the search cannot have seen."""
    found, reduction, leg, refitted = jax.device_get(onsets)
    if not found.stable_at_start and np.isfinite(leg.first.state[0]):
        yield Study.UNSTABLE_AT_START.note(speed=Speed.of(leg.low, p, path))
    if leg.end == End.SNAP and found.divergence_speed == leg.speed:
        yield Study.SNAP.note(speed=Speed.of(leg.speed, p, path))
    elif leg.end not in (End.FLUTTER, End.TOP_SPEED) and not leg.speed > found.divergence_speed / 1.1:
        yield Study.LOST_EQUILIBRIUM.note(speed=Speed.of(leg.speed, p, path))
    if refitted and found.divergence_speed > found.speed:
        yield Study.LATER_DIVERGENCE.note()
    if not reduction.covers(leg):
        yield Study.UNFITTED_FLOW.note()
    controller = reduction.model.controller
    if controller is None or type(controller) is Controller:
        return
    if leg.first.gain == 0:
        yield Study.OPEN_LOOP.note()
    elif leg.end == End.FLUTTER and leg.rest.gain == 0:
        yield Study.SATURATED.note()
    elif controller.frequency_ratio is None:
        yield Study.SERVO_FOLLOWS_AIRSPEED.note()


def notes_of(onsets: Onsets, p: Section, path: str = SPEED_PATH) -> list[Note]:
    """Those of the search, and those that a run would give at flutter or at the lowest speed."""
    simple, leg = onsets.reduction.model, onsets.leg
    at_flutter = (
        range_notes(simple, at_speed(p, path, leg.speed), leg.rest.outputs) if leg.end == End.FLUTTER else []
    )
    placed = [note.after("at flutter ") for note in at_flutter]
    return [*_search_notes(onsets, p, path), *distinct([*placed, *range_notes(simple, p, leg.first.outputs)])]


def flutter(
    model: System,
    p: Section,
    speeds: tuple[float, float] = SPEEDS,
    *,
    duration: float | None = None,
    speed_path: str = "structure.speed",
) -> Flutter:
    """The lowest flutter and divergence speeds of a `Coupled` model.

    The equilibrium and the roots of `linearise` are followed up the range. Divergence is that of the
    undeflected bodies, unless the steady loads snap them away sooner. `jit`, `vmap` and `grad` work.
    The Reynolds number of a structure that was given in SI units follows its airspeed.

    Args:
        model: a `Coupled` model.
        p: its parameters.
        speeds: the range of U / (b omega_alpha) to search.
        duration: as for `linearise`.
        speed_path: where that speed lies in `p`. Those of any further bodies change in proportion.

    Returns:
        The flutter `speed` and `frequency` omega / omega_alpha, the `divergence_speed`, and whether the model
        is `stable_at_start`. A speed is NaN if nothing crosses within the range.
    """
    onsets = find_onsets(model, p, speeds, duration, speed_path)
    if known(onsets, p):
        warn(*notes_of(onsets, p, speed_path))
    return onsets.flutter
