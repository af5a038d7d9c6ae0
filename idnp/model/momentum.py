"""A robot's momentum in NumPy, for many configurations at once. Nothing here needs compilation."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.model.kinematics import body_poses
from idnp.model.robot import WORLD, JointKind, Robot


def momentum_matrix(robot: Robot, q: Array) -> Array:
    """The centroidal momentum matrix A (..., 6, n) at the configurations `q` (..., n).

    A q' is the linear momentum (kg m/s), then the angular momentum about the centre of mass c (kg m²/s), both against
    the world and in its axes. Over the bodies, with their centres p and angular velocities ω:

        A q' = Σ (m p',  I ω + m (p − c) × p')
    """
    X_WB = body_poses(robot, q)
    R_WB = X_WB[..., :3, :3]
    masses = np.array([body.inertia.mass for body in robot.bodies])
    centres = np.einsum("...bij,bj->...bi", X_WB[..., :3, :], [(*body.inertia.centre, 1.0) for body in robot.bodies])
    tensors = R_WB @ [body.inertia.tensor for body in robot.bodies] @ R_WB.swapaxes(-1, -2)
    # For each body and coordinate: the velocity of the body's point at the world's origin, and its angular velocity.
    linear, angular = np.zeros((2, *q.shape[:-1], len(robot.bodies), robot.size, 3))
    for index, body in enumerate(robot.bodies):
        if body.parent != WORLD:
            linear[..., index, :, :] = linear[..., body.parent, :, :]
            angular[..., index, :, :] = angular[..., body.parent, :, :]
        axis = body.gain * R_WB[..., index, :, :] @ body.axis
        if body.kind is JointKind.REVOLUTE:
            linear[..., index, body.coordinate, :] += np.cross(X_WB[..., index, :3, 3], axis)
            angular[..., index, body.coordinate, :] += axis
        elif body.kind is JointKind.PRISMATIC:
            linear[..., index, body.coordinate, :] += axis
    momenta = masses[:, None, None] * (linear + np.cross(angular, centres[..., None, :]))
    arms = centres - (masses @ centres / robot.mass)[..., None, :]
    moments = angular @ tensors + np.cross(arms[..., None, :], momenta)
    return np.concatenate([momenta, moments], axis=-1).sum(axis=-3).swapaxes(-1, -2)


def moved_to(momentum: Array, centre: Array, point: Array) -> Array:
    """A momentum (6,) about `centre`, as one about another `point`: h + (centre − point) × p."""
    return np.append(momentum[:3], momentum[3:] + np.cross(centre - point, momentum[:3]))
