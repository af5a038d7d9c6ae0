"""The one deadline and cancel token that pass through every step."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from idnp.errors import Interrupted, Status

_loading = 0.0  # s that this process has spent off the clock


@contextmanager
def off_the_clock() -> Iterator[None]:
    """No budget counts this time. It is for loading, which the query that first needs something must not pay for."""
    global _loading
    began = _clock()  # which stands still within a nested block
    yield
    _loading += _clock() - began


def import_ahead() -> None:
    """Import now what would otherwise be imported off the clock, so that no query waits for it."""
    for name in ("interpolate", "linalg", "optimize", "spatial", "sparse.csgraph"):
        importlib.import_module(f"scipy.{name}")


def _clock() -> float:
    return time.monotonic() - _loading


class CancelToken(Protocol):
    """Anything like `threading.Event` or `multiprocessing.Event`."""

    def is_set(self) -> bool: ...


class Budget:
    """Ends work that runs late. Steps only call `check`, so the clock never changes what they compute."""

    def __init__(self, timeout: float = math.inf, cancel: CancelToken | None = None, spent: float = 0.0) -> None:
        self._started = _clock() - spent
        self._timeout = timeout
        self._cancel = cancel

    @property
    def elapsed(self) -> float:
        """Seconds since the budget was made, and those `spent` before that."""
        return _clock() - self._started

    def check(self) -> None:
        """Raise `Interrupted` if the caller has cancelled or the deadline has passed."""
        if self._cancel is not None and self._cancel.is_set():
            raise Interrupted("the query was cancelled", Status.CANCELLED)
        if self.elapsed > self._timeout:
            raise Interrupted(f"no plan was found within {self._timeout:g} s", Status.TIMED_OUT)

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Inside, `checkpoint` checks this budget."""
        token = _in_force.set(self)
        try:
            yield
        finally:
            _in_force.reset(token)


_in_force: ContextVar[Budget | None] = ContextVar("budget", default=None)


def checkpoint() -> None:
    """`Budget.check` for work that is shared between queries and done on demand, such as following a body."""
    if (budget := _in_force.get()) is not None:
        budget.check()
