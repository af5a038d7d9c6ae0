"""The environment of a true orbit: its origin is integrated among the stars, as far as it is asked about."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import ZERO, Array
from idnp.model.environment import PIECES_IN_A_TURN, Environment
from idnp.model.gravity import FRAME_SIZE, FrameState, free_acceleration, zenith
from idnp.model.orbits import EARTH_J2, EARTH_MU, EARTH_RADIUS, TrueOrbit
from idnp.model.true_coasts import Coasts
from idnp.numerics.chebyshev import Curve, Pieces
from idnp.numerics.flow import Flow, Stepping, System, evaluated

_TOLERANCE = 2e-14  # of the orbit's size, for the last coefficients of a piece
_J2_ALLOWANCE = 1.02  # the osculating perigee's rate changes by less than this along the orbit
_NUDGES = np.repeat([1e-2, 1e-5], 3)  # m and m/s, for the derivatives of a coast
_ORBITS_KEPT = 16


@dataclass(frozen=True)
class TrueEnvironment(Environment):
    """See `Environment`. `mean_motion` is only that of the elements here, and nothing is computed from it."""

    orbit: TrueOrbit = None  # type: ignore[assignment]  # the base's fields have defaults

    @property
    def is_linear(self) -> bool:
        return False

    @property
    def top_rate(self) -> float:
        """That at the perigee rₚ, which is √(μ (1 + e) / rₚ³)."""
        return _J2_ALLOWANCE * math.sqrt(EARTH_MU * (1 + self.orbit.eccentricity) / self.orbit.perigee**3)

    @property
    def j2(self) -> float:
        return EARTH_J2 if self.orbit.j2 else 0.0

    @cached_property
    def frame(self) -> Curve:
        """The `FrameState` over time."""
        return _Columns(self._origin, slice(FRAME_SIZE))

    @cached_property
    def placement(self) -> Curve:
        """The origin's position and velocity among the stars, then the matrix of the world's axes row by row."""
        return _Columns(self._origin, slice(FRAME_SIZE, None))

    @cached_property
    def _origin(self) -> Flow:
        size = self.orbit.semi_major_axis
        sizes = np.repeat([size, size * self.mean_motion], 3)
        stepping = Stepping(sizes, _TOLERANCE, self.period / PIECES_IN_A_TURN, "the orbit", "lower the duration")
        return Flow(_origin_system(), self.orbit.state, stepping, np.array([self.j2]))

    @cached_property
    def _coasts(self) -> Coasts:
        return Coasts(self.frame, self.rates)

    def angular_velocity(self, times: ArrayLike) -> Array:
        frame = self._frame_at(times)
        return _vectors(frame.rate_x, 0.0, frame.rate_z)

    def frame_states(self, times: ArrayLike) -> Array:
        return self.frame.states(times)

    def frame_enclosure(self, first_times: ArrayLike, last_times: ArrayLike) -> Array:
        return self.frame.enclosure(first_times, last_times)

    def among_stars(self, times: ArrayLike) -> tuple[Array, Array]:
        values = self.placement.states(times)
        return values[..., :6], values[..., 6:].reshape(*values.shape[:-1], 3, 3)

    def breaks(self, first: float, last: float) -> Array:
        return self.placement.covering(np.array([first, last])).breaks

    def axes_error(self, first: float, last: float) -> float:
        return float(self.placement.errors(np.array([first]), np.array([last]))[0, 6:].sum())

    def acceleration(self, times: ArrayLike, states: ArrayLike) -> Array:
        x, y, z, vx, vy, vz = np.moveaxis(np.asarray(states, float), -1, 0)
        return _vectors(*free_acceleration(self._frame_at(times), (x, y, z), (vx, vy, vz)))

    def rates(self, times: ArrayLike, positions: ArrayLike | None = None) -> Array:
        frames = self.frame_states(times)
        places = np.zeros(3) if positions is None else np.asarray(positions, float)
        shape = np.broadcast_shapes(frames.shape[:-1], places.shape[:-1])
        points = np.empty((*shape, FRAME_SIZE + 3))
        points[..., :FRAME_SIZE] = frames
        points[..., FRAME_SIZE:] = places
        return evaluated(_point_jacobian(), points).reshape(*shape, 6, 6)

    def gradient_torque(self, times: ArrayLike, positions: ArrayLike, inertia: ArrayLike) -> Array:
        x, y, z = np.moveaxis(np.asarray(positions, float), -1, 0)
        parts, factor = zenith(self._frame_at(times), (x, y, z))
        up = _vectors(*parts)
        moments = np.einsum("...ij,...j->...i", np.asarray(inertia, float), up)
        torques: Array = np.asarray(factor)[..., None] * np.cross(up, moments)
        return torques

    def coast(self, durations: ArrayLike, start: ArrayLike = 0.0) -> Array:
        return self._coasts.transition(np.asarray(start, float), np.add(start, durations, dtype=float))

    def fly(self, states: ArrayLike, starts: ArrayLike, times: ArrayLike) -> Array:
        first = np.asarray(states, float)
        return self._coasts.fly(first, np.broadcast_to(np.asarray(starts, float), len(first)), np.asarray(times, float))

    def fly_linearised(self, states: ArrayLike, starts: ArrayLike, times: ArrayLike) -> tuple[Array, Array]:
        """The derivatives are forward differences, good to about a millionth."""
        first = np.asarray(states, float)
        nudged = first[:, None] + np.vstack([np.zeros(6), np.diag(_NUDGES)])
        copies = nudged.shape[1]
        own_starts = np.repeat(np.broadcast_to(starts, len(first)), copies)
        own_times = np.repeat(times, copies, axis=0) if np.ndim(times) > 1 and len(first) > 1 else np.ravel(times)
        flown = self.fly(nudged.reshape(-1, 6), own_starts, own_times).reshape(len(first), copies, -1, 6)
        return flown[:, 0], np.moveaxis(flown[:, 1:] - flown[:, :1], 1, -1) / _NUDGES

    def _frame_at(self, times: ArrayLike) -> FrameState:
        return FrameState(*np.moveaxis(self.frame_states(times), -1, 0))


@lru_cache(maxsize=_ORBITS_KEPT)
def true_environment_of(orbit: TrueOrbit) -> TrueEnvironment:
    """The one environment of an orbit."""
    return TrueEnvironment(ZERO, orbit.mean_motion, orbit)


class _Columns(Curve):
    """Some of another curve's values."""

    def __init__(self, whole: Curve, columns: slice) -> None:
        self._whole = whole
        self._columns = columns
        self._last: tuple[Pieces, Pieces] | None = None

    def covering(self, times: Array) -> Pieces:
        whole = self._whole.covering(times)
        last = self._last
        if last is None or last[0] is not whole:
            series = np.ascontiguousarray(whole.series[..., self._columns])
            self._last = last = whole, Pieces(whole.breaks, series, whole.errors[:, self._columns])
        return last[1]


