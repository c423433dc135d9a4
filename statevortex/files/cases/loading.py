"""Cases: TOML files, LDVM decks and packaged examples, with settings laid over them."""

import copy
import dataclasses
import datetime
import itertools
import json
import math
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...common import Input, InputError, gathering, require_positive
from ...examples import EXAMPLES, example_names
from ...inputs.air import warn_if_compressible, warn_if_misread
from ...inputs.airspeed import in_faster_air
from ...inputs.section import Section
from ...system.model import System
from ..data.measured import loads_in
from ..keys import Keys, Opener, suggestion
from ..ldvm.deck import Deck, is_deck, parse_deck
from ..tables.columns import SIZED_TABLES, Conventions, read_conventions
from ..tables.table import read_table
from ..tables.units import Rig
from ..text import printable, read_text
from .records import Files, on_one_clock, starting_with
from .schema import FIRST_NUMBERS, build

MAX_CASE_BYTES = 1_000_000
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
# For these keys "none" is one of the choices, so as a setting it does not remove them.
_MAY_BE_NONE = ("model.turbulence",)
# These tables say how files are read, and the schema does not see them.
_OF_DATA = ("rig", "columns")


@dataclasses.dataclass(frozen=True, eq=False)
class Case:
    """What `simulate` needs, as read from a file.

    Attributes:
        model, p, t_end: the arguments of `simulate`.
        name: a short name, for titles and folders.
        tables: the keys of the case in the file's units, with the defaults filled in.
        deck: the LDVM deck that it was read from, or None.
    """

    model: System
    p: Section
    t_end: float
    name: str
    tables: dict[str, Any]
    _given: dict[str, Any] = dataclasses.field(repr=False)
    _opened: Opener = dataclasses.field(repr=False)
    deck: Deck | None = dataclasses.field(default=None, repr=False)
    _conventions: dict[str, Conventions] = dataclasses.field(
        default_factory=lambda: read_conventions({}), repr=False
    )

    @property
    def kind(self) -> str:
        """The name of its aerodynamic model."""
        return self.tables["model"]["kind"]

    @property
    def rig(self) -> Rig:
        """The chord, airspeed, density, span and viscosity in SI units, each None unless it is stated."""
        return self._conventions["loads"].rig

    @property
    def unit_speed(self) -> float | None:
        """b omega_alpha in m/s, if the structure is given in SI units."""
        sized = any(value_at(self.tables, table) for table in SIZED_TABLES)
        return self.rig.airspeed / float(self.p.structure.speed) if sized and self.rig.airspeed else None

    def read_loads(self, path: str | Path) -> dict[str, np.ndarray]:
        """Like the function `read_loads`, with this case's `[rig]`, `[columns.loads]` and moment axis."""
        return loads_together(self, [path])[0]

    def takes_arrays(self, keys: Iterable[str]) -> bool:
        """Whether `parameters` takes an array of cases for each key, as it does for a lone structure's."""
        singly = "airspeed", "modal", "viscosity", "polynomial", *["chord"] * bool(self.rig.viscosity)
        own = (key.startswith("structure.") and not any(word in key for word in singly) for key in keys)
        return self.p.bodies is None and all(own)

    def parameters(self, values: Mapping[str, Any]) -> Section:
        """`p` with new numbers, in the file's units, for keys such as "motion.pitch.k". Tracers work.

        A rig's Reynolds number and polar follow its airspeed, unless `section.reynolds` is among the keys.
        If it has a viscosity, they follow that and its chord too.
        """
        for key in values:
            if key.startswith("model."):
                raise InputError(f"{key} shapes the compiled program, so it can be set but not varied")
            table, _, last = key.rpartition(".")
            if last == "viscosity" and self.rig.viscosity is None:
                raise InputError(f"{key} can be varied only in a case that gives it")
            if key.partition(".")[0] in _OF_DATA or (table in SIZED_TABLES and self.rig.has_used(last)):
                raise InputError(f"{key} says how files were read, so it can be set but not varied")
        with gathering(silent=True):  # They were given when the case was read.
            p = build(Keys(_overlaid(self._given, values.items())), self._opened, self.rig)[1]
        powers = {"airspeed": 1} | ({"chord": 1, "viscosity": -1} if self.rig.viscosity else {})
        ratios = []
        for table, (name, power) in itertools.product(SIZED_TABLES, powers.items()):
            if (key := f"{table}.{name}") in values:
                require_positive(**{key: values[key]})
                ratios.append((values[key] / getattr(self.rig, name)) ** power)
        return in_faster_air(p, math.prod(ratios)) if ratios and "section.reynolds" not in values else p


