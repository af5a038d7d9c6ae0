"""What a rule is."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from idnp.declared import instance_of
from idnp.errors import Status
from idnp.frozen import field_names

if TYPE_CHECKING:
    import casadi as ca

    from idnp.arrays import Array
    from idnp.model.robot import Robot
    from idnp.model.symbolic import SymbolicRobot
    from idnp.problem.admission.goal_rules import GoalBounds
    from idnp.problem.constraints.resolved import ResolvedConstraint


class Constraint(ABC):
    """lower ≤ g(q, q', q'', q''', t) ≤ upper, at every instant of `window`.

    A subclass gives `expression` and `bounds`, and goes into `Query.constraints`. It is then planned for, proven,
    plotted and guarded like the built-in rules. The other members have defaults.
    """

    kind: ClassVar[str] = "constraint"
    """The `kind` of its faults."""

    start_status: ClassVar[Status] = Status.START_OUT_OF_LIMITS
    """The status of a query whose start breaks it."""

    recoverable: ClassVar[float] = 0.1
    """The share of its `scale` by which a start may break it, and still get a plan with the status `recovered`."""

    is_timeless: ClassVar[bool] = False
    """Whether it means the same on a clock that starts later. If not, its time is shifted for a later leg."""

    reads_centres: ClassVar[bool] = False
    """Whether the bodies' states in its expression are those of their centres of mass, and not of their frames."""

    @abstractmethod
    def expression(self, robot: SymbolicRobot) -> ca.SX:
        """g, as a column with one row for each rule. If it has several columns, the norm of each row is bounded.

        It may use + - * /, squares, sqrt, sin, cos, fabs, fmin and fmax.
        """

    @abstractmethod
    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        """The least and the greatest value, for all rows or for each. Either may be infinite."""

    @property
    def window(self) -> tuple[float, float]:
        """The first and the last time (s) at which it holds."""
        return 0.0, math.inf

    def scale(self, robot: Robot) -> ArrayLike:
        """The change in g that counts as large. Plans keep a small share of it in hand, and a millionth is rounding."""
        lower, upper = self.bounds(robot)
        half = np.subtract(upper, lower, dtype=float) / 2
        size = np.where(np.isfinite(half), half, np.minimum(np.abs(lower), np.abs(upper)))
        return np.where((size > 0) & (size < np.inf), size, 1.0)

    def rounding(self, robot: Robot) -> ArrayLike:
        """By how much g may be out of its bounds and still count as within them."""
        return 1e-6 * np.asarray(self.scale(robot)) + 1e-12

    def label(self, robot: Robot, row: int) -> str:
        """What a row of g is, as a noun phrase."""
        return type(self).__name__ + (f" (row {row})" if row else "")

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        """What is wrong with a row that has this value, as a clause."""
        if math.isnan(value):
            return f"{self.label(robot, row)} has no value"
        if math.isinf(lower) or lower == -upper:
            allowed = f"its limit is {upper:.6g}"
        else:
            allowed = f"its least is {lower:.6g}" if math.isinf(upper) else f"its range is {lower:.6g} to {upper:.6g}"
        return f"{self.label(robot, row)} is {value:.6g}, and {allowed}"

    def planned(self) -> tuple[Constraint, ...]:
        """Rules that imply this one and suit an optimiser better. The proof never uses them."""
        return (self,)

    @property
    def named_body(self) -> str | None:
        """The free body that it needs in the scene, if it has a key for one."""
        return None

    def refutation(self, goal: GoalBounds) -> str:
        """A proof that every state within a goal's tolerances breaks it, as a clause. Empty if none is known."""
        return ""

    def under_uncertainty(self, error: Callable[[str, float], float]) -> Constraint:
        """A rule on the stated bodies that implies this one on the true ones. By default it is kept on the stated.

        `error(body, time)` bounds how far (m) a body's centre of mass may be off, until `time` s after the flight.
        """
        return self

    @property
    def expression_key(self) -> Hashable | None:
        """Constraints of one class with equal keys share one compiled expression. With None, each query compiles it."""
        return None

    def parameters(self, robot: Robot) -> ArrayLike:
        """The values of the symbols `robot.parameters`: numbers that may change without a change of the key."""
        return ()

    def resolved(self, robot: SymbolicRobot) -> ResolvedConstraint:
        """The constraint in arrays and compiled expressions."""
        from idnp.problem.constraints.resolved import ResolvedConstraint

        return ResolvedConstraint(self, robot)


AnyConstraint = Annotated[Constraint, instance_of(Constraint, "of type Constraint")]
"""A field that holds a rule of any class."""


def rules_of(owner: Any) -> dict[str, Constraint]:
    """The rules in the fields of a query or a goal, each by its place, such as `drift` or `pointing[0]`."""
    rules: dict[str, Constraint] = {}
    for name in field_names(owner):
        value = getattr(owner, name)
        if isinstance(value, tuple):
            rules |= {f"{name}[{k}]": item for k, item in enumerate(value) if isinstance(item, Constraint)}
        elif isinstance(value, Constraint):
            rules[name] = value
    return rules


def with_rules(owner: Any, change: Callable[[Constraint], Constraint]) -> Any:
    """A query or a goal with each of its rules changed."""

    def changed(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        return change(value) if isinstance(value, Constraint) else value

    return replace(owner, **{name: changed(getattr(owner, name)) for name in field_names(owner)})


def unit(vector: ArrayLike) -> Array:
    """A direction at unit length."""
    direction: Array = np.array(vector, float)
    direction /= math.hypot(*direction.ravel().tolist())
    return direction
