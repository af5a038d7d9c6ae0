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
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.legs import Leg, legs_of, payload_poses, slices_of
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory

Record = dict[str, Any]  # a part of the page's data
Span = tuple[float, float]

_FEWEST = 400  # even samples
_MOST = 4000
# rad between samples, so that the page may interpolate what spins. A camera that rides with a body shows more.
_OBSTACLE_TURN = 0.2
_BODY_TURN = 0.05
_IN_A_SPAN = 60  # samples in each burn and each phase
_IN_ALL_SPANS = 900


@dataclass(frozen=True, eq=False)
class Samples:
    """`states` (m, 4, n) holds the positions and three derivatives at `times` (m,), and `X_WB` the robot's bodies.

    `frames` holds the poses (m, 4, 4) of each body, free or held, and `carried` those of all that changes hands.
    `thrusts` and `wheel_torques` have a column for each of the robot's, or none if the trajectory does not give them.
    `arrivals` holds the time at which each goal is met. `legs` has each leg with the rows that lie in it. Without
    stops there is one.
    """

    robot: Robot
    times: Array
    states: Array
    X_WB: Array
    frames: dict[str, Array]
    carried: dict[str, Array]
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

    def rows(self, span: Span) -> slice:
        """The samples from one time to another."""
        return rows_in(self.times, span)

    def rules(self, query: Query) -> list[tuple[Constraint, Span]]:
        """The query's rules and those of its goals, each with the span in which it holds."""
        ends = [arrival + goal.hold for arrival, goal in zip(self.arrivals, query.goals.values(), strict=True)]
        rules = [(rule, (0.0, float(self.times[-1]))) for rule in query.rules.values()]
        for goal, span in zip(query.goals.values(), zip([0.0, *ends], ends, strict=False), strict=True):
            rules += [(rule, span) for rule in goal.rules.values()]
        return rules


def rows_in(times: Array, span: Span) -> slice:
    """The part of the rising `times` from one time to another, but for rounding."""
    return slice(int(np.searchsorted(times, span[0] - 1e-9)), int(np.searchsorted(times, span[1] + 1e-9)))


def sample(
    robot: Robot, query: Query, trajectory: Trajectory | None, also: Sequence[float] = (), dense: Sequence[Span] = ()
) -> Samples:
    """Sample evenly, at the trajectory's points, at the times `also`, and densely in some spans.

    Without a trajectory there is the start alone. The trajectory's joints are in the robot's order.
    """
    if trajectory is None:
        q = robot.vector(query.start.positions)[None]
        trajectory = Trajectory(robot.joint_names, np.zeros(1), q, robot.vector(query.start.velocities)[None])
    scene = query.scene
    duration = trajectory.duration
    legs = legs_of(robot, query, trajectory)
    rates = [math.hypot(*each.angular_velocity) / _OBSTACLE_TURN for each in scene.obstacles]
    rates += [math.hypot(*each.angular_velocity) / _BODY_TURN for each in scene.bodies]
    even = np.linspace(0, duration, int(np.clip(max(rates, default=0.0) * duration, _FEWEST, _MOST)))
    count = min(_IN_A_SPAN, _IN_ALL_SPANS // max(len(dense), 1) + 3)
    on_the_way = (*trajectory.arrivals, *[duration] * len(query.via))[: len(query.via)]
    arrivals = (*on_the_way, max(duration - query.goal.hold, 0.0))
    times = np.concatenate([even, trajectory.time, also, arrivals, *(np.linspace(*span, count) for span in dense)])
    times = np.unique(times.clip(0, duration))
    states = np.stack([trajectory.curve(times, derivative) for derivative in range(4)], axis=1)
    by_leg = tuple(zip(legs, slices_of(legs, times), strict=True))
    for leg, rows in by_leg if query.has_stops else ():  # a velocity may jump between two legs
        own = (times[rows] - leg.begin).clip(0, leg.trajectory.duration)
        states[rows] = np.stack([leg.trajectory.curve(own, derivative) for derivative in range(4)], axis=1)
    carried = payload_poses(legs, times, states[:, 0])
    names = dict.fromkeys(body.name for leg in legs for body in leg.query.scene.bodies)
    frames = {body.name: body.motion(robot.orbit).pose(times) for body in scene.bodies if body.name not in carried}
    frames |= {name: carried[name] for name in names if name in carried}
    points = trajectory.at(times)
    thrusts, torques = (
        np.empty((len(times), 0)) if each is None else each for each in (points.thrusts, points.wheel_torques)
    )
    X_WB = body_poses(robot, states[:, 0])
    return Samples(robot, times, states, X_WB, frames, carried, thrusts, torques, arrivals, by_leg)
