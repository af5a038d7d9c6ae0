"""Queries that go on from a plan: from an instant of it, or from its end."""

from __future__ import annotations

from dataclasses import replace

from idnp import checks
from idnp.errors import InputError
from idnp.model.robot import Robot
from idnp.problem.constraints import delayed
from idnp.problem.goal import Goal
from idnp.problem.legs import complete_legs, leg_at
from idnp.problem.query import Query
from idnp.problem.state import State
from idnp.problem.trajectory import Trajectory


def rest_of(robot: Robot, query: Query, trajectory: Trajectory, time: float) -> tuple[Query, Trajectory]:
    """See `Query.rest`."""
    checks.not_negative("time", time)
    via, arrivals = goals_ahead(query, trajectory, time)
    goal = with_hold_until(query.goal, trajectory.duration - time)
    rest = replace(
        _moved_on(robot, query, trajectory, time),
        via=tuple(each.later(time) for each in via),
        goal=goal.later(time),
        min_duration=max(query.min_duration - time, 0.0),
        max_duration=max(query.max_duration - time, 0.0),
    )
    return rest, replace(trajectory.after(time), arrivals=arrivals)


def next_query(robot: Robot, query: Query, trajectory: Trajectory, goal: Goal) -> Query:
    """See `Query.after`. The user's own rules count their time from the new start, as the durations do."""
    checks.instance("the goal", goal, Goal)
    ended = _moved_on(robot, query, trajectory, trajectory.duration)
    corridor = query.approach
    if corridor and corridor.frame is not None and query.goal.frame == corridor.frame != goal.frame:
        corridor = None
    start = replace(trajectory.end, wheel_momenta=ended.start.wheel_momenta, seat=query.goal.seat)
    return replace(ended, start=start, via=(), goal=goal, approach=corridor, constraints=query.constraints)


def goals_ahead(query: Query, trajectory: Trajectory, time: float) -> tuple[tuple[Goal, ...], tuple[float, ...]]:
    """The goals on the way whose hold is not over at `time`, with what is left of it, and their arrivals from then."""
    arrivals = trajectory.arrivals if query.via else ()
    if len(arrivals) != len(query.via):
        raise InputError(f"the trajectory has {len(arrivals)} arrivals for {len(query.via)} goals on the way")
    ahead = [(goal, arrival - time) for goal, arrival in zip(query.via, arrivals, strict=True)]
    ahead = [(goal, arrival) for goal, arrival in ahead if arrival + goal.hold >= 0]
    goals = tuple(with_hold_until(goal, arrival + goal.hold) for goal, arrival in ahead)
    return goals, tuple(max(arrival, 0.0) for _, arrival in ahead)


def with_hold_until(goal: Goal, end: float) -> Goal:
    """The goal with no more of its hold than lies between time 0 and `end` (s)."""
    return replace(goal, hold=min(goal.hold, max(end, 0.0)))


def holder_and_surroundings(robot: Robot, query: Query, trajectory: Trajectory, time: float) -> tuple[Robot, Query]:
    """The robot as the stops before `time` have left it, and the query with its scene and its orbit from then."""
    if not query.has_stops:
        return robot, query.later(robot, time)
    leg = leg_at(complete_legs(robot, query, trajectory), time)
    later = leg.query.later(leg.robot, max(time - leg.begin, 0.0))
    return leg.holder, replace(query, scene=later.scene, orbit=later.orbit)


def _moved_on(robot: Robot, query: Query, trajectory: Trajectory, time: float) -> Query:
    """The query with its start, its scene and its rules at `time`. Goals and durations are as they were."""
    return replace(
        holder_and_surroundings(robot, query, trajectory, time)[1],
        start=_start_at(robot, query, trajectory, time),
        constraints=tuple(delayed.after(query.constraints, time)),
    )


def _start_at(robot: Robot, query: Query, trajectory: Trajectory, time: float) -> State:
    momenta = query.last_momenta(robot, trajectory.until(time))
    return replace(trajectory.state_at(time), wheel_momenta=momenta, seat=None if time else query.start.seat)
