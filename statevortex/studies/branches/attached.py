"""The ODE that stands for a vortex model while its leading edge sheds nothing."""

import numpy as np

from ...common import InputError
from ...coupling.coupled import Coupled
from ...inputs.section import Section
from ...system.model import System
from ..stability.airspeed import reduced_over


def has_events(model: System) -> bool:
    if isinstance(model, Coupled):
        return has_events(model.aerodynamics)
    return type(model).shed is not System.shed


def critical_lesp(p: Section) -> float:
    """Up to this no vortex leaves the leading edge. With only a polar, it is that of the static stall."""
    if p.lesp_crit is not None:
        return float(p.lesp_crit)
    if p.polar is None:
        return np.inf
    return float(np.abs(p.polar(p.polar.zero_lift + p.polar.stall)[0]).min() / (2 * np.pi))


def attached(model: System, p: Section, path: str, low: float, high: float) -> Coupled:
    """A coupled model with events, as an ODE that observes the LESP, for the speeds from `low` to `high`."""
    if not isinstance(model, Coupled) or model.aerodynamics.started_steady() is None:
        raise InputError(
            "the model has events, and no linear fit to stand for them: a branch needs an ODE, or a Coupled "
            'model whose flow has start = "steady"'
        )
    if any(np.isfinite(critical_lesp(section)) for section in p.sections[1:]):
        raise InputError(
            "a branch watches the LESP of the first body alone, so no other may separate: use bifurcation"
        )
    return reduced_over(model, p, path, low, high)
