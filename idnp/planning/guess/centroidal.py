"""The robot as one body, whose shape follows a given motion of the joints, and the least thrusts that stop it.

In the world frame, which turns at Ω, the state is the base's attitude R, the angular momentum L against the stars, and
the centre of mass c with its velocity. In the base's axes the joints give the inertia I, their own momentum h and the
place d of c, and the thrusters make the force f and the torque τ:

    R' = ω × R                  with ω = R I⁻¹ (Rᵀ L − h) − Ω
    L' = R (τ − d × f) − Ω × L + the gravity gradient's torque
    c'' = R f / m + the acceleration of a free point
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.model.kinematics import centre_of_mass
from idnp.model.momentum import momentum_matrix
from idnp.model.robot import Robot
from idnp.model.rotations import rotation_from_rpy
from idnp.numerics.tape import Tape, evaluate, record

_STATE = 18  # R by rows, L, c and c'
_TERMS = (9, 9, 3, 3, 3, 1, 18, 3)  # I, I⁻¹, h, d, Ω, 3 μ / r³, and a free point's acceleration as A (c, c') + b
_SEARCH_STEPS = 30
_CLOSING_STEPS = 12
_GREED = 3.0  # the e-fold change in one step of a thrust that costs a whole unit more than it is worth
_MOST_TURN = 0.6  # rad by which one step may change the attitude
_SEED = 1e-4  # of the mean thrust: what every thruster keeps during the search, so that it can come back
_IDLE = 0.02  # of the mean thrust while firing: a thruster that is left with less is switched off
_STOPPED = 1e-6  # of the momentum
_DUAL_STEPS = 40
_LARGEST_EXPONENT = 30.0


class Flight(NamedTuple):
    """The `thrusts` (m, thrusters), and the `states` (m, 18) that they lead to."""

    thrusts: Array
    states: Array


class Centroidal:
    """The model at the points `time` (m,). `joints` (2 m - 1, 2, n - 6) holds their positions and velocities, at the
    points and halfway between. `stored` (3,) is the wheels' momentum in the base's axes."""

    def __init__(self, robot: Robot, start: Array, time: Array, joints: Array, stored: Array) -> None:
        self._mass = robot.mass
        self._wrenches = robot.actuation.wrenches / np.repeat([robot.mass, 1.0], 3)[:, None]
        self._steps = np.diff(time)
        self._weights = (np.append(self._steps, 0) + np.append(0, self._steps)) / 2
        q = np.pad(joints[:, 0], ((0, 0), (6, 0)))
        matrices = momentum_matrix(robot, q)
        momenta = np.einsum("mij,mj->mi", matrices[..., 6:], joints[:, 1])
        self._inertias = matrices[:, 3:, 3:6]
        self._own = momenta[:, 3:] + stored
        self._offsets = centre_of_mass(robot, q)
        self._offset_rates = momenta[:, :3] / robot.mass
        times = np.interp(np.arange(len(q)) / 2, np.arange(len(time)), time)
        environment = robot.environment
        self._frame_rates = environment.angular_velocity(times)
        centre = np.append(centre_of_mass(robot, start[0]), np.zeros(3))
        pulls = environment.rates(times, centre[:3])[:, 3:]
        gradient = environment.gradient_torque(times, centre[:3], 1 - np.eye(3))[:, 2]
        free = environment.acceleration(times, centre) - pulls @ centre
        inverses = np.linalg.inv(self._inertias)
        moments = robot.mass * self._offsets
        terms = (self._inertias, inverses, self._own, moments, self._frame_rates, gradient, pulls, free)
        table = np.hstack([each.reshape(len(q), -1) for each in terms])
        self._known = np.column_stack([self._steps, table[:-1:2], table[1::2], table[2::2]])
        R = rotation_from_rpy(start[0, 3:6])
        linear, angular = np.split(momentum_matrix(robot, start[0]) @ start[1], 2)
        angular += R @ (self._inertias[0] @ R.T @ self._frame_rates[0] + stored)
        self._first = np.concatenate([R.ravel(), angular, centre[:3], linear / robot.mass])
        self._lever = float(np.sqrt(np.trace(self._inertias[-1]) / robot.mass))

    def impulse(self, thrusts: Array) -> float:
        """That of `thrusts` (m, thrusters), in N s."""
        return float(self._weights @ thrusts.sum(axis=1))

    def fly(self, thrusts: Array) -> Flight:
        """The flight under thrusts that are linear between the points, by the classical Runge-Kutta method."""
        arguments = self._arguments(np.zeros((len(thrusts), _STATE)), thrusts)
        states = np.tile(self._first, (len(thrusts), 1))
        for k in range(len(arguments)):
            arguments[k, :_STATE] = states[k]
            states[k + 1] = evaluate(_tapes()[0], arguments[k : k + 1])[0]
        return Flight(thrusts, states)

    def base_motion(self, states: Array) -> tuple[Array, Array, Array, Array]:
        """The base's positions (m, 3) and velocities, its attitudes (m, 3, 3), and its rates (m, 3) in its own axes."""
        R = states[:, :9].reshape(-1, 3, 3)
        momenta = np.einsum("mji,mj->mi", R, states[:, 9:12]) - self._own[::2]
        rates = np.linalg.solve(self._inertias[::2], momenta[..., None])[..., 0]
        rates -= np.einsum("mji,mj->mi", R, self._frame_rates[::2])
        carried = np.cross(rates, self._offsets[::2]) + self._offset_rates[::2]
        positions = states[:, 12:15] - np.einsum("mij,mj->mi", R, self._offsets[::2])
        return positions, states[:, 15:] - np.einsum("mij,mj->mi", R, carried), R, rates

    def stopped(self, most: Array, budget: Budget) -> Flight | None:
        """A flight that ends at rest for little impulse, with thrusts up to `most` (m, thrusters), if one is found.

        Each step of this mirror descent meets the linearised end conditions J u = b. It multiplies each thrust by
        exp(κ (Jᵀ λ − 1)), where Jᵀ λ is what a unit of its impulse is worth: the primer vector of optimal control.
        """
        flight = self.fly(0 * most)
        size = float(np.linalg.norm(self._residual(flight.states[-1])[0]))
        seed = np.minimum(most, size / (self._weights @ (most > 0).sum(axis=1) + 1e-300))
        for number in range(_SEARCH_STEPS):
            budget.check()
            prior = np.maximum(flight.thrusts, seed * (_SEED if number else 1.0))
            flight = self._step(flight, prior, most, _GREED, _MOST_TURN * (1 - number / _SEARCH_STEPS))
        totals = flight.thrusts.sum(axis=1)
        firing = flight.thrusts > _IDLE * (self._weights @ totals**2) / (self._weights @ totals + 1e-300)
        for _ in range(_CLOSING_STEPS):
            flight = self._step(flight, flight.thrusts * firing, most, 0.0, _MOST_TURN)
            if np.linalg.norm(self._residual(flight.states[-1])[0]) < _STOPPED * size:
                return flight
        return None

    def _step(self, flight: Flight, prior: Array, most: Array, greed: float, most_turn: float) -> Flight:
        count = len(self._steps)
        slopes = evaluate(_tapes()[1], self._arguments(flight.states, flight.thrusts)).reshape(count, _STATE, -1)
        residual, adjoint = self._residual(flight.states[-1])
        by_wrench = np.zeros((count + 1, 6, 6))
        for k in reversed(range(count)):
            by_all = adjoint @ slopes[k]
            adjoint = by_all[:, :_STATE]
            by_wrench[k] += by_all[:, _STATE : _STATE + 6]
            by_wrench[k + 1] += by_all[:, _STATE + 6 :]
        worth = (by_wrench @ self._wrenches / self._weights[:, None, None]).swapaxes(1, 2)
        impulses = self._weights[:, None] * [flight.thrusts, prior, most]
        wanted = np.einsum("mti,mt->i", worth, impulses[0]) - residual
        used = prior > 0
        found = np.zeros(prior.shape)
        found[used] = _scaled_to_meet(worth[used], wanted, impulses[1, used] * np.exp(-greed), impulses[2, used])
        change = found / self._weights[:, None] - flight.thrusts
        pushes = np.einsum("kij,kj->ki", slopes[..., _STATE:], self._wrench_pairs(change))
        deviation = np.zeros(_STATE)
        deviations = [deviation := slopes[k, :, :_STATE] @ deviation + pushes[k] for k in range(count)]
        turn = np.linalg.norm(np.array(deviations)[:, :9], axis=1).max() / np.sqrt(2)
        return self.fly(flight.thrusts + change * min(1.0, most_turn / (turn + 1e-300)))

    def _residual(self, state: Array) -> tuple[Array, Array]:
        """The momentum (6,) against the world that is left at the end, in N s, and its gradient (6, 18)."""
        R = state[:9].reshape(3, 3)
        at_rest = self._inertias[-1] @ R.T @ self._frame_rates[-1] + self._own[-1]
        gradient = np.zeros((6, _STATE))
        gradient[:3, 15:] = self._mass * np.eye(3)
        gradient[3:, 9:12] = np.eye(3)
        gradient[3:, :9] = -np.kron(np.eye(3), at_rest) - np.kron(self._frame_rates[-1], R @ self._inertias[-1])
        scale = np.repeat([1.0, 1 / self._lever], 3)
        return scale * np.append(self._mass * state[15:], state[9:12] - R @ at_rest), scale[:, None] * gradient

    def _wrench_pairs(self, thrusts: Array) -> Array:
        wrenches = thrusts @ self._wrenches.T
        return np.hstack([wrenches[:-1], wrenches[1:]])

    def _arguments(self, states: Array, thrusts: Array) -> Array:
        return np.hstack([states[:-1], self._wrench_pairs(thrusts), self._known])


