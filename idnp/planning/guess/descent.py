"""A guess for a start that is in the corridor already: go on to the goal, carried by the corridor's frame."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from idnp.arrays import Array
from idnp.model.kinematics import tip_pose
from idnp.model.rotations import rpy_from_rotation, transform
from idnp.planning.goal_set import GoalSet
from idnp.planning.guess.itinerary import Itinerary
from idnp.planning.guess.source import GuessSource, InitialGuess
from idnp.planning.guess.visits import frame_pose, in_world
from idnp.planning.task import Task

_NEAR = 1.3  # times the corridor's range, within which a start counts as in it
_SPEEDS = (0.6, 0.3)  # the tip's mean speed in each try, as a share of the corridor's limit
_SHORTEST = 8.0  # s to the goal, at the first of those speeds
_FREE_SPEED = 0.1  # of the range in each second, in a corridor without a limit
_SEGMENTS = 10  # on the way
_FIRST_SEGMENT = 0.25  # of the others
_INSTANT = 1e-3  # s


class Descent(GuessSource):
    """Seen from the goal's frame, each coordinate goes from the start's state to rest in the goal along a cubic."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._arrivals = _arrivals(task)

    @property
    def exhausted(self) -> bool:
        return not self._arrivals

    def search(self) -> Array | None:
        task = self._task
        goal = task.query.goal
        arrival = self._arrivals.pop(0)
        q, v, _ = task.start
        first = _seen(task, q, 0.0)
        rates = (_seen(task, q + _INSTANT * v, _INSTANT) - first) / _INSTANT
        seed = _carried(task, first + rates * arrival / 2, arrival, q)
        if (end := GoalSet(task, in_world(task, goal, arrival)).nearest(seed, arrival)) is None:
            return None
        way = task.turned_towards(_seen(task, end, arrival), first) - first
        duration = arrival + goal.hold
        step = arrival / _SEGMENTS
        busy = np.array([[0.0, 0.0, _FIRST_SEGMENT * step], [0.0, duration, step]])
        configurations = partial(_cubic, task, first, rates, way, arrival)
        self._guess = Itinerary(duration, np.empty(0), busy, configurations).guess(task)
        return task.omega(self._guess.spline.controls[:, : task.robot.size])

    def proposals(self) -> list[InitialGuess]:
        return [self._guess]


def _arrivals(task: Task) -> list[float]:
    """The times of arrival to try. There are none unless the tip starts in the corridor of the only goal."""
    query = task.query
    goal = query.goal
    corridor = query.approach
    if query.via or corridor is None or corridor.frame != goal.frame or goal.tip_position is None or not task.flies:
        return []
    tip = np.linalg.solve(frame_pose(task, goal, 0.0), tip_pose(task.robot, task.start[0]))[:3, 3]
    if math.dist(tip, corridor.xyz) > _NEAR * corridor.range:
        return []
    speed = min(corridor.speed, _FREE_SPEED * corridor.range)
    first = max(math.dist(tip, goal.tip_position) / (_SPEEDS[0] * speed), _SHORTEST)
    durations = np.clip(first * _SPEEDS[0] / np.array(_SPEEDS) + goal.hold, query.min_duration, query.max_duration)
    return [duration - goal.hold for duration in np.unique(durations).tolist() if duration > goal.hold]


def _cubic(task: Task, first: Array, rates: Array, way: Array, arrival: float, times: Array) -> Array:
    path = [task.start[0]]
    for time in times.tolist():
        s = min(time / arrival, 1.0)
        seen = first + way * s**2 * (3 - 2 * s) + rates * arrival * s * (1 - s) ** 2
        path.append(_carried(task, seen, time, path[-1]))
    return np.array(path[1:])


def _seen(task: Task, q: Array, time: float) -> Array:
    """A configuration with the base's pose in the goal's frame at `time`, turned so that the start's angles are 0."""
    X_FB = np.linalg.solve(_frame(task, time), transform(q[:3], q[3:6]))
    return np.concatenate([X_FB[:3, 3], rpy_from_rotation(X_FB), q[6:]])


def _carried(task: Task, seen: Array, time: float, near: Array) -> Array:
    """The inverse of `_seen`, with the base's angles `near` those of another configuration."""
    X_WB = _frame(task, time) @ transform(seen[:3], seen[3:6])
    return np.concatenate([X_WB[:3, 3], rpy_from_rotation(X_WB, near[3:6]), seen[6:]])


def _frame(task: Task, time: float) -> Array:
    """The world pose of a frame that moves with the goal's, and is the base's at the start."""
    goal = task.query.goal
    start = transform(task.start[0, :3], task.start[0, 3:6])
    X_WF: Array = frame_pose(task, goal, time) @ np.linalg.solve(frame_pose(task, goal, 0.0), start)
    return X_WF
