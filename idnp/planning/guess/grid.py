"""Guesses from the dynamic program on the adaptive grid, and when it refines, restarts or gives up."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from idnp.arrays import Array
from idnp.errors import Interrupted, Status
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.source import Failure, GuessSource, InitialGuess
from idnp.planning.guess.timing import easy_duration, first_spline, rest_to_rest
from idnp.planning.lift.connect import Connect
from idnp.planning.lift.drifting import DriftingLift
from idnp.planning.lift.path import LiftedPath
from idnp.planning.lift.tracking import Lift
from idnp.planning.recent import Recent
from idnp.planning.search.route import Route
from idnp.planning.search.search import Gridding, Search
from idnp.planning.task import Task

_MOST_ITERATIONS = 150
_MOST_BLOCKED = 12  # tries of a route that stays blocked on the finest grid
_SUSPICIOUS = 3  # blocked routes, after which it is asked whether there is any way at all
_LAST_GOAL_SEEDS = 48
_SEALED = "no plan was found: obstacles wall off the start from every configuration that was found for the goal"
_CONNECT_SAMPLES = 400  # at each try
_GOAL_SEEDS = 8
_GOAL_ROUNDS = 30
_FIRST_GOALS = 2  # they only show the search where to go: the lift finds its own
_seed = lru_cache(maxsize=8)(np.random.SeedSequence)  # making one takes longer than all of a quick query's draws


class GridSearch(GuessSource):
    """For one goal at rest. `tables` keeps the dynamic program's solutions between queries. `lift` sets `path`.

    With `failures`, it begins as if so many trajectories had failed: with a restart, and other random numbers.
    """

    def __init__(
        self,
        task: Task,
        tables: Recent | None = None,
        adaptive: bool = True,
        uniform_cell: float | None = None,
        failures: int = 0,
        refines: bool = True,
    ) -> None:
        super().__init__(task)
        self._goal = GoalSet(task)
        self._tables = Recent() if tables is None else tables
        self._gridding = Gridding(adaptive, uniform_cell, refines and adaptive)
        self._random = np.random.Generator(np.random.PCG64(_seed(failures)))
        self._search: Search | None = None
        self._connect: Connect | None = None
        self._failures = failures
        self._iterations = self._blocked_routes = self._blocked_tries = self._earlier_cells = 0
        self._horizon = 0.0
        self._patience = 1.0  # how much longer than seemed necessary the flight may take
        self.path = LiftedPath(task.start[:1], None)

    @property
    def exhausted(self) -> bool:
        return self._iterations >= _MOST_ITERATIONS or self._blocked_tries >= _MOST_BLOCKED

    @property
    def cells(self) -> int:
        return self._search.cell_count if self._search else 0

    @property
    def cells_added(self) -> int:
        return self._earlier_cells + (self._search.cells_added if self._search else 0)

    def cell_corners(self) -> Array:
        return np.unique(np.vstack([grid.corners for grid in dict.fromkeys(self._searching.grids)]), axis=0)

    def search(self) -> Array:
        self._iterations += 1
        self._route: Route = self._searching.route()
        if self._task.is_timed and not self._route.is_timed:
            self._route = replace(self._route, fractions=rest_to_rest(self._route.fractions), is_timed=True)
        return self._route.waypoints

    def lift(self) -> str:
        route = self._route
        blocked = self._searching.blocked(route)
        if blocked.any() and self._task.prepared.omega_is_a_point:  # another Ω's clearance is only an estimate
            self._blocked_routes += 1
            if self._blocked_routes == _SUSPICIOUS:
                self._leave_sealed_goals()
            if self._searching.can_refine:
                return "the grid showed no gap that the robot fits through"
            self._blocked_tries += 1
        restart = self._failures > 0
        self.restarts += restart
        lift = DriftingLift if self._task.floats else Lift
        guess = self._connected() if restart else None
        self.path = guess or lift(self._task, self._goal, route, self._horizon, self._random, restart).guess()
        return ""

    def _leave_sealed_goals(self) -> None:
        """If the route's goal is walled off, others may not be, such as those that reach in through a hole."""
        goals = np.array(
            [self._route.end, *self._goal.draw(self._random, self._horizon, _LAST_GOAL_SEEDS, varied=True)]
        )
        is_cut_off = self._searching.walled_off(goals)
        if is_cut_off.all():
            raise Interrupted(_SEALED, Status.NOT_FOUND)
        if is_cut_off[0]:
            self._earlier_cells = self.cells_added
            self._search = Search(self._task, goals[~is_cut_off], self._horizon, Recent(), self._gridding)

    def _connected(self) -> LiftedPath | None:
        """Now and then a restart searches the coordinates themselves: Ω does not show what blocks an elbow."""
        task = self._task
        period = 4 if self._task.flies else 2
        if task.floats or task.is_timed or self._failures % period != period - 1:
            return None
        if self._connect is None:
            goals = [self._route.end, *self._goal.draw(self._random, 0.0, _GOAL_SEEDS, varied=True)]
            goals += [self._goal.turned_towards(q, task.start[0], 0.0) for q in goals]
            self._connect = Connect(task, np.unique(goals, axis=0), self._random)
        path = self._connect.path(_CONNECT_SAMPLES)
        if path is not None or self._failures % (4 * period) == 4 * period - 1:  # those goals may all be cut off
            self._connect = None
        return None if path is None else LiftedPath(path, None, is_clear=True)

    def proposals(self) -> list[InitialGuess]:
        path = self.path.configurations
        duration, durations = self._durations(np.abs(path[1:] - path[:-1]).sum(axis=0))
        spline = first_spline(self._task, self.path, duration)
        return [InitialGuess(spline, durations, includes_hold=False, is_clear=self.path.is_clear)]

    def refine(self, failure: Failure | None) -> Array:
        search = self._searching
        route = self._route
        if (blocked := search.blocked(route)).any():
            search.refine(route.waypoints[blocked], route.fractions[blocked], also_gaps=True)
        if failure is None:
            return route.waypoints[blocked]
        self._failures += 1
        fractions = failure.fractions
        offending = self._task.omega(failure.spline.states(fractions)[:, 0]) if len(fractions) else route.waypoints[:0]
        search.refine(offending, fractions, also_gaps=False)
        if len(offending) and self._failures % 2 == 0:
            search.avoid(offending[len(offending) // 2])
        if failure.is_overloaded:
            self._patience *= 2
        if self._failures % (3 if self._task.is_timed else 8) == 0:
            self._earlier_cells = self.cells_added
            self._search = None
        return offending

    @property
    def _searching(self) -> Search:
        """The search, which now and then begins again with other goal configurations and another time of arrival."""
        if self._search is None:
            goals = self._goal_configurations() if self._failures else self._first_goal_configurations()
            tables = Recent() if self._failures else self._tables
            self._search = Search(self._task, goals, self._horizon, tables, self._gridding)
        return self._search

    def _first_goal_configurations(self) -> Array:
        """Those of a goal that is in one place serve every start. The random numbers go on as if they were drawn."""
        task = self._task
        generator = self._random.bit_generator
        if task.is_timed or task.configuration_inequalities or not self._goal.fixes_the_place:
            return self._goal_configurations()
        key = task.query.scene, task.query.goal, task.lower.tobytes(), task.upper.tobytes()
        goals, generator.state = self._tables.get(key, lambda: (self._goal_configurations(), generator.state))
        return goals

    def _goal_configurations(self) -> Array:
        goal = self._goal
        start = self._task.start[0]
        for attempt in range(_GOAL_ROUNDS):
            self._horizon = self._time_of_arrival(attempt + self._failures // 3)
            if (
                not (goal.fixes_the_place or self._failures)
                and (near := goal.nearest(start, self._horizon)) is not None
            ):
                return near[None]
            enough = _GOAL_SEEDS if self._failures else _FIRST_GOALS
            if found := goal.draw(self._random, self._horizon, _GOAL_SEEDS, attempt + self._failures > 0, enough):
                return np.array(found)
        raise Interrupted(f"no configuration was found that meets the goal: {goal.best_try()}", Status.NOT_FOUND)

    def _time_of_arrival(self, attempt: int) -> float:
        """The flight's duration for the dynamic program, which matters only where obstacles or constraints move."""
        task = self._task
        query = task.query
        shortest, longest = task.moving_durations
        if not task.is_timed:
            return 0.0
        travel = self._goal.rough_travel()
        if math.isfinite(longest) and not query.objective.time:
            horizon = self._unhurried(travel) * (1.0, 0.7, 1.0, 0.85, 0.5, 0.3)[attempt % 6]
        else:
            horizon = easy_duration(task, travel) * 2 ** (attempt % 8)
        return min(max(horizon, shortest), longest)

    def _unhurried(self, travel: Array) -> float:
        """The longest duration, unless that is a `Task.long_flight` and the way does not need it."""
        task = self._task
        shortest, longest = task.moving_durations
        if longest <= task.long_flight:
            return longest
        return min(longest, max(task.long_flight, self._patience * easy_duration(task, travel), shortest))

    def _durations(self, travel: Array) -> tuple[float, tuple[float, float]]:
        """The first duration, and its range. Least effort alone would take for ever, so then the longest is taken."""
        task = self._task
        query = task.query
        shortest, longest = task.moving_durations
        timed = self._route.is_timed
        is_variable = query.objective.time or (task.robot.base_size and any(task.robot.gravity))
        if not (is_variable or timed or math.isinf(longest)):
            unhurried = self._unhurried(travel)
            return unhurried, (unhurried, unhurried)
        easy = self._horizon if timed else self._patience * easy_duration(task, travel)
        easy = min(max(easy, shortest), longest)
        return easy, ((max(shortest, 1e-3 * easy), longest) if is_variable else (easy, easy))
