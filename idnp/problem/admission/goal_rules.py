"""Proofs that a goal breaks one of its own query's rules.

A goal holds a link to within a known play. The rule's own expression is evaluated with the link there, and is broken
for good if it is out by more than that play can change it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from idnp.arrays import ZERO, Array
from idnp.geometry.motions import ConstantTwist
from idnp.model.rotations import transform
from idnp.problem.admission.reach import Ranges, play, reach_about_centre_of_mass, unreachable
from idnp.problem.goal import Goal
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.state import ROUNDING

_FRAME = "the goal's frame"


class Placement(NamedTuple):
    """A goal holds a link at `position` in a frame F, to within `shift` (m) and `turn` (rad).

    With F at `X_WF`, the link is there when the joints are in the middle of their ranges.
    """

    X_WF: Array
    position: Array
    shift: float
    turn: float


def check_rules(resolved: ResolvedQuery, goal: Goal, ranges: Ranges, X_WB: Array) -> None:
    """Raise `InputError` for a goal that one of the rules refutes. `X_WB` places the bodies at `ranges.middle`."""
    bounds = GoalBounds(resolved, goal, ranges, X_WB)
    for rule in resolved.query.rules.values():
        # A subclass may have another expression, for which its parent's proof does not hold.
        if "refutation" in vars(type(rule)) and (finding := rule.refutation(bounds)):
            raise unreachable(f"at the goal {finding}")


class GoalBounds:
    """What is known of every state that meets a goal: see `Constraint.refutation`."""

    def __init__(self, resolved: ResolvedQuery, goal: Goal, ranges: Ranges, X_WB: Array) -> None:
        self.robot = resolved.robot
        self._resolved = resolved
        self._goal = goal
        self._ranges = ranges
        self._X_WB = X_WB

    def placements(self, link: str, frame: str | None) -> Iterator[Placement]:
        """Each way in which the goal holds a link L in a frame: by the joints, or by a target on the same body."""
        robot = self.robot
        goal = self._goal
        own = robot.links[link]
        X_WL = self._X_WB[own.body] @ own.X_BF
        if frame is None:
            yield Placement(np.eye(4), X_WL[:3, 3], *play(robot, self._ranges, own.body, math.hypot(*own.X_BF[:3, 3])))
        for name, target in goal.targets(robot.tip_link).items() if frame == goal.frame else ():
            if (held := robot.links[name]).body == own.body:
                X_TL = np.linalg.solve(held.X_BF, own.X_BF)
                X_FL = transform(target.position or ZERO, target.rpy or ZERO) @ X_TL
                turn = math.inf if target.rpy is None else goal.angle_tolerance
                swing = min(turn, 2.0) * math.hypot(*X_TL[:3, 3])
                shift = math.inf if target.position is None else goal.tolerance + swing
                yield Placement(X_WL @ np.linalg.inv(X_FL), X_FL[:3, 3], shift, turn)

    def first_row(self, rule: Any, held: Placement) -> tuple[float, str]:
        """That of a rule with a `frame`, in the middle of a placement, and the same in words."""
        placed = replace(rule, frame=_FRAME).resolved(self._resolved.symbols)
        motions = {_FRAME: ConstantTwist(held.X_WF, ZERO, ZERO, ZERO)}
        value = float(placed.value_at(self._ranges.middle[None], 0.0, motions)[0])
        return value, placed.describe(0, value)

    def furthest_from(self, body: str) -> float:
        """An upper bound (m) on the distance between the robot's centre of mass and a body's."""
        if body != self._goal.frame:
            return math.inf
        centre = next(each.centre_of_mass for each in self._resolved.query.scene.bodies if each.name == body)
        distances = (
            math.dist(target.position, centre)
            + reach_about_centre_of_mass(self.robot, self._ranges, self.robot.links[link])
            for link, target in self._goal.targets(self.robot.tip_link).items()
            if target.position is not None
        )
        return min(distances, default=math.inf) + self._goal.tolerance + ROUNDING
