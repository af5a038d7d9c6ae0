"""A small store of what the last queries have worked out."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Kept = TypeVar("Kept")

_MOST = 20


class Recent:
    """Keeps the values that were used last."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What is kept under a key, or else is made now."""
        found: Kept = self._kept.pop(key) if key in self._kept else make()
        self._kept[key] = found
        if len(self._kept) > _MOST:
            del self._kept[next(iter(self._kept))]
        return found
