"""A run's histories in seconds, metres and newtons."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...common import InputError
from ...common.quantities import attributes, to_file_units, unnumbered
from ...running.solution import Solution
from ..folders import write_csv
from ..tables.units import Rig

# The name of each load once it has a unit, and its dimension.
_LOADS = {
    "cl": ("lift", "force"),
    "cd": ("drag", "force"),
    "cm": ("moment", "moment"),
    "cn": ("normal", "force"),
    "cs": ("chordwise", "force"),
    "ch": ("hinge_moment", "moment"),
    "bending": ("lift_bending", "moment"),
    "root_bending": ("root_bending", "moment"),
    "root_torque": ("root_torque", "moment"),
    "drive_power": ("drive_power", "power"),
    "power": ("power", "power"),
    "damper_power": ("damper_power", "power"),
}
_CHORDS_IN = {"force": 1, "power": 1, "moment": 2}
_FIRST = ("alpha", "h", "cl", "cd", "cm")


def require_sizes(rig: Rig) -> None:
    """Refuse a rig that cannot give its loads in newtons."""
    if lacking := rig.lacks("force/span"):
        raise InputError(f"results in SI units need {', '.join(f'rig.{name}' for name in lacking)}")


def load_unit(name: str, rig: Rig) -> tuple[str, float, str]:
    """The name of a load such as `cl`, the SI value of a coefficient of 1, and its unit.

    Without a span, it is for a metre of it.
    """
    title, dimension = _LOADS[name]
    force, per = (rig.scale("force"), "") if rig.span else (rig.scale("force/span"), "/m")
    times, unit = {"force": (1, "N"), "moment": (rig.chord, "N m"), "power": (rig.airspeed, "W")}[dimension]
    return title, force * times, unit + per  # type: ignore[operator]


def write_si(
    path: Path,
    solution: Solution,
    rig: Rig,
    chords: Sequence[float] = (1.0,),
    spans: Sequence[float | None] = (),
) -> None:
    """The scalar outputs as CSV, with units in the header. Without a span, loads are for a metre of it.

    `chords` are those of the bodies, on which their coefficients stand. `spans` are theirs in metres, or None
    for that of the rig.
    """
    require_sizes(rig)
    time, length, speed = (rig.scale(dimension) for dimension in ("time", "length", "speed"))
    scales: dict[str, tuple[float, str]] = {
        "c/U": (time, "s"),
        "c": (length, "m"),
        "U": (speed, "m/s"),
        "U c": (speed * length, "m2/s"),
        "degree": (1, "deg"),
        "degree U/c": (1 / time, "deg/s"),
    }
    scalars = {name: y for name, y in sorted(solution.outputs.items()) if np.ndim(y) == 1}
    sound, columns = np.isfinite(np.asarray(solution.cl)), {}
    for name, values in ({"t": solution.t} | {name: scalars[name] for name in _FIRST} | scalars).items():
        plain = unnumbered(name)
        title, dimension = _LOADS.get(plain, (plain, attributes(plain)["units"]))
        scale, unit = load_unit(plain, rig)[1:] if plain in _LOADS else scales.get(dimension, (1, "-"))
        if plain != name:
            body = int(name.rpartition("_")[2]) - 1
            scale *= chords[body] ** _CHORDS_IN.get(dimension, 0)
            if dimension in _CHORDS_IN and rig.span and spans:
                scale *= (spans[body] or rig.span) / rig.span
        heading = f"{title}{name.removeprefix(plain)} ({unit})"
        columns[heading] = np.asarray(values)[sound] * to_file_units(plain) * scale
    write_csv(path, columns)
