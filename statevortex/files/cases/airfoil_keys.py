"""What the keys `airfoil` and `polar` of a section mean."""

import contextlib
import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ...common import InputError, gathering, known
from ...inputs.geometry.airfoil import Airfoil, airfoil_of
from ...inputs.geometry.joukowsky import Joukowsky
from ...inputs.polars.neuralfoil import named_outline
from ...inputs.polars.polar import Polar, with_series
from ..data.coordinates import read_airfoil, read_coordinates
from ..data.polars import read_polar, read_polars
from ..keys import Keys, Opener

_OUTLINES: dict[str, Callable] = {"joukowsky": Joukowsky, "plate": Airfoil.plate, "ellipse": Airfoil.ellipse}
# The Reynolds numbers at which NeuralFoil is asked for a rig's polar, over that of the case.
_RATIOS = 1 / 16, 1 / 8, 1 / 4, 1 / 2, 2 / 3, 3 / 2, 2, 4, 8, 16


def read_airfoil_and_polar(
    section: Keys, opened: Opener, reynolds: Any, of_rig: bool
) -> tuple[Airfoil, Polar | None]:
    """The camber line and any polar of a section whose own Reynolds number is `reynolds`, or None.

    The polar `of_rig` brings those at other Reynolds numbers, so that it can follow the airspeed.
    """
    if "polar" not in section:
        return _airfoil(section, opened), None
    if isinstance(section.values["polar"], dict):
        with jax.ensure_compile_time_eval():
            polar = section.table("polar").call(Polar.kirchhoff, ("stall", "width", "zero_lift"))
        return _airfoil(section, opened), polar
    name = section.get("polar", str)
    if name.strip().lower() == "neuralfoil" and not opened(Path.is_file, name):
        return _by_neuralfoil(section, opened, reynolds, of_rig)
    if reynolds is not None:  # NaN stands for one that is being differentiated.
        reynolds = float(reynolds) if known(reynolds) else math.nan
    return _airfoil(section, opened), opened(
        read_polars if of_rig and reynolds else read_polar, name, reynolds
    )


def _is_path(name: str) -> bool:
    return any(mark in name for mark in "./\\")


def _airfoil(section: Keys, opened: Opener) -> Airfoil:
    if isinstance(section.values.get("airfoil"), dict):
        keys = section.table("airfoil")
        return keys.call(keys.choose("kind", _OUTLINES, "joukowsky"))
    name = section.get("airfoil", str, "flat")
    if not _is_path(name):
        try:
            return Airfoil.named(name)
        except InputError as error:
            if not opened(Path.is_file, name):
                raise InputError(f"{section.path('airfoil')}: {error}; nor is there such a file") from None
    return opened(read_airfoil, name)


def _by_neuralfoil(section: Keys, opened: Opener, reynolds: Any, of_rig: bool) -> tuple[Airfoil, Polar]:
    """The package brings the UIUC database, so the airfoil may then have any name in that."""
    for key, given in (("airfoil", "airfoil" in section), ("reynolds", reynolds is not None)):
        if not given:
            raise InputError(f'{section.path("polar")} = "neuralfoil" needs {section.path(key)}')
    with jax.ensure_compile_time_eval():
        if isinstance(section.values["airfoil"], dict):
            airfoil = _airfoil(section, opened)
            if not isinstance(airfoil, Joukowsky):
                raise InputError("NeuralFoil knows airfoils with a sharp tail, and not plates or ellipses")
            if not known(airfoil):
                raise InputError("NeuralFoil makes the polar before the run, so the airfoil cannot be fitted")
            return airfoil, _predicted(airfoil.coordinates(), reynolds, of_rig)
        name = section.get("airfoil", str)
        is_file = _is_path(name) or opened(Path.is_file, name)
        outline = opened(read_coordinates, name) if is_file else named_outline(name)
        return airfoil_of(outline @ [1, 1j]), _predicted(outline, reynolds, of_rig)


def _predicted(outline: np.ndarray, reynolds: Any, of_rig: bool) -> Polar:
    polar = Polar.neuralfoil(outline, reynolds)
    return (
        with_series(polar, _at_other_speeds(tuple(map(tuple, outline)), float(reynolds))) if of_rig else polar
    )


@functools.lru_cache(8)
def _at_other_speeds(outline: tuple, reynolds: float) -> dict[float, Polar]:
    others = {}
    for ratio in _RATIOS:
        with gathering(silent=True), contextlib.suppress(InputError):
            others[ratio] = Polar.neuralfoil(np.array(outline), ratio * reynolds)
    return others
