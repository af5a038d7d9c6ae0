"""The search for an escape: a manoeuvre that keeps every rule but the corridor, and ends passively safe."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Mask
from idnp.guidance.manoeuvres import Manoeuvres
from idnp.guidance.thrusts import can_make, clear_plumes, refined, with_thrusts
from idnp.model.kinematics import centre_of_mass
from idnp.planning.task import Task
from idnp.problem.constraints.drift import Drift
from idnp.problem.trajectory import Trajectory


class _Family(NamedTuple):
    """Burns of one `speed` change (m/s) at a `share` of the most push. `haste` picks among the arm's braking times."""

    speed: float
    share: float
    haste: int


_GENTLE = (_Family(0.04, 0.2, 0),)
_BRISK = (
    _Family(0.15, 0.3, 0),
    _Family(0.3, 0.6, 1),
    _Family(0.08, 0.15, 0),
    _Family(0.45, 0.7, 0),
    _Family(0.9, 1.0, 0),
)
_BRAKING_TIMES = (4.0, 2.0, 1.0, 0.6)  # s
_THROTTLES = (0.3, 1.0)  # of a family's push
_WAIT = 16.0  # s that a burn may lose while plumes are blocked
_LONGEST_BURN = 120.0  # s
_USEFUL_THRUST = 0.15  # of all thrusters together, in any one direction
_MOST_PUSH = 0.1  # m/s²
_DIRECTIONS = 48
_BATCHES = (3, 15, 32)  # the directions are looked at in batches that end at these
_NEAR_STEP = 2.0  # s between the samples of a coast within a body's reach
_SAMPLES_IN_TURN = ((0, 8), (4, 8), (2, 4), (1, 2))  # the first and the stride of each turn: together, all
_SAFETY_SAMPLES = 300
_DISTANCE_FACTOR = 1.04  # for what lies between those samples
_ROOM = 0.3  # m: clearance beyond the margin that makes one escape better than another
_SPEED_SHARE = 0.97  # of the limit


class EscapeSearch:
    """Escapes from the start of a task, which last at most its duration, and end where `drift` holds.

    Each stops the arm and burns along one direction, at those instants at which thrusters with clear plumes can.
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
        """Escapes of at least `shortest` seconds that pass quick tests, the gentlest first. None of them is proven.

        Plumes cost most to look at. So they are looked at on the path with no push, and again only on the paths that
        then get clear.
        """
        task = self._task
        braking_times = braking_times_of(task)
        for family in _GENTLE * (self._distance > self._reach) + _BRISK:
            push = family.share * _most_push(task)
            braking = braking_times[min(family.haste, len(braking_times) - 1)]
            window = min(family.speed / push, _LONGEST_BURN) + _WAIT
            manoeuvres = Manoeuvres(task, braking, window)
            burns = _Burns(task, manoeuvres, family.speed)
            for directions in np.split(self._directions, _BATCHES):
                wanted = push * directions
                pushes = burns.gated(wanted, burns.is_clear)
                for k, duration in self._clear(manoeuvres, pushes):
                    own = pushes[k : k + 1]
                    regated = burns.gated(wanted[k : k + 1], burns.clear_plumes(own))
                    found = [(0, duration)] if np.array_equal(own, regated) else self._clear(manoeuvres, regated)
                    for _, needed in found:
                        times = manoeuvres.times(manoeuvres.count(regated), max(needed, shortest))
                        if times[-1] <= task.query.max_duration:
                            yield with_thrusts(task, *refined(task, times, manoeuvres.states(regated, times)[0]))

    def is_safe(self, escape: Trajectory) -> bool:
        """Whether the coast from an escape's end keeps its distance."""
        resolved = self._task.resolved
        rule = self._drift.resolved(resolved.symbols)
        end = np.stack([escape.positions[-1], escape.velocities[-1]])
        return bool(rule.excess(rule.values(end[None], escape.time[-1:], resolved.motions)).max() <= 0)

    def _clear(self, manoeuvres: Manoeuvres, pushes: Array) -> list[tuple[int, float]]:
        """Which pushes (k, powered, 3) get clear and stay so, and how long each takes to be passively safe."""
        task = self._task
        count = manoeuvres.count(pushes)
        times = manoeuvres.times(count, 0.0)
        ends = manoeuvres.states(pushes, times)[:, -1]
        durations, leaving = self._durations(ends, float(times[-1]))
        is_slow = np.linalg.norm(ends[:, 1, :3], axis=1) < _SPEED_SHARE * task.limits.base_speed
        possible = np.flatnonzero(is_slow & (durations < task.query.max_duration))
        if not len(possible):
            return []
        times = manoeuvres.times(count, float(leaving[possible].max()), _NEAR_STEP)
        rooms = self._rooms(manoeuvres.states(pushes[possible], times)[:, :, 0], times, leaving[possible])
        return [(k, float(durations[k])) for k in possible[np.argsort(-rooms, kind="stable")[: (rooms > 0).sum()]]]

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
        """The least clearance (k,) beyond margin and error along paths (k, m, n), up to when each is out of reach.

        Of a path that has none, only the sign is right.
        """
        is_near = (times <= leaving[:, None] + _NEAR_STEP) & (times > 0)
        errors = self._growth * np.maximum(times - self._foresight, 0.0)
        rooms = np.full(len(q), _ROOM)
        # Most paths that fail do so over many samples, so few show it.
        for first, stride in _SAMPLES_IN_TURN:
            path, sample = np.nonzero(is_near[:, first::stride] & (rooms > 0)[:, None])
            if len(path):
                sample = first + stride * sample
                found = self._task.contacts(q[path, sample], times[sample], _ROOM + errors[sample].max(), 0.0)
                at = found.configuration
                np.minimum.at(rooms, path[at], found.excess - errors[sample[at]])
        return rooms


