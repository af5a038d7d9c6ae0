"""Lets callers pass lists and arrays to value types, which must be hashable and must not change afterwards."""

from __future__ import annotations

import numpy as np


class WithTuples:
    """A base for frozen dataclasses: a field that is given as a list or an array is kept as a tuple."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            plain = value.tolist() if isinstance(value, np.ndarray) else value
            object.__setattr__(self, name, tuple(plain) if isinstance(plain, list) else plain)
