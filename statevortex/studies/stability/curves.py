"""Flutter over many cases: its onset in a sweep, and the damping and frequency of each mode over speed."""

from typing import TYPE_CHECKING, Any, ClassVar

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError
from ...coupling.coupled import Coupled
from ...inputs.section import Section
from ...structure.beam import Beam
from ...system.model import Outputs, System
from ..parameters import at_speed
from ..sweeping.batches import Job
from ..sweeping.sweeps import tabulate
from .flutter import SPEEDS, ZERO, find_onsets, flutter, with_structure
from .linear import linearised, reduced
from .response import Response

if TYPE_CHECKING:
    import xarray

# What is told of an equilibrium besides its pitch, where the model has it.
_STATIC = ("flap", "tip_deflection", "tip_twist", "root_bending", "root_torque")
# Smaller steady loads are the rounding of a symmetric flow.
_UNLOADED = 1e-4


class FlutterPoint(Job):
    """`flutter`, for a sweep."""

    model: System

    def __call__(self, p: Any) -> Outputs:
        found = flutter(self.model, p)
        if not isinstance(p.structure, Beam):
            return found._asdict()
        # A beam's unit of speed changes with its stiffness.
        unit = p.structure.unit_speed
        in_si = {"airspeed": found.speed * unit, "divergence_airspeed": found.divergence_speed * unit}
        return found._asdict() | in_si | {"hertz": found.frequency * unit / (np.pi * p.structure.chord)}


class _Roots(Job):
    model: Coupled
    axis: ClassVar[str] = "root"

    def __call__(self, p: Any) -> Outputs:
        system, rest = linearised(self.model, p)
        static = {name: y for name, y in rest.outputs.items() if name in _STATIC}
        turned = rest.outputs["alpha"] - p.motion.pose(0.0).alpha
        return static | {"roots": jnp.linalg.eigvals(system.A), "alpha": turned}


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
    `tip_twist`, `root_bending` and `root_torque`. All are NaN at a speed with no equilibrium.

    Args:
        model, p, duration, speed_path: as for `flutter`.
        speeds: rising values of U / (b omega_alpha).
    """
    from scipy.optimize import linear_sum_assignment

    simple = reduced(with_structure(model, p), p, duration)
    fitted = simple.aerodynamics
    if (
        isinstance(fitted, Response)
        and fitted is not getattr(model, "aerodynamics", None)
        and max(np.abs(y).max() for name, y in fitted.steady_outputs.items() if name != "clearance")
        > _UNLOADED
    ):
        simple = find_onsets(model, p, SPEEDS, duration, speed_path).model
    job = _Roots(simple)
    table = tabulate(job, lambda values: at_speed(p, speed_path, values["speed"]), {"speed": speeds})
    roots = table["roots"].values * table["speed"].values[:, None] / 2
    tracked = [np.array(sorted((r for r in roots[0] if r.imag > abs(r.real) + ZERO), key=abs))]
    sound = np.all(np.isfinite(roots), axis=1)
    if not sound[0]:
        raise InputError("the section has no equilibrium at the first speed: start lower")
    for row in roots[sound][1:]:
        upper = row[row.imag >= 0]
        expected = 2 * tracked[-1] - tracked[max(len(tracked) - 2, 0)]
        tracked.append(upper[linear_sum_assignment(np.abs(expected[:, None] - upper))[1]])
    modes = np.full((len(roots), len(tracked[0])), complex(np.nan, np.nan))
    modes[sound] = tracked
    table = table.drop_vars("roots")
    table["damping"] = ("speed", "mode"), -modes.real / np.abs(modes), {"units": "1"}
    table["frequency"] = ("speed", "mode"), modes.imag, {"units": "omega_alpha"}
    return table
