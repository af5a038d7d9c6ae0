"""From the flight of the centre of mass to the robot's trajectory."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.planning.guess.transfer.arrival import Arrival
from idnp.planning.guess.transfer.flight import Flight, linearised, local_rates
from idnp.planning.guess.transfer.posture import Posture, centre_states
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.publish.burns import Coasting
from idnp.planning.publish.points import flyable
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_LEEWAY = 0.3  # of a spline's: a transfer keeps its rules with less to spare
_SHOTS = 3
_SINGULAR = 1e-7  # of the greatest singular value: two burns half an orbit apart cannot move the end across the plane
_APART = 0.2  # of a step: a point of the posture that is nearer to a knot is left out


def trajectory_of(task: Task, flight: Flight, arrival: Arrival, posture: Posture) -> Trajectory:
    """The points of a flight, and of the hold after it."""
    environment = task.robot.environment
    flight = _closed(_with_points(flight, arrival, posture), arrival)
    times = flight.times
    accelerations = environment.acceleration(times, flight.states) + flight.thrust
    centres = np.hstack([flight.states, accelerations]).reshape(-1, 3, 3)
    states = posture.states(times)
    if hold := task.query.goal.hold:
        count = int(np.ceil(hold * environment.top_rate / SETTINGS.point_turn))
        later = times[-1] + np.linspace(0, hold, count + 1)[1:]
        held = np.tile(centres[-1], (count, 1, 1))
        if not arrival.rests:
            coast = environment.fly(flight.states[-1:], times[-1:], later)[0]
            held = np.hstack([coast, environment.acceleration(later, coast)]).reshape(-1, 3, 3)
        times = np.append(times, later)
        centres = np.concatenate([centres, held])
        states = np.concatenate([states, np.tile(states[-1], (count, 1, 1))])
    states[..., :3] = centres - centre_states(task.resolved.symbols, states)
    states[0, :2] = task.start[:2]
    if arrival.rests:
        states[len(flight.times) - 1 :, 1:] = 0.0
    return flyable(task, times, states, coasting=Coasting(None, _LEEWAY))


def _with_points(flight: Flight, arrival: Arrival, posture: Posture) -> Flight:
    """The same thrust at more knots. They are free wherever it acts."""
    rates = local_rates(arrival.environment, flight.times)
    pieces = np.ceil(np.diff(flight.times) * np.maximum(rates[:-1], rates[1:]) / SETTINGS.point_turn)
    times = np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), flight.times)
    points = posture.points()
    after = np.clip(times.searchsorted(points), 1, len(times) - 1)
    share = (points - times[after - 1]) / (times[after] - times[after - 1])
    times = np.union1d(
        times, points[(np.minimum(share, 1 - share) > _APART * np.isin(points, posture.times, invert=True) + 1e-6)]
    )
    return flight.at(times)


def _closed(flight: Flight, arrival: Arrival) -> Flight:
    """The flight as it is integrated, by Newton's method on its end. Each thrust changes in proportion to its size."""
    ranges = arrival.ranges
    misses = np.clip(ranges.rows @ flight.states[-1] - ranges.wanted, -ranges.allowed, ranges.allowed)
    end = np.linalg.solve(ranges.rows, ranges.wanted + misses)
    scales = np.repeat([1 / arrival.time, 1.0], 3)
    for _ in range(1 if arrival.environment.is_linear else _SHOTS):
        model = linearised(arrival.environment, arrival.with_last_thrust(flight), SETTINGS.fine_step)
        thrust = model.reference.thrust
        roots: Array = np.sqrt(np.linalg.norm(thrust, axis=1) * flight.free / flight.shares)
        columns = (
            scales[:, None]
            * model.transitions[-1]
            @ (model.columns * roots[:, None, None]).swapaxes(0, 1).reshape(6, -1)
        )
        change = np.linalg.lstsq(columns, scales * (end - model.flown(thrust).states[-1]), rcond=_SINGULAR)[0]
        flight = model.flown(thrust + roots[:, None] * change.reshape(-1, 3))
    return flight
