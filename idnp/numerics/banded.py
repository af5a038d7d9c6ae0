"""Positive definite systems that are banded but for their last variable, changed by a batch of equations at a time.

A line of a system holds its band from the diagonal on, then zeros, so that lanes may be read beyond the band, and
last one set of lanes for the `BORDER`, which multiplies the last variable, and the `RIGHT` side. As normal
equations, the last line's `BORDER` holds the sum of the squares before any step.
"""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel, shared_kernel, variable, vector_kernel
from idnp.numerics.lanes import LANES, add_product, load, store, whole_lanes

BATCH = 4
_SPARE = 3 * LANES  # the length of a line beyond a band of whole lanes
BORDER = -LANES
RIGHT = 1 - LANES

Gains = tuple[float, float, float, float]


@shared_kernel
def blank_system(size: int, width: int) -> Array:
    """Zeros for so many variables, and a band of this width."""
    return np.zeros((size, whole_lanes(width) + _SPARE))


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
    begin = BATCH * shift
    step = system.shape[1] - shift
    ends = (line + 1) * stride - LANES
    ends_a = load(lines, ends)
    ends_b = load(lines, ends + stride)
    ends_c = load(lines, ends + 2 * stride)
    ends_d = load(lines, ends + 3 * stride)
    for j in range(width):
        a = gains[0] * lines[line, begin + j]
        b = gains[1] * lines[line + 1, begin + j - shift]
        c = gains[2] * lines[line + 2, begin + j - 2 * shift]
        d = gains[3] * lines[line + 3, begin + j - 3 * shift]
        if abs(a) + abs(b) + abs(c) + abs(d) == 0:
            continue
        to = (first + j) * stride
        source = line * stride + begin + j
        last = to + stride - LANES
        beyond = to + width - j
        while to < beyond:
            total = add_product(add_product(load(system, to), a, load(lines, source)), b, load(lines, source + step))
            total = add_product(
                add_product(total, c, load(lines, source + 2 * step)), d, load(lines, source + 3 * step)
            )
            store(system, to, total)
            to = to + LANES
            source = source + LANES
        total = add_product(add_product(load(system, last), a, ends_a), b, ends_b)
        store(system, last, add_product(add_product(total, c, ends_c), d, ends_d))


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
