"""Between a robot's coordinates and MuJoCo's, where the base is a free joint and each mimic has a joint of its own."""

from __future__ import annotations

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from idnp.arrays import Array
from idnp.model.robot import JointKind, Robot
from idnp.model.rotations import nearest_turn, rpy_from_rotation, rpy_from_rotations
from idnp.simulation.model import leader_of, quaternions

_LOCKED = 1e-3  # this near to a pitch of 90°, the body rate no longer tells the roll rate from the yaw rate


def rate_map(rpy: Array) -> Array:
    """The matrices (..., 3, 3) that take the rates of the angles `rpy` (..., 3) to the body rate."""
    sin_roll = np.sin(rpy[..., 0])
    cos_roll = np.cos(rpy[..., 0])
    sin_pitch = np.sin(rpy[..., 1])
    cos_pitch = np.cos(rpy[..., 1])
    matrices = np.zeros((*rpy.shape, 3))
    matrices[..., 0, 0] = 1.0
    matrices[..., 0, 2] = -sin_pitch
    matrices[..., 1, 1] = cos_roll
    matrices[..., 1, 2] = sin_roll * cos_pitch
    matrices[..., 2, 1] = -sin_roll
    matrices[..., 2, 2] = cos_roll * cos_pitch
    return matrices


class Coordinates:
    """The robot's share of MuJoCo's state: the first `nq` positions and the first `nv` velocities.

    `coupling` (nv, n) takes the robot's joint rates to MuJoCo's, and is the identity on the base's six.
    `motors` (n,) is the velocity index at which each coordinate is driven.
    """

    def __init__(self, robot: Robot, model: mujoco.MjModel) -> None:
        self.base = base = robot.base_size
        jointed = [k for k in range(base, len(robot.bodies)) if robot.bodies[k].kind is not JointKind.FIXED]
        dof = {k: int(model.joint(f"joint{k}").dofadr[0]) for k in jointed}
        self.nv = base + len(jointed)
        self.nq = self.nv + (base > 0)
        self.motors = np.array([*range(base), *(dof[leader_of(robot, k)] for k in range(base, robot.size))], int)
        self.coupling, self._offsets = np.zeros((self.nv, robot.size)), np.zeros(self.nv)
        self.coupling[:base, :base] = np.eye(base)
        for k in jointed:
            body = robot.bodies[k]
            self.coupling[dof[k], body.coordinate] = body.gain
            self._offsets[dof[k]] = body.offset

    def to_mujoco(self, positions: Array, velocities: Array) -> tuple[Array, Array]:
        """MuJoCo's positions (m, nq) and velocities (m, nv) for rows (m, n) of the robot's."""
        qpos = positions @ self.coupling.T + self._offsets
        qvel = velocities @ self.coupling.T
        if self.base:
            rpy = positions[:, 3:6]
            qpos = np.hstack([qpos[:, :3], quaternions(Rotation.from_euler("xyz", rpy)), qpos[:, 6:]])
            qvel[:, 3:6] = np.einsum("kij,kj->ki", rate_map(rpy), velocities[:, 3:6])
        return qpos, qvel

    def from_mujoco(self, qpos: Array, qvel: Array, near: Array, near_rates: Array) -> tuple[Array, Array]:
        """The robot's positions and velocities (n,). Where the attitude leaves a choice, those nearest the given."""
        positions = qpos[self.motors + self.nq - self.nv]
        velocities = qvel[self.motors]
        if self.base:
            positions[:3] = qpos[:3]
            positions[3:6] = rpy_from_rotation(Rotation.from_quat(np.roll(qpos[3:7], -1)).as_matrix(), near=near[3:6])
            to_body = rate_map(positions[3:6])
            guess = near_rates[3:6]
            velocities[3:6] = guess + np.linalg.lstsq(to_body, qvel[3:6] - to_body @ guess, rcond=_LOCKED)[0]
        return positions, velocities

    def rows_from_mujoco(self, qposes: Array, qvels: Array, near: Array) -> Array:
        """The robot's positions and velocities (m, 2, n) for rows of MuJoCo's, with angles nearest `near` (m, n)."""
        states = np.stack([qposes[:, self.motors + self.nq - self.nv], qvels[:, self.motors]], axis=1)
        if self.base:
            angles = rpy_from_rotations(Rotation.from_quat(qposes[:, [4, 5, 6, 3]]).as_matrix())
            options = nearest_turn([angles, angles * [1, -1, 1] + np.pi], near[:, 3:6])
            angles = options[np.abs(options - near[:, 3:6]).sum(axis=2).argmin(axis=0), np.arange(len(near))]
            states[:, 0, :6] = np.hstack([qposes[:, :3], angles])
            states[:, 1, 3:6] = np.linalg.solve(rate_map(angles), qvels[:, 3:6, None])[..., 0]
        return states
