"""A query as a program without obstacles: the trapezoidal rule, piecewise constant controls, a free duration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.baselines.dynamics import Dynamics, HalfStep
from idnp.baselines.ipopt import Program
from idnp.baselines.terms import Constraint, Expression, Term
from idnp.model.rotations import rotation_from_rpy
from idnp.model.symbolic import SymbolicRobot
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

INSIDE_GOAL = 0.99  # of a tolerance
FEASIBLE = 1e-6  # the most by which a usable solution breaks a constraint
_INSIDE_LIMITS = 0.98  # the rule holds efforts only on average over an interval
_INSIDE_BOUNDS = 1e-5
_RAMP = 0.01  # half the time that a control takes to change, as a share of the longest interval


class Functions:
    """The functions of one robot that its programs are made of."""

    def __init__(self, symbols: SymbolicRobot) -> None:
        q = symbols.q
        v = symbols.v
        h = ca.SX.sym("h")
        rotation, position = symbols.pose(symbols.robot.tip)
        self.dynamics = Dynamics(symbols)
        self.tip = Expression(q, position)
        self.overshoot = Expression(ca.vertcat(q[0], v[0], h), q[0] + h / 2 * v[0])
        self.base_rate = symbols.base_rate if symbols.robot.base_size else ca.SX(0, 1)
        self.q = q
        self.v = v
        self.rotation = rotation
        self.position = position


functions_of = lru_cache(maxsize=4)(Functions)


class Trapezoid:
    """`q` and `v` (N + 1, n), `u` (N, n) and `h`, the length of an interval, number the variables."""

    def __init__(self, task: Task, intervals: int) -> None:
        self.task = task
        self.intervals = intervals
        self.functions = functions_of(task.prepared.symbols)
        size = task.robot.size
        self.q, self.v = np.arange(2 * (intervals + 1) * size).reshape(2, intervals + 1, size)
        self.u = 2 * self.q.size + np.arange(intervals * size).reshape(intervals, size)
        self.h = int(self.u.max()) + 1
        self._ramp = _RAMP * task.query.max_duration / intervals
        self.longest = task.query.max_duration - 2.01 * self._ramp

    def program(
        self, guess: Array, constraints: Sequence[Constraint], options: Mapping[str, float | str], minimise: bool = True
    ) -> Program:
        """The query's objective, dynamics, limits, start and goal, with further `constraints`.

        Angles without limits end at the turn that is nearest to the last configuration of `guess`.
        """
        steps = np.full((self.intervals, 1), self.h)
        halves = tuple(
            Term(HalfStep(self.functions.dynamics, sign), np.hstack([self.q[end], self.v[end], self.u, steps]))
            for sign, end in ((-1.0, slice(-1)), (1.0, slice(1, None)))
        )
        objective = [Term(self._running_cost(), np.hstack([self.u, steps]))] if minimise else []
        limits = [*self._between_knots(), *self._base_twist()]
        every = [Constraint(halves, 0.0, 0.0), *limits, *self._tip_attitude(), *constraints]
        return Program(objective, every, *self._bounds(guess[self.q[-1]]), options)

    def tip_near_goal(self) -> list[Constraint]:
        """The goal's ball for the tip, if it has one."""
        goal = self.task.query.goal
        if goal.tip_position is None:
            return []
        miss = ca.sumsqr(self.functions.position - ca.DM(goal.tip_position)) / goal.tolerance
        return [self._at_the_end(miss, INSIDE_GOAL**2 * goal.tolerance)]

    def variables(self, duration: float, q: Array, v: Array, u: Array) -> Array:
        """The variables of a motion, given at the knots (N + 1, n) and on the intervals (N, n)."""
        return np.concatenate([q.ravel(), v.ravel(), u.ravel(), [duration / self.intervals]])

    def along(self, shares: Array, configurations: Array) -> Array:
        """A guess through `configurations` (k, n) at these shares (k,) of the longest duration, in straight lines."""
        knots = np.linspace(0.0, 1.0, self.intervals + 1)
        q = np.column_stack([np.interp(knots, shares, column) for column in configurations.T])
        v = np.gradient(q, self.longest / self.intervals, axis=0)
        return self.variables(self.longest, q, v, np.zeros(self.u.shape))

    def trajectory(self, variables: Array) -> Trajectory:
        """The solution as published points.

        The rule's motion is a parabola on each interval. A trajectory's acceleration cannot jump, so this is that
        motion's moving average over a short ramp: it leaves no bound that the parabolas keep.
        """
        q = variables[self.q]
        v = variables[self.v]
        h = variables[self.h]
        ramp = self._ramp
        held = np.vstack([self.task.start[2], np.diff(v, axis=0) / h, np.zeros(q.shape[1])])
        a = np.stack([held[:-1], held[1:]], axis=1)
        shift = np.array([[-ramp], [ramp]])
        positions = q[:, None] + shift * v[:, None] + 2 / 3 * ramp**2 * a
        states = np.stack([positions, v[:, None] + shift * a, a], axis=2).reshape(-1, 3, q.shape[1])
        states[0] = self.task.start
        times = (h * np.arange(len(q))[:, None] + [0.0, 2 * ramp]).ravel()
        efforts = self.task.prepared.efforts(states)
        return Trajectory(self.task.robot.joint_names, times, states[:, 0], states[:, 1], states[:, 2], efforts)

    def _running_cost(self) -> Expression:
        u = ca.SX.sym("u", self.task.robot.size)
        h = ca.SX.sym("h")
        weights = self.task.query.objective
        return Expression(ca.vertcat(u, h), h * (weights.effort * ca.sumsqr(u) + weights.time))

    def _between_knots(self) -> list[Constraint]:
        """A parabola stays between its ends and the point where their tangents meet."""
        bounded = np.isfinite(self.task.lower) | np.isfinite(self.task.upper)
        q = self.q[1:-1, bounded]
        v = self.v[1:-1, bounded]
        columns = np.column_stack([q.ravel(), v.ravel(), np.full(q.size, self.h)])
        lower, upper = (np.tile(bound[bounded], len(q))[:, None] for bound in self._position_bounds())
        return [Constraint((Term(self.functions.overshoot, columns),), lower, upper)]

    def _base_twist(self) -> list[Constraint]:
        """The limits on the base's speed and on its rate of turning, at each knot after the first."""
        if not self.task.robot.base_size:
            return []
        functions = self.functions
        limits = self.task.robot.limits
        state = ca.vertcat(functions.q, functions.v)
        columns = np.hstack([self.q[1:], self.v[1:]])
        return [
            Constraint((Term(Expression(state, ca.sumsqr(vector / most)), columns),), -np.inf, _INSIDE_LIMITS**2)
            for vector, most in ((functions.v[:3], limits.base_speed), (functions.base_rate, limits.base_rate))
            if np.isfinite(most)
        ]

    def _tip_attitude(self) -> list[Constraint]:
        goal = self.task.query.goal
        if goal.tip_rpy is None:
            return []
        tolerance = min(goal.angle_tolerance, np.pi)
        miss = ca.sumsqr(self.functions.rotation - ca.DM(rotation_from_rpy(goal.tip_rpy))) / tolerance
        return [self._at_the_end(miss, 8 * np.sin(INSIDE_GOAL * tolerance / 2) ** 2 / tolerance)]

    def _at_the_end(self, miss: ca.SX, most: float) -> Constraint:
        return Constraint((Term(Expression(self.functions.q, miss), self.q[-1:]),), -np.inf, most)

    def _position_bounds(self) -> tuple[Array, Array]:
        inside = np.minimum(_INSIDE_BOUNDS, (self.task.upper - self.task.lower) / 2)
        return self.task.lower + inside, self.task.upper - inside

    def _bounds(self, end: Array) -> tuple[Array, Array]:
        task = self.task
        robot = self.task.robot
        goal = self.task.query.goal
        is_base = np.arange(robot.size) < robot.base_size
        upper = np.empty(self.h + 1)
        upper[self.v] = _INSIDE_LIMITS * robot.limits.velocity
        upper[self.u] = _INSIDE_LIMITS * np.where(is_base, robot.limits.effort, robot.limits.acceleration)
        lower = -upper
        lower[self.h] = max(task.query.min_duration / self.intervals, 3 * self._ramp)
        upper[self.h] = self.longest / self.intervals
        lower[self.h] = min(lower[self.h], upper[self.h])
        lower[self.q], upper[self.q] = self._position_bounds()

        named = np.isin(robot.joint_names, list(goal.positions))
        wanted = task.turned_towards(robot.vector(goal.positions), end)[named]
        leeway = np.where(np.arange(robot.size) < robot.base_size // 2, goal.tolerance, goal.angle_tolerance)[named]
        last = self.q[-1, named]
        lower[last], upper[last] = np.clip(wanted + INSIDE_GOAL * np.outer([-1, 1], leeway), lower[last], upper[last])

        # The first knot comes half a ramp after the start.
        q, v, a = task.start
        ramp = self._ramp
        for numbers, value in ((self.q[0], q + ramp * v + ramp**2 / 3 * a), (self.v[0], v + ramp * a), (self.v[-1], 0)):
            lower[numbers] = upper[numbers] = value
        return lower, upper
