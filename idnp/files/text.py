"""Files as bytes and as text, however an editor saved them."""

from __future__ import annotations

import json
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from idnp.errors import InputError, Status, comma_hint
from idnp.model.capacity import MEGABYTE

PADDING = "\0\x1a \t\r\n"  # what exporters and archives fill a file's last block with

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content. Raises `InputError` if it is missing, unreadable, a folder, or longer than `most` bytes."""
    try:
        facts = path.stat()
        if stat.S_ISDIR(facts.st_mode):
            raise InputError(f"{path} is a folder, not a file", Status.FILE_NOT_FOUND)
        if facts.st_size <= most:
            with path.open("rb") as file:
                content = file.read() if stat.S_ISREG(facts.st_mode) else file.read(most + 1)
            if len(content) <= most:
                return content
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"{path}: no such file", Status.FILE_NOT_FOUND) from error
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from error
    raise InputError(f"{path} is too large: the most for a file of its kind is {most // MEGABYTE} MB")


def read_text(path: Path, most: int) -> str:
    """A file's text, from UTF-8, UTF-16, UTF-32, a declared encoding or Windows-1252. Raises `InputError`."""
    content = read_bytes(path, most)
    try:
        text = decoded(content)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not text in a known encoding ({error}): save it as UTF-8") from error
    # Names must match across files, whichever way each editor stored their accents.
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def decoded(content: bytes) -> str:
    """Bytes as text, in the encoding that they show. Raises `UnicodeError` or `LookupError`."""
    if not (encoding := json.detect_encoding(content)).startswith("utf-8"):  # by its byte order mark, or its zeros
        return content.decode(encoding)
    try:
        return content.decode("utf-8-sig")
    except UnicodeError:
        declared = _DECLARED.match(content)
        legacy = declared and not declared[1].lower().startswith(b"utf")
        return content.decode(declared[1].decode() if declared and legacy else "cp1252")


def unpadded(content: bytes) -> str:
    """Like `decoded`, without the padding at the end."""
    return decoded(content).rstrip(PADDING)


def numbers_in(text: str | None, what: str, kind: type = float) -> Any:
    """The numbers (k,) between the blanks of a text. Raises `ValueError`, with `what` and the word at fault."""
    words = (text or "").split()
    try:
        return np.array(words, kind)
    except (ValueError, OverflowError) as error:
        word = str(error).rpartition(": ")[2][:80]
        wanted = "an index" if kind is int else "a number"
        raise ValueError(f"{what} holds {word}, which is not {wanted}{comma_hint(word)}") from error


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Begin the message of any `InputError` raised inside with the place that it came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}", error.status) from error
