"""The layout of a problem file. Most keys are not here: they are the fields of the classes that the file fills."""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, model_validator

from idnp.arrays import ZERO
from idnp.declared import Name, NamePair, NotNegative, Number, Positive, PositiveBound, Size, Vector, shown, unique
from idnp.files.orbit import OrbitSection
from idnp.files.schema_types import QueryName, Scale, Section, Text, keys_of
from idnp.geometry.scene import FreeBody, Obstacle, Scene
from idnp.model import capacity
from idnp.model.actuation import Thruster, Wheel
from idnp.model.config import JointLimits, Payload
from idnp.model.shapes import Cylinder
from idnp.problem.goal import Goal
from idnp.problem.query import Query, State

VERSION = 1

_ShapeKeys: Any = keys_of(Obstacle, but=("name", "velocity", "angular_velocity", "pivot"))
_ObstacleKeys: Any = keys_of(Obstacle, but=("name",))
_BodyKeys: Any = keys_of(FreeBody)
_PayloadKeys: Any = keys_of(Payload)
_SceneKeys: Any = keys_of(Scene)
_QueryKeys: Any = keys_of(Query)


def _known_version(given: Any) -> int:
    if str(given) not in (f"{VERSION}", f"{VERSION}.0"):
        raise ValueError(f"this release reads version {VERSION}, not {shown(given)}")
    return VERSION


Column = Annotated[int | Name, Field(union_mode="left_to_right")]


class ShapeSection(Section):
    """Exactly one of box, sphere, cylinder and mesh, and its pose."""

    kinds: ClassVar[tuple[str, ...]] = ("box", "sphere", "cylinder", "mesh")

    box: Size | None = None
    """The full sides, m."""
    sphere: Positive | None = None
    """The radius, m."""
    cylinder: Cylinder | None = None
    mesh: Name | None = None
    """An STL, OBJ, DAE, PLY, glTF or GLB file: relative to this file, absolute, or package://."""
    scale: Scale | None = None
    """A factor on a mesh or on points, or one for each axis."""

    @model_validator(mode="after")
    def _one_shape(self) -> ShapeSection:
        given = [key for key in self.kinds if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"needs one of {', '.join(self.kinds)}, but has {' and '.join(given) or 'none'}")
        if self.scale is not None and given[0] not in ("mesh", "points"):
            raise ValueError(f"scale is for a mesh or points, not a {given[0]}")
        if self.scale is not None and 0 in self.scale:
            raise ValueError(f"a scale of {list(self.scale)} leaves nothing of the {given[0]}")
        return self


class NamedShapeSection(ShapeSection, _ShapeKeys):
    """A shape or a scan, with a name for messages and for ignore_collisions."""

    kinds = (*ShapeSection.kinds, "points")

    name: Name | None = None
    points: Name | None = None
    """A scan in a PLY, PCD or XYZ file."""
    radius: Positive | None = None
    """Of the ball about each of the points, m."""
    columns: list[Column] | None = Field(None, min_length=3, max_length=3)
    """Those of x, y and z in an XYZ file: by number, counted from 1, or by name."""

    @model_validator(mode="after")
    def _has_radius(self) -> NamedShapeSection:
        if (self.points is None) != (self.radius is None):
            raise ValueError("points and radius go together: a scan stands for a ball of that radius about each point")
        if self.columns is not None and self.points is None:
            raise ValueError("columns is for the points of an XYZ file")
        return self


class ObstacleSection(NamedShapeSection, _ObstacleKeys):
    """An obstacle, at its xyz and rpy at time 0."""


class BodySection(_BodyKeys):
    """A body that coasts and tumbles, with its state at time 0, in and against the world frame."""

    shapes: list[NamedShapeSection] = Field(default_factory=list, max_length=capacity.OBSTACLES, fail_fast=True)
    """In its frame."""


