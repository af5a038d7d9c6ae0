"""The loop's steps for a rendezvous, and when they try another route."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array
from idnp.errors import Interrupted, Status
from idnp.model.actuation import BaseMode
from idnp.model.robot import BASE_JOINTS, Robot
from idnp.numerics.spline import Spline
from idnp.planning.guess.itinerary import Itinerary, along_route
from idnp.planning.guess.legs import leg_by_leg
from idnp.planning.guess.schedule import Schedule
from idnp.planning.program.program import Program
from idnp.planning.program.propulsion import thruster_wrench
from idnp.planning.publish.thrusts import published
from idnp.planning.solvers.sequential_convex import SequentialConvex
from idnp.planning.steps import Candidate
from idnp.planning.task import Task
from idnp.problem.query import Query
from idnp.verification.verdict import Verdict

_MOST_ITERATIONS = 40
_REPAIRS = 4
_WRENCH_FAULTS = {"thrust", "momentum"}  # which more points cure, and no slack
_BLOCKED = 0.7  # the hazard of a route of arcs from which the grid search goes first


def is_rendezvous(robot: Robot, query: Query) -> bool:
    """Whether a query needs more than least squares from rest to rest."""
    goal = query.goal
    has_appointment = query.via or goal.hold or goal.frame or query.approach or query.drift
    counts_fuel = robot.actuation.thrusters or query.objective.fuel
    return bool(has_appointment or counts_fuel or (robot.orbit and robot.base is not BaseMode.FIXED))


@dataclass
class _Attempt:
    """The optimiser on one route, and how its spline is published: see `published`."""

    optimiser: SequentialConvex
    is_promising: bool
    repairs: int = 0
    has_coasts: bool = True
    fineness: float = 1.0


class RendezvousSteps:
    """See `Steps`. A base that flies tries arcs of coasts first, and the grid search where those fail."""

    def __init__(self, task: Task) -> None:
        self._task, self._random, self._start = task, np.random.default_rng(0), _first_state(task)
        self._schedule: Schedule | None = None
        self._itinerary: Itinerary | None = None
        self._guess: Spline | None = None
        self._attempt: _Attempt | None = None
        self._iterations = self._grid_tries = self.cells_added = self.restarts = 0
        self._by_arcs = False

    @property
    def exhausted(self) -> bool:
        return self._iterations >= _MOST_ITERATIONS

    @property
    def cells(self) -> int:
        return self._schedule.size if self._schedule else 0

    def cell_corners(self) -> Array:
        return np.empty((0, 2, self._task.omega(self._task.start[:1]).shape[1]))

    def search(self) -> Array:
        task, turn = self._task, self._iterations
        self._iterations += 1
        self._by_arcs = task.flies and turn % 4 != 3
        if self._by_arcs:
            if self._schedule is None or turn % 8 == 4:
                self._schedule = Schedule(task, self._random if turn else None)
            route = self._schedule.route()
            self._itinerary = along_route(task, route, self._schedule.mass)
            self._by_arcs = self._schedule.hazard < _BLOCKED or turn % 2 == 1 or task.query.drift is not None
        if not self._by_arcs:
            self._grid_tries += 1
            try:
                self._itinerary = leg_by_leg(task, self._random, self._grid_tries - 1)
            except Interrupted as error:
                if error.status is not Status.NOT_FOUND or (self._itinerary is None and turn > 2):
                    raise
        if self._itinerary is None:
            return self.search()
        self.restarts += turn > 0 and not self._by_arcs
        self._guess = self._itinerary.spline(task, self._start)
        return task.omega(self._guess.controls[:, : task.robot.size])

    def lift(self) -> str:
        return ""

    def optimise(self) -> Candidate:
        assert self._itinerary is not None and self._guess is not None
        attempts = [self._optimised(self._itinerary, self._guess)]
        objective, schedule = self._task.query.objective, self._schedule
        is_trade = objective.time and (objective.fuel or objective.effort) and self._task.query.goal.frame
        if is_trade and schedule is not None and self._by_arcs:
            # A point mass prices a capture too roughly to say which turn of the tumble is worth the wait.
            schedule.avoid()
            other = along_route(self._task, schedule.route(), schedule.mass)
            attempts.append(self._optimised(other, other.spline(self._task, self._start)))
        self._attempt = min(attempts, key=lambda each: (not each.is_promising, each.optimiser.program.cost.value))
        return self._candidate(self._attempt)

    def _optimised(self, itinerary: Itinerary, guess: Spline) -> _Attempt:
        arrivals = itinerary.arrivals / guess.duration
        durations = _durations(self._task.query, arrivals, guess.duration)
        optimiser = SequentialConvex(Program(self._task, guess, self._start, arrivals, durations), guess)
        return _Attempt(optimiser, optimiser.run())

    def repair(self, verdict: Verdict) -> Candidate | None:
        attempt = self._attempt
        if attempt is None or attempt.repairs == _REPAIRS:
            return None
        attempt.repairs += 1
        kinds = {fault.kind for fault in verdict.faults}
        attempt.fineness *= 2.0 if kinds & _WRENCH_FAULTS else 1.0
        attempt.has_coasts = attempt.repairs < _REPAIRS - 1
        suspect = np.array([fault.time for fault in verdict.faults]) / attempt.optimiser.model.spline.duration
        attempt.is_promising = attempt.optimiser.repair(suspect, bool(kinds - _WRENCH_FAULTS))
        return self._candidate(attempt)

    def refine(self) -> Array:
        if self._schedule is not None and self._by_arcs:
            self._schedule.avoid()
        return self.cell_corners()[:, 0]

    def _candidate(self, attempt: _Attempt) -> Candidate:
        task, optimiser, is_promising = self._task, attempt.optimiser, attempt.is_promising
        thrusters = optimiser.program.cost.thrusters if is_promising else None
        trajectory = published(
            task, optimiser.model.spline, optimiser.program.arrivals, thrusters, attempt.has_coasts, attempt.fineness
        )
        objection = "" if is_promising else optimiser.objection or "the optimiser did not converge"
        return Candidate(trajectory, task.omega(trajectory.positions), "sequential_convex", objection)


def _first_state(task: Task) -> Array:
    """The start (3, columns). A base that floats begins in a coast, as does one on thrusters where it may."""
    robot, named = task.robot, task.query.start.accelerations
    start = np.pad(task.start, ((0, 0), (0, len(robot.actuation.wheels))))
    may_coast = robot.actuation.thrusters and not np.any(robot.gravity) and named.keys().isdisjoint(BASE_JOINTS)
    if task.floats or may_coast:
        wrench, gradient = thruster_wrench(task, start[None])
        start[2, :6] -= np.linalg.lstsq(gradient[0, :, 2, :6], wrench[0], rcond=None)[0]
    return start


def _durations(query: Query, arrivals: Array, guess: float) -> tuple[float, float]:
    """The least and greatest duration. Each hold must end before the next arrival, which is a fixed fraction."""
    holds = np.array([0.0, *(goal.hold for goal in query.via)])
    holds[-1] += query.goal.hold
    needed = (1 + 1e-6) * float(np.max(holds / np.diff(arrivals, prepend=0.0, append=1.0 + 1e-12)))
    longest = query.max_duration if query.objective.time or math.isfinite(query.max_duration) else guess
    return max(query.min_duration, 1e-2 * guess, min(needed, longest)), max(longest, query.min_duration)
