"""The program's variables: the control points, flattened, and last the logarithm of the duration."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.numerics.spline import PINNED, Spline
from idnp.planning.task import Task

_NO_SHIFT = np.empty((0, 0))


class Variables:
    """`start` (3, columns) is the spline's first state, and `durations` its least and greatest duration.

    `lower` and `upper` (columns,) are the position limits, which the spline keeps if its control points do.
    """

    def __init__(self, task: Task, start: Array, durations: tuple[float, float]) -> None:
        self.start = start
        self.durations = durations
        self.has_free_duration = durations[0] < durations[1]
        self._has_moving_start = bool(start[1:].any())
        unlimited = [math.inf] * (start.shape[1] - task.robot.size)
        self.lower = np.concatenate([task.lower, np.negative(unlimited)])
        self.upper = np.concatenate([task.upper, unlimited])

    def start_shift(self, spline: Spline) -> Array:
        """The derivative (PINNED, columns) of the first control points by the duration's logarithm, or no rows."""
        if not (self._has_moving_start and self.has_free_duration):
            return _NO_SHIFT
        return spline.basis.pinned(self.start, spline.duration)[1]

    def step_bounds(self, spline: Spline, ranges: Array, most_growth: float = math.inf) -> Array:
        """The least and the greatest step (2, variables) within `ranges` (2, m columns) of the control points.

        The start decides the first of those. The duration's logarithm changes by no more than `most_growth`.
        """
        steps = np.empty((2, spline.controls.size + 1))
        np.subtract(ranges, spline.controls.ravel(), out=steps[:, :-1])
        steps[:, : PINNED * len(self.lower)] = 0.0
        steps[0, -1] = max(math.log(self.durations[0] / spline.duration), -most_growth)
        steps[1, -1] = min(math.log(self.durations[1] / spline.duration), most_growth)
        return steps

    def duration_after(self, spline: Spline, step: Array) -> float:
        """In seconds."""
        return min(max(spline.duration * math.exp(step[-1]), self.durations[0]), self.durations[1])

    def moved(self, spline: Spline, step: Array) -> Spline:
        """The spline after a step, within its bounds."""
        duration = self.duration_after(spline, step)
        controls = spline.controls + step[:-1].reshape(spline.controls.shape)
        controls = np.minimum(np.maximum(controls, self.lower), self.upper)
        if duration == spline.duration or not self._has_moving_start:
            controls[:PINNED] = spline.controls[:PINNED]
        else:
            controls[:PINNED] = spline.basis.pinned(self.start, duration)[0]
        return Spline(spline.basis, controls, duration)
