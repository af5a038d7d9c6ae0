"""The simulator node: a robot in MuJoCo that follows the trajectory topic, and the clock that goes with it."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from functools import partial

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory

from idnp import IdnpError
from idnp.simulation import parse_offsets
from idnp_ros import running
from idnp_ros.controllers import read_controllers
from idnp_ros.messages.conversions import nanoseconds, to_time
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.geometry import to_transform
from idnp_ros.msg import FlightStatus, Scene
from idnp_ros.parameters import Settings, nested_parameters
from idnp_ros.robot_source import RobotSource
from idnp_ros.simulator.camera import Camera
from idnp_ros.simulator.controllers import Task
from idnp_ros.simulator.pace import Pace
from idnp_ros.simulator.session import Session
from idnp_ros.simulator.settings import SimulatorParameters

_STATUS_PERIOD = 0.1  # s of wall time
_STALL = 0.1  # s of wall time between two ticks
_MOST_STEPS = 500  # in one tick: a machine that cannot keep up slows the clock, and the node still answers


class SimulatorNode(Node):
    """Stays up without a robot, and starts afresh whenever one is loaded."""

    def __init__(self) -> None:
        super().__init__("idnp_simulator", automatically_declare_parameters_from_overrides=True)
        self._settings = Settings(self, SimulatorParameters)
        parse_offsets(self._settings.now.start_offset.split())  # a bad value ends the node at once
        self._session: Session | None = None
        self._scene: Scene | None = None
        self._time = self._owed = 0.0
        self._flights = 0
        self._refusal = ""
        self._trouble = ""
        self._ticked = self._reported = time.monotonic()
        self._status = FlightStatus()
        self._last_stamp = 0
        self._pace = Pace(self)
        self._camera = Camera(self, self._settings.now)
        self._clock_out = self.create_publisher(Clock, "/clock", running.RELIABLE)
        self._joints_out = self.create_publisher(JointState, running.JOINT_STATES, running.RELIABLE)
        self._status_out = self.create_publisher(FlightStatus, running.FLIGHT_STATUS, running.LATCHED)
        self.create_subscription(Scene, running.SCENE, self._hear_scene, running.LATCHED)
        for field, topic in (("thrusts", running.THRUSTS), ("wheel_torques", running.WHEEL_TORQUES)):
            self.create_subscription(JointTrajectory, topic, partial(self._hear_actuation, field), running.RELIABLE)
        self._trajectories = self.create_subscription(
            JointTrajectory, running.TRAJECTORY, self._hear_trajectory, running.RELIABLE
        )
        self._controllers = read_controllers(nested_parameters(self, "controllers"))
        for controller in self._controllers:
            server = running.needing("idnp_ros.simulator.controller_server", "the parameter controllers")
            server.ControllerServer(self, controller, self._begin_task, self._cancel_task)
        self._tf_out = None
        with contextlib.suppress(IdnpError):  # without tf2_msgs, nothing could listen
            self._tf_out = self.create_publisher(running.needing("tf2_msgs.msg", "tf").TFMessage, running.TF, 100)
        running.steady_timer(self, 1 / self._settings.now.rate, self._tick)
        self._source = RobotSource(self, self._restart)
        self._source.load()

    def _restart(self) -> None:
        if self._session is not None:
            self._session.close()
        frames = Frames(self._source.world_frame)
        self._session = None
        try:
            self._session = Session(self._source.loaded(), frames, self._time, self._settings.now, self._controllers)
        except IdnpError as error:
            self._trouble = str(error)
            self.get_logger().warning(f"nothing is simulated: {error}")
            return
        self._ticked = time.monotonic()
        if self._scene is not None:
            self._hear_scene(self._scene)

    def _hear_scene(self, msg: Scene) -> None:
        self._scene = msg
        for flight in msg.flight:
            self._pace.note("scene", nanoseconds(flight.trajectory_stamp))
        try:
            if self._session is not None:
                self._session.hear(msg)
        except IdnpError as error:
            self.get_logger().error(f"scene {msg.version} is ignored: {error}")

    def _hear_actuation(self, field: str, msg: JointTrajectory) -> None:
        try:
            if self._session is not None:
                self._session.hear_actuation(field, msg)
        except IdnpError as error:
            self.get_logger().error(f"a message is ignored: {error}")

    def _hear_trajectory(self, msg: JointTrajectory) -> None:
        self._begin_task(None, msg)

    def _begin_task(self, task: Task | None, msg: JointTrajectory) -> bool:
        stamp = nanoseconds(msg.header.stamp)
        self._pace.note("trajectory", stamp)
        try:
            if self._session is None:
                raise IdnpError(self._trouble)
            self._session.follow(msg, task)
            is_another_share = task and stamp == self._last_stamp != 0
            self._last_stamp = stamp
            self._flights = self._flights + (not is_another_share)
            refusal = ""
        except IdnpError as error:
            refusal = f"{task.controller.name}: {error}" if task else str(error)
            self.get_logger().error(f"the trajectory is refused: {refusal}")
        self._refusal = refusal
        self._report()
        return not refusal

    def _cancel_task(self, task: Task) -> None:
        if self._session is not None:
            self._session.cancel(task)

    def _tick(self) -> None:
        # Time lost in a stall is not made up: the planner would take the leap for the clock's rate.
        elapsed = min(time.monotonic() - self._ticked, max(_STALL, 2 / self._settings.now.rate))
        self._ticked = time.monotonic()
        before = self._time
        if self._session is None:
            self._time += elapsed
        else:
            self._advance(self._session, elapsed)
        new_phase = self._session is not None and self._session.phase != self._status.phase
        is_due = new_phase or self._ticked >= self._reported + _STATUS_PERIOD
        # While the clock waits, repeating the state at the full rate would only slow the planner that it waits for.
        if is_due or self._time != before:
            self._publish_state()
        if is_due:
            self._report()

    def _publish_state(self) -> None:
        header = self._header()
        self._clock_out.publish(Clock(clock=header.stamp))
        if self._session is not None:
            self._joints_out.publish(self._session.joint_state(header))
            self._publish_frames(self._session, header)

    def _publish_frames(self, session: Session, header: Header) -> None:
        if self._tf_out is None or not self._tf_out.get_subscription_count():
            return
        transforms = [
            TransformStamped(header=header, child_frame_id=name, transform=to_transform(pose))
            for name, pose in session.frames(self._settings.now.base_tf).items()
            if name != header.frame_id
        ]
        self._tf_out.publish(self._tf_out.msg_type(transforms=transforms))

    def _advance(self, session: Session, elapsed: float) -> None:
        # Between flights the clock keeps real time, so that a plan is not late by the time that it arrives.
        speed = self._settings.now.speed
        period = session.simulator.period
        flying = session.phase in (FlightStatus.WAITING, FlightStatus.FLYING)
        steps, self._owed = divmod(self._owed + elapsed * (speed if flying else min(speed, 1.0)), period)
        limit = min(self._pace.limit(self._time), self._settings.now.pause_at or math.inf)
        steps = min(steps, _MOST_STEPS, max((limit - self._time) / period, 0.0)) // 1
        try:
            stride = max(min(self._camera.period / period, _MOST_STEPS) // 1, 1)
            for done in range(0, max(int(steps), 1), int(stride)):
                session.advance(min(stride, steps - done) * period)
                self._camera.look(session.simulator, self._source.world_frame, self._settings.now.blackout)
            self._time = session.simulator.time
        except IdnpError as error:
            self._refusal = f"{error}; the robot is back at its start"
            self.get_logger().error(self._refusal)
            self._restart()

    def _report(self) -> None:
        header = self._header()
        last = self._status
        status = FlightStatus(header=header) if self._session is None else self._session.status(header)
        status.flight = self._flights
        status.refusal = self._refusal
        status.connected = self._trajectories.get_publisher_count() > 0
        self._status_out.publish(status)
        self._status = status
        self._reported = time.monotonic()
        was_over = last.phase == status.phase == FlightStatus.ENDED  # a plan promises nothing after its last point
        for contact in (*status.contacts, *status.plumes):
            if not was_over and contact not in (*last.contacts, *last.plumes):
                self.get_logger().warning(contact)
        if status.phase == FlightStatus.ENDED and (last.phase, last.flight) != (status.phase, status.flight):
            error = f"the tip stayed within {1000 * status.max_tip_error:.2f} mm of the trajectory"
            self.get_logger().info(f"flight {status.flight} ended: {error}, contacts: {len(status.contacts)}")

    def _header(self) -> Header:
        return Header(stamp=to_time(self._time), frame_id=self._source.world_frame)


def main() -> int:
    """Run the node until it is interrupted."""
    return running.run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
