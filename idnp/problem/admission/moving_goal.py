"""Bounds on a goal that moves with a free body, whenever the robot may arrive."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Vector3
from idnp.geometry.scene import FreeBody
from idnp.model.inertia import tensor_of
from idnp.model.robot import JointKind, Limits, Robot
from idnp.model.rotations import rotation_from_rpy


def target_ball(robot: Robot, body: FreeBody | None, position: Vector3, until: float) -> tuple[Array, float]:
    """The centre (3,) and radius of a ball in the world that holds a point of a body's frame up to a time."""
    if body is None:
        return np.array(position, float), 0.0
    centre = body.xyz + rotation_from_rpy(body.rpy) @ body.centre_of_mass
    environment = robot.environment
    travel = 0.0
    if any(body.velocity) or (environment.coast_rates[3:, :3] @ centre if environment.is_linear else centre).any():
        travel = math.inf if robot.orbit else math.hypot(*body.velocity) * until
    if robot.orbit or any(body.angular_velocity):
        return centre, travel + math.dist(position, body.centre_of_mass)
    return body.xyz + rotation_from_rpy(body.rpy) @ position, travel


def least_rate(robot: Robot, body: FreeBody, until: float) -> float:
    """A lower bound (rad/s) on a body's rate of turn against the world, up to a time.

    Without torque, ω · H and ‖H‖ are constant for the angular momentum H, and ‖ω‖ ≥ ω · H / ‖H‖. At an orbit's
    top rate n, the gravity gradient takes at most 3/2 n² (I₃ − I₁) from ‖H‖ each second, and ‖ω‖ ≥ ‖H‖ / I₃ − n.
    """
    n = robot.environment.top_rate
    tensor = tensor_of(body.inertia)
    spin = (body.angular_velocity + robot.environment.angular_velocity(0.0)) @ rotation_from_rpy(body.rpy)
    if not (momentum := math.hypot(*tensor @ spin)):
        return 0.0
    if not n:
        return float(spin @ tensor @ spin) / momentum
    least, _, greatest = np.linalg.eigvalsh(tensor).tolist()
    return (momentum - (1.5 * n**2 * (greatest - least) * until if greatest > least else 0.0)) / greatest - n


def top_rate(robot: Robot, limits: Limits, body: int) -> float:
    """An upper bound (rad/s) on the rate of turn of one of the robot's bodies."""
    base = arm = 0.0
    for index in robot.chain(body):
        if (joint := robot.bodies[index]).kind is JointKind.REVOLUTE:
            rate = abs(joint.gain) * float(limits.velocity[joint.coordinate])
            base, arm = (base + rate, arm) if index < robot.base_size else (base, arm + rate)
    return min(base, limits.base_rate) + arm
