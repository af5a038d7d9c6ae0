"""The corridor of a final approach."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import ZERO
from idnp.declared import BodyName, Declared, Direction, NotNegative, Positive, PositiveBound, Vector, radians_below
from idnp.errors import InputError
from idnp.problem.constraints.constraint import Constraint, unit
from idnp.problem.state import ROUNDING

if TYPE_CHECKING:
    import casadi as ca

    from idnp.model.robot import Robot
    from idnp.model.symbolic import SymbolicRobot
    from idnp.problem.admission.goal_rules import GoalBounds

_SIDES = 8  # of the pyramid and the prism that plans keep within
PLANNED_RANGE = 1.04  # times the range: plans keep the rule from there on
_FUNNEL = 4.0  # the planned limit on the speed grows by itself so many times for each range beyond that


@dataclass(frozen=True)
class Approach(Declared, Constraint):
    """Within `range` metres of `xyz`, the tip stays in a corridor, and is no faster than `speed` m/s.

    The corridor is the cone of half angle θ = `angle` about `axis`, and all within `radius` of that ray. All of it is
    in the free body that `frame` names, or else in the world. For a tip at a distance d from `xyz`, of which s is
    along the axis and r across it, and a speed v:

        min(range − d,  r cos θ − s sin θ,  √(r² + min(s, 0)²) − radius) ≤ 0
        min(1 − d / range,  v / speed − 1) ≤ 0
    """

    axis: Direction
    """From the apex, along the corridor."""
    range: Positive
    """From the apex, m."""
    xyz: Vector = ZERO
    """The apex, m."""
    angle: Annotated[NotNegative, radians_below(math.pi)] = 0.0
    """The cone's half angle, rad."""
    radius: NotNegative = 0.0
    """About the axis, m."""
    speed: PositiveBound = math.inf
    """The tip's greatest speed against the frame, m/s."""
    frame: BodyName | None = None
    """The body that the corridor moves with. The default is the world."""

    kind: ClassVar[str] = "approach"

    def offsets(self, robot: SymbolicRobot) -> tuple[ca.SX, ca.SX, ca.SX]:
        """The tip's distance d, its place s along the axis, and its place (2, 1) across it."""
        import casadi as ca

        axes = np.linalg.svd(unit(self.axis)[None])[2]
        offset = robot.pose(robot.robot.tip_link, self.frame)[1] - ca.DM(self.xyz)
        return ca.norm_2(offset), ca.dot(ca.DM(unit(self.axis)), offset), ca.DM(axes[1:]) @ offset

    def outside(self, robot: SymbolicRobot) -> ca.SX:
        """How far (m) the tip is out of the corridor; negative inside it."""
        import casadi as ca

        _, along, across = self.offsets(robot)
        outside = ca.sqrt(ca.sumsqr(across) + ca.fmin(along, 0) ** 2) - self.radius
        if self.angle:
            outside = ca.fmin(outside, ca.norm_2(across) * math.cos(self.angle) - along * math.sin(self.angle))
        return outside

    def tip_speed(self, robot: SymbolicRobot) -> ca.SX:
        """The tip's speed (m/s) against the corridor's frame."""
        import casadi as ca

        return ca.norm_2(robot.twist(robot.robot.tip_link, self.frame)[0])

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        import casadi as ca

        away = self.offsets(robot)[0]
        rows = [ca.fmin(self.range - away, self.outside(robot))]
        if math.isfinite(self.speed):
            rows.append(ca.fmin(1 - away / self.range, self.tip_speed(robot) / self.speed - 1))
        return ca.cse(ca.vertcat(*rows))

    @property
    def expression_key(self) -> Hashable:
        return self

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, 0.0

    def label(self, robot: Robot, row: int) -> str:
        return ("the tip's way out of the approach corridor", "the tip's excess speed in the approach corridor")[row]

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        if row:
            return f"the tip is at least {value:.2%} faster than the {self.speed:g} m/s of the approach corridor"
        return f"the tip is within {self.range:g} m of the approach's apex, and {value:.3g} m outside its corridor"

    @property
    def named_body(self) -> str | None:
        return self.frame

    def refutation(self, goal: GoalBounds) -> str:
        """The first row changes by no more than the tip moves."""
        for held in goal.placements(goal.robot.tip_link, self.frame):
            if held.shift < self.range:
                value, finding = goal.first_row(replace(self, speed=math.inf), held)
                if value > held.shift + ROUNDING:
                    return finding
                if not (self.angle or self.radius) and math.dist(held.position, self.xyz) + held.shift < self.range:
                    raise InputError(
                        "the approach corridor has no width, and the goal is in it: give it an angle or a radius"
                    )
        return ""

    def planned(self) -> tuple[Constraint, ...]:
        return (_Walls(self), _Funnel(self))[: 1 + math.isfinite(self.speed)]


def at_any_range(approach: Approach) -> tuple[Constraint, ...]:
    """The planned walls and the limit on the speed, however far the tip is. Unlike the rule, these are convex in it."""
    return (_EndlessWalls(approach), _Speed(approach))[: 1 + math.isfinite(approach.speed)]


@dataclass(frozen=True)
class _Planned(Constraint):
    approach: Approach

    kind: ClassVar[str] = "approach"

    @property
    def expression_key(self) -> Hashable:
        return self.approach


class _EndlessWalls(_Planned):
    """Flat walls inside the round ones. An optimiser sees only the nearest tangent of a round wall, and zigzags."""

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        import casadi as ca

        rule = self.approach
        turns = 2 * np.pi * np.arange(_SIDES) / _SIDES
        _, along, across = rule.offsets(robot)
        sides = ca.DM(np.column_stack([np.cos(turns), np.sin(turns)])) @ across / math.cos(math.pi / _SIDES)
        outside = ca.vertcat(sides - 0.95 * rule.radius, -along - 0.3 * rule.radius)
        if rule.angle >= math.pi / 2:
            outside = ca.sqrt(ca.sumsqr(across) + 1e-18) * math.cos(rule.angle) - along * math.sin(rule.angle)
        elif rule.angle:
            outside[:_SIDES] = ca.fmin(outside[:_SIDES], sides * math.cos(rule.angle) - along * math.sin(rule.angle))
        return outside

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, 0.0

    def scale(self, robot: Robot) -> ArrayLike:
        return max(self.approach.radius, 0.3 * self.approach.range * math.sin(min(self.approach.angle, 1.0)), 1e-6)

    def label(self, robot: Robot, row: int) -> str:
        return self.approach.label(robot, 0)


class _Walls(_EndlessWalls):
    """Those walls, within the range."""

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        import casadi as ca

        rule = self.approach
        return ca.fmin(PLANNED_RANGE * rule.range - rule.offsets(robot)[0], super().expression(robot))


class _Speed(_Planned):
    """The tip's velocity, as a share of the limit."""

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        rule = self.approach
        return (robot.twist(robot.robot.tip_link, rule.frame)[0] / rule.speed).T

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, 1.0

    def label(self, robot: Robot, row: int) -> str:
        return "the tip's share of the approach corridor's speed"


class _Funnel(_Speed):
    """A limit on the speed that rises smoothly outside the range, so that a plan sees it coming."""

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        import casadi as ca

        rule = self.approach
        beyond = ca.fmax(rule.offsets(robot)[0] / rule.range - PLANNED_RANGE, 0)
        return super().expression(robot) / (1 + _FUNNEL * beyond + (_FUNNEL * beyond) ** 2 * 4)
