"""Passive safety: where the robot would coast to if all thrust stopped."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from numpy.typing import ArrayLike

from idnp.declared import BadValue, BodyName, Declared, NotNegative, Positive
from idnp.model.actuation import BaseMode
from idnp.problem.constraints.constraint import Constraint

if TYPE_CHECKING:
    import casadi as ca

    from idnp.model.robot import Robot
    from idnp.model.symbolic import SymbolicRobot
    from idnp.problem.admission.goal_rules import GoalBounds
    from idnp.problem.constraints.resolved import ResolvedConstraint

_MOST_ORBITS = 100  # of a horizon: the work grows with it, and the linearised orbit has long since failed


@dataclass(frozen=True)
class Drift(Declared, Constraint):
    """If all thrust stops at any instant, the centre of mass stays `distance` m from `body`'s for `horizon` seconds.

    That holds for every coast within the errors. Its expression is the position and velocity of the one centre against
    the other, and `ResolvedDrift` takes the least distance of the coasts from there.
    """

    body: BodyName
    distance: Positive
    """m"""
    horizon: Positive
    """For how long, s."""
    position_error: NotNegative = 0.0
    """The coast may begin anywhere within this of the centre of mass, m."""
    velocity_error: NotNegative = 0.0
    """And within this of its velocity in the world frame, m/s."""
    acceleration_error: NotNegative = 0.0
    """The most that drag, sunlight and other forces outside the model may push it against the body, m/s²."""

    kind: ClassVar[str] = "drift"
    is_timeless: ClassVar[bool] = True
    reads_centres: ClassVar[bool] = True

    def check_for(self, robot: Robot) -> None:
        if self.horizon > _MOST_ORBITS * robot.environment.period:
            raise BadValue(["horizon"], f"must be at most {_MOST_ORBITS} orbits, not {self.horizon:g} s")
        if any(robot.gravity):
            raise ValueError("this is about a coast in orbit or in empty space, so it cannot be kept under gravity")
        if robot.base is BaseMode.FIXED:
            raise ValueError("this is about a robot that coasts, and this one's base is fixed")

    @property
    def named_body(self) -> str:
        return self.body

    def refutation(self, goal: GoalBounds) -> str:
        if (furthest := goal.furthest_from(self.body)) >= self.distance:
            return ""
        return (
            f"the centre of mass is at most {furthest:.4g} m from {self.body}, and drift asks for {self.distance:g} m"
        )

    def under_uncertainty(self, error: Callable[[str, float], float]) -> Drift:
        return replace(self, distance=self.distance + error(self.body, self.horizon))

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        import casadi as ca

        centre = robot.centre_of_mass
        return ca.vertcat(centre, ca.jtimes(centre, robot.q, robot.v)) - robot.body_state(self.body)[9:15]

    @property
    def expression_key(self) -> Hashable:
        return self.body

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return self.distance, math.inf

    def label(self, robot: Robot, row: int) -> str:
        return f"the nearest that a coast comes to {self.body}"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        where = f"to {value:.4g} m from" if value > 0 else "into"  # the value is a lower bound, and may be below 0
        return f"a loss of thrust lets the robot drift {where} {self.body}, and it must keep {lower:g} m"

    def resolved(self, robot: SymbolicRobot) -> ResolvedConstraint:
        from idnp.problem.constraints.resolved_drift import ResolvedDrift

        return ResolvedDrift(self, robot)
