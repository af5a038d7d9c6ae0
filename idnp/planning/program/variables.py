"""The variables of a convex step: the control points, flattened, and last the logarithm of the duration."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.numerics.least_squares import Residuals
from idnp.numerics.spline import PINNED, WINDOW, Spline
from idnp.planning.program.residuals import followed
from idnp.planning.program.rules import Demand
from idnp.planning.program.settings import SETTINGS
from idnp.planning.task import Task


class Variables:
    """`units` are the steps that count as one, and `is_free` says which may change at all.

    `start` (3, columns) is the spline's first state, and `durations` its least and greatest duration.
    """

    def __init__(self, task: Task, spline: Spline, start: Array, durations: tuple[float, float]) -> None:
        self._task, self._start, self._durations = task, start, durations
        count, columns = spline.controls.shape
        wheels = np.full(columns - task.robot.size, np.inf)
        self._lower, self._upper = np.append(task.lower, -wheels), np.append(task.upper, wheels)
        units = np.ones((count, columns))
        units[:, : task.robot.size] = np.maximum(0.3 * task.span / task.levers, 1.0)
        units[:, task.robot.size :] = [wheel.max_momentum * spline.duration for wheel in task.robot.actuation.wheels]
        fastest = max((motion.bounds(spline.duration).rate for motion in task.resolved.motions.values()), default=0.0)
        if task.robot.base_size:
            units[:, :3] = self._base_units(spline)[:, None]
        self.units = np.append(units, 1 / (2 + fastest * spline.duration))
        self.is_free = np.append(np.repeat(np.arange(count) >= PINNED, columns), durations[0] < durations[1])
        self.damping = np.append(units**-2 / count, 0.3 / self.units[-1] ** 2)

    def _base_units(self, spline: Spline) -> Array:
        """Far from where the flight ends, and from every body, the base may take long steps."""
        places, times = spline.controls[:, :3], spline.basis.centres * spline.duration
        marks = [places[-1], *(motion.states(times)[:, 9:12] for motion in self._task.resolved.motions.values())]
        units: Array = np.maximum(
            0.5 * np.min([np.linalg.norm(places - mark, axis=1) for mark in marks], axis=0), self._task.span
        )
        return units

    def followed(self, spline: Spline, rows: Residuals) -> Residuals:
        """The control points that hold a moving start shift with the duration."""
        if not (self.is_free[-1] and self._start[1:].any()):
            return rows
        return followed(rows, spline.basis.pinned(self._start, spline.duration)[1])

    def steepness(self, rows: Residuals) -> Array:
        """How much (r,) a unit of step can change each row."""
        units = self.units * self.is_free
        slopes = rows.slope * units[rows.first[:, None] + np.arange(rows.slope.shape[1])]
        steepness: Array = np.sqrt(np.einsum("rw,rw->r", slopes, slopes) + (rows.border * units[-1]) ** 2)
        return steepness

    def bounds(self, spline: Spline) -> Demand:
        """The position limits, which the spline keeps if its control points do, and the range of the duration."""
        room = np.array([self._upper - spline.controls, spline.controls - self._lower]).reshape(2, -1)
        room = np.column_stack(
            [room, np.log([self._durations[1] / spline.duration, spline.duration / self._durations[0]])]
        )
        side, variable = np.nonzero((room < SETTINGS.longest_step * self.units) & self.is_free)
        width, is_duration = WINDOW * spline.controls.shape[1], variable == len(self.units) - 1
        first = np.minimum(variable, spline.controls.size - width)
        slope = (np.arange(width) == (variable - first)[:, None]) * (1.0 - 2 * side)[:, None]
        rows = Residuals(-room[side, variable], first, slope, is_duration * (1.0 - 2 * side), np.zeros(len(side), bool))
        return Demand(self, rows, None, np.ones(len(side)), 0.01 * self.units[variable], lambda _: "")

    def moved(self, spline: Spline, step: Array) -> Spline:
        """The spline after a step, or the part of it that is not too long."""
        step = step / max(float(np.abs(step / self.units).max()) / SETTINGS.longest_step, 1.0)
        duration = min(max(spline.duration * math.exp(step[-1]), self._durations[0]), self._durations[1])
        controls = np.clip(spline.controls + step[:-1].reshape(spline.controls.shape), self._lower, self._upper)
        controls[:PINNED] = spline.basis.pinned(self._start, duration)[0]
        return Spline(spline.basis, controls, duration)
