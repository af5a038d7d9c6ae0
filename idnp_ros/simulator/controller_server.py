"""A FollowJointTrajectory server. Only a simulator that has controllers imports this, and control_msgs."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from idnp_ros.controllers import Controller
from idnp_ros.messages.conversions import seconds
from idnp_ros.running import OnWallClock, awaited
from idnp_ros.simulator.controllers import Task


class ControllerServer:
    """`begin` takes a task and its trajectory, and says whether it has begun. `cancel` ends a task."""

    def __init__(
        self, node: Node, controller: Controller, begin: Callable[[Task, Any], bool], cancel: Callable[[Task], None]
    ) -> None:
        self._node = node
        self._controller = controller
        self._begin = begin
        self._cancel = cancel
        self._accepted: deque[Task] = deque()
        self._tasks: dict[bytes, Task] = {}
        self._server = ActionServer(
            OnWallClock(node),
            FollowJointTrajectory,
            controller.action,
            self._execute,
            goal_callback=self._decide,
            handle_accepted_callback=self._accept,
            cancel_callback=self._on_cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    def _decide(self, goal: Any) -> GoalResponse:
        tolerances = _positions(goal.path_tolerance), _positions(goal.goal_tolerance)
        task = Task(self._controller, *tolerances, seconds(goal.goal_time_tolerance))
        if not self._begin(task, goal.trajectory):
            return GoalResponse.REJECT
        self._accepted.append(task)
        return GoalResponse.ACCEPT

    def _accept(self, handle: Any) -> None:
        self._tasks[bytes(handle.goal_id.uuid)] = self._accepted.popleft()
        handle.execute()

    def _on_cancel(self, handle: Any) -> CancelResponse:
        if task := self._tasks.get(bytes(handle.goal_id.uuid)):
            self._cancel(task)
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        code, reason = await awaited(self._node, self._tasks[bytes(handle.goal_id.uuid)].end)
        del self._tasks[bytes(handle.goal_id.uuid)]
        if handle.is_cancel_requested:
            handle.canceled()
            return FollowJointTrajectory.Result()
        (handle.succeed if code == "SUCCESSFUL" else handle.abort)()
        return FollowJointTrajectory.Result(error_code=getattr(FollowJointTrajectory.Result, code), error_string=reason)


def _positions(tolerances: Any) -> dict[str, float]:
    return {each.name: each.position for each in tolerances if each.position > 0}
