"""The `controllers` parameter: which trajectory controller owns which joints, and what each is to be sent."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from idnp import BASE_JOINTS, BaseMode, InputError, Robot, Trajectory
from idnp.toolkit import known
from idnp_ros.messages.conversions import check_unique
from idnp_ros.parameters import Rule

_RULES = {
    "action": Rule("", "The name of its FollowJointTrajectory action."),
    "efforts": Rule(False, "Whether it commands efforts."),
    "path_tolerance": Rule(0.0, "How far (m, rad) a joint may stray before it aborts.", low=0, high=1000),
}


@dataclass(frozen=True)
class Controller:
    """A joint trajectory controller. A `path_tolerance` of 0 leaves it its own."""

    name: str
    joints: tuple[str, ...]
    action: str
    efforts: bool = False
    path_tolerance: float = 0.0

    def share_of(self, robot: Robot, whole: Trajectory) -> Trajectory:
        """Exactly its joints. A locked one stands still, and a mimic follows its leader; neither has an effort."""
        gains, offsets = followers(robot, self.joints)
        q, v, a = (np.asarray(table) @ gains for table in (whole.positions, whole.velocities, whole.accelerations))
        is_planned = [joint in robot.joint_names for joint in self.joints]
        efforts = np.asarray(whole.efforts) @ (gains * is_planned) if self.efforts else None
        return Trajectory(self.joints, whole.time, q + offsets, v, a, efforts)


def read_controllers(values: Mapping[str, Any]) -> tuple[Controller, ...]:
    """From the parameters below `controllers`, such as `arm.joints`. Raises `InputError`."""
    keys: dict[str, dict[str, Any]] = {}
    for path, value in values.items():
        name, _, key = path.rpartition(".")
        if not name:
            raise InputError(f"parameter controllers.{path} must be a map that holds the controller's joints")
        known(f"parameter controllers.{name}", "key", [key], ["joints", *_RULES])
        keys.setdefault(name, {})[key] = _RULES[key].read(f"controllers.{path}", value) if key in _RULES else value
    for name, given in keys.items():
        joints = given.get("joints")
        if not (isinstance(joints, list) and joints and all(isinstance(joint, str) for joint in joints)):
            raise InputError(f"parameter controllers.{name}.joints must be a list of joint names, not {joints!r}")
        given |= {"joints": tuple(joints), "action": given.get("action") or f"{name}/follow_joint_trajectory"}
    check_unique([joint for given in keys.values() for joint in given["joints"]], "parameter controllers: joint")
    check_unique([given["action"] for given in keys.values()], "parameter controllers: action")
    return tuple(Controller(name, **given) for name, given in keys.items())


def flying(controllers: Sequence[Controller], robot: Robot) -> list[Controller]:
    """Those that a flight needs: all but that of a base whose thrusters are off.

    Raises `InputError` unless they own every joint that is driven, and none that the robot lacks.
    """
    adrift = set(BASE_JOINTS if robot.base is BaseMode.FREE_FLOATING else ())
    needed = [each for each in controllers if not adrift.issuperset(each.joints)]
    for each in needed:
        if adrift.intersection(each.joints):
            raise InputError(f"the controller {each.name} owns the base and other joints, so the base cannot float")
        known(f"controllers.{each.name}.joints", "joint", each.joints, movable(robot))
    owned = adrift.union(*(each.joints for each in needed))
    if unowned := [joint for joint in robot.joint_names if joint not in owned]:
        raise InputError(f"no controller owns {', '.join(unowned)}: name one in the parameter controllers")
    return needed


def followers(robot: Robot, joints: Iterable[str]) -> tuple[Any, Any]:
    """The gains (n, k) and offsets (k,) that give any k joints' positions from the robot's: q gains + offsets."""
    gains, offsets = zip(*(_follower(robot, joint) for joint in joints), strict=True)
    return np.array(gains).T, np.array(offsets)


def _follower(robot: Robot, joint: str) -> tuple[Any, float]:
    if joint in robot.joint_names:
        return robot.vector({joint: 1.0}), 0.0
    mimic = robot.config.description.joints[joint].mimic
    if joint in robot.config.locked or mimic is None:
        return np.zeros(robot.size), robot.config.locked.get(joint, math.nan)
    gains, offset = _follower(robot, mimic.leader)
    return mimic.gain * gains, mimic.gain * offset + mimic.offset


def movable(robot: Robot) -> list[str]:
    """The joints that a controller may own: those that are planned, locked or mimics."""
    return list(dict.fromkeys([*robot.joint_names, *robot.config.description.moving_joints]))
