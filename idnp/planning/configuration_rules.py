"""All of a query's rules on the configuration as one tape and one table, so that a kernel can keep any number."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from idnp.arrays import Array
from idnp.numerics.tape import Tape, one_after_another
from idnp.planning.inequalities import Inequalities, Table
from idnp.problem.constraints.resolved import Expression

_NONE = Table(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))
_NO_INPUTS = np.empty((1, 0))


class ConfigurationRules:
    """`compiled` holds their gradient tape, their table, and the window (k, 2) of each inequality."""

    def __init__(self, rules: Sequence[Inequalities]) -> None:
        self._rules = rules
        tables = [_NONE]
        entries = 0
        for rule in rules:
            tables.append(rule.table._replace(entry=rule.table.entry + entries))
            entries += rule.constraint.rows * rule.constraint.expression.columns
        windows = np.array([rule.window for rule in rules for _ in range(len(rule))], float).reshape(-1, 2)
        tape = _tape(tuple(rule.constraint.expression for rule in rules))
        self.compiled = tape, Table(*map(np.concatenate, zip(*tables, strict=True))), windows

    def inputs(self, times: Array) -> Array:
        """The tape's inputs (m or 1, ·) that follow the configuration."""
        if not self._rules:
            return _NO_INPUTS
        return np.concatenate([rule.constraint.inputs(times, rule.motions) for rule in self._rules], axis=1)


@lru_cache(maxsize=16)
def _tape(expressions: tuple[Expression, ...]) -> Tape:
    size = expressions[0].states if expressions else 0
    return one_after_another([(each.gradient_tape, each.inputs - size) for each in expressions], size)


NO_RULES = ConfigurationRules(())
