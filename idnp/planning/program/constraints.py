"""Any rule as rows along a spline: gain · h + slack ≤ 0 at samples, with the h of `Inequalities`."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.least_squares import Residuals, zero_rows
from idnp.numerics.references import by_reference
from idnp.numerics.spline import WINDOW, Sites, Spline
from idnp.numerics.tape import Tape, evaluate
from idnp.planning.inequalities import Inequalities, Table, points_of, share_of, value_at
from idnp.planning.program.residuals import LinearisedConstraint
from idnp.planning.program.samples import Samples, add_chain_rule
from idnp.problem.constraints.resolved import INSTANT

Edges = tuple[float, float, float, float]
"""A window's first and last fraction, and how many seconds each moves back along the spline for a unit of the
duration's logarithm."""


class Window(NamedTuple):
    """From fractions[0] + seconds[0] / T to fractions[1] + seconds[1] / T of the duration T."""

    fractions: tuple[float, float]
    seconds: tuple[float, float]

    def of(self, duration: float) -> tuple[float, float]:
        """The first and the last fraction. The window is empty if they are in the wrong order."""
        first = self.fractions[0] + self.seconds[0] / duration
        last = self.fractions[1] + self.seconds[1] / duration
        return max(first, 0.0), min(last, 1.0)


class Places:
    """Where rules are held: at `sites`, in rising `groups`.

    With a `window`, the first and the last site lie on its edges at this `duration`, and move with them at another.
    """

    def __init__(self, sites: Sites, groups: Indices, window: Window | None, duration: float) -> None:
        self.groups = groups
        self._first = sites
        self._window = window
        self._known = {duration: sites}

    def sites(self, spline: Spline) -> Sites:
        """The same object for as long as they do not move."""
        if self._window is None:
            return self._first
        if spline.duration not in self._known:
            first, last = (min(max(edge, 0.0), 1.0) for edge in self._window.of(spline.duration))
            fractions = np.minimum(np.maximum(self._first.fractions, first), last)
            fractions[0] = first
            fractions[-1] = last
            self._known[spline.duration] = spline.basis.at(fractions, self._first.weights.shape[2])
        return self._known[spline.duration]

    def edges(self, duration: float) -> Edges:
        """Those of the window."""
        if self._window is None:
            return 0.0, 1.0, 0.0, 0.0
        first, last = self._window.of(duration)
        before, after = self._window.seconds
        return float(first), float(last), float(before) if first > 0 else 0.0, float(after) if last < 1 else 0.0


class Sampled(ABC):
    """A rule at some `places`."""

    places: Places

    @abstractmethod
    def linearised(self, samples: Samples, by_duration: bool) -> LinearisedConstraint | None:
        """The rows at the `samples` of its sites, if any. Their duration column matters only `by_duration`."""


class _Rule(NamedTuple):
    """A `SampledRule` for kernels, whose expression reads so many `orders` of the first `size` columns."""

    table: Table
    orders: int
    size: int
    gain: float
    is_ball: bool
    groups: Indices
    slack: Array
    leeway: Array
    reach: Array
    scale: Array


by_reference(_Rule)


class SampledRule(Sampled):
    """`Inequalities` that keep `slack` (sites, inequalities) in hand.

    `reach` (inequalities,) is how far from its bound each still gets a row. With `as_balls`, a norm of three entries
    is kept whole, and not replaced by its tangent. `leeway` is by how much a row may be broken, if not by its slack.
    """

    def __init__(
        self,
        rule: Inequalities,
        places: Places,
        slack: Array,
        reach: Array,
        gain: float,
        as_balls: bool,
        leeway: Array | None = None,
    ) -> None:
        self.rule = rule
        self.places = places
        slack = np.ascontiguousarray(slack)
        leeway = slack if leeway is None else np.ascontiguousarray(leeway)
        form = rule.table, rule.orders, rule.constraint.robot.size, float(gain), bool(as_balls and rule.is_ball)
        self._rule = _Rule(*form, places.groups, slack, leeway, reach, rule.scale)

    def linearised(self, samples: Samples, by_duration: bool) -> LinearisedConstraint | None:
        rule = self.rule
        expression = rule.constraint.expression
        inputs = rule.inputs(samples.times_and_later if by_duration and expression.is_timed else samples.times)
        chosen, points, rates = _chosen(self._rule, expression.tape, samples.columns, inputs)
        if not len(chosen):
            return None
        sites = samples.sites
        spline = sites.fractions, sites.first, sites.weights, samples.columns, samples.duration
        edges = self.places.edges(samples.duration)
        rows, radii, leeway, scale = _rows(self._rule, chosen, expression.gradients(points), rates, *spline, edges)

        def describe(k: int) -> str:
            site, which, _ = chosen[k].tolist()
            time = samples.times[site]
            return f"at {time:.4g} s, {rule.describe(samples.states[site], time, which)}"

        return LinearisedConstraint(rule, rows, radii if self._rule.is_ball else None, leeway, scale, describe)


