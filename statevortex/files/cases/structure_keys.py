"""What the [structure] and [beam] tables of a case mean."""

import math
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from ...common import InputError, known, require_positive
from ...inputs.geometry.wing import Wing
from ...structure.beam import Beam
from ...structure.cantilever import Cantilever
from ...structure.pitch_plunge import PitchPlunge
from ...structure.properties import STORE
from ...structure.springs import Spring
from ...structure.typical_section import TypicalSection
from ...system.structure import Structure
from ..data.modes import read_modes
from ..keys import REQUIRED, Keys, Opener, arguments


def read_structure(
    body: Keys, has_flap: bool, stream: Mapping[str, Any] = {}
) -> tuple[Any, Structure | None]:
    """The parameters of a body's [structure] and the model that takes them, or None for both.

    `stream` has the SI values that the first body has already fixed.
    """
    if "structure" not in body:
        return None, None
    keys = body.table("structure")
    model, rig = keys.call(PitchPlunge), keys.table("si") if "si" in keys else None
    of_flap = [table.path(name) for table in (keys, rig or keys) for name in table.values if "flap" in name]
    if of_flap and not has_flap:
        raise InputError(f"{of_flap[0]} needs a flap: give section.hinge")
    sprung_flap = (
        ("flap_stiffness" in rig or "polynomial_flap" in rig) if rig else "flap_frequency_ratio" in keys
    )

    given: dict[str, Any] = {"flap_spring": None, "initial_flap": 0.0, "initial_flap_rate": 0.0}
    for freedom in ("pitch", "plunge", *["flap"] * sprung_flap):
        angle = freedom != "plunge"
        given |= _spring(keys, rig, freedom, stream)
        for name in (f"initial_{freedom}", f"initial_{freedom}_rate"):
            given[name] = keys.get(name, float, arguments(TypicalSection)[name][1], angle)
    if "modal_damping" in keys:
        given["modal_damping"] = keys.numbers("modal_damping")
    elif not rig:
        given["modal_damping"] = None
    if rig:
        for name in sorted(keys.values.keys() & arguments(TypicalSection).keys() - given.keys()):
            raise InputError(f"{keys.path(name)} follows from [{rig.name}]: give one or the other")
    for name in keys.unread() if not sprung_flap else ():
        if name.endswith(("_flap", "_flap_rate")) and name not in ("x_flap", "r_flap"):
            lacking = rig.path("flap_stiffness") if rig else keys.path("flap_frequency_ratio")
            raise InputError(f"{keys.path(name)} needs a flap on a spring: give {lacking}")
    if rig and not stream:  # The case has already made this its Reynolds number.
        rig.get("viscosity", float, None)
    table, make = (rig, TypicalSection.from_si) if rig else (keys, TypicalSection)
    if not has_flap:  # Then the flap's keys are not among those that the case resolves.
        given |= {name: default for name, (_, default) in arguments(make).items() if "flap" in name}
    for name, fixed in stream.items() if rig else ():
        stated = table.get(name) if name in table else fixed
        if known(stated, fixed) and not math.isclose(stated, fixed, rel_tol=1e-6):
            raise InputError(f"{table.path(name)} follows from the first body's, as {fixed:g}: leave it out")
        given[name] = fixed
    return table.call(make, **given), model


