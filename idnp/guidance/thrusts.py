"""Thrusts for a motion that guidance has made without the optimiser."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from idnp.arrays import Array, Mask
from idnp.geometry.collision_robot import plume_robot
from idnp.geometry.contacts import find_contacts
from idnp.numerics.spline import cut
from idnp.planning.publish.points import flyable
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

_SPACING = 0.5  # s between the samples at which plumes are looked at
_FEWEST_SAMPLES = 2  # of a segment
_MOST_SAMPLES = 16
_PLUME_GAP = 0.02  # m that a plume keeps at those, for what it does between them
_MOST_FURTHER_LOOKS = 2
_MOST_PIECES = 6  # into which a segment is cut
_WRENCH_ERROR = 0.008  # of the force and of the torque, there or on average: how far from linear they may be
_WRENCH_FLOOR = 5e-5  # N and N m
_LACK = 0.004  # of the greatest wrench: what the thrusters may fail to make
_HANDOVER = 0.15  # s in which one plan's thrusts give way to the next one's, or up to twice that


def with_thrusts(task: Task, time: Array, states: Array, arrivals: tuple[float, ...] = ()) -> Trajectory:
    """The trajectory that thrusters with clear plumes fly, as near as they can to `states` (m, 3, n).

    Where those lack a wrench the flight strays, and takes its plumes with it. They are then looked at again.
    """
    path = Trajectory(task.robot.joint_names, time, *states.swapaxes(0, 1))
    may_fire = _may_fire(task, path)
    flight = flyable(task, time, states, may_fire, arrivals)
    for _ in range(_MOST_FURTHER_LOOKS):
        if flight.thrusts is None or (np.abs(flight.positions - path.positions) @ task.levers).max() < _PLUME_GAP / 2:
            break
        path = flight
        may_fire &= _may_fire(task, path)
        if not flight.thrusts[~may_fire].any():
            break
        flight = flyable(task, time, states, may_fire, arrivals)
    return flight


def _may_fire(task: Task, path: Trajectory) -> Mask:
    """For each point and thruster, whether its plume is clear in the segments on both sides."""
    counts = np.ceil(np.diff(path.time) / _SPACING).clip(_FEWEST_SAMPLES, _MOST_SAMPLES).astype(int)
    points = np.append(0, counts.cumsum())
    samples = cut(path.time, counts)
    is_clear = clear_plumes(task, path.curve(samples), samples)
    in_segments = np.logical_and.reduceat(is_clear, points[:-1]) & is_clear[points[1:]]
    around = np.pad(in_segments, ((1, 1), (0, 0)), constant_values=True)
    return around[:-1] & around[1:]


def refined(task: Task, time: Array, states: Array) -> tuple[Array, Array]:
    """The same curve with enough points that the base's wrench is nearly linear between them, as thrusts are."""
    points = Trajectory(task.robot.joint_names, time, *states.swapaxes(0, 1))

    def states_at(times: Array) -> Array:
        return np.stack([points.curve(times, order) for order in range(3)], axis=1)

    sites = cut(time, np.full(len(time) - 1, 3))
    wrenches = task.prepared.efforts(states_at(sites), sites)[:, :6].reshape(-1, 2, 3)
    # A second difference over thirds of a segment is 8 / 9 of the parabola's height above its chord.
    bends = np.linalg.norm(np.diff(wrenches, 2, axis=0), axis=2)
    errors = 9 / 8 * np.maximum(bends[::3], bends[1::3])
    sizes = np.linalg.norm(wrenches, axis=2)
    allowed = _WRENCH_ERROR * np.maximum(sizes[1::3], np.gradient(sites) @ sizes / time[-1]) + _WRENCH_FLOOR
    pieces = np.ceil(np.sqrt((errors / allowed).max(axis=1))).clip(1, _MOST_PIECES).astype(int)
    finer = cut(time, pieces)
    found = states_at(finer)
    found[np.append(0, pieces.cumsum())] = states
    return finer, found


def clear_plumes(task: Task, q: Array, times: Array) -> Mask:
    """Whether each thruster may fire (..., m, thrusters), along paths (..., m, n) at the times (m,)."""
    flat = np.ascontiguousarray(q.reshape(-1, q.shape[-1]))
    is_clear = np.ones((len(flat), len(task.robot.actuation.thrusters)), bool)
    plumes, thrusters = plume_robot(task.robot, task.query.scene)
    if len(thrusters):
        found = find_contacts(plumes, task.field_at(times), flat, np.resize(times, len(flat)), _PLUME_GAP, 0.0)
        is_clear[found.configuration, thrusters[plumes.parts_of(found.pair)]] = False
    return is_clear.reshape(*q.shape[:-1], is_clear.shape[1])


def can_make(task: Task, wrenches: Array, is_clear: Mask) -> Mask:
    """Whether each wrench (..., m, 6) of a sequence can be made by thrusters that are clear there and beside it."""
    actuation = task.robot.actuation
    if not actuation.thrusters:
        return np.ones(wrenches.shape[:-1], bool)
    usable = is_clear.copy()
    usable[..., 1:, :] &= is_clear[..., :-1, :]
    usable[..., :-1, :] &= is_clear[..., 1:, :]
    most = np.broadcast_to(usable * task.resolved.max_thrusts, (*wrenches.shape[:-1], usable.shape[-1]))
    lacks = actuation.allocate(wrenches.reshape(-1, 6), most.reshape(-1, usable.shape[-1]))[1]
    peaks = np.abs(wrenches).reshape(*wrenches.shape[:-1], 2, 3).max(axis=(-3, -1), keepdims=True)
    is_made: Mask = (np.abs(lacks).reshape(*wrenches.shape[:-1], 2, 3) <= _LACK * peaks + _WRENCH_FLOOR).all(
        axis=(-2, -1)
    )
    return is_made


def with_handover(time: Array) -> Array:
    """The times of a plan, with a first segment that is short enough for `handed_over`."""
    return np.insert(time, 1, _HANDOVER) if time[1] > 2 * _HANDOVER else time


def handed_over(plan: Trajectory, before: Trajectory, working: Mask) -> Trajectory:
    """The plan with the thrusts of the last point `before` it at its first, so that splicing changes none."""
    if plan.thrusts is None or before.thrusts is None or len(plan.time) < 2:
        return plan
    if plan.time[1] > 2 * _HANDOVER:
        plan = plan.at(with_handover(plan.time))
    assert plan.thrusts is not None
    return replace(plan, thrusts=np.vstack([before.thrusts[-1] * working, plan.thrusts[1:]]))