class _Burns:
    """Burns of `speed` (m/s) in one family of manoeuvres. `is_clear` has the plumes on the path with no push."""

    def __init__(self, task: Task, manoeuvres: Manoeuvres, speed: float) -> None:
        self._task = task
        self._manoeuvres = manoeuvres
        self._speed = speed
        self._times, drifting = manoeuvres.drifting()
        nudged = np.tile(drifting, (4, 1, 1, 1))
        nudged[1:, :, 2, :3] += np.eye(3)[:, None]
        wrenches = task.prepared.efforts(nudged.reshape(-1, *drifting.shape[1:]), np.tile(self._times, 4))
        self._wrenches = wrenches[:, :6].reshape(4, -1, 6)
        self.is_clear = clear_plumes(task, drifting[:, 0], self._times)

    def clear_plumes(self, pushes: Array) -> Mask:
        """Whether each thruster may fire (k, powered, thrusters) on the paths of pushes (k, powered, 3)."""
        if self.is_clear.all():
            return self.is_clear
        return clear_plumes(self._task, self._manoeuvres.states(pushes, self._times)[:, :, 0], self._times)

    def gated(self, wanted: Array, is_clear: Mask) -> Array:
        """Pushes (k, powered, 3): as much of each wanted one (k, 3) as can be made, until it has gained the speed."""
        drifting = self._wrenches[0]
        full = np.einsum("ki,imw->kmw", wanted, self._wrenches[1:] - drifting)
        throttles = np.zeros(full.shape[:2])
        for throttle in _THROTTLES:
            throttles[can_make(self._task, drifting + throttle * full, is_clear)] = throttle
        throttles[:, [0, -1]] = 0.0
        gains = throttles * np.gradient(self._times) * np.linalg.norm(wanted[0])
        throttles[gains.cumsum(axis=1) - gains / 2 > self._speed] = 0.0
        pushes: Array = throttles[..., None] * wanted[:, None]
        return pushes


def coast(task: Task, duration: float) -> Trajectory:
    """The robot stops its arm and its turn, and coasts for `duration` seconds or a little more."""
    manoeuvres = Manoeuvres(task, braking_times_of(task)[0], 0.0)
    return with_thrusts(task, *manoeuvres.drifting(duration))


def braking_times_of(task: Task) -> list[float]:
    """The times (s) in which the joints can stop within their limits, the gentlest first; else the shortest."""
    found: list[float] = []
    for braking in _BRAKING_TIMES:
        joints = Manoeuvres(task, braking, 0.0).drifting()[1][:, 0, 6:]
        if (joints >= task.lower[6:]).all() and (joints <= task.upper[6:]).all():
            found = [each for each in _BRAKING_TIMES if each <= braking]
            break
    return found or [_BRAKING_TIMES[-1]]


def _most_push(task: Task) -> float:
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
