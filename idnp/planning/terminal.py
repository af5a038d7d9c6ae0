"""Where a trajectory must end, in the form that inverse kinematics and the optimiser take."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel
from idnp.numerics.least_squares import Residuals

FEATURE, SIZE, CENTRE, RADIUS, WEIGHT = range(5)
"""The columns of a `ball_table`: a feature's number, how many its ball has, and the centre, radius and weight."""

_NO_BALLS = np.empty((0, 5))


@dataclass(frozen=True, eq=False)
class Ball:
    """‖f[rows] − centre‖ ≤ radius, for the features f of a link's position or attitude. `weight` makes them metres."""

    rows: slice
    centre: Array
    radius: float
    weight: float

    def error(self, features: Array) -> float:
        """The norm, for the features of one configuration."""
        offset = features[self.rows] - self.centre
        return math.sqrt(offset @ offset)

    def offset(self, features: Array, gradients: Array) -> tuple[Array, Array]:
        """The weighted vector (k,) from the centre, and its gradient (k, n)."""
        return self.weight * (features[self.rows] - self.centre), self.weight * gradients[self.rows]


def ball_table(balls: Sequence[Ball]) -> Array:
    """For kernels, one row for each feature of each ball: see `FEATURE` and the columns after it."""
    if not balls:
        return _NO_BALLS
    rows = [
        (ball.rows.start + k, len(ball.centre), centre, ball.radius, ball.weight)
        for ball in balls
        for k, centre in enumerate(ball.centre.tolist())
    ]
    return np.array(rows, float)


@inner_kernel
def write_ball_rows(balls: Array, features: Array, gain: float, rows: Residuals, r: int) -> int:
    """From the row `r` on, write for each ball how far out a point is, and how far out of the box around the ball.

    A small ball's tangent alone does not tell a step that it leaves on the other side. `features` holds each value and
    then its gradient, and the rows are zeros of that gradient's width. Returns the next row.
    """
    size = rows.slope.shape[1]
    first = 0
    while first < len(balls):
        weight = gain * balls[first, WEIGHT]
        outer = r
        away = 0.0
        for k in range(first, first + int(balls[first, SIZE])):
            feature = features[int(balls[k, FEATURE]) * (size + 1) :]
            offset = feature[0] - balls[k, CENTRE]
            away += offset * offset
            rows.value[r + 1] = weight * (offset - balls[k, RADIUS])
            rows.value[r + 2] = weight * (-offset - balls[k, RADIUS])
            for i in range(size):
                rows.slope[outer, i] += weight * offset * feature[1 + i]
                rows.slope[r + 1, i] = weight * feature[1 + i]
                rows.slope[r + 2, i] = -weight * feature[1 + i]
            r += 2
        rows.value[outer] = weight * (math.sqrt(away) - balls[first, RADIUS])
        for i in range(size):
            rows.slope[outer, i] /= math.sqrt(away) + 1e-300
        r += 1
        first += int(balls[first, SIZE])
    return r


@dataclass(frozen=True, eq=False)
class TerminalConstraint:
    """A trajectory ends between `lower` and `upper` (n,), and no more than `precision` metres from each ball."""

    lower: Array
    upper: Array
    balls: tuple[Ball, ...]
    precision: float

    def shifted(self, by_joint: Array, by_feature: Array) -> TerminalConstraint:
        """The same, moved."""
        balls = tuple(replace(ball, centre=ball.centre + by_feature[ball.rows]) for ball in self.balls)
        return replace(self, lower=self.lower + by_joint, upper=self.upper + by_joint, balls=balls)
