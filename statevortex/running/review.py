"""The notes on a finished run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..common.notes import warn
from ..inputs.review import of_any_model
from ..inputs.section import Section
from ..system.model import System
from .solution import Solution
from .stepping import Run


def notes_on(model: System, p: Any, histories: Mapping[str, Any], duration: float) -> list[str]:
    """Whatever the histories of a finished run, sound for this long, show to be outside its model's range."""
    sound = round(duration / model.dt)
    if sound < 3:
        return []
    histories = {name: np.asarray(y)[:sound] for name, y in histories.items()}
    general = of_any_model(p, histories, model.dt) if isinstance(p, Section) else ()
    return [note for note in (*general, *model.range_notes(p, histories)) if note]


def review(run: Run, solution: Solution) -> list[str]:
    """Warn of the notes on a run, and give them."""
    notes = notes_on(run.stepper.model, run.p, solution.outputs, float(solution.t_reached - solution.t[0]))
    for note in notes:
        warn(note)
    return notes
