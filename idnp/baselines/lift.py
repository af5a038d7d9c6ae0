"""The papers' lift: minimise ρ1 |x - x_prev|² + ρ2 σ with Ω(x) = w, g(x) <= σ <= 0 and x in its bounds.

The one slack σ bounds every pair of shapes, so the reward is for the least distance. With a slack for each pair, the
rewards of two facing walls cancel, and nothing draws the robot to the middle of a slot.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, minimize

from idnp.arrays import Array
from idnp.baselines.settings import Settings
from idnp.planning.task import Task

_MOST_PAIRS = 24  # that the solver sees; a solution is still checked against every pair
_ROUNDING = 1e-5  # m
_NOW = np.zeros(1)


def lift(task: Task, settings: Settings, point: Array, previous: Array, guess: Array) -> Array | None:
    """The configuration (n,) with its tip at `point` that SLSQP finds from `guess`, if it finds a clear one."""
    cap = settings.clearance_cap * task.span
    rows = _Rows(task, point, guess, cap)

    def objective(z: Array) -> tuple[float, Array]:
        task.budget.check()
        step = z[:-1] - previous
        value = settings.nearness * step @ step + settings.clearance * z[-1]
        return float(value), np.append(2 * settings.nearness * step, settings.clearance)

    slack = np.clip(-rows.at(np.append(guess, 0.0)).spare.min(initial=cap), -cap, 0.0)
    z = minimize(
        objective,
        np.append(guess, slack),
        jac=True,
        method="SLSQP",
        bounds=Bounds(np.append(task.lower, -cap), np.append(task.upper, 0.0)),
        constraints=[
            {"type": "eq", "fun": lambda z: rows.at(z).miss, "jac": lambda z: rows.at(z).miss_slopes},
            {"type": "ineq", "fun": lambda z: rows.at(z).spare, "jac": lambda z: rows.at(z).spare_slopes},
        ],
        options={"maxiter": 60, "ftol": 1e-6},
    ).x
    error = max(np.abs(rows.at(z).miss).max(), task.intrusion(z[None, :-1], _NOW)[0])
    return z[:-1] if error <= _ROUNDING else None


class _Rows:
    """The constraints at z = (x, σ), with their gradients: `miss` (3,) is Ω(x) - w, and `spare` (p,) is σ - g(x).

    The pairs are those that are nearest at `guess`.
    """

    def __init__(self, task: Task, point: Array, guess: Array, cap: float) -> None:
        self._task = task
        self._point = point
        self._reach = 2 * cap
        near = task.contacts(guess[None], _NOW, cap + task.span / 2, cap + task.span / 2)
        self._pairs = near.pair[np.argsort(near.excess, kind="stable")[:_MOST_PAIRS], None]
        self._z = b""
        self.miss = np.zeros(3)
        self.miss_slopes = np.zeros((3, len(guess) + 1))
        self.spare, self.spare_slopes = np.zeros(len(self._pairs)), np.ones((len(self._pairs), len(guess) + 1))

    def at(self, z: Array) -> _Rows:
        """SLSQP asks for each of the four at the same point in turn."""
        if z.tobytes() != self._z:
            self._z, task, q = z.tobytes(), self._task, z[None, :-1]
            values, slopes = task.features(q)
            self.miss = values[0, task.features.tip] - self._point
            self.miss_slopes[:, :-1] = slopes[0, task.features.tip]
            contacts = task.contacts(q, _NOW, self._reach, self._reach)
            rows, found = np.nonzero(self._pairs == contacts.pair)
            self.spare = np.full(len(self._pairs), self._reach + z[-1])
            self.spare_slopes[:, :-1] = 0.0
            self.spare[rows] = contacts.excess[found] + z[-1]
            self.spare_slopes[rows, :-1] = contacts.gradient[found]
        return self
