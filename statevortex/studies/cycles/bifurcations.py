"""Limit cycles against speed."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import PyTree
from numpy.typing import ArrayLike

from ...common import InputError, require_positive
from ...inputs.motion.freedoms import numbered
from ...running.driver import simulate
from ...running.progress import Progress, reporting
from ...running.refusals import check_run
from ...system.model import Status, System
from ..parameters import assign, at_speed
from ..si import with_si
from ..sweeping.sweeps import sweep
from .verdicts import LimitCycle, measure_cycle

if TYPE_CHECKING:
    import xarray

HISTORIES = ("alpha", "h", "power")
_UNITS = {"pitch": "radian", "phase": "radian", "plunge": "c", "k": "1", "power": "1"}


def bifurcation(
    model: System,
    p: PyTree,
    t_end: float,
    speeds: ArrayLike,
    disturbances: ArrayLike = (0.01, 0.25),
    *,
    speed_path: str = "structure.speed",
    disturbance_path: str = "structure.initial_pitch",
    hysteresis: bool = False,
    **options: Any,
) -> "xarray.Dataset":
    """The fields of `limit_cycle` over "speed" and "disturbance".

    Where a large disturbance ends on a cycle and a small one decays, the branch is subcritical. A structure
    in SI units adds the `airspeed`, the frequency in `hertz`, `plunge_amplitude_mm` and `plunge_mean_mm`.

    Args:
        model, p, t_end: as for `simulate`.
        speeds: values of U / (b omega_alpha).
        disturbances: values of the initial pitch, in radians.
        speed_path, disturbance_path: where those two lie in `p`.
        hysteresis: carry each speed's end into the next, up and then down, as a tunnel test does. The table
            is then over "speed" and "direction". Each speed is held for `t_end`, and the smallest disturbance
            is given again whenever the motion has died below it, or has diverged.
        **options: those of `sweep`, or `progress` alone with `hysteresis`.
    """

    def disturbed(values: Mapping[str, Any]) -> Any:
        return assign(at_speed(p, speed_path, values["speed"]), {disturbance_path: values["disturbance"]})

    if hysteresis:
        table = _up_and_down(model, disturbed, t_end, speeds, min(np.ravel(disturbances), key=abs), **options)
        return with_si(table, p, speed_path)
    vary = {"speed": speeds, "disturbance": disturbances}
    runs = sweep(model, disturbed, t_end, vary, outputs=HISTORIES, **options)
    return with_si(cycles_of(runs), p, speed_path)


def cycles_of(runs: "xarray.Dataset", body: int = 0) -> "xarray.Dataset":
    """A sweep of a body on springs, with the fields of `limit_cycle` in place of its histories."""
    histories = (runs[numbered(name, body)].values.reshape(-1, runs.sizes["t"]) for name in HISTORIES)
    cycles = [
        _cycle(status, runs["t"].values, *history)
        for status, *history in zip(runs["status"].values.flat, *histories, strict=True)
    ]
    return _with_cycles(runs.drop_dims("t"), cycles)


def _cycle(status: int, t: np.ndarray, *histories: np.ndarray) -> LimitCycle:
    if status <= Status.NON_FINITE:
        return measure_cycle(t, *histories)
    return LimitCycle("diverges" if status == Status.CONTACT else "not yet settled")


def _with_cycles(table: "xarray.Dataset", cycles: Sequence[LimitCycle]) -> "xarray.Dataset":
    for name, values in zip(LimitCycle._fields, zip(*cycles, strict=True), strict=True):
        units = {} if name == "verdict" else {"units": _UNITS[name.partition("_")[0]]}
        table[name] = table["status"].dims, np.reshape(values, table["status"].shape), units
    return table


def _up_and_down(
    model: System,
    disturbed: Callable[[Mapping[str, Any]], Any],
    t_end: float,
    speeds: ArrayLike,
    disturbance: float,
    progress: Progress | bool | None = None,
    **others: Any,
) -> "xarray.Dataset":
    import xarray

    for name in (name for name, value in others.items() if value is not None):
        raise InputError(f"with hysteresis the speeds are run in turn, so {name} does not apply")
    require_positive(speeds=speeds, t_end=t_end)
    rising = np.unique(speeds)
    stops = [disturbed({"speed": speed, "disturbance": disturbance}) for speed in rising]
    model = model.suited_to(stops[-1])  # A run cannot change its grid, so all have that of the highest speed.
    for p in stops:
        check_run(model, p, t_end)
    start, cycles, statuses = None, [], []
    with reporting(progress, "speed") as report:
        for p in [*stops, *stops[::-1]]:
            run = simulate(model, p, t_end + (0 if start is None else float(start.t_reached)), start=start)
            t, alpha, h, power = map(np.asarray, (run.t, *(run.outputs[name] for name in HISTORIES)))
            statuses.append(int(run.status))
            cycles.append(_cycle(statuses[-1], t - t[0], alpha, h, power))
            swing = max(np.ptp(y[-len(t) // 4 :]) / 2 for y in (alpha, h))
            lives = run.status == Status.OK and cycles[-1].verdict != "diverges" and swing > abs(disturbance)
            start = run if lives else None
            if report:
                report(len(cycles), 2 * len(stops))
    order = [run for i in range(len(stops)) for run in (i, -1 - i)]
    table = xarray.Dataset(
        {"status": (("speed", "direction"), np.reshape(np.take(statuses, order), (-1, 2)))},
        {"speed": rising, "direction": ["up", "down"]},
    )
    return _with_cycles(table, [cycles[run] for run in order])
