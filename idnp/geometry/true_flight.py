"""A free body near a true orbit: it coasts and tumbles, and nothing is linearised.

Its state is the position p and velocity v of its centre of mass, the quaternion q of its principal axes against the
world, and its angular velocity w against the stars in those axes. The world frame turns at ω, and u is the zenith:

    v' = free acceleration,    q' = ½ q ⊗ (w − Rᵀ ω),    I w' = I w × w + 3 μ / r³ (Rᵀ u) × I (Rᵀ u)
"""

from __future__ import annotations

import math
from functools import cache, cached_property

import casadi as ca
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.geometry.motions import POSITION, RATE, ROTATION, VELOCITY, IntegratedMotion, MotionBounds
from idnp.model.gravity import FRAME_SIZE, FrameState, free_acceleration, zenith
from idnp.model.orbits import TrueOrbit
from idnp.model.rotations import quaternion_from_rotation
from idnp.model.true_environment import true_environment_of
from idnp.numerics.chebyshev import FIT, NODES, TERMS, Pieces
from idnp.numerics.flow import Flow, Stepping, System

_TOLERANCE = 1e-12
_LONGEST_TURN = 2.0  # rad in one piece, at the body's first rate and the orbit's fastest
_TRUSTED = 1e-2  # the error of attitude up to which the bound on it holds
_RESAMPLING = 4.0  # `polynomials` interpolates the pieces again, which multiplies their error by less than this
_SLOPE = np.polynomial.chebyshev.chebder(np.eye(TERMS))


class TrueFlight(IntegratedMotion):
    """The frame at a body's centre of mass."""

    def __init__(self, X_WF: Array, velocity: ArrayLike, rate: ArrayLike, inertia: Array, orbit: TrueOrbit) -> None:
        super().__init__(X_WF, velocity, rate)
        self._inertia = inertia
        self._environment = true_environment_of(orbit)

    @cached_property
    def _flow(self) -> Flow:
        environment = self._environment
        moments, axes = np.linalg.eigh(self._inertia)
        axes[:, 2] *= np.sign(np.linalg.det(axes))
        attitude = self.X_WF[:3, :3] @ axes
        spin = (self._first[RATE] + environment.angular_velocity(0.0)) @ attitude
        first = np.concatenate([self._first[POSITION], self._first[VELOCITY], quaternion_from_rotation(attitude), spin])
        rate = math.hypot(*spin) + 2 * environment.top_rate
        length = max(1.0, math.hypot(*first[:3]) + math.hypot(*first[3:6]) / environment.top_rate)
        sizes = np.repeat([length, length * environment.top_rate, 1.0, rate], [3, 3, 4, 3])
        advice = "lower its angular velocity or the duration"
        stepping = Stepping(sizes, _TOLERANCE, _LONGEST_TURN / rate, "a body", advice)
        return Flow(_system(), first, stepping, np.append(moments / moments[2], axes), environment.frame)

    def _integrated(self, times: Array) -> Array:
        return self._flow.states(times)

    def bounds(self, until: float) -> MotionBounds:
        """No Chebyshev polynomial exceeds 1, so the norms of a piece's coefficients add up to a bound."""
        pieces, rows = self._pieces(until)
        series = pieces.series[rows]
        slopes = _SLOPE @ series / pieces.halves[rows, None, None]
        tables = series[..., VELOCITY], slopes[..., VELOCITY], series[..., RATE], slopes[..., RATE]
        return MotionBounds(*(float(np.linalg.norm(table, axis=2).sum(axis=1).max()) for table in tables))

    def polynomials(self, until: float) -> tuple[Array, float]:
        pieces, rows = self._pieces(until)
        step = float(pieces.halves[rows].min())
        times = step * (np.arange(int(until / step) + 1)[:, None] + (NODES + 1) / 2)
        return _to_powers() @ (FIT @ self._flow.states(times)), step

    def attitude_error(self, times: Array) -> Array:
        errors = self._errors(times, ROTATION)
        return np.where(errors < _TRUSTED, errors, 2.0)

    def position_error(self, times: Array) -> Array:
        return self._errors(times, POSITION)

    def _enclosure(self, middles: Array, halves: Array) -> Array:
        terms = self._flow.enclosure(middles - halves, middles + halves)
        is_lost = self.attitude_error(middles + halves) >= _TRUSTED
        terms[is_lost, -1, ROTATION] = 1 + np.abs(terms[is_lost, :-1, ROTATION]).sum(axis=1)
        terms[is_lost, -1, RATE] = np.inf
        return terms

    def _pieces(self, until: float) -> tuple[Pieces, slice]:
        """Those from time 0 to `until`."""
        span = np.sort([0.0, until])
        pieces = self._flow.covering(span)
        first, last = pieces.locate(span)[0]
        return pieces, slice(first, last + 1)

    def _errors(self, times: Array, part: slice) -> Array:
        """The greatest norm of the error in a part of the state, from time 0 to each of `times`."""
        pieces = self._flow.covering(times)
        errors = np.linalg.norm(pieces.errors[:, part], axis=1)
        origin = int(np.searchsorted(pieces.breaks, 0.0))
        for side in (errors[origin:], errors[:origin][::-1]):
            side[:] = np.maximum.accumulate(side)
        found: Array = _RESAMPLING * errors[pieces.locate(times)[0]]
        return found


@cache
def _to_powers() -> Array:
    """Takes the Chebyshev coefficients of a step to those of the powers of its share, from 0 to 1."""
    columns = [Chebyshev.basis(degree, [0, 1]).convert(kind=Polynomial).coef for degree in range(TERMS)]
    return np.column_stack([np.pad(column, (0, TERMS - len(column))) for column in columns])


@cache
def _system() -> System:
    state = ca.SX.sym("state", 13)
    inputs = ca.SX.sym("inputs", FRAME_SIZE + 12)
    position, velocity, vector, scalar, spin = ca.vertsplit(state, [0, 3, 6, 9, 10, 13])
    frame = FrameState(*ca.vertsplit(inputs[:FRAME_SIZE]))
    moments = inputs[FRAME_SIZE : FRAME_SIZE + 3]
    to_principal = ca.reshape(inputs[FRAME_SIZE + 3 :], 3, 3)
    attitude = ca.SX.eye(3) + 2 * (scalar * ca.skew(vector) + ca.skew(vector) @ ca.skew(vector))

    place = position[0], position[1], position[2]
    pull = free_acceleration(frame, place, (velocity[0], velocity[1], velocity[2]))
    up, strength = zenith(frame, place)
    own_up = attitude.T @ ca.vertcat(*up)
    torque = ca.cross(moments * spin, spin) + strength * ca.cross(own_up, moments * own_up)
    turning = spin - attitude.T @ ca.vertcat(frame.rate_x, 0, frame.rate_z)
    quaternion_rate = ca.vertcat(scalar * turning + ca.cross(vector, turning), -ca.dot(vector, turning)) / 2
    rates = ca.vertcat(velocity, *pull, quaternion_rate, torque / moments)
    outputs = ca.vertcat(ca.vec((attitude @ to_principal).T), position, velocity, attitude @ turning)
    return System(state, inputs, rates, outputs)
