"""From a spline to the points that a controller is sent."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.model.robot import BaseMode
from idnp.posture.task import Task
from idnp.trajectory.points import Trajectory
from idnp.trajectory.spline import Spline

_EFFORT_ERROR = 2e-3  # of each effort's peak: how far it may be from linear between two points
_MOST_PIECES = 8
_DRIFT_PIECES, _DRIFT_ROUNDS = 3, 30


def published(task: Task, spline: Spline) -> Trajectory:
    """Points at the knots, through which a controller draws the same spline, and more where the efforts bend."""
    floats = task.robot.base is BaseMode.FREE_FLOATING
    fractions = spline.basis.split(np.maximum(_pieces(task, spline), _DRIFT_PIECES if floats else 1))
    time, states = fractions * spline.duration, spline.states(fractions)
    states[0], states[-1, 1:] = task.start, 0.0
    if floats:
        _let_the_base_drift(task, time, states)
    efforts = task.prepared.efforts(states)
    if floats:
        efforts[:, :6] = 0.0
    return Trajectory(task.robot.joint_names, time, *np.ascontiguousarray(states.swapaxes(0, 1)), efforts)


def holding_still(task: Task) -> Trajectory:
    """The start, held for a second or as long as the query asks."""
    duration = min(max(1.0, task.query.min_duration), task.query.max_duration)
    time = np.unique([0.0, duration])
    states = np.tile(task.start * [[1.0], [0.0], [0.0]], (len(time), 1, 1))
    return Trajectory(task.robot.joint_names, time, *states.swapaxes(0, 1).copy(), task.prepared.efforts(states))


def _pieces(task: Task, spline: Spline) -> Array:
    efforts = task.prepared.efforts(spline.basis.simpson[0].states(spline.controls, spline.duration))
    efforts = efforts[:, 6 * (task.robot.base is BaseMode.FREE_FLOATING) :]
    bend = np.abs(efforts[1::2] - (efforts[:-1:2] + efforts[2::2]) / 2)
    peaks = np.abs(efforts).max(axis=0)
    error = (bend / (np.maximum(peaks, 1e-3 * peaks.max(initial=0)) + 1e-300)).max(axis=1, initial=0)
    pieces: Array = np.clip(np.ceil(np.sqrt(error / _EFFORT_ERROR)), 1, _MOST_PIECES).astype(int)
    return pieces


def _let_the_base_drift(task: Task, time: Array, states: Array) -> None:
    """Replace the base's motion in `states` (m, 3, n) by the one without momentum, by Picard iteration."""
    steps = np.diff(time)[:, None]
    for _ in range(_DRIFT_ROUNDS):
        task.budget.check()
        for order, rows in ((1, slice(-6, None)), (2, slice(6))):  # no momentum, then no effort
            values, gradients = task.prepared.dynamics(states)
            inertia = gradients[:, rows, order, :6]
            states[:, order, :6] -= np.linalg.solve(inertia + 1e-12 * np.eye(6), values[:, rows, None])[..., 0]
        q, v, a = states[:, :, :6].swapaxes(0, 1)
        drifted = q[0] + np.cumsum(steps / 2 * (v[:-1] + v[1:]) + steps**2 / 12 * (a[:-1] - a[1:]), axis=0)
        change = np.abs(drifted - q[1:]).max()
        if not np.isfinite(change):
            break
        q[1:] = drifted
        if change < 1e-8:
            break
    states[-1, 1:] = 0.0
