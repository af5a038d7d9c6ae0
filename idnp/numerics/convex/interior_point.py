"""A primal-dual interior-point method for the convex step of a trajectory, whose rows r are affine in the step x:

    minimise  Σ r²  +  damping · x²  +  Σ max(r, 0)  +  Σ max(‖r‖ − radius, 0)  +  Σ min{price · u : B u = r, 0 ≤ u ≤ ū}

Every term is finite for every x, so there is no infeasible step. Each term's own variables are eliminated, which leaves
one banded least-squares problem for each Newton step: a general conic solver takes several times as long.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Mask
from idnp.numerics.banded import squares_after
from idnp.numerics.convex.allocations import Amounts, begin_allocations, follow_allocations, newton_allocations
from idnp.numerics.convex.balls import Cones, begin_balls, follow_balls, newton_balls
from idnp.numerics.convex.hinges import begin_hinges, follow_hinges, newton_hinges
from idnp.numerics.convex.pairs import Pairs, move_pairs, reach_pairs
from idnp.numerics.jit import inner_kernel, kernel
from idnp.numerics.least_squares import Residuals, nearly_least_squares, write_residuals

_MOST_STEPS = 60
_TO_BOUNDARY = 0.98


class Term(NamedTuple):
    """Σ max(r, 0) over its rows or, with `radii`, Σ max(‖r‖ − radius, 0) over their triples."""

    rows: Residuals
    radii: Array | None = None

    def excess(self, r: Array) -> Array:
        """What is inside each max, for these values of the rows."""
        return r if self.radii is None else np.linalg.norm(r.reshape(-1, 3), axis=1) - self.radii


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
    none = Residuals._make(field[:0] for field in terms[0].rows)
    made = allocations or Allocations(none, np.ones((1, 1)), *np.ones((2, 0, 1)))
    order = sorted(range(len(terms)), key=lambda k: terms[k].radii is not None)
    groups = none, *(terms[k].rows for k in order), made.rows
    rows = Residuals._make(np.concatenate(field) for field in zip(*groups, strict=True))
    ends = np.cumsum([len(group.value) for group in groups])
    radii = np.concatenate([np.zeros(0), *(term.radii for term in terms if term.radii is not None)])
    edges = np.array([ends[0], ends[-2] - 3 * len(radii), ends[-2]])
    r, mu = rows.value.copy(), first / (len(rows.value) + len(damping))
    hinges, balls = (
        begin_hinges(r[edges[0] : edges[1]], mu),
        begin_balls(r[edges[1] : edges[2]].reshape(-1, 3), radii, mu),
    )
    amounts = begin_allocations(r[edges[2] :].reshape(-1, len(made.matrix)), *made[1:], mu)
    scaled = Residuals(r.copy(), rows.first, rows.slope.copy(), rows.border.copy(), np.zeros(len(r), bool))
    step, bound = np.zeros(len(damping)), np.where(is_free, np.inf, 0.0)
    _iterate(squares, rows, edges, hinges, balls, amounts, damping, -bound, bound, float(gap), scaled, step, r)
    values = {k: np.maximum(terms[k].excess(r[ends[at] : ends[at + 1]]), 0) for at, k in enumerate(order)}
    return Solution(
        step, squares_after(squares, rows.slope.shape[1], step), [values[k] for k in sorted(order)], amounts.used.primal
    )


@kernel
def _iterate(
    squares: Array,
    rows: Residuals,
    edges: Array,
    hinges: Pairs,
    balls: Cones,
    amounts: Amounts,
    damping: Array,
    lower: Array,
    upper: Array,
    gap: float,
    scaled: Residuals,
    x: Array,
    r: Array,
) -> None:
    """Move `x` and its rows `r` to the least. The hinges, balls and allocations begin at the rows `edges`."""
    k1, k3, (k6, width) = len(hinges.primal), len(balls.gain), amounts.y.shape
    S1, S3, S6 = np.empty((k1, 1, 1)), np.empty((k3, 3, 3)), np.empty((k6, width, width))
    c1, c3, c6 = np.empty((k1, 1)), np.empty((k3, 3)), np.empty((k6, width))
    dr, reach, count = np.zeros(len(r)), np.empty(2), 2 * (k1 + k3 + amounts.gains.size) + 1e-9
    primal, dual, centring = 0.0, 0.0, 0.2
    for turn in range(_MOST_STEPS + 1):
        total = move_pairs(hinges, primal, dual) + move_pairs(balls.excess, primal, dual)
        total += move_pairs(balls.cones, primal, dual)
        total += move_pairs(amounts.used, primal, dual) + move_pairs(amounts.spare, primal, dual)
        for k in range(k6):
            for i in range(width):
                amounts.y[k, i] += dual * amounts.dy[k, i]
        if turn == _MOST_STEPS or (total < gap and turn and centring < 0.3):
            return
        mu = centring * total / count
        newton_hinges(hinges, mu, S1, c1)
        newton_balls(balls, mu, S3, c3)
        newton_allocations(amounts, r[edges[2] :], mu, S6, c6)
        _scale(rows, r, edges[0], S1, c1, scaled)
        _scale(rows, r, edges[1], S3, c3, scaled)
        _scale(rows, r, edges[2], S6, c6, scaled)
        target = nearly_least_squares(scaled, squares, damping, lower, upper, 0.0)[0]
        if not _change(rows, target, r, dr):
            return
        reach[0] = reach[1] = _TO_BOUNDARY
        follow_hinges(hinges, mu, dr[edges[0] :])
        follow_balls(balls, dr[edges[1] :], reach)
        follow_allocations(amounts, mu, S6, dr[edges[2] :])
        for pairs in (hinges, balls.excess, amounts.used, amounts.spare):
            reach_pairs(pairs, reach)
        primal, dual = _TO_BOUNDARY / reach[0], _TO_BOUNDARY / reach[1]
        for i in range(len(x)):
            x[i] += primal * (target[i] - x[i])
        for i in range(len(r)):
            r[i] += primal * dr[i]
        short = 1 - min(primal, dual)
        centring = min(max(short * short, 0.03), 0.5)


@inner_kernel
def _scale(rows: Residuals, r: Array, begin: int, S: Array, c: Array, scaled: Residuals) -> None:
    """From the row `begin` on, write those whose squares are a term's Newton model, ½ drᵀ W dr + (y + k) · dr."""
    width = c.shape[1]
    for k in range(len(c)):
        for i in range(width):
            own = begin + width * k + i
            slope, value, border = scaled.slope[own], c[k, i] * math.sqrt(0.5), 0.0
            for m in range(len(slope)):
                slope[m] = 0.0
            for j in range(width):
                other, factor = own - i + j, S[k, i, j] * math.sqrt(0.5)
                if factor != 0:
                    value -= factor * (r[other] - rows.value[other])
                    border += factor * rows.border[other]
                    for m in range(len(slope)):
                        slope[m] += factor * rows.slope[other, m]
            scaled.value[own], scaled.border[own] = value, border


@inner_kernel
def _change(rows: Residuals, target: Array, r: Array, dr: Array) -> bool:
    """Write how the rows `r` change on the way to the step `target`. Returns whether that is finite."""
    write_residuals(rows, target, dr)
    total = 0.0
    for k in range(len(r)):
        dr[k] -= r[k]
        total += dr[k]
    return math.isfinite(total)
