"""Steps 1 and 2 for any base: a least-squares plan from each goal to the next, and then the way down the corridor."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.errors import Interrupted, Status
from idnp.model.kinematics import centre_of_mass
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.grid import GridSearch
from idnp.planning.guess.itinerary import Itinerary
from idnp.planning.guess.timing import easy_duration, rest_to_rest
from idnp.planning.guess.visits import arrival_times, corridor_of, in_world, unmet_goal
from idnp.planning.search.route import interpolated
from idnp.planning.solvers.levenberg_marquardt import LevenbergMarquardt
from idnp.planning.task import Task
from idnp.problem.constraints import delayed
from idnp.problem.constraints.timing import nearest_allowed
from idnp.problem.goal import Goal
from idnp.problem.query import Objective, State

_CORRIDOR_STEPS = 6
_CORRIDOR_ANGLE = 0.2  # rad by which a link's attitude may be off on the way down the corridor
_TIMES = 24  # of arrival that are tried for a goal that moves
_SCANNED_TIMES = 2000  # at which it is asked whether such a goal is within reach
_TRIES = 6  # routes for one leg
_SEARCH_PERIOD = 4  # attempts, of which only one searches for the way of a floating base to a goal that moves
_DRIFT_STEPS = 3  # towards a goal, each of which keeps the momentum to first order
_PATIENCE = 1.5  # times as long for each second attempt
_PATIENCE_STEPS = 6
_HASTE = 0.5  # of the time to the earliest arrival at a goal that moves, for each further attempt in three
_EVEN_SHARE = 0.25  # of the time, which the legs share evenly: a goal that moves may be further than it seems
_WAY_SAMPLES = 4  # in each segment of a leg's plan
_SEGMENTS = (9, 60)  # the least and the most of a leg
_FRAME_TURN = 0.3  # rad that a goal's frame turns in one segment


@dataclass(frozen=True, eq=False)
class _Waypoint:
    q: Array
    time: float


class _Stay(NamedTuple):
    """The `arrival` at a goal, and times (k,) `since` then: down the corridor, through the hold, and back up.

    At each, the links' targets are moved by `shifts` (k, 3), and met by the configuration in `path` (k, n).
    """

    arrival: float
    since: Array
    shifts: Array
    path: Array


def leg_by_leg(task: Task, random: np.random.Generator, attempt: int) -> Itinerary:
    """Each `attempt` after the first draws other configurations and times, and is more patient."""
    times = [0.0]
    path = [task.start[0]]
    arrivals = []
    busy = []
    for number, resolved in enumerate(task.resolved.goals):
        goal = resolved.goal
        before = _Waypoint(path[-1], times[-1])
        arrival, since, shifts, stay = _stay(task, number, before, random, attempt)
        entry = arrival + since[0]
        # Where a floating base ends depends on its way, so it gets the goal itself, and not one configuration of it.
        wanted = (
            _standing(task, goal, before, entry, stay[0]) if task.floats else Goal(positions=task.robot.named(stay[0]))
        )
        way = _way(task, before, wanted, _Waypoint(stay[0], entry), attempt)
        along = task.travelled(way) + 1e-6 * task.pad * np.arange(len(way))
        progress = along / along[-1]
        # The robot need not halt at a goal on the way, or at one that moves.
        shares = _timing(
            progress, number == 0 and not task.start[1].any(), goal.ends_at_rest and goal is task.query.goal
        )
        segments = min(_SEGMENTS[0] + attempt + along[-1] / task.span, _SEGMENTS[1])
        busy.append((before.time, entry, (entry - before.time) / segments))
        times += [*(before.time + (entry - before.time) * shares[1:]), *(arrival + since[1:])]
        onward = None
        if task.floats:  # the way has ended in another configuration than the one that the stay was found from
            onward = _followed(task, goal, _Waypoint(way[-1], entry), since[1:] - since[0], shifts[1:])
        path += [*way[1:], *(onward or stay[1:] + way[-1] - stay[0])]
        rate = task.resolved.motions[goal.frame].top_rate(times[-1]) if goal.frame else 0.0
        step = max((times[-1] - entry) / _SEGMENTS[0], busy[-1][2] / 3)
        busy.append((entry, times[-1], min(step, _FRAME_TURN / (rate + 1e-9))))
        arrivals += [arrival] * (number < len(task.query.via))
    stretch = min(max(times[-1], task.query.min_duration), task.query.max_duration) / times[-1]
    if task.is_timed or task.robot.orbit or any(each.goal.frame for each in task.resolved.goals):
        stretch = min(stretch, 1.0)
    elif not task.query.objective.time and math.isfinite(task.query.max_duration):
        stretch = max(min(task.query.max_duration, task.long_flight) / times[-1], stretch)
    known = stretch * np.array(times)
    configurations = np.array(path)
    return Itinerary(
        known[-1],
        stretch * np.array(arrivals),
        stretch * np.array(busy),
        lambda t: interpolated(t, known, configurations),
        is_clear=True,
        descent=stretch * (arrival - entry),
    )


def _timing(progress: Array, starts_at_rest: bool, ends_at_rest: bool) -> Array:
    """The shares of a leg's time at which it has made this progress."""
    from_rest = 2 * rest_to_rest(progress / 2)
    to_rest = 2 * rest_to_rest((1 + progress) / 2) - 1
    options = [[progress, to_rest], [from_rest, rest_to_rest(progress)]]
    return options[starts_at_rest][ends_at_rest]


