"""Rows at places on a spline, in its control points and the logarithm of its duration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.jit import inner_kernel
from idnp.numerics.least_squares import Residuals, residual_after
from idnp.numerics.spline import WINDOW, Sites, Spline, by_time

_ORDERS = np.array([0.0, -1.0, -2.0, -3.0])
_NO_STEP = np.empty(0)


def blank_rows(count: int, size: int) -> Residuals:
    """Two-sided rows of zeros, for a kernel to fill. `size` is the number of coordinates."""
    slope, sides = np.zeros((count, WINDOW * size)), np.zeros(count, bool)
    return Residuals(np.zeros(count), np.zeros(count, np.int64), slope, np.zeros(count), sides)


def end_rows(spline: Spline, value: Array, gradient: Array, one_sided: Mask | bool) -> Residuals:
    """Rows for values (r,) that depend on the last configuration, by `gradient` (r, n)."""
    count, size = spline.controls.shape
    rows = blank_rows(len(value), size)
    rows.value[:], rows.first[:], rows.slope[:, -size:] = value, (count - WINDOW) * size, gradient
    rows.one_sided[:] = one_sided
    return rows


def state_rows(
    sites: Sites, states: Array, duration: float, at: Indices, value: Array, gradient: Array, one_sided: bool
) -> Residuals:
    """Rows for values (r,) that depend on the `states` (p, k, n) at the sites `at` (r,), by `gradient` (r, ≤ k, n)."""
    orders = gradient.shape[1]
    slope = (sites.weights[..., :orders] * by_time(duration, orders))[at] @ gradient
    border = np.einsum("rkn,rkn->r", gradient, (states[:, :orders] * _ORDERS[:orders, None])[at])
    size = slope.shape[2]
    return Residuals(
        value, sites.first[at] * size, slope.reshape(-1, WINDOW * size), border, np.full(len(at), one_sided)
    )


def followed(rows: Residuals, shift: Array) -> Residuals:
    """The rows, if the first control points move by `shift` (PINNED, n) for each unit of the duration's logarithm."""
    early, width = np.flatnonzero(rows.first < shift.size), rows.slope.shape[1]
    if not len(early):
        return rows
    border, moves = rows.border.copy(), np.append(shift, np.zeros(width))
    border[early] += np.einsum("rw,rw->r", rows.slope[early], moves[rows.first[early, None] + np.arange(width)])
    return Residuals(rows.value, rows.first, rows.slope, border, rows.one_sided)


def weighted(rows: Residuals, weight: Array | float) -> Residuals:
    """Each row times its weight."""
    slope = rows.slope * (weight[:, None] if isinstance(weight, np.ndarray) and weight.ndim else weight)
    return Residuals(rows.value * weight, rows.first, slope, rows.border * weight, rows.one_sided)


def joined(groups: Sequence[Residuals]) -> Residuals:
    """The rows of all groups."""
    return Residuals(*map(np.concatenate, zip(*groups, strict=True)))


def excess(rows: Residuals) -> Array:
    """Each row's residual (r,) before any step."""
    return np.where(rows.one_sided, np.maximum(rows.value, 0), rows.value)


@inner_kernel
def squares(rows: Residuals) -> float:
    """The sum of the squared residuals before any step."""
    total = 0.0
    for r in range(len(rows.value)):
        if not (rows.one_sided[r] and rows.value[r] <= 0):
            total += rows.value[r] * rows.value[r]
    return total


class Stack:
    """Joins groups of rows, step after step, in the same memory. `size` is the number of coordinates."""

    def __init__(self, size: int) -> None:
        self._size, self._rows = size, blank_rows(0, size)

    def joined(
        self, groups: Sequence[tuple[Residuals, float]], carried: Sequence[tuple[Residuals, Array]]
    ) -> Residuals:
        """The groups times their weights, and the rows that press in those that are `carried` over a step.

        Those are moved back until they no longer press. The result holds until the next call.
        """
        most, count = sum(len(rows.value) for rows, _ in (*groups, *carried)), 0
        if most > len(self._rows.value):
            self._rows = blank_rows(2 * most, self._size)
        for rows, weight in groups:
            if len(rows.value):
                count = _append(rows, weight, _NO_STEP, self._rows, count)
        for rows, step in carried:
            count = _append(rows, 1.0, step, self._rows, count)
        return Residuals._make([field[:count] for field in self._rows])


@inner_kernel
def _append(rows: Residuals, weight: float, step: Array, stack: Residuals, count: int) -> int:
    for r in range(len(rows.value)):
        if len(step) and not rows.value[r] > 0:
            continue
        stack.value[count] = min(residual_after(rows, r, step), 0.0) if len(step) else weight * rows.value[r]
        stack.first[count], stack.border[count] = rows.first[r], weight * rows.border[r]
        stack.one_sided[count] = rows.one_sided[r]
        for k in range(rows.slope.shape[1]):
            stack.slope[count, k] = weight * rows.slope[r, k]
        count += 1
    return count
