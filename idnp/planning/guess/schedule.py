"""Step 1 for a base that flies: a dynamic program that chooses the arrival times together with the route.

Each goal is a stage, whose nodes are visits at candidate times. An edge is an arc of coasts, priced by its burns.
What an edge would run into is dear to find out, so only edges that may be on the best route are looked at.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from idnp.arrays import Array, Indices
from idnp.errors import Interrupted, Status
from idnp.planning.guess.arcs import Arcs, straight_arcs
from idnp.planning.guess.bellman import best_previous
from idnp.planning.guess.hazards import Hazards
from idnp.planning.guess.point_mass import PointMass
from idnp.planning.guess.visits import Visit, arrival_times, visits_of
from idnp.planning.task import Task
from idnp.problem.constraints.timing import nearest_allowed

_TURN = 0.35  # rad that a goal's frame turns between two candidate times
_FEWEST_TIMES = 15
_MOST_TIMES = 160
_MOST_TIMES_WITH_VIA = 31
_BATCH = 12
_ROUNDS = 10  # of edges that are looked at
_BENT = 12  # arcs of a leg that get detours
_SAFE = 0.03  # of the cost: a hazard below this needs no detour
_RIDE = np.linspace(0, 1, 5)  # the shares of a visit at which it is priced
_LEFT_TO_THE_BASE = 0.3  # of the cost of riding with a frame, if the arm takes over
_DESCENT_SHARES = (0.25, 0.4, 0.55)  # of the last leg's time
_STEADY_TURN = 1.0  # rad that a corridor may turn during such a descent
_TIMES_IN_A_WINDOW = 5
_MOST_WINDOWS = 6
_LATEST_PROBE = 1000.0  # s: the goals' configurations are sought no later, so that no body is followed for nothing


class Stage:
    """The nodes of one goal: each of `visits` at each of `times`, with its states and times on entry and on exit."""

    def __init__(self, mass: PointMass, visits: list[Visit], times: Array) -> None:
        self.visits = visits
        self.arrivals = np.tile(times, len(visits))
        self.visit = np.repeat(np.arange(len(visits)), len(times))
        since = [_RIDE * (visit.descent + visit.stay) - visit.descent for visit in visits]
        rides = [
            v.base(times.repeat(len(s)), s[None].repeat(len(times), axis=0).ravel())[0]
            for v, s in zip(visits, since, strict=True)
        ]
        states = np.reshape(rides, (len(self.arrivals), -1, 6))
        ride_times = self.arrivals[:, None] + np.array(since)[self.visit]
        self.entry = states[:, 0]
        self.exit = states[:, -1]
        self.entry_time = ride_times[:, 0]
        self.exit_time = ride_times[:, -1]
        self.cost = mass.ride_cost(states, ride_times) * (_LEFT_TO_THE_BASE if visits[0].can_reach else 1.0)
        self.is_passed = all(visit.is_passed for visit in visits)
        self.dislike = np.zeros(len(self.arrivals))


class Leg:
    """The edges into a stage. `hazard` is a share of the cost, and NaN until the edge has been looked at."""

    def __init__(self, mass: PointMass, before: Stage | None, after: Stage, start: Array) -> None:
        self._mass = mass
        self.before = before
        self.after = after
        times, self._exits = (np.zeros(1), start[None]) if before is None else (before.exit_time, before.exit)
        source, target = np.nonzero(after.entry_time > times[:, None] + 1e-6)
        ends = np.column_stack([times[source], after.entry_time[target]])
        places = np.stack([self._exits[source, :3], after.entry[target, :3]], axis=1)
        self.arcs = straight_arcs(mass.environment, source, target, ends, places)
        self.cost, self.hazard = self._priced(self.arcs)
        self.total = self.cost
        self.previous: Indices = source
        self.has_detours = False

    def velocities(self, arcs: Arcs) -> Array:
        """The velocities (k, 3, 2, 3) before and after the burns at each arc's start, bend and end."""
        leaves = arcs.departures[..., 3:]
        meets = arcs.arrivals[..., 3:]
        first = leaves[:, 0] if self.before and self.before.is_passed else self._exits[arcs.source, 3:]
        last = meets[:, 1] if self.after.is_passed else self.after.entry[arcs.target, 3:]
        return np.hstack([first, leaves[:, 0], meets[:, 0], leaves[:, 1], meets[:, 1], last]).reshape(-1, 3, 2, 3)

    def add_detours(self, shares: Array, offsets: Array) -> None:
        """Bend the arcs that are cheapest but for their hazards."""
        best = np.argsort(self.total - np.fmax(self.hazard, 0) * self._mass.reference)[:_BENT]
        bent = self.arcs.some(best).bent(self._mass.environment, shares, offsets)
        self.arcs = Arcs._make(np.concatenate(pair) for pair in zip(self.arcs, bent, strict=True))
        self.cost, self.hazard = map(np.append, (self.cost, self.hazard), self._priced(bent))
        self.has_detours = True

    def follow(self, leg: Leg | None) -> None:
        """Bellman's equation: each edge's `total` from the start, by the best `previous` edge of the `leg` before."""
        arcs = self.arcs
        self.previous = np.zeros(len(self.cost), np.int64)
        self.total = self.cost + (np.fmax(self.hazard, 0) + self.after.dislike[arcs.target]) * self._mass.reference
        if leg is None:
            return
        prices = self._mass.prices if leg.after.is_passed else (0.0, 0.0, 0.0)
        totals, self.previous = best_previous(arcs, leg.arcs, leg.total, prices)
        self.total += totals

    def _priced(self, arcs: Arcs) -> tuple[Array, Array]:
        cost = self._mass.arc_cost(self.velocities(arcs), arcs.times) + self.after.cost[arcs.target]
        return cost, np.full(len(cost), np.nan)


