"""A plan's motion at even steps of time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.model import capacity
from idnp.model.placement import in_orbit
from idnp.model.robot import Robot
from idnp.model.rotations import quaternion_from_rotation
from idnp.problem.legs import LONGEST_GAP, Leg, payload_poses
from idnp.problem.trajectory import Trajectory, in_robot_order

_BLOCK = 2000  # samples at a time, which bounds the memory that the links' poses take
_TICK = 6  # decimals of a second in a CCSDS epoch. In one such tick an orbit goes on by 8 mm, so times are whole ticks


def blocks(samples: Trajectory) -> Iterator[Trajectory]:
    """The same rows, some at a time."""
    for first in range(0, len(samples.time), _BLOCK):
        yield samples.rows(slice(first, first + _BLOCK))


def checked(robot: Robot, trajectory: Trajectory) -> Trajectory:
    """The trajectory in the robot's order. Raises `InputError` for one that is not this robot's."""
    if sorted(trajectory.joint_names) != sorted(robot.joint_names):
        raise InputError(f"the plan's joints must be the robot's: {', '.join(robot.joint_names)}")
    for key, parts in (("thrusts", robot.thrusters), ("wheel_torques", robot.wheels)):
        if (table := getattr(trajectory, key)) is not None and table.shape[1] != len(parts):
            raise InputError(f"the plan has {table.shape[1]} columns of {key}, and the robot needs {len(parts)}")
    return in_robot_order(robot, trajectory)


def sample(robot: Robot, trajectory: Trajectory, rate: float, has_stops: bool = False) -> Trajectory:
    """The curve that a controller draws, `rate` times a second from 0 to the end. Raises `InputError`.

    After a last point at rest, the last sample holds it. One in motion is itself the last sample, whenever it comes.
    """
    trajectory = checked(robot, trajectory)
    if not trajectory.duration * rate < capacity.SAMPLES:
        most = f"the most is {capacity.SAMPLES:,}: lower the rate"
        raise InputError(f"{trajectory.duration:g} s at {rate:g} Hz are too many samples; {most}")
    time = np.arange(math.ceil(trajectory.duration * rate - 1e-9) + 1) / rate
    if trajectory.velocities[-1].any():
        time = np.minimum(time, trajectory.duration)
    time = np.unique(time.round(_TICK))
    # Velocities may jump between the two points of a stop, and the curve through those would be wild.
    before = trajectory.time.searchsorted(time, "right") - 1
    is_in_gap = np.diff(trajectory.time, append=math.inf)[before] <= LONGEST_GAP
    read = np.where(is_in_gap & has_stops, trajectory.time[before], time)
    return replace(trajectory.at(read), time=time)


def by_load(robot: Robot, legs: Sequence[Leg]) -> list[tuple[Robot, float]]:
    """Each robot that a plan has between two changes of payloads, in `robot`'s orbit, and the time (s) it begins."""
    firsts = (next(same) for _, same in groupby(legs, lambda leg: leg.holder.payloads))
    return [(in_orbit(leg.holder, robot.orbit), leg.begin) for leg in firsts]


def link_poses(robot: Robot, link: str, samples: Trajectory) -> Array:
    """A link's world poses (m, 4, 4)."""
    return np.concatenate([robot.link_pose(link, block.positions) for block in blocks(samples)])


def carried_poses(legs: Sequence[Leg], samples: Trajectory) -> dict[str, Array]:
    """The world poses (m, 4, 4) of each payload that changes hands."""
    poses = [payload_poses(legs, block.time, block.positions) for block in blocks(samples)]
    return {name: np.concatenate([block[name] for block in poses]) for name in poses[0]}


def quaternions(rotations: Array) -> Array:
    """x, y, z and w (m, 4) of successive rotations or poses, with no jump in sign, so that they can be interpolated."""
    xyzw = quaternion_from_rotation(rotations)
    jumps = np.cumsum(np.sum(xyzw[1:] * xyzw[:-1], axis=1) < 0)
    xyzw[1:][jumps % 2 == 1] *= -1
    return xyzw + 0.0
