"""The problem file, key by key. Its validation and its JSON Schema both follow from these classes."""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, model_validator

from idnp.arrays import ZERO
from idnp.files.orbit import OrbitSection
from idnp.files.schema_request import RequestSection
from idnp.files.schema_types import (
    Bound,
    Direction,
    Moments,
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
from idnp.geometry.scene import Uncertainty
from idnp.model import capacity
from idnp.model.actuation import Plume, Thruster, Wheel
from idnp.model.config import JointLimits

VERSION = 1


def _known_version(given: Any) -> int:
    if str(given) not in (f"{VERSION}", f"{VERSION}.0"):
        raise ValueError(f"this release reads version {VERSION}, not {shown(given)}")
    return VERSION


Column = Annotated[int | Name, Field(union_mode="left_to_right")]


class CylinderSection(Section):
    """A cylinder about its centre, with its axis along z."""

    radius: Positive
    length: Positive


class ShapeSection(Section):
    """Exactly one of box, sphere, cylinder and mesh, and its pose."""

    kinds: ClassVar[tuple[str, ...]] = ("box", "sphere", "cylinder", "mesh")

    box: Size | None = None
    """The full sides, m."""
    sphere: Positive | None = None
    """The radius, m."""
    cylinder: CylinderSection | None = None
    mesh: Name | None = None
    """An STL, OBJ, DAE, PLY, glTF or GLB file: relative to this file, absolute, or package://."""
    scale: Scale | None = None
    """A factor on a mesh or on points, or one for each axis."""
    xyz: Vector = ZERO
    """The position, m."""
    rpy: Vector = ZERO
    """Roll, pitch and yaw as in URDF, rad."""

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


class NamedShapeSection(ShapeSection):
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


class ObstacleSection(NamedShapeSection):
    """An obstacle, at its xyz and rpy at time 0."""

    velocity: Vector = ZERO
    """The drift of the pivot, m/s."""
    angular_velocity: Vector = ZERO
    """The turn about the pivot, in the world frame, rad/s."""
    pivot: Vector | None = None
    """The point that it turns about, m. The default is xyz."""


class UncertaintySection(Section):
    """How far the true body may be from the stated one at time 0."""

    makes = Uncertainty

    position: NotNegative = 0.0
    velocity: NotNegative = 0.0
    attitude: NotNegative = 0.0
    rate: NotNegative = 0.0
    inertia: float = Field(0.0, ge=0, lt=1)
    centre_of_mass: NotNegative = 0.0


class BodySection(Section):
    """A body that coasts and tumbles, with its state at time 0, in and against the world frame."""

    name: Name
    xyz: Vector = ZERO
    """Its centre of mass, and the origin of its frame, m."""
    rpy: Vector = ZERO
    velocity: Vector = ZERO
    angular_velocity: Vector = ZERO
    inertia: Moments | None = None
    """xx, yy, zz, then optionally xy, xz, yz as in URDF. The default is a ball's."""
    shapes: list[NamedShapeSection] = Field(default_factory=list, max_length=capacity.OBSTACLES, fail_fast=True)
    """In its frame."""
    mass: Positive | None = None
    centre_of_mass: Vector = ZERO
    uncertainty: UncertaintySection | None = None


class PayloadSection(ShapeSection):
    """A solid held by a link, in that link's frame."""

    name: Name
    link: Name
    mass: NotNegative
    """kg"""
    inertia: Moments | None = None
    """About its origin, kg m²: xx, yy, zz, then optionally xy, xz, yz. The default is a uniform solid's."""


class PlumeSection(Section):
    """A cone with a flat end and its apex at the nozzle. It touches nothing while its thruster fires."""

    makes = Plume

    angle: float = Field(gt=0, lt=math.pi / 2)
    """The half angle, rad."""
    length: Positive
    """Along the exhaust, m."""


class ThrusterSection(Section):
    """A thruster on the base, in the base's frame."""

    makes = Thruster
    renamed: ClassVar[dict[str, str]] = {"max": "max_thrust"}

    name: Name
    xyz: Vector
    direction: Direction
    """That of the force, of any length."""
    max: Positive
    """N"""
    plume: PlumeSection | None = None
    isp: Positive | None = None
    """The specific impulse, s."""
    min_on_time: NotNegative = 0.0


class WheelSection(Section):
    """A reaction wheel on the base, in the base's frame."""

    makes = Wheel

    name: Name
    axis: Direction
    max_torque: Positive
    """N m"""
    max_momentum: Positive
    """N m s"""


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
    ignore_collisions: list[tuple[Name, Name]] = Field(default_factory=list)
    """Pairs that are not checked: two links or payloads, or one of those and an obstacle or a body's shape."""
    payloads: list[PayloadSection] = Field(default_factory=list)
    thrusters: list[ThrusterSection] = Field(default_factory=list, max_length=capacity.THRUSTERS)
    """With these, the base has no other force, and no other torque but that of wheels."""
    wheels: list[WheelSection] = Field(default_factory=list, max_length=capacity.THRUSTERS)


class LimitSection(Section):
    """A key replaces the URDF's value, .inf lifts it, and one left out keeps it."""

    makes = JointLimits
    renamed: ClassVar[dict[str, str]] = {"min": "lower", "max": "upper"}

    min: Bound | None = None
    max: Bound | None = None
    velocity: PositiveBound | None = None
    acceleration: PositiveBound | None = None
    effort: PositiveBound | None = None
    jerk: PositiveBound | None = None


class BaseLimitSection(Section):
    """Limits on norms, beside those of each axis."""

    renamed: ClassVar[dict[str, str]] = {"speed": "base_speed", "rate": "base_rate", "force": "base_force"}

    speed: PositiveBound | None = None
    """Of the base's velocity, m/s."""
    rate: PositiveBound | None = None
    """Of the base's angular velocity, rad/s."""
    force: PositiveBound | None = None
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


class SceneSection(Section):
    """What all queries share."""

    margin: NotNegative = 0.01
    """The least clearance, m."""
    self_margin: NotNegative | None = None
    """The same between the robot's own parts. The default is margin."""
    bodies: list[BodySection] = Field(default_factory=list, max_length=capacity.BODIES)
    obstacles: list[ObstacleSection] = Field(default_factory=list, max_length=capacity.OBSTACLES, fail_fast=True)
    keep_in: list[ZoneSection] = Field(default_factory=list, max_length=capacity.KEEP_IN_ZONES)
    """The whole robot stays inside the union of these."""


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
    limits: dict[str, LimitSection] = Field(default_factory=dict)
    """By joint name."""
    base_limits: BaseLimitSection = Field(default_factory=BaseLimitSection)
    scene: SceneSection = Field(default_factory=SceneSection)
    queries: list[QuerySection] = Field(default_factory=list, min_length=1, max_length=capacity.QUERIES, fail_fast=True)
    """Without this list there is one query, named plan."""
