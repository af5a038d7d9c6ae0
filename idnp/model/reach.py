"""How large a robot is, and how far each coordinate moves it. Every length in the planner follows from these."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array
from idnp.model.kinematics import body_poses
from idnp.model.robot import Robot


@dataclass(frozen=True, eq=False)
class Reach:
    """`span` (m) is the farthest that the robot reaches from its base's origin.

    `levers` (n,) is how many metres a unit of each coordinate typically moves the robot's fastest point.
    """

    span: float
    levers: Array


def reach_of(robot: Robot, bodies: list[int], centres: Array, radii: Array) -> Reach:
    """The reach of a robot that lies within balls (k,) about `centres` (k, 3) in the frames of `bodies`."""
    bodies = [*bodies, robot.tip.body]
    radii = np.append(radii, 0.0)
    centres = np.column_stack([np.vstack([centres, robot.tip.X_BF[:3, 3]]), np.ones(len(bodies))])
    nudge = 1e-5
    q = draw_configurations(robot, np.zeros(robot.size), np.random.default_rng(0), 32)
    X_WB = body_poses(robot, q[:, None] + nudge * np.eye(robot.size + 1, robot.size, -1))
    points = np.einsum("...bij,bj->...bi", X_WB[..., bodies, :3, :], centres)
    from_base = np.linalg.norm(points[:, 0] - X_WB[:, 0, robot.base_body, None, :3, 3], axis=-1)
    span = float((from_base + radii).max()) or 1.0
    turns = np.linalg.norm(X_WB[:, 1:, bodies, :3, :3] - X_WB[:, :1, bodies, :3, :3], axis=(-1, -2)) / np.sqrt(2)
    motion = np.linalg.norm(points[:, 1:] - points[:, :1], axis=-1) + turns * radii
    return Reach(span, np.maximum(motion.max(axis=2).mean(axis=0) / nudge, min(0.05 * span, 1.0)))


def draw_configurations(robot: Robot, near: Array, random: np.random.Generator, count: int) -> Array:
    """Configurations (count, n), even within the limits and within half a turn of `near`, at its base position."""
    near = np.clip(near, robot.limits.lower, robot.limits.upper)
    bounded = np.isfinite(robot.limits.upper - robot.limits.lower)
    lower = np.where(bounded, robot.limits.lower, np.maximum(robot.limits.lower, near - np.pi))
    upper = np.where(bounded, robot.limits.upper, np.minimum(robot.limits.upper, near + np.pi))
    configurations = random.uniform(lower, upper, (count, robot.size))
    position = slice(robot.base_size // 2)
    configurations[:, position] = near[position]
    return configurations
