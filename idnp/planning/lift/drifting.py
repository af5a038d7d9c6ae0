"""Step 2 with the thrusters off, where the base's attitude depends on the way that the arm has taken."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from idnp.arrays import Array
from idnp.model.reach import draw_configurations
from idnp.planning.ik import Course, track
from idnp.planning.lift.path import LiftedPath
from idnp.planning.lift.stitch import collision_cost
from idnp.planning.lift.tracking import Lift

_SWINGS = 18
_SWING_STEPS = 6
_GOAL_SEEDS = 6


class DriftingLift(Lift):
    """A path cannot be tracked backwards from the goal. Instead the arm may first swing out, which turns the base."""

    def guess(self) -> LiftedPath:
        """The first way that arrives and is clear, or else the best."""
        best = math.inf, self._task.start[:1], False
        for number, way in enumerate(self._ways()):
            way, fault = self._ended(way)
            if fault < best[0] or not number:
                best = fault, way, not (number or self._restart)
            if fault < self._task.pad / 10:
                break
        _, configurations, is_on_route = best
        configurations = np.vstack([configurations, self._arrival(configurations[-1], self._route.end)])
        fractions = np.append(self._route.fractions, [1.0, 1.0])
        return LiftedPath(configurations, fractions if self._route.is_timed and is_on_route else None)

    def _ways(self) -> Iterator[Array]:
        """Along the route; straight in the joints to some goal configurations; along the route after random swings."""
        task = self._task
        if not self._restart:
            yield self._tracked(task.start[:1])
            yield self._swung([self._route.end])
        for end in self._goal.drawn(self._random, self._times[-1], _GOAL_SEEDS):
            yield self._swung([task.turned_towards(end, task.start[0])])
        for number in range(_SWINGS):
            count = 1 + number % 3 if number > _SWINGS // 3 else 1
            yield self._tracked(self._swung(draw_configurations(task.robot, task.start[0], self._random, count)))

    def _swung(self, vias: Iterable[Array]) -> Array:
        """The way from the start on which the joints go to those of each configuration in turn."""
        task = self._task
        targets = self._targets()
        targets.weight[task.features.omega] = 0.0
        targets.pull[6:] = task.levers[6:]
        targets = targets._replace(stride=task.span / 5)
        way = task.start[:1]
        none = np.zeros((_SWING_STEPS, task.robot.size))
        shares = 1 / np.arange(_SWING_STEPS, 0, -1)
        for via in vias:
            course = Course(np.array(via), shares, none, none, none[:, :0].copy(), np.zeros(_SWING_STEPS))
            way = np.concatenate([way, track(task, targets, way[-1], course, 4)])
        return way

    def _tracked(self, way: Array) -> Array:
        """The way, continued along the route, which is bent to begin where the way ends."""
        route = self._route
        self._waypoints = route.waypoints + np.outer(
            1 - route.fractions, self._task.omega(way[-1:])[0] - route.waypoints[0]
        )
        return np.vstack([way[:-1], self._track_path(way[-1], 0, self._last, route.end)])

    def _ended(self, way: Array) -> tuple[Array, float]:
        """The way with a last step towards the goal, and how far in metres it is from a plan."""
        task = self._task
        end, miss = self._goal.drift_towards(way[-1], self._times[-1])
        way = np.vstack([way, end])
        times = np.linspace(0, self._times[-1], len(way))
        return way, miss + collision_cost(task, way[:-1], way[1:], times[:-1], times[1:]).sum() / (3 * task.pad)