def _vectors(x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)


@cache
def _origin_system() -> System:
    """r'' = g(r) among the stars. With the angular momentum h, the frame turns at ω = (r (g · ẑ) / h, 0, h / r²)."""
    state = ca.SX.sym("state", 6)
    j2 = ca.SX.sym("j2")
    position = state[:3]
    radius = ca.norm_2(position)
    x = position / radius
    oblateness = 1.5 * j2 * (EARTH_RADIUS / radius) ** 2
    gravity = -EARTH_MU / radius**2 * x * (1 + oblateness * (ca.DM([1, 1, 3]) - 5 * x[2] ** 2))
    rates = ca.vertcat(state[3:], gravity)

    normal = ca.cross(position, state[3:])
    momentum = ca.norm_2(normal)
    z = normal / momentum
    axes = ca.horzcat(x, ca.cross(z, x), z)
    across = -2 * EARTH_MU / radius**2 * oblateness * x[2] * z[2]  # g · ẑ, without the rounding of the rest of g
    turning = ca.vertcat(radius * across / momentum, momentum / radius**2)
    frame = ca.vertcat(
        EARTH_MU / radius**3, 1 / radius, oblateness, axes[2, :].T, turning, ca.jtimes(turning, state, rates)
    )
    return System(state, j2, rates, ca.vertcat(frame, state, ca.vec(axes.T)))


@cache
def _point_jacobian() -> ca.Function:
    frame = ca.SX.sym("frame", FRAME_SIZE)
    state = ca.SX.sym("state", 6)
    x, y, z, vx, vy, vz = ca.vertsplit(state)
    pull = free_acceleration(FrameState(*ca.vertsplit(frame)), (x, y, z), (vx, vy, vz))
    jacobian = ca.jacobian(ca.vertcat(state[3:], *pull), state)
    return ca.Function("rates", [ca.vertcat(frame, state[:3])], [ca.densify(ca.vec(jacobian.T))], {"cse": True})
