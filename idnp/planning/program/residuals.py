"""Linearised functions of a spline, as rows in its control points and the logarithm of its duration."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.convex.balls import ball_excess
from idnp.numerics.jit import inner_kernel
from idnp.numerics.lanes import LANES, load, multiply, store
from idnp.numerics.least_squares import Residuals, zero_rows
from idnp.numerics.spline import WINDOW

NO_RADII = np.empty(0)


class LinearisedConstraint(NamedTuple):
    """Rows that must not be above 0 or, with `radii`, triples of rows whose norm must not be above those.

    `slack` and `scale` hold a value for each inequality: by how much it may be broken while its rule still holds, and
    what counts as large. `source` names the rule, and `describe` says what is wrong with one of the inequalities.
    """

    source: object
    rows: Residuals
    radii: Array | None
    slack: Array
    scale: Array
    describe: Callable[[int], str]

    def worst(self, rounding: float) -> tuple[float, int]:
        """The most by which an inequality is broken, in its slack plus that share of its scale, and which it is."""
        return _worst(self.rows.value, NO_RADII if self.radii is None else self.radii, self.slack, self.scale, rounding)


@inner_kernel
def excess_of(values: Array, radii: Array, k: int) -> float:
    """By how much an inequality is broken, for the `values` of the rows of a `LinearisedConstraint`."""
    return ball_excess(values, radii, k) if len(radii) else float(values[k])


@inner_kernel
def _worst(values: Array, radii: Array, slack: Array, scale: Array, rounding: float) -> tuple[float, int]:
    most = -math.inf
    place = 0
    for k in range(len(slack)):
        share = excess_of(values, radii, k) / (max(slack[k], 0.0) + rounding * scale[k])
        if share > most:
            most = share
            place = k
    return most, place


def blank_rows(count: int, size: int, one_sided: bool = False) -> Residuals:
    """Rows of zeros for a spline with `size` columns."""
    return zero_rows(count, WINDOW * size, one_sided)


@inner_kernel
def follow_start(rows: Residuals, shift: Array) -> None:
    """Add to the duration column what the first control points do, which move by `shift` with its logarithm."""
    size = shift.shape[1]
    for r in range(len(rows.value) if len(shift) else 0):
        for k in range(min(shift.size - rows.first[r], rows.slope.shape[1])):
            place = rows.first[r] + k
            rows.border[r] += rows.slope[r, k] * shift[place // size, place % size]


def weighted(rows: Residuals, weight: Array | float) -> Residuals:
    """Each row times its weight."""
    slope = rows.slope * (weight[:, None] if isinstance(weight, np.ndarray) and weight.ndim else weight)
    return Residuals(rows.value * weight, rows.first, slope, rows.border * weight, rows.one_sided)


def joined(groups: Sequence[Residuals]) -> Residuals:
    """The rows of all groups."""
    return Residuals(*map(np.concatenate, zip(*groups, strict=True)))


def some(rows: Residuals, kept: np.ndarray | slice) -> Residuals:
    """The rows that a mask, indices or a slice pick."""
    value, first, slope, border, one_sided = rows
    return Residuals(value[kept], first[kept], slope[kept], border[kept], one_sided[kept])


@inner_kernel
def squares(rows: Residuals) -> float:
    """The sum of the squared residuals before any step."""
    total = 0.0
    for r in range(len(rows.value)):
        if not (rows.one_sided[r] and rows.value[r] <= 0):
            total += rows.value[r] * rows.value[r]
    return total


@inner_kernel
def append_rows(rows: Residuals, weight: float, stack: Residuals, count: int) -> int:
    """Write the rows, times a weight, after the first `count` of a stack. Returns its new count."""
    for r in range(len(rows.value)):
        append_row(rows, r, weight, stack, count + r)
    return count + len(rows.value)


@inner_kernel
def append_row(rows: Residuals, r: int, weight: float, stack: Residuals, to: int) -> None:
    """The same for one row."""
    stack.value[to] = weight * rows.value[r]
    stack.first[to] = rows.first[r]
    stack.border[to] = weight * rows.border[r]
    stack.one_sided[to] = rows.one_sided[r]
    width = rows.slope.shape[1]
    for k in range(0, width, LANES):  # a spline's window is whole lanes
        store(stack.slope, to * width + k, multiply(weight, load(rows.slope, r * width + k)))
