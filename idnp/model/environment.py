"""The world frame's motion and the forces in it, at a time: uniform gravity, a linearised orbit or a true one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import ZERO, Array, Vector3
from idnp.errors import InputError
from idnp.model.orbits import EARTH_MU, EARTH_RADIUS, AnyOrbit, Orbit, TrueOrbit, orbital_axes

__all__ = ["EARTH_MU", "EARTH_RADIUS", "AnyOrbit", "Environment", "Orbit", "TrueOrbit", "environment_of"]

PIECES_IN_A_TURN = 6  # at least
_ORBITS_KEPT = 16


@dataclass(frozen=True)
class Environment:
    """Uniform `gravity` (m/s²), or the linearised gravity of a frame that turns about z at `mean_motion` (rad/s).

    A state (..., 6) is a point's position and velocity in the world frame. Times (...) are in s, and broadcast against
    states. `TrueEnvironment` has the same members.
    """

    gravity: Vector3 = ZERO
    mean_motion: float = 0.0
    orbit: AnyOrbit | None = None

    @property
    def is_linear(self) -> bool:
        """Whether a coast is linear in its state and the same at every time, so that `coast` is exact."""
        return True

    @property
    def top_rate(self) -> float:
        """A bound (rad/s) on the frame's rate of turn, and on √(μ / r³). It is 0 out of orbit."""
        return self.mean_motion

    @property
    def j2(self) -> float:
        """The Earth's oblateness, or 0 if it is left out."""
        return 0.0

    @property
    def period(self) -> float:
        """The time (s) of one revolution, which is infinite out of orbit."""
        return math.tau / self.mean_motion if self.mean_motion else math.inf

    def angular_velocity(self, times: ArrayLike) -> Array:
        """That (..., 3) of the world frame against the stars, in its own axes, in rad/s."""
        return np.tile([0.0, 0.0, self.mean_motion], (*np.shape(times), 1))

    def frame_states(self, times: ArrayLike) -> Array:
        """The values (..., k) of the symbols `SymbolicRobot.frame`. Only a true orbit has any."""
        return np.zeros((*np.shape(times), 0))

    def frame_enclosure(self, first_times: ArrayLike, last_times: ArrayLike) -> Array:
        """`frame_states` over spans of time, as (spans, 7, k) in the form of `RigidMotion.enclosure`."""
        return np.zeros((np.size(first_times), 7, 0))

    def among_stars(self, times: ArrayLike) -> tuple[Array, Array]:
        """The origin's position and velocity (..., 6) about the Earth, and the world's axes as columns (..., 3, 3)."""
        orbit = self.orbit
        if not isinstance(orbit, Orbit):
            raise InputError("only an `orbit` places the world among the stars, and this problem has none")
        angles = orbit.argument_of_latitude + self.mean_motion * np.asarray(times, float)
        axes = orbital_axes(orbit.raan, orbit.inclination, angles)
        return orbit.radius * np.concatenate([axes[..., 0], self.mean_motion * axes[..., 1]], axis=-1), axes

    def breaks(self, first: float, last: float) -> Array:
        """Times from before `first` to after `last`, between which a short series follows the orbit."""
        step = self.period / PIECES_IN_A_TURN
        return step * np.arange(math.floor(first / step), math.floor(last / step) + 2)

    def axes_error(self, first: float, last: float) -> float:
        """A bound (rad) on the error of `among_stars` in the world's axes between two times."""
        return 0.0

    def acceleration(self, times: ArrayLike, states: ArrayLike) -> Array:
        """That (..., 3) of a free point, in m/s²."""
        pulls = np.asarray(states, float) @ self.coast_rates[3:].T
        accelerations: Array = pulls + self.gravity + np.zeros((*np.shape(times), 1))
        return accelerations

    def rates(self, times: ArrayLike, positions: ArrayLike | None = None) -> Array:
        """The Jacobian (..., 6, 6) of a free point's (p, v)' by (p, v), at `positions` (..., 3) or at the origin."""
        shape = np.broadcast_shapes(np.shape(times), () if positions is None else np.shape(positions)[:-1])
        return np.broadcast_to(self.coast_rates, (*shape, 6, 6))

    def gradient_torque(self, times: ArrayLike, positions: ArrayLike, inertia: ArrayLike) -> Array:
        """The torque (..., 3) on a body with the `inertia` (..., 3, 3) in the world's axes: 3 n² x̂ × I x̂."""
        shape = np.broadcast_shapes(np.shape(times), np.shape(positions)[:-1])
        torques: Array = 3 * self.mean_motion**2 * np.cross([1.0, 0.0, 0.0], np.asarray(inertia, float)[..., 0])
        return torques + np.zeros((*shape, 1))

    def fly(self, states: ArrayLike, starts: ArrayLike, times: ArrayLike) -> Array:
        """The states (m, k, 6) at `times` (k,) or (m, k) of the coasts through `states` (m, 6) at `starts` (m,).

        Like `coast`, this leaves out uniform gravity, which does not act on a free body.
        """
        return self.fly_linearised(states, starts, times)[0]

    def fly_linearised(self, states: ArrayLike, starts: ArrayLike, times: ArrayLike) -> tuple[Array, Array]:
        """`fly`, and its derivatives (m, k, 6, 6) by `states`."""
        first = np.asarray(states, float)
        matrices = self.coast(np.asarray(times, float) - np.reshape(starts, (-1, 1)))
        matrices = np.broadcast_to(matrices, (len(first), *matrices.shape[1:]))
        return np.einsum("mkij,mj->mki", matrices, first), matrices

    @property
    def coast_rates(self) -> Array:
        """The matrix A (6, 6) of the Clohessy-Wiltshire equations (p, v)' = A (p, v), at the mean motion n:

        x'' = 3 n² x + 2 n y',    y'' = −2 n x',    z'' = −n² z
        """
        n = self.mean_motion
        rates = np.eye(6, k=3)
        rates[3, 0] = 3 * n**2
        rates[3, 4] = 2 * n
        rates[4, 3] = -2 * n
        rates[5, 2] = -(n**2)
        return rates

    def coast(self, durations: ArrayLike, start: ArrayLike = 0.0) -> Array:
        """The transition matrices (..., 6, 6) of coasts that last `durations` from the times `start`.

        They are linearised about the origin, and here they are exp(A t).
        """
        t = np.asarray(durations, float)
        n = self.mean_motion
        terms = np.empty((*np.broadcast(t, start).shape, 4))
        terms[..., 0] = 1.0
        terms[..., 1] = t
        # sin(nt) / n and (1 − cos(nt)) / n², in a form that loses no digits, and also holds for n = 0.
        terms[..., 2] = np.sin(n * t) / n if n else t
        terms[..., 3] = 2 * (np.sin(n * t / 2) / n) ** 2 if n else t * t / 2
        matrices: Array = terms.reshape(-1, 4) @ _coast_terms(n)
        return matrices.reshape(*terms.shape[:-1], 6, 6)


@lru_cache(maxsize=_ORBITS_KEPT)
def _coast_terms(n: float) -> Array:
    """The matrices (4, 36) that 1, t, sin(nt) / n and (1 − cos(nt)) / n² multiply in exp(A t)."""
    constant, by_time, by_sine, by_versine = terms = np.zeros((4, 6, 6))
    rates = Environment(mean_motion=n).coast_rates
    constant[:] = np.eye(6)
    by_time[1] = [-6 * n, 0, 0, 0, -3, 0]  # the drift along the track, which alone is not periodic
    by_sine[:] = rates - by_time
    by_versine[:] = rates @ rates
    return terms.reshape(4, 36)


@lru_cache(maxsize=_ORBITS_KEPT)
def environment_of(orbit: AnyOrbit | None, gravity: Vector3 = ZERO) -> Environment:
    """The environment of an orbit, or of uniform gravity. A true orbit's keeps what it has integrated."""
    if isinstance(orbit, TrueOrbit):
        from idnp.model.true_environment import true_environment_of  # which loads CasADi

        return true_environment_of(orbit)
    return Environment(gravity, orbit.mean_motion if orbit else 0.0, orbit)
