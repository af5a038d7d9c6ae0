"""The straight move to or from a seat."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Vector3
from idnp.model.robot import Robot
from idnp.model.rotations import rotation_from_rpy
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint, unit
from idnp.problem.constraints.pointing import angle_of, chord


@dataclass(frozen=True)
class Straight(Constraint):
    """A link stays within `radius` (m) of the line from `position` to `position` + `offset`, and `angle` of `rpy`.

    For a link that is s along that line of length L and r across it, with the attitude R:

        ‖(s − clip(s, 0, L), r)‖ ≤ radius        ‖R − R(rpy)‖ / √2 ≤ 2 sin(angle / 2)
    """

    link: str
    position: Vector3
    rpy: Vector3
    offset: Vector3
    radius: float
    angle: float

    recoverable: ClassVar[float] = 0.0
    kind: ClassVar[str] = "seat"

    def place_and_turn(self, robot: SymbolicRobot) -> tuple[ca.SX, ca.SX]:
        """The link's place (3, 1), along the line and then across it, and its attitude (3, 3) against `rpy`."""
        R_WL, p_WL = robot.pose(self.link)
        axes = np.vstack([unit(self.offset), np.linalg.svd(unit(self.offset)[None])[2][1:]])
        return ca.DM(axes) @ (p_WL - ca.DM(self.position)), ca.DM(rotation_from_rpy(self.rpy).T) @ R_WL

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        place, turn = self.place_and_turn(robot)
        beyond = ca.fmin(place[0], 0) + ca.fmax(place[0] - math.hypot(*self.offset), 0)
        return ca.horzcat(ca.vertcat(beyond, place[1:], ca.SX.zeros(6)), ca.vec(turn - ca.DM.eye(3)) / math.sqrt(2)).T

    @property
    def expression_key(self) -> Hashable:
        return self

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, [self.radius, chord(self.angle)]

    def label(self, robot: Robot, row: int) -> str:
        return (f"the way of {self.link} off the seat's line", f"the turn of {self.link} near the seat")[row]

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        if row:
            return f"{self.link} is {angle_of(value):.4g} rad from its seat's attitude, and {self.angle:g} is allowed"
        return f"{self.link} is {value:.4g} m off the straight way to its seat, and {self.radius:g} is allowed"

    def planned(self) -> tuple[Constraint, ...]:
        return (_Walls(self),)


@dataclass(frozen=True)
class _Walls(Constraint):
    """Cubes inside the two balls. An optimiser sees only the nearest tangent of a round wall, and zigzags."""

    rule: Straight

    kind: ClassVar[str] = "seat"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        place, turn = self.rule.place_and_turn(robot)
        return ca.vertcat(place, 2 * ca.inv_skew(turn) / ca.sqrt(1 + 1e-9 + ca.trace(turn)))

    @property
    def expression_key(self) -> Hashable:
        return self.rule

    def scale(self, robot: Robot) -> ArrayLike:
        return np.repeat([self.rule.radius, chord(self.rule.angle)], 3) / math.sqrt(3)

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        half = np.asarray(self.scale(robot))
        return -half, half + math.hypot(*self.rule.offset) * np.eye(6)[0]

    def label(self, robot: Robot, row: int) -> str:
        return self.rule.label(robot, row // 3)
