"""The choices that make a description one robot, as a caller in Python gives and changes them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from idnp import checks
from idnp.errors import InputError, Status
from idnp.model.actuation import BaseMode, Plume, Thruster, Wheel
from idnp.model.config import JointLimits, Payload, RobotConfig
from idnp.model.orbit_checks import check_orbit
from idnp.model.robot import BASE_JOINTS
from idnp.model.shapes import PointCloud

# A problem file's words for two of the fields.
_KEYS = {"generalized_base_efforts": "base_effort_frame", "ignored_pairs": "ignore_collisions"}
_FIELDS = {_KEYS.get(each.name, each.name): each.name for each in fields(RobotConfig) if each.name != "description"}


def chosen(config: RobotConfig, choices: Mapping[str, Any]) -> RobotConfig:
    """The config with these choices in place of its own. Raises `InputError` for an unknown one."""
    checks.known("the robot", "choice", choices, list(_FIELDS))
    changes = {_FIELDS[key]: value for key, value in choices.items()}
    if "base_effort_frame" in choices:
        checks.known("base_effort_frame", "frame", [choices["base_effort_frame"]], ["body", "generalized"])
        changes["generalized_base_efforts"] = choices["base_effort_frame"] == "generalized"
    return replace(config, **changes)


def merged_limits(old: Mapping[str, JointLimits], new: Mapping[str, JointLimits]) -> dict[str, JointLimits]:
    """The old limits, with each value that the new ones give."""
    _limits(new)
    given = {joint: {kind: v for kind, v in vars(limits).items() if v is not None} for joint, limits in new.items()}
    return {**old, **{joint: replace(old.get(joint, JointLimits()), **values) for joint, values in given.items()}}


def check_config(config: RobotConfig) -> None:
    """Raise `InputError` for an unknown name, or a value that is of the wrong kind or out of range."""
    description = config.description
    links, moving = list(description.links), description.moving_joints
    checks.known("base", "mode", [config.base], [mode.value for mode in BaseMode])
    checks.known("tip", "link", [config.tip], links, Status.INVALID_ROBOT)
    checks.by_name("locked", config.locked, "moving joint", moving, Status.UNKNOWN_JOINT)
    _limits(config.limits)
    checks.known("limits", "joint", config.limits, [*BASE_JOINTS, *moving], Status.UNKNOWN_JOINT)
    if (taken := [name for name in moving if name in BASE_JOINTS]) and config.base != BaseMode.FIXED:
        message = f"{description.source} has a joint named {taken[0]!r}, which is a coordinate of the flying base"
        raise InputError(f"{message}: rename it, or take the base's joints out of the URDF", Status.INVALID_ROBOT)
    for key in ("base_speed", "base_rate", "base_force"):
        checks.positive(key, getattr(config, key), may_be_infinite=True)
    checks.vector("gravity", config.gravity)
    check_pairs("ignore_collisions", config.ignored_pairs)
    check_payloads(config.payloads, links)
    _actuators(config)
    if config.orbit is not None:
        check_orbit(config.orbit)


def _limits(limits: Mapping[str, JointLimits]) -> None:
    if not isinstance(limits, Mapping):
        checks.refuse("limits", "a mapping from joint names to JointLimits", limits)
    for joint, own in limits.items():
        checks.instance(f"limits.{joint}", own, JointLimits)
        for kind, value in vars(own).items():
            if value is not None:
                check = checks.number if kind in ("lower", "upper") else checks.positive
                check(f"limits.{joint}.{kind}", value, may_be_infinite=True)


def check_pairs(key: str, pairs: Any) -> None:
    """Raise `InputError` for what is not a list of pairs of names."""
    if not isinstance(pairs, tuple | list):
        checks.refuse(key, "a list of pairs of names", pairs)
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and all(isinstance(name, str) for name in pair)):
            checks.refuse(f"each of {key}", "a pair of names", pair)


def check_payloads(payloads: tuple[Payload, ...], links: list[str]) -> None:
    """Raise `InputError` for a payload that a robot with these links cannot hold."""
    checks.named("payloads", payloads, Payload, "payload")
    checks.known("payloads", "link", (payload.link for payload in payloads), links, Status.INVALID_ROBOT)
    for payload in payloads:
        key = f"payload {payload.name!r}"
        if payload.name in links:
            raise InputError(f"payloads: a link is already named {payload.name!r}")
        checks.not_negative(f"{key}: the mass", payload.mass)
        checks.vector(f"{key}: xyz", payload.xyz)
        checks.vector(f"{key}: rpy", payload.rpy)
        checks.shape(key, payload.shape)
        if isinstance(payload.shape, PointCloud):
            raise InputError(f"{key}: a point cloud is no solid, so give a Box, Sphere, Cylinder or Mesh")
        if payload.inertia is not None:
            checks.inertia(f"{key}: inertia", payload.inertia)
            checks.positive(f"{key}: with an inertia, the mass", payload.mass)


def _actuators(config: RobotConfig) -> None:
    checks.named("thrusters", config.thrusters, Thruster, "thruster")
    for thruster in config.thrusters:
        key = f"thruster {thruster.name!r}"
        checks.vector(f"{key}: xyz", thruster.xyz)
        checks.direction(f"{key}: direction", thruster.direction)
        checks.positive(f"{key}: max_thrust", thruster.max_thrust)
        if thruster.isp is not None:
            checks.positive(f"{key}: isp", thruster.isp)
        if thruster.plume is not None:
            checks.instance(f"{key}: plume", thruster.plume, Plume)
            checks.positive(f"{key}: the plume's length", thruster.plume.length)
            checks.angle(f"{key}: the plume's angle", thruster.plume.angle, math.pi / 2)
    checks.named("wheels", config.wheels, Wheel, "wheel")
    for wheel in config.wheels:
        checks.direction(f"wheel {wheel.name!r}: axis", wheel.axis)
        checks.positive(f"wheel {wheel.name!r}: max_torque", wheel.max_torque)
        checks.positive(f"wheel {wheel.name!r}: max_momentum", wheel.max_momentum)
