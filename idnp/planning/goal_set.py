"""The goal as a set of configurations: whether one is in it, and how to find some."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from idnp.arrays import Array
from idnp.model.actuation import BaseMode
from idnp.model.reach import draw_configurations
from idnp.model.rotations import nearest_turn, rotation_from_rpy
from idnp.numerics.least_squares import Residuals, least_squares
from idnp.planning.ik import IkTargets, plain_targets, solve_ik
from idnp.planning.task import Task
from idnp.planning.terminal import Ball, TerminalConstraint
from idnp.problem.constraints.goals import held_constraints, joint_tolerances, named_joints
from idnp.problem.constraints.pointing import chord
from idnp.problem.goal import Goal

_SURE = 0.9  # of a tolerance: the rest is for the optimiser's error
_MOST = 0.995  # and what a configuration may use of it that a trajectory is then pinned to
_PRECISION = 0.01  # of a tolerance
_EXACT = 1e-3  # of the robot's span
_WIDE = 0.1  # likewise: a tolerance on a position from which it is used to save effort
# Each stage of a descent relaxes the preferred clearance. It has shares of the pad and of the joints' tolerances, and
# the weight of a floating base's momentum.
_STAGES = [(1.0, 0.0, 2.0), (0.2, 0.0, 0.1), (0.02, 0.0, 0.003), (0.1, 0.8, 0.003)]
_LAST_STAGES = ((0.02, 0.8), (0.002, 0.97))  # the share of the pad, and that of every tolerance


class GoalSet:
    """The configurations that meet a goal without a frame: the task's last, or another whose links it knows."""

    def __init__(self, task: Task, goal: Goal | None = None) -> None:
        self._task = task
        self._goal = goal or task.query.goal
        robot = task.robot
        features = task.features
        goal = self._goal
        self._named = named_joints(robot, goal)
        self._names_all = len(goal.positions) == robot.size
        self._wanted = robot.vector(goal.positions)
        self._is_length = np.arange(robot.size) < robot.base_size // 2
        self._tolerances = joint_tolerances(robot, goal)
        self._wraps = robot.goal_wraps
        self._geared = self._wraps & ~task.wraps  # a whole turn meets the goal too, but in another place
        self._best: tuple[tuple[bool, float], Array, float] = (True, math.inf), task.start[0], 0.0
        self._places: list[Ball] = []
        attitudes = []
        for link, target in goal.targets(robot.tip_link).items():
            position, attitude = features.poses[link]
            if target.position is not None:
                self._places.append(Ball(position, np.array(target.position, float), goal.tolerance, 1.0))
            if target.rpy is not None:
                radius = np.sqrt(2) * chord(goal.angle_tolerance)
                attitudes.append(Ball(attitude, rotation_from_rpy(target.rpy).ravel(), radius, 0.4 * task.span))
        self._balls = [*self._places, *attitudes]
        self._target = np.zeros(features.size)
        self._weight = np.zeros(features.size)
        for ball in self._balls:
            self._target[ball.rows] = ball.centre
            self._weight[ball.rows] = ball.weight

    @property
    def fixes_the_place(self) -> bool:
        """Whether the goal's configurations are in one place, wherever the robot starts."""
        robot = self._task.robot
        placing = self._named[self._is_length] if robot.base_size else self._named
        return robot.base is not BaseMode.FREE_FLOATING and (bool(self._places) or all(placing))

    def miss(self, q: Array) -> float:
        """The configuration's largest error, as a share of its tolerance."""
        misses = [0.0]
        reached = self._task.features.at(q)[0] if self._balls else q[:0]
        if self._goal.positions:
            misses.append((self._named * np.abs(self._joints_near(q) - q) / np.maximum(self._tolerances, 1e-9)).max())
        misses += [ball.error(reached) / max(ball.radius, 1e-9) for ball in self._balls]
        return math.inf if math.isnan(sum(misses)) else float(max(misses))

    def nearest(self, seed: Array, time: float, ignoring_obstacles_first: bool = False) -> Array | None:
        """A configuration in the goal and clear at `time`, near `seed`, if there is one. Exact where it can be.

        Obstacles guide a descent around them, but can also hold it on their far side.
        """
        task = self._task
        targets = self._targets()
        stages = _STAGES
        q = seed
        is_geared = self._goal.positions and (self._geared & self._named).any()
        if self._balls and (ignoring_obstacles_first or is_geared):
            lower, upper = self._bounds(self._joints_near(q), np.where(self._geared, np.inf, 0.0))
            blind = targets._replace(lower=lower, upper=upper, pad=-math.inf)
            blind.weight[task.features.momentum] = stages[1][2]
            q = solve_ik(task, blind, task.start[0], q, q, time, 30)
            self._try(q, time)
            stages = stages[2 * ignoring_obstacles_first :]
        wanted = self._joints_near(q)
        q = np.where(self._named, wanted, q)
        good_enough = None
        if self._names_all and self._try(q, time) <= _SURE:
            return q
        for pad, slack, momentum in stages:
            targets.lower[:], targets.upper[:] = self._bounds(wanted, slack * self._tolerances)
            targets.weight[task.features.momentum] = momentum
            q = solve_ik(task, targets._replace(pad=pad * task.pad), task.start[0], q, q, time, 25)
            if self._try(q, time) <= _SURE:
                good_enough = q
                # A floating base that is further off has only given way to its momentum.
                if not task.floats or self._distance(q) < _EXACT * task.span:
                    break
            elif self._excess(q) > 0.25 * task.span:
                break
        if good_enough is None and self._excess(q) < task.pad:
            good_enough = self._within_tolerance(q, time)
        return None if good_enough is None else self.turned_towards(good_enough, seed, time)

    def turned_towards(self, q: Array, other: Array, time: float) -> Array:
        """The goal configuration `q`, with each angle as near to `other` as whole turns within its range bring it."""
        task = self._task
        if np.abs(q - other).max() <= np.pi:
            return q
        turned = nearest_turn(q, np.minimum(np.maximum(other, task.lower + np.pi), task.upper - np.pi))
        may_turn = task.prepared.periodic & ~self._named & (task.lower <= turned) & (turned <= task.upper)
        turned = np.where(may_turn & (np.abs(turned - other) < np.abs(q - other)), turned, q)
        is_allowed = (turned == q).all() or self._try(turned, time) <= _MOST  # a constraint may tell turns apart
        return task.turned_towards(turned if is_allowed else q, other)

    def best_try(self) -> str:
        """What was wrong with the configuration that came nearest to being one, as a clause."""
        task, ((misses, _), q, time) = self._task, self._best
        if not misses:
            return f"in the best try the goal is met, but {task.worst_intrusion(q, time)}"
        found = []
        for constraint in held_constraints(task.robot, self._goal):
            rule = constraint.resolved(task.prepared.symbols)
            values = rule.value_at(q[None], time, {})
            shares = rule.excess(values) / rule.scale
            found.append((shares.max(), rule.describe(int(shares.argmax()), values[shares.argmax()])))
        return f"in the best try {max(found)[1]}"

    def drift_towards(self, q: Array, time: float) -> tuple[Array, float]:
        """The nearest that one step from `q` comes to the goal without thrusters, and by how many metres it misses."""
        task = self._task
        wanted = self._joints_near(q)
        targets = self._targets()._replace(pull=2 * task.levers * self._named, pad=0.3 * task.pad)
        end = solve_ik(task, targets, q, q, wanted, time, 15)
        miss = self._distance(end) + task.distance(self._named * (end - wanted))
        return end, max(float(miss) - self._goal.tolerance, 0.0)

    def draw(
        self, random: np.random.Generator, time: float, tries: int, varied: bool = False, enough: int | None = None
    ) -> list[Array]:
        """Those that are `drawn`, up to `enough`."""
        return list(islice(self.drawn(random, time, tries, varied), enough))

    def drawn(self, random: np.random.Generator, time: float, tries: int, varied: bool = False) -> Iterator[Array]:
        """What `nearest` finds from so many random seeds, one by one. If `varied`, half ignore obstacles first."""
        task = self._task
        centre = np.zeros(task.robot.size) if self.fixes_the_place else task.start[0].copy()
        is_single = self._names_all and not self._geared.any()
        seeds = draw_configurations(task.robot, centre, random, 1 if is_single else tries)
        if varied and self._geared.any():
            turns = max(1 / abs(body.gain) for body in task.robot.bodies if body.gain)
            seeds += 2 * np.pi * self._geared * random.normal(0, turns, seeds.shape)
        if task.floats:
            seeds[:, :6] = task.start[0, :6]
        elif task.robot.base_size and self._places:
            reached = task.features(seeds)[0]
            seeds[:, :3] += np.mean([ball.centre - reached[:, ball.rows] for ball in self._places], axis=0)
        elif task.robot.base_size:
            seeds[:, :3] += random.normal(0, task.span, (len(seeds), 3))
        for number, seed in enumerate(seeds):
            task.budget.check()
            if (q := self.nearest(seed, time, varied and number % 2 == 0)) is not None:
                yield q

    def rough_travel(self) -> Array:
        """About how far (n,) each coordinate must move, before any goal configuration is known."""
        task = self._task
        start = self._task.start[0]
        travel = np.where(self._named, np.abs(self._joints_near(start) - start), 1.0 * (self._weight.any()))
        if task.flies and self._places:
            travel[:3] = np.abs(start[:3] - self._places[0].centre) + task.span
        return travel

    def terminal_constraint(self, q: Array, time: float) -> TerminalConstraint:
        """What a trajectory aims at that first ends at `time` in `q`, a configuration in the goal.

        Only wide tolerances are used to save effort, and never to the full: the robot must also arrive in flight.
        Where the middle of the others is blocked or out of reach, the trajectory ends in `q` itself.
        """
        task = self._task
        wanted = self._joints_near(q)
        leeway = np.maximum(0.97 * self._tolerances - np.where(self._is_length, 0.01, 0.02), np.abs(q - wanted))
        is_wide = [ball in self._places and ball.radius > _WIDE * task.span for ball in self._balls]
        balls = [
            replace(ball, radius=0.97 * ball.radius * wide) for ball, wide in zip(self._balls, is_wide, strict=True)
        ]
        terminal = TerminalConstraint(*self._bounds(wanted, leeway), tuple(balls), self._precision)
        if task.floats or self._can_meet(terminal, q, time):
            return terminal
        return replace(terminal, lower=q, upper=q, balls=())

    def tolerated(self, q: Array, share: float) -> TerminalConstraint:
        """All that is within this `share` of each tolerance, at the turn nearest to `q`. Rows weigh shares alike."""
        least = self._precision / _PRECISION
        balls = (
            Ball(each.rows, each.centre, share * each.radius, least / max(each.radius, 1e-9)) for each in self._balls
        )
        bounds = self._bounds(self._joints_near(q), share * self._tolerances)
        return TerminalConstraint(*bounds, tuple(balls), self._precision)

    @property
    def _precision(self) -> float:
        metres = [ball.weight * ball.radius for ball in self._balls]
        if self._task.floats:
            metres += list((self._tolerances * self._task.levers)[:6][self._named[:6]])
        return max(_PRECISION * min(metres, default=math.inf), 1e-10)

    def _can_meet(self, terminal: TerminalConstraint, q: Array, time: float) -> bool:
        """Whether Newton's method from `q` meets the balls without a radius, and no margin stands in the way."""
        task = self._task
        size = len(q)
        first = q
        exact = [ball for ball in terminal.balls if not ball.radius]
        for _ in range(4 if exact else 0):
            features, gradients = task.features(q[None])
            value, slope = map(
                np.concatenate, zip(*(ball.offset(features[0], gradients[0]) for ball in exact), strict=True)
            )
            if np.abs(value).max() < terminal.precision / 4:
                before, after = task.intrusion(np.array([first, q]), np.full(2, time))
                return bool(after <= before)
            zeros = np.zeros(len(value))
            rows = Residuals(value, zeros.astype(np.int64), slope, zeros, zeros.astype(bool))
            damping = np.append((1e-3 * task.levers) ** 2, 1.0)
            q = (
                q
                + least_squares(rows, damping, np.append(terminal.lower - q, 0), np.append(terminal.upper - q, 0))[0][
                    :size
                ]
            )
        return not exact

    def _within_tolerance(self, q: Array, time: float) -> Array | None:
        """A configuration near `q` that uses the tolerances, where the middle of the goal cannot be had."""
        task = self._task
        for pad, share in _LAST_STAGES:
            terminal = self.tolerated(q, share)
            targets = plain_targets(task, 0.0, task.pad)._replace(lower=terminal.lower, upper=terminal.upper)
            targets.weight[:] = 0.0
            balls = [replace(ball, weight=4 * ball.weight) for ball in terminal.balls]
            q = solve_ik(task, targets._replace(pad=pad * task.pad), q, q, q, time, 10, balls)
            if self._try(q, time) <= _MOST:
                return q
            if self._excess(q) > task.pad / 4:
                break
        return None

    def _try(self, q: Array, time: float) -> float:
        """The `miss`, or infinity if anything else is wrong. The best try is remembered."""
        task = self._task
        miss = self.miss(q)
        if not ((task.lower <= q) & (q <= task.upper)).all():
            return math.inf
        depth = task.intrusion(q[None], np.array([time]))[0] if miss <= 1 else 0.0
        rank = miss > 1, miss if miss > 1 else depth
        if rank <= self._best[0]:
            self._best = rank, q, time
        return math.inf if depth > 0 else miss

    def _targets(self) -> IkTargets:
        targets = plain_targets(self._task, 0.0, 0.4 * self._task.span)
        return targets._replace(target=targets.target + self._target, weight=targets.weight + 2 * self._weight)

    def _joints_near(self, q: Array) -> Array:
        if not self._goal.positions:
            return self._wanted
        return np.where(self._wraps, nearest_turn(self._wanted, q), self._wanted)

    def _bounds(self, wanted: Array, leeway: Array) -> tuple[Array, Array]:
        lower = self._task.lower
        upper = self._task.upper
        if not self._goal.positions:
            return lower.copy(), upper.copy()
        return (
            np.where(self._named, np.clip(wanted - leeway, lower, upper), lower),
            np.where(self._named, np.clip(wanted + leeway, lower, upper), upper),
        )

    def _distance(self, q: Array) -> float:
        return float(np.linalg.norm(self._weight * (self._task.features.at(q)[0] - self._target)))

    def _excess(self, q: Array) -> float:
        """How many metres the links are out of their tolerances."""
        features = self._task.features.at(q)[0]
        return max((ball.weight * (ball.error(features) - ball.radius) for ball in self._balls), default=0.0)
