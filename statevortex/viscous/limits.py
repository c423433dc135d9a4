"""What the viscous model refuses, the grid that a Reynolds number needs, and when a run has outgrown it."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..common import InputError, Note, Range, Resolution, known
from ..inputs.section import Section
from ..kernels.transport import Field
from ..running.refusals import MAX_STEPS
from ..section.limits import angles_of_attack
from ..system.model import Histories
from .circle import Circle
from .dynamics import COURANT
from .grid import Grid

COARSEST, FINEST = 0.5, 8
# Above this a real flow is turbulent, or far from plane.
MOST_REYNOLDS = 10_000
# Below this the flow feels the edge of the grid, and the substeps cannot keep up with diffusion.
_LEAST_REYNOLDS = 10
# Below the first of these a real boundary layer is largely laminar. The grid suits up to the second.
_MOSTLY_TURBULENT, _MOST_TURBULENT_REYNOLDS = 500_000, 10_000_000
# Beyond this angle of attack a real airfoil may have stalled where the turbulent model has not.
_EARLIEST_STALL = np.radians(10.5)
# The default resolution up to each Reynolds number. Few values mean few compilations.
_RESOLUTIONS = {
    "none": {1500: 1.0, 5000: 1.5, np.inf: 2.0},
    "spalart-allmaras": {3e5: 1.0, 2e6: 1.5, np.inf: 2.0},
}
# The grid is judged within this log of the radius, about half a chord from the surface.
_JUDGED = 1.2
# The thin wake of a turbulent flow always holds some of that share, at no cost to the loads.
_MOST_UNRESOLVED, _MOST_UNRESOLVED_IF_TURBULENT = 0.03, 0.15
# A flow with less circulation than this, of both signs together, is too weak to matter.
_LEAST_CIRCULATION = 0.5
# The grid reaches about 30 chords, and its outer rings are too coarse to hold a vortex.
_FURTHEST_VORTEX = 20.0
_MOST_SUBSTEPS = 20_000


def turbulence_for(reynolds: float) -> str:
    return "spalart-allmaras" if reynolds > MOST_REYNOLDS else "none"


def resolution_for(reynolds: float, turbulence: str = "none") -> float:
    return next(resolution for most, resolution in _RESOLUTIONS[turbulence].items() if reynolds <= most)


def unresolved(circle: Circle, grid: Grid, vorticity: Field) -> Array:
    """The share of the vorticity near the body that alternates from one cell to the next."""
    judged = circle.rings < _JUDGED
    rings = int(np.sum(judged)) if isinstance(judged, np.ndarray) else len(judged)
    near, area = jax.lax.stop_gradient(vorticity[:rings]), (grid.area * judged[:, None])[:rings]
    around = jnp.diff(jnp.pad(near, ((0, 0), (2, 2)), "wrap"), 4)
    return jnp.sum(jnp.abs(around) * area) / (16 * jnp.sum(jnp.abs(near) * area) + _LEAST_CIRCULATION)


@jax.custom_jvp
def _warn_if_differentiated(camber: Array) -> Array:
    return camber


@_warn_if_differentiated.defjvp
def _warn_of_fixed_outline(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    Range.FIXED_OUTLINE.warn()
    return primals[0], tangents[0]


def check_section(p: Section, turn: float, turbulent: bool) -> None:
    """Refuse or note what the grid cannot hold. `p` is in NumPy arrays."""
    if not known(p.airfoil.coefficients):
        _warn_if_differentiated(p.airfoil.coefficients)
    reynolds = p.reynolds if p.reynolds is not None and known(p.reynolds) else np.nan
    if not turbulent and np.max(reynolds) > MOST_REYNOLDS:
        Range.NOT_LAMINAR.warn(most=MOST_REYNOLDS)
    if turbulent and (np.min(reynolds) < MOST_REYNOLDS or np.max(reynolds) > _MOST_TURBULENT_REYNOLDS):
        Range.BEYOND_TURBULENT.warn(low=MOST_REYNOLDS, high=_MOST_TURBULENT_REYNOLDS)
    elif turbulent and np.min(reynolds) < _MOSTLY_TURBULENT:
        Range.NO_TRANSITION.warn(least=_MOSTLY_TURBULENT)
    if np.min(reynolds) < _LEAST_REYNOLDS:
        Range.CREEPING_FLOW.warn(least=_LEAST_REYNOLDS)
    if p.vortices is not None and known(p.vortices):
        _check_vortices(p, turn)


def check_substeps(dt: float, t_end: float, turn: float) -> None:
    """Refuse a run whose substeps would never end. It cannot be stopped or stored between two outputs."""
    if (count := dt / (COURANT * turn)) > _MOST_SUBSTEPS:
        raise InputError(
            f"dt = {dt:g} needs {count:.2g} substeps between two outputs, above the limit of "
            f"{_MOST_SUBSTEPS:,}: use dt = {dt * _MOST_SUBSTEPS / count / 2:.2g} or less"
        )
    if (count := t_end / (COURANT * turn)) > MAX_STEPS:
        raise InputError(f"the run needs {count:.2g} substeps, above the limit of {MAX_STEPS:,}: lower t_end")


def _check_vortices(p: Section, turn: float) -> None:
    assert p.vortices is not None
    distance = np.hypot(p.vortices.x - 0.5, p.vortices.z)
    if np.max(distance) > _FURTHEST_VORTEX:
        raise InputError(f"an external vortex starts over {_FURTHEST_VORTEX:g} chords away, off the grid")
    cells = distance * turn
    if p.vortices.core is None or np.any(p.vortices.core < cells):
        Resolution.SMEARED_VORTICES.warn(size=np.max(cells))


def range_notes(p: Section, y: Histories, resolution: float, dt: float, turbulent: bool) -> Iterator[Note]:
    """Notes of a stall that may come late, and of detail that the grid cannot hold for a chord or more."""
    if turbulent and (steepest := np.abs(angles_of_attack(p, y)).max()) > _EARLIEST_STALL:
        yield Range.LATE_STALL.note(degrees=np.degrees(steepest))
    if "unresolved" not in y:
        return
    most = _MOST_UNRESOLVED_IF_TURBULENT if turbulent else _MOST_UNRESOLVED
    window = min(max(round(1 / dt), 1), len(y["unresolved"]))
    sustained = np.convolve(y["unresolved"], np.ones(window) / window, "valid")
    if np.max(sustained) > most:
        first = dt * np.argmax(sustained > most)
        yield Resolution.COARSE_GRID.note(t=first, finer=1.5 * resolution)