class PayloadSection(ShapeSection, _PayloadKeys):
    """A solid held by a link, in that link's frame."""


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
    """An SRDF whose rules on collisions are honoured. It gets xacro_args too."""
    soft_limits: bool = False
    """Keep within the soft limits of the URDF's <safety_controller> elements."""
    ignore_collisions: list[NamePair] = Field(default_factory=list)
    """Pairs that are not checked: two links or payloads, or one of those and an obstacle or a body's shape."""
    payloads: list[PayloadSection] = Field(default_factory=list)
    thrusters: Annotated[tuple[Thruster, ...], Field(max_length=capacity.THRUSTERS), unique("thruster")] = ()
    """With these, the base has no other force, and no other torque but that of wheels."""
    wheels: Annotated[tuple[Wheel, ...], Field(max_length=capacity.THRUSTERS), unique("wheel")] = ()


class BaseLimitSection(Section):
    """Limits on norms, beside those of each axis."""

    speed: PositiveBound = math.inf
    """Of the base's velocity, m/s."""
    rate: PositiveBound = math.inf
    """Of the base's angular velocity, rad/s."""
    force: PositiveBound = math.inf
    """Of the force on the base, N."""


class ZoneSection(Section):
    """A box along the world's axes, by any two opposite corners."""

    min: Vector
    max: Vector

    @model_validator(mode="after")
    def _has_volume(self) -> ZoneSection:
        if any(a == b for a, b in zip(self.min, self.max, strict=True)):
            raise ValueError(f"the box from {list(self.min)} to {list(self.max)} is flat")
        return self


class SceneSection(_SceneKeys):
    """What all queries share."""

    bodies: list[BodySection] = Field(default_factory=list, max_length=capacity.BODIES)
    obstacles: list[ObstacleSection] = Field(default_factory=list, max_length=capacity.OBSTACLES, fail_fast=True)
    keep_in: list[ZoneSection] = Field(default_factory=list, max_length=capacity.KEEP_IN_ZONES)
    """The whole robot stays inside the union of these."""


class DurationSection(Section):
    """How long a plan may take to fly, s."""

    min: NotNegative = 0.0
    max: PositiveBound | None = None

    @model_validator(mode="after")
    def _ordered(self) -> DurationSection:
        if self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self


class RequestSection(_QueryKeys):
    """The keys that stand at the top of the file, and that a query may replace."""

    start: State = Field(default_factory=State)
    goal: Goal | None = None
    duration: DurationSection = Field(default_factory=DurationSection)

    def changes(self) -> dict[str, Any]:
        """What the keys that are given stand for, by the field of `Query` that each fills."""
        changes = self.given(Query)
        if "duration" in self.model_fields_set:
            changes |= {"min_duration": self.duration.min, "max_duration": self.duration.max or math.inf}
        return changes


class QuerySection(RequestSection):
    """One request. A key left out has its value from the top of the file."""

    name: QueryName
    """The plan is written to NAME.json."""
    orbit: OrbitSection | None = None
    obstacles: list[ObstacleSection] = Field(default_factory=list, max_length=capacity.OBSTACLES, fail_fast=True)
    """These add to the scene's."""
    bodies: list[BodySection] = Field(default_factory=list, max_length=capacity.BODIES)
    """These add to the scene's."""


class ProblemFile(RequestSection):
    """A robot, a scene and queries for idnp. Units are SI, and angles radians."""

    version: Annotated[Literal[1], BeforeValidator(_known_version)] = 1
    robot: RobotSection
    gravity: Vector = ZERO
    """m/s²"""
    orbit: OrbitSection | None = None
    limits: dict[str, JointLimits] = Field(default_factory=dict)
    """By joint name."""
    base_limits: BaseLimitSection = Field(default_factory=BaseLimitSection)
    scene: SceneSection = Field(default_factory=SceneSection)
    queries: list[QuerySection] = Field(default_factory=list, min_length=1, max_length=capacity.QUERIES, fail_fast=True)
    """Without this list there is one query, named plan."""
