"""From a spline to the points that a controller is sent, with their efforts."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel
from idnp.numerics.spline import Spline
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_EFFORT_ERROR = 4e-5  # of each effort's peak: how far it may be from linear between two points
_MOST_SHIFT = 1e-3  # likewise: how far it may be from the inverse dynamics at a point
_MOST_PIECES = 32  # of a segment
_DRIFT_PIECES, _DRIFT_ROUNDS = 3, 30
# The inner nodes of Lobatto's four-point rule, and their weight. A chord has no error at the outer two.
_NODES, _WEIGHT = (1 + np.array([-1, 1]) / np.sqrt(5)) / 2, 5 / 12
# By the powers of u: the quintics for the way, for the slopes at both ends, and for the curvatures there.
_QUINTICS = np.array(
    [
        [0, 0, 0, 10, -15, 6],
        [0, 1, 0, -6, 8, -3],
        [0, 0, 0, -4, 7, -3],
        [0, 0, 0.5, -1.5, 1.5, -0.5],
        [0, 0, 0, 0.5, -1, 0.5],
    ]
)
_HERMITE = np.array([polyval(node, polyder(_QUINTICS.T, order)) for node in _NODES for order in range(3)])


def published(task: Task, spline: Spline) -> Trajectory:
    """Points at the knots, through which a controller draws the same spline, and more where the efforts bend."""
    return with_efforts(task, *flown(task, spline))


def held(trajectory: Trajectory, seconds: float) -> Trajectory:
    """A trajectory that ends at rest, and then holds still for so long."""
    if not seconds:
        return trajectory
    tables = {key: table for key, table in vars(trajectory).items() if np.ndim(table) == 2}
    longer: dict[str, Any] = {key: np.vstack([table, table[-1:]]) for key, table in tables.items()}
    return replace(trajectory, time=np.append(trajectory.time, trajectory.duration + seconds), **longer)


def with_efforts(task: Task, time: Array, states: Array) -> Trajectory:
    """The trajectory through `states` (m, 3, n), with efforts whose linear interpolation has no bias."""
    points = _points(task, time, states)
    efforts = _unbiased(task, points, task.prepared.efforts(states))
    if task.floats:
        efforts[:, :6] = 0.0
    return replace(points, efforts=efforts)


def flown(task: Task, spline: Spline) -> tuple[Array, Array]:
    """Times (m,) and states (m, 3, n) at the points to publish. A base without thrusters drifts exactly."""
    efforts = task.prepared.efforts(spline.basis.simpson[0].states(spline.controls, spline.duration))
    pieces = pieces_for(efforts[:, 6 * task.floats :])
    fractions = spline.basis.split(np.maximum(pieces, _DRIFT_PIECES if task.floats else 1))
    time, states = fractions * spline.duration, spline.states(fractions)
    states[0], states[-1, 1:] = task.start, 0.0
    if task.floats:
        _let_the_base_drift(task, time, states)
    return time, states


def holding_still(task: Task) -> Trajectory:
    """The start, held for a second or as long as the query asks."""
    duration = min(max(1.0, task.query.min_duration, task.query.goal.hold), task.query.max_duration)
    time = np.unique([0.0, duration])
    states = np.tile(task.start * [[1.0], [0.0], [0.0]], (len(time), 1, 1))
    efforts, actuation = task.prepared.efforts(states), task.robot.actuation
    still = replace(_points(task, time, states), efforts=efforts)
    if not (task.flies and actuation.thrusters):
        return still
    thrusts = actuation.allocate(efforts[:, :6], task.resolved.max_thrusts)[0]
    torques = np.zeros((len(time), len(actuation.wheels))) if actuation.wheels else None
    return replace(still, thrusts=thrusts, wheel_torques=torques)


def _points(task: Task, time: Array, states: Array) -> Trajectory:
    return Trajectory(task.robot.joint_names, time, *np.ascontiguousarray(states.swapaxes(0, 1)))


def _unbiased(task: Task, points: Trajectory, exact: Array) -> Array:
    """The efforts (m, n) whose linear interpolation is nearest to the true ones, which are `exact` at the points.

    A chord always lies on the inside of a bend. That bias is tiny, but in open loop it adds up to metres.
    """
    steps, size = points.time[1:] - points.time[:-1], exact.shape[1]
    between = task.prepared.efforts(_between(points, steps[:, None])).reshape(len(_NODES), -1, size)
    shift = np.zeros(exact.shape)
    for node, true in zip(_NODES.tolist(), between, strict=True):
        error = _WEIGHT * steps[:, None] * (true - (1 - node) * exact[:-1] - node * exact[1:])
        shift[:-1] += (1 - node) * error
        shift[1:] += node * error
    if len(steps):
        _fit_chords(steps, np.zeros(len(exact)), shift)
    most = np.minimum(_MOST_SHIFT * np.abs(exact).max(axis=0), np.maximum(task.limits.effort - np.abs(exact), 0))
    efforts: Array = exact + np.clip(shift, -most, most)
    return efforts


@inner_kernel
def _fit_chords(steps: Array, pivots: Array, table: Array) -> None:
    """Turn a function's integrals against each point's hat (m, n) into its best chords, by Thomas's algorithm."""
    for i in range(len(steps)):
        pivots[i] += steps[i] / 3
        factor = steps[i] / 6 / pivots[i]
        pivots[i + 1] = steps[i] / 3 - factor * steps[i] / 6
        for k in range(table.shape[1]):
            table[i + 1, k] -= factor * table[i, k]
    for i in range(len(steps), -1, -1):
        for k in range(table.shape[1]):
            table[i, k] = (table[i, k] - (steps[i] / 6 * table[i + 1, k] if i < len(steps) else 0.0)) / pivots[i]


