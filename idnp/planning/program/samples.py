"""A spline at many instants, and the rows in its variables for what holds there."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.contacts import Contacts, first_contacts
from idnp.numerics.jit import inner_kernel, shared_kernel
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import WINDOW, Sites, Spline
from idnp.planning.program.residuals import blank_rows
from idnp.problem.constraints.resolved import INSTANT

_SCATTER = 2654435761  # Knuth's multiplier, which spreads neighbouring numbers over a hash table


class Samples:
    """`states` (m, orders, n) of the robot's n coordinates at `times` (m,). Any further `columns` are the wheels'."""

    def __init__(self, spline: Spline, sites: Sites, size: int) -> None:
        self.sites = sites
        self.duration = float(spline.duration)
        self.times = sites.fractions * spline.duration
        self.columns = sites.states(spline.controls, spline.duration)
        self.states = self.columns[..., :size]

    @property
    def flat(self) -> Array:
        """`columns`, with the orders side by side."""
        return self.columns.reshape(len(self.columns), -1)

    @cached_property
    def times_and_later(self) -> Array:
        """The times (2 m,), and then each an `INSTANT` later."""
        return np.concatenate([self.times, self.times + INSTANT])

    def rows(self, at: Indices, value: Array, gradient: Array, rate: Array | float = 0.0) -> Residuals:
        """Rows for values (r,) at the samples `at` (r,), with `gradient` (r, orders, columns) and `rate` by time."""
        rows = blank_rows(len(at), self.columns.shape[2])
        rows.value[:] = value
        if isinstance(rate, np.ndarray) or rate:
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


@shared_kernel
def nearest_of_each(found: Contacts, groups: Indices) -> Contacts:
    """Each pair's nearest contact in each of the rising `groups` of samples. They overwrite those that were `found`."""
    size = 2
    while size < 2 * len(found.pair):
        size *= 2
    places = np.empty(size, np.int64)  # a hash table of the pairs. What is before the group's `first` counts as free
    for slot in range(size):
        places[slot] = -1
    count = 0
    first = 0
    for r in range(len(found.pair)):
        if count and groups[found.configuration[r]] != groups[found.configuration[first]]:
            first = count
        slot = (found.pair[r] * _SCATTER >> 8) & (size - 1)
        while places[slot] >= first and found.pair[places[slot]] != found.pair[r]:
            slot = (slot + 1) & (size - 1)
        is_new = places[slot] < first
        to = places[slot] = count if is_new else places[slot]
        count += is_new
        if is_new or found.excess[r] < found.excess[to]:
            found.configuration[to] = found.configuration[r]
            found.pair[to] = found.pair[r]
            found.excess[to] = found.excess[r]
            found.rate[to] = found.rate[r]
            for k in range(found.gradient.shape[1]):
                found.gradient[to, k] = found.gradient[r, k]
    return first_contacts(found, count)
