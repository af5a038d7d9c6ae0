"""Guesses for any sequence of goals: from arcs of coasts, or from the grid search between each two goals."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.errors import Interrupted, Status
from idnp.planning.guess.corridor import distance_from_apex
from idnp.planning.guess.itinerary import along_route
from idnp.planning.guess.legs import leg_by_leg
from idnp.planning.guess.schedule import Schedule
from idnp.planning.guess.source import Failure, GuessSource, InitialGuess
from idnp.planning.guess.timing import easy_duration
from idnp.planning.task import Task

_ROUTES_OF_A_SCHEDULE = 4  # after which the goals' configurations are drawn anew
_NEAR = 1.5  # times the range of a corridor
_STRAIGHT_ON = 2.5  # times as long as the rest of the corridor takes at its top speed
_BLOCKED = 0.7  # the hazard of a route of arcs from which the grid search goes first


class CoastSearch(GuessSource):
    """For a base that flies: the dynamic program over arrival times, whose edges are arcs of coasts."""

    def __init__(self, task: Task, random: np.random.Generator) -> None:
        super().__init__(task)
        self._random = random
        self._schedule: Schedule | None = None
        self._routes = 0
        self._patience = 1.0

    @property
    def cells(self) -> int:
        return self._schedule.size if self._schedule else 0

    def search(self) -> Array | None:
        task = self._task
        if self._schedule is None:
            self._schedule = Schedule(task, patience=self._patience)
        elif self._routes % _ROUTES_OF_A_SCHEDULE == _ROUTES_OF_A_SCHEDULE - 1:
            self._schedule = Schedule(task, self._random, self._patience)
        self._routes += 1
        route = self._schedule.route()
        direct = self._straight_on() if self._routes == 1 else None
        self._guesses = [] if direct is None else [direct]
        if self._schedule.hazard < _BLOCKED or self._routes % 2 == 0 or task.query.drift is not None:
            self._guesses.append(along_route(task, route, self._schedule.mass).guess(task))
        return task.omega(self._guesses[-1].spline.controls[:, : task.robot.size]) if self._guesses else None

    def proposals(self) -> list[InitialGuess]:
        task = self._task
        objective = task.query.objective
        if not (self._schedule and objective.time and (objective.fuel or objective.effort) and task.query.goal.frame):
            return self._guesses
        # A point mass prices a capture too roughly to say which turn of the tumble is worth the wait.
        self._schedule.avoid()
        return [*self._guesses, along_route(task, self._schedule.route(), self._schedule.mass).guess(task)]

    def _straight_on(self) -> InitialGuess | None:
        """A robot that is in the corridor already may go on down it. As a point mass, it would rather wait a turn."""
        task = self._task
        query = task.query
        if query.approach is None or query.via:
            return None
        away = distance_from_apex(task, query.approach)
        moving = away / query.approach.speed or easy_duration(task, np.zeros(task.robot.size))
        longest = max(query.goal.hold + _STRAIGHT_ON * moving, query.min_duration)
        if away > _NEAR * query.approach.range or query.max_duration <= longest:
            return None
        hurried = Task(task.prepared, replace(query, max_duration=longest), task.budget, task.settings)
        with suppress(Interrupted):
            schedule = Schedule(hurried)
            return along_route(hurried, schedule.route(), schedule.mass).guess(task)
        task.budget.check()
        return None

    def refine(self, failure: Failure | None) -> Array:
        if failure and failure.is_overloaded and math.isinf(self._task.query.max_duration):
            self._patience *= 2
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
