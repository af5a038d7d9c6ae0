"""A trajectory at the times that the page shows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.model.kinematics import body_poses
from idnp.model.robot import Robot
from idnp.problem.legs import Leg, legs_of, slices_of
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory

Record = dict[str, Any]  # a part of the page's data

_FEWEST, _MOST = 400, 4000  # even samples
# rad between samples, so that the page may interpolate what spins. A camera that rides with a body shows more.
_OBSTACLE_TURN, _BODY_TURN = 0.2, 0.05


@dataclass(frozen=True, eq=False)
class Samples:
    """`states` (m, 4, n) holds the positions and three derivatives at `times` (m,), and `X_WB` the robot's bodies.

    `frames` holds the poses (m, 4, 4) of each free body. `thrusts` and `wheel_torques` have a column for each of the
    robot's, or none if the trajectory does not give them. `arrivals` holds the time at which each goal is met.
    `legs` has each leg with the rows that lie in it. Without stops there is one.
    """

    robot: Robot
    times: Array
    states: Array
    X_WB: Array
    frames: dict[str, Array]
    thrusts: Array
    wheel_torques: Array
    arrivals: tuple[float, ...]
    legs: tuple[tuple[Leg, slice], ...]

    @property
    def positions(self) -> Array:
        """The configurations (m, n)."""
        return self.states[:, 0]

    def link_poses(self, link: str) -> Array:
        """A link's world poses (m, 4, 4)."""
        frame = self.robot.link(link)
        return self.X_WB[:, frame.body] @ frame.X_BF

    def frame_poses(self, frame: str | None) -> Array:
        """The poses (m, 4, 4) of a free body, or else of the world."""
        return self.frames[frame] if frame in self.frames else np.tile(np.eye(4), (len(self.times), 1, 1))

    def index(self, time: float) -> int:
        """The sample that is nearest to a time."""
        return int(np.abs(self.times - time).argmin())


def sample(robot: Robot, query: Query, trajectory: Trajectory | None, also: Sequence[float] = ()) -> Samples:
    """Sample evenly, at the trajectory's points, and at the times `also`. Without a trajectory: the start alone.

    The trajectory's joints are in the robot's order.
    """
    if trajectory is None:
        q, v = robot.vector(query.start.positions)[None], robot.vector(query.start.velocities)[None]
        trajectory = Trajectory(robot.joint_names, np.zeros(1), q, v)
    scene, duration, legs = query.scene, trajectory.duration, legs_of(robot, query, trajectory)
    rates = [math.hypot(*each.angular_velocity) / _OBSTACLE_TURN for each in scene.obstacles]
    rates += [math.hypot(*each.angular_velocity) / _BODY_TURN for each in scene.bodies]
    even = np.linspace(0, duration, int(np.clip(max(rates, default=0.0) * duration, _FEWEST, _MOST)))
    on_the_way = (*trajectory.arrivals, *[duration] * len(query.via))[: len(query.via)]
    arrivals = (*on_the_way, max(duration - query.goal.hold, 0.0))
    times = np.unique(np.concatenate([even, trajectory.time, also, arrivals]).clip(0, duration))
    states = np.stack([trajectory.curve(times, derivative) for derivative in range(4)], axis=1)
    frames = {body.name: body.motion(robot.orbit).pose(times) for body in scene.bodies}
    rows = trajectory.at(times)
    thrusts, torques = (
        np.empty((len(times), 0)) if each is None else each for each in (rows.thrusts, rows.wheel_torques)
    )
    by_leg = tuple(zip(legs, slices_of(legs, times), strict=True))
    return Samples(robot, times, states, body_poses(robot, states[:, 0]), frames, thrusts, torques, arrivals, by_leg)
