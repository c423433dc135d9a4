"""A run of a better model, as the data for a fit."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...common import InputError, Study, gathering, warn
from ...common.fields import replace
from ...coupling.coupled import Coupled
from ...inputs.motion.motion import Motion
from ...inputs.motion.signals import table
from ...inputs.section import Section
from ...running.driver import simulate
from ...running.solution import Solution
from ...system.model import Status, System
from ..cycles.verdicts import limit_cycle
from .calibration import Calibration, calibrate
from .free_cycle import CycleCheck, Values, matched_cycle
from .problem import OFFSET

# The last cycles are flown again: as many as last this long, within these bounds.
_FLOWN_TIME, _FLOWN_CYCLES = 50.0, (4, 12)
# This first share of them only builds the wake.
_DISCARDED = 0.25
# The loads of the first half chord are those of the start, which no thin-airfoil model has right.
START = 0.5
_LOADS = ("cl", "cd", "cm")


class Reference(NamedTuple):
    """What to fit, and for how long to run. With a `motion`, the body flies it in place of its springs.

    Attributes:
        loads: the times and the loads, as a data set for `calibrate`.
        work: on springs, likewise the power, of which the work of each cycle is fitted.
    """

    loads: dict
    t_end: float
    work: dict | None = None
    motion: Motion | None = None

    def applied_to(self, p: Section) -> Section:
        return p if self.motion is None else replace(p, motion=self.motion, structure=None)


def reference_of(solution: Solution, p: Section, t_end: float) -> Reference:
    """The loads of a prescribed motion. On springs, those of the last cycles, with the work of each."""
    if solution.status != Status.OK:
        raise InputError(f"the run to fit to {solution.message}")
    t = np.asarray(solution.t)
    if p.structure is None:
        loads = {name: np.asarray(solution.outputs[name])[t >= START] for name in _LOADS}
        return Reference({"t": t[t >= START]} | loads, t_end)
    cycle = limit_cycle(solution)
    if cycle.verdict in ("decays", "diverges") or not np.isfinite(cycle.k):
        raise InputError(
            f"the last half of the run to fit to has no {_FLOWN_CYCLES[0]} cycles of lasting motion (its "
            f"verdict is {cycle.verdict!r}): lengthen t_end, or choose a speed or a disturbance that gives a "
            "limit cycle"
        )
    period = np.pi / cycle.k
    cycles = np.clip(round(min(_FLOWN_TIME, t[-1] / 2) / period), *_FLOWN_CYCLES)
    # The run stops half a chord short of the motion's table, and must still hold its whole cycles.
    first = t[-1] - cycles * period - 1
    # A gust or an external vortex keeps its own clock, so with either the whole run is flown.
    flown = (t >= first) | (p.gust is not None or p.vortices is not None)
    fitted = t[flown] >= first + np.ceil(_DISCARDED * cycles) * period
    t = t[flown] - t[flown][0]
    y = {name: np.asarray(history)[flown] for name, history in solution.outputs.items()}
    return Reference(
        {"t": t[fitted]} | {name: y[name][fitted] for name in _LOADS},
        float(t[-1] - 0.5),
        {"t": t[fitted], "power": y["power"][fitted], "period": period},
        Motion(*(table(t, y[name]) for name in ("alpha", "h", "speed"))),
    )


def _calibrate(*arguments: Any, **options: Any) -> Calibration:
    """A computed load has no tare, so an offset in its residual is the fast model's and draws no note."""
    with gathering(silent=True) as notes:
        fit = calibrate(*arguments, **options)
    warn(*(note for note in notes if note.kind is not Study.RESIDUAL_OFFSET))
    return fit


def calibrate_against(
    solution: Solution,
    model: System,
    parameters: Callable[[Mapping[str, Any]], Section],
    t_end: float,
    bounds: Mapping[str, tuple[float, float]],
    **options: Any,
) -> tuple[Calibration, CycleCheck | None]:
    """`calibrate` to the `solution` of a better model. On springs, the fitted model's own cycle is checked.

    The work of the cycles is one number to fit, which is enough for one parameter. Several need the loads
    too.
    """
    reference = reference_of(solution, parameters({}), t_end)
    if reference.work is None or not isinstance(model, Coupled):
        return _calibrate(model, parameters, t_end, reference.loads, bounds, **options), None
    if OFFSET in bounds:
        raise InputError("on springs the viscous model's cycle is flown as it is, so it has no time offset")
    checks: list[CycleCheck] = []

    def with_own_cycle(values: Values) -> Values:
        checks.append(
            matched_cycle(lambda now: simulate(model, parameters(now), t_end), solution, values, bounds)
        )
        return checks[0].values

    def flying(values: Mapping[str, Any]) -> Section:
        return reference.applied_to(parameters(values))

    weights = options.get("weights") or {}
    wanted = [(reference.loads, len(bounds) > 1), (reference.work, True)]
    data = [each for each, usual in wanted if (any(map(weights.get, each)) if weights else usual)]
    fit = _calibrate(
        model.aerodynamics,
        flying,
        reference.t_end,
        data or [reference.work],
        bounds,
        **options,
        _adjust=with_own_cycle,
    )
    (check,) = checks
    if not check.is_near:
        falls = any(name.startswith("stall.") for name in bounds)
        remedy = "fit other parameters, or use another model" if falls else "add --fit stall"
        Study.CYCLE_NOT_MATCHED.warn(ratio=check.final / check.right, remedy=remedy)
    return fit._replace(simulations=fit.simulations + check.runs), check
