"""A CasADi function as the steps of a tape, in a form and an order that suit the processor.

Each sum, difference and product is one kind of step, f a b + g c, so that the processor need not guess kinds. Constants
become the factors f and g, and equal steps are taken once.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices
from idnp.errors import InputError

INPUT, OUTPUT, MUL, DIV, SQRT, SIN, COS, ABS, MIN, MAX, BELOW, SIGN = range(12)
NORM = 12  # the root of what cannot be negative, such as a sum of squares
ZERO, ONE = range(2)  # the first two registers hold those numbers
_FUNCTIONS = {
    ca.OP_DIV: DIV,
    ca.OP_SQRT: SQRT,
    ca.OP_SIN: SIN,
    ca.OP_COS: COS,
    ca.OP_FABS: ABS,
    ca.OP_FMIN: MIN,
    ca.OP_FMAX: MAX,
    ca.OP_LE: BELOW,  # this and the sign come only from the derivatives of the three above
    ca.OP_SIGN: SIGN,
}
_FACTORS = {ca.OP_NEG: -1.0, ca.OP_TWICE: 2.0}
_SIDE_BY_SIDE = 8  # steps that need not wait for each other. More would need more registers

Scaled = tuple[float, int]
"""A factor, and the number of the step whose result it multiplies."""


class Steps(NamedTuple):
    """`table` (k, 5) holds each step's code, its target, and its operands a, b and c. `factors` (k, 2) are f and g.

    An INPUT loads the column a, and an OUTPUT writes f a to the column that is its target. Outputs of 0 have no step.
    """

    table: Indices
    factors: Array
    registers: int


def steps_of(function: ca.Function) -> Steps:
    """For a function of one vector. Raises `InputError` for an operation that has no code."""
    graph = _Graph()
    outputs = graph.read(function)
    rows = np.array([*graph.numbers, *outputs], float)
    table = rows[:, :5].astype(np.int64)
    factors = rows[:, 5:]
    kept = _fuse(table, factors)
    order = _in_order(table, kept)
    return _in_registers(table, factors, order)


class _Graph:
    """Steps as code, column, a, b, c, f and g, where the operands are the `numbers` of earlier steps."""

    def __init__(self) -> None:
        self.numbers: dict[tuple[float, ...], int] = {(INPUT, ~k, 0, 0, 0, 0, 0): k for k in (ZERO, ONE)}
        self._is_size = [True, True]  # for each step, whether its result cannot be negative

    def read(self, function: ca.Function) -> list[tuple[float, ...]]:
        """Add a function's instructions, and return the steps that write its outputs."""
        every = range(function.n_instructions())
        held: list[Scaled] = [(1.0, ZERO)] * function.sz_w()
        outputs: list[tuple[float, ...]] = []
        parts = (map(part, every) for part in (function.instruction_id, function.instruction_input))
        for k, operation, operands, targets in zip(every, *parts, map(function.instruction_output, every), strict=True):
            if operation == ca.OP_CONST:
                result = function.instruction_constant(k), ONE
            elif operation == ca.OP_INPUT:
                result = 1.0, self._number((INPUT, operands[1], ZERO, ZERO, ZERO, 0.0, 0.0), False)
            elif operation == ca.OP_OUTPUT:
                factor, value = held[operands[0]]
                if factor:
                    outputs.append((OUTPUT, targets[1], value, ZERO, ZERO, factor, 0.0))
                continue
            else:
                result = self._result(operation, held[operands[0]], held[operands[-1]])
            held[targets[0]] = result
        return outputs

    def _result(self, operation: int, first: Scaled, second: Scaled) -> Scaled:
        f, a = first
        g, b = second
        is_size = self._is_size
        if operation in (ca.OP_MUL, ca.OP_SQ):
            if a == ONE or b == ONE:
                return f * g, a + b - ONE
            step = MUL, 0, min(a, b), max(a, b), ZERO, 1.0, 0.0
            return f * g, self._number(step, a == b or (is_size[a] and is_size[b]))
        if operation in (ca.OP_ADD, ca.OP_SUB):
            g = g if operation == ca.OP_ADD else -g
            return 1.0, self._number((MUL, 0, a, ONE, b, f, g), f >= 0 and g >= 0 and is_size[a] and is_size[b])
        if operation in _FACTORS:
            return _FACTORS[operation] * f, a
        if operation == ca.OP_INV:
            return self._result(ca.OP_DIV, (1.0, ONE), first)
        if operation not in _FUNCTIONS:
            raise InputError("an expression may use only + - * /, squares, sqrt, sin, cos, fabs, fmin and fmax")
        return 1.0, self._function(_FUNCTIONS[operation], self._plain(first), self._plain(second))

    def _function(self, code: int, a: int, b: int) -> int:
        sizes = self._is_size[a], self._is_size[b]
        is_size = all(sizes) if code in (DIV, MIN) else any(sizes) if code == MAX else code in (ABS, SQRT)
        return self._number((NORM if code == SQRT and sizes[0] else code, 0, a, b, ZERO, 0.0, 0.0), is_size)

    def _plain(self, value: Scaled) -> int:
        f, a = value
        return a if f == 1 else self._number((MUL, 0, a, ONE, ZERO, f, 0.0), f >= 0 and self._is_size[a])

    def _number(self, step: tuple[float, ...], is_size: bool) -> int:
        number = self.numbers.setdefault(step, len(self._is_size))
        if number == len(self._is_size):
            self._is_size.append(is_size)
        return number


