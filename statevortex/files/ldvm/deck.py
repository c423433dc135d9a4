"""The input deck of LDVM v2.5 (Ramesh and Gopalarathnam)."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...common import Input, InputError
from ...inputs.geometry.airfoil import Airfoil, airfoil_of, is_built_in
from ...inputs.geometry.chord import chord_ends
from ...inputs.geometry.raw_points import in_order, on_unit_chord
from ...inputs.motion.differences import Differenced
from ...inputs.motion.motion import Motion
from ..data.coordinates import read_airfoil, read_points
from ..data.histories import motion_columns, read_motion
from ..keys import Opener
from ..tables.table import read_table
from ..text import read_text
from . import fortran

_LINES = (
    *("chord", "reference speed", "pivot", "moment reference", "airfoil", "Reynolds number"),
    *("critical LESP", "motion file", "force file", "flow file", "stride"),
)
_CORE = 0.02
# Steps that differ by less than this share of their mean are even, but for the rounding of the times.
_UNEVEN = 0.02
# No LESP comes near this, so a deck with such a critical value asks for attached flow.
_NEVER_REACHED = 5
# In chords. Nearer to the leading edge than this, a point is on it but for rounding.
_AT_NOSE = 2e-4


@dataclasses.dataclass(frozen=True, eq=False)
class Deck:
    """An `input_LDVM.dat`.

    Attributes:
        times: the rows of its motion file, each of which is one step.
        rows: the pitch, plunge and speed at those times.
        airfoil: the camber line of its airfoil's file, if it has one.
        tilt: how far nose-up its chord is in its file's axes, from which the deck's pitch is measured.
        height: that of the chord above the file's x axis, at the pivot.
    """

    path: Path
    chord: float
    speed: float
    section: dict[str, Any]
    motion: str
    force: str
    flow: str | None
    stride: int
    times: np.ndarray
    rows: dict[str, np.ndarray]
    airfoil: Airfoil | None = None
    tilt: float = 0.0
    height: float = 0.0

    @property
    def _is_even(self) -> bool:
        steps = np.diff(self.times)
        return bool(np.ptp(steps) <= _UNEVEN * steps.mean())

    def tables(self) -> dict[str, Any]:
        """The case that does what the deck asks."""
        if not self._is_even:
            Input.UNEVEN_DECK.warn(self.motion)
        span = float(np.ptp(self.times))
        dt = span / (len(self.times) - 1)
        model = {"kind": "dvm", "scheme": "published", "dt": dt, "t_end": span, "core": _CORE}
        return {"model": model, "section": self.section, "motion": {"file": self.motion}}

    def under(self, tables: dict[str, Any]) -> "Deck":
        """The deck with its airfoil read, unless the settings in `tables` have replaced that or the pitch."""
        name, section = self.section["airfoil"], tables.get("section")
        kept = isinstance(section, dict) and section.get("airfoil") == name
        motion = tables.get("motion")
        pitched = isinstance(motion, dict) and motion.get("file") == self.motion and "pitch" not in motion
        path = _beside(self.path, name)
        if not (kept and pitched and not is_built_in(name) and path.is_file()):
            return self
        outline = in_order(*read_points(path), str(path))
        nose, tail = chord_ends(outline)
        length, tilt = abs(tail - nose), -float(np.angle(tail - nose))
        airfoil = airfoil_of(on_unit_chord(outline, str(path), quiet=True))
        if abs(tilt) > np.radians(0.05):
            Input.TILTED_DECK.warn(path, degrees=np.degrees(tilt))
        if np.abs(outline - nose).min() > _AT_NOSE * length and self.section["lesp_crit"] < _NEVER_REACHED:
            Input.DECK_WITHOUT_NOSE.warn(path)
        height = (nose + self.section["pivot"] * (tail - nose)).imag / length
        return dataclasses.replace(self, airfoil=airfoil, tilt=tilt, height=float(height))

    def opener(self, opened: Opener) -> Opener:
        """Like `opened`, but for the deck's own motion and airfoil."""
        elapsed = self.times - self.times[0]
        if self._is_even:
            elapsed = np.linspace(0, elapsed[-1], len(elapsed))
        rows = self.rows | {"pitch": self.rows.get("pitch", 0 * elapsed) + self.tilt}
        motion = Motion(**{field: Differenced.of(elapsed, values) for field, values in rows.items()})
        return functools.partial(self._open, motion, opened)

    def _open(self, motion: Motion, opened: Opener, reader: Callable, name: str, *options: Any) -> Any:
        if reader is read_motion and name == self.motion:
            if any(option is not None for option in options):
                raise InputError("a deck's motion is taken as LDVM takes it, so motion.smooth cannot be set")
            return motion
        if reader is read_airfoil and self.airfoil is not None:
            return self.airfoil
        return opened(reader, name, *options)


