"""What changes hands: an obstacle or a free body becomes a payload, or the reverse, each just where it is."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from idnp import checks
from idnp.arrays import Array, Vector3
from idnp.declared import Declared, LinkName, NotNegative
from idnp.errors import InputError
from idnp.geometry.scene import FreeBody, Obstacle, Scene, check_scene
from idnp.model.actuation import BaseMode
from idnp.model.config import Payload
from idnp.model.inertia import Moments, moments_of, tensor_of
from idnp.model.kinematics import centre_of_mass
from idnp.model.momentum import momentum_matrix, moved_to
from idnp.model.robot import Coordinates, Robot
from idnp.model.rotations import rpy_from_rotation, transform
from idnp.problem.state import State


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

    @property
    def name(self) -> str:
        """That of the obstacle or the body, and then of the payload."""
        return self.body or self.obstacle


def attach(robot: Robot, scene: Scene, positions: Coordinates, what: Attach) -> tuple[Robot, Scene]:
    """The robot that, at `positions`, has taken hold of something where it is at time 0, and the scene without it.

    Raises `InputError` for an unknown name, or for what cannot be a payload.
    """
    _check_arguments(robot, scene)
    checks.instance("what to attach", what, Attach)
    link = robot.tip_link if what.link is None else what.link
    checks.known("attach", "link", [link], list(robot.links))
    X_LW = np.linalg.inv(_link_pose(robot, link, positions))
    if what.body is None:
        obstacles = {each.name: each for each in scene.obstacles}
        checks.known("attach", "obstacle", [what.obstacle], list(obstacles))
        obstacle = obstacles.pop(what.obstacle)
        place = _placed(X_LW @ obstacle.pose_at(0.0))
        payload = Payload(obstacle.name, link, obstacle.shape, what.mass, *place, what.inertia)
        return robot.with_payload(payload), replace(scene, obstacles=tuple(obstacles.values()))
    bodies = {each.name: each for each in scene.bodies}
    checks.known("attach", "body", [what.body], list(bodies))
    body = bodies.pop(what.body)
    if body.mass is None:
        raise InputError(f"attach: the body {body.name!r} needs a mass")
    X_LF = X_LW @ transform(body.xyz, body.rpy)
    payloads = [Payload(body.name, link, None, body.mass, *_placed(X_LF), body.inertia, body.centre_of_mass, body.name)]
    renamed = {each.name: f"{each.name} of {body.name}" for each in body.shapes}
    for each in body.shapes:
        place = _placed(X_LF @ each.pose_at(0.0))
        payloads.append(Payload(renamed[each.name], link, each.shape, 0.0, *place, body=body.name))
    ignored = (*robot.config.ignored_pairs, *ignored_once_held(robot, payloads))
    pair = robot.replace(payloads=(*robot.payloads, *payloads), ignore_collisions=ignored)
    return pair, replace(scene, bodies=tuple(bodies.values()))


def ignored_once_held(robot: Robot, payloads: Iterable[Payload]) -> list[tuple[str, str]]:
    """The pairs that payloads add: a body's shape that may touch the robot before a grasp may touch it afterwards."""
    held = {each.name.removesuffix(f" of {each.body}"): each.name for each in payloads if each.body and each.shape}
    pairs = [pair for a, b in robot.config.ignored_pairs for pair in ((a, b), (b, a))]
    return [(a, held[b]) for a, b in pairs if b in held and b not in robot.links]


def grasp(robot: Robot, scene: Scene, state: State, what: Attach) -> tuple[Robot, Scene, State]:
    """Like `attach`, for a robot in motion, and with its state just afterwards.

    The grasp is an inelastic impact that the joints hold against, so only the base's velocities v jump. With the
    momentum matrix A of the pair, and the momenta h of robot and body about the pair's centre of mass:

        A (v, joint velocities) = h_robot + h_body
    """
    checks.instance("the state", state, State)
    pair, rest = attach(robot, scene, state.positions, what)
    if what.body is None or robot.base is BaseMode.FIXED:
        return pair, rest, state
    q = robot.vector(state.positions)
    v = robot.vector(state.velocities)
    body = next(each for each in scene.bodies if each.name == what.body)
    momenta = momenta_about(centre_of_mass(pair, q), robot, q, v, [body])
    matrix = momentum_matrix(pair, q)
    v[:6] += np.linalg.lstsq(matrix[:, :6], momenta.sum(axis=0) - matrix @ v, rcond=None)[0]
    return pair, rest, replace(state, velocities=robot.named(v), accelerations={})


