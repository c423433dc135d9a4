"""A folder that keeps the finished chunks of a run or a sweep, so that it can resume."""

import contextlib
import json
import re
import uuid
import zipfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from ...common import InputError, Note, Setup, distinct, warn
from ...running.store import Arrays
from ..cache import processor
from ..folders import locked, prepare_folder, replacing
from . import migrations
from .identity import Identity, digest_of

FORMAT_VERSION = 5
# What a user's own code computes. Its `steps` compare only under the same libraries. The digest of the user's
# `classes` holds their numbers too, so it compares only on the same kind of processor as well.
_CODE, _CLASSES = "computes", "computes.classes"
_CHUNK = re.compile(r"chunk-(\d{9})\.npz")


class _Index(NamedTuple):
    """What `checkpoint.json` holds. `work` is the random name by which its chunks know it."""

    format_version: int
    identity: dict[str, str]
    work: str = ""
    libraries: str = ""
    processor: str = ""

    @classmethod
    def of(cls, identity: Identity) -> "_Index":
        libraries = f"statevortex {version('statevortex')}, JAX {jax.__version__}"
        return cls(
            FORMAT_VERSION, identity.facts, uuid.uuid4().hex, libraries, digest_of(processor().encode())
        )


class Checkpoint:
    """Pass it to `simulate` or `sweep` as `checkpoint`. The same call then resumes where it stopped.

    Args:
        folder: where the work is kept.
        overwrite: discard work that was stored for other inputs, which is otherwise refused.
    """

    def __init__(self, folder: str | Path, overwrite: bool = False) -> None:
        self.folder, self.overwrite = Path(folder), overwrite
        self._index, self._arrays = self.folder / "checkpoint.json", self.folder / "identity.npz"
        self._work = ""

    @contextlib.contextmanager
    def lock(self) -> Iterator[None]:
        """Keep all other work out of the folder during a `with` block, as `simulate` and `sweep` do."""
        with locked(prepare_folder(self.folder)):
            yield

    def stored_model(self, model: Any) -> Any:
        """The model with which stored work goes on, which differs if a default has changed since it began."""
        if self.overwrite or not chunks_in(self.folder):
            return model
        index = self._read_index()
        return migrations.model_as_stored(model, index.format_version, index.identity, self.folder)

    def load(self, identity: dict[str, Any]) -> dict[int, Arrays]:
        """The chunks stored for this work."""
        prepare_folder(self.folder)
        now, paths = Identity.of(identity), chunks_in(self.folder)
        index = _Index.of(now)
        if paths:
            try:
                stored = self._read_index()
                notes = self._require_same(identity, now, index, stored)
                chunks = {
                    first: _read(path, "remove it, and that chunk will be computed again")
                    for first, path in paths.items()
                }
            except InputError:
                if not self.overwrite:
                    raise
            else:
                warn(*notes)
                self._work = stored.work
                return self._own(chunks)
        for path in paths.values():
            path.unlink()
        with replacing(self._arrays) as scratch:
            np.savez(scratch, **now.arrays)  # type: ignore[arg-type]
        with replacing(self._index) as scratch:
            scratch.write_text(json.dumps(index._asdict(), indent=1))
        self._work = index.work
        return {}

    def save(self, index: int, chunk: Arrays) -> None:
        """Keep a finished chunk. A kill while it is written leaves the earlier ones as they were."""
        with replacing(self.folder / f"chunk-{index:09d}.npz") as scratch:
            np.savez(scratch, format_version=FORMAT_VERSION, work=self._work, **chunk)  # type: ignore[arg-type]

    def clear(self) -> None:
        """Remove what is stored, and the folder if that empties it."""
        stored = [
            *chunks_in(self.folder).values(),
            *self.folder.glob(".partial-*"),
            self._index,
            self._arrays,
        ]
        for path in stored:
            path.unlink(missing_ok=True)
        if self.folder.is_dir() and not any(self.folder.iterdir()):
            self.folder.rmdir()

    def _own(self, chunks: dict[int, Arrays]) -> dict[int, Arrays]:
        """Those that name this work. Any other is removed, and so is computed again."""
        own = {}
        for first, arrays in chunks.items():
            arrays.pop("format_version", None)
            if str(arrays.pop("work", "")) == self._work or not self._work:
                own[first] = arrays
            else:
                Setup.FOREIGN_CHUNK.warn(folder=self.folder)
                (self.folder / f"chunk-{first:09d}.npz").unlink()
        return own

    def _read_index(self) -> _Index:
        try:
            written = json.loads(self._index.read_text())
            rest = (str(written.get(name, "")) for name in _Index._fields[2:])
            index = _Index(int(written["format_version"]), dict(written["identity"]), *rest)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{self._index} is missing or damaged: remove its folder, or overwrite it"
            ) from None
        if index.format_version > FORMAT_VERSION:
            raise InputError(
                f"{self._index} has format version {index.format_version}: upgrade statevortex to read it"
            )
        return index

    def _require_same(self, work: dict[str, Any], now: Identity, index: _Index, stored: _Index) -> list[Note]:
        """Refuse other work. Otherwise give notes on what cannot be compared, or what a release changed."""
        has_arrays = stored.format_version >= 5 and stored.identity != now.facts
        arrays = _read(self._arrays, "remove its folder, or overwrite it") if has_arrays else {}
        then, format_version = Identity(stored.identity, arrays), stored.format_version
        differences = now.differences(then)
        excused = dict(migrations.excuses(work, now, then, format_version, self.folder))
        notes = [*filter(None, excused.values()), *migrations.closure_notes(now, format_version, self.folder)]
        notes += migrations.stall_notes(now, format_version, self.folder)
        of_code = [path for path in differences if path.partition(".")[0] == _CODE]
        remedy = "choose another folder, or overwrite it"
        for path in (path for path in differences if path not in excused and path not in of_code):
            raise InputError(f"{self.folder} holds unfinished work with another {path}: {remedy}")
        if of_code:
            elsewhere = of_code == [_CLASSES] and index.processor != stored.processor
            if format_version >= 5 and index.libraries == stored.libraries and not elsewhere:
                where = ", ".join(path for path, fact in now.facts.items() if fact == "Function")
                raise InputError(
                    f"{self.folder} holds work in which one of your functions{f' ({where})' * bool(where)} "
                    f"computed something else: {remedy}"
                )
            notes.append(Setup.OTHER_VERSION.note(folder=self.folder))
        return distinct(notes)


def chunks_in(folder: Path) -> dict[int, Path]:
    """The files of a checkpoint's chunks, by their first step or case. A stray copy of one is passed over."""
    named = ((_CHUNK.fullmatch(path.name), path) for path in sorted(folder.glob("chunk-*.npz")))
    return {int(match[1]): path for match, path in named if match}


def _read(path: Path, remedy: str) -> Arrays:
    try:
        with np.load(path, allow_pickle=False) as stored:
            return {name: stored[name] for name in stored.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is {'damaged' if path.exists() else 'missing'}: {remedy}") from None
