"""How work in an older format of checkpoint is taken up. docs/results.md lists the formats."""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ...common import Note, Setup
from ...common.fields import replace
from ...inputs.closures.lesp import is_estimate
from ...inputs.closures.viscosity import has_faded
from ...inputs.geometry.airfoil import is_read
from ...inputs.motion.signals import Function
from ...inputs.section import Section
from ...viscous.model import Viscous, following_reynolds, follows_case
from .identity import Identity, agree, digest_of, is_digest, parts_of

# In a sweep, what follows an SI rig's airspeed since format 5.
_FOLLOWS_AIRSPEED = re.compile(r"cases\..*\.(reynolds|lesp_crit|polar\.\w+)$")
# The arrays that differ between a sweep's cases are the user's own values, except for these.
_COMPUTED = re.compile(r".*\.(polar|airfoil)\.")


def model_as_stored(model: Any, version: int, stored: dict[str, str], folder: Path) -> Any:
    """The model with the grid and the turbulence that older work began with."""
    place = next((path for path, fact in stored.items() if fact == "Viscous"), None)

    def as_stored(part: Any) -> Any:
        if not isinstance(part, Viscous):
            return part
        if version <= 3 and part.turbulence != "none":
            Setup.BEFORE_TURBULENCE.warn(folder=folder)
            resolution = float(stored.get(f"{place}.resolution", 1))
            part = dataclasses.replace(part, turbulence="none", resolution=resolution)
        if follows_case(part, "resolution"):  # It did not yet follow the outline.
            part = dataclasses.replace(part, resolution=float(stored.get(f"{place}.resolution", 1)))
        return following_reynolds(part, ())

    if version > 4 or place is None:
        return model
    return jax.tree.map(as_stored, model, is_leaf=lambda part: isinstance(part, Viscous))


def excuses(
    work: dict[str, Any], now: Identity, then: Identity, version: int, folder: Path
) -> Iterator[tuple[str, Note | None]]:
    """The paths at which work of an older format may differ and still go on, each with any note on it."""
    if version > 4:
        return
    parts = dict(parts_of(work))
    for path in now.differences(then):
        if _is_unchanged(path, parts.get(path), now, then, version):
            yield path, None
        elif _is_redrawn(path, parts):
            yield path, Setup.EARLIER_OUTLINE.note(folder=folder)
        elif _is_refitted_estimate(path, parts, then):
            yield path, Setup.EARLIER_CLOSURES.note(folder=folder)
        elif _follows_airspeed(path, now, then):
            yield path, Setup.BEFORE_AIRSPEED.note(folder=folder)
        elif _may_be_rounding(path, parts, now, then):
            yield path, Setup.ONLY_DIGESTS.note(folder=folder)


def closure_notes(now: Identity, version: int, folder: Path) -> Iterator[Note]:
    """A note if the work is a vortex model's, with closures that have changed since it was stored."""
    by_name = {path.rpartition(".")[2]: fact for path, fact in now.facts.items()}
    has_vortices = not {"DVM", "LVE", "Strips"}.isdisjoint(now.facts.values())
    if version > 4 or not has_vortices or by_name.keys() & {"closures", "scheme", "polar"}:
        return
    numbers = [now.numbers(path) for path in now.facts if path.endswith(".reynolds")]
    if any(each is not None and not has_faded(np.min(each)) for each in numbers):
        yield (Setup.BEFORE_CLOSURES if version <= 2 else Setup.EARLIER_CLOSURES).note(folder=folder)


def stall_notes(now: Identity, version: int, folder: Path) -> Iterator[Note]:
    """A note if the work has dynamic stall from a polar, which had no deep stall before format 5."""
    facts = set(now.facts.values())
    if version <= 4 and "Polar" in facts and not facts.isdisjoint({"Stall", "DVM", "LVE", "Strips"}):
        yield Setup.BEFORE_DEEP_STALL.note(folder=folder)


def _is_unchanged(path: str, part: Any, now: Identity, then: Identity, version: int) -> bool:
    """Whether the two formats describe one thing in different ways."""
    if isinstance(part, Function):
        traced = jax.make_jaxpr(part)(0.0)
        return then.facts.get(path) == digest_of(str(traced).encode(), *traced.consts)
    if version == 1 and path.startswith("solver"):  # The vortex models then took Euler's steps.
        return then.facts.get("solver") in ("Euler", "Partitioned") and now.facts.get(path) == "Multistep"
    # No model of formats 1 and 2 saw an airfoil's outline, or had closures.
    return version <= 2 and path.endswith(("._outline", ".closures"))


