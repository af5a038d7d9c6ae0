"""The search for the best transfer: over arrivals, over the sides on which to pass the body, and down to its burns."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.planning.guess.transfer.arrival import Arrival, arrival_at
from idnp.planning.guess.transfer.cuts import Rules
from idnp.planning.guess.transfer.descent import Descent
from idnp.planning.guess.transfer.flight import Flight
from idnp.planning.guess.transfer.knots import burns_of, even_knots, in_burns, refined
from idnp.planning.guess.transfer.posture import centre_states, even_posture
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.guess.transfer.vehicle import Vehicle
from idnp.planning.program.propulsion import first_state
from idnp.planning.task import Task

_SIDES = np.array([[0, 0, 0], [0, 0, 1], [0, 0, -1], [1, 0, 0], [-1, 0, 0]], float)
_FINALISTS = 2
_DURATIONS = 8  # that are compared
_ANOMALIES = 8  # likewise, on a safety ellipse
_ZOOMS = 3
_FREE_WAIT = 0.005  # of the cost: a wait at the goal that costs less leaves the longest duration the best
_HELD_BACK = 30.0  # the damping of the first step in burns, which only has to reach the goal again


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

    def relaxed(self, arrival: Arrival, turn: float, steps: int) -> Descent:
        """The optimum without cuts, over knots `turn` rad apart. The first linearisation is about the straight line."""
        environment = self.vehicle.environment
        first = self.start[:2].ravel()
        guess = Flight(
            np.array([0.0, arrival.time]), np.array([first, arrival.state]), np.zeros((2, 3)), np.zeros(2, bool)
        )
        end_step = max(arrival.rough_delta_v(guess) / self.vehicle.push / 40, arrival.time / 1000)
        times = even_knots(environment, arrival.time, turn, end_step)
        states = first + np.outer(times / arrival.time, arrival.state - first)
        thrust = np.zeros((len(times), 3))
        thrust[0] = self.start[2] - environment.acceleration(0.0, first)
        free = (times > 0) & (times < arrival.time)
        posture = even_posture(self._task, arrival.last, arrival.time)
        descent = Descent(self.vehicle, arrival, posture, Flight(times, states, thrust, free), SETTINGS.rough_step)
        for _ in range(1 if environment.is_linear else steps):
            if not descent.step():
                break
        if not descent.is_safe and math.isfinite(descent.cost):
            descent.run(SETTINGS.trial_steps, math.inf)
        return descent

    def arrivals(self) -> list[Arrival]:
        """The arrivals that are worth a full search, the most promising first."""
        shortest, longest = self._durations()
        goal = self._task.query.goal
        if goal.safety_ellipse is not None:
            anomalies = np.linspace(0, math.tau, _ANOMALIES, endpoint=False)
            return self._best([(longest, anomaly) for anomaly in anomalies], (0.0, anomalies[1]), shortest, longest)
        latest = arrival_at(self._task, self._q, longest)
        if shortest == longest:
            return [latest]
        earliest = max(shortest, longest / _DURATIONS**2)
        durations = np.linspace(longest, earliest, _DURATIONS)
        if self._task.query.objective.time:
            durations = np.geomspace(longest, max(shortest, 1e-4 * longest), _DURATIONS)
        elif latest.rests and self._waits_for_free(latest):
            return [latest]
        found = self._best([(time, 0.0) for time in durations], (durations[0] - durations[1], 0.0), shortest, longest)
        return found

    def _waits_for_free(self, arrival: Arrival) -> bool:
        times = np.linspace(0, arrival.time, _DURATIONS**2)
        pull = np.linalg.norm(self.vehicle.environment.acceleration(times, arrival.state), axis=1).mean()
        way = math.dist(arrival.state[:3], self.start[0])
        return bool(pull * arrival.time < _FREE_WAIT * way / arrival.time)

    def _durations(self) -> tuple[float, float]:
        """The earliest and the latest arrival that are tried."""
        query = self._task.query
        period = self.vehicle.environment.period
        shortest = max(query.min_duration - query.goal.hold, 0.0)
        orbits = SETTINGS.most_orbits if math.isfinite(query.max_duration) else SETTINGS.open_orbits
        return shortest, max(min(query.max_duration - query.goal.hold, orbits * period), shortest)

    def _best(
        self, grid: list[tuple[float, float]], spacing: tuple[float, float], shortest: float, longest: float
    ) -> list[Arrival]:
        """The cheapest of a `grid` of times and anomalies, moved to the least near it, and the first of the grid."""
        costs: dict[tuple[float, float], float] = {}

        def cost(place: tuple[float, float]) -> float:
            if place not in costs:
                costs[place] = self.relaxed(arrival_at(self._task, self._q, *place), SETTINGS.survey_turn, 1).cost
            return costs[place]

        best = min(grid, key=cost)
        step = np.array([min(spacing[0], best[0]), spacing[1]])
        for _ in range(_ZOOMS):
            step /= 2
            near = [
                (min(max(best[0] + sign * step[0], shortest), longest), best[1] + sign * step[1]) for sign in (1, -1)
            ]
            best = min([best, *near], key=cost)
        chosen = [best] if best[0] == grid[0][0] or self._task.query.objective.time else [best, grid[0]]
        return [arrival_at(self._task, self._q, *place) for place in chosen if math.isfinite(cost(place))]

    def safe(self, relaxed: Descent) -> list[Descent]:
        """Flights that keep the rules, from the optimum without them, the cheapest first.

        Which side of the body a coast passes is no convex choice. So each side is followed for a few steps.
        """
        fine = relaxed.on(refined(relaxed.flight, SETTINGS.knot_share), SETTINGS.rough_step)
        fine.settle()
        fine.is_capped = True
        lines: list[Descent] = []
        self.rules.is_exact = False
        for side in self.rules.size * self._sides(relaxed.arrival):
            line = copy(fine)
            line.keep(self.rules, tuple(side))
            if line.is_safe and not lines:
                return [relaxed]
            if line.run(SETTINGS.trial_steps, math.inf) and line.cost < (1 + SETTINGS.near_enough) * relaxed.cost:
                return [line]
            lines.append(line)
        found: list[Descent] = []
        for line in sorted(lines, key=lambda each: each.merit):
            best = min((each.cost for each in found), default=math.inf)
            if line.cost < best and len(found) < _FINALISTS and self._finished(line, best):
                found.append(line)
        return sorted(found, key=lambda each: each.cost)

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
            if line.run(1, SETTINGS.near_enough) and line.steps == steps:
                break
        return line.is_safe and line.cost < rival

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
        polished = line.on(flight, SETTINGS.fine_step)
        if not polished.step(_HELD_BACK):
            return None
        polished.keep(self.rules)
        if not polished.run(SETTINGS.steps // 2):
            return None
        flight = polished.flight
        idle = flight.free & (np.linalg.norm(flight.impulses, axis=1) < SETTINGS.idle * flight.delta_v)
        polished.flight = replace(flight, thrust=flight.thrust * ~idle[:, None], free=flight.free & ~idle)
        return polished
