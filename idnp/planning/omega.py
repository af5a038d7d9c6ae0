"""Ω, the map from a configuration to the small space in which the dynamic program searches."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.geometry.convex import CYLINDER, HULL, SPHERE, Convexes, depth_in
from idnp.model.actuation import BaseMode
from idnp.model.robot import Frame, Robot
from idnp.model.rotations import transform

_STEPS = np.array([step for step in itertools.product(range(-3, 4), repeat=3) if any(step)], float)
_DIRECTIONS = np.vstack([np.eye(3), _STEPS / np.linalg.norm(_STEPS, axis=1, keepdims=True)])


class Kinematics(Protocol):
    """What an Ω is built from."""

    @property
    def q(self) -> ca.SX:
        """The coordinates (n, 1), in the order of the robot's `joint_names`."""

    def pose(self, link: str, /) -> tuple[ca.SX, ca.SX]:
        """A link's world rotation (3, 3) and position (3, 1)."""


Omega = Callable[[Kinematics], ca.SX]
"""Gives 1 to 4 expressions, in metres or scaled like them, made of + - * /, squares, sqrt, sin and cos."""


@dataclass(frozen=True, eq=False)
class Probe:
    """The point that is the default Ω.

    No gap that leaves it less than `inner` metres lets its body through, and from `outer` on, clearance hardly helps.
    The ball of the radius `core` about it lies within one of the body's parts.
    """

    frame: Frame
    inner: float
    outer: float
    core: float = 0.0


def probe_of(robot: Robot, parts: Convexes, span: float) -> Probe:
    """The middle of the base if that flies, because the arm can fold behind it. Otherwise that of the hand."""
    flies = robot.base is BaseMode.ACTUATED
    body = robot.base_body if flies else robot.tip.body
    carrier = next((each for each in robot.chain(body) if each in parts.owner), None)
    if carrier is None:
        return Probe(Frame(body, np.eye(4)) if flies else robot.tip, 0.05 * span, 0.3 * span)
    own = np.flatnonzero(parts.owner == carrier).tolist()
    ahead, behind = (np.max([_heights(parts, k, sign * _DIRECTIONS) for k in own], axis=0) for sign in (1.0, -1.0))
    middle = (ahead[:3] - behind[:3]) / 2
    inner = max(float((ahead + behind).min()) / 2, 0.02 * span)
    radius = float((ahead - _DIRECTIONS @ middle).max())
    outer = (radius + span) / 2 if flies else 1.5 * radius
    core = max(0.0, *(depth_in(parts, k, middle) for k in own))
    return Probe(Frame(carrier, transform(middle)), inner, max(outer, 2 * inner), core)


def _heights(parts: Convexes, k: int, directions: Array) -> Array:
    """How far a part reaches along each of the unit `directions` of its body."""
    own = directions @ parts.X_OS[k, :3, :3]
    half = parts.half[k]
    if parts.kind[k] == HULL:
        height = (own @ parts.vertices[parts.first[k] : parts.first[k + 1]].T).max(axis=1)
    elif parts.kind[k] == CYLINDER:
        height = half[0] * np.hypot(own[:, 0], own[:, 1]) + half[2] * np.abs(own[:, 2])
    else:
        height = half[0] if parts.kind[k] == SPHERE else np.abs(own) @ half
    heights: Array = height + directions @ parts.X_OS[k, :3, 3]
    return heights
