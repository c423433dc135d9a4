"""What the tables of a case mean. docs/cases.md lists the keys."""

import math
from typing import Any

from ...common import Input, InputError, known, require_positive
from ...coupling.coupled import Coupled
from ...inputs.closures.lesp import estimated_lesp
from ...inputs.geometry.airfoil import with_outline
from ...inputs.motion.motion import Motion
from ...inputs.onset import gusts
from ...inputs.onset.frozen_field import Gust
from ...inputs.onset.vortices import Vortices
from ...inputs.polars.stall import StallConstants
from ...inputs.section import Neighbour, Section
from ...section.models import DVM, LVE, SectionModel
from ...section.stall import Stall
from ...section.wagner import Wagner
from ...system.capabilities import Takes
from ...system.model import System
from ...system.structure import Structure
from ...viscous.limits import resolution_for, turbulence_for
from ...viscous.model import Viscous, following_reynolds
from ...viscous.turbulence import CLOSURES
from ...wing.particles.model import Particles
from ...wing.strips import Strips
from ..data.histories import read_motion, read_profile
from ..keys import Keys, Opener, arguments
from ..tables.units import Rig
from .airfoil_keys import read_airfoil_and_polar
from .signal_keys import read_signal
from .structure_keys import read_beam, read_structure
from .wing_keys import read_wing

MODELS: dict[str, Any] = {
    model.capabilities.kind: model for model in (DVM, LVE, Wagner, Stall, Viscous, Strips, Particles)
}
# Dynamic stall takes tens of chords, and its vortex is diffuse. The defaults were fitted at this step.
_DT_WITH_POLAR = 0.05
_SHAPES = {
    "sharp-edged": gusts.sharp_edged,
    "top-hat": gusts.top_hat,
    "sine-squared": gusts.sine_squared,
    "one-minus-cosine": gusts.sine_squared,
    "sine": gusts.sine,
    "dryden": gusts.dryden,
    "von-karman": gusts.von_karman,
    "file": None,
}
_VORTICES = {"single": Vortices, "street": Vortices.street, "shear-layers": Vortices.shear_layers}
# The entries of an array are numbered from 1, but the first further body is the second body.
# A polynomial's coefficients are numbered by their powers.
FIRST_NUMBERS = {"body": 2} | {f"polynomial_{freedom}": 0 for freedom in ("pitch", "plunge", "flap")}


def build(case: Keys, opened: Opener, rig: Rig) -> tuple[System, Section, float]:
    """The model, the parameters and the end time. Numbers outside [model] may be tracers."""
    options = case.table("model")
    section, chosen = case.table("section"), options.choose("kind", MODELS, "dvm")
    reynolds = _reynolds(section, rig)
    model = options.call(chosen, defaults=_model_defaults(chosen, options, section, reynolds))
    if isinstance(model, Viscous):
        model = following_reynolds(
            model, (name for name in ("turbulence", "resolution") if name not in options)
        )
    t_end = options.get("t_end")
    kind = options.resolved["kind"]
    for key in options.unread():
        if any(key in arguments(other) for other in MODELS.values()) and key in options:
            Input.KEY_IGNORED.warn(key=key, model=kind)

    wing = None
    if "wing" in case or "beam" in case or model.capabilities.has(Takes.WING):
        wing = read_wing(case.table("wing"))
        if Takes.WING in model.capabilities.unread and "beam" not in case:
            Input.WING_IGNORED.warn(model=kind)
    structure, held_by = read_structure(case, "hinge" in section)
    if "beam" in case:
        if structure is not None:
            raise InputError("a [beam] is clamped at its root, so it cannot also stand on a [structure]")
        structure, held_by = read_beam(case.table("beam"), wing, opened)
    neighbours = [
        _neighbour(keys, case, opened, reynolds) for keys in case.tables("body", FIRST_NUMBERS["body"])
    ]
    p = _section(
        case,
        section,
        opened,
        reynolds,
        getattr(structure, "unit_speed", None) is not None,
        structure=structure,
        reynolds=reynolds,
        gust=_gust(case.table("gust"), opened, rig) if "gust" in case else None,
        vortices=_vortices(case.table("vortices")) if "vortices" in case else None,
        wing=wing,
        ground=_ground(case.table("ground")) if "ground" in case else None,
        bodies=[neighbour for neighbour, _ in neighbours],
    )
    if isinstance(model, Viscous) and (suited := model.suited_to(p)).resolution > model.resolution:
        model, options.resolved["resolution"] = suited, suited.resolution  # The outline needs a finer grid.
    if p.elastic:
        model = Coupled(model, held_by, others=tuple(holder for _, holder in neighbours) or None)
    case.finish()
    return model, p, t_end


