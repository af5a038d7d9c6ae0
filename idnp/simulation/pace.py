"""How long the simulator's steps are: short near anything and in brisk motion, and long on a quiet coast."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.model.robot import Robot
from idnp.simulation.reference import Reference

_PERIOD = 0.02  # s, of both control and integration
_PERIOD_UNDER_GRAVITY = 0.005
_SHORTEST_PERIOD = 0.001
_TRAVEL = 0.01  # m or rad: the most that a coordinate of the reference moves in one period
_FRAME_STEPS = 10  # in a control frame of the thrusters, at least
_PULSES = 4  # a frame is at least this many minimum on-times long
_FRAME_ERROR = 1e-3  # m or rad: the most that it may cost to hold an acceleration for a whole frame
_LOOSEST = 5.0  # times the errors of close tracking
_TIGHTENING = 25.0  # s in which a loose robot takes back those errors once
_LOOK_AHEAD = 40.0  # s


class Pace(NamedTuple):
    """The length (s) of a step, and the steps in a control frame of the thrusters."""

    period: float
    steps: int

    @property
    def frame(self) -> float:
        """The length (s) of a control frame."""
        return self.period * self.steps


_CRUISES = Pace(0.2, 10), Pace(0.1, 5)  # each frame is a multiple of the next
LONGEST_FRAME = _CRUISES[0].frame


def fine_pace(robot: Robot, reference: Reference, min_on_time: float, *, in_the_open: bool = False) -> Pace:
    """Short enough for the fastest part of the reference. In the open, the base's own speed does not matter."""
    knots = reference.curve.x
    speeds = np.abs(reference.curve(np.append(knots, (knots[1:] + knots[:-1]) / 2), 1))
    top_speed = speeds[:, 3 * in_the_open :].max(initial=1e-9)
    longest = _PERIOD_UNDER_GRAVITY if any(robot.gravity) else _PERIOD
    period = float(np.clip(_TRAVEL / top_speed, _SHORTEST_PERIOD, longest))
    return Pace(period, max(_FRAME_STEPS, math.ceil(_PULSES * min_on_time / period)))


def looseness_for(time: float) -> float:
    """By how many times feedback may be slower, when close tracking is not needed for `time` seconds.

    Pulses make a limit cycle, whose errors grow by that factor, and whose fuel falls by about as much.
    """
    return float(np.clip(time / _TIGHTENING, 1.0, _LOOSEST))


def open_pace(
    robot: Robot, reference: Reference, now: float, duration: float, brisk: Pace, body_rate: float
) -> tuple[Pace, int]:
    """The longest steps that suit a robot which is far from everything for `duration` seconds, and how many frames.

    An acceleration a that is held for a frame of the time T, or given as one pulse, errs by up to a T² / 8.
    `brisk` is the pace for where no longer one will do. `body_rate` (rad/s) is that of the fastest free body.
    """
    grid = _CRUISES[-1].period
    times = now + grid * np.arange(int(min(duration, _LOOK_AHEAD) / grid + 1e-6) + 1)
    if len(times) <= _CRUISES[-1].steps:
        return brisk, int(duration / brisk.frame + 1e-6)
    velocities = reference.at(times)[1]
    rates = np.maximum(np.abs(velocities[1:, 3:]).max(axis=1), body_rate)
    accelerations = np.diff(velocities, axis=0) / grid
    count = len(robot.actuation.thrusters)
    pushes = reference.commands(times, count)[:, :count].sum(axis=1) / robot.mass
    until = len(rates)  # in steps of the grid: where longer steps become possible
    for pace in _CRUISES:
        width = round(pace.frame / grid)
        frames = len(rates) // width
        if not frames or pace.frame < brisk.frame:
            continue
        changes = np.ptp(accelerations[: frames * width].reshape(frames, width, -1), axis=1).max(axis=1)
        changes = np.maximum(changes, pushes[: frames * width].reshape(frames, width).max(axis=1))
        suits = changes * pace.frame**2 / 8 <= _FRAME_ERROR
        suits &= rates[: frames * width].reshape(frames, width).max(axis=1) * pace.period <= _TRAVEL
        if suits[0]:
            return pace, min(int(np.append(suits, False).argmin()), until // width)
        until = min(until, width * int(np.append(suits, True).argmax()))
    return brisk, max(int(until * grid / brisk.frame), 1)
