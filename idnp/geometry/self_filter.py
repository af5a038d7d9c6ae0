"""Which points of a scan are the robot's own. Needs no compiled code."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, QhullError

from idnp import checks
from idnp.arrays import Array, Mask
from idnp.errors import InputError
from idnp.model.kinematics import body_poses
from idnp.model.robot import Robot
from idnp.model.shapes import Box, Cylinder, Mesh, Shape, Sphere

_BATCH = 4_000_000  # pairs of a point and a hull's face that are held at once


def on_robot(robot: Robot, positions: ArrayLike, points: ArrayLike, reach: float) -> Mask:
    """For world `points` (m, 3), whether each is within `reach` metres of a link or a payload at `positions` (n,).

    A mesh counts as its convex hull with each face moved out by `reach`, within its box grown likewise.
    """
    checks.not_negative("reach", reach)
    q = np.asarray(positions, float)
    p_W = np.asarray(points, float)
    if q.shape != (robot.size,) or p_W.ndim != 2 or p_W.shape[1] != 3:
        raise InputError(f"on_robot needs {robot.size} positions, and points of three numbers each")
    X_WB = body_poses(robot, q)
    is_own = np.zeros(len(p_W), bool)
    for part in robot.parts:
        X_WS = X_WB[part.body] @ part.X_BS
        is_own |= _within(part.shape, (p_W - X_WS[:3, 3]) @ X_WS[:3, :3], reach)
    return is_own


def _within(shape: Shape, p_S: Array, reach: float) -> Mask:
    match shape:
        case Sphere(radius):
            outside = np.linalg.norm(p_S, axis=1, keepdims=True) - radius
        case Box(size):
            outside = np.abs(p_S) - np.array(size) / 2
        case Cylinder(radius, length):
            outside = np.column_stack([np.hypot(p_S[:, 0], p_S[:, 1]) - radius, np.abs(p_S[:, 2]) - length / 2])
        case _:
            assert isinstance(shape, Mesh)
            return _within_hull(shape, p_S, reach)
    is_near: Mask = np.linalg.norm(np.maximum(outside, 0), axis=1) <= reach
    return is_near


def _within_hull(mesh: Mesh, p_S: Array, reach: float) -> Mask:
    is_near: Mask = ((p_S >= mesh.vertices.min(axis=0) - reach) & (p_S <= mesh.vertices.max(axis=0) + reach)).all(1)
    planes = _planes(mesh)
    rows = np.flatnonzero(is_near)
    for batch in np.array_split(rows, 1 + len(rows) * len(planes) // _BATCH):
        is_near[batch] = (p_S[batch] @ planes[:, :3].T + planes[:, 3] <= reach).all(axis=1)
    return is_near


@lru_cache(maxsize=256)
def _planes(mesh: Mesh) -> Array:
    """Rows (unit normal, offset). A mesh without volume is first given a micrometre of it."""
    try:
        planes: Array = ConvexHull(mesh.vertices).equations
    except QhullError:
        planes = ConvexHull(np.vstack([mesh.vertices + step for step in 1e-6 * np.eye(4, 3)])).equations
    return planes
