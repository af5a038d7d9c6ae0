"""Other numbers in place of those of a problem file, each named by its keys, such as `robot.thrusters.*.max`."""

from __future__ import annotations

import copy
import math
from typing import Any

from idnp.errors import InputError, describe_unknown

EVERY = "*"


def overridden(document: Any, keys: tuple[str, ...], value: float) -> Any:
    """A copy of a YAML document with one number set. What the file shares by an alias changes only in that place.

    An entry of a list is named by its index, by its `name`, or by `*` for all. A list of numbers is given this length.
    A key that the file leaves out is added. Raises `InputError`.
    """
    if not keys:
        return _scaled(document, value) if isinstance(document, list) else repr(value).removesuffix(".0")
    changed = {} if document is None else copy.copy(document)
    if isinstance(changed, list):
        for index in _entries(changed, keys[0]):
            changed[index] = overridden(changed[index], keys[1:], value)
    elif isinstance(changed, dict):
        for key in list(changed) if keys[0] == EVERY else keys[:1]:
            changed[key] = overridden(changed.get(key), keys[1:], value)
    else:
        raise InputError(f"{changed!r} is one value, and has no {keys[0]!r}")
    return changed


def _entries(entries: list[Any], key: str) -> list[int]:
    names = [str(each.get("name")) if isinstance(each, dict) and "name" in each else "" for each in entries]
    if key == EVERY:
        return list(range(len(entries)))
    if key in names:
        return [names.index(key)]
    if key.isdecimal() and int(key) < len(entries):
        return [int(key)]
    choices = [name or str(index) for index, name in enumerate(names)]
    raise InputError(f"the list has no entry {describe_unknown(key, choices[:20])}")


def _scaled(entries: list[Any], length: float) -> list[str]:
    try:
        vector = [float(each) for each in entries]
    except (TypeError, ValueError):
        raise InputError("this is a list, and not of numbers: add an entry and its key") from None
    if not (norm := math.hypot(*vector)):
        raise InputError("this vector is 0, so it has no direction to keep: name one of its entries")
    return [repr(each * length / norm) for each in vector]
