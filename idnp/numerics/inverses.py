"""The inverses of many small matrices. LAPACK spends most of its time on each call, and not on the numbers."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel
from idnp.numerics.lanes import LANES, add_product, load, multiply, store, whole_lanes

_RIDGE = 1e-14  # of a matrix's greatest entry


def ridged_inverses(matrices: Array) -> Array:
    """Those (k, n, n) of matrices whose diagonals are raised by rounding's size, so that a singular one has one too."""
    count, size, _ = matrices.shape
    tableaus = np.zeros((count, size, whole_lanes.py_func(2 * size)))  # type: ignore[attr-defined]
    tableaus[..., :size] = matrices
    _eliminate(tableaus)
    return tableaus[..., size : 2 * size]


@inner_kernel
def _eliminate(tableaus: Array) -> None:
    """Gauss and Jordan's method with partial pivoting, which takes each [A, 0] to [I, A⁻¹]."""
    count, size, width = tableaus.shape
    for k in range(count):
        own = tableaus[k]
        greatest = 0.0
        for i in range(size):
            for j in range(size):
                greatest = max(greatest, abs(own[i, j]))
        for i in range(size):
            own[i, i] += _RIDGE * greatest + 1e-100
            own[i, size + i] = 1.0
        for column in range(size):
            pivot = column
            for i in range(column + 1, size):
                pivot = i if abs(own[i, column]) > abs(own[pivot, column]) else pivot
            gain = 1 / own[pivot, column]
            first = column // LANES * LANES
            for j in range(first, width, LANES):
                scaled = multiply(gain, load(own, pivot * width + j))
                store(own, pivot * width + j, load(own, column * width + j))
                store(own, column * width + j, scaled)
            for i in range(size):
                factor = -own[i, column]
                for j in range(first, width if factor and i != column else 0, LANES):
                    place = i * width + j
                    store(own, place, add_product(load(own, place), factor, load(own, column * width + j)))
