"""What the nodes agree on: names, qualities of service, and how a node runs and ends."""

from __future__ import annotations

import concurrent.futures
import importlib
import logging
import signal
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from idnp import IdnpError, InputError

PLAN_ACTION = "plan_trajectory"
UPDATE_SCENE = "update_scene"
GET_SCENE = "get_scene"
STOP = "stop"
TRAJECTORY = "joint_trajectory"
ARM_TRAJECTORY = "arm_trajectory"
BASE_TRAJECTORY = "base_trajectory"
THRUSTS = "thrusts"
WHEEL_TORQUES = "wheel_torques"
SCENE = "scene"
FLIGHT_BLOCKED = "flight_blocked"
MARKERS = "markers"
DIAGNOSTICS = "/diagnostics"
JOINT_STATES = "joint_states"
ODOMETRY = "odom"
ROBOT_DESCRIPTION = "robot_description"
TF = "/tf"
POINTS = "points"
POSES = "poses"
CLOCK_LIMIT = "clock_limit"
FLIGHT_STATUS = "simulator/flight_status"

# Not latched, so that a restarted controller never flies an old plan.
RELIABLE = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A best-effort subscriber hears publishers of both kinds.
SENSOR = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
# With the default depth of 10, a burst of requests would lose some without a word.
REQUESTS = QoSProfile(depth=1000)

_SIGNAL_PERIOD = 0.1  # s: Python handles a signal only between two waits of the executor

Value = TypeVar("Value")


class OnWallClock:
    """The node, for an action server: results expire on its clock, and a fast one would lose them unread."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._clock = Clock()

    def get_clock(self) -> Clock:
        return self._clock

    def __getattr__(self, name: str) -> Any:
        return getattr(self._node, name)


def needing(module: str, purpose: str) -> Any:
    """A module that imports a ROS package which the nodes can otherwise do without. Raises `InputError`."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(f"{purpose} needs the ROS package {error.name}, which is not installed") from error


def run(make_node: Callable[[], Node]) -> int:
    """Spin a node until SIGINT or SIGTERM, and give the exit status.

    The context outlives the signal, so `destroy_node` may still spin `node.executor` and publish.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        _spin(make_node(), until=signals)
    except (IdnpError, ParameterException) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()
    return 0


class _NodeLog(logging.Handler):
    """Puts the library's news, such as what it is compiling, into a node's log."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.INFO:
            self._logger.warning(record.getMessage())
        else:
            self._logger.info(record.getMessage())


def _spin(node: Node, until: list[int]) -> None:
    library = logging.getLogger("idnp")
    library.setLevel(logging.INFO)
    library.addHandler(_NodeLog(node))
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    steady_timer(node, _SIGNAL_PERIOD, lambda: None)
    try:
        while not until:
            executor.spin_once()
    finally:
        node.destroy_node()


def steady_timer(node: Node, period: float, callback: Callable[[], Any]) -> Any:
    """A timer in seconds of wall time, which also runs while a simulated clock stands still."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


async def awaited(node: Node, outcome: concurrent.futures.Future[Value]) -> Value:
    """The result of another thread's work. The node's executor goes on meanwhile."""
    done = Future()
    executor = node.executor

    def resume(_: object) -> None:
        done.set_result(None)
        executor.wake()

    outcome.add_done_callback(resume)
    await done
    return outcome.result()