def _reynolds(section: Keys, rig: Rig) -> Any:
    stated = section.get("reynolds", float, None)
    if rig.reynolds is None or stated is None:
        return rig.reynolds or stated
    if not (known(stated) and math.isclose(stated, rig.reynolds, rel_tol=1e-3)):
        raise InputError(
            f"the viscosity gives Re = {rig.reynolds:,.0f}: leave out section.reynolds or the viscosity"
        )
    return stated


def _model_defaults(chosen: type[System], options: Keys, section: Keys, reynolds: Any) -> dict[str, Any]:
    if chosen is Viscous and reynolds is not None and known(reynolds):
        turbulence = options.choose("turbulence", {name: name for name in CLOSURES}, turbulence_for(reynolds))
        return {"turbulence": turbulence, "resolution": resolution_for(reynolds, turbulence)}
    return {"dt": _DT_WITH_POLAR} if issubclass(chosen, SectionModel) and "polar" in section else {}


def _section(
    body: Keys, section: Keys, opened: Opener, own_reynolds: Any, of_rig: bool, **given: Any
) -> Section:
    """From the tables [section], [motion] and [stall] of one body. `own_reynolds` is on its own chord."""
    airfoil, polar = read_airfoil_and_polar(section, opened, own_reynolds, of_rig)
    stalls = "stall" in body or polar is not None
    if isinstance(section.values.get("lesp_crit"), str):
        given["lesp_crit"] = section.choose("lesp_crit", {"estimate": estimated_lesp}, "")(
            with_outline(airfoil), own_reynolds, stalls
        )
    absent: dict[str, Any] = dict.fromkeys(
        ("gust", "vortices", "wing", "ground", "bodies", "shapes", "controller")
    )
    return section.call(
        Section,
        airfoil=airfoil,
        motion=_motion(body.table("motion"), opened),
        polar=polar,
        stall=body.table("stall").call(StallConstants, ("overshoot",)) if stalls else None,
        **absent | given,
    )


def _neighbour(body: Keys, case: Keys, opened: Opener, reynolds: Any) -> tuple[Neighbour, Structure | None]:
    section, chord = body.table("section"), body.get("chord", float, 1.0)
    rig = case.resolved.get("structure", {}).get("si")
    stream = (
        {"chord": chord * rig["chord"], "density": rig["density"], "airspeed": rig["airspeed"]} if rig else {}
    )
    structure, held_by = read_structure(body, "hinge" in section, stream)
    reynolds = section.get("reynolds") if "reynolds" in section else reynolds
    own = _section(
        body, section, opened, None if reynolds is None else reynolds * chord, bool(rig), structure=structure
    )
    return body.call(Neighbour, section=own), held_by


def _ground(keys: Keys) -> float:
    height = keys.get("height")
    require_positive(**{keys.path("height"): height})
    return height


def _motion(keys: Keys, opened: Opener) -> Motion:
    """A key beside the file takes the place of that column."""
    is_word = isinstance(keys.values.get("smooth"), str)
    smooth = keys.get("smooth", str if is_word else float, None)
    if smooth is not None and "file" not in keys:
        raise InputError(f"{keys.path('smooth')} is for a measured motion: give {keys.path('file')}")
    if not known(smooth):
        raise InputError(f"{keys.path('smooth')} says how a file is read, so it cannot be fitted")
    read = opened(read_motion, keys.get("file", str), smooth) if "file" in keys else None

    def signal(name: str, rest: float) -> Any:
        if read is None or name in keys:
            return read_signal(keys, name, rest, angle=name == "pitch")
        return getattr(read, name)

    flap = read_signal(keys, "flap", 0.0, angle=True) if "flap" in keys else None
    return Motion(signal("pitch", 0.0), signal("plunge", 0.0), signal("speed", 1.0), flap)


def _gust(keys: Keys, opened: Opener, rig: Rig) -> Gust:
    kind = keys.choose("kind", _SHAPES, "file" if "file" in keys else "sharp-edged")
    if kind is None:
        shape = opened(read_profile, keys.get("file", str), keys.get("direction", str, "transverse"))
        on_clock = {} if rig.time_origin is None else {"arrival": 0.0}  # Then it keeps time with the motion.
        return keys.call(Gust, defaults={"ratio": 1.0} | on_clock, shape=shape)
    return keys.call(Gust, shape=keys.call(kind))


def _vortices(keys: Keys) -> Vortices:
    kind = keys.choose("kind", _VORTICES, "single")
    lone = {"x": -2.0, "z": -0.1} if kind is Vortices else {}
    return keys.call(kind, defaults={"circulation": 0.1, "ratio": 0.1} | lone)
