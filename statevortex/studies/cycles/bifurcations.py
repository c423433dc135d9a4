"""Limit cycles against speed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...system.model import Status, System
from ..parameters import assign, at_speed
from ..sweeping.sweeps import sweep
from .verdicts import LimitCycle, measure_cycle

if TYPE_CHECKING:
    import xarray

_UNITS = {"pitch": "radian", "phase": "radian", "plunge": "c", "k": "1", "power": "1"}


def bifurcation(
    model: System,
    p: Any,
    t_end: float,
    speeds: ArrayLike,
    disturbances: ArrayLike = (0.01, 0.25),
    *,
    speed_path: str = "structure.speed",
    disturbance_path: str = "structure.initial_pitch",
    **options: Any,
) -> "xarray.Dataset":
    """The fields of `limit_cycle` over "speed" and "disturbance".

    Where a large disturbance ends on a cycle and a small one decays, the branch is subcritical.

    Args:
        model, p, t_end: as for `simulate`.
        speeds: values of U / (b omega_alpha).
        disturbances: values of the initial pitch, in radians.
        speed_path, disturbance_path: where those two lie in `p`.
        **options: those of `sweep`.
    """

    def disturbed(values: Mapping[str, Any]) -> Any:
        return assign(at_speed(p, speed_path, values["speed"]), {disturbance_path: values["disturbance"]})

    vary = {"speed": speeds, "disturbance": disturbances}
    runs = sweep(model, disturbed, t_end, vary, outputs=("alpha", "h", "power"), **options)
    histories = (runs[name].values.reshape(-1, runs.sizes["t"]) for name in ("alpha", "h", "power"))
    cycles = [
        measure_cycle(runs["t"].values, *history)
        if status <= Status.NON_FINITE
        else LimitCycle("diverges" if status == Status.CONTACT else "not yet settled")
        for status, *history in zip(runs["status"].values.flat, *histories, strict=True)
    ]
    table = runs.drop_dims("t")
    for name, values in zip(LimitCycle._fields, zip(*cycles, strict=True), strict=True):
        units = {} if name == "verdict" else {"units": _UNITS[name.partition("_")[0]]}
        table[name] = tuple(vary), np.reshape(values, table["status"].shape), units
    return table
