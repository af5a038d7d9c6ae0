"""The posture at a grasp in motion, where the cheapest capture ends in one from which the arm cannot brake.

For least fuel the arm does all the work, and may end near its limits, fast, or about to meet the body.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.delayed import since
from idnp.problem.constraints.goals import matching_constraints
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory

_TRIES = 3
_SLOWING = 0.6  # of the fastest joint's speed, from one try to the next
_ROOM = 0.04  # of each joint's range, that each try keeps more from its limits
_LEAD = 1.0  # s before the grasp from which its rules hold, so that the optimiser has a sample on either side
_RUN_ON = 3.0  # s, that each try adds to the hold


@dataclass(frozen=True)
class GentleJoints(Constraint):
    """Each joint keeps `room` (a share of its range) and is no faster than `speed` (rad/s)."""

    room: float
    speed: float

    def expression(self, robot: SymbolicRobot) -> ca.SX:
        first = robot.robot.base_size
        return ca.vertcat(robot.q[first:], robot.v[first:])

    @property
    def expression_key(self) -> Hashable:
        return ()

    def bounds(self, robot: Robot) -> tuple[ArrayLike, ArrayLike]:
        lower = robot.limits.lower[robot.base_size :]
        upper = robot.limits.upper[robot.base_size :]
        room = self.room * np.nan_to_num(upper - lower, posinf=0.0)
        speeds = np.full(len(lower), self.speed)
        return np.append(lower + room, -speeds), np.append(upper - room, speeds)

    def label(self, robot: Robot, row: int) -> str:
        order, joint = divmod(row, robot.size - robot.base_size)
        return f"the {('position', 'velocity')[order]} of {robot.joint_names[robot.base_size + joint]} at the grasp"


def gentler_captures(robot: Robot, query: Query, capture: Trajectory) -> Iterator[tuple[Query, Trajectory]]:
    """Queries for the same grasp at the same time, with ever more room and slower joints, and a guess for each.

    Their holds run on beyond the grasp, to be cut off there. That keeps clear the way along which the joints brake.
    """
    fastest = float(np.abs(capture.velocities[-1, robot.base_size :]).max(initial=0.0))
    for number in range(1, _TRIES + 1) if fastest else ():
        run_on = number * _RUN_ON
        rules = GentleJoints(number * _ROOM, fastest * _SLOWING**number), *matching_constraints(robot, query.goal, True)
        duration = capture.duration + run_on
        goal = replace(query.goal, hold=query.goal.hold + run_on)
        constraints = (*query.constraints, *(since(rule, capture.duration - _LEAD) for rule in rules))
        gentler = replace(query, goal=goal, constraints=constraints, min_duration=duration, max_duration=duration)
        yield gentler, _run_on(capture, run_on)


def _run_on(capture: Trajectory, seconds: float) -> Trajectory:
    """The capture, and then so many seconds at its last acceleration."""
    end = capture.at([capture.duration] * 2)
    assert end.accelerations is not None
    time = np.array([0.0, seconds])
    velocities = end.velocities + time[:, None] * end.accelerations
    positions = end.positions + time[:, None] * (end.velocities + velocities) / 2
    return capture.then(replace(end, time=time, positions=positions, velocities=velocities, arrivals=(), phases=()))
