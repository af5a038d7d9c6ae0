"""How far the simulated clock may run, so that a planner in lockstep is never late."""

from __future__ import annotations

import math
import time

from rclpy.node import Node

from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.msg import ClockLimit
from idnp_ros.running import CLOCK_LIMIT, LATCHED

_PATIENCE = 30.0  # s of wall time for a trajectory, which is lost if it was sent before this node was found
_STEP = 0.05  # s by which a step of the physics may overshoot the limit


class Pace:
    """Without a planner in lockstep there is no limit."""

    def __init__(self, node: Node) -> None:
        self._until: int | None = None
        self._awaited: dict[int, float] = {}  # the stamps of trajectories, and the wall time until which each is
        self._announced = 0
        self._heard = {"trajectory": 0, "scene": 0}
        self._subscription = node.create_subscription(ClockLimit, CLOCK_LIMIT, self._hear, LATCHED)

    def note(self, kind: str, stamp: int) -> None:
        """The `trajectory` with this stamp has arrived, or the `scene` that goes with it."""
        self._heard[kind] = max(self._heard[kind], stamp)

    def limit(self, now: float) -> float:
        """The time (s) that the clock must not pass."""
        if self._until is None or not self._subscription.get_publisher_count():
            return math.inf
        self._awaited = {
            stamp: patience
            for stamp, patience in self._awaited.items()
            if stamp > min(self._heard.values()) and stamp / 1e9 >= now - _STEP and time.monotonic() < patience
        }
        return min([self._until, *self._awaited]) / 1e9

    def _hear(self, msg: ClockLimit) -> None:
        self._until = nanoseconds(msg.until)
        if (stamp := nanoseconds(msg.trajectory_stamp)) != self._announced:
            self._announced = stamp
            self._awaited[stamp] = time.monotonic() + _PATIENCE
