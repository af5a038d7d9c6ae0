"""The linear-quadratic regulator over a finite horizon, by Riccati's recursion."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import vector_kernel


def regulate(transitions: Array, gains: Array, drifts: Array, weights: Array, offsets: Array) -> tuple[Array, Array]:
    """The states x (m + 1, s) from x₀ = 0, and the inputs u (m, inputs), that solve

        minimise Σₖ ‖uₖ‖² + Σₖ wₖ · (xₖ₊₁ + eₖ)²    subject to    xₖ₊₁ = Fₖ xₖ + Bₖᵀ uₖ + dₖ

    for the `transitions` F (m, s, s), `gains` B (m, inputs, s), `drifts` d, `weights` w and `offsets` e (m, s).
    """
    count, width, size = gains.shape
    transitions, gains, drifts, weights, offsets = map(
        np.ascontiguousarray, (transitions, gains, drifts, weights, offsets)
    )
    feedback = np.zeros((count, width, size + 1))
    states = np.zeros((count + 1, size))
    inputs = np.zeros((count, width))
    if width:
        _feedback(transitions, gains, drifts, weights, offsets, np.zeros((2, size + 1, size)), feedback)
    _roll_out(transitions, gains, drifts, feedback, states, inputs)
    return states, inputs


@vector_kernel
def _feedback(
    transitions: Array, gains: Array, drifts: Array, weights: Array, offsets: Array, work: Array, feedback: Array
) -> None:
    """Backwards through the cost to go xᵀ P x + 2 pᵀ x, which is `work[0]` with p as its last row.

    The inputs' costs are independent, so they are eliminated one at a time, and no matrix is inverted.
    """
    size = transitions.shape[1]
    cost = work[0]
    product = work[1]
    for k in range(len(transitions) - 1, -1, -1):
        for i in range(size):
            cost[i, i] += weights[k, i]
            cost[size, i] += weights[k, i] * offsets[k, i]
        for column in range(gains.shape[1]):
            gain = gains[k, column]
            law = feedback[k, column]
            reach = 0.0
            for j in range(size):
                reach += abs(gain[j])
            if reach == 0:
                continue
            curvature = 1.0
            for i in range(size + 1):
                total = 0.0
                for j in range(size):
                    total += cost[i, j] * gain[j]
                law[i] = total
                curvature += total * gain[i] if i < size else 0.0
            for i in range(size + 1):
                factor = law[i] / curvature
                for j in range(size):
                    cost[i, j] -= factor * law[j]
            for i in range(size + 1):
                law[i] /= -curvature
        for i in range(size):
            for j in range(size):
                cost[size, i] += cost[i, j] * drifts[k, j]
        for i in range(size + 1):
            for j in range(size):
                product[i, j] = 0.0
            for inner in range(size):
                for j in range(size):
                    product[i, j] += cost[i, inner] * transitions[k, inner, j]
        for i in range(size):
            cost[size, i] = product[size, i]
            for j in range(size):
                cost[i, j] = 0.0
            for inner in range(size):
                for j in range(size):
                    cost[i, j] += transitions[k, inner, i] * product[inner, j]
            for j in range(i):
                cost[i, j] = cost[j, i]  # rounding would let the two halves drift apart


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
