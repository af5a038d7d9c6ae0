"""The motion that thrusts and wheels really give the base, with the thrusts trimmed to keep it near a desired one."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Mask
from idnp.model.robot import BASE_JOINTS
from idnp.numerics.regulator import regulate
from idnp.planning.publish.burns import Throttles
from idnp.planning.publish.collocation import Collocation, Linearised
from idnp.planning.task import Task
from idnp.problem.goal import MATCH_TOLERANCE

_MOST_ROUNDS = 20
_SETTLED = 2e-6  # of the robot's span: Newton's method ends with a step that moves it less
_STALE = 0.02  # of the span: after moving so far, the equations are linearised again
_DIVERGED = 2.0  # rad: a step that turns the base further ends it too
# Each of these deviations from the desired motion costs as much as changing all thrusts by `burns.TRIM`.
_ON_THE_WAY = 0.1  # of the clearance that is sought beyond the margin, as a root mean square
_AT_A_GOAL = 0.03  # of the goal's tolerances
_AT_REST = 1e-5  # of the top speed, at the end of a plan that ends at rest
_WHEEL_MOMENTUM = 0.002  # of a wheel's limit


def integrated(
    task: Task, time: Array, desired: Array, torques: Array, may_fire: Mask, arrivals: Array
) -> tuple[Array, Array]:
    """The states (m, 3, n) and the inputs (m, actuators) of a flight that keeps near the `desired` states.

    The joints move as desired. The wheels begin from their `torques` (m, wheels). The base's motion is the solution of
    its equations under the inputs, found by Newton's method. In each step a linear regulator trims the inputs.
    """
    rests = not desired[-1, 1:].any()
    pinned = np.zeros(len(time), bool)
    pinned[0] = names_base_acceleration(task)
    pinned[-1] = rests
    equations = Collocation(task, time, pinned)
    throttles = Throttles(task, time, may_fire, equations.needed(desired, torques), torques)
    weights = _weights(task, time, desired, arrivals, rests)
    offsets = np.zeros(weights.shape)
    states = desired.copy()
    moved = np.inf
    for _ in range(_MOST_ROUNDS):
        task.budget.check()
        if moved > _STALE * task.span:
            model = Linearised(equations, *equations.gradients(states, throttles.inputs))
            moved = 0.0
        defects = equations.defects(states, throttles.inputs)
        offsets[:, :12] = (states - desired)[1:, :2, :6].reshape(-1, 12) * throttles.steers
        offsets[-1, 6:12] = states[-1, 1, :6] * rests
        change, trim = _step(model, model.drifts(defects), throttles.authority(), weights, offsets)
        step = model.base_change(defects, change, trim)
        length = float(np.abs(step[:, 0] * task.levers[:6]).max())
        if not np.abs(step[:, 0, 3:]).max() < _DIVERGED or not length < np.inf:
            break  # the inputs fly nothing like the desired motion, which the verifier will find
        states[..., :6] += step
        moved += length
        if throttles.trim(trim) and length < _SETTLED * task.span:
            break
    if rests:
        states[-1, 1:] = 0.0
    return states, throttles.inputs


def names_base_acceleration(task: Task) -> bool:
    """Whether the start has an acceleration of the base, which a plan must then begin with."""
    return not task.query.start.accelerations.keys().isdisjoint(BASE_JOINTS)


def _step(model: Linearised, drifts: Array, authority: Array, weights: Array, offsets: Array) -> tuple[Array, Array]:
    """The changes of the states (m, size) and of the inputs (m, actuators), of which `authority` costs one unit.

    An input acts on the segments on both sides of its point. The regulator's state leaves out the part that the input
    at a point has already had, which is nothing at the first and the last.
    """
    gains = model.before.copy()
    gains[1:] += model.transitions[1:] @ model.after[:-1]
    scaled = gains.swapaxes(1, 2) * authority[:-1, :, None]
    change, shares = regulate(model.transitions, scaled, drifts, weights, offsets)
    trim = np.zeros(authority.shape)
    trim[:-1] = shares * authority[:-1]
    change[1:] += (model.after @ trim[1:, :, None])[..., 0]
    return change, trim


def _weights(task: Task, time: Array, desired: Array, arrivals: Array, rests: bool) -> Array:
    """The cost (m - 1, size) of a squared unit of deviation at each point but the first."""
    levers = task.levers[:6]
    shares = np.diff(time)[:, None] / time[-1]
    max_momenta = task.robot.actuation.max_momenta
    weights = (
        shares
        * np.concatenate([levers / (_ON_THE_WAY * task.pad), np.zeros(6), 1 / (_WHEEL_MOMENTUM * max_momenta)]) ** 2
    )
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


def _tightness(levers: Array, linear: float, angular: float) -> Array:
    """The inverse (6,) of the deviation of each of the base's coordinates that a goal's two tolerances allow."""
    tightness: Array = np.maximum(levers / linear, np.repeat([0.0, 1 / angular], 3)) / _AT_A_GOAL
    return tightness
