"""A primal-dual interior-point method for the convex step of a trajectory, whose rows r are affine in the step x:

    minimise  Σ r²  +  damping · x²  +  Σ max(r, 0)  +  Σ max(‖r‖ − radius, 0)  +  Σ min{price · u : B u = r, 0 ≤ u ≤ ū}

Every term is finite for every x, so there is no infeasible step. Each term's own variables are eliminated, which leaves
one banded least-squares problem for each Newton step: a general conic solver takes several times as long. The
rows' width is a whole number of vector lanes, as that of a cubic spline's is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.banded import BATCH, BORDER, RIGHT, add_squares, solve, squares_after
from idnp.numerics.convex.allocations import Amounts, begin_allocations, follow_allocations, newton_allocations
from idnp.numerics.convex.balls import Cones, ball_excess, begin_balls, follow_balls, newton_balls
from idnp.numerics.convex.hinges import begin_hinges, follow_hinges, newton_hinges
from idnp.numerics.convex.pairs import Pairs, move_pairs, reach_pairs
from idnp.numerics.jit import inner_kernel, kernel, variable, vector_kernel
from idnp.numerics.lanes import LANES, add_product, gathered, load, spread, store
from idnp.numerics.least_squares import Residuals, write_residuals

_MOST_STEPS = 60
_TO_BOUNDARY = 0.98
_FIRST_CENTRING = 0.2
_CENTRING = (0.1, 0.3)  # the least and the greatest share of the duality gap that a step aims at
_CENTRED = 0.3  # an iterate that needs more centring than this is no solution, whatever its gap
_SLACK = 0.2  # of the squares' curvature: a hinge that adds less is left out of the matrix
_FIXED = 1e100  # the curvature that holds a variable still
_ROOT_OF_HALF = math.sqrt(0.5)
_NO_RADII = np.empty(0)
_NO_ALLOCATIONS = np.ones((1, 1)), np.ones((0, 1)), np.ones((0, 1))


class Term(NamedTuple):
    """Σ max(r, 0) over its rows or, with `radii`, Σ max(‖r‖ − radius, 0) over their triples."""

    rows: Residuals
    radii: Array | None = None


class Allocations(NamedTuple):
    """Σ min{price · u : `matrix` u = r, 0 ≤ u ≤ `most`}, with `prices` and `most` (k, columns) above 0.

    The columns must be able to make every r.
    """

    rows: Residuals
    matrix: Array
    prices: Array
    most: Array


class Solution(NamedTuple):
    """The `step`, the sum of the squared rows there, each term's values, and the allocations' u (k, columns)."""

    step: Array
    squares: float
    values: list[Array]
    amounts: Array


def minimise(
    squares: Array,
    terms: Sequence[Term],
    allocations: Allocations | None,
    damping: Array,
    is_free: Mask,
    first: float,
    gap: float,
) -> Solution:
    """The step that is within about `gap` of the least. `first` is a guess of how far the step 0 is from that.

    `squares` are the normal equations of the squared rows, and there is at least one of the `terms`.
    """
    hinges = [term.rows for term in terms if term.radii is None]
    balls = [term.rows for term in terms if term.radii is not None]
    groups = [*hinges, *balls, *([allocations.rows] if allocations else [])]
    rows = Residuals(*map(np.concatenate, zip(*groups, strict=True)))
    radii = np.concatenate([_NO_RADII, *(term.radii for term in terms if term.radii is not None)])
    count = sum([len(each.value) for each in hinges])
    matrix, prices, most = map(np.ascontiguousarray, allocations[1:] if allocations else _NO_ALLOCATIONS)
    made = matrix, prices, most
    step, total, found, amounts = _minimise(squares, rows, count, radii, *made, damping, is_free, first, float(gap))
    places = [0, count]  # of the next hinge and of the next ball
    values = []
    for term in terms:
        is_ball = term.radii is not None
        begin = places[is_ball]
        places[is_ball] += len(term.rows.value) // (1 + 2 * is_ball)
        values.append(found[begin : places[is_ball]])
    return Solution(step, total, values, amounts)


@kernel
def _minimise(
    squares: Array,
    rows: Residuals,
    count: int,
    radii: Array,
    matrix: Array,
    prices: Array,
    most: Array,
    damping: Array,
    is_free: Mask,
    first: float,
    gap: float,
) -> tuple[Array, float, Array, Array]:
    """For `rows` that begin with so many hinges, and go on with the balls and the allocations."""
    edges = variable(0), count, count + 3 * len(radii)
    r = rows.value.copy()
    mu = first / (len(r) + len(damping))
    hinges = begin_hinges(r[:count], mu)
    balls = begin_balls(r[count:], radii, mu)
    amounts = begin_allocations(r[edges[2] :], matrix, prices, most, mu)
    damped = squares.copy()
    fixed = len(damping) - 1
    for i in range(len(damping) - 1, -1, -1):
        damped[i, 0] = damped[i, 0] + damping[i] if is_free[i] else _FIXED
        fixed = i if is_free[i] else fixed
    step = np.zeros(len(damping))
    _iterate(damped, fixed, rows, edges, hinges, balls, amounts, gap, step, r)
    for i in range(len(step)):
        step[i] *= is_free[i]
    values = np.empty(count + len(radii))
    for k in range(len(values)):
        values[k] = max(r[k] if k < count else ball_excess(r[count:], radii, k - count), 0.0)
    return step, squares_after(squares, rows.slope.shape[1], step), values, amounts.used.primal


@kernel
def _iterate(
    squares: Array,
    fixed: int,
    rows: Residuals,
    edges: tuple[int, int, int],
    hinges: Pairs,
    balls: Cones,
    amounts: Amounts,
    gap: float,
    x: Array,
    r: Array,
) -> None:
    """Move `x`, but for its first `fixed` entries, and its rows `r` to the least.

    The hinges, balls and allocations begin at the rows `edges`.
    """
    knots, width = amounts.y.shape
    S1 = np.empty((len(hinges.primal), 1, 1))
    S3 = np.empty((len(balls.gain), 3, 3))
    S6 = np.empty((knots, width, width))
    c1 = np.empty((len(S1), 1))
    c3 = np.empty((len(S3), 3))
    c6 = np.empty((knots, width))
    system = np.empty(squares.shape)
    counts = np.zeros((len(squares), 2), np.int64)  # by their first variable: how many rows wait, and from which line
    lines = 0
    for first in rows.first:
        if not counts[first, 1]:
            lines += BATCH
            counts[first, 1] = lines
    waiting = np.zeros((lines + BATCH, squares.shape[1]))
    target = np.zeros(len(x))
    dr = np.zeros(len(r))
    reach = np.empty(2)
    pulls = np.zeros(len(x))
    stiffness = np.empty(len(S1))
    _write_stiffness(rows, squares, pulls, stiffness)
    pairs_count = 2 * (len(S1) + len(S3) + amounts.gains.size) + 1e-9
    primal = 0.0
    dual = 0.0
    centring = _FIRST_CENTRING
    for turn in range(_MOST_STEPS):
        total = move_pairs(hinges, primal, dual) + move_pairs(balls.excess, primal, dual)
        total += move_pairs(balls.cones, primal, dual)
        total += move_pairs(amounts.used, primal, dual) + move_pairs(amounts.spare, primal, dual)
        for k in range(knots):
            for i in range(width):
                amounts.y[k, i] += dual * amounts.dy[k, i]
        if turn == _MOST_STEPS - 1 or (total < gap and turn and centring < _CENTRED):
            return
        mu = centring * total / pairs_count
        newton_hinges(hinges, mu, S1, c1)
        newton_balls(balls, mu, S3, c3)
        newton_allocations(amounts, r[edges[2] :], mu, S6, c6)
        for place in range(0, system.size, LANES):
            store(system, place, load(squares, place))
        _pull_by_slack_hinges(rows, stiffness, S1, c1, pulls, system)
        _add_terms(rows, r, edges[0], S1, c1, system, waiting, counts)
        _add_terms(rows, r, edges[1], S3, c3, system, waiting, counts)
        _add_terms(rows, r, edges[2], S6, c6, system, waiting, counts)
        for first in range(len(counts)):
            if counts[first, 0]:
                _flush(system, first, rows.slope.shape[1], waiting, counts)
        solve(system[fixed:], rows.slope.shape[1], target[fixed:])
        if not _change(rows, target, r, dr):
            return
        reach[:] = _TO_BOUNDARY
        follow_hinges(hinges, mu, dr[edges[0] :])
        follow_balls(balls, dr[edges[1] :], reach)
        follow_allocations(amounts, mu, S6, dr[edges[2] :])
        for pairs in (hinges, balls.excess, amounts.used, amounts.spare):
            reach_pairs(pairs, reach)
        primal = _TO_BOUNDARY / reach[0]
        dual = _TO_BOUNDARY / reach[1]
        for i in range(len(x)):
            x[i] += primal * (target[i] - x[i])
        for i in range(len(r)):
            r[i] += primal * dr[i]
        short = 1 - min(primal, dual)
        centring = min(max(short * short, _CENTRING[0]), _CENTRING[1])


@vector_kernel
def _write_stiffness(rows: Residuals, squares: Array, compliance: Array, stiffness: Array) -> None:
    """How much curvature each hinge adds for a weight of 1, against that of the `squares`. `compliance` is scratch."""
    for i in range(len(compliance)):
        compliance[i] = 1 / squares[i, 0]
    for k in range(len(stiffness)):
        own = compliance[rows.first[k] :]
        total = rows.border[k] * rows.border[k] * compliance[-1]
        for i in range(rows.slope.shape[1]):
            total += rows.slope[k, i] * rows.slope[k, i] * own[i]
        stiffness[k] = total


@inner_kernel
def _pull_by_slack_hinges(rows: Residuals, stiffness: Array, S: Array, c: Array, pulls: Array, system: Array) -> None:
    """A hinge that is far from its kink has next to no curvature. Add only its slope, and set its S to 0."""
    width = rows.slope.shape[1]
    for i in range(len(pulls)):
        pulls[i] = 0.0
    for k in range(len(stiffness)):
        if S[k, 0, 0] * S[k, 0, 0] * stiffness[k] < _SLACK:
            pull = -S[k, 0, 0] * c[k, 0] / 2
            S[k, 0, 0] = 0.0
            system[-1, RIGHT] += pull * rows.border[k]
            for m in range(0, width, LANES):
                place = rows.first[k] + m
                store(pulls, place, add_product(load(pulls, place), pull, load(rows.slope, k * width + m)))
    for i in range(len(pulls)):
        system[i, RIGHT] += pulls[i]


@inner_kernel
def _add_terms(
    rows: Residuals, r: Array, begin: int, S: Array, c: Array, system: Array, waiting: Array, counts: Indices
) -> None:
    """From the row `begin` on, add the squares that are each term's Newton model, ½ drᵀ W dr + (y + k) · dr.

    Rows that begin at the same variable wait for each other, as a whole batch costs no more than one.
    """
    parts = c.shape[1]
    width = rows.slope.shape[1]
    stride = waiting.shape[1]
    for k in range(len(c)):
        if parts == 1 and S[k, 0, 0] == 0:
            continue
        own = begin + parts * k
        first = rows.first[own]
        for i in range(parts):
            line = (counts[first, 1] + counts[first, 0]) * stride
            value = c[k, i] * _ROOT_OF_HALF
            border = 0.0
            for j in range(parts):
                factor = S[k, i, j] * _ROOT_OF_HALF
                if factor == 0 and j:
                    continue
                value -= factor * (r[own + j] - rows.value[own + j])
                border += factor * rows.border[own + j]
                for m in range(0, width, LANES):
                    before = load(waiting, line + m) if j else spread(0.0)
                    store(waiting, line + m, add_product(before, factor, load(rows.slope, (own + j) * width + m)))
            store(waiting, line + stride + BORDER, gathered(border, -value, 0.0, 0.0))
            system[-1, 0] += border * border
            system[-1, RIGHT] -= border * value
            counts[first, 0] += 1
            if counts[first, 0] == BATCH:
                _flush(system, first, width, waiting, counts)


@inner_kernel
def _flush(system: Array, first: int, width: int, waiting: Array, counts: Indices) -> None:
    count = counts[first, 0]
    gains = 1.0, 1.0 * (count > 1), 1.0 * (count > 2), 1.0 * (count > 3)
    add_squares(system, first, width, waiting, counts[first, 1], variable(0), gains)
    counts[first, 0] = 0


@inner_kernel
def _change(rows: Residuals, target: Array, r: Array, dr: Array) -> bool:
    """Write how the rows `r` change on the way to the step `target`. Returns whether that is finite."""
    write_residuals(rows, target, dr)
    total = 0.0
    for k in range(len(r)):
        dr[k] -= r[k]
        total += dr[k]
    return math.isfinite(total)
