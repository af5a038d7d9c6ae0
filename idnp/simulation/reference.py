"""The motion that the controller follows, and how a new trajectory replaces it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PPoly

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.model.actuation import BaseMode
from idnp.model.robot import Robot
from idnp.model.rotations import nearest_turn
from idnp.problem.trajectory import Trajectory

_AT_REST = float(np.finfo(np.float32).eps)  # the fastest last point that the joint trajectory controller accepts
_JUMP = 0.002  # s: the velocities may jump between points this close


@dataclass(frozen=True, eq=False)
class Reference:
    """A curve over the seconds since `start`. Its last point is at `duration`, and is held from then on.

    `impulses` is the time integral of the plan's commands to the base, if it has any: see `command_wrenches`.
    Before and after the times of `smooth`, the curve may jump, and is replaced by a steady motion.
    """

    curve: PPoly
    start: float
    duration: float
    impulses: PPoly | None = None
    arrivals: tuple[float, ...] = ()
    smooth: tuple[float, float] = (-math.inf, math.inf)

    @property
    def end(self) -> float:
        """The time of the last point on the simulator's clock."""
        return self.start + self.duration

    @property
    def ends_moving(self) -> bool:
        """Whether the last point has a velocity."""
        return self.duration > 0 and bool(np.abs(self.curve(self.duration, 1)).max(initial=0.0) > _AT_REST)

    @property
    def top_acceleration(self) -> float:
        """About the greatest norm of the first three accelerations, which for a base that flies is in m/s²."""
        knots = self.curve.x
        middles = ((knots[1:] + knots[:-1]) / 2)[np.diff(knots) > _JUMP]
        return float(np.linalg.norm(self.curve(np.append(knots, middles), 2)[:, :3], axis=1).max())

    def at(self, times: Array, *, coasting: bool = False) -> tuple[Array, Array]:
        """Positions and velocities (m, n) at `times` (m,) on the simulator's clock.

        With `coasting`, the last point keeps its velocity, so that a controller which looks ahead does not brake.
        """
        since = np.minimum(times - self.start, self.duration)
        inside = np.clip(since, *self.smooth)
        velocities = self.curve(inside, 1)
        positions = self.curve(inside) + velocities * (since - inside)[:, None]
        if coasting:
            return positions + velocities * (times - self.start - since)[:, None], velocities
        return positions, velocities * (since < self.duration)[:, None]

    def commands(self, times: Array, count: int) -> Array:
        """The plan's mean commands (m - 1, count) between `times` (m,). They are 0 where it has none."""
        if self.impulses is None:
            return np.zeros((len(times) - 1, count))
        impulses = self.impulses(np.clip(times - self.start, *self.smooth).clip(*self.impulses.x[[0, -1]]))
        return np.diff(impulses, axis=0) / np.diff(times)[:, None]


def holding(positions: Array, now: float) -> Reference:
    """Stay at `positions` (n,)."""
    return Reference(PPoly(positions[None, None], [0.0, 1.0]), now, 0.0)


def replacement(
    robot: Robot,
    trajectory: Trajectory,
    start: float,
    now: float,
    state: tuple[Array, Array],
    *,
    linear: bool = False,
    allow_moving_end: bool = False,
) -> Reference:
    """What ros2_control's joint trajectory controller follows when it is given `trajectory` at `now`.

    The old trajectory is dropped whole. If the first point lies ahead, a spline leads to it from `state`, the
    present positions and velocities; points in the past are skipped. `linear` is for points that gave no velocities.
    `allow_moving_end` is its `allow_nonzero_velocity_at_trajectory_end`. Raises `InputError` for a trajectory which
    that controller refuses.
    """
    _check_joints(robot, trajectory.joint_names)
    given = [trajectory.positions, trajectory.velocities]
    given += [] if trajectory.accelerations is None else [trajectory.accelerations]
    time = trajectory.time
    _check_points(time, given)
    if not allow_moving_end and (speed := np.abs(given[1][-1]).max(initial=0.0)) > _AT_REST:
        raise InputError(f"the trajectory does not end at rest: its last point has a velocity of {speed:.3g}")
    if start + time[-1] < now:
        raise InputError(f"the trajectory ended {now - start - time[-1]:.3f} s before it arrived")
    order = [trajectory.joint_names.index(joint) for joint in robot.joint_names]
    tables = [table[:, order] for table in given]
    commands = _commands(robot, trajectory, order)
    impulses = None if commands is None or len(time) == 1 else _lines(time, commands).antiderivative()
    if now - start < time[0] - 1e-9:
        positions = np.where(robot.wraps, nearest_turn(state[0], tables[0][0]), state[0])
        present = (positions, state[1], np.zeros(robot.size))
        time = np.append(now - start, time)
        tables = [np.vstack([row, table]) for row, table in zip(present, tables, strict=False)]
    is_straight = linear and len(time) > 1
    points = Trajectory(robot.joint_names, time, tables[0], tables[1], tables[2] if len(tables) > 2 else None)
    curve = _lines(time, tables[0]) if is_straight else points.curve
    return Reference(curve, start, float(time[-1]), impulses, trajectory.arrivals)


def _lines(time: Array, table: Array) -> PPoly:
    return PPoly(np.array([np.diff(table, axis=0) / np.diff(time)[:, None], table[:-1]]), time)


def _commands(robot: Robot, trajectory: Trajectory, order: list[int]) -> Array | None:
    """Thrusts and wheel torques, or else the base's efforts, if they are along its own axes."""
    thrusters = robot.actuation.thrusters
    wheels = robot.actuation.wheels
    points = len(trajectory.time)
    if not thrusters:
        is_usable = robot.base is BaseMode.ACTUATED and not robot.generalized_base_efforts
        return trajectory.efforts[:, order[:6]] if is_usable and trajectory.efforts is not None else None
    if trajectory.thrusts is None:
        return None
    torques = np.zeros((points, len(wheels))) if trajectory.wheel_torques is None else trajectory.wheel_torques
    for name, table, count in (
        ("thrusts", trajectory.thrusts, len(thrusters)),
        ("wheel torques", torques, len(wheels)),
    ):
        if table.size and not count:
            raise InputError(f"the trajectory has {name}, and the robot has nothing that makes them")
        if table.shape != (points, count) or not np.isfinite(table).all():
            raise InputError(f"the trajectory must hold {count} finite {name} at each of its points")
    return np.hstack([trajectory.thrusts, torques])


def _check_joints(robot: Robot, names: tuple[str, ...]) -> None:
    for name in names:
        robot.index(name)
        if names.count(name) > 1:
            raise InputError(f"the trajectory names joint {name!r} twice")
    if missing := [joint for joint in robot.joint_names if joint not in names]:
        raise InputError(f"the trajectory lacks the joints {', '.join(missing)}")


def _check_points(time: Array, tables: list[Array]) -> None:
    if len(time) == 0:
        raise InputError("the trajectory has no points")
    if not all(np.isfinite(table).all() for table in (time, *tables)):
        raise InputError("the trajectory holds a value that is not finite")
    if (np.diff(time) <= 0).any():
        raise InputError(f"the trajectory's times do not rise at point {np.argmax(np.diff(time) <= 0) + 1}")