def _scaled_to_meet(worth: Array, wanted: Array, prior: Array, most: Array) -> Array:
    """The impulses x = min(prior exp(`worth` λ), most) with xᵀ `worth` = `wanted`, by Newton's method on λ (6,)."""
    ceiling = np.log(most / prior)

    def dual(multipliers: Array) -> tuple[float, Array]:
        exponents = worth @ multipliers
        impulses = prior * np.exp(np.minimum(exponents, ceiling))
        return impulses @ (1 + np.maximum(exponents - ceiling, 0)) - wanted @ multipliers, impulses

    multipliers = np.zeros(6)
    value, impulses = dual(multipliers)
    for _ in range(_DUAL_STEPS):
        miss = wanted - impulses @ worth
        if np.linalg.norm(miss) < _STOPPED**2 * impulses.sum():
            break
        curvature = worth.T @ (worth * (impulses * np.where(impulses < 0.999 * most, 1.0, 1e-3))[:, None])
        step = np.linalg.lstsq(curvature, miss, rcond=1e-12)[0]
        step /= max(1.0, np.abs(worth @ step).max() / _LARGEST_EXPONENT)
        trials = ((multipliers + share * step, *dual(multipliers + share * step)) for share in 0.5 ** np.arange(12))
        if (better := next((trial for trial in trials if trial[1] < value), None)) is None:
            break
        multipliers, value, impulses = better
    return impulses


