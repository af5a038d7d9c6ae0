"""Publishes noisy poses of the simulated bodies, one topic for each."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import Header

from idnp.simulation import PoseSensor, SensorModel, Simulator
from idnp_ros.messages.conversions import to_time
from idnp_ros.messages.guidance import pose_to_msg, pose_topic
from idnp_ros.running import REQUESTS
from idnp_ros.simulator.settings import SimulatorParameters


class Camera:
    """It looks from the robot's base, and only while somebody listens."""

    def __init__(self, node: Node, given: SimulatorParameters) -> None:
        stated = SensorModel()
        sigmas = ("position_sigma", "position_sigma_per_metre", "attitude_sigma", "attitude_sigma_per_metre")
        noise = {name: given.pose_noise * getattr(stated, name) for name in sigmas}
        self._node = node
        self._sensor = PoseSensor(SensorModel(**noise), given.seed)
        self._publishers: dict[str, Any] = {}

    @property
    def period(self) -> float:
        """The most seconds that may pass between two looks."""
        is_heard = any(each.get_subscription_count() for each in self._publishers.values())
        return self._sensor.model.period if is_heard else math.inf

    def look(self, simulator: Simulator, world_frame: str, is_blind: bool) -> None:
        """Call it at least once a `period`."""
        bodies = simulator.bodies()
        for name in {body.name for body in bodies} - self._publishers.keys():
            self._publishers[name] = self._node.create_publisher(PoseWithCovarianceStamped, pose_topic(name), REQUESTS)
        watched = [body for body in bodies if self._publishers[body.name].get_subscription_count() and not is_blind]
        viewpoint = simulator.base_position if watched and simulator.robot.base_size else (0.0, 0.0, 0.0)
        for pose in self._sensor.observe(simulator.time, watched, viewpoint):
            header = Header(stamp=to_time(pose.stamp), frame_id=world_frame)
            self._publishers[pose.body].publish(pose_to_msg(pose, header))