@kernel
def _chosen(rule: _Rule, tape: Tape, states: Array, inputs: Array) -> tuple[Indices, Array, Array]:
    """The inequalities (r, 3) that get rows, each as its site, its number, and its place among the sites that are used.

    Also returns the expression's points at those, and the rates of its entries. They are 0 unless the `inputs` go on
    with those of an `INSTANT` later.
    """
    points = points_of(states, rule.orders, rule.size, inputs)
    entries = evaluate(tape, points)
    is_chosen = np.empty(rule.slack.shape)
    _choose(rule, entries, is_chosen)
    chosen = np.empty((rule.slack.size, 3), np.int64)
    count = 0
    used = 0
    is_timed = len(inputs) > len(states)
    later = points_of(states[: len(states) * is_timed], rule.orders, rule.size, inputs[len(states) * is_timed :])
    for site in range(len(states)):
        before = count
        for k in range(rule.slack.shape[1]):
            if is_chosen[site, k]:
                chosen[count, 0] = site
                chosen[count, 1] = k
                chosen[count, 2] = used
                count += 1
        if count > before:
            for table in (points, entries, later):
                _move_row(table, site, used)
            used += 1
    rates = evaluate(tape, later[:used]) if is_timed else np.zeros((used, entries.shape[1]))
    for place in range(used * is_timed):
        for k in range(rates.shape[1]):
            rates[place, k] = (rates[place, k] - entries[place, k]) / INSTANT
    return chosen[:count], points[:used], rates


@inner_kernel
def _move_row(table: Array, row: int, to: int) -> None:
    for k in range(table.shape[1] if len(table) else 0):
        table[to, k] = table[row, k]


@inner_kernel
def _choose(rule: _Rule, entries: Array, is_chosen: Array) -> None:
    """Choose each inequality where it is broken, and at its nearest other site in each group.

    A rule that is broken at several sites of a group may need another cure at each. A ball needs no box around it.
    """
    slack = rule.slack
    sites, inequalities = slack.shape
    for k in range(inequalities):
        least = math.inf if rule.is_ball and rule.table.width[k] == 1 else -rule.reach[k]
        best = -1
        most = least
        for site in range(sites):
            value = rule.gain * value_at(rule.table, entries[site], variable(1), k)
            is_chosen[site, k] = value > 0 and value + slack[site, k] > least
            if value <= 0 and value + slack[site, k] > most:
                best = site
                most = value + slack[site, k]
            if best >= 0 and (site + 1 == sites or rule.groups[site + 1] != rule.groups[site]):
                is_chosen[best, k] = True
                best = -1
                most = least


@kernel
def _rows(
    rule: _Rule,
    chosen: Indices,
    gradients: Array,
    rates: Array,
    fractions: Array,
    first: Indices,
    weights: Array,
    states: Array,
    duration: float,
    edges: Edges,
) -> tuple[Residuals, Array, Array, Array]:
    """The rows, the radii, the leeways and the scales of what was chosen.

    A site at a fraction moves in time with the duration. One on an edge of its window also moves along the spline.
    """
    table = rule.table
    stride = 1 + rule.orders * rule.size
    rows = zero_rows(len(chosen) * (3 if rule.is_ball else 1), WINDOW * states.shape[2], True)
    notes = np.empty((3, len(chosen)))
    gradient = np.empty((rule.orders, rule.size))
    for number in range(len(chosen)):
        site = chosen[number, 0]
        k = chosen[number, 1]
        entries = gradients[chosen[number, 2]]
        shift = edges[3] if fractions[site] >= edges[1] else edges[2] if fractions[site] <= edges[0] else 0.0
        for part in range(table.width[k]):
            entry = table.entry[k] + part
            r = 3 * number + part if rule.is_ball else number
            factor = rule.gain * (table.gain[k] if rule.is_ball else share_of(table, entries, stride, k, entry))
            change = rates[chosen[number, 2], entry] * (fractions[site] * duration - shift)
            for order in range(rule.orders):
                for i in range(rule.size):
                    gradient[order, i] = entries[entry * stride + 1 + order * rule.size + i]
                    if shift and order + 1 < states.shape[1]:
                        change -= shift * gradient[order, i] * states[site, order + 1, i]
            add_chain_rule(weights[site], states[site], duration, gradient, factor, rows, r)
            rows.first[r] = first[site] * states.shape[2]
            rows.border[r] += factor * change if abs(factor * change) < np.inf else 0.0
            rows.value[r] = factor * entries[entry * stride]
        if not rule.is_ball:
            rows.value[number] = rule.gain * value_at(table, entries, stride, k) + rule.slack[site, k]
        notes[0, number] = rule.gain * table.offset[k] - rule.slack[site, k]
        notes[1, number] = rule.leeway[site, k]
        notes[2, number] = rule.gain * rule.scale[k]
    return rows, notes[0], notes[1], notes[2]
