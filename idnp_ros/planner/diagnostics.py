"""The planner node's status, once a second and in the form that `diagnostic_aggregator` reads."""

from __future__ import annotations

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header

from idnp import IdnpError
from idnp.workers import Supervisor
from idnp_ros.planner.goals import GoalServer
from idnp_ros.planner.monitor import TrajectoryMonitor
from idnp_ros.planner.scans import Scans
from idnp_ros.planner.situation import Situation
from idnp_ros.running import DIAGNOSTICS, RELIABLE, steady_timer

_PERIOD = 1.0


class Diagnostics:
    """Publishes one status, named after the node."""

    def __init__(
        self,
        node: Node,
        situation: Situation,
        workers: Mapping[str, Supervisor],
        goals: GoalServer,
        monitor: TrajectoryMonitor,
        scans: Scans,
        world_frame: str,
    ) -> None:
        self._node = node
        self._situation = situation
        self._workers = workers
        self._goals = goals
        self._monitor = monitor
        self._scans = scans
        self._world_frame = world_frame
        self._publisher = node.create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)
        steady_timer(node, _PERIOD, self._publish)

    def _publish(self) -> None:
        now = self._node.get_clock().now()
        status = DiagnosticStatus(name=self._node.get_fully_qualified_name())
        values: dict[str, object] = {"open goals": self._goals.unanswered}
        for name, worker in self._workers.items():
            values |= {name: worker.state.value, f"{name} pid": worker.pid or "", f"{name} restarts": worker.losses}
        try:
            scene, flight = self._situation.now()
        except IdnpError as error:
            status.level = DiagnosticStatus.ERROR
            status.message = str(error)
        else:
            flight = flight if flight and now.nanoseconds < flight.end else None
            status.hardware_id = scene.loaded.problem.robot.name
            status.level, status.message = self._health(self._monitor.reason(flight) if flight else "")
            values |= {"scene version": scene.version, "flying": flight is not None}
        values |= {f"goals {code.lower()}": count for code, count in sorted(self._goals.counts.items())}
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        self._publisher.publish(
            DiagnosticArray(header=Header(stamp=now.to_msg(), frame_id=self._world_frame), status=[status])
        )

    def _health(self, blocked: str) -> tuple[bytes, str]:
        if blocked:
            return DiagnosticStatus.ERROR, f"the flight is blocked: {blocked}"
        if troubles := self._scans.troubles:
            return DiagnosticStatus.ERROR, "; ".join(troubles.values())
        if not all(worker.ready for worker in self._workers.values()):
            return DiagnosticStatus.WARN, "warming up"
        return DiagnosticStatus.OK, "ready"
