"""A rule's values in the quantities that an engineer reads: an angle for a cone, and metres for a corridor."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array, Mask
from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.constraints.resolved import Motions, ResolvedConstraint

_UNITS = {"base_speed": "m/s", "base_rate": "rad/s", "base_force": "N", "drift": "m"}
_ROUNDING = 1e-6  # of a reading's scale


class Reading(NamedTuple):
    """One row of a rule. `values` (m,) are NaN where it does not apply. `scale` is a large change in them."""

    label: str
    unit: str
    values: Array
    lower: float
    upper: float
    scale: float

    @property
    def shares(self) -> Array:
        """How much of its room each value takes: 1 at a bound, and 0 a `scale` inside it."""
        shares: Array = 1 + np.fmax(self.lower - self.values, self.values - self.upper) / self.scale
        return np.nan_to_num(shares, nan=-math.inf, neginf=-math.inf)

    @property
    def is_broken(self) -> Mask:
        """Where it is out of its bounds by more than rounding."""
        return self.shares > 1 + _ROUNDING


def readings(
    rule: ResolvedConstraint, symbols: SymbolicRobot, states: Array, times: Array, motions: Motions
) -> Iterator[Reading]:
    """Those of each row, for `states` (m, orders or more, n) at `times` (m,)."""
    constraint = rule.constraint
    if isinstance(constraint, Approach):
        yield from _of_corridor(constraint, symbols, states, times, motions)
        return
    table = rule.values(states, times, motions)
    if isinstance(constraint, Pointing):
        yield _of_cone(constraint, table[:, 0])
        return
    for row, values in enumerate(table.T):
        bounds = float(rule.lower[row]), float(rule.upper[row]), float(rule.scale[row])
        yield Reading(rule.label(row), _UNITS.get(rule.kind, ""), values, *bounds)


def _of_cone(cone: Pointing, chords: Array) -> Reading:
    axis = ", ".join(f"{each:.2g}" for each in cone.axis)
    label = f"the angle of {cone.link} ({axis}) from {cone.aim}"
    bounds = (cone.angle, math.inf) if cone.avoid else (-math.inf, cone.angle)
    return Reading(label, "rad", 2 * np.arcsin(np.minimum(chords / 2, 1.0)), *bounds, cone.angle)


def _of_corridor(
    corridor: Approach, symbols: SymbolicRobot, states: Array, times: Array, motions: Motions
) -> Iterator[Reading]:
    distance, outside, speed = _TipInCorridor(corridor).resolved(symbols).values(states, times, motions).T
    blank = np.where(distance <= corridor.range, 0.0, np.nan)
    width = max(corridor.radius, corridor.range * math.sin(min(corridor.angle, math.pi / 2)), 1e-3)
    yield Reading("the tip's room inside the corridor's wall", "m", blank - outside, 0.0, math.inf, width)
    scale = corridor.speed if math.isfinite(corridor.speed) else 1.0
    yield Reading("the tip's speed in the corridor", "m/s", blank + speed, -math.inf, corridor.speed, scale)


@dataclass(frozen=True)
class _TipInCorridor(Constraint):
    """The tip's distance from the apex, its way out of the corridor, and its speed. None has a bound."""

    corridor: Approach

    kind: ClassVar[str] = "approach"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        corridor = self.corridor
        return ca.vertcat(corridor.offsets(robot)[0], corridor.outside(robot), corridor.tip_speed(robot))

    @property
    def expression_key(self) -> Hashable:
        return self.corridor

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, math.inf


@dataclass(frozen=True)
class CorridorBound(_TipInCorridor):
    """Within the corridor's range, the tip's way out of it (m), or its speed (m/s), is at most `most`."""

    quantity: Literal["outside", "speed"]
    most: float

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        distance, outside, speed = ca.vertsplit(super().expression(robot))
        value = speed if self.quantity == "speed" else outside
        return ca.fmin(self.corridor.range - distance, value - robot.parameters[0])

    @property
    def expression_key(self) -> Hashable:
        return self.corridor, self.quantity

    def parameters(self, robot: Robot) -> ArrayLike:
        return (self.most,)

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, 0.0
