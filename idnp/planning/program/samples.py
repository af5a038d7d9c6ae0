"""A spline at many instants, and the rows in its variables for what holds there."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.contacts import Contacts
from idnp.numerics.jit import inner_kernel
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import WINDOW, Sites, Spline
from idnp.planning.program.residuals import blank_rows


class Samples:
    """`states` (m, orders, n) of the robot's n coordinates at `times` (m,). Any further `columns` are the wheels'."""

    def __init__(self, spline: Spline, sites: Sites, size: int) -> None:
        self.sites = sites
        self.duration = float(spline.duration)
        self.times = sites.fractions * spline.duration
        self.columns = sites.states(spline.controls, spline.duration)
        self.states = self.columns[..., :size]

    def rows(self, at: Indices, value: Array, gradient: Array, rate: Array | float = 0.0) -> Residuals:
        """Rows for values (r,) at the samples `at` (r,), with `gradient` (r, orders, columns) and `rate` by time."""
        rows = blank_rows(len(at), self.columns.shape[2])
        rows.value[:] = value
        rows.border[:] = rate * self.times[at]
        sites = self.sites
        _chain(sites.first, sites.weights, self.columns, self.duration, at, np.ascontiguousarray(gradient), rows)
        return rows


@inner_kernel
def _chain(
    first: Indices, weights: Array, columns: Array, duration: float, at: Indices, gradient: Array, rows: Residuals
) -> None:
    for r in range(len(at)):
        rows.first[r] = first[at[r]] * columns.shape[2]
        add_chain_rule(weights[at[r]], columns[at[r]], duration, gradient[r], 1.0, rows, r)


@inner_kernel
def add_chain_rule(
    weights: Array, state: Array, duration: float, gradient: Array, factor: float, rows: Residuals, r: int
) -> None:
    """Add `factor` times a `gradient` (orders, n) by one site's `state` to the row `r`. What is not finite counts as 0.

    The k-th derivative by time goes by the duration to the power −k.
    """
    size = state.shape[1]
    by_time = 1.0
    for order in range(gradient.shape[0]):
        for i in range(gradient.shape[1]):
            slope = factor * gradient[order, i]
            if 0 < abs(slope) < np.inf:
                rows.border[r] -= order * slope * state[order, i]
                for control in range(WINDOW):
                    rows.slope[r, control * size + i] += slope * by_time * weights[control, order]
        by_time /= duration


def worst_of_each(groups: Indices, excess: Array) -> Indices:
    """The place of the greatest `excess` (k,) within each of `groups` (k,)."""
    order = np.lexsort((-excess, groups))
    ranked = groups[order]
    is_first = np.ones(len(order), bool)
    is_first[1:] = ranked[1:] != ranked[:-1]
    worst: Indices = order[is_first]
    return worst


def nearest_of_each(found: Contacts, groups: Indices) -> Contacts:
    """Each pair's nearest contact in each of the rising `groups` of samples, in the order of the samples."""
    keys = groups[found.configuration] * (found.pair.max(initial=0) + 1) + found.pair
    nearest = worst_of_each(keys, -found.excess)
    return Contacts._make([field[nearest] for field in found])
