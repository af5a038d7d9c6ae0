"""From a spline, or any desired motion, to the points that a controller is sent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.numerics.spline import Spline
from idnp.planning.publish.burns import Burns, Coasting
from idnp.planning.publish.efforts import listed_efforts, pieces_for
from idnp.planning.publish.flight import Flight
from idnp.planning.publish.quintics import interpolated
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

# How far each effort may be from linear between two points, as a share of its peak.
OPEN_LOOP = 4e-5  # so near that the listed efforts alone fly the plan
FEEDFORWARD = 1e-3  # for a plan whose base is flown by its thrusts, or under feedback
_WITH_THRUSTS = 10.0  # times that tolerance, where the motion is integrated from the thrusts anyway
_LEAST_PEAK = 2e-3  # of the strongest thruster
_TURN = 0.3  # rad: about the most that the frame and the joints turn between two points of an integrated motion
_ORBIT_WEIGHT = 3.0  # of the frame's turn in that sum, as the errors of a coast add up for longest
_FLOATING_PIECES = 2  # times as many for a base that floats, whose errors no thrust takes up
_MOST_PIECES = 200


def published(
    task: Task,
    spline: Spline,
    arrivals: Sequence[float] | Array = (),
    burns: Burns | None = None,
    tolerance: float = OPEN_LOOP,
    flight: tuple[Array, Array] | None = None,
) -> Trajectory:
    """Points at the knots, and more where the efforts bend by more than `tolerance`.

    `arrivals` are fractions of the duration. A base that floats is flown as it must, and one with `burns` by its
    thrusters: see `flyable`. Otherwise a controller draws the very spline through the points. `flight` is what
    `flown` gives for this spline, if that is known.
    """
    size = task.robot.size
    sites = spline.basis.simpson[0]
    states = sites.states(spline.controls, spline.duration)[..., :size]
    efforts = task.prepared.efforts(states, sites.fractions * spline.duration)[:, task.robot.actuation.passive :]
    least_peak = _LEAST_PEAK * task.resolved.max_thrusts.max(initial=0.0)
    pieces = pieces_for(efforts, tolerance * (1.0 if burns is None else _WITH_THRUSTS), least_peak)
    if burns is not None:
        pieces = np.maximum(pieces, _pieces_to_integrate(task, spline, states))
    time, columns = _sampled(task, spline, pieces)
    times = spline.duration * np.array(arrivals, float)
    if burns is not None:
        may_fire, coasting = burns.at_points(pieces)
        return flyable(task, time, columns[..., :size], may_fire, times, columns[:, 2, size:], coasting)
    if passive := task.robot.actuation.passive:
        # The efforts need many more points than the integration does.
        columns[..., :passive] = interpolated(*(flight or flown(task, spline)), time)[..., :passive]
    return _points(task, time, columns[..., :size], arrivals=times)


def flyable(
    task: Task,
    time: Array,
    states: Array,
    may_fire: Mask | None = None,
    arrivals: Sequence[float] | Array = (),
    wheel_torques: Array | None = None,
    coasting: Coasting | None = None,
) -> Trajectory:
    """A trajectory near the desired `states` (m, 3, n), whose base moves exactly as its thrusts and wheels make it.

    The joints move as desired, and the first state is kept. Where `may_fire` (m, thrusters) allows no thruster, the
    robot coasts; by default all that work may fire. `arrivals` are in s. The wheels begin from `wheel_torques`.
    No firing is under its valve's pulse; `coasting` asks for further coasts.
    """
    actuation = task.robot.actuation
    times = np.array(arrivals, float)
    if not actuation.is_limited:
        return _points(task, time, states, arrivals=times)
    if may_fire is None:
        may_fire = np.ones((len(time), len(actuation.thrusters)), bool)
    if wheel_torques is None:
        wheel_torques = np.zeros((len(time), len(actuation.wheels)))
    states, inputs = Flight(task, time, states, times).flown(
        wheel_torques, may_fire, coasting or Coasting(np.zeros(len(time), bool))
    )
    thrusts, torques = (table.copy() if table.size else None for table in actuation.split(inputs))
    return replace(_points(task, time, states, arrivals=times), thrusts=thrusts, wheel_torques=torques)


def flown(task: Task, spline: Spline) -> tuple[Array, Array]:
    """Times (m,) and states (m, 3, n) of a base that floats, while the joints follow a spline."""
    states = spline.basis.simpson[0].states(spline.controls, spline.duration)
    time, desired = _sampled(task, spline, _FLOATING_PIECES * _pieces_to_integrate(task, spline, states))
    nothing = np.zeros((len(time), 0))
    return time, Flight(task, time, desired, np.empty(0)).flown(nothing, nothing > 0, Coasting(None))[0]


def held(trajectory: Trajectory, seconds: float) -> Trajectory:
    """A trajectory that ends at rest, and then holds still for so long."""
    if not seconds:
        return trajectory
    tables = {key: table for key, table in vars(trajectory).items() if np.ndim(table) == 2}
    longer: dict[str, Any] = {key: np.vstack([table, table[-1:]]) for key, table in tables.items()}
    return replace(trajectory, time=np.append(trajectory.time, trajectory.duration + seconds), **longer)


def holding_still(task: Task) -> Trajectory:
    """The start, held for a second or as long as the query asks."""
    duration = min(max(1.0, task.query.min_duration, task.query.goal.hold), task.query.max_duration)
    time = np.unique([0.0, duration])
    states = np.tile(task.start * [[1.0], [0.0], [0.0]], (len(time), 1, 1))
    efforts = task.prepared.efforts(states, time)
    still = _points(task, time, states, efforts)
    actuation = task.robot.actuation
    if not actuation.thrusters:
        return still
    thrusts = actuation.allocate(efforts[:, :6], task.resolved.max_thrusts)[0]
    torques = np.zeros((len(time), len(actuation.wheels))) if actuation.wheels else None
    return replace(still, thrusts=thrusts, wheel_torques=torques)


def _points(
    task: Task, time: Array, states: Array, efforts: Array | None = None, arrivals: Array | None = None
) -> Trajectory:
    """The trajectory through `states` (m, 3, n), by default with efforts whose linear interpolation has no bias."""
    positions, velocities, accelerations = np.ascontiguousarray(states.swapaxes(0, 1))
    efforts = listed_efforts(task, time, states) if efforts is None else efforts
    times = () if arrivals is None else tuple(arrivals.tolist())
    return Trajectory(task.robot.joint_names, time, positions, velocities, accelerations, efforts, arrivals=times)


def _sampled(task: Task, spline: Spline, pieces: Indices) -> tuple[Array, Array]:
    """Times (m,) and states (m, 3, columns) with each segment in `pieces`. The start and the rest are exact."""
    fractions = spline.basis.split(pieces)
    columns = spline.states(fractions)
    first = columns[0, :, : task.robot.size]
    # Unless the start names the base's acceleration, that is what the actuators give it.
    given = 6 * (task.robot.actuation.is_limited and not task.query.start.accelerates_base)
    first[:2] = task.start[:2]
    first[2, given:] = task.start[2, given:]
    if spline.basis.rests:
        columns[-1, 1:] = 0.0
    return fractions * spline.duration, columns


def _pieces_to_integrate(task: Task, spline: Spline, states: Array) -> Indices:
    """Into how many pieces to cut each segment, given its `states` at Simpson's sites."""
    rates = np.abs(states[:, 1, 3:]).sum(axis=1) + _ORBIT_WEIGHT * task.robot.environment.top_rate
    turns = np.maximum(np.maximum(rates[:-1:2], rates[2::2]), rates[1::2]) * spline.basis.steps * spline.duration
    pieces: Indices = np.clip(np.ceil(turns / _TURN), 1, _MOST_PIECES).astype(int)
    return pieces