def _between(points: Trajectory, steps: Array) -> Array:
    """The states (2, m - 1, 3, n) at the two nodes of the quintic between each two points, `steps` (m - 1, 1) apart."""
    q, v, a = points.positions, points.velocities, cast(Array, points.accelerations)
    ends = np.array([q[1:] - q[:-1], steps * v[:-1], steps * v[1:], steps**2 * a[:-1], steps**2 * a[1:]])
    states: Array = (_HERMITE @ ends.reshape(5, -1)).reshape(2, 3, *ends.shape[1:])
    states[:, 0] += q[:-1]
    states[:, 1] /= steps
    states[:, 2] /= steps**2
    return states.swapaxes(1, 2)


def pieces_for(efforts: Array, most_error: float = _EFFORT_ERROR, most_pieces: int = _MOST_PIECES) -> Indices:
    """Into how many pieces to cut each segment, so that `efforts` at Simpson's sites are linear to that share."""
    bend = np.abs(efforts[1::2] - (efforts[:-1:2] + efforts[2::2]) / 2)
    peaks = np.abs(efforts).max(axis=0)
    error = (bend / (np.maximum(peaks, 1e-3 * peaks.max(initial=0)) + 1e-300)).max(axis=1, initial=0)
    pieces: Indices = np.clip(np.ceil(np.sqrt(error / most_error)), 1, most_pieces).astype(int)
    return pieces


def _let_the_base_drift(task: Task, time: Array, states: Array) -> None:
    """Replace the base's motion in `states` (m, 3, n) by the one without momentum, by Picard iteration."""
    steps = np.diff(time)[:, None]
    for _ in range(_DRIFT_ROUNDS):
        task.budget.check()
        slip, gradients = task.prepared.base_dynamics(states)
        inertia = gradients[:, :, 1, :6] + 1e-12 * np.eye(6)
        states[:, 1, :6] -= np.linalg.solve(inertia, slip[..., None])[..., 0]
        rate = np.einsum("mrkn,mkn->mr", task.prepared.base_dynamics(states)[1][:, :, :2], states[:, 1:])
        states[:, 2, :6] -= np.linalg.solve(inertia, rate[..., None])[..., 0]  # no slip, and no change of it
        q, v, a = states[:, :, :6].swapaxes(0, 1)
        drifted = q[0] + np.cumsum(steps / 2 * (v[:-1] + v[1:]) + steps**2 / 12 * (a[:-1] - a[1:]), axis=0)
        change = np.abs(drifted - q[1:]).max()
        if not np.isfinite(change):
            break
        q[1:] = drifted
        if change < 1e-8:
            break
    states[-1, 1:] = 0.0
