"""Goals that are relative orbits: stated velocities, and a safety ellipse about a body."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.model.environment import Environment
from idnp.model.gravity import FRAME_SIZE, FrameState
from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.goal import MATCH_TOLERANCE, Goal, SafetyEllipse

_DUST = 1e-9
_ELLIPSE_ROWS = (
    "the mean radial offset",
    "the mean along-track offset",
    "the miss of the radial amplitude",
    "the miss of the cross-track position",
    "the miss of the cross-track velocity over the mean motion",
)


def velocity_tolerances(robot: Robot, goal: Goal) -> Array:
    """How far (n,) each coordinate's velocity may be from its goal."""
    is_length = np.arange(robot.size) < robot.base_size // 2
    return np.where(is_length, goal.speed_tolerance or MATCH_TOLERANCE, goal.rate_tolerance or MATCH_TOLERANCE)


@dataclass(frozen=True)
class JointVelocities(Constraint):
    """|q' − wanted| ≤ tolerance. A joint left out is wanted at 0, but for the base's position on a safety ellipse."""

    goal: Goal

    kind: ClassVar[str] = "goal"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        return robot.v - robot.parameters[: robot.robot.size]

    @property
    def expression_key(self) -> Hashable:
        return ()

    def parameters(self, robot: Robot) -> ArrayLike:
        return robot.vector(self.goal.velocities)

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        allowed = velocity_tolerances(robot, self.goal)
        if self.goal.safety_ellipse is not None:
            allowed[:3] = math.inf
        return -allowed, allowed

    def rounding(self, robot: Robot) -> ArrayLike:
        return _DUST

    def label(self, robot: Robot, row: int) -> str:
        return f"the miss of the velocity of {robot.joint_names[row]}"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        return f"the velocity of {robot.joint_names[row]} is {abs(value):.4g} from its goal; the tolerance is {upper:g}"


@dataclass(frozen=True)
class OnEllipse(Constraint):
    """The centre of mass's `relative_elements` are within `tolerance` (m) of the ellipse's, anywhere along it."""

    ellipse: SafetyEllipse
    tolerance: float

    kind: ClassVar[str] = "goal"
    reads_centres: ClassVar[bool] = True

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        centre = robot.centre_of_mass
        state = ca.vertcat(centre, ca.jtimes(centre, robot.q, robot.v)) - robot.body_state(self.ellipse.body)[9:15]
        frame = robot.frame if robot.frame.numel() else _circular_frame(robot.robot.environment)
        elements = _elements()(frame) @ state
        radial, along, across = ca.vertsplit(robot.parameters[:3])
        cross_track = ca.vertcat(along * elements[2] - across * elements[3], across * elements[2] + along * elements[3])
        return ca.vertcat(elements[:2], ca.norm_2(elements[2:4]) - radial, elements[4:] - cross_track)

    @property
    def expression_key(self) -> Hashable:
        return self.ellipse.body

    def parameters(self, robot: Robot) -> ArrayLike:
        elements = ellipse_elements(self.ellipse, 0.0)
        return self.ellipse.radial, *(elements[4:] / self.ellipse.radial)

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return -self.tolerance, self.tolerance

    def label(self, robot: Robot, row: int) -> str:
        return f"on the safety ellipse, {_ELLIPSE_ROWS[row]}"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        return f"{self.label(robot, row)} is {abs(value):.4g} m, and the tolerance is {upper:g} m"


def ellipse_elements(ellipse: SafetyEllipse, anomaly: float) -> Array:
    """The `relative_elements` (6,) where the robot is `anomaly` rad past the top of the ellipse."""
    radial = ellipse.radial * np.array([math.cos(anomaly), -math.sin(anomaly)])
    angle = anomaly + ellipse.phase
    return np.array([0.0, 0.0, *radial, -ellipse.cross_track * math.sin(angle), -ellipse.cross_track * math.cos(angle)])


def relative_elements(environment: Environment, time: float) -> Array:
    """The matrix (6, 6) from a relative position and velocity to the relative orbital elements, all in m.

    With the semi-major axis a, they are δa, a δλ for the mean longitude, and −a times the changes of the eccentricity
    vector and of the orbit's unit normal, each along the world's x and y. In a circular orbit, the last four are the
    oscillating parts of x, x' / n, z and z' / n.
    """
    frame = _circular_frame(environment) if environment.is_linear else environment.frame_states(time)
    return np.array(_elements()(frame))


def _circular_frame(environment: Environment) -> Array:
    n = environment.top_rate
    return np.array(FrameState(n**2, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, n, 0.0, 0.0))


@cache
def _elements() -> ca.Function:
    """`relative_elements` from the `FrameState`. Lengths are in units of the origin's radius, which then cancels."""
    values = ca.SX.sym("frame", FRAME_SIZE)
    frame = FrameState(*ca.vertsplit(values))
    state = ca.SX.sym("state", 6)
    mu = frame.gradient
    forward_pull = -2 * mu * frame.oblateness * frame.pole_x * frame.pole_y
    climb = (forward_pull - frame.acceleration_z) / (2 * frame.rate_z)  # from the rate of the angular momentum
    position = state[:3] + ca.DM([1, 0, 0])
    spin = ca.vertcat(frame.rate_x, 0, frame.rate_z)
    velocity = ca.vertcat(climb, 0, 0) + state[3:] + ca.cross(spin, position)
    radius = ca.norm_2(position)
    up = position / radius
    momentum = ca.cross(position, velocity)
    normal = momentum / ca.norm_2(momentum)
    eccentricity = ca.cross(velocity, momentum) / mu - up
    # The energy holds J2's potential, so that equal axes give equal periods.
    sine = ca.dot(up, ca.vertcat(frame.pole_x, frame.pole_y, frame.pole_z))
    axis = 1 / (2 / radius * (1 + frame.oblateness / radius**2 * (1 / 3 - sine**2)) - ca.sumsqr(velocity) / mu)
    e_cos = ca.dot(eccentricity, up)
    e_sin = ca.dot(ca.cross(eccentricity, up), normal)
    root = ca.sqrt(1 - ca.sumsqr(eccentricity))
    longitude = position[1] - 2 * ca.atan(e_sin / (1 + root + e_cos)) - root * e_sin / (1 + e_cos)
    rows = ca.jacobian(ca.vertcat(longitude, -eccentricity[:2], -normal[:2]), state)
    matrix = ca.vertcat(ca.jacobian(axis, state), axis * rows)
    return ca.Function("elements", [values], [ca.substitute(matrix, state, ca.SX.zeros(6))], {"cse": True})
