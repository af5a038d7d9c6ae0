"""The base's attitude and the joints during a transfer, and where they put the base about the centre of mass."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.model.rotations import rotation_from_rpy
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import Tape, evaluate, record
from idnp.planning.program.propulsion import acceleration_limits
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_POINTS = 8  # at least, between two keyframes that differ
_POINT_TURN = 0.08  # rad of any joint between two points
_EASE = 4.0  # times the least time in which a velocity can be changed
_LONGEST_CHANGE = 0.3  # of the duration


@dataclass(frozen=True, eq=False)
class Posture:
    """Quintics through the `keyframes` (j, 3, n) at `times` (j,). The base's own position in them is 0."""

    times: Array
    keyframes: Array
    impulse: float = 0.0
    """About what its slews for the burns take, in N s."""

    @cached_property
    def _trajectory(self) -> Trajectory:
        return Trajectory((), self.times, *self.keyframes.swapaxes(0, 1))

    def states(self, times: Array) -> Array:
        """Positions, velocities and accelerations (m, 3, n)."""
        return np.stack([self._trajectory.curve(times, order) for order in range(3)], axis=1)

    def attitudes(self, times: Array) -> Array:
        """The base's rotations (m, 3, 3)."""
        return np.array([rotation_from_rpy(rpy) for rpy in self._trajectory.curve(times)[:, 3:6]])

    def points(self) -> Array:
        """Times that follow it closely enough to be published."""
        travels = np.abs(np.diff(self.keyframes[:, 0], axis=0)).max(axis=1)
        moves = (travels > 0) | self.keyframes[:-1, 1:].any(axis=(1, 2)) | self.keyframes[1:, 1:].any(axis=(1, 2))
        pieces = np.where(moves, np.maximum(np.ceil(2 * travels / _POINT_TURN), _POINTS), 1)
        return np.asarray(np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), self.times))


def even_posture(task: Task, last: Array, duration: float) -> Posture:
    """The start's motion is stopped, and then the robot moves evenly to the `last` positions and velocities (2, n)."""
    first = task.start.copy()
    end = np.vstack([last, np.zeros(task.robot.size)])
    first[:, :3] = end[:, :3] = 0.0
    times = [0.0, duration]
    keyframes = [first, end]
    for sign, time, state in ((1, 0.0, first), (-1, duration, end)):
        if state[1:].any():
            change = np.clip(
                _EASE * np.sum(np.abs(state[1]) / acceleration_limits(task)), 1.0, _LONGEST_CHANGE * duration
            )
            times.insert(-1, time + sign * change)
            keyframes.insert(-1, np.array([state[0] + sign * state[1] * change / 2, 0 * state[1], 0 * state[2]]))
    return Posture(np.array(times), np.array(keyframes))


def centre_states(symbols: SymbolicRobot, states: Array) -> Array:
    """The position, velocity and acceleration (m, 3, 3) of the centre of mass, at the robot's `states` (m, 3, n)."""
    if Posture not in symbols.compiled:
        symbols.compiled[Posture] = _centre_tape(symbols)
    return evaluate(symbols.compiled[Posture], states.reshape(len(states), -1).copy()).reshape(-1, 3, 3)


def _centre_tape(symbols: SymbolicRobot) -> Tape:
    position = symbols.centre_of_mass
    velocity = ca.jtimes(position, symbols.q, symbols.v)
    acceleration = ca.jtimes(velocity, ca.vertcat(symbols.q, symbols.v), ca.vertcat(symbols.v, symbols.a))
    return record([symbols.q, symbols.v, symbols.a], ca.vertcat(position, velocity, acceleration))
