"""The node's clock, how fast it runs, and how far a simulator in lockstep may take it."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

from idnp_ros.contents import between, later
from idnp_ros.messages.conversions import to_stamp
from idnp_ros.msg import ClockLimit
from idnp_ros.parameters import Settings
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.running import CLOCK_LIMIT, LATCHED, steady_timer

_RATE_PERIOD = 0.1  # s between samples of the clock's rate
_RATE_SAMPLES = 4


class NodeClock:
    """Planning and messages take wall time, which is longer on a fast simulated clock.

    In lockstep they take none: the simulator runs at most `start_delay` ahead of what this node has heard, and waits
    while the clock is held. `on_rewind` is called when the clock has gone back, as after a simulator's restart.
    """

    def __init__(self, node: Node, settings: Settings[PlannerParameters], on_rewind: Callable[[], None]) -> None:
        self._ros_clock = node.get_clock()
        self._settings = settings
        self._on_rewind = on_rewind
        self._last = time.monotonic(), self.now()
        self._rates: tuple[float, ...] = (1.0,)
        self._lock = threading.Lock()
        self._holds: dict[object, int] = {}
        self._limit = 0
        self._last_sent = 0
        self.lockstep = settings.now.lockstep
        steady_timer(node, _RATE_PERIOD, self._sample)
        if self.lockstep:
            self._limits = node.create_publisher(ClockLimit, CLOCK_LIMIT, LATCHED)
            any_tick = JumpThreshold(min_forward=Duration(nanoseconds=1), min_backward=None)
            self._ticks = self._ros_clock.create_jump_callback(any_tick, post_callback=lambda _: self._raise_limit())

    def now(self) -> int:
        """The present stamp."""
        return int(self._ros_clock.now().nanoseconds)

    def at_most(self, wall_seconds: float) -> float:
        """The seconds of the node's clock that may pass in so much wall time, at its fastest recent rate."""
        leap = 2 * self._settings.now.start_delay if self.lockstep else 0.0
        return wall_seconds * max(*self._rates, self._present_rate()) + leap

    def earliest(self) -> int:
        """The first stamp for which a trajectory that is sent now reaches the controllers in time."""
        if self.lockstep:
            return max(self._limit, self._last_sent + 1, self.now())  # its stamp also identifies a trajectory
        return later(self.now(), self._settings.now.start_delay * min(self._rates))

    def after_planning(self, lead_time: float) -> int:
        """The stamp at which a motion can begin, if it takes `lead_time` seconds to plan."""
        if self.lockstep:
            return later(self.earliest(), lead_time)
        return later(self.now(), self.at_most(lead_time + self._settings.now.start_delay))

    @contextmanager
    def held(self) -> Iterator[Callable[[int], None]]:
        """In lockstep, the clock waits meanwhile. The function that is given lets it run on to a stamp."""
        key = object()

        def let_run(until: int) -> None:
            with self._lock:
                self._holds[key] = until
            self._raise_limit()

        let_run(0)
        try:
            yield let_run
        finally:
            with self._lock:
                del self._holds[key]
            self._raise_limit()

    def note_sent(self, stamp: int) -> None:
        """A trajectory with this stamp is on its way, and the simulator is to wait for it."""
        self._last_sent = stamp

    def _raise_limit(self) -> None:
        with self._lock:
            limit = min([later(self.now(), self._settings.now.start_delay), *self._holds.values()])
            if limit <= self._limit or not self.lockstep:
                return
            self._limit = limit
            self._limits.publish(ClockLimit(until=to_stamp(limit), trajectory_stamp=to_stamp(self._last_sent)))

    def _present_rate(self) -> float:
        """Never below 1: a clock that is slow or paused may catch up at any moment."""
        wall_then, then = self._last
        if not self._ros_clock.ros_time_is_active or then == 0:  # it is zero until its first message
            return 1.0
        return max(1.0, between(then, self.now()) / max(time.monotonic() - wall_then, _RATE_PERIOD / 2))

    def _sample(self) -> None:
        if self._ros_clock.ros_time_is_active and self.now() < self._last[1]:
            self._limit = 0
            self._last_sent = 0
            self._on_rewind()
        self._rates = (*self._rates, self._present_rate())[-_RATE_SAMPLES:]
        self._last = time.monotonic(), self.now()
        self._raise_limit()  # before the first tick, and after a rewind
