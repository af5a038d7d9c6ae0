"""min{price · u : B u = r, 0 ≤ u ≤ ū}, with the multiplier y of B u = r."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.convex.pairs import Pairs, zero_pairs
from idnp.numerics.jit import inner_kernel, kernel, vector_kernel


class Amounts(NamedTuple):
    """`used` (k, columns) pairs u with its multiplier, and `spare` ū − u. `matrix` is B.

    For a change dy, u changes by `gains` (Bᵀ dy + `push`). `defect` is what B u then misses of r without one.
    """

    matrix: Array
    prices: Array
    used: Pairs
    spare: Pairs
    y: Array
    dy: Array
    defect: Array
    gains: Array
    push: Array


@kernel
def begin_allocations(r: Array, matrix: Array, prices: Array, most: Array, mu: float) -> Amounts:
    """A start for rows (k width,), with complementarity products of about `mu`."""
    count, columns = prices.shape
    width = len(matrix)
    used = zero_pairs(count, columns)
    spare = zero_pairs(count, columns)
    for k in range(count):
        needed = 0.0
        cheapest = math.inf
        for i in range(width):
            needed = max(needed, abs(r[width * k + i]))
        for m in range(columns):
            cheapest = min(cheapest, prices[k, m])
        for m in range(columns):
            amount = used.primal[k, m] = min((mu + 0.2 * needed * cheapest) / prices[k, m], most[k, m] / 2)
            spare.primal[k, m] = most[k, m] - amount
            spare.dual[k, m] = max(amount * prices[k, m], mu) / most[k, m]
            used.dual[k, m] = prices[k, m] + spare.dual[k, m]
    by_row = np.zeros((3, count, width))
    by_column = np.zeros((2, count, columns))
    return Amounts(matrix, prices, used, spare, by_row[0], by_row[1], by_row[2], by_column[0], by_column[1])


@vector_kernel
def newton_allocations(amounts: Amounts, r: Array, mu: float, S: Array, c: Array) -> None:
    """1 / W = B diag(gains) Bᵀ = L Lᵀ, so S is the inverse of L."""
    B = amounts.matrix
    used = amounts.used
    spare = amounts.spare
    width = c.shape[1]
    for k in range(len(c)):
        gains = amounts.gains[k]
        push = amounts.push[k]
        u = used.primal[k]
        room = spare.primal[k]
        for m in range(len(u)):
            both = u[m] * room[m]
            gains[m] = both / (used.dual[k, m] * room[m] + spare.dual[k, m] * u[m])
            push[m] = mu * (room[m] - u[m]) / both - amounts.prices[k, m]
        for i in range(width):
            y = amounts.y[k, i]
            for m in range(len(u)):
                push[m] += y * B[i, m]
        for i in range(width):
            made = 0.0
            for m in range(len(u)):
                made += (u[m] + gains[m] * push[m]) * B[i, m]
            amounts.defect[k, i] = r[width * k + i] - made
            for j in range(i + 1):
                total = 0.0
                for m in range(len(u)):
                    total += gains[m] * B[i, m] * B[j, m]
                S[k, j, i] = 0.0
                S[k, i, j] = total
        _factor(S[k])
        for i in range(width):
            c[k, i] = 0.0
            for j in range(i, width):
                c[k, i] += S[k, j, i] * amounts.y[k, j]
        _invert(S[k])
        for i in range(width):
            for j in range(i + 1):
                c[k, i] += S[k, i, j] * amounts.defect[k, j]


@inner_kernel
def _factor(L: Array) -> None:
    """Cholesky's factor, in place of a matrix's lower triangle."""
    trace = 0.0
    for i in range(len(L)):
        trace += L[i, i]
    for i in range(len(L)):
        L[i, i] += 1e-13 * trace
        for j in range(i + 1):
            for m in range(j):
                L[i, j] -= L[i, m] * L[j, m]
            L[i, j] = math.sqrt(L[i, i]) if i == j else L[i, j] / L[j, j]


@inner_kernel
def _invert(L: Array) -> None:
    """The inverse of a lower triangle, in its place."""
    for i in range(len(L)):
        for j in range(i):
            total = 0.0
            for m in range(j, i):
                total += L[i, m] * L[m, j]
            L[i, j] = -total / L[i, i]
        L[i, i] = 1 / L[i, i]


@vector_kernel
def follow_allocations(amounts: Amounts, mu: float, S: Array, dr: Array) -> None:
    B = amounts.matrix
    used = amounts.used
    spare = amounts.spare
    dy = amounts.dy
    width = S.shape[1]
    for k in range(len(S)):
        for i in range(width):  # dy = Sᵀ S (dr + defect)
            total = dy[k, i] = 0.0
            for j in range(i + 1):
                total += S[k, i, j] * (dr[width * k + j] + amounts.defect[k, j])
            for j in range(i + 1):
                dy[k, j] += S[k, i, j] * total
        du = used.by_primal[k]
        for m in range(len(du)):
            du[m] = amounts.push[k, m]
        for i in range(width):
            change = dy[k, i]
            for m in range(len(du)):
                du[m] += change * B[i, m]
        for m in range(len(du)):
            du[m] *= amounts.gains[k, m]
            spare.by_primal[k, m] = -du[m]
        _follow_duals(used, k, mu)
        _follow_duals(spare, k, mu)


@vector_kernel
def _follow_duals(pairs: Pairs, k: int, mu: float) -> None:
    for m in range(pairs.primal.shape[1]):
        primal = pairs.primal[k, m]
        pairs.by_dual[k, m] = (mu - pairs.dual[k, m] * (primal + pairs.by_primal[k, m])) / primal
