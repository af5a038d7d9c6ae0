"""The program's variables: the control points, flattened, and last the logarithm of the duration."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import shared_kernel
from idnp.numerics.references import by_reference
from idnp.numerics.spline import PINNED, pinned_controls
from idnp.planning.task import Task


class Variables(NamedTuple):
    """`start` (3, columns) is the spline's first state, and it lasts from the `shortest` to the `longest` duration.

    `lower` and `upper` (columns,) are the position limits, which the spline keeps if its control points do.
    """

    start: Array
    has_moving_start: bool
    shortest: float
    longest: float
    has_free_duration: bool
    lower: Array
    upper: Array


by_reference(Variables)


def variables_of(task: Task, start: Array, durations: tuple[float, float]) -> Variables:
    """Columns beyond the robot's have no limits."""
    unlimited = [math.inf] * (start.shape[1] - task.robot.size)
    limits = np.concatenate([task.lower, np.negative(unlimited)]), np.concatenate([task.upper, unlimited])
    shortest, longest = map(float, durations)
    return Variables(np.array(start), bool(start[1:].any()), shortest, longest, shortest < longest, *limits)


@shared_kernel
def start_shift(variables: Variables, knots: Array, duration: float) -> Array:
    """The derivative (PINNED, columns) of the first control points by the duration's logarithm, or no rows."""
    shift = pinned_controls(variables.start, knots, duration)[1]
    return shift[: PINNED * (variables.has_moving_start and variables.has_free_duration)]


@shared_kernel
def step_bounds(variables: Variables, controls: Array, duration: float) -> Array:
    """The least and the greatest step (2, variables). The start decides the first control points."""
    count, size = controls.shape
    bounds = np.zeros((2, controls.size + 1))
    for point in range(PINNED, count):
        for k in range(size):
            bounds[0, point * size + k] = variables.lower[k] - controls[point, k]
            bounds[1, point * size + k] = variables.upper[k] - controls[point, k]
    bounds[0, -1] = math.log(variables.shortest / duration)
    bounds[1, -1] = math.log(variables.longest / duration)
    return bounds


@shared_kernel
def moved(
    variables: Variables, knots: Array, controls: Array, duration: float, step: Array, coasting: Array
) -> tuple[Array, float]:
    """The control points and the duration after a step, within their bounds.

    The start's control points grow with the duration, and not with its logarithm. Those after them keep up by their
    `coasting` (m or none, columns), which is how far the start's velocity has carried them.
    """
    count, size = controls.shape
    later = min(max(duration * math.exp(step[-1]), variables.shortest), variables.longest)
    lag = later / duration - 1 - math.log(later / duration)
    first = controls
    if later != duration and variables.has_moving_start:
        first = pinned_controls(variables.start, knots, later)[0]
    after = np.empty((count, size))
    for point in range(count):
        for k in range(size):
            free = controls[point, k] + step[point * size + k] + (lag * coasting[point, k] if len(coasting) else 0.0)
            after[point, k] = (
                first[point, k] if point < PINNED else min(max(free, variables.lower[k]), variables.upper[k])
            )
    return after, later
