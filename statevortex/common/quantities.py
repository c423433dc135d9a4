"""The names, meanings and units of what the models report."""

import math
import re
from collections.abc import Iterable

# name: (meaning, unit). c is the chord, or a wing's mean chord, and U the reference speed.
_QUANTITIES = {
    "t": ("time", "c/U"),
    "t_reached": ("last time with a sound state", "c/U"),
    "alpha": ("pitch, nose-up", "degree"),
    "alpha_dot": ("pitch rate", "degree U/c"),
    "h": ("plunge, up", "c"),
    "h_dot": ("plunge rate", "U"),
    "flap": ("flap angle, trailing edge down", "degree"),
    "flap_dot": ("flap rate", "degree U/c"),
    "flap_command": ("command to the servo of the flap", "degree"),
    "pitch_command": ("command to the servo of the pitch", "degree"),
    "plunge_command": ("command to the servo of the plunge", "c"),
    "mode_amplitude": ("amplitude of each mode", "1"),
    "mode_amplitude_dot": ("rate of each mode", "U/c"),
    "mode_amplitude_load": ("coefficient of the generalised load on each mode", "1"),
    "tip_deflection": ("elastic deflection of the tip, up", "c"),
    "tip_twist": ("elastic twist of the tip, nose-up", "degree"),
    "bending": ("coefficient of the moment of half the lift about the root", "1"),
    "root_bending": ("coefficient of the bending moment in the root, tip up", "1"),
    "root_torque": ("coefficient of the torque in the root, nose-up", "1"),
    "airspeed": ("flutter speed", "m/s"),
    "divergence_airspeed": ("divergence speed", "m/s"),
    "hertz": ("flutter frequency", "Hz"),
    "clearance": ("least distance to the ground or between bodies", "c"),
    "speed": ("airspeed", "U"),
    "cl": ("lift coefficient", "1"),
    "cd": ("drag coefficient", "1"),
    "cm": ("pitching-moment coefficient, nose-up", "1"),
    "ch": ("hinge-moment coefficient, trailing edge down", "1"),
    "cn": ("normal-force coefficient", "1"),
    "cs": ("chordwise-force coefficient, towards the nose", "1"),
    "cy": ("side-force coefficient, to starboard", "1"),
    "torque": ("coefficient of the moment about the axis of the stroke", "1"),
    "lesp": ("leading-edge suction parameter", "1"),
    "power": ("coefficient of the power that the flow gives to the motion", "1"),
    "damper_power": ("coefficient of the power that the dampers take", "1"),
    "drive_power": ("coefficient of the power that the prescribed motion supplies", "1"),
    "delta_cp": ("pressure coefficient below less that above", "1"),
    "surface_cp": ("pressure coefficient", "1"),
    "surface_cf": ("friction coefficient, towards the tail", "1"),
    "unresolved": ("share of the near vorticity that alternates from cell to cell", "1"),
    "field_vorticity": ("vorticity, clockwise", "U/c"),
    "field_u": ("velocity downstream", "U"),
    "field_w": ("velocity up", "U"),
    "circulation": ("circulation, clockwise", "U c"),
    "separation": ("share of the attached lift that separation takes", "1"),
    "station": ("position along the chord", "c"),
    "span": ("position along the span", "c"),
    "x": ("position downstream", "c"),
    "y": ("position along the span", "c"),
    "z": ("position up", "c"),
    "deflection": ("elastic deflection, up", "c"),
    "twist": ("elastic twist, nose-up", "degree"),
    "core": ("radius of a vortex", "c"),
    "front": ("position of the front", "c"),
    "origin": ("0 from the trailing edge, 1 from the leading edge, 2 external", "1"),
}

_MEASURES = (
    "cl",
    "cd",
    "cm",
    "lesp",
    "power",
    "alpha",
    "h",
    "flap",
    "ch",
    "clearance",
    "root_bending",
    "root_torque",
)


def unnumbered(name: str) -> str:
    """The name of an output without the number that a further body adds to it."""
    return re.sub(r"_\d+$", "", name)


def is_output(name: str) -> bool:
    """Whether a model may report something under this name."""
    return unnumbered(name) in _QUANTITIES


def attributes(name: str) -> dict[str, str]:
    """The netCDF attributes of an output. `span_cl` and `wake_x` take those of `cl` and `x`."""
    if (plain := unnumbered(name)) != name:
        described = attributes(plain)
        return described | {"long_name": f"body {name.rpartition('_')[2]}: {described['long_name']}"}
    if name in _QUANTITIES:
        meaning, unit = _QUANTITIES[name]
        return {"long_name": meaning, "units": unit}
    group, _, rest = name.partition("_")
    meaning, unit = _QUANTITIES.get(rest, (rest, "1"))
    return {"long_name": f"{group}: {meaning}" if rest else name, "units": unit}


def measures_among(names: Iterable[str]) -> list[str]:
    """The motions and the loads that sum up a run, of every body."""
    return sorted((name for name in names if unnumbered(name) in _MEASURES), key=_rank)


def _rank(name: str) -> tuple[str, int]:
    return name.removeprefix(unnumbered(name)), _MEASURES.index(unnumbered(name))


def python_attributes(name: str) -> dict[str, str]:
    """`attributes` for values in Python, where angles are radians."""
    return {key: text.replace("degree", "radian") for key, text in attributes(name).items()}


def to_file_units(name: str) -> float:
    """The factor from Python's units to a file's, in which angles are degrees."""
    return 180 / math.pi if attributes(name)["units"].startswith("degree") else 1.0


def vector_dimension(name: str) -> str:
    """The name of the last axis of a vector output or snapshot."""
    return "station" if name.startswith("delta_cp") else name.partition("_")[0]
