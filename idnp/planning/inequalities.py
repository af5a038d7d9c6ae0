"""Any constraint as one-sided rows of about unit size, which is what inverse kinematics and the optimiser take."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.jit import inner_kernel
from idnp.numerics.references import by_reference
from idnp.problem.constraints.resolved import Motions, ResolvedConstraint

_MOST_SCALES = 10.0  # in the unit of a constraint on the configuration


class Table(NamedTuple):
    """`Inequalities` for kernels: each is `gain` g − `offset`, for the g in its `row` and `column`.

    If the rule `is_norm`, column 0 is the norm. With `is_ball`, each stands for three rows of a step, and one below its
    `least` gets none.
    """

    row: Indices
    column: Indices
    gain: Array
    offset: Array
    least: Array
    is_norm: bool
    is_ball: bool


by_reference(Table)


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
        least = np.full(len(row), -np.inf)
        self._table = Table(self.row, column, self.gain, self.offset, least, bool(constraint.is_norm), is_ball=False)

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
        entries = self.constraint.entries(states, times, self.motions)
        values = np.empty((len(entries), len(self)))
        _write_values(self._table, np.ascontiguousarray(entries), values)
        return values

    def linearised(self, states: Array, times: Array, with_rate: bool = True) -> tuple[Array, Array, Array]:
        """h (m, rows), its gradient (m, rows, orders, n), and its rate (m, rows) at a state that is held."""
        entries, gradients, rates = self.constraint.linearised(states, times, self.motions, with_rate)
        entries = np.ascontiguousarray(entries)
        by_state = gradients.reshape(*entries.shape, math.prod(gradients.shape[3:]))
        slopes = np.concatenate([by_state, rates[..., None]], axis=3)
        values = np.empty((len(entries), len(self)))
        own = np.empty((*values.shape, slopes.shape[3]))
        _write_values(self._table, entries, values)
        _write_slopes(self._table, entries, slopes, own)
        return values, own[..., :-1].reshape(*values.shape, *gradients.shape[3:]), own[..., -1]

    def describe(self, state: Array, time: float, inequality: int | None = None) -> str:
        """What is wrong with an `inequality`, by default the worst, at one state (orders, n)."""
        states = state[None]
        times = np.array([time])
        row = self.row[self.values(states, times)[0].argmax() if inequality is None else inequality]
        return self.constraint.describe(row, self.constraint.values(states, times, self.motions)[0, row])


@inner_kernel
def entry_at(table: Table, entries: Array, site: int, k: int) -> float:
    """What the inequality `k` bounds: an entry of g, or the norm of its row."""
    if table.column[k] or not table.is_norm:
        return float(entries[site, table.row[k], table.column[k] - table.is_norm])
    total = 0.0
    for column in range(entries.shape[2]):
        total += entries[site, table.row[k], column] * entries[site, table.row[k], column]
    return math.sqrt(total)


@inner_kernel
def value_at(table: Table, entries: Array, site: int, k: int) -> float:
    """gain · h. Where g is no number, it is far out."""
    value = table.gain[k] * entry_at(table, entries, site, k) - table.offset[k]
    return value if abs(value) < np.inf else -1.0 if value < 0 else 1.0


@inner_kernel
def _write_values(table: Table, entries: Array, values: Array) -> None:
    for site in range(len(values)):
        for k in range(values.shape[1]):
            values[site, k] = value_at(table, entries, site, k)


@inner_kernel
def _write_slopes(table: Table, entries: Array, slopes: Array, own: Array) -> None:
    """From those (m, rows, columns, d) of the `entries`. A root at zero has no slope to follow."""
    for site in range(len(own)):
        for k in range(own.shape[1]):
            row = table.row[k]
            column = table.column[k] - table.is_norm
            norm = entry_at(table, entries, site, k) + 1e-300
            for d in range(own.shape[2]):
                slope = 0.0 if column < 0 else slopes[site, row, column, d]
                for each in range(entries.shape[2] if column < 0 else 0):
                    slope += entries[site, row, each] / norm * slopes[site, row, each, d]
                own[site, k, d] = slope * table.gain[k] if math.isfinite(slope) else 0.0
