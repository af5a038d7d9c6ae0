"""What it costs a published flight to deviate from the desired motion: most where a rule has least to spare."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.planning.task import Task
from idnp.problem.constraints.drift import Drift
from idnp.problem.goal import MATCH_TOLERANCE

# Each of these deviations from the desired motion costs as much as changing all thrusts by `burns.TRIM`.
_ON_THE_WAY = 0.1  # of the clearance that is sought beyond the margin, as a root mean square
_AT_A_GOAL = 0.03  # of the goal's tolerances
_DRIFT = 0.002  # of the distance that passive safety keeps, as a root mean square over the points
_AT_REST = 1e-5  # of the top speed, at the end of a plan that ends at rest
_WHEEL_MOMENTUM = 0.002  # of a wheel's limit


def deviation_weights(task: Task, time: Array, desired: Array, arrivals: Array, rests: bool) -> Array:
    """The cost (m - 1, 12 + wheels) of a squared unit of the base's q and q' and the momenta, after the first point."""
    levers = task.levers[:6]
    actuation = task.robot.actuation
    weights = np.zeros((len(time) - 1, 12 + actuation.columns))
    if not actuation.thrusters:
        return weights  # nothing can be trimmed
    weights[:, :6] = levers / (_ON_THE_WAY * task.pad)
    weights[:, 3:6] *= task.pad / _room_to_turn(task, time[1:], desired[1:, 0])[:, None]
    weights[:, 12:] = 1 / (_WHEEL_MOMENTUM * actuation.max_momenta)
    weights *= weights * np.diff(time)[:, None] / time[-1]
    for rule in task.query.rules.values():
        if isinstance(rule, Drift):  # a change of speed moves a coast by up to three times that over the horizon
            weights[:, 6:9] += (3 * rule.horizon / (_DRIFT * rule.distance)) ** 2 / len(weights)
    goals = [each.goal for each in task.resolved.goals]
    for goal, arrival in zip(goals, (*arrivals, time[-1] - goals[-1].hold), strict=False):
        first = max(int(time.searchsorted(arrival, "right")) - 2, 0)
        held = weights[first : max(int(time.searchsorted(arrival + goal.hold)), first + 1)]
        reach = _tightness(levers, goal.tolerance, goal.angle_tolerance)
        held[:, :6] += reach**2 / len(held)
        matches = goal.frame or goal.hold or goal.speed_tolerance or goal is goals[-1]
        if matches:
            pace = _tightness(levers, goal.speed_tolerance or MATCH_TOLERANCE, goal.rate_tolerance or MATCH_TOLERANCE)
            held[-1, 6:12] += pace**2
    if rests:
        top_speed = np.abs(desired[:, 1] * task.levers).max() + task.pad / time[-1]
        weights[-1, 6:12] += (levers / (_AT_REST * top_speed)) ** 2
    return weights


def _room_to_turn(task: Task, time: Array, configurations: Array) -> Array:
    """How far (m,) a turn may move the robot: more than the pad only if no plume and no rule could notice it."""
    query = task.query
    if query.goal.frame or not all(isinstance(rule, Drift) for rule in query.rules.values()):
        return np.full(len(time), task.pad)
    plume = task.longest_plume
    contacts = task.contacts(configurations, time, task.span + plume, -task.span)
    room = np.full(len(time), task.span)
    np.minimum.at(room, contacts.configuration, contacts.excess - plume)
    return np.maximum(room, task.pad)


def _tightness(levers: Array, linear: float, angular: float) -> Array:
    """The inverse (6,) of the deviation of each of the base's coordinates that a goal's two tolerances allow."""
    tightness: Array = np.maximum(levers / linear, np.repeat([0.0, 1 / angular], 3)) / _AT_A_GOAL
    return tightness
