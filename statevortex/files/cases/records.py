"""The files that a case names: each is read once, under the case's conventions and on its one clock."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax

from ...common import gathering
from ..data.histories import motion_in, profile_in, read_motion, read_profile
from ..data.modes import modes_in, read_modes
from ..data.polars import polar_in, polars_in, read_polar, read_polars
from ..tables.columns import Conventions
from ..tables.table import Table, read_table

_TABLE_READERS: dict[Callable, tuple[str, Callable]] = {
    read_motion: ("motion", motion_in),
    read_profile: ("gust", profile_in),
    read_polar: ("polar", polar_in),
    read_polars: ("polar", polars_in),
    read_modes: ("modes", modes_in),
}


def path_from(folder: Path, name: str) -> Path:
    """The file that a case in `folder` means by a name, which may have been written on Windows."""
    return folder / Path(name.replace("\\", "/")).expanduser()


@dataclasses.dataclass(frozen=True, eq=False)
class Files:
    """The `Opener` of a case. It keeps what it has read, so a copy of the case needs no files."""

    folder: Path
    conventions: Mapping[str, Conventions]
    _read: dict[tuple, Any] = dataclasses.field(default_factory=dict)

    def __call__(self, reader: Callable, name: str, *options: Any) -> Any:
        if (call := (reader, name, options)) not in self._read:
            path = path_from(self.folder, name)
            with jax.ensure_compile_time_eval():
                if reader in _TABLE_READERS:
                    kind, interpret = _TABLE_READERS[reader]
                    self._read[call] = interpret(read_table(path, self.conventions[kind]), *options)
                else:
                    self._read[call] = reader(path, *options)
        return self._read[call]


def starting_with(table: Table, conventions: Conventions) -> Conventions:
    """The conventions with `time_origin = "first"` replaced by the first time in a table, if it has one."""
    if conventions.rig.time_origin != "first" or table.stated("t").origin is not None:
        return conventions
    with gathering(silent=True):
        first = table.first_instant(None if table.conventions.kind == "gust" else 0)
    return dataclasses.replace(
        conventions, rig=dataclasses.replace(conventions.rig, time_origin=first or "first")
    )


def on_one_clock(
    conventions: dict[str, Conventions], tables: Mapping[str, Any], folder: Path
) -> dict[str, Conventions]:
    """With "first" as the start of the case's recorded motion or, without one, of its recorded gust.

    Every other record is then shifted by the same time, so the loads stay with the motion that caused them.
    """
    bodies = tables.get("body") if isinstance(tables.get("body"), list) else []
    named = [("motion", body.get("motion")) for body in (tables, *bodies) if isinstance(body, dict)]  # type: ignore[misc]
    for kind, keys in (*named, ("gust", tables.get("gust"))):
        if (
            conventions[kind].origin == "first"
            and isinstance(keys, dict)
            and isinstance(keys.get("file"), str)
        ):
            with gathering(silent=True):
                table = read_table(path_from(folder, keys["file"]), conventions[kind])
            conventions = {name: starting_with(table, each) for name, each in conventions.items()}
    return conventions
