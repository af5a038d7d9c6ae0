"""The search for the best transfer: over arrivals, over the sides on which to pass the body, and down to its burns."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from idnp.arrays import Array
from idnp.planning.guess.transfer.arrival import Arrival, arrival_at
from idnp.planning.guess.transfer.cuts import Rules
from idnp.planning.guess.transfer.descent import Descent
from idnp.planning.guess.transfer.flight import Flight
from idnp.planning.guess.transfer.knots import burns_of, even_knots, in_burns, refined
from idnp.planning.guess.transfer.posture import Posture, centre_states, even_posture
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.guess.transfer.slews import aligned_posture
from idnp.planning.guess.transfer.vehicle import Vehicle
from idnp.planning.guess.visits import arrival_times
from idnp.planning.program.propulsion import first_state
from idnp.planning.task import Task
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.timing import nearest_allowed

_SIDES = np.array([[0, 0, 0], [0, 0, 1], [0, 0, -1], [1, 0, 0], [-1, 0, 0]], float)
_FINALISTS = 3
_STUCK = 0.9  # of the passive distance: a side that is so unsafe after its trial is a last resort
_ALONG_THE_TRACK = 5  # times the trial's steps, for the side that is sure to converge
_LONG_HORIZON = 4.0  # orbits. Coasts that long pass on many sides, so the first safe flight is taken
_BENDING_SHARE = 0.15  # of the whole, for each step: thrusters may make a burn in parts of different directions
_DURATIONS = 12  # that are compared where time has a cost
_SOONEST = 1e-4  # of the latest arrival
_DURATION_TURN = 0.8  # rad of the orbit between two durations that are compared otherwise
_MOST_DURATIONS = 24
_RELINEARISATIONS = 2
_END_STEP = 0.025  # of the time that a straight flight would burn for
_LEAST_END_STEP = 1e-3  # of the duration
_ANOMALIES = 8  # likewise, on a safety ellipse
_ZOOMS = 3
_FREE_WAIT = 0.005  # of the cost: a wait at the goal that costs less leaves the longest duration the best
_UNSAFE_ARRIVAL = 1e3  # times its cost
_HELD_BACK = 1e3  # the damping of the first step in burns, which only has to reach the goal again


class Search:
    """`q` is the configuration in the goal. `start` (3, 3) is the centre of mass's state and acceleration."""

    def __init__(self, task: Task, q: Array) -> None:
        self._task = task
        self._q = q
        symbols = task.resolved.symbols
        self.start = centre_states(symbols, first_state(task)[None, :, : task.robot.size])[0]
        upright = np.zeros((1, 3, task.robot.size))
        upright[0, 0, 6:] = task.start[0, 6:]
        self.vehicle = Vehicle(task, centre_states(symbols, upright)[0, 0])
        self.rules = Rules(task)

    def relaxed(self, arrival: Arrival, turn: float, steps: int = _RELINEARISATIONS) -> Descent:
        """The optimum without cuts, over knots `turn` rad apart. Thrust costs its norm.

        The first of `steps` linearisations is about the straight line.
        """
        environment = self.vehicle.environment
        first = self.start[:2].ravel()
        burning = arrival.rough_delta_v(first) / self.vehicle.push
        times = even_knots(environment, arrival.time, turn, max(_END_STEP * burning, _LEAST_END_STEP * arrival.time))
        states = first + np.outer(times / arrival.time, arrival.state - first)
        thrust = np.zeros((len(times), 3))
        thrust[0] = self.start[2] - environment.acceleration(0.0, first)
        flight = Flight(times, states, thrust, (times > 0) & (times < arrival.time))
        even = even_posture(self._task, arrival.last, arrival.time)
        descent = Descent(self.vehicle, arrival, even, flight, SETTINGS.rough_step, is_isotropic=True)
        for _ in range(1 if environment.is_linear else steps):
            if not descent.step():
                break
        return descent

    def arrivals(self) -> list[Arrival]:
        """The arrivals that are worth a full search, the most promising first."""
        task = self._task
        allowed = self._allowed_times()
        shortest = float(allowed[0, 0])
        longest = float(allowed[-1, 1])
        times = np.array([longest])
        if task.query.objective.time and shortest < longest:
            times = np.geomspace(longest, max(shortest, _SOONEST * longest), _DURATIONS)
        elif task.query.goal.safety_ellipse is None and not self._waits_for_free(longest):
            turn = math.tau * (longest - shortest) / self.vehicle.environment.period
            count = min(math.ceil(turn / _DURATION_TURN), _MOST_DURATIONS)
            times = np.linspace(longest, max(shortest, longest / (count + 1)), count + (shortest > 0))
        anomalies = np.linspace(0, math.tau, _ANOMALIES if task.query.goal.safety_ellipse else 1, endpoint=False)
        if len(times) <= 1 and len(anomalies) == 1:
            return [arrival_at(task, self._q, longest)]
        return self._best(np.unique(nearest_allowed(allowed, times)), anomalies, allowed)

    def _waits_for_free(self, time: float) -> bool:
        """Whether the robot can stay in the goal at next to no cost, so that the latest arrival holds all others."""
        arrival = arrival_at(self._task, self._q, time)
        if self.rules.unsafe_coast(time, arrival.state):
            return False
        pulls = self.vehicle.environment.acceleration(np.linspace(0, time, _DURATIONS**2), arrival.state)
        speed = math.dist(arrival.state[:3], self.start[0]) / time
        return arrival.rests and bool(np.linalg.norm(pulls, axis=1).mean() * time < _FREE_WAIT * speed)

    def _allowed_times(self) -> Array:
        """The intervals (k, 2) of the arrivals that are tried."""
        intervals = arrival_times(self._task, 0)
        orbits = SETTINGS.most_orbits if math.isfinite(self._task.query.max_duration) else SETTINGS.open_orbits
        period = self.vehicle.environment.period
        latest = max(orbits * period, intervals[0, 0] + period)
        return np.minimum(intervals[intervals[:, 0] <= latest], latest)

    def _best(self, times: Array, anomalies: Array, allowed: Array) -> list[Arrival]:
        """The cheapest of a grid of times and anomalies, moved to the least near it, and the cheapest of the latest.

        An arrival whose own coast is unsafe comes last, since only the goal's tolerance can mend that.
        """

        @cache
        def cost(place: tuple[float, float]) -> float:
            arrival = arrival_at(self._task, self._q, *place)
            factor = _UNSAFE_ARRIVAL if self.rules.unsafe_coast(arrival.time, arrival.state) else 1.0
            return factor * self.relaxed(arrival, SETTINGS.survey_turn, 1).cost

        grid = [(time, anomaly) for time in times[::-1].tolist() for anomaly in anomalies.tolist()]
        best = min(grid, key=cost)
        latest = min(grid[: len(anomalies)], key=cost)
        gaps = np.abs(times - best[0])
        step = float(gaps[gaps > 0].min()) if gaps.any() else 0.0
        turn = math.tau / len(anomalies) * (len(anomalies) > 1)
        for zoom in range(1, _ZOOMS + 1):
            later = nearest_allowed(allowed, best[0] + np.array([1, -1]) * min(step, best[0]) / 2**zoom)
            near = [(time, best[1]) for time in later.tolist()]
            near += [(best[0], best[1] + sign * turn / 2**zoom) for sign in (1, -1)]
            best = min([best, *near], key=cost)
            if best == latest and not turn and cost(near[1]) > (1 + SETTINGS.worth_a_search) * cost(best):
                break
        chosen = [best] if best[0] == latest[0] or self._task.query.objective.time else [best, latest]
        return [arrival_at(self._task, self._q, *place) for place in chosen if math.isfinite(cost(place))]

    def safe(self, relaxed: Descent) -> list[Descent]:
        """Flights that keep the rules, from the optimum without them.

        Which side of the body a coast passes is no convex choice. So each side is followed for a few steps.
        """
        fine = relaxed.on(refined(relaxed.flight, SETTINGS.knot_share), SETTINGS.rough_step)
        fine.settle()
        self.rules.is_exact = False
        self.rules.arrival = relaxed.arrival.time, relaxed.arrival.state
        probe = copy(fine)
        probe.is_whole = False
        probe.keep(self.rules)
        if probe.is_safe:
            return [relaxed]
        period = self.vehicle.environment.period
        is_long = any(each.drift.horizon > _LONG_HORIZON * period for each in self.rules.drifts)
        lines: list[Descent] = []
        for side in self.rules.size * self._sides(relaxed.arrival):
            line = copy(fine)
            line.is_whole = bool(side[1])
            line.is_capped = not side[1]
            line.keep(self.rules, tuple(side))
            lines.append(line)
            is_safe = line.run(SETTINGS.trial_steps * (_ALONG_THE_TRACK if line.is_whole else 1), math.inf)
            if is_safe and (is_long or line.cost < (1 + SETTINGS.near_enough) * relaxed.cost):
                lines = [line]
                break
        found: list[Descent] = []
        for number, line in enumerate(sorted(lines, key=lambda each: (not each.is_safe, each.merit))):
            best = min((each.cost for each in found), default=math.inf) / (1 + SETTINGS.near_enough)
            is_hopeful = number < _FINALISTS and line.violation < _STUCK * self.rules.size
            if line.cost < best and (is_hopeful or not found) and self._finished(line, best):
                found.append(line)
        return found

    def flyable(self, line: Descent) -> list[Descent]:
        """The flight at its thrusters' real cost: with a base that turns evenly and, if that gains, with slews."""
        task = self._task
        vehicle = self.vehicle
        if vehicle.forces is None:
            return [line]
        self.rules.is_exact = False
        found = [self._with_posture(line, line.posture)]
        may_turn = all(isinstance(rule, Drift) for rule in task.query.rules.values())
        if may_turn and found[0].cost > (1 + SETTINGS.worth_a_search) * line.cost:
            burns = burns_of(vehicle.environment, line.flight, vehicle.sizes(line.flight, None), vehicle.push)
            if posture := aligned_posture(task, vehicle.forces, line.posture, burns):
                found.append(self._with_posture(line, posture))
        return [each for each in found if each.is_safe and math.isfinite(each.cost)]

    def _with_posture(self, line: Descent, posture: Posture) -> Descent:
        turned = line.on(refined(line.flight, _BENDING_SHARE), SETTINGS.rough_step, posture)
        turned.settle()
        turned.keep(self.rules)
        turned.run(SETTINGS.steps // 2, SETTINGS.near_enough)
        turned.return_to_best()
        return turned

    def _sides(self, arrival: Arrival) -> Array:
        """The nearest, each radial and each across the plane; and along the track, if the goal is on the start's."""
        if not self.rules.drifts:
            return _SIDES
        body = self.rules.drifts[0].body_states(np.array([0.0, arrival.time]), self._task.resolved.motions)
        first, last = np.sign(np.array([self.start[0, 1], arrival.state[1]]) - body[:, 1])
        return np.insert(_SIDES, 0, [0.0, first, 0.0], axis=0) if first == last else _SIDES

    def _finished(self, line: Descent, rival: float) -> bool:
        """Whether a line comes to a safe flight. It is given up once it costs more than its `rival`."""
        while line.steps < SETTINGS.steps // (1 if math.isinf(rival) else 2) and line.cost < rival:
            steps = line.steps
            line.is_whole |= line.is_safe
            line.run(1, SETTINGS.near_enough / 2)
            if line.steps == steps:
                break
        return line.return_to_best() and line.cost < rival

    def exact(self, line: Descent) -> Descent | None:
        """The flight in few short burns, or with its thrust as it is if that costs much less; finely integrated."""
        environment = self.vehicle.environment
        flight = line.flight
        self.rules.is_exact = True
        found = []
        if burns := burns_of(environment, flight, self.vehicle.sizes(flight, line.attitudes), self.vehicle.push):
            found.append(self._polished(line, in_burns(environment, flight, burns)))
        if not found or found[0] is None or found[0].cost > (1 + 2 * SETTINGS.near_enough) * line.cost:
            found.append(self._polished(line, flight))
        return min((each for each in found if each is not None), key=lambda each: each.cost, default=None)

    def _polished(self, line: Descent, flight: Flight) -> Descent | None:
        polished = line.on(flight, SETTINGS.fine_step, line.posture)
        if not polished.step(_HELD_BACK):
            return None
        polished.keep(self.rules)
        polished.run(SETTINGS.steps // 2)
        if not polished.return_to_best():
            return None
        flight = polished.flight
        idle = flight.free & (np.linalg.norm(flight.impulses, axis=1) < SETTINGS.idle * flight.delta_v)
        polished.flight = replace(flight, thrust=flight.thrust * ~idle[:, None], free=flight.free & ~idle)
        return polished
