"""Measured loads as a user holds them in Python: a dict, a DataFrame, a dataset or a structured array."""

import os
from typing import Any

import numpy as np

from ...common import InputError
from ...common.fields import as_numbers
from .measurements import LOADS

_PLACES = ("t", "phase", "alpha")


def _columns(data: Any) -> dict[Any, Any] | None:
    """The columns of one table by their names, or None if it is not one table."""
    if isinstance(data, str | os.PathLike):
        raise InputError(
            f"the data must be a table, and not the name of one: use sv.read_loads({str(data)!r})"
        )
    if names := getattr(getattr(data, "dtype", None), "names", None):
        return {name: data[name] for name in names}
    if hasattr(data, "variables"):  # xarray's keys leave out its coordinates.
        return dict(data.variables)
    if not hasattr(data, "columns") and not hasattr(data, "keys"):
        return None
    if getattr(data, "ndim", None) == 1:  # A Series is a table of one column.
        data = data.to_frame()
    names = list(getattr(data, "columns", data))
    for name in (name for name in (*_PLACES, *LOADS) if names.count(name) > 1):
        raise InputError(f"the data has several columns {name}: keep one")
    columns = {name: data[name] for name in names}
    index = getattr(data, "index", None)
    return {index.name: index} | columns if getattr(index, "name", None) else columns  # type: ignore[union-attr]


def _data_set(data: Any) -> dict[str, np.ndarray]:
    if (columns := _columns(data)) is None:
        raise InputError(f"the data must be a dict, a DataFrame or a list of them, not {type(data).__name__}")
    if columns.keys().isdisjoint(_PLACES) or columns.keys().isdisjoint(LOADS):
        found = ", ".join(map(str, list(columns)[:12])) or "nothing"
        raise InputError(
            f'the data needs its times under "t", or else "phase" or "alpha", and any of {", ".join(LOADS)}, '
            f"but it has {found}: sv.read_loads knows other names and units"
        )
    wanted = (name for name in (*_PLACES, *LOADS, "period") if name in columns)
    return {name: as_numbers(columns[name], f"the data's {name}") for name in wanted}


def data_sets(data: Any) -> list[dict[str, np.ndarray]]:
    """One table of loads or several, as a list of dicts of arrays."""
    is_one = _columns(data) is not None or not hasattr(data, "__iter__")
    return list(map(_data_set, [data] if is_one else data))
