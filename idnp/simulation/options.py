"""The options of a flight, checked and put in the robot's order. Each function raises `InputError` for a bad one."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.model.actuation import Thruster, Wheel
from idnp.model.robot import Robot, describe_unknown

_LONGEST_ON_TIME = 2.0  # s: anything longer was meant in milliseconds


def need_mujoco() -> None:
    """That MuJoCo is installed."""
    if importlib.util.find_spec("mujoco") is None:
        raise InputError("the simulator needs MuJoCo: install it with `pip install mujoco`")


def check_options(mass_error: float, min_on_time: float, open_loop: bool) -> None:
    """The options that do not depend on the robot."""
    _check_error("mass", mass_error)
    if not 0 <= min_on_time <= _LONGEST_ON_TIME:
        raise InputError(f"the minimum on-time is 0 to {_LONGEST_ON_TIME:g} seconds, such as 0.02; got {min_on_time}")
    if min_on_time and open_loop:
        raise InputError("a minimum on-time needs feedback to make up for pulses that are too short: close the loop")


def thrust_gains(robot: Robot, error: float | Mapping[str, float]) -> Array:
    """What is delivered for a unit of each command. Without thrusters, the error is that of the base's six efforts."""
    thrusters = robot.actuation.thrusters
    wheels = robot.actuation.wheels
    is_named = isinstance(error, Mapping)
    errors = by_name("thruster", thrusters, error) if isinstance(error, Mapping) else np.full(len(thrusters), error)
    gains = np.append(errors, np.zeros(len(wheels))) if thrusters else np.full(6, 0.0 if is_named else error)
    for each in gains:
        _check_error("thrust", each)
    return 1.0 + gains


def by_name(kind: str, actuators: Sequence[Thruster | Wheel], values: Mapping[str, float]) -> Array:
    """A value for each of the actuators, with 0 for one that is left out."""
    check_names(kind, actuators, values)
    return np.array([values.get(each.name, 0.0) for each in actuators], float)


def check_names(kind: str, actuators: Sequence[Thruster | Wheel], given: Iterable[str]) -> None:
    """That each name is that of one of the actuators."""
    names = [each.name for each in actuators]
    for name in given:
        if name not in names:
            raise InputError(
                f"unknown {kind} {describe_unknown(name, names) if names else f'{name!r}: there are none'}"
            )


def _check_error(quantity: str, error: float) -> None:
    if not -1 < error < math.inf:
        raise InputError(f"the {quantity} error is a fraction above -1, such as 0.1 for 10 % more; got {error}")
