"""The two kinds of orbit that the world's origin may ride: circular and linearised, or true."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.model.epochs import shifted
from idnp.model.rotations import rotation_about

EARTH_MU = 3.986004418e14  # m³/s², WGS 84
EARTH_RADIUS = 6378137.0  # m, at the equator
EARTH_J2 = 1.08262668e-3

_X = (1.0, 0.0, 0.0)
_Z = (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Orbit:
    """A circular orbit about the Earth, with its `mean_motion` in rad/s and gravity linearised about it.

    The world frame is then its Hill frame: x away from the planet, y along the flight, z along the normal. The three
    angles place that frame among the stars at time 0, whose date is `epoch`. Only the sky and exports read them.
    """

    mean_motion: float
    inclination: float = 0.0
    raan: float = 0.0
    argument_of_latitude: float = 0.0
    epoch: datetime | str | None = None

    @staticmethod
    def at_altitude(altitude: float, *, epoch: datetime | str | None = None, **angles: float) -> Orbit:
        """The orbit `altitude` metres above the equatorial radius: n = √(μ / (R + h)³)."""
        return Orbit(math.sqrt(EARTH_MU / (EARTH_RADIUS + altitude) ** 3), epoch=epoch, **angles)

    @property
    def radius(self) -> float:
        """The distance (m) from the Earth's centre."""
        return float((EARTH_MU / self.mean_motion**2) ** (1 / 3))

    def after(self, time: float) -> Orbit:
        """The same orbit, on a clock that starts `time` seconds later."""
        if time == 0:
            return self
        angle = (self.argument_of_latitude + self.mean_motion * time) % math.tau
        return replace(self, argument_of_latitude=angle, epoch=self.epoch and shifted(self.epoch, time))


@dataclass(frozen=True)
class TrueOrbit:
    """An orbit by its osculating elements at time 0, in m and rad. Nothing about it is linearised.

    The world's origin coasts from them under inverse-square gravity and, with `j2`, the Earth's oblateness about their
    z axis. The world's x points away from the planet, and its z along the origin's angular momentum. `epoch` is the
    date of time 0 in UTC, as a datetime or in ISO 8601; with it, the elements are those in EME2000.
    """

    semi_major_axis: float
    eccentricity: float = 0.0
    inclination: float = 0.0
    raan: float = 0.0
    argument_of_perigee: float = 0.0
    true_anomaly: float = 0.0
    j2: bool = False
    epoch: datetime | str | None = None

    @staticmethod
    def from_state(
        position: ArrayLike, velocity: ArrayLike, *, j2: bool = False, epoch: datetime | str | None = None
    ) -> TrueOrbit:
        """The orbit through a position (m) and velocity (m/s) among the stars. Raises `InputError` if there is none."""
        from idnp.model.orbit_checks import check_state

        check_state(position, velocity)
        return _through(np.array(position, float), np.array(velocity, float), j2, epoch)

    @property
    def mean_motion(self) -> float:
        """√(μ / a³), in rad/s."""
        return math.sqrt(EARTH_MU / self.semi_major_axis**3)

    @property
    def perigee(self) -> float:
        """The least distance (m) from the Earth's centre, by the elements."""
        return self.semi_major_axis * (1 - self.eccentricity)

    @property
    def state(self) -> Array:
        """The position and velocity (6,) among the stars at time 0."""
        e = self.eccentricity
        semi_latus_rectum = self.semi_major_axis * (1 - e * e)
        closeness = 1 + e * math.cos(self.true_anomaly)
        axes = orbital_axes(self.raan, self.inclination, self.argument_of_perigee + self.true_anomaly)
        velocity = math.sqrt(EARTH_MU / semi_latus_rectum) * np.array([e * math.sin(self.true_anomaly), closeness, 0])
        return np.append(axes[:, 0] * semi_latus_rectum / closeness, axes @ velocity)

    def after(self, time: float) -> TrueOrbit:
        """The same orbit, on a clock that starts `time` seconds later."""
        if time == 0:
            return self
        from idnp.model.environment import environment_of

        state = environment_of(self).among_stars(time)[0]
        return _through(state[:3], state[3:], self.j2, self.epoch and shifted(self.epoch, time))


AnyOrbit = Orbit | TrueOrbit


def orbital_axes(raan: float, inclination: float, argument_of_latitude: ArrayLike) -> Array:
    """The world's axes among the stars, as columns (..., 3, 3): Rz(raan) Rx(inclination) Rz(argument of latitude)."""
    plane = rotation_about(_Z, raan) @ rotation_about(_X, inclination)
    return plane @ rotation_about(_Z, argument_of_latitude)


def _through(position: Array, velocity: Array, j2: bool, epoch: datetime | str | None) -> TrueOrbit:
    """Each angle is measured from the one before, so that a circular or equatorial orbit loses no precision."""
    radius = float(np.linalg.norm(position))
    normal = np.cross(position, velocity)
    momentum = float(np.linalg.norm(normal))
    tilt = math.hypot(normal[0], normal[1])
    inclination = math.atan2(tilt, normal[2])
    raan = math.atan2(normal[0], -normal[1]) if tilt else 0.0
    in_plane = position @ orbital_axes(raan, inclination, 0.0)
    e_cosine = momentum**2 / (EARTH_MU * radius) - 1
    e_sine = momentum * float(position @ velocity) / (EARTH_MU * radius)
    anomaly = math.atan2(e_sine, e_cosine)
    return TrueOrbit(
        semi_major_axis=1 / (2 / radius - float(velocity @ velocity) / EARTH_MU),
        eccentricity=math.hypot(e_cosine, e_sine),
        inclination=inclination,
        raan=raan % math.tau,
        argument_of_perigee=(math.atan2(in_plane[1], in_plane[0]) - anomaly) % math.tau,
        true_anomaly=anomaly % math.tau,
        j2=j2,
        epoch=epoch,
    )
