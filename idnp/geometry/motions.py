"""How an obstacle or a body moves: the one place that knows its pose at a time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import ZERO, Array
from idnp.model.environment import Environment
from idnp.model.rotations import rotation_about, skew

if TYPE_CHECKING:
    from idnp.geometry.tumble import Tumble

ROTATION = slice(0, 9)
POSITION = slice(9, 12)
VELOCITY = slice(12, 15)
RATE = slice(15, 18)
"""The parts of a state: R row by row, then position, velocity and angular velocity in and against the world frame."""

POWERS = np.arange(7)  # of an enclosure's rows
_FACTORIALS = np.array([math.factorial(power) for power in POWERS], float)
_LAST_POWERS = np.repeat([4, 5], 3)  # of the mean motion in a coast's sixth derivative, against its acceleration
_RATE_SHARES = np.linspace(0.0, 1.0, 12)
_RECENT = 16  # lists of times whose states are remembered
_MOST_REMEMBERED = 400  # times in such a list


class MotionBounds(NamedTuple):
    """Bounds on the norms of a frame's angular velocity and acceleration, and of those of its origin."""

    speed: float
    acceleration: float
    rate: float
    angular_acceleration: float


class RigidMotion(ABC):
    """The motion of a frame, which is at the world pose `X_WF` at time 0. Times may be negative."""

    def __init__(self, X_WF: Array) -> None:
        self.X_WF = X_WF

    @property
    def moves(self) -> bool:
        """Whether the pose depends on time."""
        return True

    def pose(self, times: ArrayLike) -> Array:
        """The world poses (..., 4, 4) at `times` (...)."""
        states = self.states(times)
        poses = np.zeros((len(states), 4, 4))
        poses[:, :3, :3] = states[:, ROTATION].reshape(-1, 3, 3)
        poses[:, :3, 3] = states[:, POSITION]
        poses[:, 3, 3] = 1
        return poses.reshape(*np.shape(times), 4, 4)

    @abstractmethod
    def states(self, times: ArrayLike) -> Array:
        """The states (m, 18) at `times` (m,)."""

    @abstractmethod
    def bounds(self, until: float) -> MotionBounds:
        """What holds from time 0 to `until`."""

    def top_rate(self, until: float) -> float:
        """About the greatest angular speed (rad/s) from time 0 to `until`. Much cheaper than a bound."""
        rates = self.states(until * _RATE_SHARES)[:, RATE]
        return math.sqrt((rates * rates).sum(axis=1).max())

    def attitude_error(self, times: Array) -> Array:
        """Up to each of `times` (m,), how far a point may be from where `pose` has it, per metre from the origin."""
        return np.zeros(len(times))

    def position_error(self, times: Array) -> Array:
        """Up to each of `times` (m,), how far (m) the origin may be from where `pose` has it."""
        return np.zeros(len(times))

    @property
    def centre(self) -> RigidMotion:
        """The motion of the frame with the same axes at a free body's centre of mass."""
        return self

    def polynomials(self, until: float) -> tuple[Array, float] | None:
        """The states from time 0 to `until` or more: series (k, powers, 18) in the share of each step, and the step.

        A motion at a constant twist needs none.
        """
        return None

    def enclosure(self, first_times: ArrayLike, last_times: ArrayLike) -> Array:
        """For k spans of time, the state's coefficients of u⁰ to u⁵ and a bound on all that is left, as (k, 7, 18).

        u runs from −1 to 1 over a span. The bound includes the error of integration.
        """
        first = np.asarray(first_times, float).ravel()
        last = np.asarray(last_times, float).ravel()
        return self._enclosure((first + last) / 2, (last - first) / 2)

    @abstractmethod
    def _enclosure(self, middles: Array, halves: Array) -> Array: ...


