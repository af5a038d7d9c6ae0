"""How far the measured robot is from its plan."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idnp import checks
from idnp.arrays import Array
from idnp.geometry.convex import robot_convexes
from idnp.model.kinematics import body_poses, tip_pose
from idnp.model.robot import Robot
from idnp.model.rotations import angle_between, nearest_turn, rotation_from_rpy, rpy_from_rotation
from idnp.problem.state import State
from idnp.problem.trajectory import Trajectory

_LARGEST = 1e9


class Deviation(NamedTuple):
    """No point of the robot is further than `distance` (m) from its place, and the tip is off by `tip` (m, rad).

    `positions` (n,) and the base's `velocity` (3,) are the measured less the planned.
    """

    distance: float
    tip: Array
    positions: Array
    velocity: Array

    @staticmethod
    def none(robot: Robot) -> Deviation:
        """That of a robot that is on its plan."""
        return Deviation(0.0, np.zeros(2), np.zeros(robot.size), np.zeros(3))

    @staticmethod
    def of(robot: Robot, planned: Trajectory, state: State) -> Deviation:
        """That from one point of a plan. A joint that the state leaves out is on the plan. Raises `InputError`."""
        checks.instance("it", state, State)
        wanted = planned.positions[0]
        measured = _vector(robot, "positions", state.positions, wanted)
        velocities = _vector(robot, "velocities", state.velocities, planned.velocities[0])
        measured = np.where(robot.wraps, nearest_turn(measured, wanted), measured)
        measured[3:6] = rpy_from_rotation(rotation_from_rpy(measured[3:6]), wanted[3:6])
        both = np.array([wanted, measured])
        parts = robot_convexes(robot)
        change = np.diff(body_poses(robot, both)[:, parts.owner] @ parts.X_OS, axis=0)[0]
        # For a turn by θ, the Frobenius norm of the change is √2 times the chord 2 sin(θ / 2).
        chords = np.linalg.norm(change[:, :3, :3], axis=(1, 2)) / math.sqrt(2)
        distance = (np.linalg.norm(change[:, :3, 3], axis=1) + chords * parts.radius).max(initial=0.0)
        tips = tip_pose(robot, both)
        tip = np.array([np.linalg.norm(tips[1, :3, 3] - tips[0, :3, 3]), angle_between(tips[0], tips[1])])
        return Deviation(float(distance), tip, measured - wanted, (velocities - planned.velocities[0])[:3])

    def applied(self, robot: Robot, state: State, lead: float) -> State:
        """Where the robot will be in place of a planned state, if it goes on deviating for `lead` more seconds."""
        positions = robot.vector(state.positions) + self.positions
        positions[:3] += lead * self.velocity
        velocities = robot.vector(state.velocities)
        velocities[:3] += self.velocity
        return replace(state, positions=robot.named(positions), velocities=robot.named(velocities))


def _vector(robot: Robot, key: str, values: Mapping[str, float], planned: Array) -> Array:
    checks.instance(key, values, Mapping)
    checks.known(key, "joint", values, robot.joint_names)
    for name, value in values.items():
        checks.number(f"{key}.{name}", value)
        if abs(value) > _LARGEST:
            checks.refuse(f"{key}.{name}", f"at most {_LARGEST:g} in size", value)
    return np.array([values.get(name, default) for name, default in zip(robot.joint_names, planned, strict=True)])
