"""A field is declared once: its annotation is its type, its key in a problem file, and its check.

    @dataclass(frozen=True)
    class Drift(Declared):
        body: BodyName
        distance: Positive

Pydantic does the work. In a file, numbers arrive as text and are parsed. A caller's values must be numbers already.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, fields
from functools import cache, partial
from numbers import Real
from typing import Annotated, Any, ClassVar, cast, get_type_hints

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic.fields import FieldInfo

from idnp.budget import off_the_clock
from idnp.checks import LARGEST
from idnp.errors import InputError, Status, comma_hint, describe_unknown
from idnp.frozen import WithTuples

Keys = Sequence[str | int]

CODE_ONLY = Field(exclude=True)
"""Marks a field that has no key of its own in a file."""

_deriving: ContextVar[Any] = ContextVar("deriving", default=None)  # the kind whose adapter is being made
_SHORTEST_DIRECTION = 1e-9
_WANTED = {
    "float_parsing": "a number",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "finite_number": "a finite number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "string_type": "a name",
    "string_too_short": "a name",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "a mapping of names to values",
    "model_type": "a mapping of keys to values",
    "dataclass_type": "a mapping of keys to values",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "literal_error": "{expected}",
}


class BadValue(InputError, ValueError):
    """What is wrong with the value that `keys` lead to. A check raises it with the keys below its own place."""

    def __init__(self, keys: Keys, cause: str, status: Status = Status.INVALID_INPUT) -> None:
        joint = " " if cause.startswith(("must ", "needs ", "has ")) else ": "
        super().__init__(f"{dotted(keys)}{joint}{cause}" if keys else cause, status)
        self.keys = tuple(keys)
        self.cause = cause

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return BadValue, (self.keys, self.cause, self.status)


@dataclass(frozen=True)
class Known:
    """The `names` that exist, by their noun, and the `robot` that a value is for. A noun left out is not checked.

    `reasons` says why a noun and name that the user may expect do not exist, and `statuses` is by noun.
    """

    names: Mapping[str, Sequence[str]] = field(default_factory=dict)
    robot: Any = None
    reasons: Mapping[tuple[str, str], str] = field(default_factory=dict)
    statuses: Mapping[str, Status] = field(default_factory=dict)


class Declared(WithTuples):
    """A base for frozen dataclasses whose annotations are checked, by `check_value` and as a file is read."""

    __slots__ = ("_checked",)  # the class and the `Known` with which it has passed: it cannot change afterwards
    __pydantic_config__ = ConfigDict(revalidate_instances="always", populate_by_name=True)

    file_defaults: ClassVar[Mapping[str, Any]] = {}
    """Keys that a file may leave out, though code may not."""

    file_requires: ClassVar[tuple[str, ...]] = ()
    """Keys that a file must give, though code need not."""

    def check(self) -> None:
        """Raise `ValueError` for fields that do not fit together. The message follows the value's key."""

    def check_for(self, robot: Any) -> None:
        """Likewise, for what does not fit a robot."""

    @classmethod
    def check_keys(cls, given: Mapping[str, Any]) -> None:
        """Likewise, for keys of a file that make no sense together."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        """Pydantic would derive a class's schema anew for each class and section that holds it."""
        return handler(source) if _deriving.get() is source else _adapter(source).core_schema

    @model_validator(mode="wrap")
    @classmethod
    def _validated(cls, given: Any, check_fields: Any, info: ValidationInfo) -> Any:
        """A caller's value comes with what is `Known` as the context, and a file's without."""
        if info.context is None and isinstance(given, dict):
            given = with_known_keys(given, file_fields(cast(Any, cls)))
            if missing := [key for key in cls.file_requires if key not in given]:
                raise BadValue(missing[:1], "this is missing")
            cls.check_keys(given)
            given = {**cls.file_defaults, **given}
        elif info.context is not None and not isinstance(given, cls):
            raise ValueError(f"must be of type {cls.__name__}, not {shown(given)}")
        elif info.context is not None and getattr(given, "_checked", None) == (cls, info.context):
            return given
        value = check_fields(given)
        value.check()
        if info.context is not None:
            if info.context.robot is not None:
                value.check_for(info.context.robot)
            object.__setattr__(given, "_checked", (cls, info.context))
        return value


