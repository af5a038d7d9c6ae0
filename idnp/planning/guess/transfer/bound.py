"""A lower bound on the impulse of every plan for a transfer in the linear orbit, from its convex relaxation.

For any costate λ, with the primer vector p(t) = Φ(T − t)[:, 3:]ᵀ λ, every thrust u with ‖u‖ ≤ ū has

    λ · (x(T) − Φ(T) x(0)) = ∫ p · u dt ≤ ∫ ‖u‖ dt + ū ∫ max(‖p‖ − 1, 0) dt

The dual of a cone program over impulses gives the λ that makes this tight. The sum of the thrusts is no less than the
force's norm. A true orbit has no such bound, since its program is convex only near one flight.
"""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, norms
from idnp.model.environment import Environment
from idnp.model.robot import Frame
from idnp.planning.guess.transfer.kinds import is_transfer
from idnp.planning.guess.transfer.posture import centre_states
from idnp.planning.guess.transfer.warm_up import load_transfer
from idnp.planning.program.propulsion import knot_shares
from idnp.planning.task import Task
from idnp.problem.admission.reach import Ranges, reach_about_centre_of_mass
from idnp.problem.constraints.goals import joint_positions, joint_tolerances, places_base
from idnp.problem.constraints.relative_orbit import velocity_tolerances

_SAMPLE = 2e-3  # rad of the orbit between two samples of the primer
_FEWEST_SAMPLES = 400
_MOST_ORBITS = 16
_IMPULSE_TURN = 0.12  # rad of the orbit between two impulses, on average
_IMPULSES = (24, 300)  # the fewest and the most
_LARGEST = 30.0  # an impulse, in rough costs of the whole transfer
_MISS_PRICE = 1e3  # of the goal, likewise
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
    is_short = duration <= _MOST_ORBITS * environment.period
    if not (is_transfer(task) and environment.is_linear and is_placed and may_wait and is_short):
        return None
    force = min(task.limits.base_force, task.resolved.max_thrusts.sum() if robot.thrusters else math.inf)
    end, allowed, radii = _goal_set(task)
    start = centre_states(task.resolved.symbols, task.start[None])[0, :2].ravel()
    way = end - environment.coast(duration) @ start
    costate = _costate(environment, way, duration, force / robot.mass)
    if not costate.any():
        return None
    gained = costate @ way - np.abs(costate) @ allowed - norms(costate.reshape(2, 3)) @ radii
    times = np.linspace(0, duration, max(math.ceil(environment.top_rate * duration / _SAMPLE), _FEWEST_SAMPLES))
    primers = norms(costate @ environment.coast(times)[:, :, 3:])
    # A norm is convex, so between two samples it exceeds the greater by no more than the primer's sag.
    primers = np.maximum(primers[:-1], primers[1:]) + (2 * _SAMPLE) ** 2 * primers.max()
    scales = _SCALES / primers.max()
    excess = times[1] * np.maximum(scales[1:, None] * primers - 1, 0).sum(axis=1)
    delta_v = (scales * gained - np.append(0.0, force / robot.mass * excess)).max()
    pull = np.linalg.norm(environment.acceleration(0.0, np.append(np.abs(end[:3]) + allowed[:3] + radii[0], [0, 0, 0])))
    delta_v -= pull * (duration - query.min_duration)
    if robot.mass * pull > force or delta_v <= 0:
        return None
    return float(robot.mass * delta_v * (_THRUST_MATCH if robot.thrusters else 1.0))


def _costate(environment: Environment, way: Array, duration: float, push: float) -> Array:
    """That (6,) of the least impulses which change the last state by `way`, at an acceleration up to `push`."""
    load_transfer()
    from idnp.numerics.convex.impulses import ImpulseProgram, minimise_impulses

    fewest, most = _IMPULSES
    count = min(max(math.ceil(environment.top_rate * duration / _IMPULSE_TURN), fewest), most)
    fractions = (1 - np.cos(np.linspace(0, math.pi, count))) / 2  # closer at the ends, where most transfers burn
    effects = environment.coast(duration * (1 - fractions))[:, :, 3:].swapaxes(1, 2)
    sizes = np.abs(effects).max(axis=(0, 1))
    unit = math.hypot(*way / sizes)
    if not (unit and push):
        return np.zeros(6)
    caps = np.minimum(push * duration / unit * knot_shares(fractions), _LARGEST)
    costs = np.ones(count), np.zeros(count), np.zeros((count, 3)), np.zeros((count, 0, 3))
    prices = np.full(6, _MISS_PRICE)
    duals = minimise_impulses(ImpulseProgram(*costs, caps, effects / sizes, way / sizes / unit, prices, prices))[1]
    costate: Array = duals / sizes
    return costate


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
