"""The posture that best meets weighted wishes: near an anchor, on target, clear of obstacles and inside the cones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.collision.contacts import Solid, find_contacts
from idnp.collision.field import Field
from idnp.jit import kernel
from idnp.model.tape import Tape, evaluate
from idnp.posture.squares import Rows, least_squares
from idnp.posture.task import Task

SELF_PAD = 0.3  # of the pad: links are near each other by design, and tracking errors move them together
CONE_PAD = 0.02  # rad
_CLEARANCE_WEIGHT = 8.0


class Wishes(NamedTuple):
    """`target` and `weight` hold one value for each feature; those from `first_cone` on count only above the target.

    `pull` (n,) weighs the distance from the anchor. No iteration moves the robot more than about `stride` metres.
    """

    target: Array
    weight: Array
    first_cone: int
    pull: Array
    lower: Array
    upper: Array
    levers: Array
    pad: float
    stride: float


def plain_wishes(task: Task, pull: float, stride: float) -> Wishes:
    """Only to be clear, inside the cones and limits, and near the anchor. Callers add their targets."""
    features = task.features
    target, weight = np.zeros(features.size), np.zeros(features.size)
    target[features.cones], weight[features.cones] = -CONE_PAD, _CLEARANCE_WEIGHT * task.span
    weight[features.slip] = 20.0
    bounds = task.lower.copy(), task.upper.copy()
    return Wishes(target, weight, features.cones.start, pull * task.levers, *bounds, task.levers, task.pad, stride)


def settle(task: Task, wishes: Wishes, previous: Array, q: Array, anchor: Array, time: float, iterations: int) -> Array:
    """Gauss-Newton from the posture `q` (n,). A base without thrusters drifts from the posture `previous`."""
    point = np.concatenate([np.clip(q, wishes.lower, wishes.upper), previous])[None]
    _settle(task.solid, task.field, task.features.tape, wishes, point, np.array(anchor), float(time), iterations)
    return point[0, : len(q)]


@kernel
def _settle(
    solid: Solid, field: Field, tape: Tape, wishes: Wishes, point: Array, anchor: Array, time: float, iterations: int
) -> None:
    size, times = len(anchor), np.empty(1)
    q, damping, lower, upper = np.empty((1, size)), np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    times[0], damping[size] = time, 1.0
    for _ in range(iterations):
        for i in range(size):
            q[0, i], damping[i] = point[0, i], (0.1 * wishes.levers[i]) ** 2
            lower[i], upper[i] = wishes.lower[i] - q[0, i], wishes.upper[i] - q[0, i]
        rows = _wished(solid, field, wishes, q, times, evaluate(tape, point)[0], anchor)
        step, _ = least_squares(rows, damping, lower, upper)
        longest = 1e-300
        for i in range(size):
            longest = max(longest, abs(step[i]) * wishes.levers[i])
        for i in range(size):
            point[0, i] += step[i] * min(1.0, wishes.stride / longest)
        if longest < 0.02 * wishes.pad:
            break


@kernel
def _wished(solid: Solid, field: Field, wishes: Wishes, q: Array, times: Array, table: Array, anchor: Array) -> Rows:
    size, features = len(anchor), len(wishes.target)
    reach = wishes.pad + min(wishes.stride, 3 * wishes.pad)
    contacts = find_contacts(solid, field, q, times, reach, 0.5 * reach)
    count = size + features + len(contacts.excess)
    rows = Rows(
        np.empty(count), np.empty(count, np.int64), np.zeros((count, size)), np.zeros(count), np.empty(count, np.bool_)
    )
    for r in range(count):
        rows.first[r], rows.one_sided[r] = 0, r >= size + wishes.first_cone
    for i in range(size):
        rows.value[i], rows.slope[i, i] = wishes.pull[i] * (q[0, i] - anchor[i]), wishes.pull[i]
    for k in range(features):
        rows.value[size + k] = wishes.weight[k] * (table[k * (size + 1)] - wishes.target[k])
        for i in range(size):
            rows.slope[size + k, i] = wishes.weight[k] * table[k * (size + 1) + 1 + i]
    for k in range(len(contacts.excess)):
        pad = wishes.pad * (SELF_PAD if contacts.pair[k] < len(solid.pairs) else 1.0)
        rows.value[size + features + k] = _CLEARANCE_WEIGHT * (pad - contacts.excess[k])
        for i in range(size):
            rows.slope[size + features + k, i] = -_CLEARANCE_WEIGHT * contacts.gradient[k, i]
    return rows
