"""The one deadline and cancel token that pass through every step."""

from __future__ import annotations

import math
import time
from typing import Protocol

from idnp.errors import Interrupted, Status


class CancelToken(Protocol):
    """Anything like `threading.Event` or `multiprocessing.Event`."""

    def is_set(self) -> bool: ...


class Budget:
    """Ends work that runs late. Steps only call `check`, so the clock never changes what they compute."""

    def __init__(self, timeout: float = math.inf, cancel: CancelToken | None = None, spent: float = 0.0) -> None:
        self._started = time.monotonic() - spent
        self._timeout = timeout
        self._cancel = cancel

    @property
    def elapsed(self) -> float:
        """Seconds since the budget was made, and those `spent` before that."""
        return time.monotonic() - self._started

    def check(self) -> None:
        """Raise `Interrupted` if the caller has cancelled or the deadline has passed."""
        if self._cancel is not None and self._cancel.is_set():
            raise Interrupted("the query was cancelled", Status.CANCELLED)
        if self.elapsed > self._timeout:
            raise Interrupted(f"no plan was found within {self._timeout:g} s", Status.TIMED_OUT)
