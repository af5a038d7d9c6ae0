"""Where a spline must end, as rows and as bounds on its control points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel, kernel, shared_kernel, variable
from idnp.numerics.least_squares import Residuals, first_rows, nearly_least_squares, zero_rows
from idnp.numerics.references import by_reference
from idnp.numerics.spline import PINNED, WINDOW, Basis
from idnp.numerics.tape import Tape, evaluate
from idnp.planning.program.residuals import squares
from idnp.planning.task import Task
from idnp.planning.terminal import CENTRE, FEATURE, RADIUS, SIZE, WEIGHT, TerminalConstraint, ball_table

_SINGULAR = 1e-3  # damps a correction where the links can hardly move


class End(NamedTuple):
    """A `ball_table` on the features' `tape`, and the range of the `last` (2, n) control point and of the `others`.

    Rows begin at the variable `first`. `arcs` (n,) is the root of how sharply each coordinate bends the way of a link.
    A base that `floats` also gets the box around each round ball, and rows for its `bounds` (2, 6), which no step can
    simply stop at. `shares` (m,) say how much of a correction of the end each control point takes.
    """

    tape: Tape
    balls: Array
    last: Array
    others: Array
    first: int
    levers: Array
    arcs: Array
    floats: bool
    bounds: Array
    shares: Array


by_reference(End)


def end_of(task: Task, basis: Basis, terminal: TerminalConstraint) -> End:
    """For the splines of one basis."""
    arcs = np.sqrt(task.levers)
    arcs[: task.robot.base_size // 2] = 0.0
    others = np.array([task.lower, task.upper])
    last = np.array([terminal.lower, terminal.upper])
    bounds = last[:, :6].copy()
    passive = task.robot.actuation.passive
    last[:, :passive] = others[:, :passive]
    shares = basis.centres**2 * (3 - 2 * basis.centres)
    shares[:PINNED] = 0.0
    first = (basis.size - WINDOW) * task.robot.size
    balls = ball_table(terminal.balls)
    return End(task.features.tape, balls, last, others, first, task.levers, arcs, task.floats, bounds, shares)


@shared_kernel
def end_rows(goal: End, end: Array) -> tuple[Residuals, Residuals]:
    """The goal's rows at the last control point, and rows that stand for their curvature.

    The cost pulls hard on the goal. Gauss-Newton alone ignores that the tip moves on arcs and that a ball is round,
    and so overshoots again and again.
    """
    size = len(end)
    point = np.zeros((1, 2 * size))
    rows = zero_rows(3 * len(goal.balls) + goal.bounds.size, WINDOW * size, False)
    bends = zero_rows(size + len(goal.balls), WINDOW * size, False)
    for k in range(size):
        point[0, k] = end[k]
        bends.slope[k, (WINDOW - 1) * size + k] = goal.arcs[k]
    count, bend_count = _fill(goal, evaluate(goal.tape, point)[0], rows, bends)
    for k in range(6 * goal.floats):
        for side in range(2):
            if abs(goal.bounds[side, k]) < math.inf:
                gain = (2 * side - 1) * goal.levers[k]
                rows.value[count] = gain * (end[k] - goal.bounds[side, k])
                rows.slope[count, (WINDOW - 1) * size + k] = gain
                rows.one_sided[count] = True
                count += 1
    for each in (rows, bends):
        for r in range(len(each.first)):
            each.first[r] = goal.first
    return first_rows(rows, count), first_rows(bends, bend_count)


@inner_kernel
def _fill(goal: End, features: Array, rows: Residuals, bends: Residuals) -> tuple[int, int]:
    """A ball without a radius has a row for each feature. A round one has one, and a bend for each feature.

    Returns the numbers of rows and of bends.
    """
    balls = goal.balls
    size = len(goal.arcs)
    end = (WINDOW - 1) * size
    r = variable(0)
    bend = size * (len(balls) > 0)
    begin = 0
    while begin < len(balls):
        beyond = begin + int(balls[begin, SIZE])
        weight = balls[begin, WEIGHT]
        radius = weight * balls[begin, RADIUS]
        away = 0.0
        for k in range(begin, beyond):
            feature = features[int(balls[k, FEATURE]) * (size + 1) :]
            offset = weight * (feature[0] - balls[k, CENTRE])
            away += offset * offset
            rows.value[r] = offset
            for i in range(size):
                rows.slope[r, end + i] += weight * feature[1 + i] * (offset if radius else 1.0)
            r += not radius
        if radius:
            outer = r
            away = math.sqrt(away) + 1e-300
            rows.value[outer] = away - radius
            gain = weight / math.sqrt(max(radius, away))
            for i in range(size):
                rows.slope[outer, end + i] /= away
            for k in range(begin, beyond):
                feature = features[int(balls[k, FEATURE]) * (size + 1) :]
                offset = feature[0] - balls[k, CENTRE]
                for i in range(size):
                    bends.slope[bend, end + i] = gain * (feature[1 + i] - offset / away * rows.slope[outer, end + i])
                bend += 1
                for side in range(2 * goal.floats):
                    r += 1
                    rows.value[r] = (1 - 2 * side) * weight * offset - radius
                    for i in range(size):
                        rows.slope[r, end + i] = (1 - 2 * side) * weight * feature[1 + i]
            r += 1
            for k in range(outer, r):
                rows.one_sided[k] = True
        begin = beyond
    return r, bend


@kernel
def bent_back(goal: End, controls: Array, origin: Array, before: Residuals, first: int, allowed: float) -> Array:
    """Control points whose last was at `origin`, bent until they miss the goal as its rows there foretold.

    Those are in `before`, from `first` on. This is a second-order correction, made only if the squares exceed the
    foretold ones by more than `allowed`. A base that floats cannot be bent.
    """
    if goal.floats or not len(goal.balls):
        return controls
    rows = end_rows(goal, controls[-1])[0]
    count, size = controls.shape
    end = (WINDOW - 1) * size
    errors = zero_rows(len(rows.value), size, False)
    total = 0.0
    for r in range(len(rows.value)):
        foretold = before.value[first + r]
        for i in range(size):
            foretold += before.slope[first + r, end + i] * (controls[-1, i] - origin[i])
            errors.slope[r, i] = rows.slope[r, end + i]
        floor = 0.0 if rows.one_sided[r] else -math.inf
        foretold = max(foretold, floor)
        total += foretold * foretold
        errors.value[r] = max(rows.value[r] - foretold, floor)
    if squares(rows) - total <= allowed:
        return controls
    bent = np.empty((count, size))
    work = np.zeros((3, size + 1))
    work[0, size] = 1.0
    for i in range(size):
        work[0, i] = _SINGULAR * goal.levers[i] * goal.levers[i]
        work[2, i] = math.inf if goal.last[0, i] < controls[-1, i] < goal.last[1, i] else 0.0
        work[1, i] = -work[2, i]
    back, _ = nearly_least_squares(errors, np.empty((0, 0)), work[0], work[1], work[2], 0.0)
    for k in range(count):
        ranges = goal.others if k + 1 < count else goal.last
        for i in range(size):
            bent[k, i] = min(max(controls[k, i] + goal.shares[k] * back[i], ranges[0, i]), ranges[1, i])
    return bent
