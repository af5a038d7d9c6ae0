"""Lets a kernel call Python, for what only Python knows.

Numba's object mode would be compiled anew in each process, which takes longer than many plans.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import NativeValue, intrinsic, models, register_model, unbox


class _CallbackType(types.Type):
    """The type of a `Callback`, which is the address of its Python object."""


register_model(_CallbackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, ir.IntType(8).as_pointer()))
unbox(_CallbackType)(lambda kind, value, call: NativeValue(value))


class Callback:
    """A function without arguments, as a kernel's argument. What it raises is raised when its `with` block ends.

    An exception that passed through the kernel would leak the kernel's arrays.
    """

    _numba_type_ = _CallbackType("callback")

    def __init__(self, function: Callable[[], object]) -> None:
        self._function = function
        self._errors: list[BaseException] = []

    def __call__(self) -> object:
        try:
            return self._function()
        except BaseException as error:
            self._errors.append(error)
            return None

    def __enter__(self) -> Callback:
        return self

    def __exit__(self, *_: object) -> None:
        if self._errors:
            raise self._errors.pop()


def _answer(_: Any, callback: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        result = cgutils.alloca_once_value(builder, values[1])
        lock = python.gil_ensure()
        returned = python.call(values[0])
        is_none = builder.icmp_unsigned("==", returned, python.borrow_none())
        has_answered = builder.and_(cgutils.is_not_null(builder, returned), builder.not_(is_none))
        with builder.if_else(has_answered) as (answered, failed):
            with answered:
                builder.store(python.to_native_value(otherwise, returned).value, result)
            with failed:
                context.nrt.incref(builder, otherwise, values[1])
        python.decref(returned)
        python.gil_release(lock)
        return context.make_tuple(builder, signature.return_type, [has_answered, builder.load(result)])

    return types.Tuple((types.boolean, otherwise))(callback, otherwise), generate


answer: Any = intrinsic(_answer)
"""`answer(callback, otherwise)` gives whether the callback has returned, and what it returned or else `otherwise`.

Nothing checks that the two have the same type.
"""
