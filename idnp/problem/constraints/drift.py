"""Passive safety: where the robot would coast to if all thrust stopped."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from numpy.typing import ArrayLike

from idnp.problem.constraints.constraint import Constraint

if TYPE_CHECKING:
    import casadi as ca

    from idnp.model.robot import Robot
    from idnp.model.symbolic import SymbolicRobot
    from idnp.problem.constraints.resolved import ResolvedConstraint


@dataclass(frozen=True)
class Drift(Constraint):
    """If all thrust stops at any instant, the centre of mass stays `distance` m from `body`'s for `horizon` seconds.

    For the position and velocity x of the one centre against the other, and the coast's matrix exp(A τ):

        ‖(exp(A τ) x)[:3]‖ ≥ distance    for every τ from 0 to horizon

    Its expression is x, and `ResolvedDrift` takes the least over τ.
    """

    body: str
    distance: float
    horizon: float
    position_error: float = 0.0
    velocity_error: float = 0.0
    acceleration_error: float = 0.0

    kind: ClassVar[str] = "drift"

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
        return f"a loss of thrust lets the robot drift to {value:.4g} m from {self.body}, and it must keep {lower:g} m"

    def resolved(self, robot: SymbolicRobot) -> ResolvedConstraint:
        from idnp.problem.constraints.resolved_drift import ResolvedDrift

        return ResolvedDrift(self, robot)
