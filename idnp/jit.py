"""Numba compilation with a disk cache that cannot go stale."""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a kernel once more for each literal that it is passed. `variable(0)` is a 0 that is no literal.
variable = cast(Callable[[int], int], np.int64)


def cache_folder() -> Path:
    """Where compiled code is kept: `IDNP_CACHE_DIR`, or `idnp` in the user's cache folder."""
    if chosen := os.environ.get("IDNP_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "idnp"


@cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module's source and of every module whose kernels or types it imports."""
    module = sys.modules[module_name]
    imported = {
        value.__module__
        for value in vars(module).values()
        if isinstance(value, Dispatcher) or (isinstance(value, type) and issubclass(value, tuple))
    }
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes() + numba.__version__.encode())
    for name in sorted(imported - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk.

    Numba's own cache misses a change to a kernel that is called from another file, so each version of the
    sources gets a folder of its own.
    """
    return _compiled(function, counts_references=True)


def inner_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns an array. Counting references to those it is passed would dominate it."""
    return _compiled(function, counts_references=False)


def _compiled(function: Function, counts_references: bool) -> Function:
    users_choice = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder() / _fingerprint(function.__module__))  # type: ignore[attr-defined]
    options: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": counts_references}
    try:
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = users_choice  # type: ignore[attr-defined]
