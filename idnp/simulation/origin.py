"""The motion of the world frame about the Earth, integrated apart from the planner's. Needs no MuJoCo.

The origin is at the radius r with the angular momentum h for each kg, and k is the Earth's axis in the frame. Under
inverse-square gravity and the acceleration a of the oblateness, in the frame's axes:

    r'' = h² / r³ − μ / r² + aₓ,    h' = r a_y,    k' = k × Ω,    Ω = (r a_z / h, 0, h / r²)
"""

from __future__ import annotations

import numpy as np
from scipy.integrate import solve_ivp

from idnp.arrays import Array
from idnp.model.orbits import EARTH_J2, EARTH_MU, EARTH_RADIUS, Orbit
from idnp.model.robot import Robot

RADIUS = 0
RADIAL_SPEED = 1
OBLATENESS = 2
POLE = slice(3, 6)
RATE = slice(6, 9)
ACCELERATION = slice(9, 12)
"""The parts of a frame's state: r, r', 1.5 J₂ R² (m²), k, Ω and Ω'."""

_WIDTH = 12
_FIRST_SPAN = 2000.0  # s that are integrated at first; each later span is twice as long
_TOLERANCE = 1e-12


class Origin:
    """The frame of a robot's orbit, from that orbit's time 0 on. `now` holds its state at the simulator's time."""

    def __init__(self, robot: Robot) -> None:
        orbit = robot.orbit
        assert orbit is not None
        self._is_steady = isinstance(orbit, Orbit)
        if isinstance(orbit, Orbit):
            self._oblateness = 0.0
            self._first = np.array([orbit.radius, 0.0, orbit.mean_motion * orbit.radius**2, 0.0, 0.0, 1.0])
        else:
            self._oblateness = 1.5 * EARTH_J2 * EARTH_RADIUS**2 * orbit.j2
            state, axes = robot.environment.among_stars(0.0)
            radius = np.linalg.norm(state[:3])
            radial, along, _ = state[3:] @ axes
            self._first = np.array([radius, radial, radius * along, *axes[2]])
        self._span = 0.0
        self.now = self._frames(self._first[:, None])[0]

    def at(self, times: Array) -> Array:
        """The states (m, 12) at `times` (m,), none of which is negative."""
        if self._is_steady:
            return np.broadcast_to(self.now, (len(times), _WIDTH))
        if times.max() >= self._span:
            self._span = max(2 * times.max(), _FIRST_SPAN)
            options = {"dense_output": True, "rtol": _TOLERANCE, "atol": _TOLERANCE}
            self._curve = solve_ivp(self._rates, (0.0, self._span), self._first, "DOP853", **options).sol
        return self._frames(self._curve(times))

    def _rates(self, _time: float, state: Array) -> Array:
        r, radial_speed, h, kx, ky, kz = state
        bulge = -EARTH_MU * self._oblateness / r**4
        roll_rate = 2 * bulge * kx * kz * r / h
        turn_rate = h / r**2
        radial = h**2 / r**3 - EARTH_MU / r**2 + bulge * (1 - 3 * kx**2)
        pole_rate = ky * turn_rate, kz * roll_rate - kx * turn_rate, -ky * roll_rate
        return np.array([radial_speed, radial, 2 * bulge * kx * ky * r, *pole_rate])

    def _frames(self, states: Array) -> Array:
        r, radial_speed, h, kx, _, kz = states
        _, _, h_rate, kx_rate, _, kz_rate = self._rates(0.0, states)
        factor = -2 * EARTH_MU * self._oblateness / (r**3 * h)
        roll_rate = factor * kx * kz
        roll_change = factor * (kx_rate * kz + kx * kz_rate) - roll_rate * (3 * radial_speed / r + h_rate / h)
        turn_change = h_rate / r**2 - 2 * h * radial_speed / r**3
        zero = 0 * r
        turning = roll_rate, zero, h / r**2, roll_change, zero, turn_change
        return np.column_stack([r, radial_speed, zero + self._oblateness, *states[3:], *turning])