def check_value(keys: Keys, value: Any, kind: Any, known: Known | None = None) -> None:
    """Raise `BadValue` for a caller's value that is not of this kind. `keys` name it."""
    try:
        _adapter(kind).validate_python(value, strict=True, context=known or Known())
    except ValidationError as error:
        bad = explained(error)
        raise BadValue((*keys, *bad.keys), bad.cause + _owner(value, bad.keys), bad.status) from None


def explained(error: ValidationError, is_text: bool = False) -> BadValue:
    """Pydantic's first finding in plain words."""
    fault = error.errors(include_url=False)[0]
    keys = [key for key in fault["loc"] if key != "[key]"]
    kind = fault["type"]
    context = fault.get("ctx", {})
    given = fault["input"]
    if isinstance(cause := context.get("error"), BadValue):
        return BadValue((*keys, *cause.keys), cause.cause, cause.status)
    hint = comma_hint(given) if is_text and isinstance(given, str) and (cause or "float" in kind) else ""
    if cause is not None:
        return BadValue(keys, f"{cause}{hint}")
    if kind == "missing":
        return BadValue(keys, "this is missing")
    if kind in ("too_long", "too_short"):
        bound = f"most is {context['max_length']:,}" if kind == "too_long" else f"least is {context['min_length']}"
        return BadValue(keys, f"has {len(given):,} entries; the {bound}")
    wanted = _WANTED[kind].format(**context) if kind in _WANTED else fault["msg"].removeprefix("Input should be ")
    return BadValue(keys, f"must be {wanted}, not {shown(given)}{hint}")


@cache
def file_fields(kind: Any) -> dict[str, FieldInfo]:
    """The fields that a file can give, by their key."""
    hints = get_type_hints(kind, include_extras=True)
    infos = {each.name: FieldInfo.from_annotated_attribute(hints[each.name], each) for each in fields(kind)}
    return {info.alias or name: info for name, info in infos.items() if not info.exclude}


def with_known_keys(given: dict[str, Any], known: Mapping[str, FieldInfo]) -> dict[str, Any]:
    """A file's mapping without its empty values. Only a list or a mapping may be left empty."""
    for key, value in given.items():
        if key not in known:
            raise BadValue([key], f"unknown key {describe_unknown(key, list(known))}")
        if value is None and known[key].default_factory is None and known[key].default != ():
            raise ValueError(f"{key} has no value{'' if known[key].is_required() else ': give one, or remove the key'}")
    return {key: value for key, value in given.items() if value is not None}


