"""What must hold at the end of a plan, or on its way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from idnp.declared import (
    CODE_ONLY,
    BadValue,
    BodyName,
    Declared,
    Flag,
    JointName,
    LinkName,
    NotNegative,
    Number,
    Positive,
    Vector,
)
from idnp.model.robot import BASE_JOINTS, Robot
from idnp.model.sky import check_sky
from idnp.problem.constraints import delayed
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import AnyConstraint, Constraint, rules_of
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.handover import Attach
from idnp.problem.seat import Seat

MATCH_TOLERANCE = 0.005  # m/s and rad/s: the default of a goal's speed and rate tolerances
_TARGETS = ("tip_position", "tip_rpy", "links", "positions", "velocities", "safety_ellipse")
_PURPOSES = ("frame", "name", "release", "pointing", "approach", "drift")  # which make sense of a goal without targets


@dataclass(frozen=True)
class LinkTarget(Declared):
    """A link's position, its attitude, or both, in the goal's frame."""

    position: Vector | None = None
    rpy: Vector | None = None

    def check(self) -> None:
        if self.position is None and self.rpy is None:
            raise ValueError("needs a position, an rpy or both")


@dataclass(frozen=True)
class SafetyEllipse(Declared):
    """A closed relative orbit of the centre of mass about `body`'s. In a circular orbit, with θ' = n:

        x = radial cos θ,    y = −2 radial sin θ,    z = −cross_track sin(θ + phase)

    In any other, the relative orbital elements are the same as that one's: see `relative_elements`.
    """

    body: BodyName
    radial: Positive
    """The radial amplitude, m. That along the track is twice as much."""
    cross_track: NotNegative
    """The amplitude across the orbit's plane, m."""
    phase: Number = 0.0
    """The angle between the relative eccentricity and inclination vectors, rad. At 0 or π it is safest."""

    def check_for(self, robot: Robot) -> None:
        if robot.orbit is None or not robot.base_size:
            raise ValueError("is a relative orbit, so it needs an `orbit` and a base that is not fixed")