def _beside(deck: Path, name: str) -> Path:
    return deck.parent / Path(name.replace("\\", "/")).expanduser()


def is_deck(text: str, path: Path) -> bool:
    """A deck starts with a number, which no TOML case does."""
    return path.suffix.lower() != ".toml" and bool(re.match(r"(\s*[!#].*\n)*\s*[-+.\d]", text))


def parse_deck(text: str, path: Path) -> Deck:
    """Read the first item of ten lines, and then the stride. Blank lines and comments are skipped."""
    entries: list[tuple[int, str, str]] = []
    for line, content in enumerate(text.split("\n"), 1):
        words = fortran.items(content, 2 if len(entries) == _LINES.index("flow file") else 1)
        if words and not words[0].startswith("#"):
            entries += [(line, word, content) for word in words]

    def word(what: str) -> str:
        if len(entries) <= _LINES.index(what):
            raise InputError(f"{path}: an LDVM deck has ten lines, but this one ends before the {what}")
        return entries[_LINES.index(what)][1]

    def number(what: str, least: float = -math.inf) -> float:
        value = fortran.real(word(what))
        line, _, content = entries[_LINES.index(what)]
        # Fortran would read 0,11 as 0.
        if not math.isfinite(value) or value < least or re.match(r"\s*[-+]?\d+,\d", content):
            needed = "a positive number" if least > 0 else "0 or more" if least == 0 else "a number"
            raise InputError(f"{path}, line {line}: the {what} must be {needed}, in `{content.strip()[:60]}`")
        return value

    word(_LINES[min(len(entries), _LINES.index("flow file"))])
    positive = math.ulp(0)
    section = {
        "airfoil": word("airfoil"),
        "pivot": number("pivot"),
        "moment_about": number("moment reference"),
        "lesp_crit": number("critical LESP", 0),
    }
    flow = None if word("flow file").lower() == "nil" else word("flow file")
    stride = math.ceil(number("stride", positive)) if flow else 1
    sizes = number("chord", positive), number("reference speed", positive)
    motion = word("motion file")
    return Deck(
        path, *sizes, section, motion, word("force file"), flow, stride, *_read_rows(_beside(path, motion))
    )


def _read_rows(path: Path) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The motion as Fortran would read it or, if it has a header or another form, as any table."""
    text = read_text(path) if path.suffix.lower() not in (".xlsx", ".mat") else ""
    decimal_commas = "." not in text and re.search(r"\d,\d", text) and re.search(r"\d[ \t;]+[-\d]", text)
    rows = None if decimal_commas else fortran.records(text, 4)
    if rows and len(rows) > 1 and not _is_two_columns(text):
        t, alpha, h, speed = np.transpose(rows)
        if np.all(np.diff(t) > 0):
            return t, {"pitch": np.radians(alpha), "plunge": h, "speed": speed}
    return motion_columns(read_table(path))


def _is_two_columns(text: str) -> bool:
    """Rows of time and pitch alone could pass for records that each run over two lines."""
    rows = [fortran.items(line, 3) for line in text.split("\n") if line.strip()]
    pairs = all(len(row) == 2 for row in rows)
    return pairs and bool(np.all(np.diff([fortran.real(row[0]) for row in rows]) > 0))
