"""The keys of a problem file that make a query: those that stand at its top, and that a query may replace."""

from __future__ import annotations

import math
from typing import Annotated, Any

from pydantic import Field, model_validator

from idnp.arrays import ZERO
from idnp.files.schema_types import (
    Direction,
    Moments,
    Name,
    NotNegative,
    Number,
    Positive,
    PositiveBound,
    Section,
    Vector,
)
from idnp.model import capacity
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal, LinkTarget, SafetyEllipse
from idnp.problem.handover import Attach
from idnp.problem.query import Abort, Objective, State
from idnp.problem.seat import Seat


class DurationSection(Section):
    """How long a plan may take to fly, s."""

    min: NotNegative = 0.0
    max: PositiveBound | None = None

    @model_validator(mode="after")
    def _ordered(self) -> DurationSection:
        if self.max is not None and self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}")
        return self


class SeatSection(Section):
    """What may touch here, and on the straight way from a standoff and back."""

    makes = Seat

    touching: list[Annotated[list[Name], Field(min_length=2, max_length=2)]]
    """Pairs of links, payloads and obstacles."""
    standoff: Direction
    """From the goal's targets to where the straight move in begins, in the world's axes, m."""
    retreat: Direction | None = None
    """Likewise to where the straight move out ends. The default is the standoff."""


class AttachSection(Section):
    """An obstacle that becomes a payload, just where it is."""

    makes = Attach

    obstacle: Name | None = None
    body: Name | None = None
    mass: NotNegative | None = None
    """kg"""
    link: Name | None = None
    """The link that holds it. The default is the tip."""
    inertia: Moments | None = None
    """As a payload's. The default is that of a uniform solid."""

    @model_validator(mode="after")
    def _one_thing(self) -> AttachSection:
        if (self.obstacle is None) == (self.body is None):
            raise ValueError("needs either an obstacle or a body")
        if self.obstacle is not None and self.mass is None:
            raise ValueError("an obstacle needs a mass")
        return self


class StartSection(Section):
    """By joint name; a joint left out is 0."""

    makes = State

    positions: dict[str, Number] = Field(default_factory=dict)
    velocities: dict[str, Number] = Field(default_factory=dict)
    accelerations: dict[str, Number] = Field(default_factory=dict)
    wheel_momenta: dict[str, Number] = Field(default_factory=dict)
    """By wheel name, N m s."""
    seat: SeatSection | None = None
    """What may touch at the start, and the tip's straight way out."""


class LinkTargetSection(Section):
    """A link's position, its attitude, or both."""

    makes = LinkTarget

    position: Vector | None = None
    rpy: Vector | None = None

    @model_validator(mode="after")
    def _names_something(self) -> LinkTargetSection:
        if not (self.position or self.rpy):
            raise ValueError("needs a position, an rpy or both")
        return self


class ObjectiveSection(Section):
    """The plan minimises effort times its cost, plus time times its duration, plus fuel times its impulse in N s."""

    makes = Objective

    effort: NotNegative
    time: NotNegative
    fuel: NotNegative = 0.0

    @model_validator(mode="after")
    def _not_zero(self) -> ObjectiveSection:
        if not (self.effort or self.time or self.fuel):
            raise ValueError("effort, time and fuel cannot all be 0")
        return self


class PointingSection(Section):
    """An axis stays within a cone about a direction, or about the line to a target."""

    link: Name | None = None
    """The link that carries the axis. The default is the base."""
    axis: Direction
    angle: float = Field(gt=0, lt=math.pi)
    """The cone's half angle, rad."""
    direction: Direction | None = None
    target: Vector | None = None
    avoid: bool = False
    """Stay outside the cone."""
    frame: Name | None = None
    """The body that the direction or target moves with. The default is the world."""

    def value(self) -> Pointing:
        """The cone. Its link is empty if it is the base, whose name only the robot knows."""
        return Pointing(**{"link": "", **self.fields(type(self).model_fields)})

    @model_validator(mode="after")
    def _one_aim(self) -> PointingSection:
        if (self.direction is None) == (self.target is None):
            raise ValueError("needs either a direction or a target")
        return self


class ApproachSection(Section):
    """Within range of xyz, the tip is inside the cone about axis or within radius of that ray."""

    makes = Approach

    frame: Name | None = None
    """The body that the corridor moves with. The default is the world."""
    xyz: Vector = ZERO
    """The apex, m."""
    axis: Direction
    """From the apex, along the corridor."""
    angle: float = Field(0.0, ge=0, lt=math.pi)
    """The cone's half angle, rad."""
    radius: NotNegative = 0.0
    range: Positive
    speed: PositiveBound | None = None
    """The tip's greatest speed against the frame, m/s."""


