"""A grasp and a release in motion, with the true states of robot and body."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array
from idnp.geometry.scene import FreeBody, Scene
from idnp.model.inertia import tensor_of
from idnp.model.robot import Robot
from idnp.model.rotations import transform
from idnp.problem.handover import Attach, attach, release
from idnp.simulation.physics import Physics


def with_true_payloads(planned: Robot, before: Robot, grasped: Sequence[FreeBody], positions: Array) -> Robot:
    """The `planned` robot, with each body held just as it lay when it was grasped: earlier, or now at `positions`."""
    links = {each.body: each.link for each in planned.payloads if each.body}
    for body in grasped:
        before = attach(before, Scene(bodies=(body,)), positions, Attach(body=body.name, link=links[body.name]))[0]
    true = {each.name: each for each in before.payloads if each.body in links}
    return planned.replace(payloads=tuple(true.get(each.name, each) for each in planned.payloads)) if true else planned


def released_body(robot: Robot, name: str, positions: Array, velocities: Array) -> FreeBody:
    """The free body that a payload becomes, which goes on as it moves."""
    return release(robot, Scene(), positions, name, robot.named(velocities))[1].bodies[0]


def momentum_of(body: FreeBody, point: Array) -> Array:
    """A body's linear momentum and its angular momentum about a point (6,), in the world's axes."""
    X_WF = transform(body.xyz, body.rpy)
    linear = (body.mass or 0.0) * np.array(body.velocity)
    spin = X_WF[:3, :3] @ tensor_of(body.inertia) @ X_WF[:3, :3].T @ body.angular_velocity
    return np.append(linear, spin + np.cross(X_WF[:3] @ (*body.centre_of_mass, 1.0) - point, linear))


def impose_momentum(physics: Physics, momentum: Array, point: Array) -> None:
    """Change the base's twist alone, so that the robot has this momentum (6,) about a point: an inelastic impact."""
    twist = physics.data.qvel[:6]
    present = physics.momentum(point)
    columns = []
    for change in np.eye(6):
        twist += change
        columns.append(physics.momentum(point) - present)
        twist -= change
    twist += np.linalg.solve(np.transpose(columns), momentum - present)
    physics.refresh()
