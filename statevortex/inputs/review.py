"""What a finished run shows to lie outside its model's range. Each function gives notes for the user."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..common.notes import warn
from ..compiling.programs import compiled
from .resolution import coarse_gust, coarse_motion, ringing
from .section import Section

Histories = Mapping[str, np.ndarray]

# No airfoil holds more suction than this, which is that of a plate at 30 degrees.
_MOST_ATTACHED_LESP = 0.5
_MOST_TRAVEL = 0.3
_MOST_TIME_REVERSED = 0.2
# The flow leaves a real flap at about this angle, or sooner.
_STEEPEST = np.radians(20.5)
_MOST_SEPARATION = 0.3


def _of_shapes(p: Section, y: Histories, dt: float) -> Iterator[str | None]:
    for name, shape in p.chord_shapes.items():
        if name not in y:
            continue
        yield coarse_motion(name, y[name], y[f"{name}_dot"], dt)
        heights = np.asarray(_sampled(shape))
        slope = np.abs(y[name]).max() * np.abs(np.diff(heights)).max() * (len(heights) - 1)
        if slope > _STEEPEST:
            yield (
                f"the {name} turns the surface by {np.degrees(slope):.3g} degrees, but it is taken as small "
                f"and attached: beyond 20 its effect is overstated"
            )
        if _separates(p, y):
            yield f"the {name} lies in separated flow, where its effect and its load are rough estimates"


def _separates(p: Section, y: Histories) -> bool:
    """Whether a polar takes much of the lift, or the leading edge sheds for much of the run."""
    if "separation" in y:
        return bool(np.max(y["separation"]) > _MOST_SEPARATION)
    shedding = p.lesp_crit is not None and np.abs(y["lesp"]) >= max(float(p.lesp_crit), 0.05) - 1e-4
    return bool(np.mean(shedding) > _MOST_SEPARATION)


@compiled
def _sampled(shape: Any) -> Any:
    return shape(np.linspace(0, 1, 101))


def of_any_model(p: Section, y: Histories, dt: float) -> Iterator[str | None]:
    """A step too long for the motion or the gust, flow from behind, and attached flow that could not be."""
    if not {"alpha", "alpha_dot", "h", "h_dot", "speed"} <= y.keys():
        return
    for name, output in (("pitch", "alpha"), ("plunge", "h")):
        if not ringing(name, getattr(p.motion, name, None)):  # That has had its own note, and its own remedy.
            yield coarse_motion(name, y[output], y[f"{output}_dot"], dt)
    yield from _of_shapes(p, y, dt)
    if p.gust is not None and hasattr(p.gust.shape, "__dataclass_fields__"):
        speed = float(np.abs(y["speed"]).max())
        passed = speed * (dt * len(y["speed"]) - float(p.gust.arrival))
        yield coarse_gust(p.gust.shape, speed * dt, passed, dt)
    if "surface_cp" in y:  # A flow round the whole outline needs no Kutta condition.
        return
    along_chord = y["speed"] * np.cos(y["alpha"]) + y["h_dot"] * np.sin(y["alpha"])
    if np.mean(along_chord < -0.1 * np.hypot(y["speed"], y["h_dot"]).max()) > _MOST_TIME_REVERSED:
        yield (
            "the flow comes from the trailing edge for much of the run, but Kutta's condition stays there: "
            "turn the airfoil so that it leads with its nose"
        )


def of_attached_flow(y: Histories, remedy: str) -> Iterator[str]:
    """For a run in which nothing lets the flow separate."""
    lesp = np.abs(y["lesp"]).max() / max(np.hypot(y["speed"], y["h_dot"]).max(), 1e-9)
    if lesp > _MOST_ATTACHED_LESP:
        yield f"the flow is kept attached at an LESP of {lesp:.2g}, where any airfoil would stall: {remedy}"


def of_shed_wake(y: Histories, dt: float) -> Iterator[str]:
    """Vortices that lie far apart no longer stand for a sheet."""
    travel = dt * np.max(np.hypot(y["speed"], np.abs(y["h_dot"]) + np.abs(y["alpha_dot"]) / 2))
    if travel > _MOST_TRAVEL:
        yield (
            f"the edges move {travel:.2g} chords through the air in a step, too far for the wake to be "
            f"resolved: use dt = {dt * 0.1 / travel:.2g} or less"
        )


def warn_of_gust_through_ground(p: Section) -> None:
    if p.ground is not None and p.gust is not None and p.gust.direction == "transverse":
        warn("the gust keeps its whole speed down to the ground, which would weaken it")
