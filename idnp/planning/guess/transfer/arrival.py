"""Where and when the centre of mass may end a transfer."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from idnp.arrays import Array
from idnp.model.environment import Environment
from idnp.planning.guess.transfer.cone_program import Ranges
from idnp.planning.guess.transfer.flight import Flight
from idnp.planning.guess.transfer.posture import centre_states
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.task import Task
from idnp.problem.constraints.relative_orbit import ellipse_elements, relative_elements, velocity_tolerances

_ON_THE_ELLIPSE = 0.02  # of the tolerance: a miss of the mean radial offset would grow during the hold


@dataclass(frozen=True, eq=False)
class Arrival:
    """At `time` the state is within `ranges`, about `state` (6,). If it `rests`, thrust holds it there.

    `last` (2, n) holds the robot's positions and velocities then. On a safety ellipse it is at `anomaly` rad.
    """

    environment: Environment
    time: float
    last: Array
    state: Array
    ranges: Ranges
    rests: bool
    anomaly: float = 0.0

    def with_last_thrust(self, flight: Flight) -> Flight:
        """The flight, with the thrust at its last knot that the goal needs."""
        if not self.rests:
            return flight
        is_there = (np.abs(flight.states[-1] - self.state)[:3] <= 2 * self.ranges.allowed[:3]).all()
        place = flight.states[-1, :3] if is_there else self.state[:3]
        thrust = flight.thrust.copy()
        thrust[-1] = -self.environment.acceleration(self.time, np.append(place, np.zeros(3)))
        return replace(flight, thrust=thrust)

    def rough_delta_v(self, start: Array) -> float:
        """That (m/s) of going straight from a state (6,), within a small factor."""
        way = self.state - start
        lift = math.tau / self.environment.period * math.hypot(way[0], way[2])
        return math.hypot(*way[:3]) / self.time + math.hypot(*way[3:]) + lift


def arrival_at(task: Task, q: Array, time: float, anomaly: float = 0.0) -> Arrival:
    """The arrival in the configuration `q`, whose base position does not count on a safety ellipse."""
    goal = task.query.goal
    robot = task.robot
    environment = robot.environment
    last = np.array([q, robot.vector(goal.velocities)])
    if goal.safety_ellipse is not None:
        rows = relative_elements(environment, time)
        body = task.resolved.motions[goal.safety_ellipse.body].centre.states([time])[0, 9:15]
        wanted = ellipse_elements(goal.safety_ellipse, anomaly) + rows @ body
        ranges = Ranges(rows, wanted, np.full(6, _ON_THE_ELLIPSE * goal.tolerance))
        return Arrival(environment, time, last, np.linalg.solve(rows, wanted), ranges, False, anomaly)
    state = centre_states(task.resolved.symbols, np.vstack([last, 0 * q])[None])[0, :2].ravel()
    place = goal.tolerance * (not goal.targets(robot.tip_link))
    speeds = velocity_tolerances(robot, goal)[:3] * (not goal.ends_at_rest)
    allowed = SETTINGS.tolerance_share * np.append(np.full(3, place), speeds)
    return Arrival(environment, time, last, state, Ranges(np.eye(6), state, allowed), goal.ends_at_rest)
