"""How the joints stop after a grasp, while the base coasts."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.model.rotations import rate_map, rpy_from_rotation
from idnp.planning.guess.centroidal import Centroidal, Flight
from idnp.planning.task import Task
from idnp.problem.trajectory import Trajectory

STEPS = 12  # between the points of a braking motion
_SHORTEST = 1.0  # s
_STRETCHES = (1.0, 1.3, 1.7, 2.3, 3.2, 4.5)  # of the least time that the inertia allows
_EASY_LOAD = 0.7  # of each limit: braking that needs more is taken only if none needs less
_MOST_LOAD = 0.95
_ROOM = 0.02  # of the clearance that is sought beyond the margin: what braking keeps, unless it starts with less
_STOP_ROOM = 2e-3  # rad from a joint's limit
# The peak acceleration of a smooth step in velocity, for a unit of velocity and of time.
_PEAK_ACCELERATION = 1.5


def braking_of(task: Task) -> Trajectory | None:
    """A motion of the joints to rest that keeps their limits and the robot clear of its payloads, if one is found.

    Each is one quintic. It begins without acceleration, or with the one for which the joints need no effort: a heavy
    payload on a moving arm takes effort even at steady joint velocities.
    """
    q, v, a = task.start[:, 6:]
    inertia = joint_loads(task, q)[0]
    needed = np.maximum(np.abs(inertia @ v) / task.limits.effort[6:], np.abs(v) / task.limits.acceleration[6:])
    least = float((_PEAK_ACCELERATION * needed).max(initial=_SHORTEST))
    firsts = [a]
    if not task.resolved.has_acceleration[6:].any():
        efforts = task.prepared.efforts(_with_base_acceleration(task, task.start[None], np.zeros(1)), np.zeros(1))[0]
        firsts += [share * np.linalg.lstsq(inertia, -efforts[6:], rcond=None)[0] for share in (0.5, 1.0)]
    found = []
    for stretch in _STRETCHES:
        for first in firsts:
            task.budget.check()
            arm = _quintic(task, first, stretch * least)
            if (load := _load(task, arm)) < _EASY_LOAD:
                return arm
            found.append((load, arm))
    load, arm = min(found, key=lambda each: each[0])
    return arm if load < _MOST_LOAD else None


def _quintic(task: Task, acceleration: Array, duration: float) -> Trajectory:
    """The smoothest stop in this time, but that it ends within the joints' ranges."""
    q, v = task.start[:2, 6:]
    end = q + v * duration / 2 + acceleration * duration**2 / 12
    end = np.clip(end, np.minimum(task.lower[6:] + _STOP_ROOM, q), np.maximum(task.upper[6:] - _STOP_ROOM, q))
    states = np.array([[q, end], [v, 0 * v], [acceleration, 0 * v]])
    return Trajectory(task.robot.joint_names[6:], np.array([0.0, duration]), states[0], states[1], states[2])


def _load(task: Task, arm: Trajectory) -> float:
    """The greatest share of a joint's limit that a motion takes; infinite if it leaves a range or a margin."""
    limits = task.limits
    time = np.linspace(0, arm.duration, STEPS + 1)
    joints = arm.curve(refined(time, np.full(STEPS, 4)))
    if (joints < task.lower[6:]).any() or (joints > task.upper[6:]).any():
        return np.inf
    model = model_of(task, arm, time)
    states = states_of(task, arm, time, model, model.fly(np.zeros((len(time), len(task.robot.actuation.thrusters)))))
    contacts = task.contacts(states[:, 0], time, _ROOM * task.pad, _ROOM * task.pad)
    if contacts.excess.min(initial=np.inf) < contacts.excess[contacts.configuration == 0].min(initial=np.inf):
        return np.inf
    shares = (
        task.prepared.efforts(states, time)[:, 6:] / limits.effort[6:],
        states[:, 2, 6:] / limits.acceleration[6:],
        arm.curve(time, 3) / limits.jerk[6:],
    )
    is_too_fast = (np.abs(states[:, 1]) > np.maximum(_MOST_LOAD * limits.velocity, np.abs(task.start[1]))).any()
    return np.inf if is_too_fast else float(np.abs(shares).max(initial=0.0))


def joint_loads(task: Task, joints: Array) -> tuple[Array, Array]:
    """With the base free: the joints' efforts for a unit of their accelerations, and for one of the base's wrench.

    For the mass matrix M, with b for the base and j for the joints, they are M_jj − M_jb M_bb⁻¹ M_bj and M_jb M_bb⁻¹.
    """
    states = np.zeros((task.robot.size + 1, 3, task.robot.size))
    states[:, 0, 6:] = joints
    states[1:, 2] = np.eye(task.robot.size)
    efforts = task.prepared.efforts(states, np.zeros(len(states)))
    mass = (efforts[1:] - efforts[0]).T
    by_wrench = mass[6:, :6] @ np.linalg.pinv(mass[:6, :6])
    return mass[6:, 6:] - by_wrench @ mass[:6, 6:], by_wrench


def model_of(task: Task, arm: Trajectory, time: Array) -> Centroidal:
    """The robot as one body at the points `time`, while its joints follow `arm` and then stay."""
    actuation = task.robot.actuation
    stored = actuation.axes @ actuation.momenta_of(task.query.start.wheel_momenta)
    joints = arm.at(refined(time, np.full(len(time) - 1, 2)))
    return Centroidal(task.robot, task.start, time, np.stack([joints.positions, joints.velocities], axis=1), stored)


def states_of(task: Task, arm: Trajectory, time: Array, model: Centroidal, flight: Flight) -> Array:
    """A flight of `model_of` in the robot's coordinates (m, 3, n)."""
    positions, velocities, attitudes, rates = model.base_motion(flight.states)
    angles = [task.start[0, 3:6]]
    for attitude in attitudes[1:]:
        angles.append(rpy_from_rotation(attitude, angles[-1]))
    angle_rates = np.linalg.solve([*map(rate_map, angles)], rates[..., None])[..., 0]
    joints = arm.at(time)
    states = np.zeros((len(time), 3, task.robot.size))
    states[:, 0] = np.hstack([positions, angles, joints.positions])
    states[:, 1] = np.hstack([velocities, angle_rates, joints.velocities])
    states[:, 2, 6:] = joints.accelerations
    states[0, :2] = task.start[:2]
    return _with_base_acceleration(task, states, time, flight.thrusts @ task.robot.actuation.wrenches.T)


def _with_base_acceleration(task: Task, states: Array, time: Array, wrenches: Array | float = 0.0) -> Array:
    """The states (m, 3, n), with the acceleration of the base that these wrenches (m, 6) give it."""
    pushed = np.repeat(states[:, None], 7, axis=1)
    pushed[:, :, 2, :6] = np.eye(7, 6, -1)
    efforts = task.prepared.efforts(pushed.reshape(-1, *states.shape[1:]), np.repeat(time, 7))[:, :6].reshape(-1, 7, 6)
    mass = (efforts[:, 1:] - efforts[:, :1]).swapaxes(1, 2)
    pushed[:, 0, 2, :6] = np.linalg.solve(mass, (wrenches - efforts[:, 0])[..., None])[..., 0]
    return pushed[:, 0]


def refined(time: Array, pieces: Array) -> Array:
    """The times, with each step cut into so many equal pieces."""
    counts = np.append(0, np.cumsum(pieces))
    return np.interp(np.arange(counts[-1] + 1), counts, time)
