"""Compiled programs on disk, so that a command seldom waits for the compiler.

Machine code is filed under the content of the program that it was compiled from. A small entry leads to it
from the arguments of a call, and holds for one text of this package. So a call that has been made before is
not even traced, and after an edit it is traced again but compiled only if it has changed.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from ..common import Setup
from ..compiling import programs
from ..kernels import native
from .folders import replacing

MOST_BYTES = 2**29
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '([\w.-]+)'")
_UNSAVABLE = OSError, ValueError, NotImplementedError, AttributeError, TypeError
_SOURCES = ".py", ".cc", ".h"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def processor() -> str:
    """What this CPU can do. Machines that share a home folder must not load each other's code."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), platform.node())
    return platform.node()


@functools.cache
def _surroundings() -> str:
    """Everything but a lowered program that its machine code depends on."""
    import diffrax
    import equinox

    versions = [each.__version__ for each in (jax, jaxlib, diffrax, equinox, np)]
    settings = {name: value for name, value in os.environ.items() if name.startswith(("XLA_", "JAX_"))}
    devices = [device.device_kind for device in jax.local_devices()]
    return str((versions, sorted(settings.items()), devices, native.description(), processor()))


@functools.cache
def _source() -> str:
    """A hash of the text of this package."""
    paths = sorted(path for path in Path(__file__).parents[1].rglob("*") if path.suffix in _SOURCES)
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class ProgramCache:
    """A folder of whole programs, beside the entries that JAX keeps there for smaller ones."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256((key + _surroundings()).encode()).hexdigest()}.program"

    def _read(self, key: str) -> bytes | None:
        """What was written under a key, unless it is absent or damaged."""
        path = self._path(key)
        with contextlib.suppress(OSError):
            content = path.read_bytes()
            checksum, written = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(written).digest() == checksum:
                with contextlib.suppress(OSError):  # The folder may be read-only.
                    path.touch()
                return written
        return None

    def _write(self, key: str, content: bytes) -> None:
        with replacing(self._path(key)) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)

    def link(self, key: str, lowered: jax.stages.Lowered, options: dict[str, Any]) -> None:
        """Note what a key has been lowered to. The debugging text names the arguments that are used."""
        text = f"{lowered.as_text(debug_info=True)} {lowered.in_avals} {options} {programs.current_device()}"
        # Equinox's modules survive pickling, but their tree structures do not.
        results = jax.tree.map(lambda _: 0, lowered.out_info)
        self.save_result(key, (hashlib.sha256(text.encode()).hexdigest(), lowered.in_tree, results))

    def load(self, key: str) -> Any:
        """The program, or None if it is absent or damaged. `save` then replaces it."""
        content, arguments, results = self.load_result(key) or ("", None, None)
        if (code := self._read(content)) is None:
            return None
        if b"lapack_" in code:  # JAX links LAPACK when it first lowers a call to it.
            jax.jit(jax.numpy.linalg.inv).lower(np.eye(2))
        with contextlib.suppress(jax.errors.JaxRuntimeError):
            return serialize_executable.deserialize_and_load(
                code, arguments, jax.tree.structure(results), execution_devices=[programs.current_device()]
            )
        return None

    def save(self, key: str, program: jax.stages.Compiled) -> None:
        """Keep the program of a key that has been linked, if the folder can be written."""
        with contextlib.suppress(*_UNSAVABLE):
            self._write(self.load_result(key)[0], serialize_executable.serialize(program)[0])

    def load_result(self, key: str) -> Any:
        """What `save_result` kept, or None."""
        return (pickled := self._read(key + _source())) and pickle.loads(pickled)

    def save_result(self, key: str, result: Any) -> None:
        """Keep anything that can be pickled, if the folder can be written."""
        with contextlib.suppress(*_UNSAVABLE):
            self._write(key + _source(), pickle.dumps(result))

    def handles(self, warning: str) -> bool:
        """Whether this is JAX's complaint about its cache. What it cannot read goes, for it to write anew."""
        if unreadable := _UNREADABLE.match(warning):
            for path in self.folder.glob(f"{unreadable[1]}-*"):
                with contextlib.suppress(OSError):
                    path.unlink()
        return "persistent compilation cache" in warning

    def prune(self) -> None:
        """Remove the entries that have gone unused the longest, until the rest fit in `MOST_BYTES`."""
        with contextlib.suppress(OSError):
            entries = [(entry.stat(), entry.path) for entry in os.scandir(self.folder) if entry.is_file()]
            total = 0
            for stat, path in sorted(entries, key=lambda entry: -max(entry[0].st_atime, entry[0].st_mtime)):
                total += stat.st_size
                if total > MOST_BYTES:
                    os.unlink(path)


def _is_private(folder: Path) -> bool:
    """Make the folder, for its owner alone. Loading a program runs it, so no one else may have written it."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.stat()
    except OSError:
        return False
    if os.name != "posix":
        return True
    if found.st_uid not in (os.geteuid(), 0) or found.st_mode & 0o022:
        Setup.SHARED_CACHE.warn(folder=folder)
        return False
    with contextlib.suppress(OSError):
        folder.chmod(found.st_mode & 0o700)
    return True


def open_cache() -> ProgramCache | None:
    """Use the user's cache folder from now on. JAX's own cache goes there too, unless it has been set up."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "statevortex")
    programs.store = cache = ProgramCache(folder) if _is_private(folder) else None
    if cache and jax.config.jax_compilation_cache_dir is None:  # type: ignore[attr-defined]
        jax.config.update("jax_compilation_cache_dir", str(cache.folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    jax.config.update("jax_traceback_in_locations_limit", 0)
    # On some CPUs XLA takes its own tuning hints for missing features, and logs an error at each load.
    jax.config.update("jax_logging_level", os.environ.get("JAX_LOGGING_LEVEL", "CRITICAL"))
    return cache


def keep_compilations() -> None:
    """Keep compiled code on disk, as the commands do, so that a later script seldom waits for the compiler.

    Call it before the first run. The folder is `statevortex` under `$XDG_CACHE_HOME` or `~/.cache`. It also
    quietens XLA's log, unless `JAX_LOGGING_LEVEL` is set.
    """
    if cache := open_cache():
        cache.prune()
