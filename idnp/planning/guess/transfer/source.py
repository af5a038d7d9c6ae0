"""The convex transfer as a source of guesses."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from idnp.arrays import Array
from idnp.errors import Interrupted, Status
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.source import GuessSource
from idnp.planning.guess.transfer.arrival import Arrival
from idnp.planning.guess.transfer.cuts import Rules
from idnp.planning.guess.transfer.descent import Descent
from idnp.planning.guess.transfer.motion import trajectory_of
from idnp.planning.guess.transfer.search import Search
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.task import Task
from idnp.problem.constraints.goals import joint_positions
from idnp.problem.trajectory import Trajectory

_MARGINS = (1.0, 4.0)  # times the first, in turn


class TransferSearch(GuessSource):
    """For a base that flies in orbit to one goal, which fixes its place or is a safety ellipse."""

    name = "convex_transfer"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._trajectories = self._found()
        self._trajectory: Trajectory | None = None
        self._is_exhausted = False

    @property
    def exhausted(self) -> bool:
        return self._is_exhausted

    def search(self) -> Array | None:
        self._trajectory = next(self._trajectories, None)
        self._is_exhausted = self._trajectory is None
        return None if self._trajectory is None else self._task.omega(self._trajectory.positions)

    def proposals(self) -> Trajectory:
        assert self._trajectory is not None
        return self._trajectory

    def _found(self) -> Iterator[Trajectory]:
        """Safe flights, the cheapest first. A relaxation is taken up only while it may beat those that are known."""
        task = self._task
        q = _goal_configuration(task)
        if q is None:
            return
        search = Search(task, q)
        if not search.vehicle.push > 0:
            return
        arrivals = search.arrivals()
        waiting = [search.relaxed(arrival, SETTINGS.knot_turn) for arrival in arrivals]
        waiting = sorted((each for each in waiting if math.isfinite(each.cost)), key=lambda each: each.cost)
        lines: list[Descent] = []
        rough: list[Descent] = []
        while waiting or lines:
            if waiting and (not lines or (1 + SETTINGS.worth_a_search) * waiting[0].cost < lines[0].cost):
                safe = search.safe(waiting.pop(0))
                rough += safe
                lines += [each for line in safe for each in search.flyable(line)]
                lines.sort(key=lambda each: each.cost)
                continue
            line = lines.pop(0)
            for margin in _MARGINS if search.rules.drifts else _MARGINS[:1]:
                search.rules.margin = margin
                if (exact := search.exact(line)) is None:
                    break
                yield trajectory_of(task, exact.flight, exact.arrival, exact.posture)
            search.rules.margin = _MARGINS[0]
        if not rough:
            _end_at_an_unsafe_goal(task, search.rules, arrivals)
        # As a last resort, those that were found with thrust at its norm. The optimiser mends one that is refused.
        for line in sorted(rough, key=lambda each: each.cost):
            yield trajectory_of(task, line.flight, line.arrival, line.posture)


def _end_at_an_unsafe_goal(task: Task, rules: Rules, arrivals: list[Arrival]) -> None:
    """No other guess can mend a goal whose own coast is unsafe, by more than its tolerance or a posture would gain."""
    goal = task.query.goal
    allowed = 2 * (goal.tolerance + task.span * bool(goal.targets(task.robot.tip_link)))
    findings = [rules.unsafe_coast(arrival.time, arrival.state, allowed) for arrival in arrivals]
    if findings and all(findings):
        raise Interrupted(
            f"the middle of the goal is not passively safe: there, at {arrivals[0].time:.4g} s, {findings[0]}. "
            "Move the goal, give it other velocities, or allow other times of arrival",
            Status.NOT_FOUND,
        )


def _goal_configuration(task: Task) -> Array | None:
    """The start's, with the goal's joint positions, and moved as a whole to put a link on its target."""
    goal = task.query.goal
    robot = task.robot
    q = joint_positions(robot, goal, task.start[0])
    q = np.where(robot.goal_wraps & task.wraps, task.turned_towards(q, task.start[0]), q)
    if not goal.targets(robot.tip_link):
        return q
    for link, target in goal.targets(robot.tip_link).items():
        if target.position is not None:
            q[:3] += target.position - task.features.at(q)[0][task.features.poses[link][0]]
            break
    return GoalSet(task).nearest(q, min(task.query.max_duration, robot.environment.period))
