"""When a goal may be met: within stated windows of time, and in sunlight."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.model.robot import Robot
from idnp.model.sky import sky_of, sunlight
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.goal import Goal

_TIME_ROUNDING = 1e-6  # s
_SAMPLING = 0.01  # rad of the orbit between two looks at the Sun
_LIGHT_SCALE = 0.05  # of `sunlight`: about as many rad of the orbit


@dataclass(frozen=True)
class InWindows(Constraint):
    """The time t lies in one of the `windows` (a, b):  max min(t − a, b − t) ≥ 0."""

    windows: tuple[tuple[float, float], ...]

    kind: ClassVar[str] = "goal"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        depths = [ca.fmin(robot.time - first, last - robot.time) for first, last in merged(self.windows).tolist()]
        return ca.mmax(ca.vertcat(*depths))

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, math.inf

    def rounding(self, robot: Robot) -> ArrayLike:
        return _TIME_ROUNDING

    def label(self, robot: Robot, row: int) -> str:
        return "the time to the edge of the goal's window"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        return f"the goal is met {-value:.4g} s outside its windows"


@dataclass(frozen=True)
class Sunlit(Constraint):
    """The base has the whole Sun in view: it is in neither the Earth's umbra nor its penumbra."""

    kind: ClassVar[str] = "goal"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return sunlight(robot.sky, robot.q if robot.robot.base_size else ca.SX.zeros(3))

    @property
    def expression_key(self) -> Hashable:
        return ()

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, math.inf

    def scale(self, robot: Robot) -> ArrayLike:
        return _LIGHT_SCALE

    def label(self, robot: Robot, row: int) -> str:
        return "the Sun's height above the Earth's limb"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        return "the robot is in the Earth's shadow, and the goal must be met in sunlight"


def timing_constraints(goal: Goal) -> list[Constraint]:
    """What holds of the time, from the arrival to the end of the hold."""
    return [*([InWindows(goal.windows)] if goal.windows else []), *([Sunlit()] if goal.sunlit else [])]


def arrival_windows(robot: Robot, goal: Goal, first: float, last: float, room: float = 0.0) -> Array:
    """The intervals (k, 2) between two times in which a goal may be reached, so that its whole hold is allowed.

    Each is `room` seconds clear of its edges, or a single instant if it is too short for that. Sunlight is that at the
    goal's base position, or else at the origin. If `last` is infinite, it is sought for one revolution.
    """
    allowed = merged(goal.windows) if goal.windows else np.array([[-math.inf, math.inf]])
    if goal.sunlit:
        if math.isinf(last):
            last = max([first, *(begin for begin, _ in goal.windows)]) + robot.environment.period
        lit = _sunlit(robot, goal, first, last + goal.hold)
        begins = np.maximum.outer(allowed[:, 0], lit[:, 0]).ravel()
        allowed = np.column_stack([begins, np.minimum.outer(allowed[:, 1], lit[:, 1]).ravel()])
    allowed = allowed - [0.0, goal.hold]
    allowed = allowed[(allowed[:, 0] <= np.minimum(allowed[:, 1], last)) & (allowed[:, 1] >= first)]
    kept = np.minimum(room, (allowed[:, 1] - allowed[:, 0]) / 2)
    intervals: Array = np.clip(allowed + kept[:, None] * [1.0, -1.0], first, last)
    return intervals


def nearest_allowed(intervals: Array, times: ArrayLike) -> Array:
    """Each of `times` (...), moved to the nearest instant of `intervals` (k, 2). Without any, they stay."""
    wanted = np.asarray(times, float)
    if not len(intervals):
        return wanted
    moved = np.clip(wanted[..., None], intervals[:, 0], intervals[:, 1])
    nearest = np.abs(moved - wanted[..., None]).argmin(axis=-1)
    return np.take_along_axis(moved, nearest[..., None], axis=-1)[..., 0]


def merged(windows: ArrayLike) -> Array:
    """Windows (k, 2) in order of time, with those that touch joined."""
    joined: list[list[float]] = []
    for first, last in sorted(np.asarray(windows, float).tolist()):
        if joined and first <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], last)
        else:
            joined.append([first, last])
    return np.reshape(joined, (-1, 2))


def _sunlit(robot: Robot, goal: Goal, first: float, last: float) -> Array:
    """The intervals (k, 2) of sunlight between two times. One that is cut by either goes on without end."""
    position = robot.vector(goal.positions)[:3] if robot.base_size else np.zeros(3)
    times = np.linspace(first, last, math.ceil((last - first) * robot.environment.top_rate / _SAMPLING) + 2)
    light = sunlight(sky_of(robot.orbit).states(times).T, position)
    is_lit = light >= 0
    before = np.flatnonzero(is_lit[:-1] != is_lit[1:])
    crossings = times[before] + (times[1] - times[0]) * light[before] / (light[before] - light[before + 1])
    edges = [*[-math.inf] * int(is_lit[0]), *crossings, *[math.inf] * int(is_lit[-1])]
    return np.reshape(edges, (-1, 2))
