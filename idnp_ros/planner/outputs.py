"""The planner node's topics."""

from __future__ import annotations

from typing import Any

import numpy as np
from geometry_msgs.msg import Transform, Twist
from rclpy.node import Node
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from idnp import BaseMode, Goal, Plan, Robot, Trajectory
from idnp.toolkit import angular_motion
from idnp_ros import running
from idnp_ros.contents import Contents
from idnp_ros.messages.conversions import (
    actuation_to_msgs,
    optional,
    optional_float,
    to_duration,
    to_stamp,
    trajectory_to_msg,
)
from idnp_ros.messages.geometry import to_quaternion, to_vector
from idnp_ros.messages.goals import goal_to_msg
from idnp_ros.messages.orbits import orbit_to_msg
from idnp_ros.messages.scene import body_to_msg, obstacle_to_msg, payload_to_msg, zone_to_msg
from idnp_ros.messages.stops import pairs_to_msg, stop_to_msg
from idnp_ros.msg import FlightBlocked, FlightContext, Scene
from idnp_ros.parameters import Settings
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.markers import Markers
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.settings import PlannerParameters

BASE_JOINT = "base"


class Outputs:
    """Fills every header with the world frame."""

    def __init__(self, node: Node, clock: NodeClock, settings: Settings[PlannerParameters], world_frame: str) -> None:
        self._log = node.get_logger()
        self._clock = clock
        self._settings = settings
        self._world_frame = world_frame
        self._whole = node.create_publisher(JointTrajectory, running.TRAJECTORY, running.RELIABLE)
        self._arm = node.create_publisher(JointTrajectory, running.ARM_TRAJECTORY, running.RELIABLE)
        self._base = node.create_publisher(MultiDOFJointTrajectory, running.BASE_TRAJECTORY, running.RELIABLE)
        self._actuators = [
            node.create_publisher(JointTrajectory, topic, running.RELIABLE)
            for topic in (running.THRUSTS, running.WHEEL_TORQUES)
        ]
        self._blocked = node.create_publisher(FlightBlocked, running.FLIGHT_BLOCKED, running.RELIABLE)
        self._scene = node.create_publisher(Scene, running.SCENE, running.LATCHED)
        self._markers = Markers(node, clock, world_frame)

    def send(self, flight: ActiveFlight) -> None:
        """Publish a verified trajectory; of one that is only executed, just the thrusts, which no action carries."""
        robot = flight.scene.robot()
        header = self._header(flight.sent_stamp)
        efforts = self._settings.now.publish_efforts
        for publisher, msg in zip(self._actuators, actuation_to_msgs(robot, flight.sent, header), strict=True):
            if msg.points:
                publisher.publish(msg)
        if not flight.request.publish:
            return
        self._whole.publish(trajectory_to_msg(flight.sent, header, efforts))
        if robot.size > robot.base_size:
            self._arm.publish(trajectory_to_msg(_without_base(flight.sent, robot.base_size), header, efforts))
        if robot.base is BaseMode.ACTUATED:  # a base controller would answer even the recoil with thrust
            self._base.publish(_base_to_msg(flight.sent, header))

    def alarm(self, flight: ActiveFlight, scene_version: int, blocked_at: int, reason: str) -> None:
        """Say that the flight is blocked."""
        self._log.error(f"the flight is blocked: {reason}")
        self._blocked.publish(
            FlightBlocked(
                header=self._header(self._clock.now()),
                trajectory_stamp=to_stamp(flight.sent_stamp),
                scene_version=scene_version,
                blocked_at=to_stamp(blocked_at),
                reason=reason,
            )
        )

    def show_scene(self, scene: PlanningScene, flight: ActiveFlight | None) -> None:
        """Publish the scene and its markers."""
        self._scene.publish(self.scene_to_msg(scene, flight))
        self._markers.show_scene(scene.during(flight.extras) if flight else scene)

    def show_plan(self, robot: Robot, goal: Goal, plan: Plan) -> None:
        """Publish a plan's markers, or those of how far it got."""
        self._markers.show_plan(robot, goal, plan)

    def scene_to_msg(self, scene: PlanningScene, flight: ActiveFlight | None) -> Scene:
        """The whole scene."""
        contents = scene.contents
        return Scene(
            header=self._header(self._clock.now()),
            version=scene.version,
            keep_in=list(map(zone_to_msg, contents.keep_in)),
            margin=float(contents.margin or 0),
            self_margin=optional_float(contents.self_margin),
            flight=[self._context(scene, each) for each in optional(flight)],
            **self._things(contents),
        )

    def _context(self, scene: PlanningScene, flight: ActiveFlight) -> FlightContext:
        return FlightContext(
            trajectory_stamp=to_stamp(flight.sent_stamp),
            goal=goal_to_msg(flight.query.goal),
            thrusters_off=flight.scene.robot().base is BaseMode.FREE_FLOATING,
            failed_thrusters=list(flight.query.failed_thrusters),
            touching=pairs_to_msg(flight.leg_in(scene).extras.touching),
            stops=list(map(stop_to_msg, flight.stops[scene.leg :])),
            **self._things(flight.extras.without(scene.contents)),
        )

    def _things(self, contents: Contents) -> dict[str, list[Any]]:
        obstacles = contents.obstacles.values()
        bodies = contents.bodies.values()
        return {
            "obstacles": [obstacle_to_msg(each.value, self._header(each.stamp or 0)) for each in obstacles],
            "bodies": [body_to_msg(each.value, self._header(each.stamp or 0)) for each in bodies],
            "orbit": list(map(orbit_to_msg, optional(contents.orbit))),
            "payloads": list(map(payload_to_msg, contents.payloads.values())),
        }

    def _header(self, stamp: int) -> Header:
        return Header(stamp=to_stamp(stamp), frame_id=self._world_frame)


def _without_base(whole: Trajectory, base_size: int) -> Trajectory:
    tables = whole.positions, whole.velocities, whole.accelerations, whole.efforts
    q, v, a, efforts = (np.asarray(table)[:, base_size:] for table in tables)
    return Trajectory(whole.joint_names[base_size:], whole.time, q, v, a, efforts)


def _base_to_msg(whole: Trajectory, header: Header) -> MultiDOFJointTrajectory:
    q = whole.positions
    v = whole.velocities
    a = whole.accelerations
    assert a is not None
    turn, turn_change = angular_motion(q[:, 3:6], v[:, 3:6], a[:, 3:6])
    points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=to_vector(q[k, :3]), rotation=to_quaternion(q[k, 3:6]))],
            velocities=[Twist(linear=to_vector(v[k, :3]), angular=to_vector(turn[k]))],
            accelerations=[Twist(linear=to_vector(a[k, :3]), angular=to_vector(turn_change[k]))],
            time_from_start=to_duration(time),
        )
        for k, time in enumerate(whole.time.tolist())
    ]
    return MultiDOFJointTrajectory(header=header, joint_names=[BASE_JOINT], points=points)
