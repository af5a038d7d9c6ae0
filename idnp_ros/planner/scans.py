"""Puts each point cloud into the scene, less the robot's own points, in place of the last from the same frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from idnp import IdnpError, Obstacle, PointCloud, on_robot
from idnp.toolkit import Array, transform, without_missed_rays
from idnp_ros.contents import Stamped
from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.points import points_from_msg
from idnp_ros.parameters import Settings
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.follower import Follower
from idnp_ros.planner.measurement import Sensors
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.planner.situation import Situation
from idnp_ros.running import POINTS, steady_timer

_LATEST = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=4, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_SEARCH_PERIOD = 0.2  # s between looks for a publisher that latches its cloud


class Scans:
    """`troubles` says, by frame, what was wrong with the last cloud. Of a burst, only the latest counts."""

    def __init__(
        self,
        node: Node,
        situation: Situation,
        sensors: Sensors,
        frames: Frames,
        clock: NodeClock,
        settings: Settings[PlannerParameters],
    ) -> None:
        self._log = node.get_logger()
        self._situation = situation
        self._sensors = sensors
        self._frames = frames
        self._clock = clock
        self._settings = settings
        self._waiting: dict[str, PointCloud2] = {}
        self._follower = Follower(self._take_in_all)
        self.troubles: dict[str, str] = {}
        self._node = node
        self._topic = node.create_subscription(PointCloud2, POINTS, self._hear, _LATEST).topic_name
        self._latched_search = steady_timer(node, _SEARCH_PERIOD, self._look_for_latched)

    def close(self) -> None:
        """Take in no more."""
        self._follower.close()

    def _look_for_latched(self) -> None:
        """No one subscription hears both kinds of publisher, and a latching one makes each other kind log a warning."""
        offers = (each.qos_profile for each in self._node.get_publishers_info_by_topic(self._topic))
        if any(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
            self._latched_search.cancel()
            self._node.create_subscription(PointCloud2, POINTS, self._hear, _LATCHED)

    def _hear(self, msg: PointCloud2) -> None:
        self._waiting[msg.header.frame_id or self._frames.world] = msg
        self._follower.notice()

    def _take_in_all(self) -> None:
        for frame in list(self._waiting):
            try:
                trouble = self._take_in(frame, self._waiting.pop(frame))
            except IdnpError as error:
                trouble = f"a scan is ignored: {error}"
            if trouble and frame not in self.troubles:
                self._log.error(trouble)
            others = {other: each for other, each in self.troubles.items() if other != frame}
            self.troubles = others | ({frame: trouble} if trouble else {})

    def _take_in(self, frame: str, msg: PointCloud2) -> str:
        scene, flight = self._situation.now()
        now = self._settings.now
        robot = (scene.during(flight.extras) if flight else scene).robot()
        stamp = nanoseconds(msg.header.stamp) or self._clock.now()
        body = scene.contents.bodies.get(frame)
        if body:
            then = body.value.after(body.age(stamp), scene.contents.orbit_at(body.stamp or stamp))
            X_WF = transform(then.xyz, then.rpy)
        else:
            X_WF = self._frames.of(msg.header, "the scan").X_WF
        p_F = points_from_msg(msg, f"the scan in {frame!r}")
        trouble = ""
        is_a_sensor_s = body is None and frame != self._frames.world  # and none sees its own origin
        p_F = p_F[p_F.any(axis=1)] if is_a_sensor_s else without_missed_rays(p_F, now.scan_radius)
        p_W = p_F @ X_WF[:3, :3].T + X_WF[:3, 3]
        try:
            is_own = on_robot(robot, self._sensors.positions_at(robot, stamp), p_W, now.scan_radius + now.scan_padding)
        except IdnpError as error:  # all the points are safer than none
            is_own = np.zeros(len(p_W), bool)
            trouble = f"a scan keeps the robot's own points: {error}"
        points = (p_F if body else p_W)[~is_own]
        self._situation.update(lambda scene: self._with_scan(scene, frame, points, body is not None))
        return trouble

    def _with_scan(self, scene: PlanningScene, frame: str, points: Array, on_body: bool) -> PlanningScene:
        name = f"scan/{frame}"
        contents = scene.contents
        scan = [Obstacle(name, PointCloud(points, self._settings.now.scan_radius))] if len(points) else []
        if not on_body:
            others = {other: each for other, each in contents.obstacles.items() if other != name}
            contents = replace(contents, obstacles=others | {each.name: Stamped(each) for each in scan})
        elif body := contents.bodies.get(frame):
            shapes = (*(each for each in body.value.shapes if each.name != name), *scan)
            body = replace(body, value=replace(body.value, shapes=shapes))
            contents = replace(contents, bodies={**contents.bodies, frame: body})
        return scene if contents == scene.contents else scene.changed(contents, self._clock.now())
