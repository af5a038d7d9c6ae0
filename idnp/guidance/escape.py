"""The search for an escape: a manoeuvre that keeps every rule but the corridor, and ends passively safe."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from idnp.arrays import Array
from idnp.guidance.manoeuvres import Manoeuvre
from idnp.guidance.thrusts import can_make, with_thrusts
from idnp.model.kinematics import centre_of_mass
from idnp.planning.task import Task
from idnp.problem.constraints.drift import Drift
from idnp.problem.trajectory import Trajectory

_USEFUL_THRUST = 0.15  # of all thrusters together, in any one direction
_MOST_PUSH = 0.1  # m/s²
_DESPIN = 8.0  # s
_BRAKING_TIMES = (4.0, 2.0, 1.0, 0.6)  # s
_GENTLE = ((0.04, 0.2, 0),)
_BRISK = ((0.15, 0.3, 0), (0.3, 0.55, 1), (0.3, 0.2, 0), (0.45, 0.55, 0), (0.15, 0.1, 1), (0.45, 0.9, 1))
"""The families of manoeuvres, in the order tried: change of velocity (m/s), share of the most push, braking time."""
_DIRECTIONS = 48
_BATCH = 12  # directions whose clearance is looked at together
_NEAR_STEP = 2.0  # s between the samples of a coast within a body's reach
_SAFETY_SAMPLES = 400
_DISTANCE_FACTOR = 1.04  # for what lies between those samples
_ROOM = 0.3  # m: clearance beyond the margin that makes one escape better than another
_SPEED_SHARE = 0.97  # of the limit


class EscapeSearch:
    """Escapes from the start of a task, which last at most its duration, and end where `drift` holds.

    `reach` (m) is how far the body's shapes extend. `growth` (m/s) is the rate at which their error grows from the
    time `foresight` (s) on, beyond what the task's scene holds.
    """

    def __init__(self, task: Task, drift: Drift, reach: float, growth: float, foresight: float) -> None:
        self._task = task
        self._drift = drift
        self._reach = reach + task.span
        self._growth = growth
        self._foresight = foresight
        self._environment = task.robot.environment
        self._centre = task.resolved.motions[drift.body].centre.states([0.0])[0, 9:15]
        away = task.start[0, :3] - self._centre[:3]
        self._distance = float(np.linalg.norm(away))
        outward = away / (self._distance or 1.0)
        directions = np.vstack([outward, _spread(_DIRECTIONS)])
        self._directions = directions[np.argsort(-directions @ outward, kind="stable")]

    def candidates(self, shortest: float) -> Iterator[Trajectory]:
        """Escapes of at least `shortest` seconds that pass quick tests, the gentlest first. None of them is proven."""
        task = self._task
        braking_times = self._braking_times()
        most_push = most_push_of(task)
        for speed, share, braking in _GENTLE * (self._distance > self._reach) + _BRISK:
            push = share * most_push
            manoeuvre = Manoeuvre(push, speed / push, braking_times[min(braking, len(braking_times) - 1)], _DESPIN)
            for direction, duration in self._clear(manoeuvre):
                times = manoeuvre.times(max(duration, shortest), math.inf, self._environment)
                states = manoeuvre.states(task.start, direction[None], times, self._environment)[0]
                powered = times <= manoeuvre.powered
                if times[-1] <= task.query.max_duration and can_make(task, times[powered], states[powered]):
                    yield with_thrusts(task, times, states)

    def is_safe(self, escape: Trajectory) -> bool:
        """Whether the coast from an escape's end keeps its distance."""
        resolved = self._task.resolved
        rule = self._drift.resolved(resolved.symbols)
        end = np.stack([escape.positions[-1], escape.velocities[-1]])
        return bool(rule.excess(rule.values(end[None], escape.time[-1:], resolved.motions)).max() <= 0)

    def _braking_times(self) -> list[float]:
        """Those in which the joints stop within their limits, the gentlest first."""
        task = self._task
        found = []
        for braking in _BRAKING_TIMES:
            manoeuvre = Manoeuvre(0.0, braking, braking, braking)
            times = manoeuvre.times(0.0, math.inf, self._environment)
            joints = manoeuvre.states(task.start, np.zeros((1, 3)), times, self._environment)[0, :, 0, 6:]
            if (joints >= task.lower[6:]).all() and (joints <= task.upper[6:]).all():
                found.append(braking)
        return found or [_BRAKING_TIMES[-1]]

    def _clear(self, manoeuvre: Manoeuvre) -> Iterator[tuple[Array, float]]:
        """The directions in which the manoeuvre gets clear and stays so, and how long it takes to be passively safe."""
        task = self._task
        times = manoeuvre.times(0.0, _NEAR_STEP, self._environment)
        ends = manoeuvre.states(task.start, self._directions, times, self._environment)[:, -1]
        durations, leaving = self._durations(ends, float(times[-1]))
        is_slow = np.linalg.norm(ends[:, 1, :3], axis=1) < _SPEED_SHARE * task.limits.base_speed
        possible = np.flatnonzero(is_slow & (durations < task.query.max_duration))
        for first in range(0, len(possible), _BATCH):
            batch = possible[first : first + _BATCH]
            times = manoeuvre.times(float(leaving[batch].max()), _NEAR_STEP, self._environment)
            q = manoeuvre.states(task.start, self._directions[batch], times, self._environment)[:, :, 0]
            rooms = self._rooms(q, times, leaving[batch])
            for k in np.argsort(-rooms, kind="stable"):
                if rooms[k] > 0:
                    yield self._directions[batch[k]], float(durations[batch[k]])

    def _durations(self, ends: Array, time: float) -> tuple[Array, Array]:
        """For coasts from states (k, 3, n) at `time`: when each is passively safe, and when out of the body's reach."""
        drift = self._drift
        environment = self._environment
        longest = self._task.query.max_duration
        spans = np.linspace(0, 1, _SAFETY_SAMPLES) ** 2 * (longest + drift.horizon)
        coasts = environment.coast(spans, time)[:, :3]
        centres = np.hstack([centre_of_mass(self._task.robot, ends[:, 0]), ends[:, 1, :3]])
        paths = (centres - environment.coast(time) @ self._centre) @ coasts.swapaxes(1, 2)
        chords = np.diff(paths, axis=0)
        shares = -(paths[:-1] * chords).sum(axis=2) / ((chords**2).sum(axis=2) + 1e-300)
        distances = np.linalg.norm(paths[:-1] + np.clip(shares, 0, 1)[..., None] * chords, axis=2)
        spreads = np.linalg.norm(coasts[1:].reshape(-1, 3, 2, 3), axis=(1, 3))
        needed = _DISTANCE_FACTOR * drift.distance + spreads @ [drift.position_error, drift.velocity_error]
        last_unsafe = ((distances < needed[:, None]) * spans[1:, None]).max(axis=0)
        last_near = ((distances < self._reach) * spans[1:, None]).max(axis=0)
        return time + last_unsafe, time + np.minimum(last_near, longest)

    def _rooms(self, q: Array, times: Array, leaving: Array) -> Array:
        """The least clearance (k,) beyond margin and error along paths (k, m, n), up to when each is out of reach."""
        path, sample = np.nonzero((times <= leaving[:, None] + _NEAR_STEP) & (times > 0))
        errors = self._growth * np.maximum(times[sample] - self._foresight, 0.0)
        found = self._task.contacts(q[path, sample], times[sample], _ROOM + errors.max(), 0.0)
        rooms = np.full(len(q), _ROOM)
        np.minimum.at(rooms, path[found.configuration], found.excess - errors[found.configuration])
        return rooms


def coast(task: Task, duration: float) -> Trajectory:
    """The robot stops its arm and its turn, and coasts for `duration` seconds or a little more."""
    environment = task.robot.environment
    manoeuvre = Manoeuvre(0.0, _BRAKING_TIMES[0], _BRAKING_TIMES[0], _DESPIN)
    times = manoeuvre.times(duration, math.inf, environment)
    return with_thrusts(task, times, manoeuvre.states(task.start, np.zeros((1, 3)), times, environment)[0])


def most_push_of(task: Task) -> float:
    """About the most acceleration (m/s²) that the base has in every direction."""
    limits = task.limits
    forces = [limits.base_force, *limits.effort[:3]]
    if task.robot.actuation.thrusters:
        forces.append(_USEFUL_THRUST * task.resolved.max_thrusts.sum())
    return float(max(min(min(forces) / task.robot.mass, *limits.acceleration[:3], _MOST_PUSH), 1e-6))


def _spread(count: int) -> Array:
    """Unit vectors (count, 3) all over the sphere, on a Fibonacci lattice."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    turns = math.pi * (3 - math.sqrt(5)) * np.arange(count)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])
