"""The thrusts and wheel torques of a plan while they are trimmed: which may change, how dearly, and within what."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.planning.task import Task

TRIM = 0.01  # the change of all thrusts that costs one unit, as a share
_WHEEL_TRIM = 0.005  # the same for a wheel's torque, as a share of its limit
_IDLE = 1e-4  # of the mean wrench: what is less needs no thrust
_FAINT = 0.05  # of the mean thrust: a point with less may be trimmed as if it had this
_MADE = 1e-7  # of the mean thrust: a trimmed wrench that lacks less is made
_STEERING_ROUNDS = 2  # later ones only remove what is left of the defects


class Burns(NamedTuple):
    """For a spline: which thrusters are `armed` (knots, thrusters), and which segments are `coasts` (segments,)."""

    armed: Mask
    coasts: Mask

    def at_points(self, pieces: Indices) -> Mask:
        """Which thrusters may fire (m, thrusters) at the points that cut each segment into `pieces`."""
        segments = np.repeat(np.arange(len(pieces)), pieces)
        before = np.append(segments[0], segments)
        after = np.append(segments, segments[-1])
        armed = self.armed[after] | self.armed[before + 1]
        armed[[0, -1]] = self.armed[[0, -1]]
        may_fire: Mask = armed & ~(self.coasts[before] | self.coasts[after])[:, None]
        return may_fire


class Throttles:
    """`inputs` (m, actuators) begin as the least thrusts that make the `needed` wrenches (m, 6) beside the wheels."""

    def __init__(self, task: Task, time: Array, may_fire: Mask, needed: Array, torques: Array) -> None:
        self._actuation = actuation = task.robot.actuation
        self._shares = (np.diff(time, prepend=0.0) + np.diff(time, append=time[-1])) / (2 * time[-1])
        self._max_torques = actuation.max_torques(task.query.reserve)
        self._rounds = 0
        self.inputs = np.hstack([np.zeros(may_fire.shape), torques])
        self._thrusts, self._torques = actuation.split(self.inputs)
        wrenches = needed - self.inputs @ actuation.matrix.T
        norms = np.linalg.norm(wrenches.reshape(-1, 2, 3), axis=2)
        is_needed = (norms > _IDLE * self._shares @ norms).any(axis=1)
        self._most = task.resolved.max_thrusts * may_fire * is_needed[:, None]
        self._burning = self._most.any(axis=1)
        self._is_short = np.zeros(len(time), bool)
        if self._burning.any():
            self._thrusts[self._burning] = actuation.allocate(wrenches[self._burning], self._most[self._burning])[0]
        self._mean = float(self._shares @ self._thrusts.sum(axis=1))

    @property
    def steers(self) -> bool:
        """Whether the next trim should still seek the desired motion."""
        return self._rounds < _STEERING_ROUNDS

    def authority(self) -> Array:
        """The change (m, actuators) of each input that costs one unit. The first and last inputs are fixed.

        Where the thrusters can make any nearby wrench, all share the work. Elsewhere only those that fire do.
        """
        totals = self._thrusts.sum(axis=1, keepdims=True) + _FAINT * self._mean
        room = np.minimum(self._thrusts, self._most - self._thrusts)
        sizes = np.where(self._is_short[:, None], room, totals * (self._most > 0))
        wheels = np.tile(_WHEEL_TRIM * self._max_torques, (len(sizes), 1))
        authority: Array = np.hstack([TRIM * np.sqrt(sizes * self._mean), wheels]) / np.sqrt(self._shares)[:, None]
        authority[[0, -1]] = 0.0
        return authority

    def trim(self, change: Array) -> bool:
        """Change the inputs, as far as their limits allow. Returns whether they make the wrenches that were asked."""
        self._rounds += 1
        self.inputs += change
        is_kept = bool((np.abs(self._torques) <= self._max_torques).all())
        np.clip(self._torques, -self._max_torques, self._max_torques, out=self._torques)
        points = np.flatnonzero(((self._thrusts < 0) | (self._thrusts > self._most)).any(axis=1))
        if not len(points):
            return is_kept
        wrenches = self._thrusts[points] @ self._actuation.wrenches.T
        self._thrusts[points], lacking = self._actuation.allocate(wrenches, self._most[points])
        is_short = np.abs(lacking / self._actuation.units).max(axis=1) > _MADE * self._mean
        self._is_short[points] |= is_short
        return is_kept and not is_short.any()
