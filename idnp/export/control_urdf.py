"""A robot's URDF as ros2_control needs it: a base that flies hangs on six joints, and every joint has interfaces."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement, indent

import numpy as np

from idnp.errors import InputError
from idnp.files.flying_urdf import add_joint, numbers
from idnp.model.drives import own_bounds
from idnp.model.robot import Body, JointKind, Robot

_NO_LIMIT = 1e6  # URDF demands a number, and the reader takes one this large for none
_HARDWARE = "mock_components/GenericSystem"


def control_urdf(source: Element, robot: Robot, world_frame: str, start: Mapping[str, float] | None = None) -> Element:
    """The plain URDF `source`, with the base's joints and their limits in place of whatever carried the base.

    ros2_control enforces a URDF's limits, so each joint gets those that the planner keeps. Joints that no ros2_control
    element names get one, on mock hardware that begins at `start`, or as near to it as the limits allow.
    Raises `InputError`.
    """
    urdf = deepcopy(source)
    description = robot.config.description
    for joint in urdf.findall("joint"):
        if (name := joint.get("name", "").strip()) in description.moving_joints:
            _write_limits(joint, own_bounds(robot.config, name))
    if robot.base_size:
        description = description.flying
        for kind, kept in ("link", description.links), ("joint", description.joints):
            for element in urdf.findall(kind):
                if element.get("name", "").strip() not in kept:
                    urdf.remove(element)
        carriers = [world_frame, *(f"{body.joint}_carriage" for body in robot.bodies[: robot.base_body])]
        if taken := [name for name in carriers if name in description.links]:
            raise InputError(f"the robot has a link named {taken[0]!r}: rename it, or choose another --world-frame")
        for body, parent, child in zip(robot.bodies, carriers, [*carriers[1:], description.root], strict=False):
            SubElement(urdf, "link", name=parent)
            _add_motion(add_joint(urdf, body.joint, parent, child, np.eye(4)), body, robot)
    named = {joint.get("name") for joint in urdf.findall("ros2_control/joint")}
    own = [joint for joint in description.moving_joints if not description.joints[joint].mimic]
    if joints := [joint for joint in (*robot.joint_names[: robot.base_size], *own) if joint not in named]:
        _add_interfaces(urdf, joints, robot, start or {})
    indent(urdf)
    return urdf


def _add_motion(joint: Element, body: Body, robot: Robot) -> None:
    limits = {
        key: float(getattr(robot.limits, key)[body.coordinate]) for key in ("lower", "upper", "velocity", "effort")
    }
    if body.kind is JointKind.REVOLUTE and math.isinf(limits["lower"]) and math.isinf(limits["upper"]):
        del limits["lower"], limits["upper"]
    joint.set(
        "type", "prismatic" if body.kind is JointKind.PRISMATIC else "revolute" if "lower" in limits else "continuous"
    )
    SubElement(joint, "axis", xyz=numbers(body.axis))
    _write_limits(joint, limits)


def _write_limits(joint: Element, limits: Mapping[str, float]) -> None:
    """A speed or an effort of 0 is no limit to the planner, but ros2_control would hold the joint still."""
    if joint.get("type") == "floating":
        return
    if (element := joint.find("limit")) is None:
        element = SubElement(joint, "limit")
    ends = () if joint.get("type") == "continuous" else ("lower", "upper")
    for key in (*ends, "velocity", "effort"):
        element.set(key, str(min(max(limits[key], -_NO_LIMIT), _NO_LIMIT)))


def _add_interfaces(urdf: Element, joints: list[str], robot: Robot, start: Mapping[str, float]) -> None:
    planned = np.clip(robot.vector(start), robot.limits.lower, robot.limits.upper)
    initial = {**robot.named(planned), **robot.config.locked}
    system = SubElement(urdf, "ros2_control", name=f"{robot.name}_system", type="system")
    SubElement(SubElement(system, "hardware"), "plugin").text = _HARDWARE
    for name in joints:
        joint = SubElement(system, "joint", name=name)
        for kind in "command_interface", "state_interface":
            position, _ = (SubElement(joint, kind, name=interface) for interface in ("position", "velocity"))
        SubElement(position, "param", name="initial_value").text = str(float(initial.get(name, 0.0)))
