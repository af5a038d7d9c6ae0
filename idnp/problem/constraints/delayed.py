"""A user's rule, for a leg whose clock starts later than the plan's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import casadi as ca
from numpy.typing import ArrayLike

from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint


def after(rules: Iterable[Constraint], time: float) -> Iterator[Constraint]:
    """The rules that are not over at `time` (s), on a clock that starts then."""
    for rule in rules:
        if not time or rule.is_timeless:
            yield rule
        elif rule.window[1] >= time:
            yield _Delayed(rule, time)


def since(rule: Constraint, time: float) -> Constraint:
    """The rule, from `time` (s) on."""
    return _Delayed(rule, 0.0, time)


class _Delayed(Constraint):
    """g(t + delay), from the time `first` on."""

    def __init__(self, rule: Constraint, delay: float, first: float = 0.0) -> None:
        self._rule = rule
        self._delay = delay
        self._first = first
        vars(self).update(kind=rule.kind, start_status=rule.start_status, recoverable=rule.recoverable)

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return ca.substitute(self._rule.expression(robot), robot.time, robot.time + self._delay)

    @property
    def window(self) -> tuple[float, float]:
        first, last = self._rule.window
        return max(first - self._delay, self._first), last - self._delay

    def planned(self) -> tuple[Constraint, ...]:
        planned = self._rule.planned()
        return tuple(self if each is self._rule else _Delayed(each, self._delay, self._first) for each in planned)

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return self._rule.bounds(robot)

    def scale(self, robot: Robot) -> ArrayLike:
        return self._rule.scale(robot)

    def rounding(self, robot: Robot) -> ArrayLike:
        return self._rule.rounding(robot)

    def parameters(self, robot: Robot) -> ArrayLike:
        return self._rule.parameters(robot)

    def label(self, robot: Robot, row: int) -> str:
        return self._rule.label(robot, row)

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        return self._rule.describe(robot, row, value, lower, upper)
