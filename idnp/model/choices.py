"""The choices that make a description one robot, as a caller in Python gives and changes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, get_type_hints

from idnp import checks
from idnp.declared import Known, check_value
from idnp.errors import InputError, Status
from idnp.frozen import frozen
from idnp.model.actuation import BaseMode
from idnp.model.config import JointLimits, Payload, RobotConfig
from idnp.model.orbit_checks import check_orbit
from idnp.model.robot import BASE_JOINTS

# A problem file's words for two of the fields.
_KEYS = {"generalized_base_efforts": "base_effort_frame", "ignored_pairs": "ignore_collisions"}
_FIELDS = {_KEYS.get(each.name, each.name): each.name for each in fields(RobotConfig) if each.name != "description"}
_CHECKED_APART = ("base", "orbit", "payloads")
_KINDS = get_type_hints(RobotConfig, include_extras=True)
_STATUSES = {"link": Status.INVALID_ROBOT, "joint": Status.UNKNOWN_JOINT, "moving joint": Status.UNKNOWN_JOINT}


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
    check_value(["limits"], frozen(new), Mapping[str, JointLimits])
    given = {joint: {kind: v for kind, v in vars(limits).items() if v is not None} for joint, limits in new.items()}
    return {**old, **{joint: replace(old.get(joint, JointLimits()), **values) for joint, values in given.items()}}


def check_config(config: RobotConfig) -> None:
    """Raise `InputError` for an unknown name, or a value that is of the wrong kind or out of range."""
    description = config.description
    links = list(description.links)
    moving = description.moving_joints
    checks.known("base", "mode", [config.base], [mode.value for mode in BaseMode])
    known = Known({"link": links, "joint": [*BASE_JOINTS, *moving], "moving joint": moving}, statuses=_STATUSES)
    for key, name in _FIELDS.items():
        if name not in _CHECKED_APART:
            check_value([key], getattr(config, name), _KINDS[name], known)
    check_payloads(config.payloads, links)
    if (taken := [name for name in moving if name in BASE_JOINTS]) and config.base != BaseMode.FIXED:
        message = f"{description.source} has a joint named {taken[0]!r}, which is a coordinate of the flying base"
        raise InputError(f"{message}: rename it, or take the base's joints out of the URDF", Status.INVALID_ROBOT)
    if config.orbit is not None:
        check_orbit(config.orbit)


def check_payloads(payloads: tuple[Payload, ...], links: list[str]) -> None:
    """Raise `InputError` for a payload that a robot with these links cannot hold."""
    check_value(["payloads"], payloads, _KINDS["payloads"], Known({"link": links}, statuses=_STATUSES))
    for payload in payloads:
        if payload.name in links:
            raise InputError(f"payloads: a link is already named {payload.name!r}")
