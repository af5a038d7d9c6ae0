"""The planner node's services: change the scene, read it, and stop the robot."""

from __future__ import annotations

from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from std_srvs.srv import Trigger

from idnp.errors import IdnpError
from idnp_ros import running
from idnp_ros.parameters import Settings
from idnp_ros.planning.goals import GoalServer
from idnp_ros.planning.outputs import Outputs
from idnp_ros.planning.pace import Pace
from idnp_ros.planning.pilot import Pilot
from idnp_ros.planning.request import braking_request
from idnp_ros.planning.settings import PlannerParameters
from idnp_ros.planning.situation import Situation
from idnp_ros.planning.ticket import Outcome, Ticket
from idnp_ros.planning.world import Contents
from idnp_ros.refusal import refusal_for
from idnp_ros.srv import GetScene, UpdateScene
from idnp_ros.workers.supervisor import Supervisor


class SceneServices:
    """Both answer at once, whatever the workers are doing."""

    def __init__(self, node: Node, situation: Situation, outputs: Outputs, pace: Pace, world_frame: str) -> None:
        self._situation, self._outputs, self._pace, self._world_frame = situation, outputs, pace, world_frame
        node.create_service(UpdateScene, running.UPDATE_SCENE, self._update, qos_profile=running.REQUESTS)
        node.create_service(GetScene, running.GET_SCENE, self._get, qos_profile=running.REQUESTS)

    def _update(self, request: Any, _: Any) -> Any:
        try:
            world = self._situation.update(lambda world: world.updated(request, self._world_frame, self._pace.now()))
        except Exception as error:
            return UpdateScene.Response(success=False, message=str(refusal_for(error)))
        return UpdateScene.Response(success=True, version=world.version)

    def _get(self, *_: Any) -> Any:
        try:
            return GetScene.Response(success=True, scene=self._outputs.scene_to_msg(*self._situation.now()))
        except IdnpError as error:
            return GetScene.Response(success=False, message=str(error))


class StopService:
    """Brakes with a worker that never plans goals, so that no goal can hold it up."""

    def __init__(
        self,
        node: Node,
        situation: Situation,
        goals: GoalServer,
        pilot: Pilot,
        worker: Supervisor,
        settings: Settings[PlannerParameters],
    ) -> None:
        self._node, self._situation, self._goals = node, situation, goals
        self._pilot, self._worker, self._settings = pilot, worker, settings
        self._ticket: Ticket | None = None
        group = ReentrantCallbackGroup()  # its own, or all else would wait for the braking plan
        node.create_service(Trigger, running.STOP, self._stop, qos_profile=running.REQUESTS, callback_group=group)

    def close(self) -> None:
        """Answer the calls that still wait."""
        if self._ticket:
            self._ticket.end(Outcome("STOPPED", "the node is shutting down"))

    async def _stop(self, *_: Any) -> Any:
        self._goals.stop_publishers()
        if self._ticket is None or self._ticket.outcome.done():  # calls that overlap share one plan
            ticket = self._ticket = Ticket()
            ticket.work_on(lambda: self._brake(ticket))
        outcome = await running.awaited(self._node, self._ticket.outcome)
        if outcome.plan is None or outcome.plan.trajectory is None:
            message = f"no braking plan was published ({outcome.code}): {outcome.message}"
            self._node.get_logger().error(message)
            return Trigger.Response(success=False, message=message)
        return Trigger.Response(success=True, message=f"at rest within {outcome.plan.trajectory.duration:.3g} s")

    def _brake(self, ticket: Ticket) -> None:
        world, flight = self._situation.now()
        extras = Contents()
        if flight and self._node.get_clock().now().nanoseconds < flight.end:
            extras = flight.extras.without(world.contents)
        self._pilot.serve(braking_request(extras, self._settings.now.timeout), self._worker, ticket)
