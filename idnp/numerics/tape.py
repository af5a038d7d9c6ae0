"""CasADi expressions, evaluated at many points at once.

CasADi's own evaluator takes one point at a time, and its generated C needs a compiler and seconds for each robot.
Running its instruction list over a block of points lets the processor's vector units do the work, with one kernel
for every robot.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices
from idnp.errors import InputError
from idnp.numerics.jit import inner_kernel, shared_kernel
from idnp.numerics.lanes import LANES, add_product, load, multiply, sine, spread, store
from idnp.numerics.references import by_reference

CONST, INPUT, OUTPUT, ADD, SUB, MUL, DIV, NEG, SQUARE, TWICE, SQRT, SIN, COS, INVERT, ABS, MIN, MAX = range(17)
BELOW, SIGN, NORM = range(17, 20)  # a norm is the root of what cannot be negative, such as a sum of squares
_CODES = {
    ca.OP_CONST: CONST,
    ca.OP_INPUT: INPUT,
    ca.OP_OUTPUT: OUTPUT,
    ca.OP_ADD: ADD,
    ca.OP_SUB: SUB,
    ca.OP_MUL: MUL,
    ca.OP_DIV: DIV,
    ca.OP_NEG: NEG,
    ca.OP_SQ: SQUARE,
    ca.OP_TWICE: TWICE,
    ca.OP_SQRT: SQRT,
    ca.OP_SIN: SIN,
    ca.OP_COS: COS,
    ca.OP_INV: INVERT,
    ca.OP_FABS: ABS,
    ca.OP_FMIN: MIN,
    ca.OP_FMAX: MAX,
    ca.OP_LE: BELOW,  # this and the sign come only from the derivatives of the three above
    ca.OP_SIGN: SIGN,
}
_BLOCK = 64  # points at a time: enough to hide the dispatch, few enough for the registers to stay in cache
_UNROLLED = 4 * LANES


class Tape(NamedTuple):
    """Instructions (k, 4) as code, target and two operands, with the constant (k,) that each CONST loads.

    `steps` (j, 5) and `factors` (j, 2) compute the same numbers sooner: see `_fused`.
    """

    instructions: Indices
    constants: Array
    steps: Indices
    factors: Array
    registers: int
    outputs: int


by_reference(Tape)


def record(inputs: Sequence[ca.SX], outputs: ca.SX) -> Tape:
    """The tape of `outputs`, flattened row by row, over the symbols `inputs` joined into one vector.

    Raises `InputError` for an operation other than + - * /, squares, square roots, sines, cosines, fabs, fmin and fmax.
    """
    function = ca.Function("tape", [ca.vertcat(*inputs)], [ca.densify(ca.vec(outputs.T))], {"cse": True})
    every = range(function.n_instructions())
    try:
        codes = [_CODES[operation] for operation in map(function.instruction_id, every)]
    except KeyError:
        raise InputError("an expression may use only + - * /, squares, sqrt, sin, cos, fabs, fmin and fmax") from None
    instructions = np.zeros((len(codes), 4), np.int32)
    constants = np.zeros(len(codes))
    operands = [each or [0] for each in map(function.instruction_input, every)]
    instructions[:, 0] = codes
    instructions[:, 1] = [each[-1] for each in map(function.instruction_output, every)]
    instructions[:, 2] = [each[0] for each in operands]
    instructions[:, 3] = [each[-1] for each in operands]
    is_input = instructions[:, 0] == INPUT
    loads = np.flatnonzero(instructions[:, 0] == CONST)
    instructions[is_input, 2] = instructions[is_input, 3]
    constants[loads] = list(map(function.instruction_constant, loads.tolist()))
    if SQRT in codes:
        _mark_norms(instructions, constants, function.sz_w())
    steps, factors = _fused(instructions, constants, function.sz_w())
    return Tape(instructions, constants, steps, factors, function.sz_w(), outputs.numel())


def _mark_norms(instructions: Indices, constants: Array, registers: int) -> None:
    is_size = [False] * registers  # for each register, whether it cannot be negative
    for k, (code, to, a, b) in enumerate(instructions.tolist()):
        if code == SQRT and is_size[a]:
            instructions[k, 0] = NORM
        if code in (ADD, MUL, DIV, TWICE, INVERT, MIN):
            is_size[to] = (is_size[a] and is_size[b]) or (code == MUL and a == b)
        elif code == MAX:
            is_size[to] = is_size[a] or is_size[b]
        elif code != OUTPUT:
            is_size[to] = code in (SQUARE, ABS, SQRT) or (code == CONST and constants[k] >= 0)


def _fused(instructions: Indices, constants: Array, registers: int) -> tuple[Indices, Array]:
    """Each sum, difference and product as one kind of step, f a b + g c, so that the processor need not guess kinds.

    A step is MUL, its target, and a, b and c, with the factors f and g. A product that only the next instruction
    reads, to add or subtract it, shares that one's step. Two more registers hold 0 and 1. A CONST loads its f.
    """
    code, to, a, b = instructions.T
    zero = registers
    one = registers + 1
    is_product = np.isin(code, (MUL, SQUARE))
    is_sum = np.isin(code, (ADD, SUB, TWICE))
    steps = np.column_stack([code, to, a, np.where(is_sum | (code == NEG), one, b), np.where(is_sum, b, zero)])
    factors = np.column_stack([np.where(code == NEG, -1.0, 1.0), np.where(code == SUB, -1.0, 1.0)])
    steps[is_product | is_sum | (code == NEG), 0] = MUL
    factors[code == CONST, 0] = constants[code == CONST]
    feeds = (a[1:] == to[:-1]) != (b[1:] == to[:-1])
    product = np.flatnonzero(is_product[:-1] & is_sum[1:] & feeds & (_readers(instructions)[:-1] == 1))
    is_second = product[b[product + 1] == to[product]] + 1
    steps[is_second, 4] = a[is_second]
    factors[is_second] = factors[is_second, ::-1]
    steps[product + 1, 2:4] = steps[product, 2:4]
    return np.delete(steps, product, axis=0).astype(np.int32), np.delete(factors, product, axis=0)


def _readers(instructions: Indices) -> Indices:
    """How often each instruction's result is an operand."""
    code = instructions[:, 0]
    count = len(instructions)
    stamped = instructions[:, 1:].astype(np.int64) * count + np.arange(count)[:, None]  # by register, then by time
    writes = np.sort(stamped[code != OUTPUT, 0])
    reads = stamped[(code != CONST) & (code != INPUT), 1:].ravel()
    return np.bincount(writes[writes.searchsorted(reads) - 1] % max(count, 1), minlength=count)


