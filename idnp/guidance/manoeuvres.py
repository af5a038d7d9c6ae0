"""Simple manoeuvres in closed form: the base makes one burn and coasts, and everything else comes to rest."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.model.environment import Environment

_RAMP = 0.25  # s in which an acceleration rises or falls
_STEPS_IN_BRAKING = 8
_LONGEST_POWERED_STEP = 1.0  # s
_GROWTH = 1.25  # of the steps of a coast
_ORBIT_TURN = 0.03  # rad of the orbit in one step
_PICARD_ROUNDS = 4


class Manoeuvre(NamedTuple):
    """The base accelerates at `push` (m/s²) for `burn` s. The arm stops in `braking` s, and the turn in `despin`."""

    push: float
    burn: float
    braking: float
    despin: float

    @property
    def powered(self) -> float:
        """The time (s) from which the robot coasts."""
        return max(self.burn + _RAMP, self.braking, self.despin)

    def times(self, duration: float, longest_step: float, environment: Environment) -> Array:
        """Times to `duration` or more, among which is each corner of the accelerations."""
        ends = np.array([self.burn + _RAMP, self.braking, self.despin])
        corners = np.concatenate([[0.0, _RAMP], ends - _RAMP, ends])
        braking = np.linspace(0, self.braking, _STEPS_IN_BRAKING + 1)
        filling = np.append(braking, np.arange(self.braking, self.powered, _LONGEST_POWERED_STEP))
        is_apart = np.abs(filling[:, None] - corners).min(axis=1) > _RAMP / 2
        times = np.unique(np.append(corners, filling[is_apart]).round(9)).tolist()
        step = _LONGEST_POWERED_STEP
        longest_step = min(longest_step, _ORBIT_TURN / environment.top_rate if environment.top_rate else math.inf)
        while times[-1] < duration:
            step = min(_GROWTH * step, longest_step)
            times.append(times[-1] + step)
        return np.array(times)

    def states(self, start: Array, directions: Array, times: Array, environment: Environment) -> Array:
        """The states (k, m, 3, n) from `start` (3, n), for burns along unit `directions` (k, 3)."""
        fading = np.interp(times, [0, _RAMP], [1.0, 0.0])[:, None]
        accelerations = fading * start[2]
        for columns, duration in ((slice(3, 6), self.despin), (slice(6, None), self.braking)):
            speed = start[1, columns] + start[2, columns] * _RAMP / 2
            accelerations[:, columns] -= _trapezoid(times, duration) * speed / (duration - _RAMP)
        states = np.tile(_integrated(start, accelerations, times), (len(directions), 1, 1, 1))
        free = environment.acceleration(0.0, start[:2, :3].ravel())
        pushes = self.push * _trapezoid(times, self.burn + _RAMP) * directions[:, None]
        pushes += fading * (start[2, :3] - free)
        base = _integrated(start[:, :3], pushes, times)
        for _ in range(_PICARD_ROUNDS):
            free = environment.acceleration(times, base[..., :2, :].reshape(*pushes.shape[:2], 6))
            base = _integrated(start[:, :3], pushes + free, times)
        states[..., :3] = base
        return states


def _trapezoid(times: Array, duration: float) -> Array:
    return np.interp(times, [0, _RAMP, duration - _RAMP, duration], [0.0, 1.0, 1.0, 0.0])[:, None]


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
