"""An obstacle becomes a payload, or a payload an obstacle, each just where it is."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from idnp import checks
from idnp.arrays import Array, Vector3
from idnp.declared import Declared, LinkName, NotNegative
from idnp.errors import InputError
from idnp.geometry.scene import Obstacle, Scene, check_scene
from idnp.model.config import Payload
from idnp.model.inertia import Moments
from idnp.model.robot import Coordinates, Robot
from idnp.model.rotations import rpy_from_rotation, transform


@dataclass(frozen=True)
class Attach(Declared):
    """An `obstacle` or a free `body` becomes a payload of `link`, by default the tip.

    An obstacle needs a `mass`, and may have an `inertia`, as a `Payload` does. A body brings its own.
    """

    obstacle: str = ""
    mass: NotNegative = 0.0
    """kg"""
    link: LinkName | None = None
    """The link that holds it. The default is the tip."""
    inertia: Moments | None = None
    """As a payload's. The default is that of a uniform solid."""
    body: str | None = None

    def check(self) -> None:
        if bool(self.obstacle) == (self.body is not None):
            raise ValueError("needs either an obstacle or a body")

    @classmethod
    def check_keys(cls, given: Mapping[str, Any]) -> None:
        if "obstacle" in given and "mass" not in given:
            raise ValueError("an obstacle needs a mass")


def attach(robot: Robot, scene: Scene, positions: Coordinates, what: Attach) -> tuple[Robot, Scene]:
    """The robot that, at `positions`, has taken hold of an obstacle where it is at time 0, and the scene without it.

    Raises `InputError` for an unknown name, or for what cannot be a payload.
    """
    _check_arguments(robot, scene)
    checks.instance("what to attach", what, Attach)
    obstacles = {each.name: each for each in scene.obstacles}
    checks.known("attach", "obstacle", [what.obstacle], list(obstacles))
    payload = as_payload(robot, positions, obstacles.pop(what.obstacle), what)
    return robot.with_payload(payload), replace(scene, obstacles=tuple(obstacles.values()))


def release(robot: Robot, scene: Scene, positions: Coordinates, payload: str) -> tuple[Robot, Scene]:
    """The robot that, at `positions`, has let go of a payload, and the scene in which that now stands still.

    Raises `InputError` for an unknown name, or one that an obstacle has.
    """
    _check_arguments(robot, scene)
    checks.known("release", "payload", [payload], [each.name for each in robot.payloads])
    if any(each.name == payload for each in scene.obstacles):
        raise InputError(f"release: an obstacle is already named {payload!r}")
    obstacle = as_obstacle(robot, positions, next(each for each in robot.payloads if each.name == payload))
    return robot.without_payload(payload), replace(scene, obstacles=(*scene.obstacles, obstacle))


def as_payload(robot: Robot, positions: Coordinates, obstacle: Obstacle, what: Attach) -> Payload:
    """The payload that an obstacle, where it is at time 0, becomes for the robot at `positions`."""
    link = robot.tip_link if what.link is None else what.link
    checks.known("attach", "link", [link], list(robot.links))
    X_LO = np.linalg.solve(_link_pose(robot, link, positions), obstacle.pose_at(0.0))
    return Payload(obstacle.name, link, obstacle.shape, what.mass, *_placed(X_LO), what.inertia)


def as_obstacle(robot: Robot, positions: Coordinates, payload: Payload) -> Obstacle:
    """The obstacle that a payload becomes when the robot at `positions` lets go of it."""
    X_WO = _link_pose(robot, payload.link, positions) @ transform(payload.xyz, payload.rpy)
    return Obstacle(payload.name, payload.shape, *_placed(X_WO))


def _check_arguments(robot: Robot, scene: Scene) -> None:
    checks.instance("the robot", robot, Robot)
    check_scene(scene)


def _link_pose(robot: Robot, link: str, positions: Coordinates) -> Array:
    if (pose := robot.link_pose(link, positions)).ndim != 2:
        raise InputError("a payload changes hands in one configuration, not in rows of them")
    return pose


def _placed(pose: Array) -> tuple[Vector3, Vector3]:
    return tuple(pose[:3, 3].tolist()), tuple(rpy_from_rotation(pose).tolist())