class ConstantTwist(RigidMotion):
    """The frame turns at the world-frame `angular_velocity` about a `pivot` that drifts at `velocity`:

    R(t) = exp(t [ω]ₓ) R(0),    p(t) = pivot + t v + exp(t [ω]ₓ) (p(0) − pivot)
    """

    def __init__(self, X_WF: Array, velocity: ArrayLike, angular_velocity: ArrayLike, pivot: ArrayLike) -> None:
        super().__init__(X_WF)
        self._velocity, self._spin, self._pivot = (np.array(v, float) for v in (velocity, angular_velocity, pivot))
        self._rate = math.hypot(*self._spin)
        self._axis, self._cross = self._spin / (self._rate or 1.0), skew(self._spin)
        self._arm = X_WF[:3, 3] - self._pivot
        self._radius = math.hypot(*(skew(self._axis) @ self._arm))

    def states(self, times: ArrayLike) -> Array:
        t = np.asarray(times, float).ravel()
        turns = rotation_about(self._axis, self._rate * t)
        states = np.empty((len(t), 18))
        arms = turns @ self._arm
        states[:, ROTATION] = (turns @ self.X_WF[:3, :3]).reshape(-1, 9)
        states[:, POSITION] = self.X_WF[:3, 3] + t[:, None] * self._velocity + (arms - self._arm)
        states[:, VELOCITY] = self._velocity + arms @ self._cross.T
        states[:, RATE] = self._spin
        return states

    def bounds(self, until: float) -> MotionBounds:
        circling = self._rate * self._radius
        return MotionBounds(math.hypot(*self._velocity) + circling, self._rate * circling, self._rate, 0.0)

    def _enclosure(self, middles: Array, halves: Array) -> Array:
        """Each derivative past the first is [ω]ₓ times the one before."""
        terms = np.zeros((len(middles), 7, 18))
        terms[:, 0] = self.states(middles)
        rotation = terms[:, 0, ROTATION].reshape(-1, 3, 3)
        circling = terms[:, 0, VELOCITY] - self._velocity
        for power in range(1, 6):
            rotation = self._cross @ rotation
            terms[:, power, POSITION] = circling + (power == 1) * self._velocity
            circling = circling @ self._cross.T
            terms[:, power, ROTATION] = rotation.reshape(-1, 9)
            terms[:, power, VELOCITY] = circling
        terms[:, 6, :15] = self._rate**6 * np.repeat([1.0, self._radius, self._rate * self._radius], [9, 3, 3])
        return terms * (halves[:, None] ** POWERS / _FACTORIALS)[..., None]


class FixedPose(ConstantTwist):
    """The frame stands still."""

    def __init__(self, X_WF: Array) -> None:
        super().__init__(X_WF, ZERO, ZERO, X_WF[:3, 3])

    @property
    def moves(self) -> bool:
        return False


class IntegratedMotion(RigidMotion):
    """A motion that is integrated from its first state, as far as it is asked about. Time 0 needs no compiled code."""

    def __init__(self, X_WF: Array, velocity: ArrayLike, angular_velocity: ArrayLike) -> None:
        super().__init__(X_WF)
        self._first = np.concatenate([X_WF[:3, :3].ravel(), X_WF[:3, 3], velocity, angular_velocity], dtype=float)
        # Each rule of an optimiser asks about the same times.
        self._recent: Callable[[bytes], Array] = lru_cache(_RECENT)(lambda key: self._states(np.frombuffer(key).copy()))

    def states(self, times: ArrayLike) -> Array:
        t = np.asarray(times, float).ravel()
        return self._recent(t.tobytes()).copy() if len(t) <= _MOST_REMEMBERED else self._states(t)

    def _states(self, times: Array) -> Array:
        return self._integrated(times) if np.count_nonzero(times) else self._first[None].repeat(len(times), axis=0)

    @abstractmethod
    def _integrated(self, times: Array) -> Array: ...


class FreeFlight(IntegratedMotion):
    """A body coasts by the Clohessy-Wiltshire equations and tumbles by Euler's. Its frame is at its centre of mass."""

    def __init__(
        self, X_WF: Array, velocity: ArrayLike, angular_velocity: ArrayLike, inertia: Array, mean_motion: float
    ) -> None:
        super().__init__(X_WF, velocity, angular_velocity)
        self._inertia = inertia
        self._environment = Environment(mean_motion=mean_motion)
        self._derivatives, swings = _coast_tables(mean_motion)
        self._acceleration = math.hypot(*(swings @ self._first[9:15]).tolist())

    @cached_property
    def _tumble(self) -> Tumble:
        from idnp.geometry.tumble import Tumble

        return Tumble(self._first, self._inertia, self._environment)

    def _integrated(self, times: Array) -> Array:
        return self._tumble.states(times)

    def bounds(self, until: float) -> MotionBounds:
        n = self._environment.mean_motion
        speed = math.hypot(*self._first[VELOCITY])
        gained = self._acceleration * min(abs(until), 2 / n if n else 0.0)
        return MotionBounds(speed + gained, self._acceleration, *self._tumble.bounds(until))

    def polynomials(self, until: float) -> tuple[Array, float]:
        return self._tumble.polynomials(until)

    def attitude_error(self, times: Array) -> Array:
        return self._tumble.attitude_error(times)

    def _enclosure(self, middles: Array, halves: Array) -> Array:
        terms = self._tumble.enclosure(middles, halves)
        derivatives = (self.states(middles)[:, 9:15] @ self._derivatives.reshape(-1, 6).T).reshape(-1, len(POWERS), 6)
        derivatives[:, 6] = self._acceleration * self._environment.mean_motion**_LAST_POWERS
        terms[:, :, 9:15] = derivatives * (halves[:, None] ** POWERS / _FACTORIALS)[..., None]
        return terms


