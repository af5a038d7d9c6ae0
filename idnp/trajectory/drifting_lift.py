"""Step 2 with the thrusters off, where the base's attitude depends on the way that the arm has taken."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.model.reach import draw_postures
from idnp.posture.settle import settle
from idnp.trajectory.lift import Lift, Sketch
from idnp.trajectory.stitch import toll

_SWINGS = 24
_SWING_STEPS = 6


class DriftingLift(Lift):
    """A drag cannot be run backwards from the goal. Instead the arm may first swing out, which turns the base."""

    def sketch(self) -> Sketch:
        """The plain drag if it arrives and is clear, or else the best of those that begin with a random swing."""
        tries = [] if self._restart else [self._after_swings(0)]
        for number in range(_SWINGS):
            if tries and tries[-1][0] < self._task.pad / 10:
                break
            tries.append(self._after_swings(1 + number % 3 if number > _SWINGS // 4 else 1))
        postures = min(tries, key=lambda each: each[0])[1]
        postures = np.vstack([postures, self._arrival(postures[-1], self._route.end)])
        is_plain = len(postures) == self._last + 3
        fractions = np.append(self._route.fractions, [1.0, 1.0])
        return Sketch(postures, fractions if self._route.is_timed and is_plain else None)

    def _after_swings(self, count: int) -> tuple[float, Array]:
        """How far in metres a drag after so many swings is from a plan, and its postures."""
        task, route, wishes, postures = self._task, self._route, self._wishes(), [self._task.start[0]]
        wishes.weight[task.features.omega], wishes.pull[6:] = 0.0, task.levers[6:]
        for via in draw_postures(task.robot, task.start[0], self._random, count):
            for left in range(_SWING_STEPS, 0, -1):
                q = postures[-1]
                postures.append(settle(task, wishes._replace(stride=task.span / 5), q, q, q + (via - q) / left, 0.0, 4))
        q = postures.pop()
        self._waypoints = route.waypoints + np.outer(1 - route.fractions, task.omega(q[None])[0] - route.waypoints[0])
        way = np.vstack([*postures, self._drag(q, 0, self._last, route.end)])
        end, miss = self._goal.drift_towards(way[-1], self._times[-1])
        way = np.vstack([way, end])
        times = np.linspace(0, self._times[-1], len(way))
        return miss + toll(task, way[:-1], way[1:], times[:-1], times[1:]).sum() / (3 * task.pad), way
