"""The papers' penalty: P(w) = min over configurations of |Ω(x) - w| + |max(0, g(x))|, with the tip's position as Ω."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.model.reach import draw_configurations
from idnp.planning.ik import plain_targets, solve_ik
from idnp.planning.task import Task

_DRAWS = 32
_DESCENTS = 3
_ROUNDS = 3
_ITERATIONS = 5
_ZERO = 1e-3  # of the robot's span: as near as the descent comes to a minimum


def tips(task: Task, q: Array) -> Array:
    """The tip's positions (m, 3) at configurations (m, n)."""
    return task.features(q)[0][:, task.features.tip]


def carried_to(task: Task, q: Array, point: Array) -> Array:
    """The configurations (m, n), with a flying base moved within its bounds to bring the tip to `point`."""
    q = q.copy()
    if task.robot.base_size:
        q[:, :3] += point - tips(task, q)
    return np.clip(q, task.lower, task.upper)


class Penalty:
    """P in metres. It depends on the robot, its bounds and the scene alone."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._draws = draw_configurations(task.robot, np.zeros(task.robot.size), np.random.default_rng(0), _DRAWS)
        self._targets = plain_targets(task, 0.0, 0.3 * task.span)._replace(pad=_ZERO * task.span)
        self._targets.weight[task.features.tip] = 1.0

    def __call__(self, points: Array) -> Array:
        """P (k,) at the points (k, 3)."""
        return np.array([self.minimum(point)[0] for point in points], float)

    def minimum(self, point: Array) -> tuple[float, Array]:
        """P at a point, and its configuration: first any that is clear, then a descent from the best few."""
        task = self._task
        task.budget.check()
        configurations = carried_to(task, self._draws, point)
        values = self._objective(configurations, point)
        self._targets.target[task.features.tip] = point
        best = float(values.min()), configurations[values.argmin()]
        for q in configurations[np.argsort(values, kind="stable")[:_DESCENTS]]:
            for _ in range(_ROUNDS):
                if best[0] <= _ZERO * task.span:
                    return 0.0, best[1]
                q = solve_ik(task, self._targets, q, q, q, 0.0, _ITERATIONS)
                best = min(best, (float(self._objective(q[None], point)[0]), q), key=lambda each: each[0])
        return best

    def _objective(self, q: Array, point: Array) -> Array:
        contacts = self._task.contacts(q, np.zeros(len(q)))
        violation = np.sqrt(np.bincount(contacts.configuration, contacts.excess**2, len(q)))
        objective: Array = np.linalg.norm(tips(self._task, q) - point, axis=1) + violation
        return objective
