"""What a user asks for. Units are SI, angles radians, and joints are matched by name."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from idnp.arrays import Vector3
from idnp.collision.scene import Scene
from idnp.frozen import WithTuples
from idnp.model.robot import Robot


@dataclass(frozen=True)
class State:
    """Positions and their first two derivatives; a joint left out is 0."""

    positions: Mapping[str, float] = field(default_factory=dict)
    velocities: Mapping[str, float] = field(default_factory=dict)
    accelerations: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Goal(WithTuples):
    """Any mix of a tip position, a tip attitude and joint positions, reached at rest.

    `tolerance` (m) holds for the tip and for each of base_x, base_y and base_z; `angle_tolerance` for the tip's
    attitude and each other joint. A goal that names nothing asks only for rest.
    """

    tip_position: Vector3 | None = None
    tip_rpy: Vector3 | None = None
    positions: Mapping[str, float] = field(default_factory=dict)
    tolerance: float = 0.001
    angle_tolerance: float = 0.01


@dataclass(frozen=True)
class Pointing(WithTuples):
    """An `axis` of `link` stays within `angle` of a world `direction`, or of the line from the link to `target`.

    Exactly one of `direction` and `target` is given. With `avoid`, the axis stays outside that cone.
    """

    link: str
    axis: Vector3
    angle: float
    direction: Vector3 | None = None
    target: Vector3 | None = None
    avoid: bool = False


@dataclass(frozen=True)
class Objective:
    """The plan minimises `effort` times its cost plus `time` times its duration in seconds."""

    effort: float = 1.0
    time: float = 0.0


@dataclass(frozen=True)
class Query(WithTuples):
    """One request: everything but the robot. `scene` is complete, with the query's own obstacles in it."""

    start: State
    goal: Goal
    scene: Scene = field(default_factory=Scene)
    min_duration: float = 0.0
    max_duration: float = math.inf
    objective: Objective = field(default_factory=Objective)
    pointing: tuple[Pointing, ...] = ()
    name: str = "plan"


@dataclass(frozen=True)
class Problem:
    """A robot, the scene that its queries share, the queries, and what was odd about the files."""

    robot: Robot
    scene: Scene
    queries: tuple[Query, ...]
    warnings: tuple[str, ...] = ()
