"""An extension of Griffe that heads each Equinox module in the reference with its arguments and defaults.

Griffe reads the source, and so cannot tell that these classes are dataclasses.
"""

import dataclasses
import inspect
import textwrap
from typing import Any

import equinox as eqx
import griffe

import statevortex as sv


def _call(module: type) -> str:
    fields = {field.name: field for field in dataclasses.fields(module)}
    words = []
    for name, argument in inspect.signature(module).parameters.items():
        if name.startswith("_"):
            continue
        if argument.kind is argument.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        factory = getattr(fields.get(name), "default_factory", dataclasses.MISSING)
        default = repr(argument.default) if factory is dataclasses.MISSING else f"{factory.__name__}()"
        words.append(name if argument.default is argument.empty else f"{name}={default}")
    return textwrap.fill(f"{module.__name__}({', '.join(words)})", 88, subsequent_indent="    ")


class Signatures(griffe.Extension):
    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        module = getattr(sv, cls.name) if cls.name in sv.__all__ else None
        if cls.docstring and isinstance(module, type) and issubclass(module, eqx.Module):
            cls.docstring.value = f"```python\n{_call(module)}\n```\n\n{cls.docstring.value}"
