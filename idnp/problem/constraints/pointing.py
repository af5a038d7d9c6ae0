"""Cones for cameras, antennas and the sun."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import ZERO
from idnp.declared import BodyName, Declared, Direction, Flag, LinkName, Positive, Vector, radians_below
from idnp.errors import Status
from idnp.model.sky import STARS, SUN, check_sky, nadir
from idnp.problem.constraints.constraint import Constraint, unit
from idnp.problem.state import ROUNDING

if TYPE_CHECKING:
    import casadi as ca

    from idnp.model.robot import Robot
    from idnp.model.symbolic import SymbolicRobot
    from idnp.problem.admission.goal_rules import GoalBounds

_ROUNDING = 1e-6  # rad


@dataclass(frozen=True)
class Pointing(Declared, Constraint):
    """An `axis` of `link` stays within `angle` of a `direction`, or of the line from the link to `target`.

    Exactly one of `direction` and `target` is given: in the world, or in the free body that `frame` names. In orbit,
    `sky` aims at the centre of the `sun` or the `earth` instead, or with `stars` puts the direction in EME2000. With
    `avoid`, the axis stays outside that cone. For the unit axis a and the unit line of sight s, the rule is on the
    chord, which unlike the cosine has a slope even in a narrow cone:

        ‖a − s‖ ≤ 2 sin(angle / 2)
    """

    link: LinkName
    """The link that carries the axis. In a file, the default is the base."""
    axis: Direction
    angle: Annotated[Positive, radians_below(math.pi)]
    """The cone's half angle, rad."""
    direction: Direction | None = None
    target: Vector | None = None
    avoid: Flag = False
    """Stay outside the cone."""
    frame: BodyName | None = None
    """The body that the direction or target moves with. The default is the world."""
    sky: Literal["sun", "earth", "stars"] | None = None
    """Aim at the Sun or the Earth, or at a direction among the stars."""

    kind: ClassVar[str] = "pointing"
    start_status: ClassVar[Status] = Status.START_BREAKS_POINTING
    file_defaults: ClassVar[Mapping[str, Any]] = {"link": ""}  # the reader, which knows the robot, names the base

    def check(self) -> None:
        if self.sky is None and (self.direction is None) == (self.target is None):
            raise ValueError("needs either a direction or a target, or a sky")
        if self.sky is not None and (self.target or self.frame or (self.direction and self.sky != "stars")):
            unwanted = "target or frame" if self.sky == "stars" else "direction, target or frame"
            raise ValueError(f"with `sky: {self.sky}` it takes no {unwanted}")
        if self.sky == "stars" and self.direction is None:
            raise ValueError("needs a direction among the stars")

    def check_for(self, robot: Robot) -> None:
        if self.sky is not None:
            check_sky(robot.orbit, self.sky)

    @property
    def aim(self) -> str:
        """What the cone is about, as a noun phrase."""
        if self.sky is None:
            return "its direction" if self.target is None else "its target"
        return "its star" if self.sky == "stars" else f"the {self.sky.title()}"

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        import casadi as ca

        R_FL, p_FL = robot.pose(self.link, self.frame)
        axis = robot.parameters[:3]
        sight = robot.parameters[3:6]
        if self.target is not None:
            sight = (sight - p_FL) / ca.norm_2(sight - p_FL)
        elif self.sky == "sun":
            sight = robot.sky[SUN]
        elif self.sky == "earth":
            sight = ca.vertcat(*nadir(robot.sky, p_FL)[0])
        elif self.sky == "stars":
            sight = ca.reshape(robot.sky[STARS], 3, 3) @ sight
        return (R_FL @ axis - sight).T

    @property
    def expression_key(self) -> Hashable:
        return self.link, self.frame, self.target is None, self.sky

    def parameters(self, robot: Robot) -> ArrayLike:
        return np.append(unit(self.axis), self.target or ZERO if self.direction is None else unit(self.direction))

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        return (chord(self.angle), math.inf) if self.avoid else (-math.inf, chord(self.angle))

    def scale(self, robot: Robot) -> ArrayLike:
        return min(self.angle, math.pi - self.angle) * math.cos(self.angle / 2)

    def rounding(self, robot: Robot) -> ArrayLike:
        return _ROUNDING * math.cos(self.angle / 2)

    @property
    def named_body(self) -> str | None:
        return self.frame

    def refutation(self, goal: GoalBounds) -> str:
        if self.sky is not None:  # which turns, so that some time may suit the goal
            return ""
        for held in goal.placements(self.link, self.frame):
            turn = held.turn
            if self.target is not None:
                away = math.dist(self.target, held.position)
                turn += math.asin(held.shift / away) if held.shift < away else math.inf
            if turn < math.pi:
                value, finding = goal.first_row(self, held)
                if (angle_of(value) - self.angle) * (-1 if self.avoid else 1) > turn + ROUNDING:
                    return finding
        return ""

    def label(self, robot: Robot, row: int) -> str:
        return f"the axis of {self.link}"

    def describe(self, robot: Robot, row: int, value: float, lower: float, upper: float) -> str:
        if math.isnan(value):
            return f"{self.link} is at its pointing target, so no direction leads there"
        side = "beyond" if self.avoid else "within"
        found = f"{self.label(robot, row)} is {angle_of(value):.6g} rad from {self.aim}"
        return f"{found}, and must stay {side} {self.angle:.6g} rad"


def chord(angle: float) -> float:
    """The distance between two unit vectors that are `angle` apart."""
    return 2 * math.sin(min(angle, math.pi) / 2)


def angle_of(chord: float) -> float:
    """The inverse of `chord`."""
    return 2 * math.asin(min(abs(chord) / 2, 1.0))
