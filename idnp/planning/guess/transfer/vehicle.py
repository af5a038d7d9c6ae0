"""What the transfer takes the robot for: a point mass, whose thrust has a cost and a limit in each direction."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from idnp.arrays import Array
from idnp.budget import off_the_clock
from idnp.model.actuation import Actuation
from idnp.planning.guess.transfer.flight import Flight
from idnp.planning.guess.transfer.settings import SETTINGS
from idnp.planning.task import Task

_UNLIMITED_PUSH = 1.0  # m/s², for a base without a limit on its force
_TORQUE_RESERVE = 0.9  # the share of a thruster that a burn may use; the rest steers
_ALIKE = 0.03  # two facets that differ by less count as one
_HULL_ROUNDS = 8
_HULL_PRECISION = 0.005


class Vehicle:
    """`push` (m/s²) bounds the thrust's cost, and `speed` (m/s) the speed. Costs are the objective's.

    With thrusters, `forces` are the pure forces that a newton of them makes, in the base's axes.
    """

    def __init__(self, task: Task, centre: Array) -> None:
        robot = task.robot
        limits = task.limits
        self.environment = robot.environment
        self.budget = task.budget
        self.speed = limits.base_speed
        self._mass = robot.mass
        self._objective = task.query.objective
        self.forces: Forces | None = None
        force = min(limits.base_force, limits.effort[:3].min())
        if robot.thrusters:
            most = tuple(task.resolved.max_thrusts.tolist())
            self.forces = forces_of(robot.actuation, most, tuple(centre.round(3).tolist()))
            force = min(force, _TORQUE_RESERVE * self.forces.most)
        elif centre.any():
            force = min(force, _TORQUE_RESERVE * limits.effort[3:6].min() / np.linalg.norm(centre))
        self.push = SETTINGS.headroom * min(force / robot.mass, 0.5 * limits.acceleration[:3].min(), _UNLIMITED_PUSH)

    def rate(self, duration: float) -> float:
        """About the change of velocity (m/s) that moves a flight of this duration by a metre."""
        return max(math.tau / self.environment.period, 2 / duration)

    def price(self, delta_v: float) -> float:
        """About the cost of one more small burn."""
        return self._mass * delta_v * (self._objective.fuel or self._objective.effort * self._mass * delta_v)

    def sizes(self, flight: Flight, attitudes: Array | None) -> Array:
        """The sum of the thrusts (k,) at each knot, over the mass. Without `attitudes` (k, 3, 3) the base may turn."""
        facets = self.facets(attitudes)
        if facets is None:
            return np.asarray(np.linalg.norm(flight.thrust, axis=1))
        return np.asarray((facets @ flight.thrust[..., None]).max(axis=(1, 2)))

    def cost(self, flight: Flight, attitudes: Array | None, slews: float) -> float:
        """The objective, with `slews` N s for turning the base."""
        objective = self._objective
        impulse = slews + self._mass * flight.shares @ self.sizes(flight, attitudes)
        effort = self._mass**2 * flight.shares @ np.sum(flight.thrust**2, axis=1)
        return float(objective.fuel * impulse + objective.effort * effort + objective.time * flight.times[-1])

    def weights(self, flight: Flight, unit: float) -> tuple[Array, Array]:
        """The factors (k,) of each knot's cost and squared change of velocity, scaled so that `unit` costs `unit`."""
        fuel = self._objective.fuel
        effort = self._objective.effort * self._mass
        scale = fuel + effort * unit / flight.times[-1]
        if not scale:
            return np.ones(len(flight.times)), np.zeros(len(flight.times))
        return np.full(len(flight.times), fuel / scale), effort / scale / flight.shares

    def facets(self, attitudes: Array | None) -> Array | None:
        """Those (k, f, 3) of `forces`, in the world's axes."""
        return None if attitudes is None or self.forces is None else self.forces.facets @ attitudes.swapaxes(1, 2)


class Forces:
    """The polytope of the forces through the `centre` of mass (m) that thrusts with a sum of 1 make.

    The sum of the thrusts for a force F is the greatest of `facets` (f, 3) · F. Up to a sum of `most` N, no thruster
    passes its limit. `vertices` (v, 3) are the directions in which the thrusters lose least. There are no facets if
    some force cannot be made.
    """

    def __init__(self, actuation: Actuation, max_thrusts: Array, centre: Array) -> None:
        with off_the_clock():
            from scipy.spatial import ConvexHull

        working = max_thrusts > 0
        self._forces = actuation.wrenches[:3, working]
        self._torques = actuation.wrenches[3:, working] - np.cross(centre, self._forces.T).T
        self.facets = self.vertices = np.zeros((0, 3))
        self.most = 0.0
        thrusts = self._furthest(np.vstack([np.eye(3), -np.eye(3), np.indices((2, 2, 2)).reshape(3, -1).T - 0.5]))
        if np.linalg.matrix_rank(thrusts @ self._forces.T, _HULL_PRECISION) < 3:
            return
        for _ in range(_HULL_ROUNDS):  # each facet is pushed out to the furthest vertex beyond it
            hull = ConvexHull(np.vstack([thrusts @ self._forces.T, np.zeros(3)]))
            planes = hull.equations[np.unique(hull.equations.round(2), axis=0, return_index=True)[1]]
            further = self._furthest(planes[:, :3])
            is_new = np.sum(further @ self._forces.T * planes[:, :3], axis=1) + planes[:, 3] > _HULL_PRECISION
            if not is_new.any():
                break
            thrusts = np.vstack([thrusts, further[is_new]])
        if planes[:, 3].max() > -_HULL_PRECISION:
            return
        thrusts = thrusts[hull.vertices[hull.vertices < len(hull.points) - 1]]
        facets = planes[:, :3] / -planes[:, 3:]
        is_alike = np.linalg.norm(facets[:, None] - facets, axis=2) < _ALIKE
        kept: list[int] = []
        for index in range(len(facets)):
            kept += [] if is_alike[index, kept].any() else [index]
        self.facets = facets[kept]
        self.vertices = thrusts @ self._forces.T
        self.most = float(1 / (thrusts / max_thrusts[working]).max())

    def _furthest(self, directions: Array) -> Array:
        """For each direction (m, 3), the thrusts (m, thrusters) that push furthest along it without a torque."""
        with off_the_clock():
            from scipy import sparse
            from scipy.optimize import linprog

        each = sparse.identity(len(directions))
        found = linprog(
            -(directions @ self._forces).ravel(),
            A_ub=sparse.kron(each, np.ones((1, self._forces.shape[1]))),
            b_ub=np.ones(len(directions)),
            A_eq=sparse.kron(each, self._torques),
            b_eq=np.zeros(3 * len(directions)),
        )
        return np.asarray(found.x).reshape(len(directions), -1)


@lru_cache(maxsize=16)
def forces_of(actuation: Actuation, max_thrusts: tuple[float, ...], centre: tuple[float, ...]) -> Forces:
    return Forces(actuation, np.array(max_thrusts), np.array(centre))
