"""Rotations, URDF's Euler angles and their rates, and rigid transforms as 4 x 4 matrices."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import ZERO, Array

STEEP_PITCH = 1.2  # rad, beyond which roll and yaw must race to turn a frame
_NEXT = np.array([1, 2, 0])
_LAST = np.array([2, 0, 1])


def skew(vector: ArrayLike) -> Array:
    """The matrix that takes the cross product with `vector`."""
    x, y, z = np.asarray(vector, float)
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def cross(a: Array, b: Array) -> Array:
    """The cross products (..., 3). For a few vectors, NumPy's spends most of its time on its arguments."""
    product: Array = a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]
    return product


def rotation_about(axis: ArrayLike, angle: ArrayLike) -> Array:
    """Rotations (..., 3, 3) about a unit axis by angles (...) in radians."""
    across = skew(axis)
    turn = np.asarray(angle, float)[..., None, None]
    rotation: Array = np.eye(3) + np.sin(turn) * across + (1 - np.cos(turn)) * (across @ across)
    return rotation


def rotation_from_rpy(rpy: ArrayLike) -> Array:
    """URDF's attitudes (..., 3, 3), Rz(yaw) Ry(pitch) Rx(roll), for angles (..., 3)."""
    angles = np.asarray(rpy, float).T
    cr, cp, cy = np.cos(angles)
    sr, sp, sy = np.sin(angles)
    columns = [
        [cy * cp, sy * cp, -sp],
        [cy * sp * sr - sy * cr, sy * sp * sr + cy * cr, cp * sr],
        [cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr],
    ]
    return np.ascontiguousarray(np.array(columns).T)


def nearest_turn(angle: ArrayLike, reference: ArrayLike) -> Array:
    """`angle`, moved by whole turns to within half a turn of `reference`."""
    angle = np.asarray(angle, float)
    nearest: Array = angle + 2 * np.pi * np.rint((np.asarray(reference, float) - angle) / (2 * np.pi))
    return nearest


def rpy_from_rotation(rotation: Array, near: ArrayLike = ZERO) -> Array:
    """Of all the roll, pitch and yaw angles that give `rotation`, those nearest to `near`."""
    last = np.asarray(near, float).tolist()
    first, second, third = rotation.tolist()[:3]
    level = math.hypot(first[0], second[0])
    pitch = math.atan2(-third[0], level)
    if level > 1e-8:
        roll = math.atan2(third[1], third[2])
        yaw = math.atan2(second[0], first[0])
        options = [
            [angle + math.tau * round((other - angle) / math.tau) for angle, other in zip(angles, last, strict=True)]
            for angles in ((roll, pitch, yaw), (roll + math.pi, math.pi - pitch, yaw + math.pi))
        ]
        return np.array(min(options, key=lambda option: math.dist(option, last)))
    # At a pitch of ±90° only yaw ∓ roll is determined, so the two share the change.
    sign = np.sign(pitch)
    held = last[2] - sign * last[0]
    change = nearest_turn(np.arctan2(-rotation[0, 1], rotation[1, 1]), held) - held
    return np.array([last[0] - sign * change / 2, nearest_turn(pitch, last[1]), last[2] + change / 2])


def rpy_from_rotations(rotations: Array) -> Array:
    """The angles (..., 3) of rotations (..., 3, 3), with each pitch within ±90°."""
    R = np.moveaxis(rotations, (-2, -1), (0, 1))
    pitch = np.arctan2(-R[2, 0], np.hypot(R[0, 0], R[1, 0]))
    return np.stack([np.arctan2(R[2, 1], R[2, 2]), pitch, np.arctan2(R[1, 0], R[0, 0])], axis=-1)


def transform(xyz: ArrayLike = ZERO, rpy: ArrayLike = ZERO) -> Array:
    """The pose with this origin and these URDF angles."""
    pose = np.eye(4)
    pose[:3, :3] = rotation_from_rpy(rpy)
    pose[:3, 3] = np.asarray(xyz, float)
    return pose


def rate_map(rpy: ArrayLike) -> Array:
    """The matrix E (3, 3) with ω = E (roll', pitch', yaw'), for ω in the body's axes. Singular at a pitch of ±90°."""
    roll, pitch, _ = np.asarray(rpy, float)
    sine = math.sin(roll)
    cosine = math.cos(roll)
    level = math.cos(pitch)
    return np.array([[1.0, 0.0, -math.sin(pitch)], [0.0, cosine, sine * level], [0.0, -sine, cosine * level]])


def angular_motion(rpy: Array, rates: Array, accelerations: Array) -> tuple[Array, Array]:
    """The angular velocity and acceleration (m, 3) in the world's axes, for angles and their derivatives (m, 3)."""
    yawed = rotation_about((0, 0, 1), rpy[:, 2])
    pitched = yawed @ rotation_about((0, 1, 0), rpy[:, 1])
    axes = np.stack([pitched[..., 0], yawed[..., 1], yawed[..., 2]], axis=1)
    roll, pitch, yaw = np.moveaxis(axes * rates[..., None], 1, 0)
    turning_axes = np.cross(yaw, pitch) + np.cross(yaw + pitch, roll)
    return roll + pitch + yaw, np.einsum("mk,mki->mi", accelerations, axes) + turning_axes


def rotation_from_quaternion(xyzw: ArrayLike) -> Array:
    """The rotations (..., 3, 3) of quaternions (..., 4) of any length but 0."""
    from scipy.spatial.transform import Rotation  # slow to import, and a plan does without it

    rotation: Array = Rotation.from_quat(np.array(xyzw, float)).as_matrix()
    return rotation


def quaternion_from_rotation(rotation: Array) -> Array:
    """The unit quaternions (..., 4), as x, y, z and w ≥ 0, of rotations or poses.

    Each is the principal eigenvector of Davenport's matrix. Importing SciPy's would take as long as a capture's plan.
    """
    R = rotation[..., :3, :3]
    trace = np.trace(R, axis1=-2, axis2=-1)
    matrix = np.empty((*trace.shape, 4, 4))
    matrix[..., :3, :3] = R + R.swapaxes(-1, -2) - trace[..., None, None] * np.eye(3)
    matrix[..., 3, :3] = matrix[..., :3, 3] = R[..., (2, 0, 1), (1, 2, 0)] - R[..., (1, 2, 0), (2, 0, 1)]
    matrix[..., 3, 3] = trace
    xyzw = np.linalg.eigh(matrix)[1][..., -1]
    return np.where(xyzw[..., 3:] < 0, -xyzw, xyzw)


def angle_between(R_WA: Array, R_WB: Array) -> float:
    """The angle (rad) of the rotation from one attitude to another."""
    R_AB = R_WA[:3, :3].T @ R_WB[:3, :3]
    return math.atan2(np.linalg.norm(R_AB - R_AB.T) / math.sqrt(2), np.trace(R_AB) - 1)
