"""Checks of a function's arguments. Each raises an `InputError` that begins with `key`. For fields, see `declared`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from idnp.errors import InputError, Status, describe_unknown

LARGEST = 1e7  # beyond this, rounding is no longer far below the verifier's tolerances


def refuse(key: str, wanted: str, value: object) -> NoReturn:
    """Say what a value should have been."""
    shown = str(value) if isinstance(value, Real) else repr(value)
    raise InputError(f"{key} must be {wanted}, not {shown[:80]}")


def instance(key: str, value: object, kind: type) -> None:
    """A value of this type."""
    if not isinstance(value, kind):
        refuse(key, f"of type {kind.__name__}", value)


def known(
    key: str, noun: str, names: Iterable[object], choices: Sequence[str], status: Status = Status.INVALID_INPUT
) -> None:
    """Names that are among the choices."""
    for name in names:
        if not (isinstance(name, str) and name in choices):
            unknown = describe_unknown(str(name), choices) if choices else f"{name!r}: there is no {noun} at all"
            raise InputError(f"{key}: unknown {noun} {unknown}", status)


def number(key: str, value: Any, may_be_infinite: bool = False) -> None:
    """A number within ±`LARGEST`, unless it may be any but NaN."""
    if not (type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))):
        refuse(key, "a number", value)
    size: Any = abs(value)
    if not size <= (math.inf if may_be_infinite else LARGEST):
        refuse(key, "a number" if may_be_infinite else f"a finite number within ±{LARGEST:g}", value)


def positive(key: str, value: float, may_be_infinite: bool = False) -> None:
    """A number above 0."""
    if not (isinstance(value, float) and math.isnan(value)):
        number(key, value, may_be_infinite)
    if not value > 0:
        refuse(key, "above 0", value)


def not_negative(key: str, value: float) -> None:
    """A number of 0 or more."""
    number(key, value)
    if value < 0:
        refuse(key, "0 or more", value)


def vector(key: str, values: Any) -> None:
    """Three numbers."""
    is_row = isinstance(values, tuple | list) or (isinstance(values, np.ndarray) and values.ndim == 1)
    if not is_row or len(values) != 3:
        refuse(key, "three numbers", values)
    for value in values:
        number(key, value)
