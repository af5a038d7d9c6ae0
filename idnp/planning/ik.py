"""Inverse kinematics by weighted targets: near an anchor, on target, clear of obstacles and within the constraints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.geometry.collision_robot import CollisionRobot
from idnp.geometry.contacts import Focus, focused_contacts
from idnp.geometry.world import CollisionWorld
from idnp.numerics.jit import kernel
from idnp.numerics.least_squares import Residuals, nearly_least_squares
from idnp.numerics.references import by_reference
from idnp.numerics.tape import Tape, evaluate
from idnp.planning.task import Task
from idnp.planning.terminal import Ball

_CLEARANCE_WEIGHT = 8.0
_WHOLE = np.ones(1)


class IkTargets(NamedTuple):
    """`target` and `weight` hold one value for each feature.

    `pull` (n,) weighs the distance from the anchor. No iteration moves the robot more than about `stride` metres.
    The robot seeks `pad` metres beyond the margin, and `self_pad` of that from itself. A constraint's slack shrinks
    with the pad. With a negative pad, it ignores collisions and constraints. It stops at a step below `precision` pads.
    """

    target: Array
    weight: Array
    pull: Array
    lower: Array
    upper: Array
    levers: Array
    pad: float
    self_pad: float
    stride: float
    precision: float = 0.02


class Course(NamedTuple):
    """Step k aims Ω at `waypoints[k]`, if that has columns, among the obstacles at `times[k]`.

    Its anchor lies `shares[k]` of the way from the last configuration `towards` (n,) another, plus `offsets[k]`.
    It begins `leads[k]` away from the last configuration.
    """

    towards: Array
    shares: Array
    offsets: Array
    leads: Array
    waypoints: Array
    times: Array


by_reference(IkTargets, Course)


def plain_targets(task: Task, pull: float, stride: float) -> IkTargets:
    """Only to be clear, within the constraints and limits, and near the anchor. Callers add their targets."""
    features = task.features
    target = np.zeros(features.size)
    weight = np.zeros(features.size)
    weight[features.momentum] = 20.0
    bounds = task.lower.copy(), task.upper.copy()
    return IkTargets(target, weight, pull * task.levers, *bounds, task.levers, task.pad, task.settings.self_pad, stride)


def solve_ik(
    task: Task,
    targets: IkTargets,
    previous: Array,
    q: Array,
    anchor: Array,
    time: float,
    iterations: int,
    balls: Sequence[Ball] = (),
) -> Array:
    """Gauss-Newton from the configuration `q` (n,). A base without thrusters drifts from `previous`.

    The features are also brought into the `balls`.
    """
    none = np.zeros((1, len(q)))
    course = Course(np.array(anchor), _WHOLE, none, none, np.empty((1, 0)), np.array([time], float))
    return _followed(task, targets, previous, q, course, iterations, balls)[0]


def track(task: Task, targets: IkTargets, q: Array, course: Course, iterations: int) -> Array:
    """The configurations (k, n) on a course from `q`, each found from the one before."""
    return _followed(task, targets, q, q, course, iterations, ())


def _followed(
    task: Task, targets: IkTargets, previous: Array, q: Array, course: Course, iterations: int, balls: Sequence[Ball]
) -> Array:
    size = len(q)
    path = np.empty((len(course.times), len(q)))
    point = np.concatenate([q, previous])[None]
    tape = task.features.tape
    omega = task.features.omega
    if not targets.weight[omega.stop :].any():
        tape = task.features.omega_tape
        targets = targets._replace(target=targets.target[omega])
    fixed = task.solid, task.field_at(course.times), tape, targets, point
    if not (targets.pad >= 0 and (task.configuration_inequalities or balls)):
        _solve_ik(*fixed, course, iterations, np.empty(0), np.empty((0, size)), path)
        return path
    for k, time in enumerate(course.times):  # the constraints' rows come from Python, so one iteration at a time
        anchor = point[0, :size] + course.shares[k] * (course.towards - point[0, :size])
        point[0, :size] = np.clip(point[0, :size] + course.leads[k], targets.lower, targets.upper)
        here = slice(k, k + 1)
        step = Course(
            anchor, _WHOLE, course.offsets[here], 0 * course.leads[here], *(each[here] for each in course[4:])
        )
        for _ in range(iterations):
            rows = _inequalities(task, point[0, :size], time, targets.pad, balls)
            if _solve_ik(*fixed, step, 1, *rows, path[here]):
                break
        point[0, size:] = path[k]
    return path


def _inequalities(task: Task, q: Array, time: float, pad: float, balls: Sequence[Ball]) -> tuple[Array, Array]:
    """The values (r,) in metres and gradients (r, n) of the constraints on `q`, with slack in the measure of `pad`."""
    rows: list[tuple[Array, Array]] = [(np.empty(0), np.empty((0, len(q))))]
    times = np.array([time], float)
    for rule in task.configuration_inequalities:
        if rule.holds_at(times)[0]:
            value, gradient, _ = rule.linearised(q[None, None], times, with_rate=False)
            slack = task.settings.configuration_slack * pad / task.pad
            rows.append((task.span * (value[0] + slack), task.span * gradient[0, :, 0]))
    if balls:
        features, gradients = task.features(q[None])
        rows += [ball.excess(features[0], gradients[0]) for ball in balls]
    return np.concatenate([value for value, _ in rows]), np.vstack([gradient for _, gradient in rows])


@kernel
def _solve_ik(
    solid: CollisionRobot,
    field: CollisionWorld,
    tape: Tape,
    targets: IkTargets,
    point: Array,
    course: Course,
    iterations: int,
    values: Array,
    gradients: Array,
    path: Array,
) -> bool:
    """Write the `path`, and return whether it has converged. `values` and `gradients` are more rows to keep below zero.

    `point` (1, 2 n) holds the configuration and the one before it, and is moved along.
    """
    size = path.shape[1]
    has_converged = False
    q = np.empty((1, size))
    anchor = np.empty(size)
    no_system = np.empty((0, size))
    damping = np.zeros(size + 1)
    lower = np.zeros(size + 1)
    upper = np.zeros(size + 1)
    damping[size] = 1.0
    for k in range(len(path)):
        for axis in range(course.waypoints.shape[1]):  # Ω comes first among the features
            targets.target[axis] = course.waypoints[k, axis]
        for i in range(size):
            anchor[i] = point[0, i] + course.shares[k] * (course.towards[i] - point[0, i]) + course.offsets[k, i]
            if k:
                point[0, size + i] = point[0, i]
            point[0, i] = min(max(point[0, i] + course.leads[k, i], targets.lower[i]), targets.upper[i])
        for _ in range(iterations):
            for i in range(size):
                q[0, i] = point[0, i]
                damping[i] = (0.1 * targets.levers[i]) ** 2
                lower[i] = targets.lower[i] - q[0, i]
                upper[i] = targets.upper[i] - q[0, i]
            table = evaluate(tape, point)[0]
            times = course.times[k : k + 1]
            rows = _residuals(solid, field, targets, q, times, table, anchor, values, gradients)
            step, _ = nearly_least_squares(rows, no_system, damping, lower, upper, 0.0)
            longest = 1e-300
            for i in range(size):
                longest = max(longest, abs(step[i]) * targets.levers[i])
            for i in range(size):
                point[0, i] += step[i] * min(1.0, targets.stride / longest)
            has_converged = longest < (targets.precision * targets.pad if targets.pad >= 0 else 1e-4 * targets.stride)
            if has_converged:
                break
        for i in range(size):
            path[k, i] = point[0, i]
    return has_converged


@kernel
def _residuals(
    solid: CollisionRobot,
    field: CollisionWorld,
    targets: IkTargets,
    q: Array,
    times: Array,
    table: Array,
    anchor: Array,
    values: Array,
    gradients: Array,
) -> Residuals:
    size = len(anchor)
    features = len(targets.target)
    reach = targets.pad + min(targets.stride, 3 * targets.pad)
    whole = Focus(np.empty(0, np.int64), np.empty((0, 0), np.int64), 0.0)
    contacts = focused_contacts(solid, field, q[: 1 if targets.pad >= 0 else 0], times, reach, 0.5 * reach, whole)
    count = size + features + len(contacts.excess) + len(values)
    rows = Residuals(
        np.empty(count), np.empty(count, np.int64), np.zeros((count, size)), np.zeros(count), np.empty(count, np.bool_)
    )
    for r in range(count):
        rows.first[r] = 0
        rows.one_sided[r] = r >= size + features
    for i in range(size):
        rows.value[i] = targets.pull[i] * (q[0, i] - anchor[i])
        rows.slope[i, i] = targets.pull[i]
    for k in range(features):
        rows.value[size + k] = targets.weight[k] * (table[k * (size + 1)] - targets.target[k])
        for i in range(size):
            rows.slope[size + k, i] = targets.weight[k] * table[k * (size + 1) + 1 + i]
    for k in range(len(contacts.excess)):
        pad = targets.pad * (targets.self_pad if contacts.pair[k] < len(solid.pairs) else 1.0)
        rows.value[size + features + k] = _CLEARANCE_WEIGHT * (pad - contacts.excess[k])
        for i in range(size):
            rows.slope[size + features + k, i] = -_CLEARANCE_WEIGHT * contacts.gradient[k, i]
    for k in range(len(values)):
        rows.value[count - 1 - k] = _CLEARANCE_WEIGHT * values[k]
        for i in range(size):
            rows.slope[count - 1 - k, i] = _CLEARANCE_WEIGHT * gradients[k, i]
    return rows
