"""Times, states and trajectories to and from messages. A bad message raises `InputError`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
from builtin_interfaces.msg import Duration, Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from idnp import InputError, Robot, State, Trajectory
from idnp.toolkit import Array
from idnp_ros.messages.geometry import finite

Value = TypeVar("Value")
Default = TypeVar("Default")


def given(optional: Sequence[Value], default: Default) -> Value | Default:
    """The value of an array [<=1], or `default` if it is empty."""
    return optional[0] if len(optional) else default


def optional(value: Value | None) -> list[Value]:
    """A value as an array [<=1]."""
    return [] if value is None else [value]


def optional_float(value: float | None) -> list[float]:
    """A number as an array [<=1]."""
    return list(map(float, optional(value)))


def nanoseconds(msg: Time | Duration) -> int:
    """The exact value: a float of seconds cannot hold a stamp of the wall clock."""
    return int(msg.sec) * 10**9 + int(msg.nanosec)


def seconds(msg: Time | Duration) -> float:
    """A time or a duration in seconds."""
    return nanoseconds(msg) / 1e9


def to_stamp(time: int) -> Time:
    """A time in nanoseconds as a message."""
    return Time(sec=time // 10**9, nanosec=time % 10**9)


def to_time(time: float) -> Time:
    """A time in seconds as a message."""
    return to_stamp(round(time * 1e9))


def to_duration(duration: float) -> Duration:
    """A duration in seconds as a message."""
    time = to_time(duration)
    return Duration(sec=time.sec, nanosec=time.nanosec)


def check_unique(names: Iterable[str], what: str) -> None:
    """Raise `InputError` if a name stands twice."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{what} {name!r} is named {count} times")


def by_name(names: Sequence[str], values: Sequence[float], what: str, kind: str = "joint") -> dict[str, float]:
    """One finite value for each name."""
    if len(names) != len(values):
        raise InputError(f"{what}: there are {len(names)} {kind} names but {len(values)} values")
    check_unique(names, f"{what}: {kind}")
    return {name: finite([value], f"{what}: {name}")[0] for name, value in zip(names, values, strict=True)}


def state_from_msg(msg: JointState) -> State:
    """A start; with no velocities it is at rest."""
    velocities = by_name(msg.name, msg.velocity, "start velocities") if len(msg.velocity) else {}
    return State(by_name(msg.name, msg.position, "start positions"), velocities)


def state_to_msg(state: State, joint_names: Sequence[str]) -> JointState:
    """Every joint, with 0 for those that the state leaves out."""
    return JointState(
        name=list(joint_names),
        position=[float(state.positions.get(joint, 0)) for joint in joint_names],
        velocity=[float(state.velocities.get(joint, 0)) for joint in joint_names],
    )


def trajectory_to_msg(trajectory: Trajectory, header: Header, efforts: bool = False) -> JointTrajectory:
    """The points as a message. A controller that does not command efforts refuses a trajectory that has them."""
    tables = {
        "positions": trajectory.positions,
        "velocities": trajectory.velocities,
        "accelerations": trajectory.accelerations,
        "effort": trajectory.efforts if efforts else None,
    }
    rows = {field: table.tolist() for field, table in tables.items() if table is not None}
    points = [
        JointTrajectoryPoint(time_from_start=to_duration(time), **{field: rows[field][k] for field in rows})
        for k, time in enumerate(trajectory.time.tolist())
    ]
    return JointTrajectory(header=header, joint_names=list(trajectory.joint_names), points=points)


def actuation_to_msgs(robot: Robot, trajectory: Trajectory, header: Header) -> list[JointTrajectory]:
    """The thrusts, then the wheels' torques, as the efforts of one joint for each actuator. Either may be empty."""
    msgs = [JointTrajectory(header=header), JointTrajectory(header=header)]
    tables = trajectory.thrusts, trajectory.wheel_torques
    names = [each.name for each in robot.thrusters], [each.name for each in robot.wheels]
    for msg, actuators, efforts in zip(msgs, names, tables, strict=True):
        if efforts is not None and efforts.size:
            rows = zip(trajectory.time.tolist(), efforts.tolist(), strict=True)
            msg.joint_names = actuators
            msg.points = [JointTrajectoryPoint(time_from_start=to_duration(time), effort=row) for time, row in rows]
    return msgs


def trajectory_from_msg(msg: JointTrajectory) -> Trajectory:
    """The points of a message, with zeros if it has no velocities."""
    positions = table(msg, "positions")
    velocities = table(msg, "velocities")
    if positions is None:
        raise InputError("the trajectory has no positions" if msg.points else "the trajectory has no points")
    return Trajectory(
        tuple(msg.joint_names),
        np.array([seconds(point.time_from_start) for point in msg.points]),
        positions,
        np.zeros_like(positions) if velocities is None else velocities,
        table(msg, "accelerations"),
        table(msg, "effort"),
    )


def table(msg: JointTrajectory, field: str) -> Array | None:
    """One field (m, joints) of all points, if they have it."""
    rows = [getattr(point, field) for point in msg.points]
    if not any(map(len, rows)):
        return None
    for index, row in enumerate(rows):
        if len(row) != len(msg.joint_names):
            raise InputError(f"point {index} has {len(row)} {field} for {len(msg.joint_names)} joints")
    return np.array(rows, float)
