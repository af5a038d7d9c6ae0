"""Checks of an orbit's values. Each raises an `InputError` that names the likely slip."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np

from idnp import checks
from idnp.errors import InputError
from idnp.model.epochs import atomic_time
from idnp.model.orbits import EARTH_MU, EARTH_RADIUS, Orbit, TrueOrbit

_KILOMETRE = 1000.0
_FURTHEST = 1e10  # m: well beyond where the Earth holds anything
_ROUNDING = 1e-3  # rad, by which π and 2 π may have been rounded up


def check_orbit(orbit: object) -> None:
    """An orbit of either kind."""
    if isinstance(orbit, Orbit):
        checks.positive("orbit.mean_motion", orbit.mean_motion)
        checks.vector("the orbit's angles", (orbit.inclination, orbit.raan, orbit.argument_of_latitude))
    elif isinstance(orbit, TrueOrbit):
        _check_shape(orbit)
        _check_angles(orbit)
        if not isinstance(orbit.j2, bool | np.bool_):
            checks.refuse("orbit.j2", "true or false", orbit.j2)
    else:
        checks.refuse("orbit", "of type Orbit or TrueOrbit", orbit)
    if orbit.epoch is not None:
        atomic_time(orbit.epoch)


def check_state(position: Any, velocity: Any) -> None:
    """A position and a velocity among the stars, on an ellipse that stays clear of the Earth."""
    for key, vector in (("position", position), ("velocity", velocity)):
        if np.shape(vector) != (3,) or not all(isinstance(x, Real) and abs(float(x)) <= _FURTHEST for x in vector):
            checks.refuse(f"the orbit's {key}", "three finite numbers", vector)
    radius = math.hypot(*position)
    speed = math.hypot(*velocity)
    if radius <= EARTH_RADIUS:
        raise InputError(f"the orbit's position is {radius:.6g} m from the Earth's centre, inside it: give m, not km")
    escape = math.sqrt(2 * EARTH_MU / radius)
    if speed >= escape:
        raise InputError(f"the orbit's velocity of {speed:.6g} m/s escapes the Earth: it must be under {escape:.6g}")
    semi_latus_rectum = float(np.sum(np.cross(np.array(position, float), velocity) ** 2)) / EARTH_MU
    eccentricity = math.sqrt(max(1 - semi_latus_rectum * (2 / radius - speed**2 / EARTH_MU), 0.0))
    hint = "give the velocity in m/s, not km/s" if speed * _KILOMETRE < escape else "check the velocity"
    _check_perigee(semi_latus_rectum / (1 + eccentricity), hint)


def _check_shape(orbit: TrueOrbit) -> None:
    size = orbit.semi_major_axis
    checks.positive("orbit.semi_major_axis", size, may_be_infinite=True)
    if size > _FURTHEST:
        checks.refuse("orbit.semi_major_axis", f"at most {_FURTHEST:g} m", size)
    checks.number("orbit.eccentricity", orbit.eccentricity)
    if not 0 <= orbit.eccentricity < 1:
        checks.refuse("orbit.eccentricity", "0 or more and below 1", orbit.eccentricity)
    if size <= EARTH_RADIUS:
        raise InputError(
            f"orbit.semi_major_axis is {size:.6g} m, which is inside the Earth, whose radius is {EARTH_RADIUS:.0f} m: "
            "give it in m, not km, and from the Earth's centre"
        )
    _check_perigee(orbit.perigee, "raise semi_major_axis or lower eccentricity")


def _check_perigee(perigee: float, advice: str) -> None:
    if perigee <= EARTH_RADIUS:
        depth = (EARTH_RADIUS - perigee) / _KILOMETRE
        raise InputError(f"the orbit meets the Earth, as its perigee is {depth:.4g} km below the surface: {advice}")


def _check_angles(orbit: TrueOrbit) -> None:
    ranges = {"inclination": (0.0, math.pi)}
    ranges |= dict.fromkeys(("raan", "argument_of_perigee", "true_anomaly"), (-math.tau, math.tau))
    for key, (least, most) in ranges.items():
        angle = getattr(orbit, key)
        checks.number(f"orbit.{key}", angle)
        if not least - _ROUNDING <= angle <= most + _ROUNDING:
            raise InputError(
                f"orbit.{key} is {angle:.6g}, and must be from {least:.4g} to {most:.4g}: give radians, not degrees"
            )
