"""Any rule as rows along a spline: gain · h + slack ≤ 0 at samples, with the h of `Inequalities`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import Sites, Spline
from idnp.planning.inequalities import Inequalities, Table, entry_at, value_at
from idnp.planning.program.residuals import LinearisedConstraint, blank_rows
from idnp.planning.program.samples import Samples, add_chain_rule


class Window(NamedTuple):
    """From fractions[0] + seconds[0] / T to fractions[1] + seconds[1] / T of the duration T."""

    fractions: tuple[float, float]
    seconds: tuple[float, float]

    def of(self, duration: float) -> tuple[float, float]:
        """The first and the last fraction. The window is empty if they are in the wrong order."""
        first = self.fractions[0] + self.seconds[0] / duration
        last = self.fractions[1] + self.seconds[1] / duration
        return max(first, 0.0), min(last, 1.0)


class Sampled(ABC):
    """A rule at `sites`, in rising `groups`.

    With a `window`, and the duration that they were chosen for, the first and the last site lie on its edges, and move
    with those when the duration changes.
    """

    def __init__(self, sites: Sites, groups: Indices, window: tuple[Window, float] | None) -> None:
        self.groups = groups
        self._sites = sites
        self._window = window

    def sites(self, spline: Spline) -> Sites:
        """The same object for as long as they do not move."""
        if self._window is not None and spline.duration != self._window[1]:
            edges = np.clip(self._window[0].of(spline.duration), 0, 1)
            fractions = self._sites.fractions.clip(*edges)
            fractions[[0, -1]] = edges
            return spline.basis.at(fractions, self._sites.weights.shape[2])
        return self._sites

    @abstractmethod
    def linearised(self, samples: Samples, by_duration: bool) -> LinearisedConstraint | None:
        """The rows at the `samples` of its sites, if any. Their duration column matters only `by_duration`."""


class SampledRule(Sampled):
    """`Inequalities` that keep `slack` (sites, inequalities) in hand.

    `reach` (inequalities,) is how far from its bound each still gets a row. With `as_balls`, a norm of three entries
    is kept whole, and not replaced by its tangent. `leeway` is by how much a row may be broken, if not by its slack.
    """

    def __init__(
        self,
        rule: Inequalities,
        sites: Sites,
        groups: Indices,
        window: tuple[Window, float] | None,
        slack: Array,
        reach: Array,
        gain: float,
        as_balls: bool,
        leeway: Array | None = None,
    ) -> None:
        super().__init__(sites, groups, window)
        self.rule = rule
        self.slack = np.ascontiguousarray(slack)
        self._leeway = self.slack if leeway is None else leeway
        is_ball = as_balls and rule.is_ball
        least = np.where(is_ball & (rule.column > 0), np.inf, -reach)
        numbers = gain * rule.gain, gain * rule.offset, least
        self._table = Table(rule.row, rule.column, *numbers, bool(rule.constraint.is_norm), bool(is_ball))
        self._scale = gain * rule.scale

    def linearised(self, samples: Samples, by_duration: bool) -> LinearisedConstraint | None:
        rule = self.rule
        table = self._table
        entries = rule.constraint.entries(samples.states, samples.times, rule.motions)
        chosen = np.empty((3, self.slack.size), np.int64)
        used = np.empty(len(entries), np.int64)
        count, used_count = _choose(table, entries, self.slack, self.groups, np.empty(self.slack.shape), chosen, used)
        if not count:
            return None
        used = used[:used_count]
        at = chosen[0, :count]
        which = chosen[1, :count]
        states = samples.states[used]
        _, gradients, rates = rule.constraint.linearised(states, samples.times[used], rule.motions, by_duration)
        rows = blank_rows(count * (3 if table.is_ball else 1), samples.columns.shape[2], one_sided=True)
        slack = self.slack[at, which]
        sites = samples.sites
        shifts = self._shifts(samples) if by_duration else np.zeros(len(entries))
        gradients = np.ascontiguousarray(gradients)
        rates = np.ascontiguousarray(rates)
        spline = sites.fractions, sites.first, sites.weights, samples.columns, samples.duration
        _write(table, entries, gradients, rates, *spline, shifts, chosen, slack, rows)

        def describe(k: int) -> str:
            time = samples.times[at[k]]
            return f"at {time:.4g} s, {rule.describe(samples.states[at[k]], time, int(which[k]))}"

        radii = table.offset[which] - slack if table.is_ball else None
        return LinearisedConstraint(rule, rows, radii, self._leeway[at, which], self._scale[which], describe)

    def _shifts(self, samples: Samples) -> Array:
        """How many seconds (m,) each site moves back along the spline, for a unit of the duration's logarithm."""
        if self._window is None:
            return np.zeros(len(samples.times))
        window = self._window[0]
        first, last = window.of(samples.duration)
        fractions = samples.sites.fractions
        shifts = np.where(fractions <= first, window.seconds[0] * (first > 0), 0.0)
        return np.where((fractions >= last) & (last < 1), window.seconds[1], shifts)


