"""Tidy outlines of unit chord, from an array of points or from a name in the UIUC database."""

import importlib.util
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...common import InputError, known
from ...common.fields import as_numbers
from .point_tables import points_in
from .polygons import Points
from .raw_points import tidy


def as_outline(points: Any, source: str = "the airfoil's points") -> Points:
    """From rows of coordinates, from a row for each coordinate, or from complex numbers x + iz."""
    if not known(points):
        raise InputError("make an airfoil from points outside jit, vmap and grad, and pass or stack them")
    if isinstance(points, Path):
        raise InputError(f"{points} is a file: read it with sv.read_airfoil")
    table = as_numbers([np.real(points), np.imag(points)] if np.iscomplexobj(points) else points, source)
    table = table.T if table.ndim == 2 and len(table) < min(4, table.shape[1]) else table
    if table.ndim != 2 or table.shape[1] < 2 or not len(table):
        raise InputError(f"{source} must be rows of x and z, not an array of shape {table.shape}")
    for row in np.flatnonzero(~np.isfinite(table).all(axis=1))[:1]:
        raise InputError(f"{source}, line {row + 1}: a coordinate is not finite")
    return tidy(*points_in(table, 1 + np.arange(len(table)), source), source)


def plain_name(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


def _uiuc_file(name: str) -> Path | None:
    """The database comes with AeroSandbox, which is slow to import and so is only located here."""
    package, key = importlib.util.find_spec("aerosandbox"), plain_name(name)
    if package is None or package.origin is None or not re.fullmatch(r"[\w\s.-]+", name):
        return None
    folder = Path(package.origin).parent / "geometry" / "airfoil" / "airfoil_database"
    spellings = name.strip(), name.strip().lower(), key, key.replace("naca", "n")
    return next(filter(Path.is_file, (folder / f"{spelling}.dat" for spelling in spellings)), None)


def is_in_uiuc(name: str) -> bool:
    return _uiuc_file(name) is not None


def uiuc_outline(name: str) -> Points:
    """The outline of an airfoil in the UIUC database."""
    if (file := _uiuc_file(name)) is None:
        raise InputError(f"{name!r} is not a NACA section or in the UIUC database")
    with warnings.catch_warnings(action="ignore"):
        from aerosandbox.geometry.airfoil.airfoil_families import get_UIUC_coordinates

    return as_outline(get_UIUC_coordinates(file.stem), name)
