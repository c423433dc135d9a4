"""The damping and the frequency of each mode, over a range of speeds."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import jax
import numpy as np
from numpy.typing import ArrayLike

from ...common import InputError
from ...common.quantities import python_attributes
from ...coupling.coupled import Coupled
from ...coupling.statics import calmed
from ...inputs.motion.pinning import pin
from ...inputs.section import Section
from ...system.model import System
from ..parameters import at_speed, lookup
from ..si import with_si
from .airspeed import fitting_speeds, needs_refits, shares
from .flutter import with_structure
from .limits import note_range
from .linear import Rest, at_rest, settle_again
from .reduction import Reduction, with_refits
from .roots import ZERO

if TYPE_CHECKING:
    import xarray

# What is told of an equilibrium besides its pitch, where the model has it.
_STATIC = ("flap", "tip_deflection", "tip_twist", "root_bending", "root_torque")


def _with_one_fit(
    model: Coupled, p: Section, speeds: np.ndarray, duration: float | None, path: str
) -> Iterator[tuple[np.ndarray, Rest, Coupled]]:
    """The matrix A at each speed, the equilibrium, and the reduced model, with the flow fitted for `p`."""
    reduction, calm = Reduction.of(model, p, duration), pin(calmed(p))
    for speed in speeds:
        here = at_speed(calm, path, speed)
        matrix, rest = jax.device_get(at_rest(reduction.model, here))
        if reduction.needs_fit(rest):
            reduction, _ = with_refits(settle_again, model, here, duration, reduction, rest, ahead=True)
            matrix, rest = jax.device_get(at_rest(reduction.model, here))
        sound = np.all(np.isfinite(matrix)) and reduction.covers(rest)
        if not sound:
            matrix, rest = jax.tree.map(lambda y: y * np.nan, (matrix, rest))
        yield matrix, rest, reduction.model


def _along(
    model: Coupled, p: Section, speeds: np.ndarray, duration: float | None, path: str
) -> list[tuple[np.ndarray, Rest, Coupled]]:
    """The same, blended between fits at several Reynolds numbers if the flow follows a rig's airspeed."""
    if not needs_refits(model, p, path, speeds.min()):
        return list(_with_one_fit(model, p, speeds, duration, path))
    knots = fitting_speeds(float(lookup(p, path)), speeds.min(), speeds.max())
    parts: list[list] = [[] for _ in speeds]
    for knot, weights in zip(knots, shares(knots, speeds), strict=True):
        here, near = at_speed(p, path, knot), np.flatnonzero(weights)
        found = _with_one_fit(model.suited_to(here), here, speeds[near], duration, path) if len(near) else ()
        for i, (matrix, rest, simple) in zip(near, found, strict=True):
            parts[i].append(
                (jax.tree.map(functools.partial(np.multiply, weights[i]), (matrix, rest)), simple)
            )

    def summed(own: list) -> tuple[np.ndarray, Rest, Coupled]:
        matrix, rest = jax.tree.map(lambda *each: sum(each), *(weighted for weighted, _ in own))
        return matrix, rest, own[0][1]

    return list(map(summed, parts))


def _roots(matrix: np.ndarray) -> np.ndarray:
    return np.linalg.eigvals(matrix) if np.all(np.isfinite(matrix)) else np.full(len(matrix), np.nan)


def _modes(roots: np.ndarray) -> np.ndarray:
    """Those of the roots at each speed that continue the ones that oscillate at the first."""
    from scipy.optimize import linear_sum_assignment

    sound = np.all(np.isfinite(roots), axis=1)
    if not sound[0]:
        raise InputError("the section has no equilibrium at the first speed: start lower")
    tracked = [np.array(sorted((r for r in roots[0] if r.imag > abs(r.real) + ZERO), key=abs))]
    for row in roots[sound][1:]:
        upper = row[row.imag >= 0]
        expected = 2 * tracked[-1] - tracked[max(len(tracked) - 2, 0)]
        tracked.append(upper[linear_sum_assignment(np.abs(expected[:, None] - upper))[1]])
    modes = np.full((len(roots), len(tracked[0])), complex(np.nan, np.nan))
    modes[sound] = tracked
    return modes


def flutter_curves(
    model: System,
    p: Section,
    speeds: ArrayLike,
    *,
    duration: float | None = None,
    speed_path: str = "structure.speed",
) -> "xarray.Dataset":
    """The `damping` ratio and the `frequency` omega / omega_alpha of each mode, over speed.

    The modes are those that oscillate at the first speed, each followed by continuity from there. `alpha` is
    the static deflection in pitch. A flap adds its static `flap`, and a beam its `tip_deflection`,
    `tip_twist`, `root_bending` and `root_torque`. All are NaN at a speed with no equilibrium. A
    structure in SI units adds the `airspeed`, and each frequency in `hertz`.

    Args:
        model, p, duration, speed_path: as for `flutter`.
        speeds: rising values of U / (b omega_alpha).
    """
    import xarray

    speeds = np.asarray(speeds, float)
    if speeds.ndim != 1 or not len(speeds) or not np.all(np.isfinite(speeds)):
        raise InputError("speed must vary over a list of finite numbers")
    found = _along(with_structure(model, p), p, speeds, duration, speed_path)
    modes = _modes(np.array([_roots(matrix) for matrix, _, _ in found]) * speeds[:, None] / 2)
    outputs = [rest.outputs for _, rest, _ in found]
    static = {
        name: np.array([y[name] for y in outputs]) for name in ("alpha", *_STATIC) if name in outputs[0]
    }
    note_range(found[0][2], p, outputs[np.nanargmax(np.abs(static["alpha"]))], outputs[0], outputs[-1])
    static["alpha"] -= float(calmed(p).motion.pitch.value)
    table = xarray.Dataset(coords={"speed": speeds})
    for name, values in static.items():
        table[name] = "speed", values, python_attributes(name)
    table["damping"] = ("speed", "mode"), -modes.real / np.abs(modes), {"units": "1"}
    table["frequency"] = ("speed", "mode"), modes.imag, {"units": "omega_alpha"}
    return with_si(table, p, speed_path)
