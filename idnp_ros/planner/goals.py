"""The planning action: a bounded queue in which every goal gets exactly one result."""

from __future__ import annotations

import threading
from collections import Counter
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node

from idnp import Progress
from idnp.workers import Supervisor
from idnp_ros.action import PlanTrajectory
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.results import feedback_to_msg, result_to_msg
from idnp_ros.parameters import Settings
from idnp_ros.planner.braking import Brake
from idnp_ros.planner.guiding import Guide
from idnp_ros.planner.handler import RequestHandler
from idnp_ros.planner.record import GoalRecord, Outcome
from idnp_ros.planner.request import read_request
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.running import PLAN_ACTION, REQUESTS, OnWallClock, awaited

_QUEUED = Progress(0, "queued", 0, None)


class GoalServer:
    """Each goal has a thread that admits it at once, and plans it when its turn comes."""

    def __init__(
        self,
        node: Node,
        handler: RequestHandler,
        guide: Guide,
        worker: Supervisor,
        brake: Brake,
        settings: Settings[PlannerParameters],
        frames: Frames,
    ) -> None:
        self._node = node
        self._handler = handler
        self._worker = worker
        self._guide = guide
        self._brake = brake
        self._settings = settings
        self._frames = frames
        self._open: dict[bytes, tuple[GoalRecord, Any]] = {}  # in the order of arrival, with their handles
        self._turn = threading.Condition()
        self._closing = False
        self.counts: Counter[str] = Counter()
        self._server = ActionServer(
            OnWallClock(node),
            PlanTrajectory,
            PLAN_ACTION,
            self._execute,
            goal_callback=self._decide,
            handle_accepted_callback=self._accept,
            cancel_callback=self._cancel,
            goal_service_qos_profile=REQUESTS,
            result_service_qos_profile=REQUESTS,
            cancel_service_qos_profile=REQUESTS,
        )

    @property
    def unanswered(self) -> int:
        """The number of accepted goals whose result has not gone out."""
        return len(self._open)

    def stop_publishers(self) -> bool:
        """End the goals that would set the robot moving. Gives whether one of them is guided, and flies its abort."""
        is_aborting = False
        for record, handle in list(self._open.values()):
            if handle.request.publish or handle.request.execute:
                is_aborting |= record.give_up("STOPPED", "the stop service ended the goal") and record.is_guiding
        return is_aborting

    def close(self) -> None:
        """End every goal and take no more. The results go out as the node spins."""
        self._closing = True
        for record, _ in list(self._open.values()):
            record.end(Outcome("STOPPED", "the node is shutting down"))

    def _line(self) -> list[GoalRecord]:
        return [record for record, _ in list(self._open.values()) if not record.outcome.done()]

    def _decide(self, _: Any) -> GoalResponse:
        size = self._settings.now.queue_size
        if not self._closing and len(self._line()) <= size:
            return GoalResponse.ACCEPT
        reason = "the node is shutting down" if self._closing else f"the queue is full (queue_size is {size})"
        self._node.get_logger().warning(f"rejected a goal: {reason}")
        self.counts["REJECTED"] += 1
        return GoalResponse.REJECT

    def _accept(self, handle: Any) -> None:
        record = GoalRecord(
            lambda progress: handle.publish_feedback(feedback_to_msg(progress)),
            lambda **fields: handle.publish_feedback(PlanTrajectory.Feedback(**fields)),
        )
        self._open[_key(handle)] = record, handle
        record.outcome.add_done_callback(self._move_up)
        handle.execute()
        record.work_on(lambda: self._serve(handle.request, record))

    def _move_up(self, _: Any) -> None:
        with self._turn:
            self._turn.notify_all()

    def _serve(self, msg: Any, record: GoalRecord) -> None:
        def waits() -> bool:
            return record in self._line()[1:]

        request = read_request(msg, self._settings.now, self._frames)
        self._handler.admit(request)
        if waits():
            record.report(_QUEUED)
        with self._turn:
            self._turn.wait_for(lambda: not waits())
        (self._guide if request.guided else self._handler).serve(request, self._worker, record)

    def _cancel(self, handle: Any) -> CancelResponse:
        record, _ = self._open.get(_key(handle), (None, None))
        is_cancelled = record and (record.give_up("CANCELLED", "the goal was cancelled") or self._brake.cancel(record))
        return CancelResponse.ACCEPT if is_cancelled else CancelResponse.REJECT

    async def _execute(self, handle: Any) -> Any:
        record = self._open[_key(handle)][0]
        outcome = await awaited(self._node, record.outcome)
        if handle.request.execute and outcome.solved:
            outcome = await awaited(self._node, record.flown)
        del self._open[_key(handle)]
        self.counts[outcome.code] += 1
        if handle.is_cancel_requested and outcome.code == "CANCELLED":
            handle.canceled()
        elif outcome.solved:
            handle.succeed()
        else:
            self._node.get_logger().warning(f"a goal ended with {outcome.code}: {outcome.message}")
            handle.abort()
        return result_to_msg(outcome, self._frames.world)


def _key(handle: Any) -> bytes:
    return bytes(handle.goal_id.uuid)
