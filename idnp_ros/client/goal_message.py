"""A problem file's query as a goal of the planning action."""

from __future__ import annotations

from typing import Any

from std_msgs.msg import Header

from idnp import BaseMode, Query, Robot
from idnp_ros.action import PlanTrajectory
from idnp_ros.contents import StampedOrbit
from idnp_ros.messages.conversions import optional, optional_float, state_to_msg
from idnp_ros.messages.goals import approach_to_msg, drift_to_msg, goal_to_msg, objective_to_msg, pointing_to_msg
from idnp_ros.messages.guidance import abort_to_msg
from idnp_ros.messages.orbits import orbit_to_msg
from idnp_ros.messages.scene import body_to_msg, obstacle_to_msg, payload_to_msg, zone_to_msg
from idnp_ros.messages.stops import seat_to_msg
from idnp_ros.msg import Scene

_KINDS = ("obstacles", "bodies", "payloads")


def goal_message(robot: Robot, query: Query, scene: Scene) -> Any:
    """The goal adds what the node's `scene` lacks. Where both name the same thing, the node's stands."""
    ours = _things(robot, query)
    theirs = {(type(each), each.name) for each in _named(scene)}
    return PlanTrajectory.Goal(
        start=state_to_msg(query.start, robot.joint_names),
        start_seat=list(map(seat_to_msg, optional(query.start.seat))),
        wheel_names=list(query.start.wheel_momenta),
        wheel_momenta=list(map(float, query.start.wheel_momenta.values())),
        goal=goal_to_msg(query.goal),
        via=list(map(goal_to_msg, query.via)),
        pointing=list(map(pointing_to_msg, query.pointing)),
        approach=list(map(approach_to_msg, optional(query.approach))),
        drift=list(map(drift_to_msg, optional(query.drift))),
        keep_in=[] if scene.keep_in else list(map(zone_to_msg, query.scene.keep_in)),
        margin=[max(float(query.scene.margin), scene.margin)],
        self_margin=optional_float(max([*optional(query.scene.self_margin), *scene.self_margin], default=None)),
        thrusters_off=[robot.base is BaseMode.FREE_FLOATING],
        failed_thrusters=list(query.failed_thrusters),
        abort=list(map(abort_to_msg, optional(query.abort))),
        orbit=[orbit_to_msg(StampedOrbit(each)) for each in optional(query.orbit)],
        reserve=[float(query.reserve)],
        min_duration=[float(query.min_duration)],
        max_duration=[float(query.max_duration)],
        objective=[objective_to_msg(query.objective)],
        **{kind: [each for each in getattr(ours, kind) if (type(each), each.name) not in theirs] for kind in _KINDS},
    )


def differences(robot: Robot, query: Query, scene: Scene) -> list[str]:
    """The names of what both the file and the node's scene hold, but not alike."""
    ours = _named(_things(robot, query, Header(frame_id=scene.header.frame_id)))
    theirs = {(type(each), each.name): each for each in _named(scene)}
    names = [each.name for each in ours if theirs.get((type(each), each.name), each) != each]
    zones = list(map(zone_to_msg, query.scene.keep_in))
    return names + (["keep_in"] if zones and scene.keep_in and zones != scene.keep_in else [])


def _things(robot: Robot, query: Query, header: Header | None = None) -> Scene:
    return Scene(
        obstacles=[obstacle_to_msg(each, header) for each in query.scene.obstacles],
        bodies=[body_to_msg(each, header) for each in query.scene.bodies],
        payloads=list(map(payload_to_msg, robot.payloads)),
    )


def _named(scene: Scene) -> list[Any]:
    return [each for kind in _KINDS for each in getattr(scene, kind)]
