"""Cone programs in sequence, each linearised about the last flight."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from idnp.arrays import ZERO, Array, Vector3
from idnp.planning.guess.transfer.arrival import Arrival
from idnp.planning.guess.transfer.cone_program import Cuts, Terms, solved
from idnp.planning.guess.transfer.cuts import Rules
from idnp.planning.guess.transfer.flight import Flight, Linearised, linearised
from idnp.planning.guess.transfer.posture import Posture
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.guess.transfer.vehicle import Vehicle

_ACTIVE = 1e-4  # of the penalty: the dual above which a cut is kept for the next step
_SPEED_MARGIN = 0.99  # of the limit, for the bend between two knots
_CAP = 1.5  # of `knot_share`
_PATIENCE = 3  # steps, after which a violation that does not halve raises the penalty and the damping
_NEARLY_SAFE = 0.5  # of the passive distance
_BACKTRACKS = 3
_STRICTNESS = 5.0  # times the penalty, once every coast has its cuts
_MOST_DAMPING = 20.0
_LEAST_UNIT = 1e-6  # m/s


class Descent:
    """One line of descent from a `flight`, which is integrated in steps of `turn` rad. The base has the `posture`.

    Until it is told to `keep` rules, it is their convex relaxation. `cost` is the flight's objective, and `violation`
    (m) the most by which it breaks a cut. If it `is_isotropic`, thrust costs its norm whatever the attitude.
    If it `is_capped`, no knot may take much of the whole. `is_whole` is as in `Rules.cuts`.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        arrival: Arrival,
        posture: Posture,
        flight: Flight,
        turn: float,
        is_isotropic: bool = False,
    ) -> None:
        self.vehicle = vehicle
        self.arrival = arrival
        self.posture = posture
        self.flight = flight
        self.attitudes = posture.attitudes(flight.times) if vehicle.forces and not is_isotropic else None
        self.cost = math.inf
        self.violation = 0.0
        self.steps = 0
        self.is_capped = False
        self.is_whole = True
        self._turn = turn
        self._side = ZERO
        self._best: tuple[float, Flight] | None = None
        self._gain = math.inf
        self._rules: Rules | None = None
        self._model: Linearised | None = None
        self._cuts = self._active = Cuts()
        self._penalty = SETTINGS.penalty * vehicle.rate(arrival.time)
        self._damping = 0.0

    @property
    def model(self) -> Linearised:
        """The linearisation about the flight. That of a linear orbit is the same about every flight."""
        environment = self.vehicle.environment
        if self._model is None or (self._model.reference is not self.flight and not environment.is_linear):
            self._model = linearised(environment, self.flight, self._turn)
        elif self._model.reference is not self.flight:
            self._model = replace(self._model, reference=self.flight)
        return self._model

    @property
    def is_safe(self) -> bool:
        is_slow = np.linalg.norm(self.flight.states[1:-1, 3:], axis=1).max() <= self.vehicle.speed
        return bool(is_slow) and (self._rules is None or self.violation <= self._rules.slack)

    @property
    def merit(self) -> float:
        """The cost, and about what it would take to mend the violation."""
        return self.cost + self.vehicle.price(self.violation * self.vehicle.rate(self.arrival.time))

    def on(self, flight: Flight, turn: float, posture: Posture | None = None) -> Descent:
        """A new line to the same arrival, from another flight. With a `posture`, thrust has its real cost."""
        return Descent(self.vehicle, self.arrival, posture or self.posture, flight, turn, is_isotropic=posture is None)

    def settle(self) -> None:
        """Give the flight the states that its thrust leads to."""
        self.flight = self.model.flown(self.flight.thrust)
        self.cost = self._cost()

    def keep(self, rules: Rules, side: Vector3 = ZERO) -> None:
        """Keep these rules from now on. The next step passes on `side` where the flight now breaks them.

        One side along the track is a convex set, so its cuts are gathered until the flight is nearly in it.
        """
        self._side = side if side[1] else ZERO
        self._rules = rules
        self._damping = SETTINGS.damping
        self._gain = math.inf
        self.steps = 0
        self._look(side)

    def step(self, damping: float = 0.0) -> bool:
        """Solve one cone program. Returns whether the limits allow any flight."""
        vehicle = self.vehicle
        vehicle.budget.check()
        self.flight = self.arrival.with_last_thrust(self.flight)
        cuts = self._cuts.joined(self._active)
        found = solved(self.model, self._terms(cuts, damping + self._damping))
        if found is None:
            self.cost = math.inf
            return False
        before = self.flight
        merit = self.merit
        violation = self.violation
        self.steps += 1
        self._move(found.flight)
        if self._rules is None:
            return True
        near = _NEARLY_SAFE * self._rules.size
        for _ in range(_BACKTRACKS):  # a stretch's plane is that of its nearest chord, so a long step can slip by
            if violation < near < self.violation:
                states = (before.states + self.flight.states) / 2
                self._move(replace(before, states=states, thrust=(before.thrust + self.flight.thrust) / 2))
                self._damping = min(4 * self._damping, _MOST_DAMPING)
        # Cuts that held the last step keep the next from undoing it, unless the side to pass on is still open.
        self._active = cuts.some((found.duals > _ACTIVE) & (self.violation < near or any(self._side)))
        self._gain = abs(merit - self.merit) / (self.merit or 1.0)
        if self.steps > _PATIENCE and not (self.is_safe or any(self._side)) and self.violation > violation / 2:
            self._penalty *= 2
            self._damping = min(2 * self._damping, _MOST_DAMPING)
        return True

    def run(self, steps: int, gain: float = SETTINGS.gain) -> bool:
        """Go on until the flight is safe and a step gains less than `gain`. Returns whether it is safe."""
        for _ in range(steps):
            if (self.is_safe and self._gain <= gain) or not self.step():
                break
        return self.is_safe and math.isfinite(self.cost)

    def return_to_best(self) -> bool:
        """Go back to the cheapest safe flight so far. Returns whether there was one."""
        if self._best is not None:
            self.cost, self.flight = self._best
            self.violation = 0.0
        return self._best is not None

    def _move(self, flight: Flight) -> None:
        self.flight = flight
        self.cost = self._cost()
        self._look(self._side)
        if any(self._side) and self._rules is not None and self.violation < _NEARLY_SAFE * self._rules.size:
            self._side = ZERO
            self._look(ZERO)
        if self._rules is not None and self.is_safe and (self._best is None or self.cost < self._best[0]):
            self._best = self.cost, flight

    def _cost(self) -> float:
        return self.vehicle.cost(self.flight, self.attitudes, self.posture.impulse)

    def _look(self, side: Vector3) -> None:
        if self._rules is not None:
            self._cuts = self._rules.cuts(self.flight, (self._model or self.model).pull_backs, self.is_whole, side)
            self.violation = -float(self._cuts.values(self.flight.states).min(initial=0.0))

    def _terms(self, cuts: Cuts, damping: float) -> Terms:
        vehicle = self.vehicle
        flight = self.flight
        costs: Array = vehicle.sizes(flight, self.attitudes) * flight.shares
        unit = float(costs.sum()) if flight.thrust[flight.free].any() else self.arrival.rough_delta_v(flight.states[0])
        unit = max(unit, self.violation * vehicle.rate(self.arrival.time), _LEAST_UNIT)
        prices, weights = vehicle.weights(flight, unit)
        if self._rules is not None:
            prices = prices * (1 + SETTINGS.sparsity / (1 + costs / (unit * SETTINGS.small_impulse)))
        return Terms(
            self.arrival.ranges,
            unit,
            vehicle.push,
            prices,
            weights,
            vehicle.facets(self.attitudes),
            cuts,
            self._penalty * (_STRICTNESS if self.is_whole else 1.0),
            damping,
            np.maximum(_CAP * SETTINGS.knot_share, costs / unit) if self.is_capped else math.inf,
            _SPEED_MARGIN * vehicle.speed,
            len(self._active.steps),
        )
