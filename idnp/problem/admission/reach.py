"""Bounds on where the robot can be while each coordinate stays in a range."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError, Status
from idnp.model.kinematics import mass_shares
from idnp.model.robot import WORLD, Body, Frame, JointKind, Robot
from idnp.model.rotations import rotation_about


class Ranges(NamedTuple):
    """Each coordinate is within `half` (n,), which may be infinite, of `middle` (n,)."""

    middle: Array
    half: Array


def unreachable(proof: str) -> InputError:
    """The refusal of a goal."""
    return InputError(proof, Status.GOAL_UNREACHABLE)


def shortfall(robot: Robot, ranges: Ranges, X_WB: Array, link: Frame, target: Array) -> float:
    """A lower bound (m) on the distance from a link to a world point (3,). `X_WB` is the robot at `middle`."""
    if robot.base_size and (np.abs(target - X_WB[link.body, :3] @ link.X_BF[:, 3]) <= ranges.half[:3]).all():
        return 0.0  # the base alone can take it there
    moments = np.zeros((len(robot.bodies), 4))
    moments[link.body] = link.X_BF[:, 3]
    centre, radius = _ball(robot, ranges, moments, first=robot.base_size // 2)
    if not robot.base_size:
        return math.dist(target, centre) - radius
    in_base, arm = _ball(robot, ranges, moments, first=robot.base_size)
    balls = (centre, radius), (0.0, math.hypot(*in_base) + arm)  # the second is smaller if the base turns freely
    beyond_base = (np.abs(target - middle - ranges.middle[:3]) - ranges.half[:3] for middle, _ in balls)
    return max(math.hypot(*way.clip(0)) - size for way, (_, size) in zip(beyond_base, balls, strict=True))


def reach_about_centre_of_mass(robot: Robot, ranges: Ranges, link: Frame) -> float:
    """A bound (m) on the distance from the whole robot's centre of mass to a link."""
    moments = -mass_shares(robot)
    moments[link.body] += link.X_BF[:, 3]
    centre, radius = _ball(robot, ranges, moments, first=robot.base_size)
    return float(np.linalg.norm(centre)) + radius


def play(robot: Robot, ranges: Ranges, body: int, lever: float, ancestor: int = WORLD) -> tuple[float, float]:
    """How far (m) points within `lever` of a body's origin stray from where `middle` puts them, and how far it turns.

    Both are seen from `ancestor`.
    """
    shift = turn = 0.0
    while body != ancestor:
        joint = robot.bodies[body]
        middle, half = _joint_range(joint, ranges)
        if joint.kind is JointKind.PRISMATIC:
            shift = shift + half
            lever = lever + abs(middle)
        else:
            shift = shift + lever * min(half, 2.0)
            turn = turn + half
        lever += math.hypot(*joint.X_PB[:3, 3])
        body = joint.parent
    return shift, turn


def _ball(robot: Robot, ranges: Ranges, moments: Array, first: int) -> tuple[Array, float]:
    """A ball that holds a weighted sum of points, in the frame of the parent of body `first`.

    `moments` (bodies, 4) holds each body's point times its weight, and the weight. Each joint, from the leaves in,
    widens the ball by what it can do to the sum over the bodies that it carries.
    """
    sums = np.vstack([moments, np.zeros(4)])
    radius = 0.0  # the last row is the world's
    for index in reversed(range(first, len(robot.bodies))):
        body = robot.bodies[index]
        point = sums[index, :3]
        weight = sums[index, 3]
        if not sums[index].any():
            continue
        middle, half = _joint_range(body, ranges)
        if body.kind is JointKind.PRISMATIC and weight:
            point += weight * middle * body.axis
            radius += abs(weight) * half
        elif body.kind is JointKind.REVOLUTE:
            on_axis = (point @ body.axis) * body.axis
            arc = min(half, math.pi / 2)  # the least ball about a shorter arc has its chord as a diameter
            radius += math.dist(point, on_axis) * math.sin(arc)
            across = math.cos(arc) * rotation_about(body.axis, middle) @ (point - on_axis) if half == arc else 0.0
            point[:] = on_axis + across
        sums[body.parent] += body.X_PB @ sums[index]
    return sums[first - 1, :3], radius


def _joint_range(body: Body, ranges: Ranges) -> tuple[float, float]:
    if body.kind is JointKind.FIXED or not body.gain:
        return body.offset, 0.0
    return body.gain * ranges.middle[body.coordinate] + body.offset, abs(body.gain) * ranges.half[body.coordinate]


def common_ancestor(robot: Robot, first: int, second: int) -> int:
    """The last body that carries both of two bodies, or `WORLD`."""
    while first != second:
        first, second = robot.bodies[max(first, second)].parent, min(first, second)
    return first
