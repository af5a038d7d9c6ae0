"""Four numbers in one vector register, for kernels whose loops are too short for the compiler to vectorise.

`load` and `store` take a C-contiguous array and a place in it as if it were flat. Nothing checks that place.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

from idnp.numerics.jit import inner_kernel

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ROUNDER = 1.5 * 2.0**52  # adding and subtracting this rounds to a whole number
_PI_HEAD = round(math.pi * 2**22) / 2**22  # so short that its multiples are exact
_PI_TAIL = (math.pi - _PI_HEAD) + math.sin(math.pi)
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, 0, -1))  # exact to rounding within ±π/2


class _Lanes(types.Type):
    """The type of a vector register."""


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instruction(typer: Callable[..., Any]) -> Any:
    """What kernels call, without the first argument. `typer` gives its signature and what writes its code."""
    return intrinsic(typer)


@inner_kernel
def whole_lanes(count: int) -> int:
    """The least multiple of `LANES` that holds so many numbers."""
    return (count + LANES - 1) // LANES * LANES


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    if kind.layout != "C" or kind.dtype != types.float64:
        raise TypeError(f"lanes need a contiguous array of doubles, not {kind}")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


@_instruction
def load(_: Any, array: Any, place: Any) -> Any:
    """The numbers from a place on."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return _LANES(array, types.intp), generate


@_instruction
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    """Write the numbers from a place on."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LANES), generate


def _vector(builder: Any, numbers: Any) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


@_instruction
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return _LANES(types.float64), lambda context, builder, _, values: _vector(builder, [values[0]] * LANES)


@_instruction
def gathered(_: Any, first: Any, second: Any, third: Any, fourth: Any) -> Any:
    """A number for each lane."""
    return _LANES(*[types.float64] * LANES), lambda context, builder, _, values: _vector(builder, values)


@_instruction
def add_product(_: Any, total: Any, factor: Any, lanes: Any) -> Any:
    """total + factor · lanes, for one number `factor`. The processor may round that once, not twice."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        product = builder.fmul(_vector(builder, [values[1]] * LANES), values[2], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _LANES(_LANES, types.float64, _LANES), generate


def _lane_by_lane(instruction: str) -> Any:
    def operation(_: Any, first: Any, second: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, _, values: getattr(builder, instruction)(*values)

    return _instruction(operation)


add, subtract, multiply = map(_lane_by_lane, ("fadd", "fsub", "fmul"))


@_instruction
def absolute(_: Any, lanes: Any) -> Any:
    """The size of each number."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = ir.VectorType(ir.IntType(64), LANES)
        return builder.bitcast(builder.and_(builder.bitcast(values[0], bits), bits([2**63 - 1] * LANES)), _VECTOR)

    return _LANES(_LANES), generate


@inner_kernel
def _rounded(lanes: Any) -> Any:
    return subtract(add(lanes, spread(_ROUNDER)), spread(_ROUNDER))


@inner_kernel
def sine(angles: Any, ahead: float) -> Any:
    """sin(angles + `ahead` π), for 0 or 1/2. It is exact to rounding for angles below 1e8 rad.

    The C library's takes one number at a time, and several times as long.
    """
    turns = _rounded(add_product(spread(ahead), 1 / math.pi, angles))
    back = subtract(turns, spread(ahead))
    rest = add_product(add_product(angles, -_PI_HEAD, back), -_PI_TAIL, back)
    square = multiply(rest, rest)
    series = spread(0.0)
    for term in _SINE_SERIES:
        series = multiply(square, add(series, spread(term)))
    odd = add_product(turns, -2.0, _rounded(multiply(turns, spread(0.5))))
    return multiply(add(rest, multiply(rest, series)), add_product(spread(1.0), -2.0, multiply(odd, odd)))
