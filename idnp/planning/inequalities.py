"""Any constraint as one-sided rows of about unit size, which is what inverse kinematics and the optimiser take."""

from __future__ import annotations

import math
from collections.abc import Hashable

import numpy as np

from idnp.arrays import Array, Mask
from idnp.problem.constraints.resolved import Motions, ResolvedConstraint

_MOST_SCALES = 10.0  # in the unit of a constraint on the configuration


class Inequalities:
    """h = (±g − bound) / unit ≤ 0, with one row for each finite bound of the constraint's rows that are `kept`.

    The unit is the constraint's scale. With `probes`, that of a constraint on the configuration alone is what a radian
    or a span changes g by, but no more than ten scales: they are configurations (k, n), and one such step (n,). `scale`
    is the constraint's in that unit. Each h is `gain` × g − `offset` for the g of one `row` and `column`; in a norm,
    the column 0 is the norm itself.

    There a bound on a norm also bounds each entry. That adds nothing to the rule, but a narrow cone's tangent alone
    does not tell a step that it leaves on the other side.
    """

    def __init__(
        self,
        constraint: ResolvedConstraint,
        motions: Motions,
        kept: Mask | bool = True,
        probes: tuple[Array, Array] | None = None,
    ) -> None:
        self.constraint = constraint
        self.orders = constraint.orders
        self.window = constraint.window
        self.motions = motions
        columns = constraint.expression.columns
        self.is_timed = self.window[0] > 0 or self.window[1] < math.inf or constraint.expression.is_timed
        self.is_ball = columns == 3 and not (constraint.lower > 0).any()
        is_bounded = np.isfinite([constraint.upper, constraint.lower]) & kept
        is_bounded[1] &= (constraint.lower > 0) | (not constraint.is_norm)
        side, row = np.nonzero(is_bounded)
        sign = 1.0 - 2 * side
        bound = np.array([constraint.upper, -constraint.lower])[side, row]
        column = np.zeros(len(row), int)
        unit = constraint.scale
        if self.orders == 1 and probes is not None:
            samples, steps = probes
            gradients = constraint.linearised(samples[:, None], np.zeros(len(samples)), motions, False)[1]
            change = np.nan_to_num(np.abs(gradients * steps), posinf=0.0).max(axis=(2, 3, 4)).mean(axis=0)
            unit = np.where(change > 0, np.minimum(change, _MOST_SCALES * unit), unit)
        if self.orders == 1 and constraint.is_norm and probes is not None:
            copies = np.repeat(np.flatnonzero(side == 0), 2 * columns)
            row = np.append(row, row[copies])
            bound = np.append(bound, bound[copies])
            column = np.append(column, 1 + np.arange(len(copies)) % columns)
            sign = np.append(sign, 1.0 - 2 * (np.arange(len(copies)) // columns % 2))
        unit = np.minimum(unit, np.maximum(constraint.upper - constraint.lower, constraint.rounding + 1e-12))[row]
        self.row = np.ascontiguousarray(row)
        self.column = column
        self.gain = sign / unit
        self.offset = bound / unit
        self.scale = constraint.scale[row] / unit

    def __len__(self) -> int:
        return len(self.row)

    @property
    def key(self) -> Hashable:
        """Equal for two that are the same rule among the same bodies."""
        numbers = self.constraint.parameters, self.gain, self.offset
        return self.constraint.expression, self.window, *(each.tobytes() for each in numbers)

    def holds_at(self, times: Array) -> Mask:
        """Which of the times (m,) are in the window."""
        return (self.window[0] <= times) & (times <= self.window[1])

    def values(self, states: Array, times: Array) -> Array:
        """h (m, rows) at `states` (m, orders, n), whatever the window. Where g is no number, it is far out."""
        return self._scaled(self._with_norm(self.constraint.entries(states, times, self.motions)))

    def linearised(self, states: Array, times: Array, with_rate: bool = True) -> tuple[Array, Array, Array]:
        """h (m, rows), its gradient (m, rows, orders, n), and its rate (m, rows) at a state that is held."""
        entries, gradients, rates = self.constraint.linearised(states, times, self.motions, with_rate)
        table = self._with_norm(entries)
        if self.constraint.is_norm:
            outward = entries / (table[..., :1] + 1e-300)
            gradients = np.concatenate([np.einsum("mrc,mrckn->mrkn", outward, gradients)[:, :, None], gradients], 2)
            rates = np.concatenate([(outward * rates).sum(axis=2, keepdims=True), rates], axis=2)
        gradients = gradients[:, self.row, self.column]
        rates = rates[:, self.row, self.column]
        if not math.isfinite(gradients.sum() + rates.sum()):  # a root at zero has no slope to follow
            gradients, rates = (np.where(np.isfinite(each), each, 0.0) for each in (gradients, rates))
        return self._scaled(table), gradients * self.gain[:, None, None], rates * self.gain

    def describe(self, state: Array, time: float, inequality: int | None = None) -> str:
        """What is wrong with an `inequality`, by default the worst, at one state (orders, n)."""
        states = state[None]
        times = np.array([time])
        row = self.row[self.values(states, times)[0].argmax() if inequality is None else inequality]
        return self.constraint.describe(row, self.constraint.values(states, times, self.motions)[0, row])

    def _with_norm(self, entries: Array) -> Array:
        if not self.constraint.is_norm:
            return entries
        return np.concatenate([np.sqrt((entries**2).sum(axis=2, keepdims=True)), entries], axis=2)

    def _scaled(self, table: Array) -> Array:
        values: Array = table[:, self.row, self.column] * self.gain - self.offset
        return values if math.isfinite(values.sum()) else np.nan_to_num(values, nan=1.0, posinf=1.0, neginf=-1.0)
