"""Constraints and clearance as the hinges and balls of a convex step."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.contacts import Contacts
from idnp.numerics.convex.interior_point import Term
from idnp.numerics.least_squares import Residuals
from idnp.planning.program.samples import Samples, worst_of_each, worst_rows
from idnp.planning.program.settings import SETTINGS
from idnp.planning.task import Task
from idnp.problem.constraints.limits import Limit
from idnp.problem.constraints.resolved import ResolvedConstraint

_FAR = 0.6  # of its scale: a limit that is further off is not linearised
_RAMP = 0.03  # of the duration, in which a start that has less than the slack gains it


class Demand(NamedTuple):
    """Rows that must not be above 0 or, with `radii`, triples of rows whose norm must not be above those.

    `slack` and `scale` hold a value for each rule: by how much it may be broken and still hold, and what is large.
    `source` names what asks it, and `describe` says what is wrong with one of the rules.
    """

    source: object
    rows: Residuals
    radii: Array | None
    slack: Array
    scale: Array
    describe: Callable[[int], str]

    @property
    def excess(self) -> Array:
        """By how much each rule is broken."""
        return Term(self.rows, self.radii).excess(self.rows.value)


def constraint_demands(
    task: Task, constraint: ResolvedConstraint, samples: Samples, groups: Indices, slack: Array
) -> list[Demand]:
    """Each row where it binds, and at its worst other sample in each of the rising `groups` (m,).

    `slack` is (rows,) or (m, rows).
    """
    motions, (first, last) = task.resolved.motions, constraint.window
    values = constraint.values(samples.states, samples.times, motions)
    slack, excess = slack + np.zeros(values.shape), constraint.excess(values)
    if first > 0 or last < math.inf:
        excess[(samples.times < first) | (samples.times > last)] = -np.inf
    least = -constraint.scale * (_FAR if isinstance(constraint.constraint, Limit) else np.inf)
    # A rule that is broken at several samples of a group may need another cure at each.
    at, row = np.divmod(np.flatnonzero(worst_rows(excess, slack, least, groups)), constraint.rows)
    if not len(at):
        return []
    is_new = np.append(True, at[1:] != at[:-1])
    used, place = at[is_new], is_new.cumsum() - 1
    g, gradient, rate = (
        t[place, row] for t in constraint.linearised(samples.states[used], samples.times[used], motions)
    )
    value, slack, scale = values[at, row], slack[at, row], constraint.scale[row]

    def describe(k: int) -> str:
        return f"at {samples.times[at[k]]:.4g} s {constraint.describe(int(row[k]), value[k])}"

    if g.shape[1] == 3 and not (constraint.lower > 0).any():
        rows = samples.rows(np.repeat(at, 3), g.ravel(), gradient.reshape(-1, *gradient.shape[2:]), rate.ravel())
        return [Demand(constraint, rows, constraint.upper[row] - slack, slack, scale, describe)]
    along = g / (value[:, None] + 1e-300) if g.shape[1] > 1 else np.ones(g.shape)
    gradient, rate = np.einsum("rc,rckn->rkn", along, gradient), np.sum(along * rate, axis=1)
    demands = []
    for sign, bound in ((1.0, constraint.upper[row]), (-1.0, constraint.lower[row])):
        if np.isfinite(bound).any():
            rows = samples.rows(at, np.maximum(sign * (value - bound) + slack, -1e9), sign * gradient, sign * rate)
            demands.append(Demand(constraint, rows, None, slack, scale, describe))
    return demands


def ramped(slack: Array, at_start: Array, fractions: Array) -> Array:
    """The slack at `fractions` of a flight whose start has only `at_start` in hand, which is below 0 in a margin."""
    start = np.minimum(at_start, slack)
    ramp: Array = start + (slack - start) * np.minimum(fractions / _RAMP, 1.0) ** 2
    return ramp


class ClearanceDemands:
    """Each near pair keeps a pad beyond its margin: less if a goal leaves it less, and at first what the start does."""

    def __init__(self, task: Task, goals: Array, times: Array) -> None:
        self._task, self._pad = task, SETTINGS.pad * task.span
        self._at_start = _least_by_pair(task.contacts(task.start[:1], np.zeros(1), self._pad, self._pad))
        self._at_goals = _least_by_pair(task.contacts(goals, times, 2 * self._pad, 2 * self._pad))

    def __call__(self, samples: Samples, groups: Indices) -> list[Demand]:
        task = self._task
        found = task.contacts(samples.states[:, 0], samples.times, 0.25 * task.span, 0.06 * task.span)
        found = nearest_of_each(found, groups)
        at, pairs = found.configuration, found.pair.tolist()
        slack = np.clip([self._at_goals.get(pair, np.inf) / 2 for pair in pairs], 0.02 * self._pad, self._pad)
        at_start = np.array([self._at_start.get(pair, np.inf) for pair in pairs])
        pads = ramped(slack, at_start, samples.sites.fractions[at])

        def describe(k: int) -> str:
            gap = f"{-found.excess[k]:.3g} m too close" if found.excess[k] < 0 else "barely outside their margin"
            return f"at {samples.times[at[k]]:.4g} s {task.names(pairs[k])} were {gap}"

        rows = samples.rows(at, pads - found.excess, -found.gradient[:, None], -found.rate)
        return [Demand(self, rows, None, pads - np.minimum(at_start, 0), np.full(len(at), task.span), describe)]


def nearest_of_each(found: Contacts, groups: Indices) -> Contacts:
    """Each pair's nearest contact in each group of samples."""
    keys = found.pair * (groups[-1] + 1) + groups[found.configuration]
    nearest = worst_of_each(keys, -found.excess)
    return Contacts._make(field[nearest] for field in found)


def _least_by_pair(found: Contacts) -> dict[int, float]:
    return dict(sorted(zip(found.pair.tolist(), found.excess.tolist(), strict=True), reverse=True))