@lru_cache(maxsize=8)
def _coast_tables(mean_motion: float) -> tuple[Array, Array]:
    """What takes a coast's state to its derivatives (7, 6, 6), and to its accelerations (6, 6) at two times.

    The acceleration is a sine of the orbit's frequency, so its values a quarter of an orbit apart bound it.
    """
    environment = Environment(mean_motion=mean_motion)
    rates = environment.coast_rates
    quarter = environment.coast([0.0, math.pi / 2 / (mean_motion or 1.0)])
    return np.array([np.linalg.matrix_power(rates, power) for power in POWERS]), (rates[3:] @ quarter).reshape(6, 6)


class OffCentre(RigidMotion):
    """The frame of a free body whose centre of mass is at `offset` d in it. For the centre's position c:

    p = c − R d,    v = c' − ω × R d
    """

    def __init__(self, centre: RigidMotion, offset: ArrayLike) -> None:
        self._centre = centre
        self._offset = np.array(offset, float)
        self._lever = math.hypot(*self._offset)
        X_WF = centre.X_WF.copy()
        X_WF[:3, 3] -= X_WF[:3, :3] @ self._offset
        super().__init__(X_WF)

    @property
    def moves(self) -> bool:
        return self._centre.moves

    @property
    def centre(self) -> RigidMotion:
        return self._centre

    def states(self, times: ArrayLike) -> Array:
        return self._shifted(self._centre.states(times)[:, None])[:, 0]

    def bounds(self, until: float) -> MotionBounds:
        own = self._centre.bounds(until)
        circling = self._lever * (own.rate**2 + own.angular_acceleration)
        return own._replace(speed=own.speed + self._lever * own.rate, acceleration=own.acceleration + circling)

    def polynomials(self, until: float) -> tuple[Array, float] | None:
        found = self._centre.polynomials(until)
        return None if found is None else (self._shifted(found[0]), found[1])

    def attitude_error(self, times: Array) -> Array:
        return self._centre.attitude_error(times)

    def position_error(self, times: Array) -> Array:
        return self._centre.position_error(times) + self._lever * self.attitude_error(times)

    def _enclosure(self, middles: Array, halves: Array) -> Array:
        """What the product ω × R d leaves out is at most the product of the sizes, less that of the terms kept."""
        own = self._centre.enclosure(middles - halves, middles + halves)
        terms = np.concatenate([self._shifted(own[:, :-1]), own[:, -1:]], axis=1)
        arms = np.linalg.norm(np.abs(own[..., ROTATION]).reshape(len(own), -1, 3, 3) @ np.abs(self._offset), axis=2)
        rates = np.linalg.norm(own[..., RATE], axis=2)
        is_left_out = POWERS[:, None] + POWERS >= POWERS[-1]
        terms[:, -1, POSITION] += arms[:, -1:]
        terms[:, -1, VELOCITY] += np.einsum("ki,ij,kj->k", rates, is_left_out, arms)[:, None]
        return terms

    def _shifted(self, series: Array) -> Array:
        """The frame's series (k, powers, 18) from the centre's, to the same power."""
        count, powers = series.shape[:2]
        arms = series[..., ROTATION].reshape(count, powers, 3, 3) @ self._offset
        shifted = series.copy()
        shifted[..., POSITION] -= arms
        for power in range(powers):
            shifted[:, power:, VELOCITY] -= np.cross(series[:, power, None, RATE], arms[:, : powers - power])
        return shifted
