"""Step 2: configurations for a route's waypoints."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.model.reach import draw_configurations
from idnp.numerics.spline import length_along
from idnp.planning.goal_set import GoalSet
from idnp.planning.ik import Course, IkTargets, plain_targets, solve_ik, track
from idnp.planning.lift.path import LiftedPath
from idnp.planning.lift.stitch import collision_cost, stitched
from idnp.planning.search.route import Route
from idnp.planning.task import Task

_PULL = 0.3
_PRECISION = 0.6  # pads: the optimiser moves the path by more than that
_SHORT_TURNS = 0.7  # the share of restarts that do not try a joint's long way round
_MILD = 15.0  # pads² of collision cost that a flying base leaves to the optimiser. An arm would pay with a detour
_ANCHORS = 2
_DRAWS_PER_ANCHOR = 6


class Lift:
    """Tracks a route by inverse kinematics, so that obstacles fold and turn the robot as it goes.

    Where one path gets stuck, more are made: back from the goal, and both ways from those that fit the tightest
    place. A restart also bends each path at `random`.
    """

    def __init__(
        self, task: Task, goal: GoalSet, route: Route, duration: float, random: np.random.Generator, restart: bool
    ) -> None:
        self._task = task
        self._goal = goal
        self._route = route
        self._random = random
        self._restart = restart
        self._times = route.fractions * duration
        self._last = len(route.fractions) - 1
        self._waypoints = route.waypoints

    def guess(self) -> LiftedPath:
        """The best way through the paths."""
        task = self._task
        last = self._last
        end = self._end()
        along = length_along(self._waypoints)
        near_the_end = np.maximum(1 - (along[-1] - along) / max(min(2 * task.span, along[-1]), 1e-9), 0)
        self._waypoints = self._waypoints + near_the_end[:, None] * (task.omega(end[None]) - self._waypoints[-1])
        forward = self._track_path(task.start[0], 0, last, end)
        end = self._arrival(forward[-1], end)
        configurations = np.concatenate([forward, end[None]])
        places = np.minimum(np.arange(last + 2), last)
        costs = collision_cost(
            task, configurations[:-1], configurations[1:], self._times[places[:-1]], self._times[places[1:]]
        )
        if self._restart or costs.sum() > (_MILD if task.flies else 1.0) * task.pad**2:
            backward = self._track_path(end, last, 0, task.start[0])[::-1]
            anchors = _ANCHORS if self._restart or not task.flies else 0  # a base that flies can turn in any place
            others = [self._through(self._tight_place(costs), end) for _ in range(anchors)]
            configurations, places = stitched(task, [forward, *others, backward], self._times)
        if (direct := self._the_short_way(configurations[-1])) is not None:
            return direct
        return LiftedPath(configurations, self._route.fractions[places] if self._route.is_timed else None)

    def _the_short_way(self, end: Array) -> LiftedPath | None:
        """The straight way, if tracking has wound a joint by a needless turn and nothing stands in that way."""
        task = self._task
        short = self._goal.turned_towards(end, task.start[0], self._times[-1])
        if self._restart or np.abs(short - end).max() < np.pi:
            return None
        if collision_cost(task, task.start[:1], short[None], self._times[:1], self._times[-1:]).any():
            return None
        return LiftedPath(np.linspace(task.start[0], short, 12), None)

    def _end(self) -> Array:
        """The goal configuration that is most like the start, unless this is a restart or there is none."""
        task = self._task
        seed = self._task.start[0].copy()
        if task.flies:
            seed[:3] = self._route.end[:3]
        if not self._restart:
            return self._arrival(seed, self._route.end)
        is_short = self._random.random() < _SHORT_TURNS
        return self._goal.turned_towards(self._route.end, seed, self._times[-1]) if is_short else self._route.end

    def _arrival(self, q: Array, otherwise: Array) -> Array:
        """The goal configuration nearest to `q`."""
        nearest = self._goal.nearest(q, self._times[-1])
        return self._goal.turned_towards(otherwise, q, self._times[-1]) if nearest is None else nearest

    def _tight_place(self, costs: Array) -> int:
        weights = costs + 1e-3 * self._task.pad**2
        return int(self._random.choice(len(costs), p=weights / weights.sum()))

    def _through(self, place: int, end: Array) -> Array:
        """A path both ways from a random configuration that fits at one waypoint."""
        task = self._task
        targets = self._targets()
        time = self._times[place]
        targets.target[task.features.omega] = self._waypoints[place]
        targets.pull[:] = 0.0
        fits = draw_configurations(task.robot, task.start[0], self._random, _DRAWS_PER_ANCHOR)
        for stride, iterations in ((math.inf, 1), (task.span / 4, 12)):
            targets = targets._replace(stride=stride, precision=_PRECISION)
            fits[:] = [solve_ik(task, targets, q, q, q, time, iterations) for q in fits]
        misfit = task.intrusion(fits, np.full(len(fits), time))
        misfit += 0.1 * np.linalg.norm(task.omega(fits) - self._waypoints[place], axis=1)
        anchor = fits[np.argmin(misfit)]
        back = self._track_path(anchor, place, 0, task.start[0])
        return np.vstack([back[:0:-1], self._track_path(anchor, place, self._last, end)])

    def _track_path(self, q: Array, first: int, last: int, towards: Array) -> Array:
        """A path from `q` at one waypoint to another, each step an even share of the way `towards` a configuration."""
        task = self._task
        targets = self._targets()
        task.budget.check()
        places = np.arange(first + 1, last + 1) if last > first else np.arange(first - 1, last - 1, -1)
        left = np.arange(len(places), 0, -1)
        bend = self._random.uniform(0, 1.5) * self._random.normal(size=len(q))
        offsets, leads = np.zeros((2, len(places), len(q)))
        if self._restart:
            offsets = np.outer(2 * left / len(self._times) ** 2, bend * (targets.pull > 0))
        waypoints = self._waypoints[places]
        if task.flies and not task.prepared.has_own_omega:  # the base carries Ω, however far the waypoints are apart
            leads[:, :3] = waypoints - self._waypoints[places - (1 if last > first else -1)]
        course = Course(task.turned_towards(towards, q), 1 / left, offsets, leads, waypoints, self._times[places])
        return np.concatenate([q[None], track(task, targets._replace(precision=_PRECISION), q, course, 8)])

    def _targets(self) -> IkTargets:
        task = self._task
        targets = plain_targets(task, _PULL, max(task.prepared.probe.inner, 2 * task.pad))
        flies = task.flies
        if not (flies and task.prepared.has_own_omega):
            targets.pull[: 3 if flies else task.robot.base_size] = 0.0
        targets.weight[task.features.omega] = self._random.uniform(0.1, 1.0) if self._restart and not flies else 1.0
        return targets
