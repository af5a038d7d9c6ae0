"""A plan's burns: the stretches of time in which its base is pushed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.model.actuation import BaseMode
from idnp.model.epochs import dates
from idnp.model.robot import Robot
from idnp.model.rotations import quaternion_from_rotation, rotation_from_rpy
from idnp.problem.burn import Burn
from idnp.problem.legs import complete_legs
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory, in_robot_order, polynomials

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_SHARES = (_NODES + 1) / 2
_COASTING = 1e-4  # of the greatest force: without thrusters, a listed force below this is the rounding of a coast
_LEAST_FORCE = 1e-9  # N


class Push(NamedTuple):
    """One burn at the nodes of a quadrature: their `times` (m,), and their shares `changes` (m, 3) of its delta-v.

    The changes are in the world frame, and `places` (m, 6) are the base's position and velocity.
    """

    burn: Burn
    times: Array
    changes: Array
    places: Array


def burn_table(robot: Robot, query: Query, trajectory: Trajectory) -> tuple[Burn, ...]:
    """The burns of a plan for this query, from its thrusts or, without thrusters, from its efforts."""
    return tuple(push.burn for push in pushes(robot, query, trajectory))


def pushes(robot: Robot, query: Query, trajectory: Trajectory) -> Iterator[Push]:
    """Each burn, with how its force is spread over its time."""
    robot = query.placed(robot)
    if robot.base is BaseMode.ACTUATED:
        epoch = robot.orbit.epoch if robot.orbit else None
        for leg in complete_legs(robot, query, in_robot_order(robot, trajectory)):
            flown = leg.trajectory
            if leg.robot.mass > 0 and (flown.thrusts if robot.thrusters else flown.efforts) is not None:
                coefficients = polynomials(flown)[0][..., :6]
                for first, last in _stretches(_is_pushed(robot, flown)):
                    date = None if epoch is None else dates(epoch, [leg.begin + flown.time[first]])[0]
                    yield _push(
                        leg.robot, flown.rows(slice(first, last + 1)), coefficients[:, first:last], leg.begin, date
                    )


def _is_pushed(robot: Robot, trajectory: Trajectory) -> Array:
    """For each point."""
    if robot.thrusters:
        return np.any(np.asarray(trajectory.thrusts) != 0, axis=1)
    forces = np.linalg.norm(np.asarray(trajectory.efforts)[:, :3], axis=1)
    is_pushed: Array = forces > max(_COASTING * forces.max(), _LEAST_FORCE)
    return is_pushed


def _stretches(is_pushed: Array) -> list[list[int]]:
    """The first and last point of each run of segments that are pushed at either end."""
    segments = np.concatenate([[False], np.logical_or(is_pushed[:-1], is_pushed[1:]), [False]])
    found: list[list[int]] = np.flatnonzero(np.diff(segments)).reshape(-1, 2).tolist()
    return found


def _push(robot: Robot, rows: Trajectory, coefficients: Array, offset: float, epoch: str | None) -> Push:
    """The burn through `rows` of a leg that begins `offset` seconds into the plan, with the base's `polynomials`."""
    points = rows.time
    steps = np.diff(points)[:, None]
    times = (points[:-1, None] + steps * _SHARES).ravel()
    weights = (steps * _WEIGHTS / 2).ravel()
    table = np.asarray(rows.thrusts) if robot.thrusters else np.asarray(rows.efforts)[:, :3]
    forces = (table[:-1, None] + _SHARES[:, None] * np.diff(table, axis=0)[:, None]).reshape(len(times), -1)
    if robot.thrusters:
        impulses = weights @ forces
        forces = forces @ robot.actuation.wrenches[:3].T
    else:
        impulses = weights @ np.linalg.norm(forces, axis=1, keepdims=True)
    poses = _values(coefficients, points, times)
    velocities = _values(coefficients[:-1] * np.arange(len(coefficients) - 1, 0, -1)[:, None, None], points, times)
    if not robot.generalized_base_efforts:
        forces = np.einsum("mij,mj->mi", rotation_from_rpy(poses[:, 3:]), forces)
    changes = weights[:, None] * forces / robot.mass
    sizes = np.linalg.norm(changes, axis=1)
    centroid = float(np.average(times, weights=sizes if sizes.any() else weights))  # a pure torque has no force
    attitude = quaternion_from_rotation(rotation_from_rpy(_values(coefficients, points, np.array([centroid]))[0, 3:]))
    burn = Burn(
        begin=offset + float(points[0]),
        end=offset + float(points[-1]),
        centroid=offset + centroid,
        delta_v=changes.sum(axis=0),
        impulse=math.fsum(impulses),
        attitude=tuple((attitude + 0.0).tolist()),
        thrusters=tuple(each.name for each, impulse in zip(robot.thrusters, impulses, strict=False) if impulse),
        propellant=robot.actuation.propellant(impulses) if robot.thrusters else None,
        epoch=epoch,
    )
    return Push(burn, offset + times, changes, np.hstack([poses[:, :3], velocities[:, :3]]))


def _values(coefficients: Array, points: Array, times: Array) -> Array:
    """Those (m, n) of a curve. `Trajectory.at` would import SciPy's interpolation, which a plan does without."""
    segments = points[1:-1].searchsorted(times, "right")
    values: Array = np.polyval(coefficients[:, segments], (times - points[segments])[:, None])
    return values
