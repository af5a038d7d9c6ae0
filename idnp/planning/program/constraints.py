"""A query's constraints as rows along a spline. Position limits are not among them: they bound the control points."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import Sites, Spline
from idnp.planning.inequalities import Inequalities
from idnp.planning.program.residuals import state_rows
from idnp.planning.task import Task
from idnp.problem.constraints.limits import BaseSpeedLimit, VelocityLimit

_HELD_BY_AN_END = 4  # sites: the rates there follow from those at the start or the end


class _Sampled(NamedTuple):
    """Inequalities at `sites`, where they are multiplied by `gain` and stay `slack` (sites, rows) below zero."""

    rule: Inequalities
    sites: Sites
    gain: float
    slack: Array


class ConstraintRows:
    """Rows gain · h + slack, for splines that are like `spline`.

    A constraint on the configuration is held at the `fractions`, and multiplied by `gain`, which leaves less of its
    slack. A limit on a velocity is held on the velocity's hull, so everywhere. The rest are held at Simpson's sites
    and the `suspects`. What starts or ends within its slack keeps less of it near that end.

    A constraint on rates that `spline` leaves nearly unused is not looked at again while the duration stays the same.
    """

    def __init__(
        self, task: Task, spline: Spline, fractions: Array, suspects: Array, slack: float, gain: float = 1.0
    ) -> None:
        self._task, self._spline, self._fractions, self._suspects = task, spline, fractions, suspects
        self._slack, self._gain = slack, gain
        self._awake = [self._sample(rule) for rule in task.inequalities if not self._is_dormant(rule)]

    @cached_property
    def _sampled(self) -> list[_Sampled]:
        return list(map(self._sample, self._task.inequalities))

    def _sites(self, rule: Inequalities) -> Sites:
        basis = self._spline.basis
        if rule.orders == 1:
            return basis.at(self._fractions)
        if isinstance(rule.constraint.constraint, VelocityLimit | BaseSpeedLimit):
            return basis.hull
        if len(self._suspects) or rule.orders > 3:
            return basis.at(np.union1d(basis.split(2), self._suspects), 4)
        return basis.simpson[0]

    def _is_dormant(self, rule: Inequalities) -> bool:
        if rule.orders == 1 or rule.is_timed or len(self._suspects):
            return False
        sites, spline = self._sites(rule), self._spline
        values = rule.values(sites.states(spline.controls, spline.duration), sites.fractions * spline.duration)
        return bool(values.max() < -self._task.settings.dormant_bound)

    def _sample(self, rule: Inequalities) -> _Sampled:
        task, spline, sites = self._task, self._spline, self._sites(rule)
        if rule.orders == 1:
            gain, slack, q = self._gain, task.settings.configuration_slack, sites.positions(spline.controls)
            ramps = [gain * slack * task.distance(q - q[end]) / task.span for end in (0, -1)]
        else:
            ramp = np.where(np.arange(len(sites.first)) < _HELD_BY_AN_END * (rule.orders < 4), 0.0, np.inf)
            gain, slack, ramps = 1.0, self._slack, [ramp, ramp[::-1]]
        ends = np.array([0.0, spline.duration])
        spare = -gain * rule.values(sites.states(spline.controls, spline.duration)[[0, -1]], ends)
        spare = np.where((spare > -1e-6) & rule.holds_at(ends)[:, None], np.maximum(spare, 0), np.inf)
        slacks = np.minimum(np.minimum(spare[0] + ramps[0][:, None], spare[1] + ramps[1][:, None]), slack)
        if rule.orders < 4:
            slacks[0] = slacks[0] if rule.window[0] > 0 else -np.inf  # the start cannot change
        return _Sampled(rule, sites, gain, slacks)

    def __call__(self, spline: Spline) -> list[Residuals]:
        """The rows that are near their bounds."""
        rules = self._awake if spline.duration == self._spline.duration else self._sampled
        groups = (self._rows(spline, sampled) for sampled in rules)
        return [rows for rows in groups if rows is not None]

    def worst(self, spline: Spline) -> str:
        """The rule that the spline breaks most, or else comes nearest to, as a clause."""
        found = []
        for rule, sites, gain, slack in (_in_window(spline, each)[0] for each in self._sampled):
            states, times = sites.states(spline.controls, spline.duration), sites.fractions * spline.duration
            if len(times):
                values = (gain * rule.values(states, times) + slack).max(axis=1)
                at = values.argmax()
                found.append((values[at], f"at {times[at]:.4g} s, {rule.describe(states[at], times[at])}"))
        return max(found)[1]

    def _rows(self, spline: Spline, sampled: _Sampled) -> Residuals | None:
        (rule, sites, gain, slack), shifts = _in_window(spline, sampled)
        states, times = sites.states(spline.controls, spline.duration), sites.fractions * spline.duration
        values = gain * rule.values(states, times) + slack
        is_near = values > -self._task.settings.near_bound * gain
        if not is_near.any():
            return None
        used = np.flatnonzero(is_near.any(axis=1))
        _, gradients, rates = rule.linearised(states[used], times[used])
        place, row = np.nonzero(is_near[used])
        at, gradient = used[place], gain * gradients[place, row]
        rows = state_rows(sites, states, spline.duration, at, values[at, row], gradient, True)
        if rule.is_timed:
            # A site at a fraction moves in time with the duration. One at a window's edge moves along the spline.
            rows.border[:] += gain * rates[place, row] * times[at]
        if shifts is not None:
            onward = np.concatenate([states[at, 1:], 0 * states[at, :1]], axis=1)[:, : rule.orders]
            rows.border[:] -= shifts[at] * (gain * rates[place, row] + np.einsum("rkn,rkn->r", gradient, onward))
        return rows


def _in_window(spline: Spline, sampled: _Sampled) -> tuple[_Sampled, Array | None]:
    """The sites in the window and on its edges, and the time (p,) of each that is on an edge, or 0."""
    if not sampled.rule.has_window:
        return sampled, None
    given, (first, last) = sampled.sites.fractions, np.array(sampled.rule.window) / spline.duration
    kept = np.flatnonzero((np.append(given[1:], 1.0) >= first) & (np.append(0.0, given[:-1]) <= last))
    fractions = np.clip(given[kept], first, last)
    shifts = (fractions != given[kept]) * fractions * spline.duration
    return sampled._replace(sites=spline.basis.at(fractions, 4), slack=sampled.slack[kept]), shifts
