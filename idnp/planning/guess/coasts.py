"""Guesses for any sequence of goals: from arcs of coasts, or from the grid search between each two goals."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import ZERO, Array, Vector3
from idnp.errors import Interrupted, Status
from idnp.planning.guess.itinerary import along_route
from idnp.planning.guess.schedule import Schedule
from idnp.planning.guess.source import Failure, GuessSource, InitialGuess
from idnp.planning.task import Task
from idnp.problem.constraints.constraint import unit

_ROUTES_OF_A_SCHEDULE = 4  # after which the goals' configurations are drawn anew
_ROUTES_FOR_EACH_RIDE = 3  # in one of so many, the whole robot rides with the goal, as the hazards assume
# Times the least time that seems possible, after each route that lacked thrust. A goal that moves off needs haste.
_PATIENCE = (1.0, 2.0, 4.0, 0.3, 8.0, 0.05, 16.0, 32.0)
_TILT = 0.7  # rad
_BLOCKED = 0.7  # the hazard of a route of arcs from which the grid search goes first


class CoastSearch(GuessSource):
    """For a base that flies: the dynamic program over arrival times, whose edges are arcs of coasts."""

    def __init__(self, task: Task, random: np.random.Generator) -> None:
        super().__init__(task)
        self._random = random
        self._schedule: Schedule | None = None
        self._routes = 0
        self._overloads = 0
        self._is_exhausted = False

    @property
    def cells(self) -> int:
        return self._schedule.size if self._schedule else 0

    def search(self) -> Array | None:
        task = self._task
        if self._is_exhausted:
            return None
        patience = _PATIENCE[self._overloads % len(_PATIENCE)]
        try:
            if self._schedule is None:
                self._schedule = Schedule(task, patience=patience)
            elif self._routes % _ROUTES_OF_A_SCHEDULE == _ROUTES_OF_A_SCHEDULE - 1:
                self._schedule = Schedule(task, self._random, patience)
        except Interrupted as error:
            # A schedule looks at a goal on the way at a few times only. The search by legs tries many.
            if error.status is not Status.NOT_FOUND or not (task.query.via and task.is_timed):
                raise
            self._is_exhausted = True
            return None
        self._routes += 1
        route = self._schedule.route()
        if self._schedule.hazard >= _BLOCKED and self._routes % 2 and task.query.drift is None:
            return None
        may_reach = self._routes % _ROUTES_FOR_EACH_RIDE > 0
        self._guess = along_route(task, route, self._schedule.mass, may_reach, self._tilt()).guess(task)
        return task.omega(self._guess.spline.controls[:, : task.robot.size])

    def _tilt(self) -> Vector3:
        """Where a plume rules out the thruster that points the right way, the others help only if the base is tilted.

        Square to the way, no step gains by a tilt to either side. So every other route has one from the outset.
        """
        if self._routes % 2 or not any(each.plume for each in self._task.robot.actuation.thrusters):
            return ZERO
        roll, pitch, yaw = (_TILT * unit(self._random.normal(size=3))).tolist()
        return roll, pitch, yaw

    def proposals(self) -> list[InitialGuess]:
        task = self._task
        objective = task.query.objective
        if not (self._schedule and objective.time and (objective.fuel or objective.effort) and task.query.goal.frame):
            return [self._guess]
        # A point mass prices a capture too roughly to say which turn of the tumble is worth the wait.
        self._schedule.avoid()
        return [self._guess, along_route(task, self._schedule.route(), self._schedule.mass).guess(task)]

    def refine(self, failure: Failure | None) -> Array:
        if failure and failure.is_overloaded and math.isinf(self._task.query.max_duration):
            self._overloads += 1
            self._schedule = None
        if self._schedule is not None:
            self._schedule.avoid()
        return super().refine(failure)


class LegSearch(GuessSource):
    """For any base: the grid search and its lift from each goal to the next. `error` is why the last try found none."""

    def __init__(self, task: Task, random: np.random.Generator) -> None:
        super().__init__(task)
        self._random = random
        self._tries = 0
        self.error: Interrupted | None = None

    def search(self) -> Array | None:
        from idnp.planning.guess.legs import leg_by_leg  # which brings in the grid search

        task = self._task
        self.restarts = self._tries
        self._tries += 1
        try:
            self._guess = leg_by_leg(task, self._random, self._tries - 1).guess(task)
        except Interrupted as error:
            if error.status is not Status.NOT_FOUND:
                raise
            self.error = error
            return None
        return task.omega(self._guess.spline.controls[:, : task.robot.size])

    def proposals(self) -> list[InitialGuess]:
        return [self._guess]
