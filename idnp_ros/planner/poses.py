"""The measured poses of free bodies, from one topic for each."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

from idnp import InputError
from idnp_ros.contents import between
from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.guidance import pose_from_msg, pose_topic
from idnp_ros.planner.clock import NodeClock
from idnp_ros.running import SENSOR

if TYPE_CHECKING:
    from idnp import PoseMeasurement

_KEPT = 1000  # poses that wait for guidance


class Poses:
    """Hears the bodies of the last `listen`. Only one thread may call its methods at a time."""

    def __init__(self, node: Node, clock: NodeClock, frames: Frames) -> None:
        self._node = node
        self._clock = clock
        self._frames = frames
        self._topics: dict[str, str] = {}
        self._wanted: frozenset[str] = frozenset()
        self._heard: deque[tuple[str, int, PoseWithCovarianceStamped]] = deque(maxlen=_KEPT)

    def listen(self, bodies: Iterable[str]) -> None:
        """Forget what was heard, and from now on hear these."""
        self._wanted = frozenset(bodies)
        self._heard.clear()
        for body in self._wanted - self._topics.keys():
            hear = partial(self._hear, body)
            subscription = self._node.create_subscription(PoseWithCovarianceStamped, pose_topic(body), hear, SENSOR)
            self._topics[body] = subscription.topic_name

    def silence(self, body: str) -> str:
        """The body's topic if no pose waits from it, or else an empty string."""
        return "" if any(each[0] == body for each in self._heard.copy()) else self._topics[body]

    def take(self, origin: int, time: float) -> tuple[list[PoseMeasurement], list[str]]:
        """Those since the stamp `origin`, on a clock that starts then, and what was wrong with others.

        One that is stamped after `time` (s), but not after the present, waits for a later call.
        """
        poses = []
        errors = []
        for _ in range(len(self._heard)):
            body, stamp, msg = self._heard.popleft()
            try:
                if time < between(origin, stamp) and stamp <= self._clock.earliest():
                    self._heard.append((body, stamp, msg))
                elif stamp >= origin:
                    frame = self._frames.of(msg.header, f"a pose of {body!r}")
                    poses.append(pose_from_msg(msg, body, frame, between(origin, stamp)))
            except InputError as error:
                errors.append(str(error))
        return poses, errors

    def _hear(self, body: str, msg: PoseWithCovarianceStamped) -> None:
        if body in self._wanted:
            self._heard.append((body, nanoseconds(msg.header.stamp) or self._clock.now(), msg))
