"""Inverse kinematics by weighted targets: near an anchor, on target, clear of obstacles and within the constraints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.geometry.collision_robot import CollisionRobot
from idnp.geometry.contacts import find_contacts
from idnp.geometry.world import CollisionWorld
from idnp.numerics.banded import RIGHT, blank_system
from idnp.numerics.jit import inner_kernel, kernel, variable
from idnp.numerics.least_squares import Residuals, first_rows, nearly_least_squares, zero_rows
from idnp.numerics.references import by_reference
from idnp.numerics.tape import Tape, evaluate
from idnp.planning.configuration_rules import NO_RULES
from idnp.planning.inequalities import Table, linearised, points_of
from idnp.planning.task import Task
from idnp.planning.terminal import Ball, ball_table, write_ball_rows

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


class _Kept(NamedTuple):
    """`ConfigurationRules` with their `inputs` along a course, and a `ball_table`.

    A rule's unit counts as a `span`, and it keeps the share `slack` of that in hand.
    """

    tape: Tape
    table: Table
    windows: Array
    inputs: Array
    span: float
    slack: float
    balls: Array


by_reference(IkTargets, Course, _Kept)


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
    tape = task.features.tape
    omega = task.features.omega
    if not (balls or targets.weight[omega.stop :].any()):
        tape = task.features.omega_tape
        targets = targets._replace(target=targets.target[omega])
    is_careful = targets.pad >= 0
    rules = task.configuration_rules if is_careful else NO_RULES
    slack = task.settings.configuration_slack * targets.pad / task.pad
    kept = _Kept(*rules.compiled, rules.inputs(course.times), task.span, slack, ball_table(balls if is_careful else ()))
    point = np.concatenate([q, previous])[None]
    return _solve_ik(task.solid, task.field_at(course.times), tape, targets, kept, course, point, iterations)


@kernel
def _solve_ik(
    solid: CollisionRobot,
    field: CollisionWorld,
    tape: Tape,
    targets: IkTargets,
    kept: _Kept,
    course: Course,
    point: Array,
    iterations: int,
) -> Array:
    """The path. `point` (1, 2 n) holds the configuration and the one before it, and is moved along."""
    size = len(targets.levers)
    path = np.empty((len(course.times), size))
    q = np.empty((1, size))
    anchor = np.empty(size)
    pulls = blank_system(size + 1, size)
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
                damping[i] = 0.01 * targets.levers[i] * targets.levers[i]
                lower[i] = targets.lower[i] - q[0, i]
                upper[i] = targets.upper[i] - q[0, i]
                pulls[i, 0] = targets.pull[i] * targets.pull[i]
                pulls[i, RIGHT] = pulls[i, 0] * (anchor[i] - q[0, i])
            rows = _residuals(solid, field, targets, kept, q, course.times[k : k + 1], k, evaluate(tape, point)[0])
            step, _ = nearly_least_squares(rows, pulls, damping, lower, upper, 0.0)
            longest = 1e-300
            for i in range(size):
                longest = max(longest, abs(step[i]) * targets.levers[i])
            for i in range(size):
                point[0, i] += step[i] * min(1.0, targets.stride / longest)
            if longest < (targets.precision * targets.pad if targets.pad >= 0 else 1e-4 * targets.stride):
                break
        for i in range(size):
            path[k, i] = point[0, i]
    return path


@kernel
def _residuals(
    solid: CollisionRobot,
    field: CollisionWorld,
    targets: IkTargets,
    kept: _Kept,
    q: Array,
    times: Array,
    stage: int,
    table: Array,
) -> Residuals:
    """The rows at one `stage` of a course, where the features and their gradients are those of the `table`."""
    size = q.shape[1]
    reach = targets.pad + min(targets.stride, 3 * targets.pad)
    contacts = find_contacts(solid, field, q[: 1 if targets.pad >= 0 else 0], times, reach, 0.5 * reach)
    rules = len(kept.windows)
    rows = zero_rows(len(targets.target) + len(contacts.excess) + rules + 3 * len(kept.balls), size, True)
    count = variable(0)
    for k in range(len(targets.target)):
        if targets.weight[k]:
            feature = table[k * (size + 1) : (k + 1) * (size + 1)]
            rows.one_sided[count] = False
            count = _put(rows, count, targets.weight[k], feature[0] - targets.target[k], feature[1:])
    for k in range(len(contacts.excess)):
        pad = targets.pad * (targets.self_pad if contacts.pair[k] < len(solid.pairs) else 1.0)
        count = _put(rows, count, -_CLEARANCE_WEIGHT, contacts.excess[k] - pad, contacts.gradient[k])
    if rules:
        point = points_of(q.reshape(1, 1, size), 1, size, kept.inputs[min(stage, len(kept.inputs) - 1) :])
        found = linearised(kept.table, evaluate(kept.tape, point), size)[0]
        for k in range(rules):
            if kept.windows[k, 0] <= times[0] <= kept.windows[k, 1]:
                count = _put(rows, count, _CLEARANCE_WEIGHT * kept.span, found[k, 0] + kept.slack, found[k, 1:])
    count = write_ball_rows(kept.balls, table, _CLEARANCE_WEIGHT, rows, count)
    return first_rows(rows, count)


@inner_kernel
def _put(rows: Residuals, r: int, weight: float, value: float, gradient: Array) -> int:
    rows.value[r] = weight * value
    for i in range(len(gradient)):
        rows.slope[r, i] = weight * gradient[i]
    return r + 1
