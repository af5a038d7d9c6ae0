"""A start offset as the command line and the simulator node take it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from idnp.errors import InputError


def parse_offsets(words: Iterable[str]) -> dict[str, float]:
    """Values by joint from words such as `base_x=0.05`. Raises `InputError` for any other word."""
    offsets: dict[str, float] = {}
    for word in words:
        joint, _, text = word.rpartition("=")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not joint or not math.isfinite(value):
            raise InputError(f"a start offset is a joint and a number, as in base_x=0.05, not {word!r}")
        if joint in offsets:
            raise InputError(f"the start offset names joint {joint!r} twice")
        offsets[joint] = value
    return offsets