@inner_kernel
def _choose(
    table: Table, entries: Array, slack: Array, groups: Indices, is_chosen: Array, chosen: Indices, used: Indices
) -> tuple[int, int]:
    """Choose each inequality where it is broken, and at its nearest other site in each group.

    A rule that is broken at several sites of a group may need another cure at each. Writes the site, the inequality
    and the place among the `used` sites of each that is `chosen`, and returns the numbers of both.
    """
    sites, inequalities = slack.shape
    for k in range(inequalities):
        best = -1
        most = table.least[k]
        for site in range(sites):
            value = value_at(table, entries, site, k)
            is_chosen[site, k] = value > 0 and value + slack[site, k] > table.least[k]
            if value <= 0 and value + slack[site, k] > most:
                best = site
                most = value + slack[site, k]
            if best >= 0 and (site + 1 == sites or groups[site + 1] != groups[site]):
                is_chosen[best, k] = True
                best = -1
                most = table.least[k]
    count = 0
    used_count = 0
    for site in range(sites):
        before = count
        for k in range(inequalities):
            if is_chosen[site, k]:
                chosen[0, count] = site
                chosen[1, count] = k
                chosen[2, count] = used_count
                count += 1
        used[used_count] = site
        used_count += count > before
    return count, used_count


@inner_kernel
def _write(
    table: Table,
    entries: Array,
    gradients: Array,
    rates: Array,
    fractions: Array,
    first: Indices,
    weights: Array,
    states: Array,
    duration: float,
    shifts: Array,
    chosen: Indices,
    slack: Array,
    rows: Residuals,
) -> None:
    """A site at a fraction moves in time with the duration. One with a shift also moves along the spline."""
    for number in range(len(slack)):
        site = chosen[0, number]
        k = chosen[1, number]
        place = chosen[2, number]
        row = table.row[k]
        is_tangent = table.is_norm and not (table.column[k] or table.is_ball)
        for column in range(entries.shape[2]):
            r = 3 * number + column if table.is_ball else number
            factor = table.gain[k]
            if is_tangent:
                factor *= entries[site, row, column] / (entry_at(table, entries, site, k) + 1e-300)
            elif not table.is_ball and column != table.column[k] - table.is_norm:
                continue
            gradient = gradients[place, row, column]
            rows.first[r] = first[site] * states.shape[2]
            add_chain_rule(weights[site], states[site], duration, gradient, factor, rows, r)
            change = rates[place, row, column] * (fractions[site] * duration - shifts[site])
            for order in range(min(len(gradient), states.shape[1] - 1) if shifts[site] else 0):
                for i in range(gradient.shape[1]):
                    change -= shifts[site] * gradient[order, i] * states[site, order + 1, i]
            rows.border[r] += factor * change if abs(factor * change) < np.inf else 0.0
            rows.value[r] = factor * entries[site, row, column]
        if not table.is_ball:
            rows.value[number] = value_at(table, entries, site, k) + slack[number]