def loads_together(case: Case, paths: Sequence[str | Path]) -> list[dict[str, np.ndarray]]:
    """`Case.read_loads` for several files. If nothing else has fixed the origin of time, the first does."""
    conventions, found = case._conventions["loads"], []
    for path in paths:
        table = read_table(path, conventions)
        found.append(loads_in(table, case.p))
        conventions = starting_with(table, conventions)
    return found


def locate(case: str | Path) -> Path:
    """The file that a path, a folder with a case.toml, or the name of an example stands for."""
    path = Path(case)
    if (path / "case.toml").is_file():
        return path / "case.toml"
    if not path.is_file() and str(case) in example_names():
        return EXAMPLES / f"{case}.toml"
    if not path.exists() and str(case) == path.stem:
        raise InputError(f"{case}: no such file or example: {suggestion(str(case), example_names())}")
    return path


def parse_setting(setting: str) -> tuple[str, Any]:
    """`TABLE.KEY=VALUE`, where the value is TOML or a bare word, or `TABLE=none`."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (equals and text and ("." in key.strip(".") or (key and text == "none"))):
        raise InputError(f"a setting has the form TABLE.KEY=VALUE, not {setting!r}")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text


def _place(table: dict | list, name: str, owner: str, key: str) -> Any:
    """What indexes `table`, which lies under `owner`, for one part of a dotted key."""
    if isinstance(table, dict):
        return name
    first = FIRST_NUMBERS.get(owner, 1)
    if not (name.isdigit() and first <= int(name) < first + len(table)):
        raise InputError(f"{key}: after {owner} comes its number, from {first} to {first + len(table) - 1}")
    return int(name) - first


def value_at(tables: dict[str, Any], key: str) -> Any:
    """What a dotted key has in the tables of a case, or None."""
    value: Any = tables
    for owner, name in itertools.pairwise(["", *key.split(".")]):
        if not isinstance(value, dict | list) or (isinstance(value, dict) and name not in value):
            return None
        value = value[_place(value, name, owner, key)]
    return value


def _overlaid(tables: dict[str, Any], settings: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    tables = copy.deepcopy(tables)
    for key, value in settings:
        *parents, last = key.split(".")
        table: Any = tables
        for owner, parent in itertools.pairwise(["", *parents]):
            if parents[0] == "columns" and len(parents) == 3 and parent == parents[2] and parent in table:
                table[parent] = table[parent] if isinstance(table[parent], dict) else {"name": table[parent]}
            if isinstance(table, dict):
                table.setdefault(parent, [{}] if parent in ("body", "store") else {})
            table = table[_place(table, parent, owner, key)]
            if not isinstance(table, dict | list):
                raise InputError(f"cannot set {key}, because {parent} is {table!r} and not a table")
        place = _place(table, last, parents[-1] if parents else "", key)
        if not (isinstance(value, str) and value == "none") or key in _MAY_BE_NONE:
            table[place] = value
        elif isinstance(table, list) or place in table:
            del table[place]
        elif not parents:
            Input.NOTHING_REMOVED.warn(key=key)
    return tables


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        where = str(error).rpartition("line ")[2].partition(",")[0]
        line = text.split("\n")[int(where) - 1].strip() if where.isdigit() else ""
        hints = {
            ": use straight quotes": any(mark in line for mark in "\u201c\u201d\u2018\u2019"),
            ": write paths with / or in single quotes": "\\" in line,
            ": write decimals with a point": line.rpartition("=")[2].strip().replace(",", "", 1).isdigit(),
        }
        hint = next((hint for hint, fits in hints.items() if fits), "")
        raise InputError(
            f"{path}: not valid TOML: {error}" + (f" in `{line[:80]}`{hint}" if line else "")
        ) from None


def load_case(case: str | Path, settings: Iterable[str] = ()) -> Case:
    """Read a case.

    Args:
        case: a TOML file, a folder with a case.toml, an `input_LDVM.dat`, or the name of a packaged example.
        settings: each is "TABLE.KEY=VALUE", as for `--set`. The value `none` removes a key or a table.
    """
    path = locate(case)
    given, deck = _read_tables(path, settings)
    of_data = {name: given[name] for name in _OF_DATA if name in given}
    try:
        conventions = on_one_clock(read_conventions(given), given, path.parent)
        rig = conventions["loads"].rig
        given = {name: table for name, table in given.items() if name not in of_data}
        keys = Keys(given)
        opened: Opener = Files(path.parent, conventions)
        if deck and conventions["motion"].columns:
            raise InputError("the columns of a deck's motion are fixed, so columns.motion cannot be set")
        if deck:
            deck = deck.under(given)
            opened = deck.opener(opened)
        model, p, t_end = build(keys, opened, rig)
        if not any(value_at(given, table) for table in SIZED_TABLES):  # Those give the note themselves.
            warn_if_compressible(rig.airspeed, rig.density)
        warn_if_misread(rig.viscosity, rig.density)
    except InputError as error:
        raise InputError(f"{path.name if path.parent == EXAMPLES else path}: {error}") from None
    name = path.resolve().parent.name if deck or path.stem == "case" else path.stem
    return Case(model, p, t_end, name or "case", keys.resolved | of_data, given, opened, deck, conventions)


def load_conventions(case: str | Path | None, settings: Iterable[str] = ()) -> dict[str, Conventions]:
    """What a case, which need have no other tables, and `settings` say of each kind of table."""
    tables = _read_tables(locate(case), settings)[0] if case else _overlaid({}, map(parse_setting, settings))
    for name in sorted(tables.keys() - set(_OF_DATA)) if not case else ():
        raise InputError(f"only keys of [rig] and [columns] can be set here, not of [{name}]")
    return on_one_clock(read_conventions(tables), tables, locate(case).parent if case else Path())


def _read_tables(path: Path, settings: Iterable[str]) -> tuple[dict[str, Any], Deck | None]:
    text = read_text(path, MAX_CASE_BYTES)
    deck = parse_deck(text, path) if is_deck(text, path) else None
    return _overlaid(deck.tables() if deck else _parse(text, path), map(parse_setting, settings)), deck


def as_toml(tables: Mapping[str, Any]) -> str:
    """The text of a case with these tables."""

    def value(item: Any) -> str:
        if isinstance(item, str):  # JSON's escapes are TOML's, except for its pairs of surrogates.
            return json.dumps(printable(item), ensure_ascii=False).replace("\x7f", "\\u007f")
        if isinstance(item, datetime.date | datetime.time):
            return item.isoformat()
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        return "{ " + ", ".join(pairs(item)) + " }" if isinstance(item, dict) else json.dumps(item)

    def pairs(table: Mapping[str, Any]) -> list[str]:
        return [
            f"{key if _BARE_KEY.fullmatch(key) else value(key)} = {value(item)}"
            for key, item in table.items()
        ]

    lines = []
    for name, given in tables.items():
        for table in given if isinstance(given, list) else [given]:
            lines += [f"[[{name}]]" if isinstance(given, list) else f"[{name}]", *pairs(table), ""]
    return "\n".join(lines)
