"""The thrusts and wheel torques of a plan while they are trimmed: which may change, how dearly, and within what."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.model.firings import firings_of, point_durations
from idnp.planning.publish.valves import in_short_firings
from idnp.planning.task import Task

TRIM = 0.01  # the change of all thrusts that costs one unit, as a share
_TRIM_FOR_VALVES = 0.05  # the same when the firings that are left must make up for those that were dropped
_WHEEL_TRIM = 0.005  # the same for a wheel's torque, as a share of its limit
_IDLE = 1e-4  # of the mean wrench: what is less needs no thrust
_FAINT = 0.05  # of the mean thrust: a point with less is nearly a coast, and is trimmed as if it had this
_HOLDING = 5e-4  # of the greatest thrust: the wrench may lack less at the first or last point
_MADE = 1e-7  # of the mean thrust: a trimmed wrench that lacks less is made


class Coasting(NamedTuple):
    """The `points` (m,) at which a flight should coast if it can, or None for wherever its thrusts are faint.

    `leeway` scales how far it may stray from the desired motion, in order to coast and to drop short firings.
    """

    points: Mask | None
    leeway: float = 1.0


class Burns(NamedTuple):
    """For a spline: which thrusters are `armed` (knots, thrusters), and which segments are `coasts` (segments,)."""

    armed: Mask
    coasts: Mask
    leeway: float = 1.0

    def at_points(self, pieces: Indices) -> tuple[Mask, Coasting]:
        """Which thrusters may fire (m, thrusters) at the points that cut each segment into `pieces`, and the coasts."""
        segments = np.repeat(np.arange(len(pieces)), pieces)
        before = np.append(segments[0], segments)
        after = np.append(segments, segments[-1])
        armed = self.armed[after] | self.armed[before + 1]
        armed[[0, -1]] = self.armed[[0, -1]]
        return armed, Coasting(self.coasts[before] | self.coasts[after], self.leeway)


class Throttles:
    """`inputs` (m, actuators) begin as the least thrusts that make the `needed` wrenches (m, 6) beside the wheels.

    `most` (m, thrusters) are the limits, which are zero in a coast and for a thruster that may not fire.
    """

    def __init__(self, task: Task, time: Array, may_fire: Mask, needed: Array, torques: Array) -> None:
        self._actuation = actuation = task.robot.actuation
        self._time = time
        self._shares = point_durations(time) / time[-1]
        self._max_torques = actuation.max_torques(task.query.reserve)
        self._trim = TRIM
        self._least_firing = 0.0
        self.inputs = np.hstack([np.zeros(may_fire.shape), torques])
        wrenches = needed - self.inputs @ actuation.matrix.T
        norms = np.linalg.norm(wrenches.reshape(-1, 2, 3), axis=2)
        is_needed = (norms > _IDLE * self._shares @ norms).any(axis=1)
        self.most = task.resolved.max_thrusts * may_fire * is_needed[:, None]
        self._is_restricted = np.zeros(len(time), bool)
        if may_fire.size:
            self.thrusts[:] = actuation.allocate(wrenches, self.most)[0]
        self._mean = float(self._shares @ self.thrusts.sum(axis=1))

    @property
    def thrusts(self) -> Array:
        """A view (m, thrusters) of the inputs."""
        return self._actuation.split(self.inputs)[0]

    @property
    def is_faint(self) -> Mask:
        """The points (m,) at which all thrusts together are faint, but for the plan's two ends."""
        is_faint: Mask = self.thrusts.sum(axis=1) < _FAINT * self._mean
        is_faint[[0, -1]] = False
        return is_faint

    def off_at(self, points: Mask) -> Throttles:
        """A copy that coasts at these points (m,)."""
        fewer = copy.copy(self)
        fewer.inputs = self.inputs.copy()
        fewer.thrusts[points] = 0.0
        fewer.most = self.most * ~points[:, None]
        fewer._is_restricted = self._is_restricted.copy()
        return fewer

    def droppable(self, share: float) -> Mask:
        """The thrusts (m, thrusters) of the firings under a `share` of a pulse, but for those at the plan's two ends.

        The ends have a given acceleration, which no other firing can make.
        """
        thrusts = self.thrusts
        labels = firings_of(self._time, thrusts).labels
        holding = labels[[0, -1]][thrusts[[0, -1]] > _HOLDING * thrusts.max()]
        droppable: Mask = in_short_firings(self._actuation, self._time, thrusts, share) & ~np.isin(labels, holding)
        return droppable

    def without(self, dropped: Mask, least_firing: float) -> Throttles:
        """A copy without the `dropped` thrusts, in which only those that are left are trimmed.

        A firing that is trimmed to less than `least_firing` pulses is dropped too.
        """
        fewer = copy.copy(self)
        fewer.inputs = self.inputs.copy()
        fewer.thrusts[dropped] = 0.0
        fewer.most = self.most * (fewer.thrusts > 0)
        fewer._is_restricted = np.ones(len(self._time), bool)
        fewer._trim = _TRIM_FOR_VALVES
        fewer._least_firing = least_firing
        return fewer

    def authority(self) -> Array:
        """The change (m, actuators) of each input that costs one unit. The first and last inputs are fixed.

        Where the thrusters can make any nearby wrench, all share the work. Elsewhere only those that fire do.
        """
        thrusts = self.thrusts
        totals = thrusts.sum(axis=1, keepdims=True) + _FAINT * self._mean
        room = np.minimum(thrusts, self.most - thrusts)
        sizes = np.where(self._is_restricted[:, None], room, totals * (self.most > 0))
        wheels = np.tile(_WHEEL_TRIM * self._max_torques, (len(sizes), 1))
        authority: Array = np.hstack([self._trim * np.sqrt(sizes * self._mean), wheels])
        authority[[0, -1]] = 0.0
        return authority / np.sqrt(self._shares)[:, None]

    def trim(self, change: Array) -> bool:
        """Change the inputs, as far as their limits allow. Returns whether they make the wrenches that were asked."""
        actuation = self._actuation
        self.inputs += change
        thrusts, torques = actuation.split(self.inputs)
        is_kept = bool((np.abs(torques) <= self._max_torques).all())
        np.clip(torques, -self._max_torques, self._max_torques, out=torques)
        points = np.flatnonzero(((thrusts < 0) | (thrusts > self.most)).any(axis=1))
        if len(points):
            thrusts[points], lacking = actuation.allocate(thrusts[points] @ actuation.wrenches.T, self.most[points])
            is_lacking = np.abs(lacking / actuation.units).max(axis=1) > _MADE * self._mean
            self._is_restricted[points] |= is_lacking
            is_kept &= not is_lacking.any()
        if self._least_firing:
            dropped = self.droppable(self._least_firing)
            thrusts[dropped] = self.most[dropped] = 0.0
            is_kept &= not dropped.any()
        return is_kept
