"""Where a spline must end, as rows and as bounds on its control points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel
from idnp.numerics.least_squares import Residuals
from idnp.numerics.references import by_reference
from idnp.numerics.spline import PINNED, WINDOW, Basis, Spline
from idnp.planning.program.residuals import blank_rows, end_rows, excess, joined, squares
from idnp.planning.task import Task
from idnp.planning.terminal import TerminalConstraint

_SINGULAR = 1e-3  # damps a correction where the links can hardly move


class _Balls(NamedTuple):
    """For each `Ball`, the `spans` (b, 2) of its features and its radius and weight (b, 2). `centres` is by feature.

    `arcs` (n,) is the root of how sharply each coordinate bends the way of a link. Rows begin at the variable `first`.
    """

    spans: Indices
    sizes: Array
    centres: Array
    arcs: Array
    first: int


by_reference(_Balls)


class GoalRows:
    """For the splines of one `basis`. `ranges` (2, m n) are the least and the greatest control points."""

    def __init__(self, task: Task, basis: Basis, terminal: TerminalConstraint) -> None:
        self._task = task
        self.basis = basis
        self.terminal = terminal
        size = task.robot.size
        balls = terminal.balls
        centres = np.zeros(task.features.size)
        for ball in balls:
            centres[ball.rows] = ball.centre
        spans = np.array([(ball.rows.start, ball.rows.stop) for ball in balls], np.int64).reshape(-1, 2)
        sizes = np.array([(ball.radius, ball.weight) for ball in balls], float).reshape(-1, 2)
        arcs = np.sqrt(task.levers * (np.arange(size) >= task.robot.base_size // 2))
        self._balls = _Balls(spans, sizes, centres, arcs, (basis.size - WINDOW) * size)
        rounds = [len(ball.centre) for ball in balls if ball.radius]
        self._counts = sum(1 if ball.radius else len(ball.centre) for ball in balls), size * bool(balls) + sum(rounds)
        ranges = np.empty((2, basis.size, size))
        driven = slice(task.robot.actuation.passive, None)
        ranges[0] = task.lower
        ranges[1] = task.upper
        ranges[0, -1, driven] = terminal.lower[driven]
        ranges[1, -1, driven] = terminal.upper[driven]
        self.ranges = ranges.reshape(2, -1)
        self._last: tuple[Spline, tuple[Residuals, Residuals, float]] | None = None

    def __call__(self, spline: Spline) -> tuple[Residuals, Residuals, float]:
        """The goal's rows, rows that stand for their curvature, and the sum of the first ones' squares.

        The cost pulls hard on the goal. Gauss-Newton alone ignores that the tip moves on arcs and that a ball is
        round, and so overshoots again and again.
        """
        if self._last and (self._last[0] is spline or not (self.terminal.balls or self._task.floats)):
            return self._last[1]
        end = spline.controls[-1]
        rows, bends = (blank_rows(count, len(end)) for count in self._counts)
        table = self._task.features.table(end)
        _fill(self._balls, table, rows, bends)
        if self._task.floats:
            rows = joined([rows, self._of_a_floating_base(spline, table)])
        self._last = spline, (rows, bends, squares(rows))
        return self._last[1]

    def corrected(self, spline: Spline, before: Residuals, origin: Spline, allowed: float) -> Spline:
        """A spline that is a step from `origin`, bent until it misses the goal as the rows `before` foretold.

        That is a second-order correction, made only if the squares exceed the foretold ones by more than `allowed`.
        """
        rows, _, miss = self(spline)
        task = self._task
        end = spline.controls[-1]
        if miss <= allowed:
            return spline
        foretold = excess(
            before._replace(value=before.value + before.slope[:, -len(end) :] @ (end - origin.controls[-1]))
        )
        if miss - foretold @ foretold <= allowed:
            return spline
        slope = rows.slope[:, -len(end) :]
        error = excess(rows._replace(value=rows.value - foretold))
        eased = slope * (((end > self.terminal.lower) & (end < self.terminal.upper)) / task.levers**2)
        back = np.linalg.solve(eased @ slope.T + _SINGULAR * np.eye(len(error)), error) @ eased
        along = self.basis.centres[PINNED:, None]
        controls = spline.controls.copy()
        controls[PINNED:] -= along * along * (3 - 2 * along) * back
        return Spline(self.basis, controls.ravel().clip(*self.ranges).reshape(controls.shape), spline.duration)

    def _of_a_floating_base(self, spline: Spline, table: Array) -> Residuals:
        """The box around each round ball, and the bounds on the base, which no step can simply stop at."""
        levers = self._task.levers
        end = spline.controls[-1]
        terminal = self.terminal
        found = [ball.excess(table[:, 0], table[:, 1:]) for ball in terminal.balls if ball.radius]
        found = [(values[1:], gradients[1:]) for values, gradients in found]
        for sign, bound in ((1, terminal.upper), (-1, terminal.lower)):
            bounded = np.flatnonzero(np.isfinite(bound[:6]))
            found.append((sign * levers[bounded] * (end - bound)[bounded], sign * np.diag(levers)[bounded]))
        values, gradients = map(np.concatenate, zip(*found, strict=True))
        return end_rows(spline, values, gradients, True)


@inner_kernel
def _fill(balls: _Balls, table: Array, rows: Residuals, bends: Residuals) -> None:
    """A ball without a radius has a row for each feature. A round one has one, and a bend for each feature."""
    size = len(balls.arcs)
    end = (WINDOW - 1) * size
    r = 0
    bend = size
    for k in range(len(rows.first)):
        rows.first[k] = balls.first
    for k in range(len(bends.first)):
        bends.first[k] = balls.first
        if k < size:
            bends.slope[k, end + k] = balls.arcs[k]
    for ball in range(len(balls.spans)):
        begin = balls.spans[ball, 0]
        beyond = balls.spans[ball, 1]
        weight = balls.sizes[ball, 1]
        radius = weight * balls.sizes[ball, 0]
        away = 0.0
        for feature in range(begin, beyond):
            offset = weight * (table[feature, 0] - balls.centres[feature])
            away += offset * offset
            rows.value[r] = offset
            for k in range(size):
                rows.slope[r, end + k] += weight * table[feature, 1 + k] * (offset if radius else 1.0)
            r += not radius
        if not radius:
            continue
        away = math.sqrt(away) + 1e-300
        rows.value[r] = away - radius
        rows.one_sided[r] = True
        gain = weight / math.sqrt(max(radius, away))
        for k in range(size):
            rows.slope[r, end + k] /= away
        for feature in range(begin, beyond):
            outward = (table[feature, 0] - balls.centres[feature]) / away
            for k in range(size):
                bends.slope[bend, end + k] = gain * (table[feature, 1 + k] - outward * rows.slope[r, end + k])
            bend += 1
        r += 1
