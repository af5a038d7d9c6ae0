"""Which coordinate moves each joint, and the limits that the coordinates get from their joints."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from idnp.errors import InputError, Status
from idnp.model.actuation import BaseMode
from idnp.model.config import JointLimits, RobotConfig
from idnp.model.robot import BASE_JOINTS, Limits

ROUNDING = 1e-4  # m or rad: how far outside its range a joint may be held
_KINDS = tuple(each.name for each in fields(JointLimits))
_RATES = tuple(kind for kind in _KINDS if kind not in ("lower", "upper", "effort"))

Bounds = dict[str, float]
"""One joint's limits by kind, infinite where it has none."""


class Drive(NamedTuple):
    """A joint's position is `gain` times the coordinate named `leader`, plus `offset`. A held joint has no leader."""

    leader: str | None
    gain: float
    offset: float


def coordinates_of(config: RobotConfig) -> tuple[str, ...]:
    """The base's six, unless it is fixed, then each moving joint that is neither locked nor a mimic."""
    joints = config.description.joints
    free = (n for n in config.description.moving_joints if n not in config.locked and joints[n].mimic is None)
    return (*(() if config.base is BaseMode.FIXED else BASE_JOINTS), *free)


def drive_of(config: RobotConfig, name: str) -> Drive:
    """Follow a joint's chain of mimics to the coordinate that moves it."""
    gain = 1.0
    offset = 0.0
    while True:
        joint = config.description.joints[name]
        if joint.kind == "fixed" or name in config.locked or gain == 0:
            return Drive(None, 0.0, offset + gain * config.locked.get(name, 0.0))
        if joint.mimic is None:
            return Drive(name, gain, offset)
        name, gain, offset = joint.mimic.leader, gain * joint.mimic.gain, offset + gain * joint.mimic.offset


def limits_of(config: RobotConfig, drives: Mapping[str, Drive]) -> Limits:
    """The coordinates' limits. Raises `InputError` if they leave a joint no position or no motion."""
    bounds = {name: own_bounds(config, name) for name in coordinates_of(config)}
    mimic_efforts = {}
    for name in config.description.moving_joints:
        drive = drives[name]
        own = own_bounds(config, name)
        if drive.leader is None:
            _check_held(name, drive.offset, own)
        elif drive.leader != name:
            bounds[drive.leader] = _narrowed(bounds[drive.leader], name, own, drive)
            if own["effort"] < math.inf:
                mimic_efforts[name] = own["effort"]
    tables: dict[str, Any] = {kind: np.array([each[kind] for each in bounds.values()]) for kind in _KINDS}
    norms: dict[str, Any] = {
        "base_speed": config.base_speed,
        "base_rate": config.base_rate,
        "base_force": config.base_force,
    }
    return Limits(**tables, **norms, mimic_efforts=mimic_efforts)


def own_bounds(config: RobotConfig, name: str) -> Bounds:
    """A joint's limits by kind: the URDF's, with the problem's in their place."""
    joint = config.description.joints.get(name)
    stated = joint.bounds if joint else config.description.base_bounds.get(name)
    given = {
        kind: float(value) for kind, value in vars(config.limits.get(name, JointLimits())).items() if value is not None
    }
    bounds = dict.fromkeys(_KINDS, math.inf) | {"lower": -math.inf} | (vars(stated) if stated else {}) | given
    lower = bounds["lower"]
    upper = bounds["upper"]
    if not lower <= upper or lower == math.inf or upper == -math.inf:
        raise _refusal(f"limits.{name}: the range from min {lower:g} to max {upper:g} holds no position")
    return bounds


def _check_held(name: str, position: float, own: Bounds) -> None:
    lower = own["lower"]
    upper = own["upper"]
    if not lower - ROUNDING <= position <= upper + ROUNDING:
        raise _refusal(f"locked: {name} is held at {position:g}, outside its range of {lower:g} to {upper:g}")


def _narrowed(leader: Bounds, name: str, own: Bounds, drive: Drive) -> Bounds:
    """A leader's bounds, tightened so that its mimic keeps its own on the position and each derivative of it."""
    low, high = sorted((own[end] - drive.offset) / drive.gain for end in ("lower", "upper"))
    if low > leader["upper"] or high < leader["lower"]:
        raise _refusal(
            f"{name} mimics {drive.leader}, and no position keeps both in their ranges: set limits.{name}.min and max"
        )
    rates = {kind: min(leader[kind], own[kind] / abs(drive.gain)) for kind in _RATES}
    return leader | rates | {"lower": max(leader["lower"], low), "upper": min(leader["upper"], high)}


def _refusal(message: str) -> InputError:
    return InputError(message, Status.INVALID_ROBOT)
