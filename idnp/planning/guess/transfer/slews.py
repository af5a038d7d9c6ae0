"""Turning the base between burns, so that its thrusters lose least in each."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.model.rotations import STEEP_PITCH, rotation_about, rotation_from_rpy, rpy_from_rotation
from idnp.planning.guess.transfer.knots import Burn
from idnp.planning.guess.transfer.posture import Posture
from idnp.planning.guess.transfer.vehicle import Forces
from idnp.planning.program.propulsion import acceleration_limits
from idnp.planning.task import Task
from idnp.problem.constraints.goals import named_joints

_PEAK_RATE = 1.875  # of a quintic from rest to rest, over its mean
_PEAK_ACCELERATION = 5.8  # likewise, over the angle divided by the squared time
_GENTLE = 0.5  # of the limits on the base's rate and acceleration
_TURNING_THRUST = 0.2  # of all thrusters together: about what the greatest angular acceleration takes
_LARGE = 0.1  # of the whole: a smaller burn is not worth a slew


def aligned_posture(task: Task, forces: Forces, even: Posture, burns: list[Burn]) -> Posture | None:
    """`even`, with slews to a cheap attitude for each large burn, or None if there is no room for any.

    A burn at either end has to make way for its slew. That loses about the share of the duration that the slew takes.
    """
    if len(even.times) > 2 or not burns:
        return None
    slews = _Slews(task)
    duration = float(even.times[-1])
    impulses = task.robot.mass * np.linalg.norm([burn.impulse for burn in burns], axis=1)
    is_pinned = bool(named_joints(task.robot, task.query.goal)[3:6].any())
    is_pinned |= bool(task.query.goal.targets(task.robot.tip_link))
    delay = impulses.sum() / duration  # N s for each second that a burn at an end is moved
    times = [0.0]
    attitudes = [even.keyframes[0, 0, 3:6]]
    last = even.keyframes[-1, 0, 3:6]
    for burn, impulse in zip(burns, impulses.tolist(), strict=True):
        if impulse < _LARGE * impulses.sum():
            continue
        options = []
        for rpy, loss in _alignments(task, forces, attitudes[-1], burn.impulse):
            before, cost = slews.timed(rpy - attitudes[-1], burn.first - times[-1], delay)
            after, back = slews.timed(last - rpy, duration - burn.last, delay) if is_pinned else (0.0, 0.0)
            end = min(times[-1] + before + 2 * (burn.last - burn.first), duration - after)
            first = min(times[-1] + before, end - 2 * (burn.last - burn.first)) if after else times[-1] + before
            if before <= 0 or first > times[-1] + slews.least(rpy - attitudes[-1]):
                options.append((loss * impulse + cost + back, first, end, rpy))
        if options:
            _, first, end, rpy = min(options, key=lambda option: option[0])
            for time in (first, end):
                if times[-1] < time < duration:
                    times.append(time)
                    attitudes.append(rpy)
    times.append(duration)
    attitudes.append(last if is_pinned else attitudes[-1])
    turns = np.diff(attitudes, axis=0)
    steps = np.diff(times)
    if not turns.any() or any(step < slews.least(turn) for step, turn in zip(steps, turns, strict=True)):
        return None
    keyframes = even.states(np.array(times))
    keyframes[:, :, 3:6] = 0.0
    keyframes[:, 0, 3:6] = attitudes
    return Posture(np.array(times), keyframes, float(slews.cost * np.linalg.norm(turns, axis=1) @ (1 / steps)))


class _Slews:
    """A slew by the angle θ in the time t takes about the impulse `cost` θ / t."""

    def __init__(self, task: Task) -> None:
        self._acceleration = float(acceleration_limits(task)[3:6].min())
        self._rate = min(task.limits.base_rate, task.limits.velocity[3:6].min())
        self.cost = 2 * _PEAK_RATE * _TURNING_THRUST * float(task.resolved.max_thrusts.sum()) / self._acceleration

    def least(self, turn: Array) -> float:
        """The time (s) that a change of the three angles needs."""
        angle = float(np.abs(turn).sum()) / _GENTLE
        return max(_PEAK_RATE * angle / self._rate, math.sqrt(_PEAK_ACCELERATION * angle / self._acceleration))

    def timed(self, turn: Array, room: float, delay: float) -> tuple[float, float]:
        """The best time for a slew, and its cost. Each second beyond `room` costs `delay`."""
        angle = float(np.linalg.norm(turn))
        time = max(room, math.sqrt(self.cost * angle / delay), 1.01 * self.least(turn), 0.0)
        return time, (self.cost * angle / time if angle else 0.0) + delay * (time - max(room, 0.0))


def _alignments(task: Task, forces: Forces, rpy: Array, direction: Array) -> list[tuple[Array, float]]:
    """`rpy`, and the nearest attitude that turns each vertex to a burn. Each has its sum of thrusts for a newton."""
    rotation = rotation_from_rpy(rpy)
    wanted = direction / np.linalg.norm(direction)
    found = [(rpy, float((forces.facets @ rotation.T @ wanted).max()))]
    for vertex in forces.vertices @ rotation.T:
        axis = np.cross(vertex, wanted)
        if (sine := float(np.linalg.norm(axis))) > 1e-6:
            turned = rpy_from_rotation(rotation_about(axis / sine, math.atan2(sine, vertex @ wanted)) @ rotation, rpy)
            if abs(turned[1]) < STEEP_PITCH and ((task.lower[3:6] <= turned) & (turned <= task.upper[3:6])).all():
                found.append((turned, 1 / float(np.linalg.norm(vertex))))
    return found
