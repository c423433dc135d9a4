"""The onset of flutter as the job of a sweep.

A search takes far less time than Python takes to set it up. So cases that share one linear model of the flow
are searched in batches, under `vmap`, and only those that need a fit of their own are taken one by one.
"""

import math
import threading
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array

from ...common import Note, gathering
from ...common.fields import replace
from ...compiling.decorators import compiled
from ...coupling.coupled import Coupled
from ...coupling.statics import calmed
from ...inputs.motion.pinning import pin
from ...inputs.section import Section
from ...running.store import Arrays
from ...structure.pitch_plunge import PitchPlunge
from ...system.model import Outputs, System, with_suited
from ..si import onsets_in_si, unit_speed_of
from ..sweeping.batches import NOTES, CaseNotes, Cases, Job
from .airspeed import needs_refits
from .divergence import divergence
from .flutter import (
    SPEED_PATH,
    SPEEDS,
    Flutter,
    Onsets,
    answer_of,
    find_onsets,
    flutter,
    notes_of,
    with_structure,
)
from .onset import Leg, march
from .reduction import NEAR, Reduction, is_unloaded, reduced

# The cases that one program searches at once, so that sweeps of any length share it, and those of one chunk.
_BATCH, _CHUNK = 64, 512
# Fewer cases than this do not repay the compilation of that program.
_FEWEST = 48
# JAX shares a batch of eigenvalue problems among XLA's threads, and waits for them on one of those threads.
# As many batches as there are threads would wait for ever.
_ONE_BATCH = threading.Lock()


@compiled
def _search_all(reduction: Reduction, cases: Cases) -> tuple[Leg, Array]:
    """The march of each case with one reduced model, and its divergence speed."""

    def search(varied: Section) -> tuple[Leg, Array]:
        p, (low, high) = pin(calmed(eqx.combine(varied, cases.shared))), np.array(SPEEDS)
        diverging, undeflected = divergence(reduction.model, p, SPEED_PATH, low, high)
        return march(reduction, p, SPEED_PATH, low, high, undeflected), diverging

    return jax.vmap(search, axis_size=cases.count)(cases.varied)


def _worth_reviewing(found: Flutter, leg: Leg) -> set[int]:
    """Cases that draw every kind of note in a batch: one for each way to end, and the most deflected."""
    later = (leg.speed > found.divergence_speed / 1.1, leg.speed == found.divergence_speed)
    ends = np.column_stack([leg.end, found.stable_at_start, np.isfinite(leg.first.state[:, 0]), *later])
    rests = leg.first.outputs, leg.rest.outputs
    outputs = [rest[name] for rest in rests for name in ("alpha", "lesp", "flap") if name in rest]
    extremes = [np.argmax(side * np.nan_to_num(y)) for y in outputs for side in (-1, 1)]
    return set(map(int, (*np.unique(ends, axis=0, return_index=True)[1], *extremes)))


class FlutterPoint(Job):
    """`flutter`, for a sweep."""

    model: System

    def __call__(self, p: Section) -> Outputs:
        return find_onsets(self.model, p, SPEEDS, None).flutter._asdict()

    def alone(self, p: Section, user_code: str) -> dict[str, Any]:
        with gathering(silent=True) as notes:
            found = jax.device_get(flutter(self.model, p))
        return found._asdict() | {NOTES: CaseNotes(notes)}

    def batch_size(self, cases: Cases) -> int | None:
        p = cases.member(0)
        model = with_structure(self.model, p)
        # A beam's modes are part of its flow, and its search is long beside the time to set it up.
        if (
            cases.count < _FEWEST
            or not isinstance(model.structure, PitchPlunge)
            or self.suited_to(p) is not self
        ):
            return None
        only_structure = not jax.tree.leaves(replace(cases.varied, structure=None))
        if model.aerodynamics.linear_form(p) is not None:
            return _CHUNK if only_structure or p.bodies is None else None
        with gathering(silent=True):
            return _CHUNK if only_structure and is_unloaded(reduced(model, p), p) else None

    def batch_turn(self) -> Any:
        return _ONE_BATCH

    def together(self, cases: Cases) -> Arrays:
        model = with_structure(self.model, cases.member(0))
        whole = eqx.combine(cases.varied, cases.shared)
        model.structure.checked_mass(whole.structure, whole)  # type: ignore[union-attr]
        with gathering(silent=True) as common:
            reduction = Reduction.of(model, cases.member(0), None)
        padded = np.resize(np.arange(cases.count), (math.ceil(cases.count / _BATCH), _BATCH))
        batches = [cases.take(batch.tolist()) for batch in padded]
        with self.batch_turn():
            searched = [jax.device_get(_search_all(reduction, batch)) for batch in batches]
        leg, diverging = jax.tree.map(lambda *parts: np.concatenate(parts)[: cases.count], *searched)
        found = answer_of(leg, diverging)
        results = {name: np.array(y) for name, y in found._asdict().items()} | {
            NOTES: np.array([CaseNotes([])] * cases.count)
        }
        for i in _worth_reviewing(found, leg):
            own = jax.tree.map(lambda y, i=i: y[i], (found, leg))
            onsets = Onsets(own[0], reduction, own[1], False)
            results[NOTES][i] = CaseNotes([*common, *notes_of(onsets, cases.member(i))])
        for i in _needing_fits(model, cases, reduction, leg, diverging):
            for name, value in self.alone(cases.member(i), "").items():
                results[name][i] = value
        return results

    def derived(self, cases: Cases, results: Arrays) -> Arrays:
        """An SI structure's answers in m/s and Hz. Its unit of speed may differ from case to case."""
        if unit_speed_of(cases.member(0)) is None:
            return {}
        whole = eqx.combine(cases.varied, cases.shared).structure
        return onsets_in_si(results, np.asarray(whole.unit_speed), np.asarray(whole.chord))

    def suited_to(self, p: Section) -> "FlutterPoint":
        return with_suited(self, "model", p)

    def review(self, p: Section, results: Arrays) -> list[Note]:
        return self.alone(p, "")[NOTES].notes

    def footprint(self, p: Section) -> tuple[int, int]:
        """Under `vmap` a case would hold the runs of its own fit. So on a CPU such cases go one by one."""
        return 2**22, 2**6


def _needing_fits(
    model: Coupled, cases: Cases, reduction: Reduction, leg: Leg, diverging: Array
) -> list[int]:
    """The cases that deflect beyond the shared fit, or whose onset's Reynolds number changes it."""
    deflected = reduction.refits & (np.max(np.abs(leg.angles), axis=1) > NEAR * reduction.trust)
    onsets = np.fmin(leg.speed, diverging)
    speeds = np.broadcast_to(eqx.combine(cases.varied, cases.shared).structure.speed, onsets.shape)
    slow = []
    for i in np.argsort(onsets / speeds):
        if not needs_refits(model, cases.member(i), SPEED_PATH, onsets[i]):
            break
        slow.append(i)
    return sorted({*map(int, np.flatnonzero(deflected)), *map(int, slow)})
