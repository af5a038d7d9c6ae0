"""Positive definite systems that are banded but for their last variable, changed by a batch of equations at a time.

A line of a system holds its band from the diagonal on, then zeros, so that lanes may be read beyond the band, and
one set of lanes for the `BORDER`, which multiplies the last variable, and the `RIGHT` side. It ends with scratch, where
lanes put what lies before the next line's diagonal. As normal equations, the last line's `BORDER` holds the sum of the
squares before any step.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel, shared_kernel, variable, vector_kernel
from idnp.numerics.lanes import LANES, WIDE, add_product, load, load_wide, multiply, number, store, whole_lanes

BATCH = 4
_ZEROS = WIDE + BATCH
BORDER = -WIDE - LANES
RIGHT = BORDER + 1

Gains = tuple[float, float, float, float]


@shared_kernel
def blank_system(size: int, width: int) -> Array:
    """Zeros for so many variables, and a band of this width."""
    return np.zeros((size, whole_lanes(width) + _ZEROS - BORDER))


@inner_kernel
def squares_after(system: Array, width: int, step: Array) -> float:
    """The sum of the squares whose normal equations these are, after a step. Without lines, there are none."""
    last = len(system) - 1
    total = 0.0
    for i in range(len(system)):
        beside = dot_product(system[i, 1:], step[i + 1 :], min(width, last - i) - 1)
        beside += system[i, BORDER] * step[last] * (i < last) - system[i, RIGHT]
        total += step[i] * (system[i, 0] * step[i] + 2 * beside) + system[i, BORDER] * (i == last)
    return total


@inner_kernel
def add_squares(system: Array, first: int, width: int, lines: Array, line: int, shift: int, gains: Gains) -> None:
    """Add the normal equations, times their `gains`, of a batch of `lines` from `line` on. It leaves the last line.

    They cover `width` variables from `first` on. The entry for `first` is in column `BATCH` · `shift` of the first
    line, and `shift` columns earlier in each next one.
    """
    stride = system.shape[1]
    step = stride - shift
    begin = line * stride + BATCH * shift
    for column in range(0, width, WIDE):  # whose entries stay in registers for all lines that reach them
        source = begin + column
        batch = (
            multiply(gains[0], load_wide(lines, source)),
            multiply(gains[1], load_wide(lines, source + step)),
            multiply(gains[2], load_wide(lines, source + 2 * step)),
            multiply(gains[3], load_wide(lines, source + 3 * step)),
        )
        for j in range(min(column + WIDE, width)):
            to = (first + j) * stride + column - j
            store(system, to, _with_products(load_wide(system, to), batch, lines, begin + j, step))
    source = (line + 1) * stride + BORDER
    ends = (
        multiply(gains[0], load(lines, source)),
        multiply(gains[1], load(lines, source + stride)),
        multiply(gains[2], load(lines, source + 2 * stride)),
        multiply(gains[3], load(lines, source + 3 * stride)),
    )
    for j in range(width):
        to = (first + j + 1) * stride + BORDER
        store(system, to, _with_products(load(system, to), ends, lines, begin + j, step))


@inner_kernel
def _with_products(total: Any, batch: Any, lines: Array, place: int, step: int) -> Any:
    """`total`, plus the lanes of each of a `batch` times its line's entry. Those are `step` apart from `place` on."""
    total = add_product(total, number(lines, place), batch[0])
    total = add_product(total, number(lines, place + step), batch[1])
    total = add_product(total, number(lines, place + 2 * step), batch[2])
    return add_product(total, number(lines, place + 3 * step), batch[3])


@inner_kernel
def solve(system: Array, width: int, solution: Array) -> None:
    """Gaussian elimination, a batch of pivots at a time. It overwrites the system, whose band is `width` wide."""
    last = len(system) - 1
    stride = system.shape[1]
    for first in range(0, last, BATCH):
        beyond = min(first + BATCH, last)
        for i in range(first, beyond):
            gain = solution[i] = -1 / system[i, 0]
            for j in range(1, beyond - i):
                factor = gain * system[i, j]
                to = (i + j) * stride
                source = i * stride + j
                for k in range(0, width - j, LANES):
                    store(system, to + k, add_product(load(system, to + k), factor, load(system, source + k)))
                system[i + j, BORDER] += factor * system[i, BORDER]
                system[i + j, RIGHT] += factor * system[i, RIGHT]
            system[last, 0] += gain * system[i, BORDER] * system[i, BORDER]
            system[last, RIGHT] += gain * system[i, BORDER] * system[i, RIGHT]
        if beyond < last:
            gains = solution[first], solution[first + 1], solution[first + 2], solution[first + 3]
            reach = min(width - 1, last - beyond)
            while reach and not _reaches(system, first, reach):
                reach -= 1
            add_squares(system, beyond, reach, system, first, variable(1), gains)
    solution[last] = system[last, RIGHT] / system[last, 0]
    for i in range(last - 1, -1, -1):
        known = dot_product(system[i, 1:], solution[i + 1 :], min(width, last - i) - 1)
        solution[i] *= known + system[i, BORDER] * solution[last] - system[i, RIGHT]


@inner_kernel
def _reaches(system: Array, first: int, reach: int) -> bool:
    """Whether a batch of lines has an entry for the variable that is so many beyond it."""
    total = 0.0
    for line in range(BATCH):
        total += abs(system[first + line, reach + BATCH - 1 - line])
    return total != 0


@vector_kernel
def dot_product(first: Array, second: Array, count: int) -> float:
    """Of the first `count` entries."""
    total = 0.0
    for k in range(count):
        total += first[k] * second[k]
    return total