def _stay(task: Task, number: int, before: _Waypoint, random: np.random.Generator, attempt: int) -> _Stay:
    goal = task.resolved.goals[number].goal
    leaves = number < len(task.query.via)
    candidates, easy, latest = _arrivals(task, number, before, random, attempt)
    cause = "it is never within the robot's reach"
    for arrival in map(float, candidates):
        task.budget.check()
        own = _coasted(task, before, arrival)
        goals = GoalSet(own, in_world(task, goal, arrival))
        seed = own.start[0] if task.floats else before.q
        # A descent that sees the corridor's walls stops at them, short of the goal.
        near = None if attempt % 2 else goals.nearest(seed, arrival, task.query.approach is not None)
        ends = [near] if near is not None else goals.draw(random, arrival, max(8 // len(candidates), 2), varied=True)
        cause = "the way down the corridor or through the hold is blocked" if ends else goals.best_try()
        for end in sorted(ends, key=lambda q: float(task.distance(q - before.q))):
            retreat, descent = corridor_of(task, goal, end, arrival, (before.q, before.time))
            descent = max(descent, 0.25 * min(easy, arrival - before.time) if retreat.any() else 0.0)
            if len(candidates) == 1:
                arrival = min(max(arrival, before.time + 1.4 * descent), latest)
            descent = min(descent, 0.85 * (arrival - before.time))
            shares = np.linspace(0, 1, _CORRIDOR_STEPS + 1)[1:]
            down = shares[: len(shares) * (descent > 0)]
            out = shares[: len(shares) * (descent > 0 and leaves)]
            held = goal.hold * shares[: len(shares) * (goal.hold > 0)]
            since = [-descent * down, np.append(held, goal.hold + descent * out)]
            shifts = [np.outer(down, retreat), np.outer([*(0 * held), *out], retreat)]
            back = _followed(task, goal, _Waypoint(end, arrival), since[0], shifts[0])
            on = _followed(task, goal, _Waypoint(end, arrival), since[1], shifts[1])
            if back is not None and on is not None:
                times = np.array([*since[0][::-1], 0.0, *since[1]])
                moved = np.vstack([shifts[0][::-1], np.zeros(3), shifts[1]])
                return _Stay(arrival, times, moved, np.array([*back[::-1], end, *on]))
            if attempt > 1:  # the corridor's axis may be blocked where its sides are not
                times = np.unique([0.0, goal.hold])
                return _Stay(arrival, times, np.zeros((len(times), 3)), np.tile(end, (len(times), 1)))
    raise unmet_goal(task, number, cause)


def _arrivals(
    task: Task, number: int, before: _Waypoint, random: np.random.Generator, attempt: int
) -> tuple[Array, float, float]:
    """The times at which to try a goal, the seconds that an easy leg takes, and the latest time of arrival."""
    query = task.query
    goals = [each.goal for each in task.resolved.goals[number:]]
    goal = goals[0]
    last = before.time
    holds = sum(each.hold for each in goals)
    travel = GoalSet(task, in_world(task, goal, last)).rough_travel()
    easy = _PATIENCE ** _patience(attempt) * easy_duration(task, travel)
    worthwhile = max(task.long_flight, query.min_duration, last + holds + len(goals) * easy)
    available = (min(query.max_duration, worthwhile) if math.isfinite(query.max_duration) else math.inf) - last - holds
    share = _share_of_the_way(task, goals, before) ** (random.uniform(0.6, 1.4) if attempt else 1.0)
    latest = last + available * share
    first = min(max(last + easy, (query.min_duration - goal.hold) * (len(goals) == 1)), latest)
    is_timed = task.is_timed or task.robot.orbit or any(each.frame for each in goals)
    # Effort and fuel fall with time.
    best = first if query.objective.time or math.isinf(latest) else latest
    if math.isinf(latest) and len(goals) > 1 and goals[-1].frame:
        best = last + share * (_arrivals(task, len(query.via), before, random, attempt)[0][0] - last)
    candidates = np.array([best if is_timed or len(goals) > 1 else first])
    if task.is_timed or goal.frame or (task.robot.orbit and task.floats):
        until = latest if math.isfinite(latest) else last + _horizon(task, goal, first - last, attempt)
        earliest = min(first - last, best - last, (until - last) / 4) * _HASTE ** (attempt % 3)
        times = _within_reach(task, goal, np.linspace(last, until, _SCANNED_TIMES)[1:], last + earliest)
        candidates = times[np.unique(np.linspace(0, len(times) - 1, _TIMES).astype(int))]
        if attempt:  # a goal that passes by may be in reach only briefly, and more likely soon than late
            chances = 1 / (times - last + earliest)
            candidates = np.unique(random.choice(times, _TIMES, p=chances / chances.sum()))
        candidates = candidates[np.argsort(abs(candidates - best))]
        if task.floats and goal.frame and attempt % 3 == 0:
            misses = np.array([_drifting_miss(task, goal, before, time) for time in candidates.tolist()])
            candidates = candidates[np.argsort(np.maximum(misses, task.pad), kind="stable")]
        # A fixed arm's first chance is at the edge of its reach, where it cannot move with the goal.
        if attempt % 3 == 2 or (attempt and goal.frame and not task.robot.base_size):
            candidates = random.permutation(candidates)
    if goal.windows or goal.sunlit:
        candidates = nearest_allowed(arrival_times(task, number), candidates)
    return candidates, first - last, latest


def _patience(attempt: int) -> int:
    """It rises with every second attempt, and then starts again: no body can be followed for ever."""
    return attempt // 2 % _PATIENCE_STEPS


def _drifting_miss(task: Task, goal: Goal, before: _Waypoint, time: float) -> float:
    """By how many metres a floating robot misses the goal at `time`, if its arm goes straight there."""
    own = _coasted(task, before, time)
    goals = GoalSet(own, in_world(task, goal, time))
    q = own.start[0]
    for _ in range(_DRIFT_STEPS):
        q, miss = goals.drift_towards(q, time)
    return miss


def _share_of_the_way(task: Task, goals: list[Goal], before: _Waypoint) -> float:
    """The share of the time that the first of the goals that are left should get."""
    if len(goals) == 1:
        return 1.0
    standing = [
        in_world(task, goal, before.time if math.isinf(task.query.max_duration) else task.query.max_duration)
        for goal in goals
    ]
    path = [before.q]
    for goal in standing:
        path.append(GoalSet(task, goal).drift_towards(path[-1], before.time)[0])
    along = task.travelled(np.array(path)) + task.pad * np.arange(len(path))
    starts_at_rest = not before.time and not task.start[1].any()
    share = float(_timing(along / along[-1], starts_at_rest, goals[-1].ends_at_rest)[1])
    return (1 - _EVEN_SHARE) * share + _EVEN_SHARE / len(goals)


def _horizon(task: Task, goal: Goal, easy: float, attempt: int) -> float:
    """For how long to wait if no limit is set: a whole turn of the goal's frame, and until it has passed by."""
    horizon = 6 * easy
    if goal.frame is not None:
        state = task.resolved.motions[goal.frame].states(np.zeros(1))[0]
        rate, speed = np.linalg.norm([state[15:], state[12:15]], axis=1)
        base = task.start[0, :3] if task.robot.base_size else np.zeros(3)
        distance = float(np.linalg.norm(state[9:12] - base)) + task.span
        horizon = max(
            horizon, 2 * math.pi / rate if rate else 0.0, min(2 * distance / speed, 1e3 * horizon) if speed else 0.0
        )
    return min(horizon, 1e4 * easy) * (1 + _patience(attempt))


def _within_reach(task: Task, goal: Goal, times: Array, earliest: float) -> Array:
    """Those of the times at which a base that cannot fly has the goal's places within its span.

    They are no earlier than `earliest`, if there are such.
    """
    places = [each.position for each in goal.targets(task.robot.tip_link).values() if each.position is not None]
    if places and not task.flies:
        targets = np.array(places, float)[None]
        if goal.frame is not None:
            states = task.resolved.motions[goal.frame].states(times)
            targets = np.einsum("kij,pj->kpi", states[:, :9].reshape(-1, 3, 3), targets[0]) + states[:, None, 9:12]
        centres = _coast(task, times) if task.floats else np.zeros((len(times), 3))
        away = np.linalg.norm(targets - centres[:, None], axis=2).max(axis=1)
        times = times[away <= max(task.span, away.min() + task.pad)]
    if times[-1] > earliest:
        times = times[times >= (earliest + times[0]) / 2]
    return times


def _followed(task: Task, goal: Goal, arrival: _Waypoint, since: Array, shifts: Array) -> list[Array] | None:
    """Configurations that keep the links on their targets, moved by `shifts` (k, 3), if they join up."""
    path = []
    last = arrival
    for time, shift in zip((arrival.time + since).tolist(), shifts, strict=True):
        standing = in_world(task, goal, time, shift)
        if shift.any():
            standing = replace(standing, positions={}, angle_tolerance=max(goal.angle_tolerance, _CORRIDOR_ANGLE))
        own = _coasted(task, last, time)
        found = GoalSet(own, standing).nearest(own.start[0] if task.floats else last.q, time)
        if found is None:
            return None
        last = _Waypoint(found, time)
        path.append(found)
    return path


def _standing(task: Task, goal: Goal, before: _Waypoint, time: float, q: Array) -> Goal:
    """The goal's links where `q` has them, as a floating robot sees them that does not coast from `before` on."""
    still = q.copy()
    still[:3] -= _displacement(task, before.time, np.array([time]))[0]
    features = task.features.at(still)[0]
    links = {}
    for link, target in in_world(task, goal, time).targets(task.robot.tip_link).items():
        place = tuple(features[task.features.poses[link][0]].tolist())
        links[link] = target if target.position is None else replace(target, position=place)
    positions = {name: float(still[task.robot.index(name)]) for name in goal.positions}
    return Goal(None, None, positions, goal.tolerance, goal.angle_tolerance, links=links)


def _coasted(task: Task, before: _Waypoint, time: float) -> Task:
    """For a base that floats, the task from the configuration `before`, where its coast takes it by `time`."""
    if not task.floats:
        return task
    q = before.q.copy()
    q[:3] += _displacement(task, before.time, np.array([time]))[0]
    return Task(task.prepared, replace(task.query, start=State(task.robot.named(q))), task.budget)


def _displacement(task: Task, begin: float, times: Array) -> Array:
    places = _coast(task, np.append(begin, times))
    moved: Array = places[1:] - places[0]
    return moved


def _coast(task: Task, times: Array) -> Array:
    """Where (m, 3) the centre of mass of a robot that floats is at `times`."""
    instant = 1e-6
    first, later = centre_of_mass(task.robot, task.start[0] + np.outer([0, instant], task.start[1]))
    state = np.append(first, (later - first) / instant)
    places: Array = task.robot.environment.fly(state[None], np.zeros(1), times)[0, :, :3]
    return places


def _way(task: Task, before: _Waypoint, goal: Goal, after: _Waypoint, attempt: int) -> Array:
    """Configurations (k, n) from `before` into the goal: a plan of least effort that has all the time it needs."""
    robot = task.robot
    straight = np.linspace(before.q, after.q, _SEGMENTS[0] * _WAY_SAMPLES)
    if task.floats and task.query.goal.frame and attempt % _SEARCH_PERIOD:
        return straight  # the search takes several times as long as the optimiser, and its plan ends at rest
    duration = after.time - before.time
    query = replace(
        task.query.later(robot, before.time),
        start=State(robot.named(before.q)),
        goal=goal,
        min_duration=duration if task.is_timed else 0.0,
        max_duration=duration if task.is_timed else math.inf,
        objective=Objective(),
        via=(),
        drift=None,
        approach=None,
        constraints=tuple(delayed.after(task.query.constraints, before.time)),
    )
    leg = Task(task.prepared, query, task.budget)
    search = GridSearch(leg, failures=attempt // 2)
    way = straight
    # A floating base may be unable to arrive at just this time, which only the optimiser can change.
    for _ in range(min(1 + attempt // 2, _TRIES) if task.floats else _TRIES):
        try:
            search.search()
            failure = None
            if not search.lift():
                solver = LevenbergMarquardt(leg, search.proposals()[0])
                is_clear = solver.run() or not (solver.state.model.depth or task.floats)
                failure = solver.failure
                way = failure.spline.states(failure.spline.basis.split(_WAY_SAMPLES))[:, 0]
                if is_clear:
                    break
            search.refine(failure)
        except Interrupted as error:
            if error.status is not Status.NOT_FOUND:
                raise
            return way
    if task.floats and way is not straight:
        way[:, :3] += _displacement(task, before.time, np.linspace(before.time, after.time, len(way)))
    return way
