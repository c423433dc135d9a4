"""What the names and units in a table's header mean."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .units import PURE, parse_unit, spelled

# A solver's own clock, which is in seconds, and is meant where a plain `time` stands beside it.
SOLVER_TIMES = {"flowtime", "curtime", "physicaltime", "solutiontime", "simulationtime", "simtime"}
# Within one step of time, a solver may write a row for each of these.
ITERATIONS = {"iter", "iteration", "iterations", "inneriter", "outeriter", "extiter", "subiteration"}
COUNTERS = ITERATIONS | {"step", "timestep", "timeiter", "sample", "sampleno", "index", "frame"}
QUARTER_CHORD = {"cmc/4", "cm25", "cm025", "cm1/4", "cmc4", "cmqc"}

# Spelled as `key` leaves them. Those in _SCALED say outright that they are in chords and reference speeds.
_ALIASES = {
    "t": "t time tstar t* tu/c ut/c t*u/c u*t/c tuinf/c tu∞/c convectivetime "
    "nondimensionaltime dimensionlesstime " + " ".join(SOLVER_TIMES),
    "alpha": "alpha α aoa pitch pitchangle theta θ angle angleofattack incidence alfa",  # noqa: RUF001
    "phase": "phase phaseangle ωt wt omegat t/t t/period",
    "h": "h h/c h* plunge heave",
    "speed": "speed u u/uref u/u0 u/uinf u* velocity airspeed surge",
    "s": "s s/c x x/c distance",
    "w": "w w/u w/uinf v v/u velocity speed gust gustspeed gustvelocity upwash",
    "cl": "cl clift lift liftcoefficient liftcoeff",
    "cd": "cd cdrag drag dragcoefficient dragcoeff",
    "cm": "cm moment momentcoefficient momentcoeff pitchingmoment pitchmoment cmpitch "
    + " ".join(QUARTER_CHORD),
    "cn": "cn normal",
    "cs": "cs ct cc ca chordwise tangential axial",
    "radius": "radius r r/r",
    "azimuth": "azimuth psi ψ",
    "x": "x x/c xc",
    "z": "z z/c zc y y/c yc",
}
# These stand in for a quantity only if nothing else does.
_STAND_INS = {"cd": {"cdp", "pressuredrag"}, "phase": {"phi", "φ", "ϕ"}}
_KNOWN = set(" ".join(_ALIASES.values()).split()).union(COUNTERS, *_STAND_INS.values())
# These are too short or too common in titles to show that a line is a header.
_FURTHER_ALIASES = {
    "w": "uz vz verspd vertspeed vertical verticalspeed verticalvelocity",
    "u": "u u/u u/uinf u/uref ux vx horspd streamwise streamwisevelocity",
    "reynolds": "re rec reynolds reynoldsnumber reynoldsno",
    "mach": "mach machnumber ma",
    "mode": "mode modenumber modeno mode# n",
    "hertz": "hertz frequency freq f hz",
    "y": "y span station",
    "eta": "eta η y/l y/s 2y/b spanfraction",
    "bending": "bending deflection uz dz w h z",
    "twist": "twist theta θ torsion alpha",
    "chordwise": "chordwise inplane edgewise edge lag foreaft ux dx t1",
    "modal_mass": "modalmass generalisedmass generalizedmass",
}
# Where a table has several names of one quantity, these yield to the others, and the later to the earlier.
_SECOND_CHOICES = {
    "w": "v v/u velocity speed",
    "mode": "n",
    "hertz": "f",
    "y": "span station",
    "bending": "w h z",
    "twist": "theta torsion alpha",
}
_MEASURED = _KNOWN | {name for name in " ".join(_FURTHER_ALIASES.values()).split() if len(name) > 3}
_LONGEST_NAME = 200
_SCALED = re.compile(r"[*/]|star|convective|dimension")
# Words that solvers and people put round a name without changing what it means.
_FILLER = re.compile(
    r"coef(f|ficient)?s?|force|monitor|plot|report|rfile|total|tot|of|airfoil|aerofoil|foil|wing|blade"
    r"|section|elapsed|measured|exp|[1-9]"
)
# A node of OpenFAST, or a point of TurbSim.
_NODE = re.compile(r"^(a?b\d+n|point)\d+")


class Heading(NamedTuple):
    """The head of one column: as it is written, then in lower case and parted from its unit."""

    title: str
    name: str
    unit: str

    @classmethod
    def of(cls, cell: str, unit: str = "") -> "Heading":
        """The heading in a cell. `unit` is for one that states none."""
        name, own = name_and_unit(cell)
        return cls(" ".join(cell[:_LONGEST_NAME].strip("'\" ").split()), name, own or unit)


def key(name: str) -> str:
    """A name without the spacing and typesetting that vary between writers: `$C_{l}$` is `cl`."""
    return re.sub(r"[\s_.\-${}\\^]", "", name.lower())


@functools.lru_cache(4096)
def stem(name: str) -> str:
    """The key of a name without its trimmings: `CL Monitor: Force`, `cl-1` and `B1N3Cl` are `cl`."""
    if key(name) in _KNOWN:
        return key(name)
    monitor, _, measure = name.lower().partition(":")
    if key(measure) in SOLVER_TIMES | COUNTERS:  # STAR-CCM+ may give each monitor its own column of times.
        return key(measure)
    words = [w for w in re.split(r"[\s_,-]+", _NODE.sub("", monitor)) if not _FILLER.fullmatch(w)]
    phrase, symbol = key("".join(words[:-1])), key("".join(words[-1:]))
    if any({phrase, symbol} <= set(names.split()) for names in _ALIASES.values()) and len(phrase) > 3:
        return symbol  # As in `Lift coefficient, CL`.
    return re.sub(r"(coef(f|ficient)?|force)$", "", phrase + symbol)


def aliases(name: str) -> list[str]:
    """The keys under which the quantity `name` may stand."""
    return f"{_ALIASES.get(name, '')} {_FURTHER_ALIASES.get(name, '')}".split() or [key(name)]


def choice(name: str, quantity: str) -> int:
    """0 if a column's name is among the first choices for the quantity, and more the later it comes."""
    later = _SECOND_CHOICES.get(quantity, "").split()
    return later.index(stem(name)) + 1 if stem(name) in later else 0


