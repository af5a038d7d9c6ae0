"""Slow reactions to a change, kept off the thread that made the change."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable
from typing import Any


class Follower:
    """Calls `react` in a thread of its own. Of changes that come faster than it returns, it sees only the latest."""

    def __init__(self, react: Callable[..., None]) -> None:
        self._react = react
        self._due = threading.Event()
        self._closed = False
        self._latest: tuple[Any, ...] = ()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def notice(self, *arguments: Any) -> None:
        """Take note of a change, with the arguments for `react`."""
        self._latest = arguments
        self._due.set()

    def close(self) -> None:
        """Wait for a reaction that is under way, and start no other."""
        self._closed = True
        self._due.set()
        self._thread.join()

    def _follow(self) -> None:
        while not self._closed:
            self._due.wait()
            self._due.clear()
            if not self._closed:
                try:
                    self._react(*self._latest)
                except Exception:  # later changes must still be followed
                    traceback.print_exc()
