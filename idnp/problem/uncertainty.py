"""What a query must ask of the stated bodies, so that its goals and coasts hold for every body within the bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.geometry.deviation import deviation_of
from idnp.geometry.scene import FreeBody
from idnp.model.robot import Robot
from idnp.problem.constraints.constraint import Constraint, with_rules
from idnp.problem.goal import MATCH_TOLERANCE, Goal
from idnp.problem.query import Query

_GUIDANCE = "`idnp guide` closes the loop on measured poses: see docs/guidance.md"

_BODY_SHARE = 0.9  # the most of a tolerance that the body's error may take; the plan needs the rest
_OPEN_ENDED = 1e4  # s for which a goal is promised at most, if the duration has no limit
_TIMES = np.linspace(0, 1, 513) ** 2  # as shares of the longest duration
_UNITS = {"tolerance": "m", "angle_tolerance": "rad", "speed_tolerance": "m/s", "rate_tolerance": "rad/s"}


class Deadline(NamedTuple):
    """A goal can be promised if its hold ends by `time` (s), which is negative if it never can. `why` is a sentence."""

    time: float = math.inf
    why: str = ""


def tightened(robot: Robot, query: Query) -> tuple[Query, tuple[Deadline, ...]]:
    """The query with the bodies' errors taken off its tolerances and rules, and the deadline of each goal."""
    bodies = {body.name: body for body in query.scene.bodies if body.is_uncertain}
    if not bodies:
        return query, (Deadline(),) * len(query.goals)
    found = [_promised(robot, query, goal, bodies, key == "goal") for key, goal in query.goals.items()]
    deadlines = tuple(deadline for _, deadline in found)
    longest = max(min(query.max_duration, deadlines[-1].time), query.min_duration)

    def tightened_rule(rule: Constraint) -> Constraint:
        return rule.under_uncertainty(partial(_position_error, robot, bodies, longest))

    *via, goal = (with_rules(goal, tightened_rule) for goal, _ in found)
    return replace(with_rules(query, tightened_rule), via=via, goal=goal, max_duration=longest), deadlines


def as_stated(query: Query) -> Query:
    """The query with bodies that are known exactly."""
    bodies = tuple(replace(body, uncertainty=None) for body in query.scene.bodies)
    return replace(query, scene=replace(query.scene, bodies=bodies))


def doubt(robot: Robot, query: Query) -> str:
    """A sentence on how uncertainty may have kept a query from a plan. It is empty if no body is uncertain."""
    bodies = {body.name: body for body in query.scene.bodies if body.is_uncertain}
    if not bodies:
        return ""
    first = min(_promised(robot, query, goal, bodies, key == "goal")[1] for key, goal in query.goals.items())
    if first.time < min(query.max_duration, _OPEN_ENDED):
        return first.why[0].upper() + first.why[1:]
    return f"The uncertainty of {', '.join(bodies)} grows with time, and may leave no way open. {_GUIDANCE}"


def _position_error(robot: Robot, bodies: dict[str, FreeBody], longest: float, name: str, beyond: float) -> float:
    if name not in bodies:
        return 0.0
    if math.isinf(longest):
        raise InputError(f"the error of {name} grows with time, so a rule on its coast needs a longest duration")
    return float(deviation_of(bodies[name], robot.orbit, longest + beyond).position[0])


def _promised(
    robot: Robot, query: Query, goal: Goal, bodies: dict[str, FreeBody], is_last: bool
) -> tuple[Goal, Deadline]:
    if goal.frame not in bodies:
        return goal, Deadline()
    times = _TIMES * (_OPEN_ENDED if math.isinf(query.max_duration) else query.max_duration)
    errors: dict[str, Array] = {}
    for key, error in _target_errors(robot, goal, bodies[goal.frame], times, goal.matches_motion(is_last)):
        errors[key] = np.maximum(errors.get(key, 0.0), error)
    tolerances = {key: getattr(goal, key) or MATCH_TOLERANCE for key in errors}
    counts = {key: int(np.sum(errors[key] <= _BODY_SHARE * tolerances[key])) for key in errors}
    worst = min(counts, key=counts.__getitem__)
    last = counts[worst] - 1
    when = f"beyond {times[last]:.3g} s" if last >= 0 else "even at the start"
    why = (
        f"the goal on {goal.frame} cannot be promised {when}: by the body's uncertainty, the target may then be off by "
        f"more than its {worst} of {tolerances[worst]:g} {_UNITS[worst]} allows. {_GUIDANCE}"
    )
    if last < 0:
        return goal, Deadline(-math.inf, why)
    left = {key: tolerances[key] - float(errors[key][last]) for key in errors}
    return replace(goal, **left), Deadline(float(times[last]), why)  # type: ignore[arg-type]


def _target_errors(
    robot: Robot, goal: Goal, body: FreeBody, times: Array, is_matched: bool
) -> Iterator[tuple[str, Array]]:
    """For each target, the tolerances that it has, each with the body's error (m,) in that quantity."""
    deviation = deviation_of(body, robot.orbit, times)
    for target in goal.targets(robot.tip_link).values():
        if target.position is not None:
            lever = math.dist(target.position, body.centre_of_mass)
            yield "tolerance", deviation.position + deviation.chord * lever
            if is_matched:
                yield "speed_tolerance", deviation.velocity + deviation.swing * lever + deviation.rate * goal.tolerance
        if target.rpy is not None:
            yield "angle_tolerance", deviation.angle
            if is_matched:
                yield "rate_tolerance", deviation.rate
