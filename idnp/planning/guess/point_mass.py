"""What the dynamic program takes the robot for: a point mass that burns in instants."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Vector3, norms
from idnp.numerics.jit import inner_kernel
from idnp.planning.guess.timing import easy_duration
from idnp.planning.guess.visits import Visit
from idnp.planning.program.propulsion import acceleration_limits
from idnp.planning.task import Task

_FLIGHT_POWERS = np.linspace(1, 0, 24)  # which space the durations that are priced evenly in their logarithm
_OVER_A_LIMIT = 4.0  # times the reference cost, for each share by which a limit is exceeded


@inner_kernel
def burn_price(prices: Vector3, burn: float, duration: float) -> float:
    """a Δv + (b Δv + c Δv²) / t, for the `prices` a, b and c, in a leg of the `duration` t."""
    return prices[0] * burn + (prices[1] + prices[2] * burn) * burn / (duration + 1e-9)


class PointMass:
    """`push` (m/s²) and `speed` (m/s) are about what the base can do in any direction.

    `braking` is the time in which the start's turning and the arm's motion can be stopped with ease.
    Costs are the objective's. `reference` is that of a plain flight, once `timetable` has made one. That allows
    for `patience` times the least time that seems possible.
    """

    def __init__(self, task: Task, patience: float = 1.0) -> None:
        self._patience = patience
        self._task = task
        self._objective = task.query.objective
        self._mass = task.robot.mass
        self.environment = task.robot.environment
        limits = task.limits
        self._pushes = acceleration_limits(task)
        self.push = min(float(self._pushes[:3].min()), task.span)
        self.braking = 2 * float(np.sum(np.abs(task.start[1, 3:]) / self._pushes[3:]))
        self.speed = min(limits.base_speed, limits.velocity[:3].min())
        self.reference = 1.0

    def burn_cost(self, burns: Array, durations: Array) -> Array:
        """For burns in m/s. Least effort spreads each over its leg: from rest to rest, ∫ F² dt is 2 × 6 (m Δv)² / t."""
        cost: Array = burn_price.py_func(self.prices, burns, durations)  # type: ignore[attr-defined]
        return cost

    @property
    def prices(self) -> Vector3:
        """Those of `burn_price`. The second keeps burns short against their leg, whatever the objective."""
        fuel = float(self._objective.fuel * self._mass)
        effort = float(6 * self._objective.effort * self._mass**2)
        return fuel, float(0.02 * self.reference / self.push), effort

    def time_cost(self, durations: Array) -> Array:
        """For the whole flight."""
        return self._objective.time * durations

    def arc_cost(self, velocities: Array, times: Array) -> Array:
        """For arcs with the `velocities` (k, 3, 2, 3) before and after their burns, at `times` (k, 3)."""
        burns = norms(velocities[:, :, 1] - velocities[:, :, 0])
        durations = times[:, 2:] - times[:, :1]
        burning = burns.sum(axis=1) / (self.push * durations[:, 0])
        speeding = norms(velocities.reshape(-1, 6, 3)[:, 1:5]).max(axis=1) / self.speed
        excess = np.maximum(burning - 0.6, 0) + np.maximum(speeding * (1 + burning / 2) - 0.95, 0)
        cost: Array = self.burn_cost(burns, durations).sum(axis=1) + _OVER_A_LIMIT * self.reference * excess
        return cost

    def ride_cost(self, states: Array, times: Array) -> Array:
        """For moving through `states` (k, m, 6) at `times` (k, m)."""
        steps = np.diff(times)[..., None]
        pulls = self.environment.acceleration(times[:, :-1] + steps[..., 0] / 2, (states[:, 1:] + states[:, :-1]) / 2)
        pulls -= self.environment.gravity
        burns = norms(np.diff(states[..., 3:], axis=1) - steps * pulls).sum(axis=1)
        return self.burn_cost(burns, 6.0 * (times[:, -1] - times[:, 0]))

    def timetable(self, lengths: Array, visits: list[Visit]) -> tuple[Array, float]:
        """Likely arrival times after legs of these `lengths` (m), and the latest that is worth trying."""
        task = self._task
        query = self._task.query
        configurations = np.array([task.start[0], *(visit.q for visit in visits)])
        travels = np.abs(task.turned_towards(configurations[1:], configurations[:-1]) - configurations[:-1])
        lengths = lengths + 0.1 * task.span
        travels[:, :3] = 0.0
        turning = np.maximum([easy_duration(task, t) / 3 for t in travels], np.sqrt(6 * travels / self._pushes).max(1))
        stopping = float(np.linalg.norm(task.start[1, :3])) / self.push
        halt = task.start[0, :3] + task.start[1, :3] * stopping / 2
        lengths[0] = max(lengths[0], float(np.linalg.norm(visits[0].q[:3] - halt)))
        least = np.maximum(lengths / self.speed + np.sqrt(2 * lengths / self.push), turning)
        least[0] = max(least[0] + stopping * (lengths[0] < 2 * self.push * stopping**2), self.braking)
        least *= self._patience
        fixed = np.cumsum([visit.descent + visit.stay for visit in visits])
        longest = max(query.max_duration - fixed[-1], 1e-3)
        if math.isinf(longest):
            longest = max((10 if query.objective.time else 4) * least.sum(), query.min_duration)
        longest = min(longest, max(task.long_flight, 4 * least.sum(), query.min_duration))
        flights = longest * min(least.sum() / longest, 1.0) ** _FLIGHT_POWERS
        costs = 2 * self.burn_cost(lengths.sum() / flights, flights) + self.time_cost(flights + fixed[-1])
        flight = flights[costs.argmin()]
        self.reference = float(costs.min())
        flight = min(max(flight, query.min_duration - fixed[-1]), longest)
        shares = (least / least.sum() + lengths / lengths.sum()) / 2
        latest = min(2 * flight, longest) + fixed[-1] - visits[-1].stay
        return flight * np.cumsum(shares) + fixed - [visit.stay for visit in visits], latest
