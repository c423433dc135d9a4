"""Results on disk: a table of loads, and a netCDF file that holds everything."""

import contextlib
import importlib.metadata
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common import InputError
from ...common.quantities import attributes, to_file_units
from ...running.solution import Solution, outcome_of, require_one, variables_of
from ..cases.loading import Case, as_toml
from ..folders import replacing, write_csv
from ..text import printable

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
_FIRST_COLUMNS = ("alpha", "h", "lesp", "cl", "cd", "cm")


def provenance(case: Case | None) -> dict[str, Any]:
    """What every saved result says of its origin."""
    stamp = {
        "format_version": FORMAT_VERSION,
        "statevortex_version": importlib.metadata.version("statevortex"),
    }
    return stamp | ({"case": as_toml(case.tables)} if case else {})


@contextlib.contextmanager
def _through_memory(path: str | Path) -> Iterator[io.BytesIO]:
    """A buffer that is written to `path` once it is whole. HDF5 itself would crash on a full disk."""
    buffer = io.BytesIO()
    yield buffer
    with replacing(path) as scratch:
        scratch.write_bytes(buffer.getvalue())


def write_loads(path: Path, solution: Solution) -> None:
    """The scalar outputs as CSV, as far as the run was sound."""
    scalars = {name: y for name, y in sorted(solution.outputs.items()) if np.ndim(y) == 1}
    sound = np.isfinite(np.asarray(solution.cl))
    columns = {name: scalars[name] for name in _FIRST_COLUMNS} | scalars
    scaled = {name: np.asarray(y)[sound] * to_file_units(name) for name, y in columns.items()}
    write_csv(path, {"t": np.asarray(solution.t)[sound]} | scaled)


def save_result(path: str | Path, solution: Solution, case: Case | None = None) -> None:
    """Write one run as netCDF, with angles in degrees. `open_result` reads it.

    Args:
        path: the file, which is replaced if it exists.
        solution: one run.
        case: the case that was run, if there was one, to be recorded in the file.
    """
    import h5netcdf  # xarray would do this for us, but takes longer to import than a short run takes.

    require_one(solution, "save_result")
    with _through_memory(path) as buffer, h5netcdf.File(buffer, "w") as file:
        for name, quantity, dimensions, values in variables_of(solution):
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.dimensions[dimension] = size
            variable = file.create_variable(name, dimensions, data=values * to_file_units(quantity))
            variable.attrs.update(attributes(quantity))
        file.attrs.update(
            provenance(case) | {name: printable(text) for name, text in outcome_of(solution).items()}
        )


def in_file_units(dataset: "xarray.Dataset") -> "xarray.Dataset":
    """A copy with its angles in degrees."""
    dataset = dataset.copy()
    for name in list(dataset.variables):
        variable = dataset[name].variable
        if variable.attrs.get("units", "").startswith("radian"):
            units = variable.attrs["units"].replace("radian", "degree")
            dataset[name] = variable.dims, np.degrees(variable.values), variable.attrs | {"units": units}
    return dataset


def save_table(stem: Path, dataset: "xarray.Dataset", case: Case) -> dict[str, np.ndarray]:
    """Write a study in degrees, as STEM.nc and, less its histories, as STEM.csv. Give those columns."""
    dataset = in_file_units(dataset)
    with _through_memory(stem.with_suffix(".nc")) as buffer:
        dataset.assign_attrs(provenance(case)).to_netcdf(buffer, engine="h5netcdf")
    frame = dataset.drop_dims("t", errors="ignore").to_dataframe().reset_index()
    with replacing(stem.with_suffix(".csv")) as scratch:
        frame.to_csv(scratch, index=False, float_format="%.10g", na_rep="nan")
    return {name: frame[name].to_numpy() for name in frame}


def open_result(path: str | Path) -> "xarray.Dataset":
    """A netCDF file that any command or release has written, loaded whole.

    Args:
        path: the file.
    """
    import xarray

    try:
        dataset = xarray.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else "not a netCDF file, or damaged"
        raise InputError(f"{path}: {cause}") from None
    version = dataset.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path}: not a statevortex result, since it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}: upgrade statevortex to read it")
    return dataset
