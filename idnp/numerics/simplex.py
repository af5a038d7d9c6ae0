"""Many small linear programs with one matrix, by the simplex method for bounded variables."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel

_SHORTFALL_PRICE = 1e3  # of a unit that a row is left short
_TOLERANCE = 1e-9  # of a reduced cost, a pivot, and an amount against the largest target
_MOST_PIVOTS = 200  # a degenerate program could cycle; every basis on the way keeps the bounds


def least_amounts(matrix: Array, targets: Array, most: Array, prices: Array | float = 1.0) -> Array:
    """For each of the `targets` b (m, rows), the x (m, columns) that solves

        minimise `prices` · x + 1000 ‖b − `matrix` x‖₁    subject to    0 ≤ x ≤ `most` (m, columns)

    It is a vertex, so an amount that is not needed is exactly 0.
    """
    rows, columns = matrix.shape
    amounts = np.zeros((len(targets), columns + 2 * rows))
    bounds = np.full(amounts.shape, np.inf)
    bounds[:, :columns] = most
    costs = np.full(amounts.shape, _SHORTFALL_PRICE)
    costs[:, :columns] = prices
    identity = np.eye(rows)
    whole = np.concatenate([matrix, identity, -identity], axis=1)
    tableau = np.empty((rows + 1, whole.shape[1]))
    basis = np.empty(rows, np.int64)
    _solve_each(whole, np.ascontiguousarray(targets, float), bounds, costs, tableau, basis, amounts)
    floor = _TOLERANCE * np.abs(targets).max(axis=1, keepdims=True, initial=0.0)
    return np.where(amounts > floor, np.minimum(amounts, bounds), 0.0)[:, :columns]


@inner_kernel
def _solve_each(
    matrix: Array, targets: Array, bounds: Array, costs: Array, tableau: Array, basis: Indices, amounts: Array
) -> None:
    """The last 2 × rows columns are shortfalls, and the first basis. The tableau's last row holds reduced costs."""
    rows, width = matrix.shape
    real = width - 2 * rows
    for k in range(len(targets)):
        for j in range(width):
            tableau[rows, j] = costs[k, j]
        for i in range(rows):
            sign = 1.0 if targets[k, i] >= 0 else -1.0
            basis[i] = real + i + (0 if sign > 0 else rows)
            amounts[k, basis[i]] = sign * targets[k, i]
            for j in range(width):
                tableau[i, j] = sign * matrix[i, j]
                tableau[rows, j] -= _SHORTFALL_PRICE * tableau[i, j]
        for _ in range(_MOST_PIVOTS):
            entering = -1
            best = _TOLERANCE * _SHORTFALL_PRICE
            for j in range(width):
                gain = tableau[rows, j] if amounts[k, j] > 0 else -tableau[rows, j]
                if gain > best and bounds[k, j] > 0:
                    entering = j
                    best = gain
            if entering < 0:
                break
            direction = -1.0 if amounts[k, entering] > 0 else 1.0
            leaving = -1
            step = bounds[k, entering]
            for i in range(rows):
                fall = direction * tableau[i, entering]
                room = amounts[k, basis[i]] if fall > 0 else bounds[k, basis[i]] - amounts[k, basis[i]]
                if abs(fall) > _TOLERANCE and room < step * abs(fall):
                    leaving = i
                    step = room / abs(fall)
            if not step < np.inf:
                break
            amounts[k, entering] += direction * step
            for i in range(rows):
                amounts[k, basis[i]] -= direction * step * tableau[i, entering]
            if leaving < 0:
                continue  # it went from one of its bounds to the other
            pivot = tableau[leaving, entering]
            amounts[k, basis[leaving]] = 0.0 if direction * pivot > 0 else bounds[k, basis[leaving]]
            basis[leaving] = entering
            for j in range(width):
                tableau[leaving, j] /= pivot
            for i in range(rows + 1):
                factor = tableau[i, entering]
                if i != leaving and factor != 0:
                    for j in range(width):
                        tableau[i, j] -= factor * tableau[leaving, j]
