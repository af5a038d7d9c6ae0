"""One robot in many orbits. Its copies share all that is derived from its shapes, and one set of expressions."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, wraps
from typing import Any, Generic, TypeVar

from idnp.errors import InputError
from idnp.model.orbit_checks import check_orbit
from idnp.model.orbits import EARTH_RADIUS, AnyOrbit, Orbit, TrueOrbit
from idnp.model.robot import Robot

T = TypeVar("T")
_ANY_TRUE_ORBIT = TrueOrbit(2 * EARTH_RADIUS)


def in_orbit(robot: Robot, orbit: AnyOrbit | None) -> Robot:
    """The robot in an orbit, or as it is for None. Unlike `Robot.with_orbit`, this builds nothing anew."""
    if orbit is None:
        return robot
    check_orbit(orbit)
    if any(robot.gravity):
        raise InputError("an orbit has its own gravity, so leave out either gravity or orbit")
    return robot if orbit == robot.orbit else _copy(original(robot), orbit)


def original(robot: Robot) -> Robot:
    """The robot that was built, of which this one may be a copy in another orbit."""
    found: Robot = vars(robot).get("_original", robot)
    return found


def prototype(robot: Robot) -> Robot:
    """The one copy that stands for all with the same expressions.

    A true orbit is an input of the expressions, while a linear one's mean motion is a constant in them.
    """
    built = original(robot)
    kind = _kind(robot.orbit)
    return built if kind is None or kind == _kind(built.orbit) else _prototype(built, kind)


def by_shape(function: Callable[..., T]) -> Callable[..., T]:
    """Lets a cached function of a robot, on which the orbit has no bearing, see all its copies as one."""

    @wraps(function)
    def of_original(robot: Robot, *others: Any) -> T:
        return function(original(robot), *others)

    return of_original


class shared_property(Generic[T]):  # it is used as `cached_property` is
    """A `cached_property` whose value the shallow copies of an object share, through its dictionary `shared`."""

    def __init__(self, function: Callable[[Any], T]) -> None:
        self._function = function
        self.__doc__ = function.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> T:
        if owner is None:
            return self  # type: ignore[return-value]
        if self._function not in owner.shared:
            owner.shared[self._function] = self._function(owner)
        value: T = owner.shared[self._function]
        return value


def _kind(orbit: AnyOrbit | None) -> AnyOrbit | None:
    return Orbit(orbit.mean_motion) if isinstance(orbit, Orbit) else orbit and _ANY_TRUE_ORBIT


def _moved(robot: Robot, orbit: AnyOrbit) -> Robot:
    if orbit == robot.orbit:
        return robot
    moved = copy.copy(robot)
    vars(moved).update(orbit=orbit, config=robot.config and replace(robot.config, orbit=orbit), _original=robot)
    return moved


_copy = lru_cache(maxsize=32)(_moved)
_prototype = lru_cache(maxsize=32)(_moved)  # kept apart, so that a flight's many orbits do not push it out