@shared_kernel
def evaluate(tape: Tape, points: Array) -> Array:
    """The outputs (m, outputs) at `points` (m, inputs), which must be C-contiguous."""
    count = len(points)
    stride = (min(len(points), _BLOCK) + _UNROLLED - 1) // _UNROLLED * _UNROLLED
    results = np.empty((count, tape.outputs))
    work = np.zeros((tape.registers + 2) * stride)
    for i in range(stride):
        work[-1 - i] = 1.0
    steps = tape.steps
    factors = tape.factors
    for first in range(0, count, _BLOCK):
        lanes = min(_BLOCK, count - first)
        for k in range(len(steps)):
            code = steps[k, 0]
            to = steps[k, 1] * stride
            a = steps[k, 2] * stride
            b = steps[k, 3] * stride
            if code == MUL:
                f = factors[k, 0]
                g = spread(factors[k, 1])
                c = steps[k, 4] * stride
                done = 0
                while done < lanes:
                    for j in range(0, _UNROLLED, LANES):
                        product = multiply(load(work, a + done + j), load(work, b + done + j))
                        store(work, to + done + j, add_product(multiply(g, load(work, c + done + j)), f, product))
                    done += _UNROLLED
            elif code == CONST:
                for i in range(0, lanes, LANES):
                    store(work, to + i, spread(factors[k, 0]))
            elif code == OUTPUT:
                for i in range(lanes):
                    results[first + i, steps[k, 1]] = work[a + i]
            elif code == INPUT:
                for i in range(lanes):
                    work[to + i] = points[first + i, steps[k, 2]]
            elif code == SIN or code == COS:  # noqa: SIM109
                for i in range(0, lanes, LANES):
                    store(work, to + i, sine(load(work, a + i), 0.5 * (code == COS)))
            else:
                for i in range(lanes):
                    work[to + i] = _rare(code, work[a + i], work[b + i])
    return results


@inner_kernel
def _rare(code: int, a: float, b: float) -> float:
    if code in (SQRT, NORM):
        return np.sqrt(a)
    if code == ABS:
        return abs(a)
    if code == MIN:
        return np.minimum(a, b)
    if code == MAX:
        return np.maximum(a, b)
    if code == BELOW:
        return 1.0 if a <= b else 0.0
    if code == SIGN:
        return np.sign(a)
    return a / b if code == DIV else 1 / a
