"""The robot's measured state, merged by joint name from joint states and odometry."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from idnp import BASE_JOINTS, Robot
from idnp.toolkit import ZERO, Array, nearest_turn, rate_map, rotation_from_rpy, rpy_from_rotation
from idnp_ros.contents import between
from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.messages.geometry import check_frame, check_state_frame, rotation_from_msg, xyz_from_msg
from idnp_ros.parameters import Settings
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.refusal import Refusal
from idnp_ros.robot_source import LoadedRobot
from idnp_ros.running import JOINT_STATES, ODOMETRY, SENSOR

_WINDOW = 0.25  # s over which positions give a velocity
_SAMPLES = 25  # in that window at most, however fast they come


class _Reading(NamedTuple):
    position: float
    velocity: float
    stamp: int
    frame: str
    earlier: tuple[tuple[int, float], ...] = ()  # stamps and positions, kept only while there is no velocity


@dataclass(frozen=True, eq=False)
class Measurement:
    """Positions and velocities (n,), and when each joint was measured."""

    positions: Array
    velocities: Array
    stamps: tuple[int, ...]

    def at(self, stamp: int) -> Array:
        """The positions (n,) at one stamp, if the velocities are kept."""
        positions: Array = self.positions + self.velocities * [between(each, stamp) for each in self.stamps]
        return positions


class Sensors:
    """Keeps the latest value of each joint."""

    def __init__(self, node: Node, settings: Settings[PlannerParameters], clock: NodeClock, world_frame: str) -> None:
        self._settings = settings
        self._clock = clock
        self._world_frame = world_frame
        self._joints: dict[str, _Reading] = {}
        self._odometry: tuple[Odometry, int] | None = None
        self._last_rpy: Array = np.array(ZERO)
        self._joint_topic = node.create_subscription(JointState, JOINT_STATES, self._hear_joints, SENSOR).topic_name
        self._odometry_topic = ""
        if settings.now.base_state == "odometry":
            self._odometry_topic = node.create_subscription(Odometry, ODOMETRY, self._hear_odometry, SENSOR).topic_name

    def read(self, robot: Robot) -> Measurement:
        """The state of every joint. Raises `InputError` if a value is missing, stale or in an unknown frame."""
        readings = self._joints
        if self._odometry_topic and robot.base_size:
            readings = readings | self._base_readings(robot)
        wrapping = {joint for joint, wraps in zip(robot.joint_names, robot.goal_wraps, strict=True) if wraps}
        readings = {joint: _with_velocity(each, joint in wrapping) for joint, each in readings.items()}
        self._check(robot, readings)
        positions, velocities, stamps, *_ = zip(*(readings[joint] for joint in robot.joint_names), strict=True)
        return Measurement(np.array(positions), np.array(velocities), stamps)

    def positions_at(self, robot: Robot, stamp: int) -> Array:
        """The positions (n,) at a stamp near the present, at the measured velocities. Raises like `read`."""
        measured = self.read(robot)
        if finding := self.staleness(stamp):
            raise Refusal(f"its stamp {finding}", "START_STALE")
        return measured.at(stamp)

    def staleness(self, stamp: int) -> str:
        """What is wrong with the age of a measurement, or an empty string."""
        age = between(stamp, self._clock.now())
        limit = self._clock.at_most(self._settings.now.state_timeout)
        when = f"is {age:.3g} s old" if age > 0 else f"is stamped {-age:.3g} s in the future"
        advice = f"the limit is {limit:.3g} s (check its publisher, use_sim_time and state_timeout)"
        return f"{when}; {advice}" if abs(age) > limit else ""

    def check_locked(self, loaded: LoadedRobot) -> None:
        """Raise `Refusal` if a locked joint was last heard of elsewhere. One that nobody publishes passes."""
        config = loaded.problem.robot.config
        for joint, locked in config.locked.items():
            measured = self._joints[joint].position if joint in self._joints else locked
            is_angle = config.description.joints[joint].kind == "continuous"
            offset = (float(nearest_turn(measured, locked)) if is_angle else measured) - locked
            if abs(offset) > self._settings.now.locked_tolerance:
                found = f"{joint} is locked at {locked:g}, but {self._joint_topic} has it at {measured:.4g}"
                raise Refusal(f"{found}: move it back, or lock it there in the problem file", "START_MISMATCH")

    def _stamp(self, header: Header) -> int:
        return nanoseconds(header.stamp) or self._clock.now()

    def _hear_joints(self, msg: JointState) -> None:
        stamp = self._stamp(msg.header)
        frame = msg.header.frame_id
        # Values that do not match the names one to one cannot be told apart, so they count as missing.
        positions, velocities = (
            values if len(values) == len(msg.name) else [math.nan] * len(msg.name)
            for values in (msg.position, msg.velocity)
        )
        heard = zip(msg.name, positions, velocities, strict=True)
        readings = {name: _Reading(q, v, stamp, frame) for name, q, v in heard}
        self._joints = self._joints | {name: _after(self._joints.get(name), each) for name, each in readings.items()}

    def _hear_odometry(self, msg: Odometry) -> None:
        self._odometry = msg, self._stamp(msg.header)

    def _check(self, robot: Robot, readings: Mapping[str, _Reading]) -> None:
        if missing := [joint for joint in robot.joint_names if joint not in readings]:
            raise Refusal(f"nothing was heard on {self._joint_topic} of {', '.join(missing)}", "START_INCOMPLETE")
        for joint in robot.joint_names:
            reading = readings[joint]
            topic = (joint in BASE_JOINTS and self._odometry_topic) or self._joint_topic
            if joint in BASE_JOINTS and topic == self._joint_topic:
                check_state_frame(reading.frame, self._world_frame, f"the base's state on {topic}", robot.links)
            elif joint in BASE_JOINTS:
                check_frame(reading.frame, self._world_frame, f"the base's state on {topic}")
            if not math.isfinite(reading.position):
                raise Refusal(f"{topic} gives no finite position for {joint}", "START_INCOMPLETE")
            if not math.isfinite(reading.velocity):
                lack = "and no second position to estimate it from"
                raise Refusal(f"{topic} gives no finite velocity for {joint}, {lack}", "START_INCOMPLETE")
            if finding := self.staleness(reading.stamp):
                raise Refusal(f"the state of {joint} on {topic} {finding}", "START_STALE")

    def _base_readings(self, robot: Robot) -> dict[str, _Reading]:
        if self._odometry is None:
            raise Refusal(f"nothing was heard on {self._odometry_topic} of the base", "START_INCOMPLETE")
        msg, stamp = self._odometry
        p_WB, R_WB, v_WB, w_WB = base_motion(robot, msg, f"the odometry on {self._odometry_topic}")
        rpy = self._last_rpy = base_angles(robot, R_WB, self._last_rpy)
        axes = R_WB @ rate_map(rpy)
        rates = np.linalg.lstsq(axes, w_WB, rcond=1e-6)[0]
        if np.linalg.norm(axes @ rates - w_WB) > self._settings.now.rest_speed + 1e-9:
            raise Refusal("at a pitch of 90° no rates of roll, pitch and yaw give the base's measured turn")
        values = zip(BASE_JOINTS, [*p_WB, *rpy], [*v_WB, *rates], strict=True)
        return {joint: _Reading(q, v, stamp, msg.header.frame_id) for joint, q, v in values}


def offsets_from(robot: Robot, measured: Measurement, positions: Array) -> Array:
    """How far each joint (n,) is from `positions`, without whole turns and other angles for the same attitude."""
    actual = measured.positions.copy()
    if robot.base_size:
        actual[3:6] = rpy_from_rotation(rotation_from_rpy(actual[3:6]), positions[3:6])
    offsets: Array = np.where(robot.wraps, nearest_turn(actual, positions), actual) - positions
    return offsets


def _after(last: _Reading | None, new: _Reading) -> _Reading:
    """A reading without a velocity, with the positions of the window before it, and always with the last one."""
    if last is None or math.isfinite(new.velocity) or not math.isfinite(last.position) or new.stamp < last.stamp:
        return new
    earlier = last.earlier
    if last.stamp < new.stamp and not (earlier and between(earlier[-1][0], last.stamp) < _WINDOW / _SAMPLES):
        earlier += ((last.stamp, last.position),)
    return new._replace(
        earlier=tuple(each for each in earlier if between(each[0], new.stamp) <= _WINDOW) or earlier[-1:]
    )


def _with_velocity(reading: _Reading, wraps: bool) -> _Reading:
    """Where none was measured, the slope of the least-squares line through its positions."""
    if not (reading.earlier and math.isfinite(reading.position)):
        return reading
    stamps, positions = zip(*reading.earlier, (reading.stamp, reading.position), strict=True)
    times = np.array([between(reading.stamp, stamp) for stamp in stamps])
    times = times - times.mean()
    moved = np.unwrap(positions) if wraps else np.array(positions)
    return reading._replace(velocity=float(times @ (moved - moved[-1]) / (times @ times)))


def base_angles(robot: Robot, R_WB: Array, last: Array) -> Array:
    """The attitude's angles (3,) nearest to the last ones, unless it takes others to keep the limits."""
    lower = robot.limits.lower[3:6]
    upper = robot.limits.upper[3:6]
    middle = (np.clip(last - 2 * np.pi, lower, upper) + np.clip(last + 2 * np.pi, lower, upper)) / 2
    options = [rpy_from_rotation(R_WB, near) for near in (last, middle)]
    return next((rpy for rpy in options if ((lower <= rpy) & (rpy <= upper)).all()), options[0])


def base_motion(robot: Robot, msg: Odometry, what: str) -> tuple[Array, Array, Array, Array]:
    """The base's position, attitude, velocity and angular velocity in the world, from those of a frame C on it."""
    on_base = {link: frame.X_BF for link, frame in robot.links.items() if frame.body == robot.base_body}
    if msg.child_frame_id not in on_base:
        links = ", ".join(on_base)
        message = f"{what} has the child frame {msg.child_frame_id!r}, which is not among the base's links: {links}"
        raise Refusal(message, "UNKNOWN_FRAME")
    X_BC = on_base[msg.child_frame_id]
    pose = msg.pose.pose
    twist = msg.twist.twist
    R_WC = rotation_from_msg(pose.orientation, f"{what}: orientation")
    R_WB = R_WC @ X_BC[:3, :3].T
    offset = R_WB @ X_BC[:3, 3]
    v_WC, w_WB = (R_WC @ xyz_from_msg(rate, f"{what}: twist") for rate in (twist.linear, twist.angular))
    return (
        np.array(xyz_from_msg(pose.position, f"{what}: position")) - offset,
        R_WB,
        v_WC - np.cross(w_WB, offset),
        w_WB,
    )