def _spring(keys: Keys, rig: Keys | None, freedom: str, stream: Mapping[str, Any]) -> dict[str, Any]:
    """The section's arguments for one spring: its law and, from an SI polynomial, its stiffness."""
    terms = {
        name: keys.get(f"{name}_{freedom}", float, 0.0, name == "gap" and freedom != "plunge")
        for name in ("cubic", "gap", "inner", "quadratic")
    }
    key, stiffness_key = f"polynomial_{freedom}", f"{freedom}_stiffness"
    tables = [table for table in (keys, rig) if table and key in table]
    if not tables:
        return {f"{freedom}_spring": Spring(**terms)}
    table, stiffness = tables[-1], {}
    rivals = [name for name in ("cubic", "quadratic") if not known(terms[name]) or np.any(terms[name])]
    for name in (*rivals, *["polynomial"] * (len(tables) > 1)):
        raise InputError(f"{table.path(key)} is the whole law: leave out {keys.path(name)}_{freedom}")
    polynomial = table.numbers(key, first=0)
    if not isinstance(polynomial, list) or len(polynomial) < 2:
        raise InputError(f"{table.path(key)} must list the coefficients of 1, y, y^2 and so on: two or more")
    if table is rig:
        # The law is measured against a linear stiffness, which sets omega_alpha and the damping ratios.
        linear = polynomial[1]
        reference = table.get(stiffness_key) if stiffness_key in table else linear
        if known(linear, reference) and (
            not np.all(reference > 0) or np.any((linear > 0) & (linear != reference))
        ):
            raise InputError(
                f"{table.path(key)} has the linear term {linear:g}: give {table.path(stiffness_key)}, as the "
                "stiffness that scales the answers, only if that term is not positive"
            )
        unit = (stream.get("chord") or table.get("chord")) if freedom == "plunge" else 1.0
        polynomial = [each * unit ** (power - 1) / reference for power, each in enumerate(polynomial)]
        stiffness = {stiffness_key: reference}
    return {f"{freedom}_spring": Spring(**terms, polynomial=polynomial)} | stiffness


def read_beam(keys: Keys, wing: Any, opened: Opener) -> tuple[Beam, Cantilever]:
    """The parameters of a [beam], and the model that takes them."""
    keys.get("viscosity", float, None)  # The case has already made this its Reynolds number.
    return _beam(keys, wing, opened), keys.call(Cantilever)


def _beam(keys: Keys, wing: Any, opened: Opener) -> Beam:
    """From the beam's stiffness, or from a table of its modes."""
    assert isinstance(wing, Wing)
    chord = keys.get("chord")
    require_positive(**{keys.path("chord"): chord})
    semispan = chord * wing.aspect_ratio / 2
    given = {
        "chord": chord,
        "semispan": semispan,
        "mass": _along_span(keys, "mass"),
        "inertia": _along_span(keys, "inertia"),
        "static_moment": _along_span(keys, "static_moment", 0.0),
        "stores": [_store(store) for store in keys.tables("store")],
        "damping": keys.numbers("damping", 0.0),
        "initial_pitch": keys.get("initial_pitch", float, math.radians(1), angle=True),
        "initial_plunge": keys.get("initial_plunge", float, 0.0),
    }
    if not isinstance(keys.values.get("modes"), str):
        stiffnesses = {name: _along_span(keys, name) for name in ("bending_stiffness", "torsion_stiffness")}
        return keys.call(Beam.from_si, **given, **stiffnesses)
    for name in sorted(keys.values.keys() & {"bending_stiffness", "torsion_stiffness"}):
        raise InputError(f"{keys.path(name)} is already in the table of modes: give one or the other")
    table = opened(read_modes, keys.get("modes", str))
    if table.in_metres and not known(semispan):
        raise InputError("the modes are given in metres, so the wing's size cannot be differentiated")
    shapes = {name: getattr(table, name) for name in ("bending", "twist", "hertz", "modal_masses")}
    stations = table.y / (float(semispan) if table.in_metres else 1)
    return keys.call(Beam.from_modes, **given, **shapes, stations=stations)


def _along_span(keys: Keys, name: str, default: Any = REQUIRED) -> Any:
    """A property of a beam: a number, or a list that is at even steps unless the beam gives `stations`."""
    values = keys.numbers(name, default)
    if "stations" not in keys:
        return values
    stations, key = keys.numbers("stations"), keys.path("stations")
    if not isinstance(stations, list) or len(stations) < 2:
        raise InputError(f"{key} must be a list of two or more fractions of the semispan")
    if known(stations) and (stations[0] != 0 or stations[-1] != 1 or np.any(np.diff(stations) < 0)):
        raise InputError(f"{key} must rise from 0 at the root to 1 at the tip, not {stations}")
    if not isinstance(values, list):
        return values
    if len(values) != len(stations):
        raise InputError(f"{keys.path(name)} has {len(values)} values, but {key} has {len(stations)}")

    def at(eta: Any) -> Any:
        xp: Any = np if known(eta, stations, values) else jnp
        return xp.interp(eta, xp.asarray(stations), xp.asarray(values))

    return at


def _store(keys: Keys) -> dict[str, Any]:
    defaults = STORE | {"mass": REQUIRED}
    return {name: keys.get(name, float, default) for name, default in defaults.items()}