def _fuse(table: Indices, factors: Array) -> Indices:
    """A product that only one sum reads shares that one's step. Returns the steps that are left."""
    readers = np.bincount(table[:, 2:].ravel(), minlength=len(table))
    is_linear = table[:, 3] == ONE
    may_share = (table[:, 0] == MUL) & ~is_linear & (readers == 1)
    is_sum = (table[:, 0] == MUL) & is_linear
    swapped = is_sum & may_share[table[:, 4]]  # the later product, whose operands are the fresher
    table[swapped, 2:] = table[swapped, :1:-1]
    factors[swapped] = factors[swapped, ::-1]
    sums = np.flatnonzero(is_sum & may_share[table[:, 2]])
    products = table[sums, 2]
    table[sums, 2:4] = table[products, 2:4]
    return np.delete(np.arange(len(table)), [ZERO, ONE, *products.tolist()])


def _in_order(table: Indices, kept: Indices) -> Indices:
    """CasADi's order is depth first, where each step waits for the one before. Here several chains take turns."""
    turns = [0] * len(table)
    rows = zip(kept.tolist(), *table[kept, 2:].T.tolist(), (table[kept, 0] != OUTPUT).tolist(), strict=True)
    for place, (step, a, b, c, computes) in enumerate(rows):
        turns[step] = max(turns[a], turns[b], turns[c], computes * place // _SIDE_BY_SIDE) + 1
    return kept[np.lexsort((table[kept, 0], np.array(turns)[kept]))]


def _in_registers(table: Indices, factors: Array, order: Indices) -> Steps:
    """A result takes the register that was freed last, which is still in the cache."""
    steps = table[order]
    last_read = np.zeros(len(table), np.int64)
    np.maximum.at(last_read, steps[:, 2:].ravel(), np.arange(len(steps)).repeat(3))
    freed: list[list[int]] = [[] for _ in order]
    computes = steps[:, 0] != OUTPUT
    register_of = [ZERO, ONE] + [0] * (len(table) - 2)
    free: list[int] = []
    count = 2
    for place, (step, last) in enumerate(zip((order * computes).tolist(), last_read[order].tolist(), strict=True)):
        free += freed[place]
        if step:
            register_of[step] = free.pop() if free else count
            count += register_of[step] == count
            freed[last].append(register_of[step])
    registers = np.array(register_of)
    steps[:, 2:] = registers[steps[:, 2:]]
    is_input = steps[:, 0] == INPUT
    steps[is_input, 2] = steps[is_input, 1]
    steps[computes, 1] = registers[order[computes]]
    return Steps(steps.astype(np.int32), np.ascontiguousarray(factors[order]), count)
