"""Named tuples that kernels are passed as one pointer.

Numba passes a tuple word by word, and a robot or a scene has hundreds of words. Copying them from call to call takes
a good part of the compiler's time, and of a short kernel's.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

_POINTER = ir.IntType(8).as_pointer()


class _Reference(types.Type):
    """The type of such a tuple, with the types of its `fields`."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(str(fields).encode()).hexdigest()[:12]}")

    def layout(self, context: Any) -> Any:
        return ir.LiteralStructType([context.get_value_type(kind) for kind in self.fields.values()])


register_model(_Reference)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER))


def by_reference(*classes: Any) -> None:
    """Pass these named tuples of arrays, numbers and each other by reference.

    A kernel may then read their fields by name, but cannot make, unpack or return one, nor return an array of one.
    """
    for each in classes:
        typeof_impl.register(each)(_type_of)


def _type_of(value: Any, context: Any) -> _Reference:
    return _Reference(type(value).__name__, {key: typeof_impl(each, context) for key, each in value._asdict().items()})


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.fields.get(name)


@unbox(_Reference)
def _unbox(kind: _Reference, value: Any, call: Any) -> Any:
    """Lay the fields out on the stack. The dispatcher has checked their types, and the caller keeps them alive."""
    builder = call.builder
    signature = ir.FunctionType(ir.IntType(32), [_POINTER, _POINTER])
    describe_array = cgutils.get_or_insert_function(builder.module, signature, "numba_adapt_ndarray")
    table = cgutils.alloca_once(builder, kind.layout(call.context))
    for index, field in enumerate(kind.fields.values()):
        item = call.pyapi.tuple_getitem(value, index)
        place = cgutils.gep_inbounds(builder, table, 0, index)
        if isinstance(field, types.Array):
            builder.call(describe_array, [item, builder.bitcast(place, _POINTER)])
        else:
            builder.store(call.unbox(field, item).value, place)
    return NativeValue(builder.bitcast(table, _POINTER))


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    field = kind.fields[name]
    table = builder.bitcast(value, kind.layout(context).as_pointer())

    def load(*path: int) -> Any:
        loaded = builder.load(cgutils.gep_inbounds(builder, table, 0, list(kind.fields).index(name), *path))
        # This lets a load leave its loop. It is true because only the wrapper, which stays apart, writes the table.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    return _array(context.data_model_manager[field], field, builder, load) if isinstance(field, types.Array) else load()


def _array(model: Any, kind: Any, builder: Any, load: Callable[..., Any]) -> Any:
    """An array without an owner, so no reference to it is counted."""
    array = model.get_value_type()(None)
    place = model.get_field_position
    for member in ("nitems", "itemsize", "data"):
        array = builder.insert_value(array, load(place(member)), place(member))
    for member in ("shape", "strides"):
        for axis in range(kind.ndim):
            array = builder.insert_value(array, load(place(member), axis), [place(member), axis])
    return array