@dataclass(frozen=True, eq=False)
class Appointment:
    """One goal of a route: its `visit`, the time of `arrival`, the `arc` to it, and that arc's burns (3,) in m/s."""

    visit: Visit
    arrival: float
    arc: Arcs
    burns: Array


class Schedule:
    """The best route of a task. With `random`, its goals' configurations are drawn. `hazard` is the last route's."""

    def __init__(self, task: Task, random: np.random.Generator | None = None, patience: float = 1.0) -> None:
        self._task = task
        self.mass = PointMass(task, patience)
        self._hazards = Hazards(task)
        self.hazard = 0.0
        self._legs: list[Leg] = []
        self._chosen: list[int] = []
        for stage in self._stages(random):
            before = self._legs[-1].after if self._legs else None
            self._legs.append(Leg(self.mass, before, stage, task.start[:2, :3].ravel()))

    @property
    def size(self) -> int:
        """The number of edges."""
        return sum(len(leg.cost) for leg in self._legs)

    def route(self) -> list[Appointment]:
        """The cheapest route, with detours where the straight arcs have a hazard."""
        self._solve()
        size = self.size
        for leg, edge in zip(self._legs, self._chosen, strict=True):
            if leg.hazard[edge] > _SAFE and not leg.has_detours:
                leg.add_detours(*self._hazards.detours(leg.arcs.some(np.array([edge]))))
        if self.size > size or any(np.isnan(leg.hazard[k]) for leg, k in zip(self._legs, self._chosen, strict=True)):
            self._solve()
        self.hazard = sum(float(np.fmax(leg.hazard[k], 0)) for leg, k in zip(self._legs, self._chosen, strict=True))
        route = []
        for leg, edge in zip(self._legs, self._chosen, strict=True):
            arc = leg.arcs.some(np.array([edge]))
            node = leg.arcs.target[edge]
            burns = np.linalg.norm(np.diff(leg.velocities(arc)[0], axis=1)[:, 0], axis=1)
            route.append(
                Appointment(leg.after.visits[leg.after.visit[node]], float(leg.after.arrivals[node]), arc, burns)
            )
        return route

    def avoid(self) -> None:
        """Make the last route, and arrivals near its own, dearer, so that another gets its turn."""
        for leg, edge in zip(self._legs, self._chosen, strict=True):
            stage = leg.after
            node = leg.arcs.target[edge]
            width = 0.04 * np.ptp(stage.arrivals) + 1e-9
            near = np.exp(-(((stage.arrivals - stage.arrivals[node]) / width) ** 2) / 2)
            stage.dislike += near * (0.15 + 0.15 * (stage.visit == stage.visit[node])) / len(self._legs)
            leg.hazard[edge] = np.fmax(leg.hazard[edge], 0) + 0.3 / len(self._legs)

    def _solve(self) -> None:
        for turn in range(_ROUNDS + 1):
            self._task.budget.check()
            for leg, before in zip(self._legs, [None, *self._legs], strict=False):
                leg.follow(before)
            last = self._legs[-1]
            totals = last.total + self.mass.time_cost(last.after.exit_time[last.arcs.target])
            if not np.isfinite(totals).any():
                raise Interrupted("the holds and the corridor leave no time to fly between the goals", Status.NOT_FOUND)
            if turn == _ROUNDS and np.isfinite(last.hazard).any():
                totals[np.isnan(last.hazard)] = math.inf
            self._chosen = [int(totals.argmin())]
            for leg in self._legs[:0:-1]:
                self._chosen.insert(0, int(leg.previous[self._chosen[0]]))
            unseen = [(leg, k) for leg, k in zip(self._legs, self._chosen, strict=True) if np.isnan(leg.hazard[k])]
            if not unseen:
                return
            for leg, edge in unseen:
                ranks = np.where(np.isnan(leg.hazard), totals if leg is last else leg.total, np.inf)
                edges: Indices = np.array(sorted({edge, *ranks.argsort()[: _BATCH * (1 + turn // 2)].tolist()}))
                arcs = leg.arcs.some(edges)
                visits = [leg.after.visits[k] for k in leg.after.visit[arcs.target]]
                leg.hazard[edges] = self._hazards(arcs, leg.velocities(arcs), visits, leg.after.arrivals[arcs.target])

    def _stages(self, random: np.random.Generator | None) -> list[Stage]:
        task = self._task
        mass = self.mass
        count = len(self._task.resolved.goals)
        q = task.start[0].copy()
        found = []
        q[:3] += task.start[1, :3] * np.linalg.norm(task.start[1, :3]) / mass.push
        for number in range(count):
            found.append(self._visits(number, (q, 0.0) if number == 0 else (q, self._probe_time(number - 1)), random))
            q = found[-1][0].q
        places = np.array([task.start[0, :3], *(visits[0].q[:3] for visits in found)])
        nominal, latest = mass.timetable(np.linalg.norm(np.diff(places, axis=0), axis=1), [v[0] for v in found])
        gaps = np.diff(nominal, prepend=0.0, append=math.inf)
        stages = []
        for number, visits in enumerate(found):
            first, last = nominal[number] + 0.7 * min(gaps[number : number + 2]) * np.array([-1, 1])
            if number == count - 1:
                first = max(nominal[-1] - gaps[-2] + visits[0].descent, task.query.min_duration - visits[0].stay)
                last = max(latest, first)
                visits = [*visits, *_slower_descents(visits[0], float(gaps[-2]))]
            turn = visits[0].motion.top_rate(last) * (last - first) if visits[0].motion else 0.0
            most = _MOST_TIMES if count == 1 else _MOST_TIMES_WITH_VIA
            shares = np.linspace(0, 1, min(_FEWEST_TIMES + math.ceil(turn / _TURN), most))
            if count == 1:  # a flight that has nearly arrived needs the earliest times too
                shares = np.append(shares, shares[1] * np.array([0.1, 0.3, 0.6]))
            stages.append(Stage(mass, visits, self._allowed(number, first + (last - first) * shares)))
        return stages

    def _allowed(self, number: int, times: Array) -> Array:
        """Candidate arrivals at a goal. If it has windows or needs sunlight, they are spread over what that allows."""
        goal = self._task.resolved.goals[number].goal
        if not (goal.windows or goal.sunlit):
            return times
        windows = arrival_times(self._task, number)
        spread = np.linspace(windows[:, 0], np.minimum(windows[:, 1], windows[:, 0] + times.max()), _TIMES_IN_A_WINDOW)
        return np.unique(np.append(nearest_allowed(windows, times), spread[:, :_MOST_WINDOWS]))

    def _probe_time(self, number: int) -> float:
        query = self._task.query
        if math.isinf(query.max_duration):
            return 0.0
        duration = max(min(query.max_duration, _LATEST_PROBE), query.min_duration)
        return duration * (number + 1) / (len(query.via) + 1)

    def _visits(self, number: int, before: tuple[Array, float], random: np.random.Generator | None) -> list[Visit]:
        """Something may be in the goal at one time, and gone at another."""
        task = self._task
        time = self._probe_time(number)
        ways = partial(visits_of, task, number, before, push=self.mass.push, random=random)
        times = (time or 100.0) * np.array([1.0, 0.7, 0.4, 0.1][: 4 if task.is_timed else 1])
        most = 2 if task.query.via else 4
        for probe in times[:-1]:
            with suppress(Interrupted):
                return ways(time=probe)[:most]
        return ways(time=times[-1])[:most]


def _slower_descents(visit: Visit, leg: float) -> list[Visit]:
    """Down a corridor that hardly turns, a slower descent takes smaller burns. No optimiser moves its entry far."""
    if not visit.retreat.any():
        return []
    rate = visit.motion.top_rate(leg) if visit.motion else 0.0
    descents = (share * leg for share in _DESCENT_SHARES)
    return [replace(visit, descent=each) for each in descents if each > visit.descent and rate * each < _STEADY_TURN]
