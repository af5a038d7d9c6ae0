"""Simple manoeuvres in closed form: the base is pushed and then coasts, and everything else comes to rest."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.planning.task import Task

DESPIN = 8.0  # s in which the base's turn stops
_RAMP = 0.25  # s in which an acceleration rises or falls
_SHORTEST_FADE = 0.01  # s in which the start's acceleration falls, at the least
_STEPS_IN_BRAKING = 8
_POWERED_STEP = 1.0  # s
_GROWTH = 1.25  # of the steps of a coast
_ORBIT_TURN = 0.03  # rad of the orbit in one step
_PICARD_ROUNDS = 4


class Manoeuvres:
    """Those from a task's start in which the arm stops in `braking` seconds. The base may be pushed for `window` s.

    Accelerations are linear between the `powered` times, so quintics through the states draw them exactly.
    """

    def __init__(self, task: Task, braking: float, window: float) -> None:
        self._start = task.start
        self._environment = task.robot.environment
        self._braking = braking
        self._fade = _fade_time(task)
        ends = np.array([braking, DESPIN])
        corners = np.concatenate([[0.0, self._fade, _RAMP], ends - _RAMP, ends])
        later = np.arange(braking, max(window, DESPIN) + _POWERED_STEP, _POWERED_STEP)
        filling = np.append(np.linspace(0, braking, _STEPS_IN_BRAKING + 1), later)
        is_apart = np.abs(filling[:, None] - corners).min(axis=1) > _RAMP / 2
        self.powered = np.unique(np.append(corners, filling[is_apart]).round(9))

    def times(self, count: int, duration: float, longest_step: float = math.inf) -> Array:
        """The first `count` of the powered times, and then those of a coast to `duration` or a little more."""
        rate = self._environment.top_rate
        longest_step = min(longest_step, _ORBIT_TURN / rate if rate else math.inf)
        times = self.powered[:count].tolist()
        step = _POWERED_STEP
        while times[-1] < duration:
            step = min(_GROWTH * step, longest_step)
            times.append(times[-1] + step)
        return np.array(times)

    def count(self, pushes: Array) -> int:
        """How many of the powered times it takes until only a coast is left of pushes (k, powered, 3)."""
        is_busy = pushes.any(axis=(0, 2)) | (self.powered < DESPIN)
        return int(np.flatnonzero(is_busy)[-1]) + 2

    def states(self, pushes: Array, times: Array) -> Array:
        """The states (k, m, 3, n) at `times`, under the base's accelerations `pushes` (k, powered, 3) in the world."""
        start = self._start
        environment = self._environment
        fading = np.interp(times, [0, self._fade], [1.0, 0.0])[:, None]
        accelerations = fading * start[2]
        for columns, duration in ((slice(3, 6), DESPIN), (slice(6, None), self._braking)):
            trapezoid = np.interp(times, [0, _RAMP, duration - _RAMP, duration], [0.0, 1.0, 1.0, 0.0])[:, None]
            speed = start[1, columns] + start[2, columns] * self._fade / 2
            accelerations[:, columns] -= trapezoid * speed / (duration - _RAMP)
        states = np.tile(_integrated(start, accelerations, times), (len(pushes), 1, 1, 1))
        forced = np.tile(
            fading * (start[2, :3] - environment.acceleration(0.0, start[:2, :3].ravel())), (len(pushes), 1, 1)
        )
        count = min(len(times), pushes.shape[1])
        forced[:, :count] += pushes[:, :count]
        base = _integrated(start[:, :3], forced, times)
        for _ in range(_PICARD_ROUNDS):
            free = environment.acceleration(times, base[..., :2, :].reshape(*forced.shape[:2], 6))
            base = _integrated(start[:, :3], forced + free, times)
        states[..., :3] = base
        return states

    def drifting(self, duration: float = 0.0) -> tuple[Array, Array]:
        """The times (m,) and states (m, 3, n) with no push: all powered times, and on to `duration`."""
        times = self.times(len(self.powered), duration)
        return times, self.states(np.zeros((1, 0, 3)), times)[0]


def _fade_time(task: Task) -> float:
    """The time T in which the start's accelerations a fall to 0. A joint gains a T / 2, which its limit must allow."""
    _, velocities, accelerations = task.start
    is_gaining = velocities * accelerations > 0
    rooms = (task.limits.velocity - np.abs(velocities))[is_gaining]
    allowed = float((2 * rooms / np.abs(accelerations[is_gaining])).min(initial=math.inf))
    return _RAMP if allowed > _RAMP else round(max(allowed / 2, _SHORTEST_FADE), 3)


def _integrated(start: Array, accelerations: Array, times: Array) -> Array:
    """The states (..., m, 3, n) under accelerations (..., m, n) that are linear between the times."""
    steps = np.diff(times)[:, None]
    before = accelerations[..., :-1, :]
    after = accelerations[..., 1:, :]
    states = np.zeros((*accelerations.shape[:-1], 3, accelerations.shape[-1]))
    states[..., :2, :] = start[:2]
    states[..., 2, :] = accelerations
    states[..., 1:, 1, :] += np.cumsum(steps * (before + after) / 2, axis=-2)
    states[..., 1:, 0, :] += np.cumsum(steps * states[..., :-1, 1, :] + steps**2 * (2 * before + after) / 6, axis=-2)
    return states