def dotted(keys: Keys) -> str:
    """Keys as a path, such as `via[0].hold`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def shown(value: Any) -> str:
    """A value, short enough for a message."""
    if isinstance(value, list):
        return f"[{', '.join(str(item) if isinstance(item, str) else '...' for item in value[:8])}]"[:80]
    if isinstance(value, Real):
        return str(value)[:80]
    return "a mapping" if isinstance(value, dict) else "an empty value" if value is None else repr(value)[:80]


def among(noun: str) -> AfterValidator:
    """Marks a name as one of those that are `Known` by this noun."""

    def check(name: str, info: ValidationInfo) -> str:
        known: Known = info.context or Known()
        if noun not in known.names or name in (choices := known.names[noun]):
            return name
        unknown = describe_unknown(name, choices) if choices else f"{name!r}: there is no {noun} at all"
        cause = known.reasons.get((noun, name), f"unknown {noun} {unknown}")
        raise BadValue((), cause, known.statuses.get(noun, Status.INVALID_INPUT))

    return AfterValidator(check)


def radians_below(most: float) -> AfterValidator:
    """Marks an angle. One that is too large is most often in degrees."""

    def check(angle: float) -> float:
        if not angle < most:
            hint = f": {angle:g} degrees are {math.radians(angle):.4g} radians" if math.radians(angle) < most else ""
            raise ValueError(f"must be below {most:.6g} radians, not {angle:g}{hint}")
        return angle

    return AfterValidator(check)


def unique(noun: str) -> AfterValidator:
    """Marks a list of things that each have a name of their own."""
    return AfterValidator(partial(with_unique_names, noun))


def with_unique_names(noun: str, items: Sequence[Any], taken: Collection[str] = ()) -> Sequence[Any]:
    """The items. Raises `BadValue` for one whose name is `taken`, or is that of another."""
    names = set(taken)
    for index, item in enumerate(items):
        if item.name in names:
            raise BadValue((index, "name"), f"another {noun} is already named {item.name!r}")
        names.add(item.name)
    return items


def instance_of(kind: Any, wanted: str) -> PlainValidator:
    """Marks a field for any subclass or member of `kind`. Each is checked as its own class declares."""

    def check(value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, kind):
            raise ValueError(f"must be {wanted}, not {shown(value)}")
        if declared := next((each for each in type(value).__mro__ if Declared in each.__bases__), None):
            _adapter(declared).validate_python(value, strict=True, context=info.context)
        return value

    return PlainValidator(check)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    token = _deriving.set(kind)
    try:
        with off_the_clock():
            return TypeAdapter(kind)
    finally:
        _deriving.reset(token)


def _owner(value: Any, keys: Keys) -> str:
    """The name of the last named item on the way to a fault, which says more to a caller than its index."""
    owner = ""
    for key in keys:
        is_item = isinstance(value, tuple) and isinstance(key, int) and key < len(value)
        value = value[key] if is_item else getattr(value, str(key), None)
        if isinstance(key, int) and isinstance(name := getattr(value, "name", None), str) and keys[-1] != "name":
            owner = f" (in {name!r})" if name else owner
    return owner


def _yaml_infinity(given: Any, info: ValidationInfo) -> Any:
    is_text = info.context is None and isinstance(given, str)
    return re.sub(r"^([-+]?)\.(inf|nan)$", r"\1\2", given, flags=re.IGNORECASE) if is_text else given


def _not_nan(value: float) -> float:
    if math.isnan(value):
        raise ValueError("must be a number, not NaN")
    return value


def _three(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 3:
        raise ValueError(f"must be a list of 3 numbers, such as [1, 0, 0.5], not {shown(given)}")
    return given


def _two_names(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError(f"must be a pair of names, not {shown(given)}")
    return given


def _not_zero(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    if math.hypot(*vector) < _SHORTEST_DIRECTION:
        raise ValueError("a direction must not be [0, 0, 0]")
    return vector


Number = Annotated[float, Field(allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0, le=LARGEST)]
NotNegative = Annotated[float, Field(allow_inf_nan=False, ge=0, le=LARGEST)]
Share = Annotated[float, Field(ge=0, lt=1)]
Bound = Annotated[float, BeforeValidator(_yaml_infinity), AfterValidator(_not_nan)]
"""A number that may be infinite."""
PositiveBound = Annotated[float, Field(gt=0), BeforeValidator(_yaml_infinity)]
Flag = Annotated[bool, BeforeValidator(lambda given: bool(given) if isinstance(given, int | np.bool_) else given)]
Vector = Annotated[tuple[Number, Number, Number], BeforeValidator(_three)]
Size = Annotated[tuple[Positive, Positive, Positive], BeforeValidator(_three)]
Direction = Annotated[Vector, AfterValidator(_not_zero)]
Name = Annotated[str, Field(min_length=1)]
NamePair = Annotated[tuple[Name, Name], BeforeValidator(_two_names)]
JointName = Annotated[str, among("joint")]
LinkName = Annotated[str, among("link")]
BodyName = Annotated[str, among("body")]
