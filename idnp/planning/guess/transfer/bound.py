"""A lower bound on the impulse of every plan for a transfer in the linear orbit, from its convex relaxation.

For any costate λ, with the primer vector p(t) = Φ(T − t)[:, 3:]ᵀ λ, every thrust u with ‖u‖ ≤ ū has

    λ · (x(T) − Φ(T) x(0)) = ∫ p · u dt ≤ ∫ ‖u‖ dt + ū ∫ max(‖p‖ − 1, 0) dt

The cone program's dual gives the λ that makes this tight. The sum of the thrusts is no less than the force's norm. A
true orbit has no such bound, since its program is convex only near one flight.
"""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array
from idnp.model.robot import Frame
from idnp.planning.guess.transfer.arrival import arrival_at
from idnp.planning.guess.transfer.search import Search
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.guess.transfer.source import goal_configuration, is_transfer
from idnp.planning.guess.transfer.warm_up import load_transfer
from idnp.planning.task import Task
from idnp.problem.admission.reach import Ranges, reach_about_centre_of_mass
from idnp.problem.constraints.goals import joint_positions, joint_tolerances, places_base
from idnp.problem.constraints.relative_orbit import velocity_tolerances

_SAMPLE = 2e-3  # rad of the orbit between two samples of the primer
_FEWEST_SAMPLES = 2000
_SCALES = 1 + np.append(0.0, np.geomspace(1e-3, 1.0, 24))  # of the costate, over that whose greatest primer is 1
_THRUST_MATCH = 0.99  # the verifier lets listed thrusts give a little less than the motion needs


def impulse_bound(task: Task) -> float | None:
    """In N s, or None if the task is no transfer that has one.

    A plan that rests in the goal earlier could hover there until the longest duration, so one duration bounds them all.
    """
    robot = task.robot
    query = task.query
    goal = query.goal
    environment = robot.environment
    duration = query.max_duration
    is_placed = places_base(robot, goal)
    may_wait = goal.ends_at_rest or query.min_duration == duration
    is_short = duration <= SETTINGS.most_orbits * environment.period
    if not (is_transfer(task) and environment.is_linear and is_placed and may_wait and is_short):
        return None
    if (q := goal_configuration(task)) is None:
        return None
    load_transfer()
    search = Search(task, q)
    relaxed = search.relaxed(arrival_at(task, q, duration), SETTINGS.knot_turn, 1)
    if math.isinf(relaxed.cost) or not relaxed.costate.any():
        return None
    costate = relaxed.costate
    end, allowed, radii = _goal_set(task)
    coast = environment.coast(duration) @ search.start[:2].ravel()
    gained = costate @ (end - coast) - np.abs(costate) @ allowed - np.linalg.norm(costate.reshape(2, 3), axis=1) @ radii
    times = np.linspace(0, duration, max(math.ceil(environment.top_rate * duration / _SAMPLE), _FEWEST_SAMPLES))
    primers = np.linalg.norm(costate @ environment.coast(times)[:, :, 3:], axis=1)
    # A norm is convex, so between two samples it exceeds the greater by no more than the primer's sag.
    primers = np.maximum(primers[:-1], primers[1:]) + (2 * _SAMPLE) ** 2 * primers.max()
    scales = _SCALES / primers.max()
    force = min(task.limits.base_force, task.resolved.max_thrusts.sum() if robot.thrusters else math.inf)
    excess = times[1] * np.maximum(scales[1:, None] * primers - 1, 0).sum(axis=1)
    delta_v = (scales * gained - np.append(0.0, force / robot.mass * excess)).max()
    pull = np.linalg.norm(environment.acceleration(0.0, np.append(np.abs(end[:3]) + allowed[:3] + radii[0], [0, 0, 0])))
    delta_v -= pull * (duration - query.min_duration)
    if robot.mass * pull > force or delta_v <= 0:
        return None
    return float(robot.mass * delta_v * (_THRUST_MATCH if robot.thrusters else 1.0))


def _goal_set(task: Task) -> tuple[Array, Array, Array]:
    """Where the centre of mass can end: within a box (6,) about a state (6,), and two radii more, in m and m/s."""
    robot = task.robot
    goal = task.query.goal
    tolerances = joint_tolerances(robot, goal)
    speeds = velocity_tolerances(robot, goal) * (not goal.ends_at_rest)
    velocities = robot.vector(goal.velocities)
    allowed = np.append(tolerances[:3], speeds[:3])
    anywhere = Ranges(task.start[0], np.maximum(task.upper - task.start[0], task.start[0] - task.lower))
    reach = reach_about_centre_of_mass(robot, anywhere, Frame(robot.base_body, np.eye(4)))
    moving = (np.abs(velocities) + speeds)[3:] @ np.append(np.full(3, reach), task.levers[6:])
    end = np.append(joint_positions(robot, goal)[:3], velocities[:3])
    return end, allowed, np.array([reach, moving])
