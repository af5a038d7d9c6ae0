"""How much clearance the robot has at points of the search space."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from idnp.arrays import Array
from idnp.geometry.point_clearance import point_clearances
from idnp.planning.ik import plain_targets, solve_ik
from idnp.planning.task import Task

_AT_ONCE = 512  # points between two looks at the budget


class ClearanceMeasure(Protocol):
    """Clearance is in metres, on the scale of the robot's `Probe`: below `inner` there is no way through."""

    @property
    def is_distance(self) -> bool:
        """Whether clearance changes no faster than the point moves, so that it bounds the clearance nearby."""

    def __call__(self, points: Array, cap: float, times: Sequence[float]) -> Array:
        """The least (k,) at the points over `times`, up to `cap`. Without times, moving obstacles do not count."""


class PointClearance:
    """For the default Ω, a point of the robot: its distance from the obstacles, or only from those that move."""

    is_distance = True

    def __init__(self, task: Task, only_moving: bool = False) -> None:
        self._task = task
        self._rules = not only_moving, task.solid.margin, task.prepared.probe.inner

    def __call__(self, points: Array, cap: float, times: Sequence[float]) -> Array:
        return self.nearest(1, points, cap, times)[:, 0]

    def nearest(self, count: int, points: Array, cap: float, times: Sequence[float]) -> Array:
        """The clearance (k, count) that the nearest obstacle leaves, and with a `count` of 2 also the next one."""
        task = self._task
        points = np.ascontiguousarray(points)
        moments = np.array(times, float)
        clearance = np.empty((len(points), count))
        clearance.fill(cap)
        field = task.field_at(moments)
        for first in range(0, len(points), 16 * _AT_ONCE):
            task.budget.check()
            some = slice(first, first + 16 * _AT_ONCE)
            point_clearances(field, points[some], moments, *self._rules, clearance[some])
        return clearance


class LiftedClearance:
    """For any other Ω: lift the point, from the nearest of some `configurations`, and see how well that went."""

    is_distance = False

    def __init__(self, task: Task, configurations: Array) -> None:
        self._task = task
        self._configurations = configurations
        self._images = task.omega(configurations)
        self._targets = plain_targets(task, 0.0, task.span / 2)._replace(pad=task.pad / 2)
        self._targets.weight[task.features.omega] = 8.0
        self._targets.weight[task.features.momentum] = 0.0
        self._known: dict[tuple[bytes, float], float] = {}

    def __call__(self, points: Array, cap: float, times: Sequence[float]) -> Array:
        time = float(np.mean(times)) if len(times) else 0.0
        keys = [(point.tobytes(), time) for point in points]
        new = list({key: k for k, key in enumerate(keys) if key not in self._known}.values())
        for first in range(0, len(new), _AT_ONCE):
            some = new[first : first + _AT_ONCE]
            self._known.update(zip((keys[k] for k in some), self._lifted(points[some], time), strict=True))
        return np.array([self._known[key] for key in keys])

    def _lifted(self, points: Array, time: float) -> Array:
        task = self._task
        probe = self._task.prepared.probe
        omega = self._task.features.omega
        task.budget.check()
        q = self._configurations[np.linalg.norm(self._images - points[:, None], axis=2).argmin(axis=1)]
        for _ in range(3):  # most points are far from obstacles, and need no more than this
            values, gradients = task.features(q)
            inverse = np.linalg.pinv(gradients[:, omega] / task.levers, rcond=1e-2)
            step = (inverse @ (points - values[:, omega])[..., None])[..., 0] / task.levers
            q = np.clip(q + step, task.lower, task.upper)
        clearance = self._clearance(q, points, time)
        tight = np.flatnonzero((clearance < probe.inner) & (clearance > -task.span))
        for k in tight:
            task.budget.check()
            self._targets.target[omega] = points[k]
            q[k] = solve_ik(task, self._targets, q[k], q[k], q[k], time, 4)
        clearance[tight] = np.maximum(clearance[tight], self._clearance(q[tight], points[tight], time))
        return clearance

    def _clearance(self, q: Array, points: Array, time: float) -> Array:
        task = self._task
        probe = self._task.prepared.probe
        contacts = task.contacts(q, np.full(len(q), time), 2 * task.span, -task.pad)
        clearance = np.full(len(q), probe.inner + 2 * task.span)
        np.minimum.at(clearance, contacts.configuration, probe.inner + contacts.excess)
        left: Array = clearance - np.linalg.norm(task.omega(q) - points, axis=1)
        return left
