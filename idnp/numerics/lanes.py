"""Numbers in vector registers, for kernels whose loops are too short for the compiler to vectorise.

There are `LANES` of them, or `WIDE` where many points get the same work. The compiler spreads those over as many
registers as the processor needs. In arithmetic, a plain number stands for itself in every lane.

`load`, `number` and `store` take a C-contiguous array and a place in it as if it were flat. Nothing checks that place.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel, variable

LANES = 4
WIDE = 8
_CACHE_LINE = 8  # numbers
_ROUNDER = 1.5 * 2.0**52  # adding and subtracting this rounds to a whole number
_PI_HEAD = round(math.pi * 2**22) / 2**22  # so short that its multiples are exact
_PI_TAIL = (math.pi - _PI_HEAD) + math.sin(math.pi)
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, 0, -1))  # exact to rounding within ±π/2


class _Lanes(types.Type):
    """The type of so many numbers in vector registers."""

    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), count)
        super().__init__(f"lanes{count}")


_LANES = _Lanes(LANES)
_WIDE = _Lanes(WIDE)
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _instruction(typer: Callable[..., Any]) -> Any:
    """What kernels call, without the first argument. `typer` gives its signature and what writes its code."""
    return intrinsic(typer)


@inner_kernel
def whole_lanes(count: int) -> int:
    """The least multiple of `LANES` that holds so many numbers."""
    return (count + LANES - 1) // LANES * LANES


@inner_kernel
def first_aligned(array: Array) -> int:
    """The first place of an array that begins a cache line. Lanes that straddle two lines take twice as long."""
    return -(variable(array.ctypes.data) // array.itemsize) % _CACHE_LINE


def _address(context: Any, builder: Any, kind: Any, lanes: _Lanes, array: Any, place: Any) -> Any:
    if kind.layout != "C" or kind.dtype != types.float64:
        raise TypeError(f"lanes need a contiguous array of doubles, not {kind}")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), lanes.vector.as_pointer())


def _loading(lanes: _Lanes) -> Any:
    def operation(_: Any, array: Any, place: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, array, lanes, *values), align=8)

        return lanes(array, types.intp), generate

    return _instruction(operation)


load = _loading(_LANES)
load_wide = _loading(_WIDE)


@_instruction
def number(_: Any, array: Any, place: Any) -> Any:
    """The one number at a place."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, _LANES, *values)
        return builder.load(builder.bitcast(address, ir.DoubleType().as_pointer()))

    return types.float64(array, types.intp), generate


@_instruction
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    """Write the numbers from a place on."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, lanes, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), generate


def _spread(builder: Any, lanes: _Lanes, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(lanes.vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.vector.count)(None))


def _spreading(lanes: _Lanes) -> Any:
    def operation(_: Any, number: Any) -> Any:
        return lanes(types.float64), lambda context, builder, _, values: _spread(builder, lanes, values[0])

    return _instruction(operation)


spread = _spreading(_LANES)
spread_wide = _spreading(_WIDE)


@_instruction
def gathered(_: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """A number for each of `LANES` lanes."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = _LANES.vector(ir.Undefined)
        for lane, number in enumerate(values):
            vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
        return vector

    return _LANES(*[types.float64] * LANES), generate


@_instruction
def lane(_: Any, lanes: Any, number: Any) -> Any:
    """The number in one lane."""
    return types.float64(lanes, types.intp), lambda context, builder, _, values: builder.extract_element(*values)


def _lane_by_lane(operands: tuple[Any, ...], write: Callable[..., Any]) -> Any:
    """The signature and the code of an operation. `write` takes the builder, and each operand as a vector."""
    lanes = next(each for each in operands if isinstance(each, _Lanes))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return write(builder, *(_spread(builder, lanes, value) for value in values))

    return lanes(*(lanes if isinstance(each, _Lanes) else types.float64 for each in operands)), generate


@_instruction
def add_product(_: Any, total: Any, first: Any, second: Any) -> Any:
    """total + first · second. The processor may round that once, not twice."""

    def write(builder: Any, total: Any, first: Any, second: Any) -> Any:
        return builder.fadd(total, builder.fmul(first, second, flags=["contract"]), flags=["contract"])

    return _lane_by_lane((total, first, second), write)


def _arithmetic(write: Callable[..., Any]) -> Any:
    return _instruction(lambda _, first, second: _lane_by_lane((first, second), write))


add = _arithmetic(ir.IRBuilder.fadd)
subtract = _arithmetic(ir.IRBuilder.fsub)
multiply = _arithmetic(ir.IRBuilder.fmul)
divide = _arithmetic(ir.IRBuilder.fdiv)


@_instruction
def absolute(_: Any, lanes: Any) -> Any:
    """The size of each number."""

    def write(builder: Any, value: Any) -> Any:
        bits = ir.VectorType(ir.IntType(64), value.type.count)
        return builder.bitcast(builder.and_(builder.bitcast(value, bits), bits([2**63 - 1] * bits.count)), value.type)

    return _lane_by_lane((lanes,), write)


@inner_kernel
def _rounded(lanes: Any) -> Any:
    return subtract(add(lanes, _ROUNDER), _ROUNDER)


@inner_kernel
def sine(angles: Any, ahead: Any) -> Any:
    """sin(angles + `ahead` π), for 0 or 1/2. It is exact to rounding for angles below 1e8 rad.

    The C library's takes one number at a time, and several times as long.
    """
    turns = _rounded(add_product(ahead, 1 / math.pi, angles))
    back = subtract(turns, ahead)
    rest = add_product(add_product(angles, -_PI_HEAD, back), -_PI_TAIL, back)
    square = multiply(rest, rest)
    series = multiply(square, 0.0)
    for term in _SINE_SERIES:
        series = add_product(term, square, series)
    odd = add_product(turns, -2.0, _rounded(multiply(turns, 0.5)))
    return multiply(add_product(rest, multiply(rest, square), series), add_product(1.0, -2.0, multiply(odd, odd)))