class DriftSection(Section):
    """If all thrust stops at any instant, the centre of mass keeps its distance from the body's."""

    makes = Drift

    body: Name
    distance: Positive
    """m"""
    horizon: Positive
    """For how long, s."""
    position_error: NotNegative = 0.0
    velocity_error: NotNegative = 0.0
    acceleration_error: NotNegative = 0.0


class AbortSection(Section):
    """A flight that is given up ends where a coast keeps its distance from the body."""

    makes = Abort

    body: Name
    distance: Positive
    horizon: Positive
    patience: Positive = 5.0
    kick: NotNegative = 0.0
    duration: Positive = 600.0


class SafetyEllipseSection(Section):
    """A closed relative orbit about a body."""

    makes = SafetyEllipse

    body: Name
    radial: NotNegative
    cross_track: NotNegative
    phase: Number = 0.0


class GoalSection(Section):
    """Any mix of tip_position, tip_rpy, links and positions. The robot ends at rest, unless there is a frame."""

    makes = Goal

    tip_position: Vector | None = None
    tip_rpy: Vector | None = None
    positions: dict[str, Number] = Field(default_factory=dict)
    tolerance: Positive = 0.001
    """For the tip, and each of base_x, base_y and base_z, m."""
    angle_tolerance: Positive = 0.01
    """For the tip's attitude, and each other joint."""
    frame: Name | None = None
    """The body that the targets of the tip and of links move with."""
    links: dict[str, LinkTargetSection] = Field(default_factory=dict)
    """Targets for other links, by name."""
    hold: NotNegative = 0.0
    """The goal is met throughout this time, s."""
    speed_tolerance: Positive | None = None
    """Against the frame where the hold ends, for each link given a position, m/s. The default is 0.005."""
    rate_tolerance: Positive | None = None
    """Likewise for each link given an attitude, rad/s."""
    release: list[Name] = Field(default_factory=list)
    """Payloads that become obstacles where the hold of this goal on the way ends, with the robot at rest."""
    attach: list[AttachSection] = Field(default_factory=list)
    """Obstacles that become payloads then."""
    seat: SeatSection | None = None
    velocities: dict[str, Number] = Field(default_factory=dict)
    pointing: list[PointingSection] = Field(default_factory=list)
    approach: ApproachSection | None = None
    drift: DriftSection | None = None
    sunlit: bool = False
    windows: list[tuple[NotNegative, NotNegative]] = Field(default_factory=list)
    safety_ellipse: SafetyEllipseSection | None = None

    @model_validator(mode="after")
    def _names_something(self) -> GoalSection:
        has_target = self.tip_position or self.tip_rpy or self.links
        if self.frame is not None and not has_target:
            raise ValueError("a frame needs tip_position, tip_rpy or links, since positions are never in a frame")
        if self.model_fields_set and not (has_target or self.positions or self.velocities or self.safety_ellipse):
            raise ValueError("needs tip_position, tip_rpy, links or positions; to only come to rest, write `goal: {}`")
        return self


class RequestSection(Section):
    """The keys that stand at the top of the file, and that a query may replace."""

    start: StartSection = Field(default_factory=StartSection)
    goal: GoalSection | None = None
    duration: DurationSection = Field(default_factory=DurationSection)
    objective: ObjectiveSection | None = None
    pointing: list[PointingSection] = Field(default_factory=list)
    via: list[GoalSection] = Field(default_factory=list, max_length=capacity.VIA_GOALS)
    """Goals that are met in this order on the way."""
    approach: ApproachSection | None = None
    drift: DriftSection | None = None
    failed_thrusters: list[Name] = Field(default_factory=list)
    """Thrusters that stay off."""
    reserve: float = Field(0.0, ge=0, lt=1)
    """The share of every limit on an effort, a thrust or a wheel's torque that is left for feedback."""
    abort: AbortSection | None = None

    def changes(self) -> dict[str, Any]:
        """What the keys that are given stand for, by the field of `Query` that each fills."""
        changes = self.fields(self.model_fields_set & RequestSection.model_fields.keys() - {"duration"})
        if "duration" in self.model_fields_set:
            changes |= {"min_duration": self.duration.min, "max_duration": self.duration.max or math.inf}
        return changes
