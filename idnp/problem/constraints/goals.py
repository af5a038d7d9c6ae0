"""A goal as constraints. When they hold depends on the trajectory, so they have no window of their own."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array, Mask, Vector3
from idnp.model.robot import Robot
from idnp.model.rotations import rotation_from_rpy
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.pointing import angle_of, chord
from idnp.problem.constraints.relative_orbit import JointVelocities, OnEllipse
from idnp.problem.constraints.timing import timing_constraints
from idnp.problem.goal import MATCH_TOLERANCE, Goal

_DUST = 1e-9


def held_constraints(robot: Robot, goal: Goal) -> list[Constraint]:
    """What holds from the arrival to the end of the hold."""
    constraints: list[Constraint] = [JointGoal(goal)] if goal.positions else []
    if goal.safety_ellipse is not None:
        constraints.append(OnEllipse(goal.safety_ellipse, goal.tolerance))
    for link, target in goal.targets(robot.tip_link).items():
        if target.position is not None:
            constraints.append(LinkPosition(link, goal.frame, goal.tolerance, target.position))
        if target.rpy is not None:
            constraints.append(LinkAttitude(link, goal.frame, goal.angle_tolerance, target.rpy))
    return constraints + timing_constraints(goal)


def matching_constraints(robot: Robot, goal: Goal, is_last: bool) -> list[Constraint]:
    """What holds where the hold ends. Rest at the end of a plan is exact, and is not among these."""
    constraints: list[Constraint] = [JointVelocities(goal)] if goal.velocities or goal.safety_ellipse else []
    for link, target in goal.targets(robot.tip_link).items() if goal.matches_motion(is_last) else ():
        if target.position is not None:
            constraints.append(LinkSpeed(link, goal.frame, goal.speed_tolerance or MATCH_TOLERANCE))
        if target.rpy is not None:
            constraints.append(LinkRate(link, goal.frame, goal.rate_tolerance or MATCH_TOLERANCE))
    return constraints


def named_joints(robot: Robot, goal: Goal) -> Mask:
    """Which coordinates (n,) a goal has a position for."""
    return np.array([name in goal.positions for name in robot.joint_names], bool)


def joint_positions(robot: Robot, goal: Goal, otherwise: ArrayLike = 0.0) -> Array:
    """The position (n,) that a goal wants of each coordinate, and `otherwise` where it leaves one free."""
    return np.where(named_joints(robot, goal), robot.vector(goal.positions), otherwise)


def places_base(robot: Robot, goal: Goal) -> bool:
    """Whether a goal has a position for each of the base's three lengths."""
    return bool(robot.base_size and named_joints(robot, goal)[:3].all())


def joint_tolerances(robot: Robot, goal: Goal) -> Array:
    """How far (n,) each coordinate may be from its goal."""
    lengths = robot.base_size // 2
    return np.array([goal.tolerance] * lengths + [goal.angle_tolerance] * (robot.size - lengths), float)


@dataclass(frozen=True)
class JointGoal(Constraint):
    """|q − wanted| ≤ tolerance for each joint that is named, or |2 sin((q − wanted) / 2)| where whole turns count."""

    goal: Goal

    kind: ClassVar[str] = "goal"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        miss = robot.q - robot.parameters[: robot.robot.size]
        for k in np.flatnonzero(robot.robot.goal_wraps).tolist():
            miss[k] = 2 * ca.sin(miss[k] / 2)
        return miss

    @property
    def expression_key(self) -> Hashable:
        return ()

    def parameters(self, robot: Robot) -> ArrayLike:
        return robot.vector(self.goal.positions)

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        tolerances = joint_tolerances(robot, self.goal)
        tolerances = np.where(robot.goal_wraps, 2 * np.sin(np.minimum(tolerances, np.pi) / 2), tolerances)
        allowed = np.where(named_joints(robot, self.goal), tolerances, math.inf)
        return -allowed, allowed

    def rounding(self, robot: Robot) -> ArrayLike:
        return _DUST

    def label(self, robot: Robot, row: int) -> str:
        return f"the miss of {robot.joint_names[row]}"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        miss = angle_of(value) if robot.goal_wraps[row] else abs(value)
        tolerance = joint_tolerances(robot, self.goal)[row]
        return f"{robot.joint_names[row]} is {miss:.4g} from its goal, and the tolerance is {tolerance:g}"


@dataclass(frozen=True)
class LinkGoal(Constraint):
    """‖g‖ ≤ tolerance, for a vector g of `link` in `frame`."""

    link: str
    frame: str | None
    tolerance: float

    kind: ClassVar[str] = "goal"
    finding: ClassVar[str]
    unit: ClassVar[str]

    @property
    def expression_key(self) -> Hashable:
        return self.link, self.frame

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, self.tolerance

    def rounding(self, robot: Robot) -> ArrayLike:
        return _DUST

    def label(self, robot: Robot, row: int) -> str:
        return f"the miss of {self.link} in {self.unit}"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        link = "the tip" if self.link == robot.tip_link else self.link
        finding = self.finding.format(f"{value:.4g} {self.unit}", self.frame or "the world")
        return f"{link} {finding}, and the tolerance is {self.tolerance:g} {self.unit}"


@dataclass(frozen=True)
class LinkPosition(LinkGoal):
    """‖p − wanted‖ ≤ tolerance"""

    position: Vector3

    finding: ClassVar[str] = "is {} from its goal"
    unit: ClassVar[str] = "m"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return (robot.pose(self.link, self.frame)[1] - robot.parameters[:3]).T

    def parameters(self, robot: Robot) -> ArrayLike:
        return self.position


@dataclass(frozen=True)
class LinkAttitude(LinkGoal):
    """‖R − wanted‖ / √2 = 2 sin(θ / 2) ≤ 2 sin(tolerance / 2), for the angle θ between the two attitudes."""

    rpy: Vector3

    finding: ClassVar[str] = "is {} from its goal"
    unit: ClassVar[str] = "rad"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return (ca.vec(robot.pose(self.link, self.frame)[0].T) - robot.parameters[:9]).T / math.sqrt(2)

    def parameters(self, robot: Robot) -> ArrayLike:
        return rotation_from_rpy(self.rpy)

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, chord(self.tolerance)

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        return super().describe(robot, row, angle_of(value), lower, upper)

    def planned(self) -> tuple[Constraint, ...]:
        return (_AttitudeVector(self.link, self.frame, self.tolerance, self.rpy),)


class _AttitudeVector(LinkAttitude):
    """The same norm from three numbers: 2 sin(θ / 2) along the axis of the turn. It fails at half a turn."""

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        turn = ca.reshape(robot.parameters[:9], 3, 3) @ robot.pose(self.link, self.frame)[0]
        return 2 * ca.inv_skew(turn).T / ca.sqrt(1 + 1e-9 + ca.trace(turn))


class LinkSpeed(LinkGoal):
    """The link's speed, seen from the frame."""

    finding: ClassVar[str] = "moves at {} against {}"
    unit: ClassVar[str] = "m/s"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.twist(self.link, self.frame)[0].T


class LinkRate(LinkGoal):
    """The link's rate of turn, seen from the frame."""

    finding: ClassVar[str] = "turns at {} against {}"
    unit: ClassVar[str] = "rad/s"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.twist(self.link, self.frame)[1].T