def momenta_about(point: Array, robot: Robot, q: Array, v: Array, bodies: list[FreeBody]) -> Array:
    """The linear and angular momentum (1 + bodies, 6) about a point: of the robot, and of each body at time 0."""
    momenta = [moved_to(momentum_matrix(robot, q) @ v, centre_of_mass(robot, q), point)]
    for body in bodies:
        X_WF = transform(body.xyz, body.rpy)
        spin = X_WF[:3, :3] @ tensor_of(body.inertia) @ X_WF[:3, :3].T @ body.angular_velocity
        own = np.append(np.multiply(body.mass or 0.0, body.velocity), spin)
        momenta.append(moved_to(own, X_WF[:3] @ (*body.centre_of_mass, 1.0), point))
    return np.array(momenta)


def release(
    robot: Robot, scene: Scene, positions: Coordinates, payload: str, velocities: Mapping[str, float] | None = None
) -> tuple[Robot, Scene]:
    """The robot that, at `positions`, has let go of a payload, and the scene with that where it is at time 0.

    A body that was grasped becomes a free body again. So does any payload if `velocities` are given, and it then goes
    on as it moved. Otherwise it becomes an obstacle that stands still. Raises `InputError` for an unknown name, or
    one that is taken.
    """
    _check_arguments(robot, scene)
    payloads = {each.name: each for each in robot.payloads if each.body in (None, each.name)}
    checks.known("release", "payload", [payload], list(payloads))
    held = payloads[payload]
    X_WL = _link_pose(robot, held.link, positions)
    X_WF = X_WL @ transform(held.xyz, held.rpy)
    if held.shape is not None and velocities is None:
        if any(each.name == payload for each in scene.obstacles):
            raise InputError(f"release: an obstacle is already named {payload!r}")
        obstacle = Obstacle(payload, held.shape, *_placed(X_WF))
        return robot.without_payload(payload), replace(scene, obstacles=(*scene.obstacles, obstacle))
    if any(each.name == payload for each in scene.bodies):
        raise InputError(f"release: a body is already named {payload!r}")
    parts = [each for each in robot.payloads if payload in (each.name, each.body)]
    X_FL = np.linalg.inv(transform(held.xyz, held.rpy))
    shapes = tuple(
        Obstacle(each.name.removesuffix(f" of {payload}"), each.shape, *_placed(X_FL @ transform(each.xyz, each.rpy)))
        for each in parts
        if each.shape is not None
    )
    inertia = held.own_inertia
    velocity, rate = np.split(robot.jacobian(held.link, positions) @ robot.vector(velocities or {}), 2)
    velocity += np.cross(rate, X_WF[:3] @ (*inertia.centre, 1.0) - X_WL[:3, 3])
    body = FreeBody(payload, *_placed(X_WF), tuple(velocity.tolist()), tuple(rate.tolist()), shapes=shapes)
    if inertia.mass:
        centre = tuple(inertia.centre.tolist())
        body = replace(body, inertia=moments_of(inertia.tensor), mass=inertia.mass, centre_of_mass=centre)
    return robot.without_payload(payload), replace(scene, bodies=(*scene.bodies, body))


def _check_arguments(robot: Robot, scene: Scene) -> None:
    checks.instance("the robot", robot, Robot)
    check_scene(scene)


def _link_pose(robot: Robot, link: str, positions: Coordinates) -> Array:
    if (pose := robot.link_pose(link, positions)).ndim != 2:
        raise InputError("a payload changes hands in one configuration, not in rows of them")
    return pose


def _placed(pose: Array) -> tuple[Vector3, Vector3]:
    return tuple(pose[:3, 3].tolist()), tuple(rpy_from_rotation(pose).tolist())
