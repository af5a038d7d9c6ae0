"""The stars, the Sun and the Earth, as they are seen from the world frame."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.budget import checkpoint
from idnp.model.environment import Environment, environment_of
from idnp.model.epochs import Epoch, terrestrial_time
from idnp.model.orbits import EARTH_RADIUS, AnyOrbit
from idnp.numerics.chebyshev import CHECKS, NODES, TERMS, Curve, Pieces, fitted

STARS = slice(0, 9)
"""The rotation from the world's axes to the stars', row by row."""
SUN = slice(9, 12)
"""The unit vector from the world's origin to the Sun, in the world. It is zero for an orbit without an epoch."""
CURVATURE = 12
"""One over the origin's distance from the Earth's centre, in 1/m."""
SKY_SIZE = 13

SUN_RADIUS = math.radians(0.272)  # at its largest, in January
_ASTRONOMICAL_UNIT = 149_597_870_700.0  # m
_PLACES = np.append(NODES, CHECKS)
_ORBITS_KEPT = 16


class Sky(Curve):
    """The values that `STARS`, `SUN` and `CURVATURE` index, over time."""

    def __init__(self, orbit: AnyOrbit) -> None:
        self._epoch = orbit.epoch
        self._environment = environment_of(orbit)
        self._known: dict[float, tuple[Array, Array]] = {}  # each piece's series and errors, by its first time
        self._pieces: Pieces | None = None

    def covering(self, times: Array) -> Pieces:
        pieces = self._pieces
        earliest = np.fmin.reduce(times, axis=None, initial=0.0)
        latest = np.fmax.reduce(times, axis=None, initial=0.0)
        if pieces is None or earliest < pieces.breaks[0] or latest >= pieces.breaks[-1]:
            breaks = self._environment.breaks(earliest, latest)
            for first, last in zip(breaks[:-1].tolist(), breaks[1:].tolist(), strict=True):
                if first not in self._known:
                    checkpoint()
                    self._known[first] = self._piece(first, last)
            series, errors = zip(*(self._known[first] for first in breaks[:-1].tolist()), strict=True)
            self._pieces = pieces = Pieces(breaks, np.array(series), np.array(errors))
        return pieces

    def _piece(self, first: float, last: float) -> tuple[Array, Array]:
        times = first + (last - first) * (_PLACES + 1) / 2
        origins, axes = self._environment.among_stars(times)
        values = np.zeros((len(times), SKY_SIZE))
        values[:, STARS] = axes.reshape(-1, 9)
        values[:, CURVATURE] = 1 / np.linalg.norm(origins[:, :3], axis=1)
        if self._epoch is not None:
            sights = np.einsum("mi,mij->mj", sun_positions(self._epoch, times) - origins[:, :3], axes)
            values[:, SUN] = sights / np.linalg.norm(sights, axis=1, keepdims=True)
        series, errors = fitted(values[None, :TERMS], values[None, TERMS:])
        # A unit vector is off by at most the sum of the errors in the axes, and 1 / r by that share of itself.
        doubt = self._environment.axes_error(first, last)
        return series[0], errors[0] + doubt * np.append(np.ones(CURVATURE), values[:, CURVATURE].max())


sky_of = lru_cache(maxsize=_ORBITS_KEPT)(Sky)


def sun_positions(epoch: Epoch, times: ArrayLike) -> Array:
    """Those (m, 3) from the Earth's centre in EME2000, in m, at `times` (m,) after an epoch, by ERFA's series."""
    import erfa

    earth = erfa.ufunc.epv00(*terrestrial_time(epoch, times))[0]
    positions: Array = -_ASTRONOMICAL_UNIT * earth["p"]
    return positions


def check_sky(orbit: AnyOrbit | None, what: str) -> None:
    """Raise `ValueError` if an orbit does not say where the `sun`, the `earth` or the `stars` are."""
    if orbit is None:
        raise ValueError(f"needs an `orbit`, which says where the {what.title()} {'are' if what == 'stars' else 'is'}")
    if what == "sun" and orbit.epoch is None:
        raise ValueError("needs the orbit's `epoch`, which says where the Sun is")


def nadir(sky: Any, position: Any) -> tuple[tuple[Any, Any, Any], Any]:
    """The unit vector from a world position to the Earth's centre, and the sine of the Earth's angular radius there.

    Here and below, `sky` and `position` are indexed by their parts, which may be numbers, arrays or symbols.
    """
    x = 1 + position[0] * sky[CURVATURE]
    y = position[1] * sky[CURVATURE]
    z = position[2] * sky[CURVATURE]
    scale = 1 / (x * x + y * y + z * z) ** 0.5
    return (-x * scale, -y * scale, -z * scale), EARTH_RADIUS * sky[CURVATURE] * scale


def sunlight(sky: Any, position: Any) -> Any:
    """cos(ρ + σ) − cos θ, which is positive where the whole Sun is in view past a spherical Earth.

    θ is the angle between their centres, and ρ and σ are the angular radii of the Earth and the Sun.
    """
    down, sine = nadir(sky, position)
    limb = (1 - sine * sine) ** 0.5 * math.cos(SUN_RADIUS) - sine * math.sin(SUN_RADIUS)
    return limb - sum(down[axis] * sky[SUN.start + axis] for axis in range(3))


def direction_of(environment: Environment, what: str, star: ArrayLike | None, times: Array, positions: Array) -> Array:
    """World unit vectors (m, 3) from `positions` (m, 3) to the `sun`, the `earth`, or a direction of the `stars`."""
    sky = sky_of(environment.orbit).states(times)
    if what == "earth":
        return np.column_stack(nadir(sky.T, positions.T)[0])
    if what == "sun":
        return sky[:, SUN]
    directions: Array = np.asarray(star, float) @ sky[:, STARS].reshape(-1, 3, 3) / np.linalg.norm(np.asarray(star))
    return directions
