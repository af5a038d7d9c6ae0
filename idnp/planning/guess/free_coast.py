"""For a base that floats in orbit: do nothing, if that meets the goal."""

from __future__ import annotations

import math

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.geometry.motions import POSITION, RATE, ROTATION, VELOCITY
from idnp.geometry.scene import FreeBody
from idnp.model.rotations import angular_motion, rate_map, rotation_from_rpy, rpy_from_rotation
from idnp.planning.guess.source import GuessSource
from idnp.planning.publish.points import flyable
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_POINT_TURN = 0.05  # rad of the orbit and of the base's spin between two points
_FEWEST_POINTS = 32
_MOST_POINTS = 5000
_SHORTEST = 1.0  # s


class FreeCoast(GuessSource):
    """With its joints at rest the robot is one rigid body. The plan ends as soon as that has been in the goal."""

    name = "coast"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._is_exhausted = not (task.floats and task.robot.orbit) or bool(task.query.via or task.start[1:, 6:].any())

    @property
    def exhausted(self) -> bool:
        return self._is_exhausted

    def search(self) -> Array | None:
        self._is_exhausted = True
        task = self._task
        query = task.query
        environment = task.robot.environment
        first = min(max(query.min_duration, query.goal.hold, _SHORTEST), query.max_duration)
        last = min(query.max_duration, first + environment.period)
        count = (environment.top_rate + np.abs(task.start[1, 3:6]).sum()) * last / _POINT_TURN
        if query.goal.ends_at_rest or count > _MOST_POINTS:
            return None
        share = first / last
        count = max(count, _FEWEST_POINTS)
        before = np.linspace(0, first, math.ceil(share * count) + 1)
        times = np.union1d(before, np.linspace(first, last, math.ceil((1 - share) * count) + 1))
        states = self._states(times)
        goal = task.resolved.goals[-1]
        is_met = times >= first
        for each in (*goal.held, *goal.matched):
            is_met &= (each.excess(each.values(states, times, task.resolved.motions)) <= 0).all(axis=1)
        if not is_met.any():
            return None
        entered = times[is_met.argmax()]
        end = max(int(times.searchsorted(entered + query.goal.hold * (entered > first))), 1) + 1
        self._trajectory = flyable(task, times[:end], states[:end])
        return task.omega(self._trajectory.positions)

    def proposals(self) -> Trajectory:
        return self._trajectory

    def _states(self, times: Array) -> Array:
        """Positions and velocities (m, 3, n), with rough accelerations."""
        task = self._task
        symbols = task.resolved.symbols
        q, v, _ = task.start
        centre, inertia = (np.array(each) for each in ca.Function("locked", [symbols.q], [*symbols.locked_inertia])(q))
        spin = angular_motion(q[None, 3:6], v[None, 3:6], np.zeros((1, 3)))[0][0]
        velocity = v[:3] + np.cross(spin, rotation_from_rpy(q[3:6]) @ centre[:, 0])
        moments = inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
        xyz, rpy, linear, angular, tensor, offset = (
            tuple(each.tolist()) for each in (q[:3], q[3:6], velocity, spin, moments, centre[:, 0])
        )
        body = FreeBody("robot", xyz, rpy, linear, angular, tensor, centre_of_mass=offset)
        frames = body.motion(task.robot.orbit).states(times)
        states = np.tile(task.start, (len(times), 1, 1))
        states[:, 0, :3] = frames[:, POSITION]
        states[:, 1, :3] = frames[:, VELOCITY]
        for k in range(1, len(times)):
            rotation = frames[k, ROTATION].reshape(3, 3)
            states[k, 0, 3:6] = rpy_from_rotation(rotation, states[k - 1, 0, 3:6])
            states[k, 1, 3:6] = np.linalg.lstsq(rate_map(states[k, 0, 3:6]), frames[k, RATE] @ rotation, rcond=None)[0]
        states[:, 2] = np.gradient(states[:, 1], times, axis=0)
        return states
