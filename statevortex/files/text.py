"""The one place where a user's file becomes text."""

import codecs
import os
import re
from pathlib import Path

from ..common import InputError

MAX_BYTES = 500_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TITLES = 20_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def read_text(path: str | Path, limit: int = MAX_BYTES) -> str:
    """The text of a file of at most `limit` bytes, with no byte-order mark and `\\n` for every line end.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is taken as Windows-1252: digits and keywords
    are the same in every legacy code page, so a wrong guess garbles only titles and comments.
    """
    return as_text(read_bytes(path, limit), path)


def read_bytes(path: str | Path, limit: int = MAX_BYTES) -> bytes:
    """The contents of a file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = file.read(size or limit + 1) if size <= limit else b""  # A pipe does not know its size.
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):
            raise InputError(f"{path}: this is a folder, not a file") from None
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)})") from None
    if max(size, len(data)) > limit:
        raise InputError(
            f"{path}: {max(size, len(data)) / 1e6:.4g} MB is over the limit of {limit / 1e6:g} MB: "
            "keep fewer rows or columns"
        )
    return data


def as_text(data: bytes, path: str | Path) -> str:
    """The text that `read_text` gives for a file with these contents."""
    text = _decode(data).rstrip("\x00\x1a")  # Old DOS and CP/M programs pad the end with these.
    # Fortran pads an unset title with NULs. Among numbers they mark a damaged or a binary file.
    padded = [line for line in text[:_TITLES].split("\n")[:-1] if "\x00" in line]
    if padded and all(re.search(r"[^\W\d]{2}", line) or not re.search(r"\d", line) for line in padded):
        text = text[:_TITLES].replace("\x00", " ") + text[_TITLES:]
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;]*m", "", text)  # The colours of a terminal's log.
    if _CONTROL.search(text):
        raise InputError(f"{path}: not a text file: save it as plain text or CSV")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if b"\x00" in data.rstrip(b"\x00"):
        # Without a mark, a wide encoding shows itself by turning the bytes into mostly ASCII.
        for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            start = data[:4096].decode(encoding, errors="replace")
            if sum("\t" <= letter <= "~" for letter in start) > 0.7 * len(start):
                return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def printable(text: str) -> str:
    """With a question mark for each byte of a name that was not valid text, which UTF-8 could not hold."""
    return text.encode(errors="replace").decode()
