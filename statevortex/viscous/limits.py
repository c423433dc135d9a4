"""What the viscous model refuses, the grid that a Reynolds number needs, and when a run has outgrown it."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..common.errors import InputError, known
from ..common.notes import warn
from ..inputs.review import Histories
from ..inputs.section import Section
from ..kernels.transport import Field
from .grid import Circle, Grid

COARSEST, FINEST = 0.5, 8
# Above this a real flow is turbulent, or far from plane.
MOST_REYNOLDS = 10_000
# Below this the flow feels the edge of the grid, and the substeps cannot keep up with diffusion.
_LEAST_REYNOLDS = 10
# The default resolution up to each Reynolds number. Few values mean few compilations.
_RESOLUTIONS = {1500: 1.0, 5000: 1.5, np.inf: 2.0}
# The grid is judged within this log of the radius, about half a chord from the surface.
_JUDGED = 1.2
_MOST_UNRESOLVED = 0.03
# A flow with less circulation than this, of both signs together, is too weak to matter.
_LEAST_CIRCULATION = 0.5
# The grid reaches about 30 chords, and its outer rings are too coarse to hold a vortex.
_FURTHEST_VORTEX = 20.0


def resolution_for(reynolds: float) -> float:
    return next(resolution for most, resolution in _RESOLUTIONS.items() if reynolds <= most)


def unresolved(circle: Circle, grid: Grid, vorticity: Field) -> Array:
    """The share of the vorticity near the body that alternates from one cell to the next."""
    rings = int(np.searchsorted(circle.rings, _JUDGED))
    near, area = jax.lax.stop_gradient(vorticity[:rings]), grid.area[:rings]
    around = jnp.diff(jnp.pad(near, ((0, 0), (2, 2)), "wrap"), 4)
    return jnp.sum(jnp.abs(around) * area) / (16 * jnp.sum(jnp.abs(near) * area) + _LEAST_CIRCULATION)


def check_section(p: Section, circle: Circle) -> None:
    """Refuse what one rigid outline in free air cannot be."""
    faults = {
        "has one rigid outline, so it can have no flap or other shape: use dvm or lve": bool(p.chord_shapes),
        "is a section, so it cannot bend along a span: use strips or particles": p.span_modes is not None,
        "is plane, so it can have no wing: use strips or particles": p.wing is not None,
        "has a grid that turns with its body, so it can have no ground: use dvm or lve": p.ground is not None,
        "has a grid round one body, so it can have no further body: use dvm or lve": p.bodies is not None,
        "finds its own separation, so it takes no polar: leave that out": p.polar is not None,
    }
    for fault in (fault for fault, holds in faults.items() if holds):
        raise InputError(f"the viscous model {fault}")
    if known(p.airfoil._outline) and not np.any(np.asarray(p.airfoil._outline)):
        raise InputError(
            "the viscous model needs the airfoil's outline: build the Airfoil outside jit or grad"
        )
    if known(p.reynolds) and np.max(np.asarray(p.reynolds)) > MOST_REYNOLDS:
        warn(
            f"above a Reynolds number of {MOST_REYNOLDS:,} a real flow is not plane and laminar, so the "
            "viscous model is no better than the vortex models"
        )
    if known(p.reynolds) and np.min(np.asarray(p.reynolds)) < _LEAST_REYNOLDS:
        warn(
            f"below a Reynolds number of {_LEAST_REYNOLDS} the viscous model's grid is too small for the flow"
        )
    if p.vortices is not None and known(p.vortices):
        _check_vortices(p, circle)


def _check_vortices(p: Section, circle: Circle) -> None:
    assert p.vortices is not None
    distance = np.hypot(np.asarray(p.vortices.x) - 0.5, np.asarray(p.vortices.z))
    if np.max(distance) > _FURTHEST_VORTEX:
        raise InputError(f"an external vortex starts over {_FURTHEST_VORTEX:g} chords away, off the grid")
    cells = distance * circle.turn
    if p.vortices.core is None or np.any(np.asarray(p.vortices.core) < cells):
        warn(
            f"the grid spreads external vortices to its cells, which are up to {np.max(cells):.2g} chords "
            "where they start: start them nearer, give them a larger core, or raise resolution"
        )


def range_notes(p: Section, y: Histories, resolution: float, dt: float) -> Iterator[str]:
    """A note if the flow has had detail that the grid cannot hold, over a chord's travel or more."""
    if "unresolved" not in y:
        return
    window = min(round(1 / dt), len(y["unresolved"]))
    sustained = np.convolve(y["unresolved"], np.ones(window) / window, "valid")
    if np.max(sustained) > _MOST_UNRESOLVED:
        first = dt * np.argmax(sustained > _MOST_UNRESOLVED)
        yield (
            f"the grid no longer resolves the flow from {first:.3g} chords into the run: "
            f"use resolution = {1.5 * resolution:g}, and see how much the result changes"
        )
