"""Tables of a case file as calls: the keys of a table are the arguments of the function that it feeds."""

import dataclasses
import difflib
import functools
import inspect
import math
import typing
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ..common import InputError, known

REQUIRED = inspect.Parameter.empty
# Gives what a reader makes of the file that a case names, and of any further arguments.
Opener = Callable[..., Any]
_KINDS = {float: "a finite number", int: "a whole number", bool: "true or false", str: "a string"}


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest of the choices as a question, or all of them if none is near."""
    choices = list(choices)
    near = difflib.get_close_matches(word.lower(), choices, 1)
    return f"did you mean {near[0]}?" if near else f"the choices are {', '.join(choices)}"


@functools.cache
def _validator(kind: type) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    return TypeAdapter(kind, config=ConfigDict(strict=True, allow_inf_nan=False))


def _kind_of(annotation: Any) -> type:
    """What a file may give for an argument: its plain type, or a number if it takes an array."""
    options = [option for option in typing.get_args(annotation) or [annotation] if option is not type(None)]
    if all(isinstance(option, str) for option in options):
        return str
    return options[0] if len(options) == 1 and options[0] in (bool, int, str) else float


@functools.cache
def arguments(function: Callable) -> dict[str, tuple[type, Any]]:
    """The kind and the default of each argument that `function` names."""
    # Equinox leaves the annotations out of a module's signature.
    fields = (
        {f.name: f.type for f in dataclasses.fields(function)} if dataclasses.is_dataclass(function) else {}
    )
    return {
        name: (_kind_of(fields.get(name, given.annotation)), given.default)
        for name, given in inspect.signature(function).parameters.items()
        if given.kind is not given.VAR_KEYWORD and not name.startswith("_")
    }


class Keys:
    """One table, read key by key. `resolved` gathers what was read, with the defaults filled in."""

    def __init__(self, values: Any, name: str = "") -> None:
        if not isinstance(values, dict):
            raise InputError(f"{name} must be a table, not {values!r}")
        self.values, self.name = values, name
        self.resolved: dict[str, Any] = {}
        self._known: list[str] = []
        self._tables: list[Keys] = []

    def __contains__(self, key: str) -> bool:
        self._known.append(key)
        return key in self.values

    def path(self, key: str) -> str:
        return f"{self.name}.{key}" if self.name else key

    def get(self, key: str, kind: Any = float, default: Any = REQUIRED, angle: bool = False) -> Any:
        """A checked value. An `angle` is in degrees in the file, and in radians here and in `default`.

        An array, which no file holds, stands for the numbers of a sweep's cases.
        """
        if key not in self:
            if default is REQUIRED:
                near = difflib.get_close_matches(key, list(self.values), 1)
                raise InputError(
                    f"{self.path(key)} is missing" + "".join(f": is {n} meant for it?" for n in near)
                )
            if default is not None:
                self.resolved[key] = round(math.degrees(default), 12) if angle else default
            return default
        value = self.values[key]
        if known(value) and not (kind is float and isinstance(value, np.ndarray) and value.ndim):
            try:
                value = _validator(kind).validate_python(value)
            except ValueError:
                raise InputError(f"{self.path(key)} must be {_KINDS[kind]}, not {value!r}") from None
        self.resolved[key] = value
        return value * (math.pi / 180) if angle else value

    def choose(self, key: str, choices: Mapping[str, Any], default: str) -> Any:
        """What the word under `key` stands for."""
        word = self.get(key, str, default)
        plain = word.strip().lower().replace("_", "-")
        if plain not in choices:
            raise InputError(f"{self.path(key)} cannot be {word!r}: {suggestion(plain, choices)}")
        self.resolved[key] = plain
        return choices[plain]

    def table(self, key: str) -> "Keys":
        """The table under `key`, empty if there is none."""
        table = Keys(self.values[key] if key in self else {}, self.path(key))
        self.resolved[key] = table.resolved
        self._tables.append(table)
        return table

    def tables(self, key: str, first: int = 1) -> list["Keys"]:
        """The tables of the array under `key`, which are numbered from `first`."""
        given = self.values[key] if key in self else []
        if not isinstance(given, list):
            raise InputError(f"{self.path(key)} must be an array of tables: head each [[{self.path(key)}]]")
        tables = [Keys(values, f"{self.path(key)}.{number}") for number, values in enumerate(given, first)]
        if tables:
            self.resolved[key] = [table.resolved for table in tables]
        self._tables += tables
        return tables

    def numbers(self, key: str, default: Any = REQUIRED, first: int = 1) -> Any:
        """One number, or a list of them, which a message numbers from `first`."""
        if not isinstance(self.values.get(key), list):
            return self.get(key, float, default)
        entries = Keys(
            {str(number): value for number, value in enumerate(self.values[key], first)}, self.path(key)
        )
        self._known.append(key)
        self.resolved[key] = [entries.get(number) for number in entries.values]
        return self.resolved[key]

    def call(
        self, function: Callable, angles: Collection[str] = (), defaults: Mapping[str, Any] = {}, **given: Any
    ) -> Any:
        """Call `function`, with each argument that is not `given` read from the key of its name."""
        for name, (kind, default) in arguments(function).items():
            if name not in given:
                given[name] = self.get(name, kind, defaults.get(name, default), name in angles)
        try:
            return function(**given)
        except InputError as error:
            raise InputError(f"[{self.name}] {error}") from None

    def unread(self) -> list[str]:
        return [key for key in self.values if key not in self._known]

    def finish(self, siblings: Iterable["Keys"] = ()) -> None:
        """Refuse any key that nothing has read, here or in the tables below."""
        for key in self.unread():
            homes = [table.path(key) for table in (*self._tables, *siblings) if key in table._known]
            hint = f"did you mean {homes[0]}?" if homes else suggestion(key, dict.fromkeys(self._known))
            raise InputError(f"unknown key {self.path(key)}: {hint}")
        for table in self._tables:
            table.finish(self._tables)
