"""A client of one FollowJointTrajectory action. Only a node that has controllers imports this, and control_msgs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from action_msgs.msg import GoalStatus
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance
from rclpy.action import ActionClient
from rclpy.node import Node
from std_msgs.msg import Header

from idnp import Trajectory
from idnp_ros.controllers import Controller
from idnp_ros.messages.conversions import to_duration, to_stamp, trajectory_to_msg
from idnp_ros.planner.execution import Command, GoalTolerances


class ControllerClient:
    """A `Server` for `Execution`."""

    def __init__(self, node: Node, controller: Controller, world_frame: str) -> None:
        self._controller = controller
        self._world_frame = world_frame
        self._client = ActionClient(node, FollowJointTrajectory, controller.action)

    def is_there(self) -> bool:
        """Whether the server has been discovered, and has not gone."""
        return bool(self._client.server_is_ready())

    def send(self, trajectory: Trajectory, stamp: int, tolerances: GoalTolerances) -> Command:
        """A cancel that comes before the server's answer is passed on with that answer."""
        header = Header(stamp=to_stamp(stamp), frame_id=self._world_frame)
        goal = FollowJointTrajectory.Goal(
            trajectory=trajectory_to_msg(trajectory, header, efforts=True),
            path_tolerance=_tolerances(dict.fromkeys(trajectory.joint_names, self._controller.path_tolerance)),
            goal_tolerance=_tolerances(tolerances.positions),
            goal_time_tolerance=to_duration(tolerances.time),
        )
        sent = self._client.send_goal_async(goal)
        command = Command(cancel=lambda: sent.add_done_callback(_cancel))

        def answered(_: Any) -> None:
            command.accepted = bool(sent.result().accepted)
            if command.accepted:
                sent.result().get_result_async().add_done_callback(ended)

        def ended(future: Any) -> None:
            status = future.result().status
            result = future.result().result
            if status == GoalStatus.STATUS_SUCCEEDED and result.error_code == result.SUCCESSFUL:
                command.failure = ""
            elif status == GoalStatus.STATUS_CANCELED:
                command.failure = "another client cancelled its goal"
            else:
                command.failure = f"{result.error_string or 'it gave no reason'} (error_code {result.error_code})"

        sent.add_done_callback(answered)
        return command


def _tolerances(positions: Mapping[str, float]) -> list[JointTolerance]:
    return [JointTolerance(name=joint, position=float(most)) for joint, most in positions.items()]


def _cancel(sent: Any) -> None:
    if sent.result().accepted:
        sent.result().cancel_goal_async()
