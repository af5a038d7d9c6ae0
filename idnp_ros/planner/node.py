"""The planner node. Planning and verifying are left to its two worker processes."""

from __future__ import annotations

import contextlib
import sys
import time

from rclpy.node import Node

from idnp import IdnpError
from idnp.workers import Patience, Supervisor
from idnp_ros.contents import between
from idnp_ros.controllers import Controller, read_controllers
from idnp_ros.messages.frames import Frames
from idnp_ros.parameters import Settings, nested_parameters
from idnp_ros.planner.arrival import ArrivalCheck
from idnp_ros.planner.braking import Brake
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.departure import QueryBuilder
from idnp_ros.planner.diagnostics import Diagnostics
from idnp_ros.planner.execution import Execution, Server
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.follower import Follower
from idnp_ros.planner.goals import GoalServer
from idnp_ros.planner.guiding import Guide
from idnp_ros.planner.handler import RequestHandler
from idnp_ros.planner.handovers import Handovers
from idnp_ros.planner.measurement import Sensors
from idnp_ros.planner.monitor import TrajectoryMonitor
from idnp_ros.planner.outputs import Outputs
from idnp_ros.planner.poses import Poses
from idnp_ros.planner.replanning import Replanner
from idnp_ros.planner.scans import Scans
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.services import SceneServices, StopService
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.planner.situation import Situation
from idnp_ros.robot_source import RobotSource
from idnp_ros.running import needing, run, steady_timer

_LOCKED_PERIOD = 0.1  # s between looks at the locked joints
_STOP_PERIOD = 0.05  # s between looks at whether the flight has come to a stop
_EXECUTION_PERIOD = 0.01
_FEEDBACK_PERIOD = 0.1  # s between looks at the controllers, and reports of their flight
_FAREWELL = 0.2  # s of spinning at shutdown, in which the last results go out


class PlannerNode(Node):
    """The `planner` worker serves goals. The `guard` checks the flight and brakes, so neither waits for a goal."""

    def __init__(self) -> None:
        super().__init__("idnp_planner", automatically_declare_parameters_from_overrides=True)
        settings = self._settings = Settings(self, PlannerParameters)
        source = RobotSource(self, lambda: situation.take_up_robot())
        situation = Situation(source.loaded, self._on_change)
        frame = source.world_frame
        self._situation = situation
        self._transforms = None
        clock = self._node_clock = NodeClock(self, settings, on_rewind=self._on_rewind)
        outputs = self._outputs = Outputs(self, clock, settings, frame)
        self._display = Follower(outputs.show_scene)  # a large scene takes long to publish
        self._warming = Follower(self._keep_warm)  # a robot with other payloads takes long to build
        sensors = Sensors(self, settings, clock, frame)
        try:
            self._transforms = needing("idnp_ros.planner.transforms", "any other frame").Transforms(self)
            frames = Frames(frame, self._transforms, sensors.staleness)
        except IdnpError as error:
            frames = Frames(frame, why_not=f", and {error}")
        arrival = ArrivalCheck(situation, sensors)
        self._execution = Execution(self._controller_clients(frame), settings, clock, arrival, self._on_halt)
        self._reported = 0.0
        queries = QueryBuilder(situation, sensors, clock, settings)
        handler = RequestHandler(situation, queries, outputs, self._execution, clock, settings)

        # The guard starts second, and so loads from the cache what the planner has compiled.
        self._guard = Supervisor(self._patience, lambda news: self._report("guard", news))
        self._planner = Supervisor(self._patience, lambda news: self._report("planner", news), self._guard.keep_warm)
        self._monitor = TrajectoryMonitor(self._guard, sensors, clock, lambda: settings.now.timeout, self._alarm)
        self._replanner = Replanner(handler, self._planner, self.get_logger().error)
        steady_timer(self, _LOCKED_PERIOD, self._monitor.check_locked_joints)
        self._handovers = Handovers(situation, clock, queries.has_strayed, self._monitor)
        steady_timer(self, _STOP_PERIOD, self._handovers.catch_up)
        source.load()

        self._brake = Brake(situation, handler, self._execution, self._guard, clock, settings)
        poses = Poses(self, clock, frames)
        parts = situation, queries, handler, self._monitor, sensors, poses, arrival, clock, settings
        guide = Guide(*parts, self.get_logger(), frame)
        self._goals = GoalServer(self, handler, guide, self._planner, self._brake, settings, frames)
        StopService(self, self._goals, self._brake)
        SceneServices(self, situation, outputs, clock, frames, sensors)
        self._scans = Scans(self, situation, sensors, frames, clock, settings)
        workers = {"planner": self._planner, "guard": self._guard}
        Diagnostics(self, situation, workers, self._goals, self._monitor, self._scans, frame)

    def destroy_node(self) -> None:
        """Give every open goal its result, and end the workers."""
        parts = self._goals, self._brake, self._scans, self._monitor, self._replanner, self._display, self._warming
        for part in (*parts, self._planner, self._guard):
            part.close()
        self._execution.halt(None, "STOPPED", "the node is shutting down")
        until = time.monotonic() + _FAREWELL
        while self.executor and (self._goals.unanswered or time.monotonic() < until):
            self.executor.spin_once(timeout_sec=_FAREWELL / 10)
        super().destroy_node()

    def _controller_clients(self, frame: str) -> dict[Controller, Server]:
        controllers = read_controllers(nested_parameters(self, "controllers"))
        if not controllers:
            return {}
        client = needing("idnp_ros.planner.controller_client", "the parameter controllers").ControllerClient
        steady_timer(self, _EXECUTION_PERIOD, self._follow_execution)
        return {each: client(self, each, frame) for each in controllers}

    def _follow_execution(self) -> None:
        if (going := self._execution.poll()) and time.monotonic() > self._reported + _FEEDBACK_PERIOD:
            flight, record, is_ending = going
            self._reported = time.monotonic()
            if record is None or flight.request.guided:
                return
            record.report_flight(
                step="braking" if is_ending else "executing",
                elapsed=between(flight.sent_stamp, self._node_clock.now()),
                duration=flight.sent.duration,
                blocked=self._monitor.reason(flight),
            )

    def _on_halt(self, flight: ActiveFlight, reason: str) -> None:
        self.get_logger().error(f"every controller is cancelled: {reason}")
        self._handovers.catch_up()
        self._situation.forget_flight(flight)

    def _on_rewind(self) -> None:
        self._situation.forget_flight()
        if self._transforms:
            self._transforms.clear()

    def _patience(self) -> Patience:
        return Patience(self._settings.now.warm_up_timeout, self._settings.now.hang_timeout)

    def _report(self, worker: str, news: str) -> None:
        self.get_logger().error(f"{worker}: {news}")

    def _alarm(self, flight: ActiveFlight, scene: PlanningScene, blocked_at: int, reason: str) -> None:
        self._outputs.alarm(flight, scene.version, blocked_at, reason)
        if self._settings.now.replan:
            self._replanner.notice(scene, flight)

    def _on_change(self, scene: PlanningScene, flight: ActiveFlight | None) -> None:
        self._display.notice(scene, flight)
        self._monitor.notice(scene, flight)
        self._warming.notice(scene, flight)

    def _keep_warm(self, scene: PlanningScene, flight: ActiveFlight | None) -> None:
        with contextlib.suppress(IdnpError):  # a payload that fits a new robot no more: the next goal is told
            self._planner.keep_warm(scene.robot())
            if flight:
                self._guard.keep_warm(scene.during(flight.leg_in(scene).extras).robot())


def main() -> int:
    """Run the node until it is interrupted."""
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
