"""The folder of compiled code. It may be shared, damaged or out of reach, which only ever costs time."""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from idnp.atomic import write_bytes
from idnp.errors import InputError

_DIGEST = hashlib.sha256().digest_size
_POLL = 0.05  # s between two tries for a claim


def cache_folder() -> Path:
    """Where compiled code is kept: `IDNP_CACHE_DIR`, or `idnp` in the user's cache folder."""
    if chosen := os.environ.get("IDNP_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "idnp"  # noqa: PTH111


def recall(file: Path) -> bytes | None:
    """What `keep` wrote, if it is whole. Damaged machine code can load without an error, and miscompute later."""
    with suppress(OSError):
        stored = file.read_bytes()
        if hashlib.sha256(stored[_DIGEST:]).digest() == stored[:_DIGEST]:
            return stored[_DIGEST:]
    return None


def keep(file: Path, content: bytes) -> None:
    """Write a file of the cache, if that is possible."""
    with suppress(InputError):
        write_bytes(file, hashlib.sha256(content).digest() + content)


@contextmanager
def claimed(work: str, patience: float) -> Iterator[bool]:
    """Wait until no other process does this work, but at most `patience` seconds. Gives whether the claim is held.

    A claim ends with its process. There is none in a folder that cannot be written, or on a system without `flock`.
    """
    with ExitStack() as held:
        yield _claim(cache_folder() / f"{work}.lock", time.monotonic() + patience, held)


def _claim(path: Path, deadline: float, held: ExitStack) -> bool:
    with suppress(OSError, ImportError):
        import fcntl

        path.parent.mkdir(parents=True, exist_ok=True)
        file = held.enter_context(path.open("ab"))
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                held.callback(_remove, path)
                return True
            if time.monotonic() >= deadline:
                break
            time.sleep(_POLL)
    return False


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
