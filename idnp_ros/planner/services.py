"""The planner node's services: change the scene, read it, and stop the robot."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.node import Node
from std_srvs.srv import Trigger

from idnp import IdnpError
from idnp_ros import running
from idnp_ros.contents import Contents
from idnp_ros.messages.frames import Frames
from idnp_ros.planner.braking import Brake
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.goals import GoalServer
from idnp_ros.planner.measurement import Sensors
from idnp_ros.planner.outputs import Outputs
from idnp_ros.planner.situation import Situation
from idnp_ros.refusal import refusal_for
from idnp_ros.srv import GetScene, UpdateScene


class SceneServices:
    """Both answer at once, whatever the workers are doing."""

    def __init__(
        self, node: Node, situation: Situation, outputs: Outputs, clock: NodeClock, frames: Frames, sensors: Sensors
    ) -> None:
        self._situation = situation
        self._outputs = outputs
        self._clock = clock
        self._frames = frames
        self._node = node
        self._sensors = sensors
        self._thread = ThreadPoolExecutor(1)
        group = MutuallyExclusiveCallbackGroup()  # updates keep their order, and the node hears tf while one waits
        node.create_service(
            UpdateScene, running.UPDATE_SCENE, self._serve_update, qos_profile=running.REQUESTS, callback_group=group
        )
        node.create_service(GetScene, running.GET_SCENE, self._get, qos_profile=running.REQUESTS)

    async def _serve_update(self, request: Any, _: Any) -> Any:
        return await running.awaited(self._node, self._thread.submit(self._update, request))

    def _update(self, request: Any) -> Any:
        try:
            flight = self._situation.flight
            now = self._clock.now()
            extras = flight.extras if flight else Contents()
            for kind, msgs in ("obstacle", request.obstacles), ("body", request.bodies):
                for msg in msgs:  # any wait for tf is spent here, and not with the situation locked
                    self._frames.of(msg.header, f"{kind} {msg.name!r}")
            measure = self._sensors.read
            scene = self._situation.update(lambda scene: scene.updated(request, self._frames, now, extras, measure))
        except Exception as error:
            return UpdateScene.Response(success=False, message=str(refusal_for(error)))
        return UpdateScene.Response(success=True, version=scene.version)

    def _get(self, *_: Any) -> Any:
        try:
            return GetScene.Response(success=True, scene=self._outputs.scene_to_msg(*self._situation.now()))
        except IdnpError as error:
            return GetScene.Response(success=False, message=str(error))


class StopService:
    """Ends the goals that would fly, and brakes."""

    def __init__(self, node: Node, goals: GoalServer, brake: Brake) -> None:
        self._node = node
        self._goals = goals
        self._brake = brake
        group = ReentrantCallbackGroup()  # its own, or all else would wait for the braking plan
        node.create_service(Trigger, running.STOP, self._stop, qos_profile=running.REQUESTS, callback_group=group)

    async def _stop(self, *_: Any) -> Any:
        if self._goals.stop_publishers():  # a robot that only came to rest there might be hit
            return Trigger.Response(success=True, message="the guided flight is aborted")
        outcome = await running.awaited(self._node, self._brake.apply())
        if outcome.plan is None or outcome.plan.trajectory is None:
            message = f"no braking plan was published ({outcome.code}): {outcome.message}"
            self._node.get_logger().error(message)
            return Trigger.Response(success=False, message=message)
        return Trigger.Response(success=True, message=f"at rest within {outcome.plan.trajectory.duration:.3g} s")
