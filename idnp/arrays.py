"""Array types."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Vector3 = tuple[float, float, float]

ZERO: Vector3 = (0.0, 0.0, 0.0)


def norms(vectors: Array) -> Array:
    """Along the last axis. For short vectors, NumPy's own takes three times as long."""
    lengths: Array = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths
