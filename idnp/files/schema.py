"""The problem file, key by key. Its validation and its JSON Schema both follow from these classes."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from idnp.arrays import ZERO
from idnp.files.schema_types import (
    Bound,
    Direction,
    Name,
    NotNegative,
    Number,
    Positive,
    PositiveBound,
    QueryName,
    Scale,
    Section,
    Size,
    Text,
    Vector,
    shown,
)
from idnp.model import capacity

VERSION = 1


def _known_version(given: Any) -> int:
    if str(given) not in (f"{VERSION}", f"{VERSION}.0"):
        raise ValueError(f"this release reads version {VERSION}, not {shown(given)}")
    return VERSION


class CylinderSection(Section):
    """A cylinder about its centre, with its axis along z."""

    radius: Positive
    length: Positive


class ShapeSection(Section):
    """Exactly one of box, sphere, cylinder and mesh, and its pose."""

    box: Size | None = None
    """The full sides, m."""
    sphere: Positive | None = None
    """The radius, m."""
    cylinder: CylinderSection | None = None
    mesh: Name | None = None
    """An STL, OBJ or DAE file: relative to this file, absolute, or package://."""
    scale: Scale | None = None
    """A factor on the mesh, or one for each axis."""
    xyz: Vector = ZERO
    """The position, m."""
    rpy: Vector = ZERO
    """Roll, pitch and yaw as in URDF, rad."""

    @model_validator(mode="after")
    def _one_shape(self) -> ShapeSection:
        given = [key for key in ("box", "sphere", "cylinder", "mesh") if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"needs one of box, sphere, cylinder and mesh, but has {' and '.join(given) or 'none'}")
        if self.scale is not None and self.mesh is None:
            raise ValueError(f"scale is for a mesh, not a {given[0]}")
        return self


class ObstacleSection(ShapeSection):
    """An obstacle, at its xyz and rpy at time 0."""

    name: Name | None = None
    velocity: Vector = ZERO
    """The drift of the pivot, m/s."""
    angular_velocity: Vector = ZERO
    """The turn about the pivot, in the world frame, rad/s."""
    pivot: Vector | None = None
    """The point that it turns about, m. The default is xyz."""


class PayloadSection(ShapeSection):
    """A uniform solid held by a link, in that link's frame."""

    name: Name
    link: Name
    mass: NotNegative
    """kg"""


class RobotSection(Section):
    """The robot's files, and how it is used."""

    urdf: Name
    """A URDF or xacro file: relative to this file, absolute, or package://."""
    xacro_args: dict[str, Text] = Field(default_factory=dict)
    tip: Name
    """The link whose origin is the tool centre point."""
    base: Literal["actuated", "free_floating", "fixed"] = "actuated"
    base_effort_frame: Literal["body", "generalized"] = "body"
    """Force and torque in the base's own axes, or the Lagrange forces of its six coordinates."""
    locked: dict[str, Number] = Field(default_factory=dict)
    """Joints that are held, with their positions."""
    srdf: Name | None = None
    """An SRDF whose disable_collisions pairs are honoured."""
    ignore_collisions: list[tuple[Name, Name]] = Field(default_factory=list)
    """Pairs of links or payloads that are not checked against each other."""
    payloads: list[PayloadSection] = Field(default_factory=list)


class LimitSection(Section):
    """A key replaces the URDF's value, .inf lifts it, and one left out keeps it."""

    min: Bound | None = None
    max: Bound | None = None
    velocity: PositiveBound | None = None
    acceleration: PositiveBound | None = None
    effort: PositiveBound | None = None


class BaseLimitSection(Section):
    """Limits on norms, beside those of each axis."""

    speed: PositiveBound | None = None
    """Of the base's velocity, m/s."""
    rate: PositiveBound | None = None
    """Of the base's angular velocity, rad/s."""


class DurationSection(Section):
    """How long a plan may take to fly, s."""

    min: NotNegative = 0.0
    max: PositiveBound | None = None

    @model_validator(mode="after")
    def _ordered(self) -> DurationSection:
        if self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self


class ZoneSection(Section):
    """A box along the world's axes, by any two opposite corners."""

    min: Vector
    max: Vector

    @model_validator(mode="after")
    def _has_volume(self) -> ZoneSection:
        if any(a == b for a, b in zip(self.min, self.max, strict=True)):
            raise ValueError(f"the box from {list(self.min)} to {list(self.max)} is flat")
        return self


class SceneSection(Section):
    """What all queries share."""

    margin: NotNegative = 0.01
    """The least clearance, from obstacles and from the robot itself, m."""
    obstacles: list[ObstacleSection] = Field(default_factory=list, max_length=capacity.OBSTACLES, fail_fast=True)
    keep_in: list[ZoneSection] = Field(default_factory=list, max_length=capacity.KEEP_IN_ZONES)
    """The whole robot stays inside the union of these."""


class StartSection(Section):
    """By joint name; a joint left out is 0."""

    positions: dict[str, Number] = Field(default_factory=dict)
    velocities: dict[str, Number] = Field(default_factory=dict)
    accelerations: dict[str, Number] = Field(default_factory=dict)


class GoalSection(Section):
    """Any mix of tip_position, tip_rpy and positions. The robot ends at rest."""

    tip_position: Vector | None = None
    tip_rpy: Vector | None = None
    positions: dict[str, Number] = Field(default_factory=dict)
    tolerance: Positive = 0.001
    """For the tip, and each of base_x, base_y and base_z, m."""
    angle_tolerance: Positive = 0.01
    """For the tip's attitude, and each other joint."""

    @model_validator(mode="after")
    def _names_something(self) -> GoalSection:
        if self.model_fields_set and not (self.tip_position or self.tip_rpy or self.positions):
            raise ValueError("needs tip_position, tip_rpy or positions; to only come to rest, write `goal: {}`")
        return self


class ObjectiveSection(Section):
    """The plan minimises effort times its cost plus time times its duration."""

    effort: NotNegative
    time: NotNegative

    @model_validator(mode="after")
    def _not_zero(self) -> ObjectiveSection:
        if not (self.effort or self.time):
            raise ValueError("effort and time cannot both be 0")
        return self


class PointingSection(Section):
    """An axis stays within a cone about a world direction, or about the line to a target."""

    link: Name | None = None
    """The link that carries the axis. The default is the base."""
    axis: Direction
    angle: float = Field(gt=0, lt=math.pi)
    """The cone's half angle, rad."""
    direction: Direction | None = None
    target: Vector | None = None
    avoid: bool = False
    """Stay outside the cone."""

    @model_validator(mode="after")
    def _one_aim(self) -> PointingSection:
        if (self.direction is None) == (self.target is None):
            raise ValueError("needs either a direction or a target")
        return self


class RequestSection(Section):
    """The keys that stand at the top of the file, and that a query may replace."""

    start: StartSection = Field(default_factory=StartSection)
    goal: GoalSection | None = None
    duration: DurationSection = Field(default_factory=DurationSection)
    objective: ObjectiveSection | None = None
    pointing: list[PointingSection] = Field(default_factory=list)


class QuerySection(RequestSection):
    """One request. A key left out has its value from the top of the file."""

    name: QueryName
    """The plan is written to NAME.json."""
    obstacles: list[ObstacleSection] = Field(default_factory=list, max_length=capacity.OBSTACLES, fail_fast=True)
    """These add to the scene's."""


class ProblemFile(RequestSection):
    """A robot, a scene and queries for idnp. Units are SI, and angles radians."""

    version: Annotated[Literal[1], BeforeValidator(_known_version)] = 1
    robot: RobotSection
    gravity: Vector = ZERO
    """m/s²"""
    limits: dict[str, LimitSection] = Field(default_factory=dict)
    """By joint name."""
    base_limits: BaseLimitSection = Field(default_factory=BaseLimitSection)
    scene: SceneSection = Field(default_factory=SceneSection)
    queries: list[QuerySection] = Field(default_factory=list, min_length=1, max_length=capacity.QUERIES, fail_fast=True)
    """Without this list there is one query, named plan."""
