"""Between the rates of roll, pitch and yaw and the base's angular velocity, all in the world frame."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array


def rate_axes(rpy: Array) -> Array:
    """For angles (..., 3), the axes (..., 3, 3) that roll, pitch and yaw turn about, one a row."""
    pitch, yaw = rpy[..., 1], rpy[..., 2]
    zero = np.zeros_like(yaw)
    rows = [
        [np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), -np.sin(pitch)],
        [-np.sin(yaw), np.cos(yaw), zero],
        [zero, zero, zero + 1],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def angular_motion(rpy: Array, rates: Array, accelerations: Array) -> tuple[Array, Array]:
    """The angular velocity and acceleration (m, 3) for angles and their first two derivatives (m, 3)."""
    axes = rate_axes(rpy)
    roll, pitch, yaw = np.moveaxis(axes * rates[..., None], 1, 0)
    turning_axes = np.cross(yaw, pitch) + np.cross(yaw + pitch, roll)
    return roll + pitch + yaw, np.einsum("mk,mki->mi", accelerations, axes) + turning_axes
