"""Forward kinematics in NumPy, for many configurations at once. Nothing here needs compilation."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from idnp.arrays import Array, Indices
from idnp.model.robot import WORLD, Body, JointKind, Robot
from idnp.model.rotations import skew


def body_poses(robot: Robot, q: Array) -> Array:
    """World poses (..., bodies, 4, 4) at the configurations `q` (..., n)."""
    coordinates, gains, offsets, terms = _joint_terms(robot)
    position = gains * q[..., coordinates] + offsets
    factors = np.ones((*position.shape, 1, 4))
    factors[..., 0, 1] = position
    factors[..., 0, 2] = np.sin(position)
    factors[..., 0, 3] -= np.cos(position)
    X_WB: Array = (factors @ terms).reshape(*position.shape, 4, 4)
    by_body = X_WB.swapaxes(0, -3)
    for index, body in enumerate(robot.bodies):
        if body.parent != WORLD:
            by_body[index] = by_body[body.parent] @ by_body[index]
    return X_WB


@lru_cache(maxsize=16)
def _joint_terms(robot: Robot) -> tuple[Indices, Array, Array, Array]:
    gains, offsets = np.array([(body.gain, body.offset) for body in robot.bodies]).T
    return np.array([body.coordinate for body in robot.bodies]), gains, offsets, pose_terms(robot.bodies)


def pose_terms(bodies: Sequence[Body]) -> Array:
    """Each body's pose in its parent is a sum (bodies, 4, 16) over 1, p, sin p and 1 − cos p, for its position p."""
    terms = np.zeros((len(bodies), 4, 4, 4))
    for own, body in zip(terms, bodies, strict=True):
        own[0] = np.eye(4)
        if body.kind is JointKind.PRISMATIC:
            own[1, :3, 3] = body.axis
        elif body.kind is JointKind.REVOLUTE:
            own[2:, :3, :3] = skew(body.axis), skew(body.axis) @ skew(body.axis)
        own[:] = body.X_PB @ own
    return terms.reshape(-1, 4, 16)


def tip_pose(robot: Robot, q: Array) -> Array:
    """World poses (..., 4, 4) of the tool centre point."""
    return body_poses(robot, q)[..., robot.tip.body, :, :] @ robot.tip.X_BF


def centre_of_mass(robot: Robot, q: Array) -> Array:
    """World positions (..., 3) of the whole robot's centre of mass."""
    return centre_at(robot, body_poses(robot, q))


def centre_at(robot: Robot, X_WB: Array) -> Array:
    """The same for the poses of its bodies."""
    centre: Array = np.einsum("...bij,bj->...i", X_WB, mass_shares(robot))[..., :3]
    return centre


@lru_cache(maxsize=16)
def mass_shares(robot: Robot) -> Array:
    """Each body's centre of mass and then 1 (bodies, 4), times its share of the robot's mass."""
    return np.array([np.append(body.inertia.centre, 1) * body.inertia.mass for body in robot.bodies]) / robot.mass
