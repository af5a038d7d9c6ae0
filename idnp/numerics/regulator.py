"""The linear-quadratic regulator over a finite horizon, by Riccati's recursion."""

from __future__ import annotations

from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.numerics.banded import dot_product
from idnp.numerics.jit import inner_kernel, variable, vector_kernel
from idnp.numerics.lanes import LANES, add, add_product, load, multiply, number, spread, store, whole_lanes


def regulate(transitions: Array, gains: Array, drifts: Array, weights: Array, offsets: Array) -> tuple[Array, Array]:
    """The states x (m + 1, s) from x₀ = 0, and the inputs u (m, inputs), that solve

        minimise Σₖ ‖uₖ‖² + Σₖ wₖ · (xₖ₊₁ + eₖ)²    subject to    xₖ₊₁ = Fₖ xₖ + Bₖᵀ uₖ + dₖ

    for the `transitions` F (m, s, s), `gains` B (m, inputs, s), `drifts` d, `weights` w and `offsets` e (m, s).
    """
    count, width, size = gains.shape
    padded = whole_lanes.py_func(size)  # type: ignore[attr-defined]
    transitions = _padded(transitions, (count, padded, padded))
    gains = _padded(gains, (count, width, padded))
    drifts, weights, offsets = (_padded(each, (count, padded)) for each in (drifts, weights, offsets))
    feedback = np.zeros((count, width, padded + LANES))
    states = np.zeros((count + 1, padded))
    inputs = np.zeros((count, width))
    if width:
        _feedback(transitions, gains, drifts, weights, offsets, np.zeros((2, padded, padded + LANES)), feedback)
    _roll_out(transitions, gains, drifts, feedback, states, inputs)
    return states[:, :size], inputs


def _padded(table: Array, shape: tuple[int, ...]) -> Array:
    if table.shape == shape:
        return np.ascontiguousarray(table)
    padded = np.zeros(shape)
    padded[tuple(map(slice, table.shape))] = table
    return padded


@inner_kernel
def _feedback(
    transitions: Array, gains: Array, drifts: Array, weights: Array, offsets: Array, work: Array, feedback: Array
) -> None:
    """Backwards through the cost to go xᵀ P x + 2 pᵀ x, which is `work[0]` with p as the column after P.

    The inputs' costs are independent, so they are eliminated one at a time, and no matrix is inverted.
    """
    size = transitions.shape[1]
    stride = work.shape[2]
    cost = work[0]
    product = work[1]
    for k in range(len(transitions) - 1, -1, -1):
        transition = transitions[k]
        for i in range(size):
            cost[i, i] += weights[k, i]
            cost[i, size] += weights[k, i] * offsets[k, i]
        for column in range(gains.shape[1]):
            gain = gains[k, column]
            law = feedback[k, column]
            if dot_product(gain, gain, size) == 0:
                continue
            for j in range(0, stride, LANES):
                store(law, j, _combined(gain, variable(0), variable(1), cost, j))
            factor = -1 / (1 + dot_product(law, gain, size))
            for j in range(0, stride, LANES):
                scaled = multiply(factor, load(law, j))
                for i in range(size):
                    store(cost, i * stride + j, add_product(load(cost, i * stride + j), law[i], scaled))
            for j in range(stride):
                law[j] *= factor
        for i in range(size):
            product[i, size] = cost[i, size] + dot_product(cost[i], drifts[k], size)
            for j in range(0, size, LANES):
                store(product, i * stride + j, _combined(cost, i * stride, variable(1), transition, j))
        for i in range(size):
            for j in range(0, stride, LANES):
                store(cost, i * stride + j, _combined(transition, i, size, product, j))
            for j in range(i):
                cost[i, j] = cost[j, i]  # rounding would let the two halves drift apart


@inner_kernel
def _combined(factors: Array, first: int, step: int, matrix: Array, column: int) -> Any:
    """The sum of a matrix's rows, in the lanes from a `column` on, times the `factors` from `first` on by a `step`."""
    stride = matrix.shape[1]
    even = odd = spread(0.0)
    for i in range(0, len(matrix), 2):
        even = add_product(even, number(factors, first + i * step), load(matrix, i * stride + column))
        odd = add_product(odd, number(factors, first + (i + 1) * step), load(matrix, (i + 1) * stride + column))
    return add(even, odd)


@vector_kernel
def _roll_out(transitions: Array, gains: Array, drifts: Array, feedback: Array, states: Array, inputs: Array) -> None:
    size = transitions.shape[1]
    for k in range(len(transitions)):
        for i in range(size):
            total = drifts[k, i]
            for j in range(size):
                total += transitions[k, i, j] * states[k, j]
            states[k + 1, i] = total
        for column in range(gains.shape[1] - 1, -1, -1):
            total = feedback[k, column, size]
            for j in range(size):
                total += feedback[k, column, j] * states[k + 1, j]
            inputs[k, column] = total
            for j in range(size):
                states[k + 1, j] += total * gains[k, column, j]
