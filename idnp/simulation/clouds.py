"""Touches of point clouds. MuJoCo has no such shape, so the library's own distances stand in, and exert no force."""

from __future__ import annotations

from dataclasses import replace

import mujoco
import numpy as np

from idnp.geometry.proximity import Proximity
from idnp.geometry.scene import Obstacle, Scene
from idnp.model.robot import Robot
from idnp.model.shapes import PointCloud
from idnp.simulation.coordinates import Coordinates


class CloudProbe:
    """Measures again only when the robot or a cloud has moved far enough to matter.

    `model` is that of the robot in the scene, and has a ball about each cloud that collides with nothing.
    """

    def __init__(self, robot: Robot, scene: Scene, model: mujoco.MjModel) -> None:
        bodies = tuple(replace(body, shapes=_clouds(body.shapes)) for body in scene.bodies)
        self._proximity = Proximity(robot, Scene(_clouds(scene.obstacles), margin=0.0, bodies=bodies))
        self._coordinates = Coordinates(robot, model)
        self._near = np.zeros(robot.size)
        self._geoms = np.flatnonzero(model.geom_conaffinity == 0)
        self._radii = model.geom_rbound[self._geoms]
        self._clearance = 0.0
        self._places, self._axes = np.zeros((len(self._geoms), 3)), np.zeros((len(self._geoms), 9))

    def gaps(self, data: mujoco.MjData, reach: float) -> dict[tuple[str, str], float]:
        """The distance (m) of each part and cloud that are within `reach`, at the kinematics last computed."""
        places = data.geom_xpos[self._geoms]
        axes = data.geom_xmat[self._geoms]
        coordinates = self._coordinates
        moves = np.linalg.norm(places - self._places, axis=1) + self._radii * np.linalg.norm(axes - self._axes, axis=1)
        if self._clearance - 2 * moves.max() > reach:
            return {}
        q = coordinates.from_mujoco(data.qpos[: coordinates.nq], data.qvel[: coordinates.nv], self._near, self._near)[0]
        nearest = self._proximity.nearest(q, data.time, ("obstacles",))
        self._places = places
        self._axes = axes
        self._clearance = nearest.distance if nearest else np.inf
        if self._clearance > reach:
            return {}
        gaps = sorted(self._proximity.within(q, reach, data.time), reverse=True)
        return {gap.names: gap.distance for gap in gaps if gap.other >= 0}


def has_clouds(scene: Scene) -> bool:
    """Whether any obstacle, or any body's shape, is a point cloud."""
    return any(_clouds(shapes) for shapes in (scene.obstacles, *(body.shapes for body in scene.bodies)))


def _clouds(shapes: tuple[Obstacle, ...]) -> tuple[Obstacle, ...]:
    return tuple(each for each in shapes if isinstance(each.shape, PointCloud))
