"""Parameters that are declared once, as the fields of a frozen dataclass, with description and range."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from idnp import InputError

Values = TypeVar("Values")


@dataclasses.dataclass(frozen=True)
class Rule:
    """What one parameter may be. Its type is that of its default; a tuple stands for that many floats."""

    default: Any
    description: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    read_only: bool = False

    @property
    def expected(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return f"one of {', '.join(choice or repr(choice) for choice in self.choices)}"
        if isinstance(self.default, tuple):
            return f"{len(self.default)} numbers"
        kind = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[type(self.default)]
        return f"{kind} from {self.low:g} to {self.high:g}" if self._has_range else kind

    @property
    def _has_range(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def descriptor(self) -> ParameterDescriptor:
        """For `ros2 param describe`. The type is checked by `read`, so that `5` may stand for `5.0`."""
        descriptor = ParameterDescriptor(
            description=self.description,
            additional_constraints=self.expected,
            read_only=self.read_only,
            dynamic_typing=True,
        )
        if self._has_range and isinstance(self.default, float):
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(self.low), to_value=float(self.high))
            ]
        elif self._has_range:
            low = int(max(self.low, -(2**63)))
            high = int(min(self.high, 2**63 - 1))
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
        return descriptor

    def read(self, name: str, value: Any) -> Any:
        """`value` in the parameter's type. Raises `InputError` if it is not allowed."""
        if isinstance(self.default, tuple):
            if isinstance(value, Sequence) and len(value) == len(self.default) and all(map(self._is_number, value)):
                return tuple(map(float, value))
        elif isinstance(self.default, float):
            if self._is_number(value):
                return float(value)
        elif type(value) is type(self.default) and (
            self._is_number(value) if type(value) is int else not self.choices or value in self.choices
        ):
            return value
        raise InputError(f"parameter {name} must be {self.expected}, not {value!r}")

    def _is_number(self, value: Any) -> bool:
        return type(value) in (int, float) and math.isfinite(value) and self.low <= value <= self.high


def parameter(
    default: Any,
    description: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    choices: Sequence[str] = (),
    read_only: bool = False,
) -> Any:
    """A dataclass field that `Settings` declares."""
    rule = Rule(default, description, low, high, tuple(choices), read_only)
    return dataclasses.field(default=default, metadata={"rule": rule})


def rules(kind: Any) -> dict[str, Rule]:
    """The parameters of a dataclass, by name."""
    return {field.name: field.metadata["rule"] for field in dataclasses.fields(kind)}


def nested_parameters(node: Node, prefix: str) -> dict[str, Any]:
    """The parameters below `prefix`, whose names only the user knows. They become read-only.

    The node must have been made with `automatically_declare_parameters_from_overrides`.
    """
    if node.has_parameter(prefix):
        raise InputError(f"parameter {prefix} must be a map, not {node.get_parameter(prefix).value!r}")
    values = {name: each.value for name, each in node.get_parameters_by_prefix(prefix).items()}
    for name in values:
        node.undeclare_parameter(f"{prefix}.{name}")
        node.declare_parameter(f"{prefix}.{name}", values[name], ParameterDescriptor(read_only=True))
    return values


class Settings(Generic[Values]):
    """Declares the fields of `kind` on a node, and keeps `now` up to date. Raises `InputError` for a bad value."""

    def __init__(self, node: Node, kind: type[Values], on_change: Callable[[], None] = lambda: None) -> None:
        self._rules = rules(kind)
        self._on_change = on_change
        for name, rule in self._rules.items():
            default = list(rule.default) if isinstance(rule.default, tuple) else rule.default
            if node.has_parameter(name):  # by `nested_parameters`' option, without this description and range
                node.undeclare_parameter(name)
            node.declare_parameter(name, default, rule.descriptor())
        self._values = self._read(node.get_parameters(list(self._rules)))
        self.now = kind(**self._values)
        node.add_on_set_parameters_callback(self._check)
        node.add_post_set_parameters_callback(self._apply)

    def _read(self, given: Sequence[Parameter]) -> dict[str, Any]:
        return {p.name: self._rules[p.name].read(p.name, p.value) for p in given if p.name in self._rules}

    def _check(self, given: Sequence[Parameter]) -> SetParametersResult:
        try:
            self._read(given)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, given: Sequence[Parameter]) -> None:
        if changes := self._read(given):
            self._values |= changes
            self.now = type(self.now)(**self._values)
            self._on_change()
