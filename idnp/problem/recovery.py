"""A start that is just beyond a rule. A plan may begin there if it strays no further, comes back, and then keeps it."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Mask
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.resolved_query import ResolvedQuery

REACTION = np.linspace(0, 2, 5)  # s of its own motion that may carry a start further out: no plan turns it at once
SETTLING = 10.0  # s: until then a plan that has come back may stray again, within its allowance
PLAY = 0.1  # of the start's excess, which a plan may add as it turns


def carried_on(resolved: ResolvedQuery, time: float) -> Array:
    """The state (4, n) after the start has kept its acceleration for `time` seconds."""
    state: Array = np.array([[1, time, time**2 / 2], [0, 1, time], [0, 0, 1], [0, 0, 0]]) @ resolved.start
    return state


def start_values(resolved: ResolvedQuery, rule: ResolvedConstraint, time: float = 0.0) -> Array:
    """A rule's rows in that state."""
    state = resolved.start if time == 0 and rule.orders <= len(resolved.start) else carried_on(resolved, time)
    return rule.value_at(state, time, resolved.motions)


def broken_at_start(resolved: ResolvedQuery, rule: ResolvedConstraint) -> Mask:
    """The rows that the start breaks. One that reads the jerk, or an acceleration left open, is the plan's."""
    if not rule.window[0] <= 0 <= rule.window[1]:
        return np.zeros(rule.rows, bool)
    if rule in resolved.broken_rows:
        return resolved.broken_rows[rule]
    is_broken = resolved.broken_rows[rule] = ~(rule.excess(start_values(resolved, rule)) <= rule.rounding / 4)
    for row in is_broken.nonzero()[0].tolist():
        *_, accelerations, jerks = rule.expression.reads(row)
        is_broken[row] = not (jerks.any() or (accelerations & ~resolved.has_acceleration).any())
    return is_broken


def allowance(resolved: ResolvedQuery, rule: ResolvedConstraint) -> Array:
    """How far each row may be out of its bounds until it is back within them. It is 0 for one that cannot recover.

    That is the start's excess, with what its own motion adds to it within `REACTION`.
    """
    allowed = np.zeros(rule.rows)
    if rule.constraint.recoverable and (is_broken := broken_at_start(resolved, rule)).any():
        excess = np.max([rule.excess(start_values(resolved, rule, time)) for time in REACTION], axis=0)
        recovers = is_broken & (excess <= rule.constraint.recoverable * rule.scale)
        allowed[recovers] = excess[recovers] * (1 + PLAY) + rule.rounding[recovers]
    return allowed