def distance(name: str, quantity: str) -> int | None:
    """0 if a column's name is an alias of the quantity, 1 if it is one with trimmings, 2 for a stand-in."""
    if key(name) in aliases(quantity):
        return 0
    if (quantity in _ALIASES or quantity in _FURTHER_ALIASES) and stem(name) in aliases(quantity):
        return 1
    return 2 if stem(name) in _STAND_INS.get(quantity, ()) else None


def is_scaled(name: str) -> bool:
    """Whether a name such as `t*`, `h/c`, `cl` or `lift coefficient` declares its column dimensionless."""
    return bool(_SCALED.search(name) or "coef" in name or re.match(r"c[ldmnstca]($|[^o])", stem(name)))


@functools.lru_cache(4096)
def name_and_unit(cell: str, any_name: bool = False) -> tuple[str, str]:
    """`Alpha (deg)`, `alpha [deg]`, `alpha_deg`, `alpha/deg` and `alpha in deg` as ("alpha", "deg").

    Without brackets a unit is recognised only after a known name, or after `any_name`.
    """
    cell = unicodedata.normalize("NFKC", cell[:_LONGEST_NAME].replace("º", "°")).replace("\u2212", "-")
    cell = " ".join(cell.strip("'\" ").removeprefix("#").split())
    if match := re.fullmatch(r"(.*?)[ _/,]*[(\[]([^(\[]*)[)\]]", cell):
        return match[1].lower(), spelled(match[2])
    for match in re.finditer(r" in |[ _/,]+|(?=°)", cell):
        name, unit = cell[: match.start()].lower(), spelled(cell[match.end() :])
        if parse_unit(unit) and (any_name or stem(name) in _MEASURED):
            return name, unit
    return cell.lower(), ""


def count_known(cells: Sequence[str]) -> int:
    """How many of the cells name a quantity that some reader looks for, or a counter of rows."""
    return sum(stem(name_and_unit(cell)[0]) in _KNOWN for cell in cells)


def bare_units(cells: Sequence[str]) -> list[str]:
    """The cells of a row of units, without their brackets."""
    return [
        spelled(unicodedata.normalize("NFKC", cell.replace("º", "°")).strip("()[]{}\"' ")) for cell in cells
    ]


def is_units(cells: Sequence[str]) -> bool:
    """Whether a row is one of units, such as `[s] [deg]`. Some of them may be unknown."""
    filled = [cell for cell in cells if cell]
    units = bare_units(filled)
    others = [
        cell for cell, unit in zip(filled, units, strict=True) if unit not in PURE and not parse_unit(unit)
    ]
    if all(re.fullmatch(r"[(\[].*[)\]]", cell) and not count_known([cell[1:-1]]) for cell in others):
        return bool(filled)
    measures = sum(bool(parse_unit(unit)) and len(unit) > 1 for unit in units)
    return 2 * len(others) <= len(filled) and measures > count_known(others)
