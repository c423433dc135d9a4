"""What tells one piece of stored work from another, and how two such descriptions are compared.

An identity maps dotted paths, such as "p.motion.pitch.amplitude", to facts, which are short texts. The fact
of an array is its digest, and the array is kept beside it. Numbers are compared to rounding, because another
processor computes a beam's modes, or a polar's spline, with other last digits.
"""

import dataclasses
import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from ...common.fields import as_numpy
from ...inputs.motion.signals import Function

# Two numbers are the same if they differ by less than the sum of these shares of their own size, of the
# largest number in their array, and of 1.
_OF_OWN_SIZE, _OF_LARGEST, _OF_ONE = 1e-9, 1e-10, 1e-13


class Identity(NamedTuple):
    """The facts by their paths, and the arrays by their digests. Formats 1 to 4 kept no arrays."""

    facts: dict[str, str]
    arrays: dict[str, np.ndarray]

    @classmethod
    def of(cls, work: dict[str, Any]) -> "Identity":
        identity = cls({}, {})
        for path, part in parts_of(work):
            identity.facts[path] = fact = _fact(path, part)
            if isinstance(part, np.ndarray) and part.ndim:
                identity.arrays[fact] = part
        return identity

    def numbers(self, path: str) -> np.ndarray | None:
        """The number or the array at a path, or None if it holds neither or only the digest is known."""
        fact = self.facts.get(path, "")
        if fact in self.arrays:
            return self.arrays[fact]
        try:
            return None if is_digest(fact) else np.asarray(float(fact))
        except ValueError:
            return None

    def differences(self, other: "Identity") -> list[str]:
        """The paths at which the two are not known to agree to rounding."""
        paths = sorted(self.facts.keys() | other.facts.keys())
        unequal = (path for path in paths if self.facts.get(path) != other.facts.get(path))
        return [path for path in unequal if not agree(self.numbers(path), other.numbers(path))]


def agree(first: np.ndarray | None, second: np.ndarray | None) -> bool:
    """Whether two arrays are the same to rounding. Whole numbers, such as a random key's, must be equal."""
    if first is None or second is None or first.shape != second.shape:
        return False
    if first.dtype.kind not in "fc" or second.dtype.kind not in "fc":
        return np.array_equal(first, second)
    largest = np.max(np.abs(first), initial=0, where=np.isfinite(first))
    return np.allclose(first, second, _OF_OWN_SIZE, _OF_LARGEST * largest + _OF_ONE, equal_nan=True)


def digest_of(*parts: Any) -> str:
    arrays = (np.ascontiguousarray(part) for part in parts)
    return hashlib.sha256(b"".join(str(a.shape).encode() + a.tobytes() for a in arrays)).hexdigest()[:20]


def is_digest(fact: str) -> bool:
    return len(fact) == 20 and set(fact) <= set("0123456789abcdef")


def parts_of(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each class, array, function and plain value in a piece of work, under its dotted path.

    Fields at their default are left out, so that adding an option does not orphan stored work.
    """
    if isinstance(value, Function):
        yield path, value
    elif dataclasses.is_dataclass(value):
        yield path, value
        for field in dataclasses.fields(value):
            item, plain = getattr(value, field.name), isinstance(field.default, str | int | float | None)
            scalar = isinstance(item, str | int | float | None) or getattr(item, "shape", None) == ()
            if not (field.metadata.get("derived") or (plain and scalar and item == field.default)):
                yield from parts_of(item, f"{path}.{field.name}")
    elif isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from parts_of(item, f"{path}.{key}" if path else str(key))
    elif isinstance(value, np.ndarray | np.generic | jax.Array):
        yield path, as_numpy(value)
    elif value is not None:
        yield path, value


def _fact(path: str, part: Any) -> str:
    if isinstance(part, np.ndarray):
        if part.ndim == 0:
            return repr(part.item())
        # Formats 3 and 4 rounded an outline, so its digest can be compared with theirs.
        return digest_of(np.round(part, 8) + 0.0 if path.endswith("._outline") else part)
    if dataclasses.is_dataclass(part):
        return type(part).__name__
    return getattr(part, "__qualname__", None) or repr(part)
