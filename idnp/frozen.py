"""Lets callers pass lists, arrays and mappings to value types, which must be hashable and never change."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import fields
from functools import cache, cached_property
from typing import Any, NoReturn

import numpy as np

_PLAIN = frozenset((float, int, bool, str, type(None)))


class FrozenMapping(dict[Any, Any]):
    """A dict that cannot be changed, and can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMapping, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("this mapping is part of a frozen value: make a changed one with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def frozen(value: Any) -> Any:
    """A copy of `value` whose lists and arrays are tuples and whose mappings are frozen, at every depth."""
    if type(value) is tuple:
        return value if _PLAIN.issuperset(map(type, value)) else tuple(map(frozen, value))
    if value is None or isinstance(value, (float, int, str, WithTuples, FrozenMapping)):
        return value
    if isinstance(value, np.ndarray):
        return frozen(value.tolist())
    if isinstance(value, list):
        return tuple(map(frozen, value))
    if isinstance(value, Mapping):
        return FrozenMapping({key: frozen(item) for key, item in value.items()})
    return frozenset(value) if isinstance(value, set) else value


def frozen_array(values: Any, dtype: type) -> Any:
    """A copy that can never be written to, as `dtype` if it can be. What is no table is left for a check to name."""
    try:
        table = np.asarray(values)
    except ValueError:
        return frozen(values)
    if table.dtype.kind not in "fiu":
        return frozen(values)
    if np.can_cast(table.dtype, dtype, "same_kind"):
        table = table.astype(dtype, copy=False)
    return np.frombuffer(table.tobytes(), table.dtype).reshape(table.shape)


def field_names(value: Any) -> tuple[str, ...]:
    """Those of a dataclass's instance."""
    return _field_names(value.__class__)


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


class WithTuples:
    """A base for frozen dataclasses, which keeps a `frozen` copy of each field. What is cached is not pickled."""

    def __post_init__(self) -> None:
        own = vars(self)
        own.update({name: frozen(value) for name, value in own.items() if type(value) not in _PLAIN})

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in field_names(self)}


class WithArrays:
    """A base for frozen dataclasses that hold frozen arrays, which makes them equal by their content."""

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.sha256()
        for value in self.__reduce__()[1]:
            if isinstance(value, np.ndarray):
                digest.update(f"{value.dtype} {value.shape}".encode())
                digest.update(value.ravel().data)
            else:
                digest.update(repr(value).encode())
        return digest.digest()

    def __eq__(self, other: object) -> bool:
        return self is other or (type(other) is type(self) and self._digest == other._digest)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in field_names(self))
