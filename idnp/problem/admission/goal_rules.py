"""Proofs that a goal breaks one of its own query's rules.

A goal holds a link to within a known play. The rule's own expression is evaluated with the link there, and is broken
for good if it is out by more than that play can change it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from idnp.arrays import ZERO, Array
from idnp.geometry.motions import ConstantTwist
from idnp.model.rotations import transform
from idnp.problem.admission.reach import Ranges, play, reach_about_centre_of_mass, unreachable
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.pointing import Pointing, angle_of
from idnp.problem.goal import Goal
from idnp.problem.resolved_query import ResolvedQuery
from idnp.problem.state import ROUNDING

_FRAME = "the goal's frame"


def check_rules(resolved: ResolvedQuery, goal: Goal, ranges: Ranges, X_WB: Array) -> None:
    """Raise `InputError` for a goal outside a cone or the corridor, or too near for passive safety.

    `X_WB` places the bodies at `ranges.middle`.
    """
    for rule in resolved.query.rules.values():
        if type(rule) is Pointing and rule.sky is None:  # the sky turns, so that some time may suit the goal
            _check_cone(resolved, goal, rule, ranges, X_WB)
        elif type(rule) is Approach:
            _check_corridor(resolved, goal, rule, ranges, X_WB)
        elif type(rule) is Drift and rule.body == goal.frame:
            _check_distance(resolved, goal, rule, ranges)


def _check_cone(resolved: ResolvedQuery, goal: Goal, cone: Pointing, ranges: Ranges, X_WB: Array) -> None:
    for X_WF, p_FL, shift, turn in _holds(resolved, goal, cone.link, cone.frame, ranges, X_WB):
        if cone.target is not None:
            away = math.dist(cone.target, p_FL)
            turn += math.asin(shift / away) if shift < away else math.inf
        if turn < math.pi:
            value, finding = _value(resolved, cone, ranges.middle, X_WF)
            if (angle_of(value) - cone.angle) * (-1 if cone.avoid else 1) > turn + ROUNDING:
                raise unreachable(f"at the goal {finding}")


def _check_corridor(resolved: ResolvedQuery, goal: Goal, approach: Approach, ranges: Ranges, X_WB: Array) -> None:
    """The corridor's first row changes by no more than the tip moves."""
    for X_WF, _, shift, _ in _holds(resolved, goal, resolved.robot.tip_link, approach.frame, ranges, X_WB):
        if shift < approach.range:
            value, finding = _value(resolved, replace(approach, speed=math.inf), ranges.middle, X_WF)
            if value > shift + ROUNDING:
                raise unreachable(f"at the goal {finding}")


def _check_distance(resolved: ResolvedQuery, goal: Goal, drift: Drift, ranges: Ranges) -> None:
    robot = resolved.robot
    centre = next(body.centre_of_mass for body in resolved.query.scene.bodies if body.name == drift.body)
    for link, target in goal.targets(robot.tip_link).items():
        if target.position is not None:
            reach = reach_about_centre_of_mass(robot, ranges, robot.links[link])
            if (furthest := math.dist(target.position, centre) + goal.tolerance + reach) < drift.distance - ROUNDING:
                finding = f"the centre of mass is at most {furthest:.4g} m from {drift.body}"
                raise unreachable(f"at the goal {finding}, and drift asks for {drift.distance:g} m")


def _holds(
    resolved: ResolvedQuery, goal: Goal, link: str, frame: str | None, ranges: Ranges, X_WB: Array
) -> Iterator[tuple[Array, Array, float, float]]:
    """Each way in which the goal holds a link L in a frame F: by the joints, or by a target for a link of its body.

    Gives the pose of F that puts the robot at `ranges.middle` there, L's position in F, and its play in m and rad.
    """
    robot, own = resolved.robot, resolved.robot.links[link]
    X_WL = X_WB[own.body] @ own.X_BF
    if frame is None:
        yield np.eye(4), X_WL[:3, 3], *play(robot, ranges, own.body, math.hypot(*own.X_BF[:3, 3]))
    for name, target in goal.targets(robot.tip_link).items() if frame == goal.frame else ():
        if (held := robot.links[name]).body == own.body:
            X_TL = np.linalg.solve(held.X_BF, own.X_BF)
            X_FL = transform(target.position or ZERO, target.rpy or ZERO) @ X_TL
            turn = math.inf if target.rpy is None else goal.angle_tolerance
            shift = math.inf if target.position is None else goal.tolerance + min(turn, 2.0) * math.hypot(*X_TL[:3, 3])
            yield X_WL @ np.linalg.inv(X_FL), X_FL[:3, 3], shift, turn


def _value(resolved: ResolvedQuery, rule: Pointing | Approach, q: Array, X_WF: Array) -> tuple[float, str]:
    """The first row of a rule whose frame is at `X_WF`, and that in words."""
    placed = replace(rule, frame=_FRAME).resolved(resolved.symbols)
    value = float(placed.value_at(q[None], 0.0, {_FRAME: ConstantTwist(X_WF, ZERO, ZERO, ZERO)})[0])
    return value, placed.describe(0, value)
