"""A plan's burns: the stretches of time in which its base is pushed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask, norms
from idnp.model.actuation import BaseMode
from idnp.model.epochs import Epoch, dates
from idnp.model.robot import Robot
from idnp.model.rotations import quaternion_from_rotation, rotation_from_rpy
from idnp.problem.burn import Burn
from idnp.problem.legs import Leg, complete_legs
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory, between_points, in_robot_order, polynomials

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
    return own_burns(robot, query, in_robot_order(robot, trajectory))


def own_burns(robot: Robot, query: Query, trajectory: Trajectory) -> tuple[Burn, ...]:
    """The same for a trajectory that is known to be sound, and in the robot's order."""
    return tuple(burn for each in _thrustings(robot, query, trajectory) for burn in each.burns)


def pushes(robot: Robot, query: Query, trajectory: Trajectory) -> Iterator[Push]:
    """Each burn, with how its force is spread over its time."""
    for each in _thrustings(robot, query, in_robot_order(robot, trajectory)):
        yield from each.pushes()


def _thrustings(robot: Robot, query: Query, trajectory: Trajectory) -> Iterator[_Thrusting]:
    robot = query.placed(robot)
    if robot.base is BaseMode.ACTUATED:
        for leg in complete_legs(robot, query, trajectory):
            flown = leg.trajectory
            has_forces = leg.robot.mass > 0 and (flown.thrusts if robot.thrusters else flown.efforts) is not None
            if has_forces and len(stretches := _stretches(_is_pushed(robot, flown))):
                yield _Thrusting(leg, stretches, robot.orbit.epoch if robot.orbit else None)


class _Thrusting:
    """The burns of one leg, each from the first to the last point of one of the `stretches` (k, 2)."""

    def __init__(self, leg: Leg, stretches: Indices, epoch: Epoch | None) -> None:
        robot = leg.robot
        flown = leg.trajectory
        points = flown.time
        self._leg = leg
        self._stretches = stretches
        self._coefficients = polynomials(flown)[0][..., :6]
        steps = (points[1:] - points[:-1])[:, None]
        self._times = (points[:-1, None] + steps * _SHARES).ravel()
        weights = (steps * _WEIGHTS / 2).reshape(-1, 1)
        table = np.asarray(flown.thrusts) if robot.thrusters else np.asarray(flown.efforts)[:, :3]
        forces = between_points(points, table, self._times)
        impulses = self._sums(weights * (forces if robot.thrusters else norms(forces)[:, None]))
        if robot.thrusters:
            forces = forces @ robot.actuation.wrenches[:3].T
        if not robot.generalized_base_efforts:
            forces = np.einsum("mij,mj->mi", self._rotations(self._times), forces)
        self._changes = weights * forces / robot.mass
        sizes = norms(self._changes)[:, None]
        # A pure torque has no force, so there each instant counts alike.
        shares = np.hstack([sizes, weights])
        sums = self._sums(np.hstack([self._changes, shares, shares * self._times[:, None]]))
        has_force = sums[:, 3] > 0
        centroids = np.where(has_force, sums[:, 5], sums[:, 6]) / np.where(has_force, sums[:, 3], sums[:, 4])
        attitudes = quaternion_from_rotation(self._rotations(centroids)) + 0.0
        begins, ends = (leg.begin + points[stretches]).T.tolist()
        epochs = [None] * len(begins) if epoch is None else dates(epoch, begins)
        self.burns = [
            Burn(
                begin=begins[k],
                end=ends[k],
                centroid=leg.begin + float(centroids[k]),
                delta_v=tuple(sums[k, :3].tolist()),
                impulse=math.fsum(own),
                attitude=tuple(attitudes[k].tolist()),
                thrusters=tuple(each.name for each in compress(robot.thrusters, own)),
                propellant=robot.actuation.propellant(impulses[k]) if robot.thrusters else None,
                epoch=epochs[k],
            )
            for k, own in enumerate(impulses.tolist())
        ]

    def pushes(self) -> Iterator[Push]:
        positions = self._coefficients[..., :3]
        velocities = positions[:-1] * np.arange(len(positions) - 1, 0, -1)[:, None, None]
        places = np.hstack([self._values(each, self._times) for each in (positions, velocities)])
        for burn, (first, last) in zip(self.burns, len(_SHARES) * self._stretches, strict=True):
            yield Push(burn, self._leg.begin + self._times[first:last], self._changes[first:last], places[first:last])

    def _sums(self, table: Array) -> Array:
        """Those (k, ·) over the nodes of each burn."""
        edges = len(_SHARES) * self._stretches.ravel()
        sums: Array = np.add.reduceat(table, edges[edges < len(table)])[::2]
        return sums

    def _rotations(self, times: Array) -> Array:
        return rotation_from_rpy(self._values(self._coefficients[..., 3:], times))

    def _values(self, coefficients: Array, times: Array) -> Array:
        """Those (m, n) of a curve. `Trajectory.at` would import SciPy's interpolation, which a plan does without."""
        points = self._leg.trajectory.time
        segments = points[1:-1].searchsorted(times, "right")
        powers = np.vander(times - points[segments], len(coefficients))
        values: Array = np.einsum("mk,kmn->mn", powers, coefficients[:, segments])
        return values


def _is_pushed(robot: Robot, trajectory: Trajectory) -> Mask:
    """For each point."""
    if robot.thrusters:
        return np.any(np.asarray(trajectory.thrusts) != 0, axis=1)
    forces = norms(np.asarray(trajectory.efforts)[:, :3])
    is_pushed: Mask = forces > max(_COASTING * forces.max(), _LEAST_FORCE)
    return is_pushed


def _stretches(is_pushed: Mask) -> Indices:
    """The first and last point (k, 2) of each run of segments that are pushed at either end."""
    segments = np.concatenate([[False], np.logical_or(is_pushed[:-1], is_pushed[1:]), [False]])
    return (segments[1:] != segments[:-1]).nonzero()[0].reshape(-1, 2)
