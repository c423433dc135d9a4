"""A run of a better model, as the data for a fit."""

from typing import NamedTuple

import numpy as np

from ...common import InputError
from ...common.fields import replace
from ...inputs.motion.motion import Motion
from ...inputs.motion.signals import table
from ...inputs.section import Section
from ...running.solution import Solution
from ...system.model import Status
from ..cycles.verdicts import limit_cycle

# So many of the last cycles are flown again, and the first few of those only build the wake.
_FLOWN, _DISCARDED = 12, 3
# The loads of the first half chord are those of the start, which no thin-airfoil model has right.
START = 0.5


class Reference(NamedTuple):
    """What to fit, and for how long to run. With a `motion`, the body flies it in place of its springs."""

    data: dict
    t_end: float
    motion: Motion | None = None

    def applied_to(self, p: Section) -> Section:
        return p if self.motion is None else replace(p, motion=self.motion, structure=None)


def reference_of(solution: Solution, p: Section, t_end: float) -> Reference:
    """The loads of a prescribed motion. On springs, the work of the last cycles, which sets their size."""
    if solution.status != Status.OK:
        raise InputError(f"the run to fit to {solution.message}")
    t = np.asarray(solution.t)
    if p.structure is None:
        loads = {name: np.asarray(solution.outputs[name])[t >= START] for name in ("cl", "cd", "cm")}
        return Reference({"t": t[t >= START]} | loads, t_end)
    cycle = limit_cycle(solution)
    period = np.pi / cycle.k
    if cycle.verdict in ("decays", "diverges") or not _FLOWN * period < t[-1]:
        raise InputError(
            f"the run to fit to has no {_FLOWN} cycles of lasting motion (its verdict is {cycle.verdict!r}): "
            "lengthen t_end, or choose a speed or a disturbance that gives a limit cycle"
        )
    # A gust or an external vortex keeps its own clock, so with either the whole run is flown.
    first = t[-1] - _FLOWN * period
    flown = (t >= first) | (p.gust is not None or p.vortices is not None)
    fitted = t[flown] >= t[t >= first][0] + _DISCARDED * period
    t, *histories = (
        np.asarray(y)[flown] for y in (t - t[flown][0], solution.alpha, solution.h, solution.speed)
    )
    t_end = t[-1] - 0.5
    data = {"t": t[fitted], "power": np.asarray(solution.power)[flown][fitted], "period": period}
    return Reference(data, float(t_end), Motion(*(table(t, history) for history in histories)))
