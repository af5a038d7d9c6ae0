"""Goals and the rules of a query, to and from messages. Admission checks that they make sense.

What names a body is in that body's frame, and all else in the `frame` that is passed in.
"""

from __future__ import annotations

import math
from typing import Any

from idnp import Approach, Drift, Goal, LinkTarget, Objective, Pointing, SafetyEllipse
from idnp_ros import msg as messages
from idnp_ros.messages.conversions import by_name, check_unique, given, optional, optional_float
from idnp_ros.messages.frames import AS_GIVEN, Frame
from idnp_ros.messages.geometry import to_point, to_quaternion, to_vector, xyz_from_msg
from idnp_ros.messages.stops import attach_from_msg, attach_to_msg, seat_from_msg, seat_to_msg

_DRIFT_NUMBERS = ("distance", "horizon", "position_error", "velocity_error", "acceleration_error")


def goal_from_msg(msg: messages.Goal, frame: Frame = AS_GIVEN, what: str = "goal") -> Goal:
    """A goal, with the default for an absent tolerance."""
    rules: dict[str, Any] = {
        "pointing": tuple(pointing_from_msg(each, frame) for each in msg.pointing),
        "approach": given([approach_from_msg(each, frame) for each in msg.approach], None),
        "drift": given(list(map(drift_from_msg, msg.drift)), None),
    }
    ellipses = [SafetyEllipse(each.body, each.radial, each.cross_track, each.phase) for each in msg.safety_ellipse]
    frame = AS_GIVEN if msg.frame else frame
    check_unique([each.link for each in msg.links], f"{what}: link")
    tip = _target(msg.tip_position, msg.tip_orientation, frame, f"{what}: tip_")
    return Goal(
        tip.position,
        tip.rpy,
        by_name(msg.joint_names, msg.joint_positions, what),
        given(msg.tolerance, Goal.tolerance),
        given(msg.angle_tolerance, Goal.angle_tolerance),
        msg.frame or None,
        {each.link: _target(each.position, each.orientation, frame, f"{what}: {each.link}: ") for each in msg.links},
        msg.hold,
        given(msg.speed_tolerance, None),
        given(msg.rate_tolerance, None),
        tuple(map(attach_from_msg, msg.attach)),
        tuple(msg.release),
        given([seat_from_msg(each, frame, f"{what}: seat") for each in msg.seat], None),
        velocities=by_name(msg.velocity_names, msg.joint_velocities, f"{what}: velocities"),
        sunlit=msg.sunlit,
        windows=tuple((each.begin, each.end) for each in msg.windows),
        safety_ellipse=given(ellipses, None),
        name=msg.name,
        **rules,
    )


def _target(position: list[object], orientation: list[object], frame: Frame, prefix: str) -> LinkTarget:
    return LinkTarget(
        given([frame.point(each, f"{prefix}position") for each in position], None),
        given([frame.rpy(each, f"{prefix}orientation") for each in orientation], None),
    )


def goal_to_msg(goal: Goal) -> messages.Goal:
    """A goal as a message."""
    links = [
        messages.LinkTarget(
            link=link,
            position=list(map(to_point, optional(target.position))),
            orientation=list(map(to_quaternion, optional(target.rpy))),
        )
        for link, target in goal.links.items()
    ]
    return messages.Goal(
        tip_position=list(map(to_point, optional(goal.tip_position))),
        tip_orientation=list(map(to_quaternion, optional(goal.tip_rpy))),
        joint_names=list(goal.positions),
        joint_positions=list(map(float, goal.positions.values())),
        tolerance=[float(goal.tolerance)],
        angle_tolerance=[float(goal.angle_tolerance)],
        links=links,
        frame=goal.frame or "",
        hold=float(goal.hold),
        speed_tolerance=optional_float(goal.speed_tolerance),
        rate_tolerance=optional_float(goal.rate_tolerance),
        release=list(goal.release),
        attach=list(map(attach_to_msg, goal.attach)),
        seat=list(map(seat_to_msg, optional(goal.seat))),
        name=goal.name,
        velocity_names=list(goal.velocities),
        joint_velocities=list(map(float, goal.velocities.values())),
        safety_ellipse=list(map(_ellipse_to_msg, optional(goal.safety_ellipse))),
        pointing=list(map(pointing_to_msg, goal.pointing)),
        approach=list(map(approach_to_msg, optional(goal.approach))),
        drift=list(map(drift_to_msg, optional(goal.drift))),
        sunlit=bool(goal.sunlit),
        windows=[messages.Window(begin=float(begin), end=float(end)) for begin, end in goal.windows],
    )


def _ellipse_to_msg(ellipse: SafetyEllipse) -> messages.SafetyEllipse:
    sizes = {name: float(getattr(ellipse, name)) for name in ("radial", "cross_track", "phase")}
    return messages.SafetyEllipse(body=ellipse.body, **sizes)


def pointing_from_msg(msg: messages.Pointing, frame: Frame = AS_GIVEN) -> Pointing:
    """A cone."""
    frame = AS_GIVEN if msg.frame or msg.sky else frame
    return Pointing(
        msg.link,
        xyz_from_msg(msg.axis, "pointing: axis"),
        msg.angle,
        given([frame.vector(direction, "pointing: direction") for direction in msg.direction], None),
        given([frame.point(target, "pointing: target") for target in msg.target], None),
        msg.avoid,
        msg.frame or None,
        msg.sky or None,
    )


def pointing_to_msg(cone: Pointing) -> messages.Pointing:
    """A cone as a message."""
    return messages.Pointing(
        link=cone.link,
        axis=to_vector(cone.axis),
        angle=float(cone.angle),
        direction=list(map(to_vector, optional(cone.direction))),
        target=list(map(to_point, optional(cone.target))),
        avoid=cone.avoid,
        frame=cone.frame or "",
        sky=cone.sky or "",
    )


def approach_from_msg(msg: messages.Approach, frame: Frame = AS_GIVEN) -> Approach:
    """A corridor."""
    frame = AS_GIVEN if msg.frame else frame
    axis = frame.vector(msg.axis, "approach: axis")
    apex = frame.point(msg.apex, "approach: apex")
    return Approach(axis, msg.range, apex, msg.angle, msg.radius, given(msg.speed, math.inf), msg.frame or None)


def approach_to_msg(approach: Approach) -> messages.Approach:
    """A corridor as a message."""
    return messages.Approach(
        frame=approach.frame or "",
        apex=to_point(approach.xyz),
        axis=to_vector(approach.axis),
        angle=float(approach.angle),
        radius=float(approach.radius),
        range=float(approach.range),
        speed=[float(approach.speed)],
    )


def drift_from_msg(msg: messages.Drift) -> Drift:
    """The rule of passive safety."""
    return Drift(msg.body, **{name: getattr(msg, name) for name in _DRIFT_NUMBERS})


def drift_to_msg(drift: Drift) -> messages.Drift:
    """The rule of passive safety as a message."""
    return messages.Drift(body=drift.body, **{name: float(getattr(drift, name)) for name in _DRIFT_NUMBERS})


def objective_to_msg(objective: Objective) -> messages.Objective:
    """The weights as a message."""
    return messages.Objective(effort=float(objective.effort), time=float(objective.time), fuel=float(objective.fuel))
