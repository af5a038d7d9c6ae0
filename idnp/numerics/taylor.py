"""A tape run on Taylor models, which encloses its outputs over whole intervals.

A model (c0, c1, c2, r) stands for every function that stays within r of c0 + c1 u + c2 u² for u in [-1, 1]. Each
operation keeps the terms up to u² and adds a bound on all the rest to r, so r shrinks with the interval's cube. At
u = 0, c0 is the function's value. Without fabs, fmin and fmax, a model also holds for each complex u with |u| ≤ 1.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel, kernel
from idnp.numerics.lanes import WIDE, absolute, add, add_product, first_aligned, load_wide, multiply, spread_wide, store
from idnp.numerics.steps import ABS, COS, DIV, INPUT, MAX, MIN, MUL, NORM, ONE, OUTPUT, SIN, SQRT
from idnp.numerics.tape import Tape

TaylorModel = tuple[float, float, float, float]
_BLOCK = WIDE  # models at a time: enough to hide the dispatch, few enough for the registers to stay in cache
_SMALL_ANGLE = 2.9  # rad: up to here, cosh x ≤ 1 + x²


@kernel
def enclose(tape: Tape, terms: Array) -> Array:
    """Models (m, outputs, 4) of the outputs, where the inputs are the polynomials `terms` (m, powers, inputs) in u.

    A model that cannot be bounded, such as a quotient near a pole, has an infinite or NaN remainder.
    """
    count = len(terms)
    results = np.zeros((count, tape.outputs, 4))
    whole = np.zeros((tape.registers + 1) * 4 * _BLOCK)
    work = whole[first_aligned(whole) :]  # for each register, the four rows of a block of models
    steps = tape.steps
    one = ONE * 4 * _BLOCK
    store(work, one, spread_wide(1.0))
    for first in range(0, count, _BLOCK):
        lanes = min(_BLOCK, count - first)
        for k in range(len(steps)):
            code = steps[k, 0]
            to = steps[k, 1] * 4 * _BLOCK
            a = steps[k, 2] * 4 * _BLOCK
            b = steps[k, 3] * 4 * _BLOCK
            f = tape.factors[k, 0]
            if code == MUL:
                c = steps[k, 4] * 4 * _BLOCK
                g = tape.factors[k, 1]
                x = _loaded(work, a)
                if b != one:
                    x = _products(x, _loaded(work, b))
                y = _loaded(work, c)
                store(work, to, add_product(multiply(g, y[0]), f, x[0]))
                store(work, to + _BLOCK, add_product(multiply(g, y[1]), f, x[1]))
                store(work, to + 2 * _BLOCK, add_product(multiply(g, y[2]), f, x[2]))
                store(work, to + 3 * _BLOCK, add_product(multiply(abs(g), y[3]), abs(f), x[3]))
            elif code == INPUT:
                column = steps[k, 2]
                for i in range(lanes):
                    own = terms[first + i]
                    rest = 0.0
                    for power in range(3, terms.shape[1]):
                        rest += abs(own[power, column])
                    _put(work, to + i, (own[0, column], own[1, column], own[2, column], rest))
            elif code == OUTPUT:
                for i in range(lanes):
                    for j in range(4):
                        results[first + i, steps[k, 1], j] = (f if j < 3 else abs(f)) * work[a + i + j * _BLOCK]
            else:
                for i in range(lanes):
                    _put(work, to + i, _rare(code, _got(work, a + i), _got(work, b + i)))
    return results


@inner_kernel
def _loaded(work: Array, at: int) -> Any:
    value = load_wide(work, at)
    slope = load_wide(work, at + _BLOCK)
    return value, slope, load_wide(work, at + 2 * _BLOCK), load_wide(work, at + 3 * _BLOCK)


@inner_kernel
def _got(work: Array, at: int) -> TaylorModel:
    return work[at], work[at + _BLOCK], work[at + 2 * _BLOCK], work[at + 3 * _BLOCK]


@inner_kernel
def _put(work: Array, at: int, model: TaylorModel) -> None:
    work[at], work[at + _BLOCK], work[at + 2 * _BLOCK], work[at + 3 * _BLOCK] = model


@inner_kernel
def _products(x: Any, y: Any) -> Any:
    """`_product` in each lane."""
    dropped = add(absolute(add(multiply(x[1], y[2]), multiply(x[2], y[1]))), absolute(multiply(x[2], y[2])))
    size_x = add(add(absolute(x[0]), absolute(x[1])), absolute(x[2]))
    size_y = add(add(absolute(y[0]), absolute(y[1])), absolute(y[2]))
    rest = add(add(dropped, multiply(size_x, y[3])), multiply(x[3], add(size_y, y[3])))
    slope = add(multiply(x[0], y[1]), multiply(x[1], y[0]))
    bend = add(add(multiply(x[0], y[2]), multiply(x[1], y[1])), multiply(x[2], y[0]))
    return multiply(x[0], y[0]), slope, bend, rest


@inner_kernel
def _product(x: TaylorModel, y: TaylorModel) -> TaylorModel:
    dropped = abs(x[1] * y[2] + x[2] * y[1]) + abs(x[2] * y[2])
    size_x = abs(x[0]) + abs(x[1]) + abs(x[2])
    size_y = abs(y[0]) + abs(y[1]) + abs(y[2])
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
    reach = abs(at[1]) + abs(at[2]) + at[3]
    least = max(abs(at[0]) - reach, 0.0)
    if code == SIN or code == COS:  # noqa: SIM109
        sine = math.sin(at[0])
        cosine = math.cos(at[0])
        value = sine if code == SIN else cosine
        slope = cosine if code == SIN else -sine
        bend = -value
        third = _most_sine(reach)
    elif code in (SQRT, NORM):
        value = np.sqrt(at[0])
        if code == SQRT and not reach <= at[0]:  # it may be the root of a negative number
            return value, 0.0, 0.0, math.inf
        if reach >= at[0] / 2:  # the series fails near 0, where the root's whole range serves
            return value, 0.0, 0.0, max(np.sqrt(at[0] + reach) - value, value - np.sqrt(least))
        slope = 0.5 / value
        bend = -0.25 / (value * at[0])
        third = 0.375 / (least * least * np.sqrt(least))
    elif code == DIV:
        value = 1 / at[0]
        slope = -value * value
        bend = 2 * value * value * value
        third = 6 / (least * least * least * least)
    else:
        return math.nan, math.nan, math.nan, math.nan
    change = (0.0, at[1], at[2], at[3])
    square = _product(change, change)
    rest = abs(slope) * at[3] + abs(bend) / 2 * square[3] + third / 6 * reach * reach * reach
    result = (value, slope * at[1], slope * at[2] + bend / 2 * square[2], rest)
    return _product(x, result) if code == DIV else result


@inner_kernel
def _most_sine(reach: float) -> float:
    """A bound on the sine and the cosine within `reach` of a real angle, in the complex plane."""
    return 1 + reach * reach if reach < _SMALL_ANGLE else math.cosh(reach)
