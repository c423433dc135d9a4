"""The units of a picture: a rig's if its sizes are known, and otherwise chords and coefficients."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..common.quantities import attributes, to_file_units, unnumbered
from ..files.results.si import load_unit
from ..files.tables.units import Rig
from .canvas import TIME

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_LABELS = {"alpha": "pitch, deg", "flap": "flap, deg", "lesp": "LESP"}
SPEED, AIRSPEED = r"$U / (b \omega_\alpha)$", "airspeed, m/s"


class Units(NamedTuple):
    """The seconds in a unit of t U / c and the millimetres in a chord, or None for both."""

    seconds: float | None = None
    millimetres: float | None = None

    @classmethod
    def of(cls, rig: Rig | None) -> "Units":
        if rig is None or rig.lacks("time"):
            return cls()
        return cls(rig.scale("time"), 1000 * rig.scale("length"))

    @property
    def time_label(self) -> str:
        return "time, s" if self.seconds else TIME

    def time(self, t: Any) -> np.ndarray:
        return np.asarray(t) * (self.seconds or 1)

    def moment(self, t: float) -> str:
        """A time as a caption."""
        return f"t = {t * self.seconds:.4g} s" if self.seconds else f"t = {t:.2f}"

    def factor(self, name: str) -> float:
        """From an output in Python's units to the picture's. Loads stay coefficients."""
        length, time = self.millimetres or 1, self.seconds or 1
        sizes = {"c": length, "U": length / time, "degree U/c": 1 / time}
        return to_file_units(name) * sizes.get(attributes(name)["units"], 1)

    def rate_unit(self, name: str) -> str:
        unit = attributes(name)["units"]
        in_si = {"U": "mm/s", "degree U/c": "deg/s"} if self.seconds else {}
        return in_si.get(unit, unit.replace("degree", "deg"))

    def label(self, name: str) -> str:
        if unnumbered(name) == "h":
            return ("plunge, mm" if self.millimetres else "plunge, $h/c$") + f" ({name})" * (name != "h")
        return f"$c_{name[1]}$" if len(name) == 2 and name[0] == "c" else _LABELS.get(name, name)


IN_CHORDS = Units()


def load_axis(name: str, rig: Rig | None) -> tuple[float, str]:
    """The factor and the label for a load: in newtons if the rig allows it, or else as a coefficient."""
    if rig is None or rig.lacks("force/span"):
        return 1.0, IN_CHORDS.label(name)
    title, size, unit = load_unit(name, rig)
    return size, f"{title}, {unit}"


def in_degrees(values: "DataArray") -> np.ndarray:
    """Angles in degrees, whether they come from Python or from a file."""
    return values.values if values.attrs.get("units") == "degree" else np.degrees(values.values)


def speed_axis(table: "Dataset") -> tuple[np.ndarray, str]:
    """The speeds of a study and their label."""
    return (table["airspeed"].values, AIRSPEED) if "airspeed" in table else (table["speed"].values, SPEED)


def amplitude_axes(table: "Dataset") -> dict[str, np.ndarray]:
    """The amplitudes of pitch, any flap and plunge, by their labels."""
    angles = (name for name in ("pitch", "flap") if f"{name}_amplitude" in table)
    found = {f"{name} amplitude, deg": in_degrees(table[f"{name}_amplitude"]) for name in angles}
    if "plunge_amplitude_mm" in table:
        return found | {"plunge amplitude, mm": table["plunge_amplitude_mm"].values}
    return found | {"plunge amplitude, $h/c$": table["plunge_amplitude"].values}


def mode_axes(curves: "Dataset") -> dict[str, np.ndarray]:
    """The damping and the frequency of each mode, by their labels."""
    name, label = (
        ("hertz", "frequency, Hz") if "hertz" in curves else ("frequency", r"$\omega / \omega_\alpha$")
    )
    return {"damping ratio": curves["damping"].values, label: curves[name].values}
