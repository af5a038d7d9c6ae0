"""A spline at many instants, and the rows in its variables for what holds there."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.jit import inner_kernel, kernel
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import WINDOW, Sites, Spline, by_time


class Samples:
    """`states` (m, orders, n) of the robot's n coordinates at `times` (m,). The spline's other columns are wheels'."""

    def __init__(self, spline: Spline, sites: Sites, size: int) -> None:
        self.sites, self.times = sites, sites.fractions * spline.duration
        self.columns = sites.states(spline.controls, spline.duration)
        self.states = self.columns[..., :size]
        self._weights = np.ascontiguousarray(sites.weights * by_time(spline.duration, self.columns.shape[1]))

    def rows(self, at: Indices, value: Array, gradient: Array, rate: Array | float = 0.0) -> Residuals:
        """Rows for values (r,) at the samples `at` (r,), with `gradient` (r, orders, columns) and `rate` by time."""
        size, count = self.columns.shape[2], len(at)
        slope, border = np.zeros((count, WINDOW * size)), rate * self.times[at]
        _chain(self._weights, self.columns, at, np.ascontiguousarray(gradient), slope, border)
        return Residuals(value, self.sites.first[at] * size, slope, border, np.zeros(count, bool))


@inner_kernel
def _chain(weights: Array, columns: Array, at: Indices, gradient: Array, slope: Array, border: Array) -> None:
    """The chain rule. The k-th derivative by time goes by the duration to the power −k."""
    size = columns.shape[2]
    for r in range(len(at)):
        for order in range(gradient.shape[1]):
            for i in range(gradient.shape[2]):
                factor = gradient[r, order, i]
                if factor != 0:
                    border[r] -= order * factor * columns[at[r], order, i]
                    for control in range(WINDOW):
                        slope[r, control * size + i] += factor * weights[at[r], control, order]


@kernel
def worst_rows(excess: Array, slack: Array, least: Array, groups: Indices) -> Mask:
    """Which of (m, rows) to linearise: each that is out of its bounds, and the nearest other in each group.

    `excess` is against the bounds without the `slack`. With the slack, a row's must be above its `least`.
    """
    chosen = np.zeros(excess.shape, np.bool_)
    for row in range(excess.shape[1]):
        best, most = -1, least[row]
        for k in range(len(excess)):
            if excess[k, row] > 0:
                chosen[k, row] = True
            elif excess[k, row] + slack[k, row] > most:
                best, most = k, excess[k, row] + slack[k, row]
            if best >= 0 and (k + 1 == len(excess) or groups[k + 1] != groups[k]):
                chosen[best, row], best, most = True, -1, least[row]
    return chosen


def worst_of_each(groups: Indices, excess: Array) -> Indices:
    """The place of the greatest `excess` (k,) within each of `groups` (k,)."""
    order = np.lexsort((-excess, groups))
    worst: Indices = order[np.diff(groups[order], prepend=-1) != 0]
    return worst


def some(rows: Residuals, kept: np.ndarray) -> Residuals:
    """The rows that a mask or indices pick."""
    return Residuals._make(field[kept] for field in rows)


def above_chord(begin: Residuals, middle: Residuals, end: Residuals) -> Residuals:
    """The rows at segments' middles, less the mean of those at their ends."""
    # A segment's end belongs to the next window, whose last control point does not act there yet.
    is_next = (end.first > middle.first)[:, None]
    last = np.where(is_next, np.roll(end.slope, end.slope.shape[1] // WINDOW, axis=1), end.slope)
    return middle._replace(
        value=middle.value - (begin.value + end.value) / 2,
        slope=middle.slope - (begin.slope + last) / 2,
        border=middle.border - (begin.border + end.border) / 2,
    )
