"""Any constraint as one-sided rows of about unit size, which is what inverse kinematics and the optimiser take."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.jit import inner_kernel, kernel, shared_kernel, variable
from idnp.numerics.references import by_reference
from idnp.numerics.tape import evaluate
from idnp.problem.constraints.resolved import Motions, ResolvedConstraint

_MOST_SCALES = 10.0  # in the unit of a constraint on the configuration
_RULES_KEPT = 16
_AT_THE_START = np.zeros(1)


class Table(NamedTuple):
    """`Inequalities` for kernels: each is `gain` g − `offset`, where g is one `entry` of the expression.

    With a `width` above 1, it is the norm of so many entries from that one on.
    """

    entry: Indices
    width: Indices
    gain: Array
    offset: Array


by_reference(Table)


class Inequalities:
    """h = (±g − bound) / unit ≤ 0, with one row for each finite bound of the constraint's rows that are `kept`.

    The unit is the constraint's scale. With `probes`, that of a constraint on the configuration alone is what a radian
    or a span changes g by, but no more than ten scales: they are configurations (k, n), and one such step (n,). `scale`
    is the constraint's in that unit. Each h is of one `row`, as its `table` says.

    There a bound on a norm also bounds each entry. That adds nothing to the rule, but a narrow cone's tangent alone
    does not tell a step that it leaves on the other side.
    """

    def __init__(
        self,
        constraint: ResolvedConstraint,
        motions: Motions,
        kept: tuple[int, ...] | None = None,
        probes: tuple[Array, Array] | None = None,
    ) -> None:
        self.constraint = constraint
        self.orders = constraint.orders
        self.window = constraint.window
        self.motions = motions
        self.has_window = self.window[0] > 0 or self.window[1] < math.inf
        self.is_timed = self.has_window or constraint.expression.is_timed
        probes = probes if self.orders == 1 else None
        sides = _sides(constraint, kept, probes is not None)
        self.is_ball = sides.is_ball
        self.row = sides.row
        unit = constraint.scale if probes is None else _probed_unit(constraint, motions, *probes)
        unit = np.minimum(unit[self.row], sides.widest)
        self.scale = sides.scale / unit
        self.table = Table(sides.entry, sides.width, sides.sign / unit, sides.bound / unit)
        self._untimed = None if constraint.expression.is_timed else constraint.inputs(_AT_THE_START, motions)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def key(self) -> Hashable:
        """Equal for two that are the same rule among the same bodies."""
        numbers = self.constraint.parameters, self.table.gain, self.table.offset
        return self.constraint.expression, self.window, *(each.tobytes() for each in numbers)

    def holds_at(self, times: Array) -> Mask:
        """Which of the times (m,) are in the window."""
        return (self.window[0] <= times) & (times <= self.window[1])

    def inputs(self, times: Array) -> Array:
        """`ResolvedConstraint.inputs`. If those are the same at all times, there is one row."""
        return self.constraint.inputs(times, self.motions) if self._untimed is None else self._untimed

    def values(self, states: Array, times: Array) -> Array:
        """h (m, rows) at `states` (m, orders, n), whatever the window. Where g is no number, it is far out."""
        return _values(self.table, evaluate(self.constraint.expression.tape, self.points(states, times)))

    def linearised(self, states: Array, times: Array) -> Array:
        """h, and then its gradient by the states (m, rows, 1 + orders n)."""
        expression = self.constraint.expression
        return linearised(self.table, expression.gradients(self.points(states, times)), expression.states)

    def points(self, states: Array, times: Array) -> Array:
        """All of the expression's inputs. `states` may have more orders and columns than it reads."""
        return points_of(np.ascontiguousarray(states), self.orders, self.constraint.robot.size, self.inputs(times))

    def describe(self, state: Array, time: float, inequality: int | None = None) -> str:
        """What is wrong with an `inequality`, by default the worst, at one state (orders, n)."""
        states = state[None]
        times = np.array([time])
        row = self.row[self.values(states, times)[0].argmax() if inequality is None else inequality]
        return self.constraint.describe(row, self.constraint.values(states, times, self.motions)[0, row])


def _probed_unit(constraint: ResolvedConstraint, motions: Motions, samples: Array, steps: Array) -> Array:
    gradients = constraint.linearised(samples[:, None], np.zeros(len(samples)), motions, False)[1]
    changes = np.abs(gradients * steps).reshape(len(samples), constraint.rows, -1)
    change = changes.max(axis=2, where=changes < np.inf, initial=0.0).sum(axis=0) / len(samples)
    return np.where(change > 0, np.minimum(change, _MOST_SCALES * constraint.scale), constraint.scale)


