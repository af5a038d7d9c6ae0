"""Linear least squares with one-sided rows and bounds, for a banded matrix with one full column."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.banded import BATCH, BORDER, RIGHT, add_squares, blank_system, dot_product, solve, squares_after
from idnp.numerics.jit import inner_kernel, kernel, shared_kernel, variable
from idnp.numerics.lanes import LANES, gathered, load, spread, store

_ROUNDS = 12
_ROUNDS_THAT_RELEASE = 5
_PINNED = 1e9  # how much stiffer a bound is than everything else that pulls at its variable
_ROUNDING = 1e-12  # a variable that a step has taken to its bound may be off it by this much
_NO_SYSTEM = np.empty((0, 0))


class Residuals(NamedTuple):
    """Residuals `value + slope @ step[first : first + width] + border * step[-1]`.

    A `one_sided` row counts only while it is positive.
    """

    value: Array
    first: Indices
    slope: Array
    border: Array
    one_sided: Mask


@shared_kernel
def empty_rows(count: int, width: int) -> Residuals:
    """Rows whose every entry is still to be written."""
    numbers = np.empty((2, count))
    first = np.empty(count, np.int64)
    return Residuals(numbers[0], first, np.empty((count, width)), numbers[1], np.empty(count, np.bool_))


@shared_kernel
def zero_rows(count: int, width: int, one_sided: bool) -> Residuals:
    """Rows of zeros, to be filled."""
    rows = empty_rows(count, width)
    for r in range(count):
        rows.value[r] = rows.border[r] = rows.first[r] = 0
        rows.one_sided[r] = one_sided
        for k in range(width):
            rows.slope[r, k] = 0.0
    return rows


@kernel
def first_rows(rows: Residuals, count: int) -> Residuals:
    """So many of the rows."""
    value, first, slope, border, one_sided = rows
    return Residuals(value[:count], first[:count], slope[:count], border[:count], one_sided[:count])


def least_squares(
    rows: Residuals, damping: Array, lower: Array, upper: Array, given: Array = _NO_SYSTEM
) -> tuple[Array, float]:
    """The step within its bounds that minimises the squared rows plus `damping @ step²`, and the rows' sum there.

    More rows of the same width may be `given` as their normal equations.
    """
    return nearly_least_squares(rows, given, damping, lower, upper, 0.0)


@shared_kernel
def nearly_least_squares(
    rows: Residuals, given: Array, damping: Array, lower: Array, upper: Array, share: float
) -> tuple[Array, float]:
    """The same, but the rows that it guesses wrongly may have squares up to this `share` of what the step gains.

    It guesses which one-sided rows and bounds count, solves, and guesses again. Late rounds only add to the guess,
    so it cannot cycle.
    """
    size = len(damping)
    count = len(rows.value)
    constant = blank_system(size, rows.slope.shape[1])
    system = np.empty(constant.shape)
    batch = np.zeros((BATCH, constant.shape[1]))
    counts = np.empty(count, np.bool_)
    pinned = np.empty(size)
    stiffness = np.empty(size)
    step = np.zeros(size)
    for r in range(count):
        counts[r] = not rows.one_sided[r]
    for place in range(0, given.size, LANES):
        store(constant, place, load(given, place))
    _add_rows(rows, counts, constant, batch)
    before = constant[-1, BORDER]
    total = 0.0
    for r in range(count):
        counts[r] = rows.one_sided[r] and rows.value[r] > 0
        before += rows.value[r] * rows.value[r] if counts[r] else 0.0
    for i in range(size):
        is_low = lower[i] == upper[i] or abs(lower[i]) < _ROUNDING
        pinned[i] = lower[i] if is_low else upper[i] if abs(upper[i]) < _ROUNDING else math.nan
    free = 0  # the variables before this one cannot move
    while free < size - 1 and lower[free] == 0 == upper[free]:
        free += 1
    for turn in range(_ROUNDS):
        for place in range(0, system.size, LANES):
            store(system, place, load(constant, place))
        _add_rows(rows, counts, system, batch)
        for i in range(size):
            system[i, 0] += damping[i]
            stiffness[i] = system[i, 0]
            if not math.isnan(pinned[i]):
                system[i, RIGHT] += _PINNED * system[i, 0] * pinned[i]
                system[i, 0] *= 1 + _PINNED
        solve(system[free:], rows.slope.shape[1], step[free:])
        wrong = _guess_again(rows, step, lower, upper, stiffness, turn < _ROUNDS_THAT_RELEASE, counts, pinned)
        if not wrong or wrong <= share * before or turn == _ROUNDS - 1:
            total = _bounded_sum(rows, step, lower, upper) + squares_after(given, rows.slope.shape[1], step)
            if not wrong or wrong <= share * (before - total):
                break
    return step, total


@shared_kernel
def add_two_sided(rows: Residuals, system: Array) -> None:
    """Add the normal equations of the rows that always count to a system."""
    counts = np.empty(len(rows.value), np.bool_)
    for r in range(len(counts)):
        counts[r] = not rows.one_sided[r]
    _add_rows(rows, counts, system, np.zeros((BATCH, system.shape[1])))


@inner_kernel
def _add_rows(rows: Residuals, counts: Mask, system: Array, batch: Array) -> None:
    """Add the normal equations of the rows that count to a system. `batch` is scratch that begins as zeros."""
    width = rows.slope.shape[1]
    stride = batch.shape[1]
    first = -1
    waiting = 0
    for r in range(len(counts) + 1):
        is_last = r == len(counts)
        if not (is_last or counts[r]):
            continue
        if waiting and (is_last or waiting == BATCH or rows.first[r] != first):
            for place in range(waiting * stride, BATCH * stride, LANES):
                store(batch, place, spread(0.0))
            add_squares(system, first, width, batch, variable(0), variable(0), (1.0, 1.0, 1.0, 1.0))
            waiting = 0
        if not is_last:
            whole = width // LANES * LANES
            for j in range(0, whole, LANES):
                store(batch, waiting * stride + j, load(rows.slope, r * width + j))
            for j in range(whole, width):
                batch[waiting, j] = rows.slope[r, j]
            store(batch, (waiting + 1) * stride + BORDER, gathered(rows.border[r], -rows.value[r], 0.0, 0.0))
            system[-1, 0] += rows.border[r] * rows.border[r]
            system[-1, RIGHT] -= rows.border[r] * rows.value[r]
            system[-1, BORDER] += rows.value[r] * rows.value[r]
            first = rows.first[r]
            waiting = waiting + 1


@inner_kernel
def write_residuals(rows: Residuals, step: Array, residuals: Array) -> None:
    for r in range(len(residuals)):
        residuals[r] = residual_after(rows, r, step)


@inner_kernel
def residual_after(rows: Residuals, r: int, step: Array) -> float:
    """Of row `r`, whether it counts or not."""
    slope = rows.slope[r]
    return rows.value[r] + rows.border[r] * step[-1] + dot_product(slope, step[rows.first[r] :], len(slope))


@inner_kernel
def _bounded_sum(rows: Residuals, step: Array, lower: Array, upper: Array) -> float:
    """Bring the step within its bounds, and return the sum of the squared rows there."""
    total = 0.0
    for i in range(len(step)):
        step[i] = min(max(step[i], lower[i]), upper[i])
    for r in range(len(rows.value)):
        residual = residual_after(rows, r, step)
        if residual > 0 or not rows.one_sided[r]:
            total += residual * residual
    return total


@inner_kernel
def _guess_again(
    rows: Residuals,
    step: Array,
    lower: Array,
    upper: Array,
    stiffness: Array,
    release: bool,
    counts: Mask,
    pinned: Array,
) -> float:
    """Returns the sum of the squares of the rows that were guessed wrongly, and about as much for each bound met."""
    wrong = 0.0
    for r in range(len(counts)):
        if rows.one_sided[r] and (release or not counts[r]):
            residual = residual_after(rows, r, step)
            if (residual > 0) != counts[r]:
                counts[r] = not counts[r]
                wrong = wrong + residual * residual
    for i in range(len(step)):
        inside = lower[i] < step[i] < upper[i]
        if math.isnan(pinned[i]) and not inside:
            pinned[i] = min(max(step[i], lower[i]), upper[i])
            error = step[i] - pinned[i]
            wrong += stiffness[i] * error * error + 1e-300
        elif inside and release and not math.isnan(pinned[i]):
            wrong = math.inf  # with its neighbours, it may gain far more than its own stiffness suggests
            pinned[i] = math.nan
    return wrong
