"""min{price · u : B u = r, 0 ≤ u ≤ ū}, with the multiplier y of B u = r."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.convex.pairs import Pairs, pairs_of
from idnp.numerics.jit import inner_kernel


class Amounts(NamedTuple):
    """`used` (k, columns) pairs u with its multiplier, and `spare` ū − u. `columns` is Bᵀ.

    For a change dy, u changes by `gains` (Bᵀ dy + `push`). `defect` is what B u then misses of r without one.
    """

    columns: Array
    prices: Array
    used: Pairs
    spare: Pairs
    y: Array
    dy: Array
    defect: Array
    gains: Array
    push: Array


def begin_allocations(r: Array, matrix: Array, prices: Array, most: Array, mu: float) -> Amounts:
    """A start for rows (k, width), with complementarity products of about `mu`."""
    needed = np.abs(r).max(axis=1, keepdims=True)
    cheapest = prices.min(axis=1, keepdims=True)
    amounts = np.minimum((mu + 0.2 * needed * cheapest) / prices, most / 2)
    dual = np.maximum(amounts * prices, mu) / most
    used = pairs_of(amounts, prices + dual)
    spare = pairs_of(most - amounts, dual)
    scratch = *np.zeros((3, *r.shape)), *np.zeros((2, *most.shape))
    return Amounts(np.array(matrix.T, float, order="C"), np.ascontiguousarray(prices), used, spare, *scratch)


@inner_kernel
def newton_allocations(amounts: Amounts, r: Array, mu: float, S: Array, c: Array) -> None:
    """1 / W = B diag(gains) Bᵀ = L Lᵀ, so S is the inverse of L."""
    B = amounts.columns
    used = amounts.used
    spare = amounts.spare
    width = c.shape[1]
    for k in range(len(c)):
        for i in range(width):
            amounts.defect[k, i] = r[width * k + i]
            for j in range(width):
                S[k, i, j] = 0.0
        for m in range(len(B)):
            u = used.primal[k, m]
            room = spare.primal[k, m]
            gain = 1 / (used.dual[k, m] / u + spare.dual[k, m] / room)
            push = mu / u - mu / room - amounts.prices[k, m]
            for i in range(width):
                push += amounts.y[k, i] * B[m, i]
            amounts.gains[k, m] = gain
            amounts.push[k, m] = push
            for i in range(width):
                amounts.defect[k, i] -= (u + gain * push) * B[m, i]
                for j in range(i + 1):
                    S[k, i, j] += gain * B[m, i] * B[m, j]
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


@inner_kernel
def follow_allocations(amounts: Amounts, mu: float, S: Array, dr: Array) -> None:
    B = amounts.columns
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
        for m in range(len(B)):
            push = amounts.push[k, m]
            for i in range(width):
                push += dy[k, i] * B[m, i]
            du = amounts.gains[k, m] * push
            u = used.primal[k, m]
            room = spare.primal[k, m]
            used.by_primal[k, m] = du
            spare.by_primal[k, m] = -du
            used.by_dual[k, m] = (mu - used.dual[k, m] * (u + du)) / u
            spare.by_dual[k, m] = (mu - spare.dual[k, m] * (room - du)) / room