def _is_redrawn(path: str, parts: dict[str, Any]) -> bool:
    """Whether it follows from an airfoil that was read from points, which formats 1 to 4 read otherwise."""
    match = re.fullmatch(r"(.*)\.(airfoil\.\w+|lesp_crit)", path)
    section = match and _whole_section(match[1], parts)
    if not (match and section and is_read(section.airfoil)):
        return False
    if match[2] == "lesp_crit":
        return section.reynolds is not None and bool(
            np.all(is_estimate(section.lesp_crit, section.airfoil, section.reynolds))
        )
    return True


def _is_refitted_estimate(path: str, parts: dict[str, Any], then: Identity) -> bool:
    """Whether the critical LESP is "estimate" in both, whose value has been fitted again."""
    section = _whole_section(path.removesuffix(".lesp_crit"), parts) if path.endswith(".lesp_crit") else None
    if section is None or section.reynolds is None or path not in then.facts:
        return False
    body = re.fullmatch(r"(.*)\.section\.lesp_crit", path)
    reynolds = section.reynolds * (parts.get(f"{body[1]}.chord", 1.0) if body else 1.0)
    if not np.all(is_estimate(section.lesp_crit, section.airfoil, reynolds)):
        return False
    stored, earlier = then.numbers(path), _earlier_estimate(section, reynolds)
    # The outline of an unnamed cambered plate was then bent, which moved its estimate by a few percent.
    is_bent = np.any(np.asarray(section.airfoil.coefficients) != section.airfoil._drawn_for)
    return stored is None or agree(stored, earlier) or bool(is_bent and np.allclose(stored, earlier, 0.2))


def _whole_section(path: str, parts: dict[str, Any]) -> Section | None:
    """The section at a path, with a sweep's varied and shared numbers together, and its Reynolds number."""
    halves = [parts.get(re.sub(r"^cases\.\w+", f"cases.{half}", path)) for half in ("varied", "shared")]
    if not isinstance(halves[0], Section):
        return None
    whole = jax.tree.map(lambda a, b: b if a is None else a, *halves, is_leaf=lambda leaf: leaf is None)
    first = _whole_section(path.partition(".bodies.")[0], parts) if ".bodies." in path else None
    return replace(whole, reynolds=first.reynolds) if first and whole.reynolds is None else whole


def _earlier_estimate(section: Section, reynolds: Any) -> np.ndarray:
    """`lesp_crit = "estimate"` as formats 3 and 4 had it."""
    outline, reynolds = np.asarray(section.airfoil._outline)[..., 0, :], np.asarray(reynolds)
    nose = np.clip(
        outline @ np.sin((1 - np.arange(outline.shape[-1])) * np.arccos(-0.8)) / 0.0451, 0.255, 1.5
    )
    laminar = 0.07 * ((reynolds + 500) / 1500) ** -0.5
    published = 0.187 * (reynolds / 10_000) ** -0.11 / 0.76 ** (1 / 3)
    return np.asarray((published + (laminar - published) / (1 + (reynolds / 3500) ** 6)) * nose ** (1 / 3))


def _follows_airspeed(path: str, now: Identity, then: Identity) -> bool:
    """Whether it belongs to a sweep of speeds, whose cases all had one Reynolds number."""
    newly_varied = "cases.varied.reynolds" in now.facts and "cases.shared.reynolds" in then.facts
    return (
        newly_varied and "cases.varied.structure.speed" in then.facts and bool(_FOLLOWS_AIRSPEED.match(path))
    )


def _may_be_rounding(path: str, parts: dict[str, Any], now: Identity, then: Identity) -> bool:
    """Whether only a digest was stored, of numbers that another processor could have rounded otherwise."""
    part, stored = parts.get(path), then.facts.get(path, "")
    if not is_digest(stored) or not isinstance(part, np.ndarray | Function):
        return False
    if isinstance(part, Function):
        return True
    if path.endswith("._outline"):  # Its digest was of rounded numbers, but a plate's was bent to its camber.
        camber = path.replace("._outline", ".coefficients")
        airfoil = parts[path.removesuffix("._outline")]
        same_camber = now.facts.get(camber) == then.facts.get(camber) and airfoil.coefficients is not None
        return same_camber and bool(np.any(np.asarray(airfoil.coefficients) != airfoil._drawn_for))
    if not np.any(part) or stored == digest_of(np.zeros_like(part)):
        return False
    of_beam = ".structure." in path and "Beam" in now.facts.values()
    return not path.startswith("cases.varied.") or of_beam or bool(_COMPUTED.match(path))
