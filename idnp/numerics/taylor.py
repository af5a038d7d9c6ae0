"""A tape run on Taylor models, which encloses its outputs over whole intervals.

A model (c0, c1, c2, r) stands for every function that stays within r of c0 + c1 u + c2 u² for u in [-1, 1]. Each
operation keeps the terms up to u² and adds a bound on all the rest to r, so r shrinks with the interval's cube. At
u = 0, c0 is the function's value. Without fabs, fmin and fmax, a model also holds for each complex u with |u| ≤ 1.
"""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel, kernel
from idnp.numerics.tape import (
    ABS,
    ADD,
    CONST,
    COS,
    DIV,
    INPUT,
    INVERT,
    MAX,
    MIN,
    MUL,
    NEG,
    NORM,
    OUTPUT,
    SIN,
    SQRT,
    SQUARE,
    SUB,
    TWICE,
    Tape,
)

TaylorModel = tuple[float, float, float, float]
_BLOCK = 64


@kernel
def enclose(tape: Tape, terms: Array) -> Array:
    """Models (m, outputs, 4) of the outputs, where the inputs are the polynomials `terms` (m, powers, inputs) in u.

    A model that cannot be bounded, such as a quotient near a pole, has an infinite or NaN remainder.
    """
    count = len(terms)
    results = np.empty((count, tape.outputs, 4))
    work = np.zeros((tape.registers + 1, 4, min(count, _BLOCK)))
    # A result goes to a spare row, which then takes its register's place: loops that cannot overwrite what they read
    # use vector instructions.
    rows, spare = np.arange(tape.registers), tape.registers
    for first in range(0, count, _BLOCK):
        lanes = min(_BLOCK, count - first)
        for k in range(len(tape.instructions)):
            code, to, a, b = (
                tape.instructions[k, 0],
                tape.instructions[k, 1],
                tape.instructions[k, 2],
                tape.instructions[k, 3],
            )
            z = work[spare]
            if code == INPUT:
                for i in range(lanes):
                    rest = 0.0
                    for power in range(3, terms.shape[1]):
                        rest += abs(terms[first + i, power, a])
                    _put(z, i, (terms[first + i, 0, a], terms[first + i, 1, a], terms[first + i, 2, a], rest))
            elif code == CONST:
                for i in range(lanes):
                    _put(z, i, (tape.constants[k], 0.0, 0.0, 0.0))
            elif code == OUTPUT:
                for i in range(lanes):
                    for j in range(4):
                        results[first + i, to, j] = work[rows[a], j, i]
                continue
            else:
                _operate(code, work[rows[a]], work[rows[b]], z, lanes)
            rows[to], spare = spare, rows[to]
    return results


@inner_kernel
def _operate(code: int, x: Array, y: Array, z: Array, lanes: int) -> None:
    """One operation on the models in the first columns of `x` and `y` (4, block)."""
    if code == MUL or code == SQUARE:  # noqa: SIM109  # of one operand, both are the same
        for i in range(lanes):
            _put(z, i, _product(_got(x, i), _got(y, i)))
    elif code == NEG:
        for i in range(lanes):
            _put(z, i, _negated(_got(x, i)))
    elif code in (ADD, SUB, TWICE):
        sign = -1.0 if code == SUB else 1.0
        for i in range(lanes):
            _put(
                z, i, (x[0, i] + sign * y[0, i], x[1, i] + sign * y[1, i], x[2, i] + sign * y[2, i], x[3, i] + y[3, i])
            )
    else:
        for i in range(lanes):
            _put(z, i, _rare(code, _got(x, i), _got(y, i)))


@inner_kernel
def _got(block: Array, i: int) -> TaylorModel:
    return block[0, i], block[1, i], block[2, i], block[3, i]


@inner_kernel
def _put(block: Array, i: int, model: TaylorModel) -> None:
    block[0, i], block[1, i], block[2, i], block[3, i] = model


@inner_kernel
def _product(x: TaylorModel, y: TaylorModel) -> TaylorModel:
    dropped = abs(x[1] * y[2] + x[2] * y[1]) + abs(x[2] * y[2])
    size_x, size_y = abs(x[0]) + abs(x[1]) + abs(x[2]), abs(y[0]) + abs(y[1]) + abs(y[2])
    rest = dropped + size_x * y[3] + x[3] * (size_y + y[3])
    return x[0] * y[0], x[0] * y[1] + x[1] * y[0], x[0] * y[2] + x[1] * y[1] + x[2] * y[0], rest


@inner_kernel
def _negated(x: TaylorModel) -> TaylorModel:
    return -x[0], -x[1], -x[2], x[3]


@inner_kernel
def _lesser(x: TaylorModel, y: TaylorModel) -> TaylorModel:
    """min(x, y) = x − max(x − y, 0), where x is the lesser at the middle."""
    if y[0] < x[0] or math.isnan(y[0]):
        x, y = y, x
    above = x[0] - y[0] + abs(x[1] - y[1]) + abs(x[2] - y[2]) + x[3] + y[3]
    return x[0], x[1], x[2], x[3] + (0.0 if above <= 0 else above)


@inner_kernel
def _rare(code: int, x: TaylorModel, y: TaylorModel) -> TaylorModel:
    """A smooth function is its series about c0 to the square, with Lagrange's bound on the rest."""
    if code == MIN:
        return _lesser(x, y)
    if code == MAX or code == ABS:  # noqa: SIM109
        return _negated(_lesser(_negated(x), x if code == ABS else _negated(y)))
    at = y if code == DIV else x
    spread = abs(at[1]) + abs(at[2]) + at[3]
    least = max(abs(at[0]) - spread, 0.0)
    if code == SIN:
        value, slope, bend, third = math.sin(at[0]), math.cos(at[0]), -math.sin(at[0]), math.cosh(spread)
    elif code == COS:
        value, slope, bend, third = math.cos(at[0]), -math.sin(at[0]), -math.cos(at[0]), math.cosh(spread)
    elif code in (SQRT, NORM):
        value = np.sqrt(at[0])
        if code == SQRT and not spread <= at[0]:  # it may be the root of a negative number
            return value, 0.0, 0.0, math.inf
        if spread >= at[0] / 2:  # the series fails near 0, where the root's whole range serves
            return value, 0.0, 0.0, max(np.sqrt(at[0] + spread) - value, value - np.sqrt(least))
        slope, bend, third = 0.5 / value, -0.25 / (value * at[0]), 0.375 / (least * least * np.sqrt(least))
    elif code in (DIV, INVERT):
        value = 1 / at[0]
        slope, bend, third = -value * value, 2 * value * value * value, 6 / (least * least * least * least)
    else:
        return math.nan, math.nan, math.nan, math.nan
    change = (0.0, at[1], at[2], at[3])
    square = _product(change, change)
    rest = abs(slope) * at[3] + abs(bend) / 2 * square[3] + third / 6 * spread * spread * spread
    result = (value, slope * at[1], slope * at[2] + bend / 2 * square[2], rest)
    return _product(x, result) if code == DIV else result
