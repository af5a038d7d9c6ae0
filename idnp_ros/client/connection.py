"""The client's calls to the planner and the simulator. None waits for ever on a node that has gone."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Time
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from idnp import IdnpError
from idnp_ros.action import PlanTrajectory
from idnp_ros.client.result import ASK_AGAIN, PendingResult
from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.msg import FlightStatus, Scene
from idnp_ros.running import FLIGHT_STATUS, GET_SCENE, LATCHED, PLAN_ACTION, TRAJECTORY
from idnp_ros.srv import GetScene

_POLL = 0.05  # s
_ROUNDING = 10**6  # ns
_CANCEL_WAIT = 2.0  # s


class Connection:
    """Its methods raise `IdnpError` if a node is absent for `patience` seconds, and `KeyboardInterrupt`."""

    def __init__(self, patience: float) -> None:
        self._node = Node("idnp_client")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._patience = patience
        self._interrupted = False
        self._action = ActionClient(self._node, PlanTrajectory, PLAN_ACTION)
        self._get_scene = self._node.create_client(GetScene, GET_SCENE)
        self._status: Any = None
        self._fresh = False
        self._old_refusal = ""

    def interrupt(self) -> None:
        """Safe in a signal handler: the present wait raises `KeyboardInterrupt`."""
        self._interrupted = True

    def scene(self) -> Scene:
        """The node's scene; empty if it has no robot, in which case the goal is told why."""
        absent = f"no planner serves {self._node.resolve_service_name(PLAN_ACTION)}"
        self._require(lambda: self._action.server_is_ready() and self._get_scene.service_is_ready(), absent)
        for _ in range(math.ceil(self._patience / ASK_AGAIN)):
            answer = self._get_scene.call_async(GetScene.Request())
            if self._spin(answer.done, ASK_AGAIN):
                return answer.result().scene
        raise IdnpError(f"the planner did not answer within {self._patience:g} s")

    def plan(self, goal: Any, on_feedback: Callable[[Any], None]) -> Any:
        """The result of a goal. An interrupt cancels it."""
        sent = self._action.send_goal_async(goal, lambda msg: on_feedback(msg.feedback))
        try:
            return self._result(sent)
        except KeyboardInterrupt:
            self._interrupted = False
            if self._spin(sent.done, _CANCEL_WAIT) and sent.result().accepted:
                self._spin(sent.result().cancel_goal_async().done, _CANCEL_WAIT)
            raise

    def _result(self, sent: Any) -> Any:
        self._require(sent.done, "the planner did not answer")
        if not sent.result().accepted:
            raise IdnpError("the planner rejected the goal: its queue is full, or it is shutting down")
        answer = PendingResult(sent.result())
        self._spin(lambda: answer.done() or not self._action.server_is_ready(), math.inf)
        if not self._spin(answer.done, ASK_AGAIN) or answer.result().status == GoalStatus.STATUS_UNKNOWN:
            raise IdnpError("the planner went away without a result")
        return answer.result().result

    def wait_for_simulator(self) -> None:
        """The trajectory's topic is not latched, so the simulator must have found the planner first."""
        topic = self._node.create_subscription(FlightStatus, FLIGHT_STATUS, self._hear, LATCHED).topic_name
        self._require(lambda: self._status is not None, f"no simulator publishes {topic}")
        self._require(lambda: self._status.connected, f"the simulator has found no publisher of {TRAJECTORY}")
        self._old_refusal = self._status.refusal

    def flight(self, stamp: Time) -> tuple[Any, str]:
        """The last status of the flight with this stamp, and why it did not end, or an empty string."""

        def is_ours() -> bool:
            return bool(self._status.trajectory_stamp == stamp)

        if not self._spin(lambda: is_ours() or self._status.refusal not in ("", self._old_refusal), self._patience):
            return self._status, self._status.refusal or "the simulator never took the trajectory up"
        if not is_ours():
            return self._status, f"the simulator refused the trajectory: {self._status.refusal}"
        number = self._status.flight
        while self._status.flight == number and self._status.phase != FlightStatus.ENDED:
            self._fresh = False
            self._require(lambda: self._fresh, "the simulator fell silent")
        return self._status, "" if self._status.flight == number else "another trajectory replaced it"

    def flight_ended(self, end: int) -> Any:
        """The last status of a flight of many trajectories, whose last point has the stamp `end`."""
        while self._status.phase != FlightStatus.ENDED or nanoseconds(self._status.header.stamp) < end - _ROUNDING:
            self._fresh = False
            self._require(lambda: self._fresh, "the simulator fell silent")
        return self._status

    def _hear(self, status: Any) -> None:
        self._status = status
        self._fresh = True

    def _require(self, condition: Callable[[], bool], failure: str) -> None:
        if not self._spin(condition, self._patience):
            raise IdnpError(f"{failure} (waited {self._patience:g} s)")

    def _spin(self, condition: Callable[[], bool], seconds: float) -> bool:
        until = time.monotonic() + seconds
        while not (met := condition()) and time.monotonic() < until:
            if self._interrupted:
                raise KeyboardInterrupt
            self._executor.spin_once(timeout_sec=_POLL)
        return met
