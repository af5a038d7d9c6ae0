"""Whether a flown robot meets its goals. Needs neither MuJoCo nor compilation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.geometry.scene import FreeBody
from idnp.model.kinematics import body_poses
from idnp.model.robot import Robot, describe_unknown
from idnp.model.rotations import angle_between, nearest_turn, rotation_from_rpy, skew, transform
from idnp.problem.goal import MATCH_TOLERANCE, Goal

REST = 1e-3  # m/s and rad/s: unlike a plan, a controlled robot never stops exactly
_INSTANT = 1e-6  # s, over which a link's motion is measured
_HOLD_SAMPLES = 0.1  # s between the instants at which a hold is judged


@dataclass(frozen=True)
class Arrival:
    """The largest miss among the goal's lengths (m) and among its angles (rad), each 0 if the goal names none.

    Both cover the whole hold. Where that ends, the links move against the goal's frame at up to `speed` (m/s) and
    `rate` (rad/s), and `at_rest` says whether the robot is as still, in that frame, as the goal asks. For a goal
    with `velocities`, `speed` and `rate` are the largest misses of those.
    """

    distance: float
    angle: float
    at_rest: bool
    reached: bool
    speed: float = 0.0
    rate: float = 0.0


def arrival(
    robot: Robot,
    goal: Goal,
    positions: Array,
    velocities: Array,
    bodies: Sequence[FreeBody] = (),
    *,
    is_last: bool = True,
    rest: float = REST,
) -> Arrival:
    """Compare a state (n,) with the goal and its tolerances. `bodies` are in their states of the same instant.

    Raises `InputError` for an unknown joint, link or frame in the goal.
    """
    distances, angles = _joint_misses(robot, goal, positions)
    speeds = [0.0]
    rates = [0.0]
    X_FB = np.linalg.inv(_frame_poses(goal, bodies))[:, None] @ body_poses(
        robot, np.array([positions, positions + _INSTANT * velocities])
    )
    for name, target in goal.targets(robot.tip_link).items():
        X_FL, later = X_FB[:, robot.link(name).body] @ robot.link(name).X_BF
        if target.position is not None:
            distances.append(math.dist(X_FL[:3, 3], target.position))
            speeds.append(math.dist(X_FL[:3, 3], later[:3, 3]) / _INSTANT)
        if target.rpy is not None:
            angles.append(angle_between(X_FL, rotation_from_rpy(target.rpy)))
            rates.append(angle_between(X_FL, later) / _INSTANT)
    distance, angle, speed, rate = (float(max(each)) for each in (distances, angles, speeds, rates))
    at_rest = not (is_last and goal.ends_at_rest) or bool(np.abs(velocities).max(initial=0.0) <= rest)
    if goal.matches_motion(is_last):
        at_rest &= speed <= (goal.speed_tolerance or MATCH_TOLERANCE)
        at_rest &= rate <= (goal.rate_tolerance or MATCH_TOLERANCE)
    if goal.velocities or goal.safety_ellipse:
        misses = np.abs(velocities - robot.vector(goal.velocities))
        misses[:3] *= goal.safety_ellipse is None  # which is judged as a rule
        base_speed = float(misses[: robot.base_size // 2].max(initial=0.0))
        joint_rate = float(misses[robot.base_size // 2 :].max(initial=0.0))
        pulses = rest - REST
        at_rest &= base_speed <= (goal.speed_tolerance or MATCH_TOLERANCE) + pulses
        at_rest &= joint_rate <= (goal.rate_tolerance or MATCH_TOLERANCE) + pulses
        speed = max(speed, base_speed)
        rate = max(rate, joint_rate)
    return Arrival(distance, angle, at_rest, at_rest and _is_within(goal, distance, angle), speed, rate)


class GoalWatch:
    """One goal, whose hold begins at the time `begin`. `due` holds the instants still to be judged, latest first."""

    def __init__(self, goal: Goal, begin: float, is_last: bool) -> None:
        self.goal = goal
        self.is_last = is_last
        self.arrival: Arrival | None = None
        # A robot that must come to rest is judged once it has.
        count = 0 if is_last and goal.ends_at_rest and not goal.hold else 1 + math.ceil(goal.hold / _HOLD_SAMPLES)
        self.due: list[float] = np.linspace(begin + goal.hold, begin, count).tolist()

    def judge(self, robot: Robot, state: tuple[Array, Array], bodies: Sequence[FreeBody], rest: float) -> None:
        """Add the next instant to `arrival`."""
        now = arrival(robot, self.goal, *state, bodies, is_last=self.is_last, rest=rest)
        distance = max(now.distance, (self.arrival or now).distance)
        angle = max(now.angle, (self.arrival or now).angle)
        reached = now.at_rest and _is_within(self.goal, distance, angle)
        self.arrival = replace(now, distance=distance, angle=angle, reached=reached)


def _is_within(goal: Goal, distance: float, angle: float) -> bool:
    return distance <= goal.tolerance and angle <= goal.angle_tolerance


def _joint_misses(robot: Robot, goal: Goal, positions: Array) -> tuple[list[float], list[float]]:
    wanted = robot.vector(robot.named(positions) | dict(goal.positions))
    misses = np.abs(np.where(robot.goal_wraps, nearest_turn(wanted, positions), wanted) - positions)
    distances = [0.0]
    angles = [0.0, *misses[robot.base_size :]]
    if robot.base_size:
        distances += list(misses[:3])
        # Near a pitch of 90°, very different angles stand for nearly the same attitude.
        turn = angle_between(rotation_from_rpy(positions[3:6]), rotation_from_rpy(wanted[3:6]))
        angles.append(min(misses[3:6].max(), turn))
    return distances, angles


def _frame_poses(goal: Goal, bodies: Sequence[FreeBody]) -> Array:
    """The goal's frame (2, 4, 4) now, and an instant later."""
    names = [body.name for body in bodies]
    if goal.frame is not None and goal.frame not in names:
        raise InputError(f"the goal is in the frame of an unknown body {describe_unknown(goal.frame, names)}")
    body = FreeBody("world") if goal.frame is None else bodies[names.index(goal.frame)]
    poses = np.tile(transform(body.xyz, body.rpy), (2, 1, 1))
    poses[1, :3, :3] += _INSTANT * skew(body.angular_velocity) @ poses[0, :3, :3]
    lever = poses[0, :3, :3] @ body.centre_of_mass
    poses[1, :3, 3] += _INSTANT * (body.velocity - np.cross(body.angular_velocity, lever))
    return poses
