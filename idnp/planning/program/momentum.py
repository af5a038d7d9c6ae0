"""The base without thrusters: its control points follow from the joints'."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import kernel
from idnp.numerics.least_squares import Residuals, nearly_least_squares, zero_rows
from idnp.numerics.references import by_reference
from idnp.numerics.spline import PINNED, WINDOW, Basis, flat_states
from idnp.numerics.tape import Tape, evaluate
from idnp.planning.task import Task

_GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2
_ITERATIONS = 8
_PRECISION = 1e-8  # of the span
_LAST_STEP = 1e-4  # m or rad: a step of Newton's method that is shorter leaves about its square, and is not checked


class Integrals(NamedTuple):
    """∫ momentum(q, q') dt = 0 over each segment but the short first and last, as metres that the base would move.

    These are as many equations as the base has free control points. Held as a penalty, they would let the base
    cheat its way to the goal, so each trial is put back on them, and the rows only keep a step tangent.

    `tape` is the momentum's with its gradients. Each segment has two `Sites`, with a share of the integral.
    """

    tape: Tape
    first: Indices
    weights: Array
    shares: Array
    precision: float


by_reference(Integrals)
_NO_SITES = np.empty(0, np.int64), np.empty((0, WINDOW, 3)), np.empty(0)


def integrals_of(task: Task, basis: Basis) -> Integrals:
    """There are none unless the base floats."""
    if not task.floats:
        return Integrals(task.prepared.base_tape, *_NO_SITES, 0.0)
    steps = basis.steps[1:-1]
    sites = basis.at((basis.knots[1:-2, None] + steps[:, None] * _GAUSS).ravel())
    return Integrals(task.prepared.base_tape, sites.first, sites.weights, steps / 2, _PRECISION * task.span)


@kernel
def momentum_removed(integrals: Integrals, controls: Array, weight: float, moves: bool) -> Residuals:
    """Six rows for each integral, times a `weight`. If it `moves` the base's `controls`, that is by Newton's method."""
    rows = _rows(integrals, controls, weight)
    if not (moves and len(rows.value)):
        return rows
    count, size = controls.shape
    work = np.zeros((3, 6 * count + 1))
    for i in range(work.shape[1]):
        work[0, i] = 1e-12 * weight * weight + 1e-300
        work[2, i] = math.inf if 6 * PINNED <= i < 6 * count else 0.0
        work[1, i] = -work[2, i]
    for _ in range(_ITERATIONS):
        of_base = zero_rows(len(rows.value), WINDOW * 6, False)
        is_off = False
        for r in range(len(rows.value)):
            is_off |= abs(rows.value[r]) > weight * integrals.precision
            of_base.value[r] = rows.value[r]
            of_base.first[r] = rows.first[r] // size * 6
            for point in range(WINDOW):
                for k in range(6):
                    of_base.slope[r, 6 * point + k] = rows.slope[r, point * size + k]
        if not is_off:
            break
        step, _ = nearly_least_squares(of_base, np.empty((0, 0)), work[0], work[1], work[2], 0.0)
        longest = 0.0
        widest_turn = 1.0
        for i in range(6 * count):
            longest = max(longest, abs(step[i]))
            widest_turn = max(widest_turn, abs(step[i]) * (i % 6 >= 3))
        for i in range(6 * count):
            controls[i // 6, i % 6] += step[i] / widest_turn
        if longest < _LAST_STEP:
            for r in range(len(rows.value)):
                rows.value[r] = 0.0
            break
        rows = _rows(integrals, controls, weight)
    return rows


@kernel
def _rows(integrals: Integrals, controls: Array, weight: float) -> Residuals:
    """Momentum is linear in the velocities, so its integral does not depend on the duration, which is taken as 1."""
    size = controls.shape[1]
    stride = 1 + 3 * size
    table = evaluate(integrals.tape, flat_states(integrals.first, integrals.weights, controls, 1.0, 3))
    rows = zero_rows(3 * len(table), WINDOW * size, False)
    for site in range(len(table)):
        gain = weight * integrals.shares[site // 2]
        for part in range(6):
            r = site // 2 * 6 + part
            entry = table[site, part * stride :]
            rows.first[r] = integrals.first[site] * size
            rows.value[r] += gain * entry[0]
            for point in range(WINDOW):
                by_q = gain * integrals.weights[site, point, 0]
                by_v = gain * integrals.weights[site, point, 1]
                slope = rows.slope[r, point * size :]
                for k in range(size):
                    slope[k] += by_q * entry[1 + k] + by_v * entry[1 + size + k]
    return rows
