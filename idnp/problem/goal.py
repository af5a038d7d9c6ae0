"""What must hold at the end of a plan, or on its way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from idnp.arrays import Vector3
from idnp.frozen import WithTuples
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.handover import Attach
from idnp.problem.seat import Seat

MATCH_TOLERANCE = 0.005  # m/s and rad/s: the default of a goal's speed and rate tolerances


@dataclass(frozen=True)
class LinkTarget(WithTuples):
    """A link's position, its attitude, or both, in the goal's frame."""

    position: Vector3 | None = None
    rpy: Vector3 | None = None


@dataclass(frozen=True)
class SafetyEllipse:
    """A closed relative orbit about `body`, by its `radial` and `cross_track` amplitudes (m) and its `phase` (rad)."""

    body: str
    radial: float
    cross_track: float
    phase: float = 0.0


@dataclass(frozen=True)
class Goal(WithTuples):
    """Any mix of targets for the tip, targets for other `links`, and joint `positions`, met for `hold` seconds.

    `tolerance` (m) holds for links and for each of base_x, base_y and base_z; `angle_tolerance` for links' attitudes
    and each other joint. A plan ends at rest, unless its goal has a `frame`: the name of the free body that the
    links' targets move with. Where the hold ends, those links then match the body's motion to `speed_tolerance`
    (m/s) and `rate_tolerance` (rad/s), both 0.005 by default. A goal that names nothing asks only for rest.

    A goal with a `seat`, or one on the way that has payloads to `release` and then obstacles to `attach`, is a stop:
    the robot is at rest where its hold ends, and the payloads change hands then.
    """

    tip_position: Vector3 | None = None
    tip_rpy: Vector3 | None = None
    positions: Mapping[str, float] = field(default_factory=dict)
    tolerance: float = 0.001
    angle_tolerance: float = 0.01
    frame: str | None = None
    links: Mapping[str, LinkTarget] = field(default_factory=dict)
    hold: float = 0.0
    speed_tolerance: float | None = None
    rate_tolerance: float | None = None
    attach: tuple[Attach, ...] = ()
    release: tuple[str, ...] = ()
    seat: Seat | None = None
    velocities: Mapping[str, float] = field(default_factory=dict)
    pointing: tuple[Pointing, ...] = ()
    approach: Approach | None = None
    drift: Drift | None = None
    constraints: tuple[Constraint, ...] = ()
    sunlit: bool = False
    windows: tuple[tuple[float, float], ...] = ()
    safety_ellipse: SafetyEllipse | None = None

    @property
    def is_stop(self) -> bool:
        """Whether it attaches, releases or has a seat."""
        return self.attach != () or self.release != () or self.seat is not None

    def without_stop(self) -> Goal:
        """Its targets and its hold alone."""
        return replace(self, attach=(), release=(), seat=None)

    def targets(self, tip_link: str) -> dict[str, LinkTarget]:
        """The target of each link that has one, the tip's first."""
        has_tip = self.tip_position is not None or self.tip_rpy is not None
        return {**({tip_link: LinkTarget(self.tip_position, self.tip_rpy)} if has_tip else {}), **self.links}

    @property
    def ends_at_rest(self) -> bool:
        """Whether a plan that ends in this goal ends at rest."""
        return self.frame is None

    def matches_motion(self, is_last: bool) -> bool:
        """Whether the links must move with the frame where the hold ends. A goal on the way may be flown through."""
        is_stated = self.speed_tolerance is not None or self.rate_tolerance is not None
        return is_stated if self.frame is None else is_last or self.hold > 0 or is_stated
