"""Notes on a motion on springs that stalls, with how far such cycles have been from the viscous model's.

The figures are those of docs/validation.md. Each is a range of pitch amplitudes over the viscous ones.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..common import Note, Range
from ..inputs.closures.viscosity import is_laminar
from ..inputs.section import Section
from ..system.model import Histories
from .limits import LEAST_SWING, angles_of_attack, is_shedding, passes_stall

# Above this the viscous model is turbulent.
_TURBULENT = 10_000
_ON_PLATES = "on four plates at a Reynolds number of 1,000 the cycles of {model} were {spread}"
_ON_RIGS = "on seven rigs at Reynolds numbers from 50,000 to 700,000 the cycles of {model} were {spread}"
_WITH_CLOSURES, _WITHOUT_CLOSURES = "1.05 to 1.6", "0.5 to 1.8"
_TO_FALL = "add a [stall] table to let the suction fall, and "
_TO_STALL = 'use kind = "stall", and '


class _Record(NamedTuple):
    """A model on the rigs: the range of the cycles that it found, how many it lost, and what does better."""

    model: str
    spread: str
    lost: int
    remedy: str = ""


_RECORDS = {
    ("dvm", "constant"): _Record("dvm with a constant critical LESP", "0.35 to 1.0", 2, _TO_FALL),
    ("lve", "constant"): _Record("lve with a constant critical LESP", "0.65 to 1.0", 2, _TO_FALL),
    ("dvm", "falling"): _Record("dvm with falling suction", "0.7 to 1.4", 0),
    ("lve", "falling"): _Record("lve with falling suction", "0.7 to 1.5", 0),
    ("dvm", "polar"): _Record("dvm with a polar", "0.3 to 1.3", 1, _TO_STALL),
    ("stall", "polar"): _Record("the stall model", "0.9 to 1.2", 2),
    ("wagner", "polar"): _Record("wagner with a polar", "0.2 to 1.2", 3, _TO_STALL),
}


def _record_of(p: Section, kind: str) -> _Record | None:
    """That of a model at a wind tunnel's Reynolds number, which a polar is taken to mean unless it says not.

    The DVM stands for the vortex models that were not run.
    """
    if (p.reynolds is None and p.polar is None) or (p.reynolds is not None and p.reynolds <= _TURBULENT):
        return None
    stalling = "polar" if p.polar is not None else "constant" if p.stall is None else "falling"
    return _RECORDS.get((kind, stalling)) or _RECORDS["dvm", stalling]


def _stalls(p: Section, y: Histories) -> bool:
    if p.polar is not None:
        return passes_stall(p.polar, angles_of_attack(p, y))
    return p.lesp_crit is not None and bool(is_shedding(y["lesp"], float(p.lesp_crit)).any())


def _swings(y: Histories) -> bool:
    reversals = np.sum(np.diff(np.sign(y["alpha_dot"])) != 0)
    return bool(reversals >= 4 and np.ptp(y["alpha"]) > LEAST_SWING)


def _laminar_evidence(p: Section, closures: bool) -> str:
    if p.polar is not None or not (p.reynolds is None or is_laminar(p.reynolds)):
        return "at this Reynolds number this model's cycles have not been compared with those in viscous flow"
    model, spread = ("with", _WITH_CLOSURES) if closures else ("without", _WITHOUT_CLOSURES)
    words = _ON_PLATES.format(model=f"dvm {model} its closures", spread=spread)
    return f"{words} times as wide as in viscous flow"


def of_stalled_cycle(p: Section, y: Histories, kind: str, closures: bool = False) -> Iterator[Note]:
    """A note if a body on springs stalls in its last swings, or stalled and then came to rest."""
    if "damper_power" not in y or not _stalls(p, y):
        return
    late, record = {name: history[-len(history) // 4 :] for name, history in y.items()}, _record_of(p, kind)
    if _swings(late) and _stalls(p, late):
        evidence, remedy = (
            _laminar_evidence(p, closures),
            "give section.reynolds, and " * (p.reynolds is None),
        )
        if record:
            evidence = _ON_RIGS.format(**record._asdict()) + " times as wide as in turbulent flow"
            remedy = record.remedy or remedy
        yield Range.VORTEX_BOUNDED_CYCLE.note(evidence=evidence, first=remedy)
    elif record and record.lost and _swings(y) and np.ptp(late["alpha"]) < np.ptp(y["alpha"]) / 4:
        yield Range.LOST_CYCLE.note(model=record.model, lost=record.lost, first=record.remedy)
