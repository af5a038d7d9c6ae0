"""The base without thrusters: its control points follow from the joints'."""

from __future__ import annotations

import numpy as np

from idnp.numerics.least_squares import Residuals, least_squares
from idnp.numerics.spline import PINNED, WINDOW, Basis, Spline
from idnp.planning.program.samples import Samples
from idnp.planning.task import Task

_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
_ITERATIONS = 8
_PRECISION = 1e-8  # of the span


class MomentumRows:
    """∫ momentum(q, q') dt = 0 over each segment but the short first and last, as metres that the base would move.

    These are as many equations as the base has free control points. Held as a penalty, they would let the base
    cheat its way to the goal, so each trial is put back on them, and the rows only keep a step tangent.
    """

    def __init__(self, task: Task, basis: Basis) -> None:
        self._task = task
        steps = basis.steps[1:-1]
        self._sites = basis.at((basis.knots[1:-2, None] + steps[:, None] * _GAUSS).ravel())
        self._shares = np.repeat(steps / 2, 6)

    def rows(self, spline: Spline) -> Residuals:
        """Six rows for each of those segments."""
        samples = Samples(spline, self._sites, self._task.robot.size)
        states = samples.states
        values, gradients = self._task.prepared.base_dynamics(states, samples.times)
        at = np.repeat(np.arange(len(states)), 6)
        gradients = gradients[:, :, :2].reshape(-1, 2, states.shape[2])
        rows = samples.rows(at, values.ravel(), gradients)
        table = np.column_stack([rows.value, rows.border + rows.value, rows.slope])
        table = table.reshape(-1, 2, 6, table.shape[1]).sum(axis=1).reshape(len(self._shares), -1)
        table *= spline.duration * self._shares[:, None]
        first = rows.first.reshape(-1, 2, 6)[:, 0].ravel()
        value = table[:, 0].copy()
        border = table[:, 1].copy()
        return Residuals(value, first, table[:, 2:].copy(), border, np.zeros(len(first), bool))

    def removed(self, spline: Spline) -> tuple[Spline, Residuals]:
        """The spline with the base's control points found by Newton's method, and its rows."""
        task = self._task
        count, size = spline.controls.shape
        free = np.append(np.repeat(np.where(np.arange(count) < PINNED, 0.0, np.inf), 6), 0.0)
        rows = self.rows(spline)
        for _ in range(_ITERATIONS):
            if not np.abs(rows.value).max() > _PRECISION * task.span:
                break
            slope = rows.slope.reshape(-1, WINDOW, size)[..., :6].reshape(-1, WINDOW * 6).copy()
            of_base = rows._replace(first=rows.first // size * 6, slope=slope)
            step = least_squares(of_base, np.full(len(free), 1e-12), -free, free)[0][:-1].reshape(count, 6)
            controls = spline.controls.copy()
            controls[:, :6] += step / max(np.abs(step[:, 3:]).max(), 1.0)
            spline = Spline(spline.basis, controls, spline.duration)
            rows = self.rows(spline)
        return spline, rows
