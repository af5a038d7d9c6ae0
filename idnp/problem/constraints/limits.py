"""Limits on the joints and on the base."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from numpy.typing import ArrayLike

from idnp.problem.constraints.constraint import Constraint

if TYPE_CHECKING:
    import casadi as ca

    from idnp.model.robot import Limits, Robot
    from idnp.model.symbolic import SymbolicRobot


@dataclass(frozen=True)
class Limit(Constraint):
    """A rule whose bounds are among the robot's `limits`: as a rule, in the field that is named like its `kind`."""

    limits: Limits

    recoverable: ClassVar[float] = 0.0

    @property
    def expression_key(self) -> str:
        return self.kind


class JointLimit(Limit):
    """|g| ≤ limit, with one row for each coordinate."""

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        limit = getattr(self.limits, self.kind)
        return -limit, limit

    def label(self, robot: Robot, row: int) -> str:
        return f"the {self.kind} of {robot.joint_names[row]}"


class PositionLimit(JointLimit):
    """lower ≤ q ≤ upper"""

    kind: ClassVar[str] = "position"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.q

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return self.limits.lower, self.limits.upper

    def rounding(self, robot: Robot) -> ArrayLike:
        return 1e-8


class VelocityLimit(JointLimit):
    """|q'| ≤ limit"""

    kind: ClassVar[str] = "velocity"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.v


class AccelerationLimit(JointLimit):
    """|q''| ≤ limit"""

    kind: ClassVar[str] = "acceleration"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.a


class JerkLimit(JointLimit):
    """|q'''| ≤ limit"""

    kind: ClassVar[str] = "jerk"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.jerk


class EffortLimit(JointLimit):
    """|M(q) q'' + b(q, q')| ≤ limit"""

    kind: ClassVar[str] = "effort"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.efforts


class MimicEffortLimit(Limit):
    """|load| ≤ limit, with one row for each mimic joint that has one. The load is what that joint itself bears."""

    kind: ClassVar[str] = "effort"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        import casadi as ca

        places = {body.joint: index for index, body in enumerate(robot.robot.bodies)}
        return ca.vertcat(*(robot.load(places[joint]) for joint in self.limits.mimic_efforts))

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        limits = list(self.limits.mimic_efforts.values())
        return [-limit for limit in limits], limits

    def label(self, robot: Robot, row: int) -> str:
        return f"the effort of {list(self.limits.mimic_efforts)[row]}"


class BaseLimit(Limit):
    """‖g‖ ≤ limit, for a vector g of the base."""

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -math.inf, getattr(self.limits, self.kind) if robot.base_size else math.inf

    def label(self, robot: Robot, row: int) -> str:
        return self.kind


class BaseSpeedLimit(BaseLimit):
    """The norm of the base's velocity, in m/s."""

    kind: ClassVar[str] = "base_speed"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.v[:3].T


class BaseRateLimit(BaseLimit):
    """The norm of the base's angular velocity against the world frame, in rad/s."""

    kind: ClassVar[str] = "base_rate"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.base_rate.T


class BaseForceLimit(BaseLimit):
    """The norm of the force on the base, in N."""

    kind: ClassVar[str] = "base_force"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.base_force.T


LIMITS = (
    PositionLimit,
    VelocityLimit,
    AccelerationLimit,
    JerkLimit,
    EffortLimit,
    MimicEffortLimit,
    BaseSpeedLimit,
    BaseRateLimit,
    BaseForceLimit,
)
