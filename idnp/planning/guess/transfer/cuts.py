"""Half-spaces that keep a transfer passively safe, clear of obstacles, and within the limits on its coordinates."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import ZERO, Array, Indices, Vector3
from idnp.geometry.collision_robot import ball_robot
from idnp.geometry.contacts import find_contacts
from idnp.planning.guess.transfer.cone_program import Cuts
from idnp.planning.guess.transfer.flight import Flight
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.guess.transfer.sweeps import Sweeps
from idnp.planning.task import Task
from idnp.problem.constraints.resolved_drift import Planes, ResolvedDrift, Stops
from idnp.problem.recovery import PLAY, allowance

_PARTS = 4  # of a sweep that is too bent, or of a step that passes an obstacle
_SPLITS = 6
_BEND = 0.5  # of the distance that a sweep has to spare: how far its coasts may lie from a straight line
_ROUGH = 0.05  # of the passive distance: likewise, while the burns are sought
_FAR_AWAY = 1e5  # times a side along the track, which leaves every plane square to it
_RECOVERY = 0.03  # of the duration: the time in which a start that is too near regains its distance
_UNDER_ERRORS = 3  # times the margin, since the errors are taken only at the knots
_ROOM = 1.1  # robot's spans that are kept from an obstacle
_NEAR_A_LIMIT = 0.8


class Rules:
    """The rules of a task for its centre of mass. `margin` scales what is kept in hand. Until it `is_exact`, the
    coasts within a step are followed only roughly. `arrival` is the time and the state that the flight aims at.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        self.drifts = [each for each in task.resolved.constraints if isinstance(each, ResolvedDrift)]
        self._ball = ball_robot(_ROOM * task.span, task.query.scene)
        self._lacking = {each: float(allowance(task.resolved, each)[0]) / (1 + PLAY) for each in self.drifts}
        self.arrival: tuple[float, Array] = 0.0, np.zeros(6)
        self.margin = 1.0
        self.is_exact = False

    @property
    def size(self) -> float:
        """About how far (m) a flight must be moved to pass the body on another side."""
        return max([2 * self._task.span, *(drift.drift.distance for drift in self.drifts)])

    @property
    def slack(self) -> float:
        """By how much (m) a cut may be broken while its rule still holds, or can still be made to."""
        if not self.is_exact:
            return _ROUGH * self.size / 2
        return min([_ROUGH * self._task.span, *(SETTINGS.margin * each.drift.distance / 2 for each in self.drifts)])

    def is_clear(self, places: Array, times: Array) -> bool:
        """Whether the robot has room to turn freely at all `places` (m, 3)."""
        return not len(find_contacts(self._ball, self._task.field, places.copy(), times, 0.0, 0.0).excess)

    def unsafe_coast(self, time: float, state: Array, allowed: float = 0.0) -> str:
        """How the coast from a `state` (6,) breaks passive safety by over `allowed` m, as a clause, or nothing."""
        motions = self._task.resolved.motions
        times = np.array([time])
        for each in self.drifts:
            distance = each.drift.distance
            least = float(each.least(Stops(times, state - each.body_states(times, motions)), motions, distance)[0])
            if least < distance - allowed:
                return each.describe(0, least)
        return ""

    def cuts(self, flight: Flight, pull_backs: Array, is_whole: bool, side: Vector3 = ZERO) -> Cuts:
        """Those about a flight. `pull_backs` are as in `Linearised`. Unsafe coasts are led to pass on `side`.

        If the set `is_whole`, every coast gets its cuts, so a step cannot leave the safe flights. Otherwise only the
        near ones do, and a step may carry a coast past the body.
        """
        cuts = self._obstacle_cuts(flight).joined(self._limit_cuts(flight))
        for drift in self.drifts:
            cuts = cuts.joined(self._drift_cuts(drift, flight, pull_backs, is_whole, side))
        return cuts

    def _drift_cuts(
        self, drift: ResolvedDrift, flight: Flight, pull_backs: Array, is_whole: bool, side: Vector3
    ) -> Cuts:
        """Both ends of a sweep keep one plane for each stretch of its coasts. A sweep that is too bent is split."""
        motions = self._task.resolved.motions
        times = flight.times
        relative = flight.states - drift.body_states(times, motions)
        distance = drift.drift.distance
        wanted = self._wanted(drift, Stops(times[[0, -1]], relative[[0, -1]]))
        sight = math.inf if is_whole else SETTINGS.activation * distance
        lacking = self._lacking[drift] and self._lacking[drift] + wanted - distance
        precision = self.slack if self.is_exact else 2 * self.slack
        sweeps = Sweeps(flight, pull_backs)
        bends = sweeps.bends(self._task.robot.environment, drift.drift.horizon) * (not side[1])
        steps: Indices = np.arange(len(bends))
        shares = np.tile([0.0, 1.0], (len(steps), 1))
        cuts = Cuts()
        for split in range(_SPLITS + 1):
            ends, lateness = sweeps.at(steps, shares)
            extra = np.diff(times)[steps] * shares[:, 1]
            stops = Stops(times[steps], relative[steps] + ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 2, None, extra)
            bend = bends[steps] / _PARTS ** (2 * split)
            planes = drift.planes(stops, motions, sight + bend.max())
            spare = planes.heights.min(axis=(1, 2)) - wanted
            is_bent = (bend > np.maximum(precision, _BEND * spare)) & (split < _SPLITS)
            heights, gradients = self._led(drift, stops, planes, side) if any(side) else planes
            is_used = (heights.min(axis=2, keepdims=True) < sight) & ~is_bent[:, None, None]
            item, stretch, end = np.nonzero(np.broadcast_to(is_used, heights.shape))
            stopped = times[steps[item]] + np.diff(times)[steps[item]] * shares[item, end]
            eased = lacking * np.maximum(1 - stopped / (_RECOVERY * times[-1]), 0)
            late = lateness[item, end, None]
            later = (gradients.reshape(len(steps), -1, 6) @ pull_backs[steps]).reshape(gradients.shape)
            rows = np.hstack([(1 - late) * gradients[item, stretch, end], late * later[item, stretch, end]])
            cuts = cuts.joined(_through(flight, steps[item], rows, heights[item, stretch, end] - wanted + eased))
            if not is_bent.any():
                break
            steps = np.repeat(steps[is_bent], _PARTS)
            edges = np.linspace(shares[is_bent, 0], shares[is_bent, 1], _PARTS + 1, axis=1)
            shares = np.column_stack([edges[:, :-1].ravel(), edges[:, 1:].ravel()])
        return cuts

    def _led(self, drift: ResolvedDrift, stops: Stops, planes: Planes, side: Vector3) -> Planes:
        """The `planes`, with those replaced that pass the body on another `side`.

        Along the track, no coast may pass it at all in a stretch in which those of the start and the goal do not.
        """
        motions = self._task.resolved.motions
        distance = drift.drift.distance
        if side[1]:
            led = drift.planes(stops, motions, math.inf, (0.0, _FAR_AWAY * side[1], 0.0))
            times = np.array([0.0, self.arrival[0]])
            states = np.array([stops.states[0] - np.asarray(stops.sweeps)[0], self.arrival[1]])
            states[1] -= drift.body_states(times[1:], motions)[0]
            ends = drift.planes(Stops(times, states), motions, math.inf, (0.0, _FAR_AWAY * side[1], 0.0)).heights
            stretches = np.minimum(np.arange(led.heights.shape[1]), ends.shape[1] - 1)
            is_led = (ends.min(axis=(0, 2)) > 0)[stretches, None]
        else:
            led = drift.planes(stops, motions, SETTINGS.activation * distance, side)
            is_led = planes.heights.min(axis=2, keepdims=True) < distance
        heights = np.where(is_led, led.heights, planes.heights)
        return Planes(heights, np.where(is_led[..., None], led.gradients, planes.gradients))

    def _wanted(self, drift: ResolvedDrift, ends: Stops) -> float:
        """The distance that the cuts ask for. The start and the goal may leave less room than the margin."""
        distance = drift.drift.distance
        margin = SETTINGS.margin * self.margin * (_UNDER_ERRORS if drift.errors.any() else 1)
        room = float(drift.least(ends, self._task.resolved.motions, 2 * distance).min())
        return max(min((1 + margin) * distance, (distance + room) / 2), distance * (1 + SETTINGS.margin / 8))

    def _obstacle_cuts(self, flight: Flight) -> Cuts:
        """Samples close in on where the flight passes an obstacle."""
        task = self._task
        sight = 2 * task.span
        times = flight.times
        for _ in range(_SPLITS):
            places = flight.states_at(times)[:, :3].copy()
            gaps = np.linalg.norm(np.diff(places, axis=0), axis=1) + task.field.top_speed * np.diff(times)
            found = find_contacts(self._ball, task.field, places, times, float(gaps.max()) + sight, 0.0)
            room = np.full(len(times), np.inf)
            np.minimum.at(room, found.configuration, found.excess)
            is_coarse = gaps > np.maximum(room[:-1] + room[1:], task.span / 2)
            if not is_coarse.any() or len(times) > _PARTS * len(flight.times):
                break
            extra = times[:-1][is_coarse, None] + np.diff(times)[is_coarse, None] * np.arange(1, _PARTS) / _PARTS
            sampled = times
            times = np.union1d(times, extra)
        else:
            times = sampled
        near = found.excess < sight
        steps, weights = flight.position_weights(times[found.configuration[near]])
        rows = (weights[:, :, None] * found.gradient[near, None]).reshape(-1, 12)
        return _through(flight, steps, rows, found.excess[near])

    def _limit_cuts(self, flight: Flight) -> Cuts:
        """Bounds on each coordinate and on its rate. A rate counts by how far it leads in a step."""
        task = self._task
        speeds = SETTINGS.headroom**2 * task.limits.velocity[:3]
        lead = float(np.diff(flight.times).max())
        scales = np.repeat([1.0, lead], 3)
        cuts = Cuts()
        for sign, limits in ((1.0, task.lower[:3]), (-1.0, task.upper[:3])):
            room = (sign * flight.states[1:-1] - np.append(sign * limits, -speeds)) * scales
            room[:, :3] -= np.clip((sign * flight.states[[0, -1], :3] - sign * limits).min(axis=0) / 2, 0, task.span)
            sight = np.append(np.ptp(flight.states[:, :3], axis=0), lead * speeds) * (1 - _NEAR_A_LIMIT)
            steps, axes = np.nonzero(room < np.where(np.isfinite(sight), sight, 0.0))
            rows = sign * scales[axes, None] * np.eye(6, 12, 6)[axes]
            cuts = cuts.joined(_through(flight, steps, rows, room[steps, axes]))
        return cuts


def _through(flight: Flight, steps: Indices, gradients: Array, values: Array) -> Cuts:
    """The cuts that have these values on the flight."""
    return Cuts(steps, gradients, Cuts(steps, gradients, values).values(flight.states))