@cache
def _tapes() -> tuple[Tape, Tape]:
    """One step of the state, and the midpoint rule's Jacobian by the state and by the wrenches at both ends."""
    state = ca.SX.sym("state", _STATE)
    first = ca.SX.sym("first", 6)
    last = ca.SX.sym("last", 6)
    step = ca.SX.sym("step")
    terms = [ca.SX.sym("terms", sum(_TERMS)) for _ in range(3)]
    a = _rates(state, first, terms[0])
    b = _rates(state + step / 2 * a, (first + last) / 2, terms[1])
    c = _rates(state + step / 2 * b, (first + last) / 2, terms[1])
    after = state + step / 6 * (a + 2 * b + 2 * c + _rates(state + step * c, last, terms[2]))
    inputs = [state, first, last, step, *terms]
    return record(inputs, after), record(inputs, ca.jacobian(state + step * b, ca.vertcat(state, first, last)))


def _rates(state: ca.SX, wrench: ca.SX, terms: ca.SX) -> ca.SX:
    """The module's equations. The wrench holds f / m, so the offset d comes as m d."""
    inertia, inverse, own, offset, frame, gradient, pulls, free = ca.vertsplit(terms, np.cumsum([0, *_TERMS]).tolist())
    R = ca.reshape(state[:9], 3, 3).T
    momentum = state[9:12]
    rate = R @ (ca.reshape(inverse, 3, 3) @ (R.T @ momentum - own)) - frame
    zenith = R[0, :].T
    torque = wrench[3:] - ca.cross(offset, wrench[:3]) + gradient * ca.cross(zenith, ca.reshape(inertia, 3, 3) @ zenith)
    acceleration = R @ wrench[:3] + ca.reshape(pulls, 6, 3).T @ state[12:] + free
    return ca.vertcat(ca.vec((ca.skew(rate) @ R).T), R @ torque - ca.cross(frame, momentum), state[15:], acceleration)