@dataclass(frozen=True)
class Goal(Declared):
    """Any mix of targets for the tip, targets for other `links`, and joint `positions`, met for `hold` seconds.

    `tolerance` (m) holds for links and for each of base_x, base_y and base_z; `angle_tolerance` for links' attitudes
    and each other joint. A plan ends at rest, unless its goal has `velocities`, a `safety_ellipse` or a `frame`:
    the name of the free body that the links' targets move with.
    Where the hold ends, those links then match the body's motion to `speed_tolerance`
    (m/s) and `rate_tolerance` (rad/s), both 0.005 by default. A goal that names nothing asks only for rest.

    A goal with a `seat`, or one on the way that has payloads to `release` and then obstacles to `attach`, is a stop:
    the payloads change hands where its hold ends. The robot is then at rest, unless the goal has a frame or
    `velocities`. A body is attached in its own frame.

    `pointing`, `approach`, `drift` and `constraints` are the rules of this goal's phase. They hold from the end of the
    previous goal's hold, or from the start, to the end of its own. `name` is for messages and the plan's `phases`.
    """

    tip_position: Vector | None = None
    tip_rpy: Vector | None = None
    positions: Mapping[JointName, Number] = field(default_factory=dict)
    tolerance: Positive = 0.001
    """For the tip, and each of base_x, base_y and base_z, m."""
    angle_tolerance: Positive = 0.01
    """For the tip's attitude, and each other joint."""
    frame: BodyName | None = None
    """The body that the targets of the tip and of links move with."""
    links: Mapping[LinkName, LinkTarget] = field(default_factory=dict)
    """Targets for other links, by name."""
    hold: NotNegative = 0.0
    """The goal is met throughout this time, s."""
    speed_tolerance: Positive | None = None
    """Against the frame where the hold ends, for each link given a position, m/s. The default is 0.005."""
    rate_tolerance: Positive | None = None
    """Likewise for each link given an attitude, rad/s."""
    attach: tuple[Attach, ...] = ()
    """What becomes a payload where the hold of this goal on the way ends."""
    release: tuple[str, ...] = ()
    """The payloads that are let go of there."""
    seat: Seat | None = None
    velocities: Mapping[JointName, Number] = field(default_factory=dict)
    """In place of rest, where the hold ends; a joint left out is 0. The speed and rate tolerances hold for each."""
    pointing: tuple[Pointing, ...] = ()
    approach: Approach | None = None
    drift: Drift | None = None
    constraints: Annotated[tuple[AnyConstraint, ...], CODE_ONLY] = ()
    sunlit: Flag = False
    """The base is in full sunlight from the arrival to the end of the hold."""
    windows: tuple[tuple[Number, Number], ...] = ()
    """Pairs of a first and a last time, s. The arrival and the whole hold lie within one."""
    safety_ellipse: SafetyEllipse | None = None
    """In place of the base's position and velocity. `tolerance` holds for each of its relative orbital elements."""
    name: str = ""
    """What messages and the plan's phases call it."""

    @property
    def rules(self) -> dict[str, Constraint]:
        """The constraints of its phase, each by its place in the goal."""
        return rules_of(self)

    def with_rules_of(self, other: Goal) -> Goal:
        """The same goal, with the other's rules in place of its own."""
        return replace(
            self, pointing=other.pointing, approach=other.approach, drift=other.drift, constraints=other.constraints
        )

    def check(self) -> None:
        for index, (first, last) in enumerate(self.windows):
            if first > last:
                raise BadValue(["windows", index], f"must be a first time and a later one, not {first:g} and {last:g}")
        if self.frame is not None and (self.velocities or self.safety_ellipse):
            raise ValueError("moves with its frame, so it cannot have velocities or a safety_ellipse too")
        if self.safety_ellipse and (
            self.tip_position or not {*self.positions, *self.velocities}.isdisjoint(BASE_JOINTS[:3])
        ):
            raise ValueError("its safety_ellipse places the base, so leave out tip_position, base_x, base_y and base_z")
        if self.frame is not None and not (self.tip_position or self.tip_rpy or self.links):
            raise ValueError("a frame needs tip_position, tip_rpy or links, since positions are never in a frame")

    def check_for(self, robot: Robot) -> None:
        if self.sunlit:
            try:
                check_sky(robot.orbit, "sun")
            except ValueError as error:
                raise BadValue(["sunlit"], str(error)) from None
        if robot.tip_link in self.links and (self.tip_position or self.tip_rpy):
            cause = "this link is the tip: give its target here or in tip_position and tip_rpy, not in both"
            raise BadValue(["links", robot.tip_link], cause)

    @classmethod
    def check_keys(cls, given: Mapping[str, Any]) -> None:
        if given and not any(map(given.get, (*_TARGETS, *_PURPOSES))):
            raise ValueError("needs tip_position, tip_rpy, links or positions; to only come to rest, write `goal: {}`")

    @property
    def is_stop(self) -> bool:
        """Whether it attaches, releases or has a seat."""
        return self.attach != () or self.release != () or self.seat is not None

    def later(self, time: float) -> Goal:
        """The same goal, on a clock that starts `time` seconds later."""
        windows = tuple((first - time, last - time) for first, last in self.windows)
        return replace(self, windows=windows, constraints=tuple(delayed.after(self.constraints, time)))

    def without_stop(self) -> Goal:
        """Its targets, its hold and its rules alone."""
        return replace(self, attach=(), release=(), seat=None)

    def targets(self, tip_link: str) -> dict[str, LinkTarget]:
        """The target of each link that has one, the tip's first."""
        has_tip = self.tip_position is not None or self.tip_rpy is not None
        return {**({tip_link: LinkTarget(self.tip_position, self.tip_rpy)} if has_tip else {}), **self.links}

    @property
    def ends_at_rest(self) -> bool:
        """Whether a plan that ends in this goal ends at rest."""
        return self.frame is None and not self.velocities and self.safety_ellipse is None

    def matches_motion(self, is_last: bool) -> bool:
        """Whether the links must move with the frame where the hold ends. A goal on the way may be flown through."""
        is_stated = self.speed_tolerance is not None or self.rate_tolerance is not None
        if self.velocities or self.safety_ellipse:
            return False
        return is_stated if self.frame is None else is_last or self.hold > 0 or is_stated