class _Sides(NamedTuple):
    """For each inequality, its `row`, its `entry` and its `width`, the `sign` of g, and the `bound` on that times g.

    `scale` is that of its row, and no unit is wider than `widest`.
    """

    row: Indices
    entry: Indices
    width: Indices
    sign: Array
    bound: Array
    scale: Array
    widest: Array
    is_ball: bool


@lru_cache(maxsize=_RULES_KEPT)
def _sides(constraint: ResolvedConstraint, kept: tuple[int, ...] | None, bounds_entries: bool) -> _Sides:
    columns = constraint.expression.columns
    rows = range(constraint.rows) if kept is None else kept
    lower = constraint.lower.tolist()
    upper = constraint.upper.tolist()
    least = 0.0 if constraint.is_norm else -math.inf
    above = [row for row in rows if math.isfinite(upper[row])]
    sides = [(row, row * columns, columns, 1, upper[row]) for row in above]
    sides += [(row, row * columns, columns, -1, -lower[row]) for row in rows if least < lower[row] < math.inf]
    for row in above if bounds_entries and constraint.is_norm else ():
        sides += [(row, row * columns + column, 1, sign, upper[row]) for sign in (1, -1) for column in range(columns)]
    table = np.array(sides, float).reshape(-1, 5).T.copy()
    own, entry, width = table[:3].astype(np.int64)
    widest = np.maximum(constraint.upper - constraint.lower, constraint.rounding + 1e-12)
    is_ball = columns == 3 and not (constraint.lower > 0).any()
    return _Sides(own, entry, width, table[3], table[4], constraint.scale[own], widest[own], is_ball)


@shared_kernel
def points_of(states: Array, orders: int, size: int, inputs: Array) -> Array:
    """The first `orders` and `size` columns of `states`, and then the `inputs` (m or 1, ·), side by side."""
    points = np.empty((len(states), orders * size + inputs.shape[1]))
    for site in range(len(states)):
        point = points[site]
        for order in range(orders):
            for k in range(size):
                point[order * size + k] = states[site, order, k]
        own = inputs[min(site, len(inputs) - 1)]
        for k in range(len(own)):
            point[orders * size + k] = own[k]
    return points


@inner_kernel
def entry_at(table: Table, entries: Array, stride: int, k: int) -> float:
    """The g of the inequality `k`, from the `entries` of one point, which are `stride` apart."""
    if table.width[k] == 1:
        return float(entries[table.entry[k] * stride])
    total = 0.0
    for entry in range(table.entry[k], table.entry[k] + table.width[k]):
        total += entries[entry * stride] * entries[entry * stride]
    return math.sqrt(total)


@inner_kernel
def value_at(table: Table, entries: Array, stride: int, k: int) -> float:
    """h. Where g is no number, it is far out."""
    value = table.gain[k] * entry_at(table, entries, stride, k) - table.offset[k]
    return value if abs(value) < np.inf else -1.0 if value < 0 else 1.0


@inner_kernel
def share_of(table: Table, entries: Array, stride: int, k: int, entry: int) -> float:
    """The derivative of h by one of its entries. A root at zero has no slope to follow."""
    if table.width[k] == 1:
        return float(table.gain[k])
    return float(table.gain[k] * entries[entry * stride] / (entry_at(table, entries, stride, k) + 1e-300))


@kernel
def _values(table: Table, entries: Array) -> Array:
    values = np.empty((len(entries), len(table.gain)))
    for site in range(len(values)):
        for k in range(values.shape[1]):
            values[site, k] = value_at(table, entries[site], variable(1), k)
    return values


@shared_kernel
def linearised(table: Table, gradients: Array, states: int) -> Array:
    """`Inequalities.linearised`, from `Expression.gradients` by so many `states`. What is not finite counts as 0."""
    stride = 1 + states
    found = np.zeros((len(gradients), len(table.gain), stride))
    for site in range(len(found)):
        entries = gradients[site]
        for k in range(found.shape[1]):
            own = found[site, k]
            own[0] = value_at(table, entries, stride, k)
            for entry in range(table.entry[k], table.entry[k] + table.width[k]):
                share = share_of(table, entries, stride, k, entry)
                for d in range(1, stride):
                    slope = share * entries[entry * stride + d]
                    own[d] += slope if abs(slope) < np.inf else 0.0
    return found
