"""Writing results without losing earlier ones."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..common import InputError, Setup

_LOCK = ".lock"


class FolderInUse(InputError):
    """Other work is writing to the folder."""


def prepare_folder(folder: Path, files: Sequence[str] = (), overwrite: bool = False) -> Path:
    """Make `folder`, and prove that it takes files and that `files` would replace nothing unasked."""
    try:
        earlier = [file for file in files if (folder / file).exists()]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder ({error.strerror})") from None
    if earlier and not overwrite:
        raise InputError(f"{folder / earlier[0]} exists: choose another folder with -o, or pass --overwrite")
    return folder


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against all other work, and clear it of the partial files that a kill has left.

    The operating system frees the lock when its process ends, however that happens.
    """
    import filelock

    path = folder / _LOCK
    lock = filelock.FileLock(path, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise FolderInUse(
            f"{folder} is in use by other work: wait for that, or choose another folder"
        ) from None
    except (NotImplementedError, OSError):
        Setup.UNLOCKED_FOLDER.warn(folder=folder)
    else:
        for partial in folder.glob(".partial-*"):
            partial.unlink(missing_ok=True)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            path.unlink()
        lock.release()


@contextlib.contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` only once it is whole."""
    path = Path(path)
    scratch = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_csv(path: str | Path, columns: Mapping[str, ArrayLike]) -> None:
    """Write columns of equal length under a header of their names."""
    rows = np.column_stack([np.asarray(column, float) for column in columns.values()])
    with replacing(path) as scratch:
        np.savetxt(scratch, rows, fmt="%.10g", delimiter=",", header=",".join(columns), comments="")
