"""Steps 1 and 2 for any base: the grid search and its lift from each goal to the next, and then the corridor."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.model.kinematics import centre_of_mass
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.grid import GridSearch
from idnp.planning.guess.itinerary import Itinerary
from idnp.planning.guess.timing import easy_duration
from idnp.planning.guess.visits import arrival_times, corridor_of, in_world, unmet_goal
from idnp.planning.search.route import interpolated
from idnp.planning.task import Task
from idnp.problem.constraints import delayed
from idnp.problem.constraints.timing import nearest_allowed
from idnp.problem.goal import Goal
from idnp.problem.query import Objective, State

_CORRIDOR_STEPS = 6
_TIMES = 24  # of arrival that are tried for a goal that moves
_REFINEMENTS = 12


def leg_by_leg(task: Task, random: np.random.Generator, attempt: int) -> Itinerary:
    """Each `attempt` after the first draws other configurations and times, and is more patient."""
    times, path, arrivals, busy = [0.0], [task.start[0]], [], []
    for number, resolved in enumerate(task.resolved.goals):
        goal, leaves = resolved.goal, number < len(task.query.via)
        arrival, since, stay = _stay(task, number, (path[-1], times[-1]), random, attempt)
        entry = arrival + since[0]
        way = _way(task, (path[-1], times[-1]), (stay[0], entry), attempt)
        along = task.travelled(way) + 1e-6 * task.pad * np.arange(len(way))
        # The inverse of 3u² − 2u³, with half of its halt at each end.
        shares = (along / along[-1] + 0.5 - np.sin(np.arcsin(1 - 2 * along / along[-1]) / 3)) / 2
        busy.append((times[-1], entry, (entry - times[-1]) / min(5 + along[-1] / task.span, 60)))
        times += [*(times[-1] + (entry - times[-1]) * shares[1:]), *(arrival + since[1:])]
        path += [*way[1:], *(stay[1:] + way[-1] - stay[0])]
        rate = task.resolved.motions[goal.frame].bounds(times[-1]).rate if goal.frame else 0.0
        busy.append((entry, times[-1], min(max((times[-1] - entry) / 8, busy[-1][2] / 3), 0.3 / (rate + 1e-9))))
        arrivals += [arrival] * leaves
    stretch = min(max(times[-1], task.query.min_duration), task.query.max_duration) / times[-1]
    if task.is_timed or task.robot.orbit:
        stretch = min(stretch, 1.0)
    elif not task.query.objective.time and math.isfinite(task.query.max_duration):
        stretch = task.query.max_duration / times[-1]
    known, configurations = stretch * np.array(times), np.array(path)
    return Itinerary(
        known[-1],
        stretch * np.array(arrivals),
        stretch * np.array(busy),
        lambda t: interpolated(t, known, configurations),
    )


def _stay(
    task: Task, number: int, before: tuple[Array, float], random: np.random.Generator, attempt: int
) -> tuple[float, Array, Array]:
    """The arrival at a goal, and times (k,) from then with configurations (k, n): down the corridor, and back up."""
    goal, (q, last), leaves = task.resolved.goals[number].goal, before, number < len(task.query.via)
    query, left = task.query, len(task.resolved.goals) - number
    latest = last + (query.max_duration - last - sum(each.goal.hold for each in task.resolved.goals[number:])) / left
    patience = 1.5 ** (attempt // 2)
    travel = GoalSet(task, in_world(task, goal, last)).rough_travel()
    easy = last + patience * easy_duration(task, travel)
    first = min(max(easy, (query.min_duration - goal.hold) * (not leaves)), latest)
    candidates = np.array([first])
    if task.is_timed or task.robot.orbit:
        until = latest if math.isfinite(latest) else last + 6 * (first - last)
        candidates = np.linspace(min(first, last + (until - last) / 4), until, _TIMES)
        best = first if query.objective.time or math.isinf(latest) else latest  # effort and fuel fall with time
        candidates = random.permutation(candidates) if attempt else candidates[np.argsort(abs(candidates - best))]
    if goal.windows or goal.sunlit:
        candidates = nearest_allowed(arrival_times(task, number), candidates)
    for arrival in map(float, candidates):
        task.budget.check()
        own = _coasted(task, before, arrival)
        goals = GoalSet(own, in_world(task, goal, arrival))
        seed, tries = own.start[0] if task.floats else q, 8 if len(candidates) == 1 else 2
        # A descent that sees the corridor's walls stops at them, short of the goal.
        near = None if attempt % 2 else goals.nearest(seed, arrival, query.approach is not None)
        ends = [near] if near is not None else goals.draw(random, arrival, tries, varied=True)
        cause = "the way down the corridor or through the hold is blocked" if ends else goals.best_try()
        for end in ends:
            retreat, descent = corridor_of(task, goal, end, arrival, before)
            descent = max(descent, 0.25 * (first - last) if retreat.any() else 0.0)
            if len(candidates) == 1:
                arrival = min(max(arrival, last + 1.4 * descent), latest)
            descent = min(descent, 0.85 * (arrival - last))
            shares = np.linspace(0, 1, _CORRIDOR_STEPS + 1)[1:]
            down, out = shares[: len(shares) * (descent > 0)], shares[: len(shares) * (descent > 0 and leaves)]
            held = goal.hold * shares[: len(shares) * (goal.hold > 0)]
            since = [-descent * down, np.append(held, goal.hold + descent * out)]
            back = _followed(task, goal, end, arrival, since[0], np.outer(down, retreat))
            on = _followed(task, goal, end, arrival, since[1], np.outer([*(0 * held), *out], retreat))
            if back is not None and on is not None:
                return arrival, np.array([*since[0][::-1], 0.0, *since[1]]), np.array([*back[::-1], end, *on])
    raise unmet_goal(task, number, cause)


def _followed(task: Task, goal: Goal, q: Array, arrival: float, since: Array, shifts: Array) -> list[Array] | None:
    """Configurations that keep the links on their targets, moved by `shifts` (k, 3), if they join up."""
    path, last = [q], arrival
    for time, shift in zip((arrival + since).tolist(), shifts, strict=True):
        standing = in_world(task, goal, time, shift)
        if shift.any():
            standing = replace(standing, positions={}, angle_tolerance=max(goal.angle_tolerance, 0.2))
        own = _coasted(task, (path[-1], last), time)
        found, last = GoalSet(own, standing).nearest(own.start[0] if task.floats else path[-1], time), time
        if found is None:
            return None
        path.append(found)
    return path[1:]


def _coasted(task: Task, before: tuple[Array, float], time: float) -> Task:
    """For a base that floats, the task from the configuration `before`, where its coast takes it by `time`."""
    if not task.floats:
        return task
    q = before[0].copy()
    q[:3] += np.diff(_coast(task, np.array([before[1], time])), axis=0)[0]
    return Task(task.prepared, replace(task.query, start=State(task.robot.named(q))), task.budget)


def _coast(task: Task, times: Array) -> Array:
    """Where (m, 3) the centre of mass of a robot that floats is at `times`."""
    first, later = centre_of_mass(task.robot, task.start[0] + np.outer([0, 1e-6], task.start[1]))
    places: Array = task.robot.environment.coast(times)[:, :3] @ np.append(first, (later - first) / 1e-6)
    return places


def _way(task: Task, before: tuple[Array, float], after: tuple[Array, float], attempt: int) -> Array:
    """Configurations (k, n) between two, each with its time, by the default method's search and lift."""
    robot, (first, begin), (last, end) = task.robot, before, after
    if task.floats:
        return np.linspace(first, last, 12)
    query = replace(
        task.query.later(robot, begin),
        start=State(robot.named(first)),
        goal=Goal(positions=robot.named(last)),
        min_duration=end - begin,
        max_duration=end - begin,
        objective=Objective(),
        via=(),
        drift=None,
        constraints=tuple(delayed.after(task.query.constraints, begin)),
    )
    search = GridSearch(Task(task.prepared, query, task.budget), failures=attempt // 2)
    for _ in range(_REFINEMENTS):
        search.search()
        if not search.lift():
            return search.path.configurations
        search.refine(None)
    return np.linspace(first, last, 12)
