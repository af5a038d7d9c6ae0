"""A URDF in which the base hangs on its six coordinates, since robot_state_publisher cannot move a floating joint."""

from __future__ import annotations

from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from idnp import Robot
from idnp.arrays import Array
from idnp.geometry.build import build_robot
from idnp.model.config import RobotConfig
from idnp.model.robot import Body, JointKind
from idnp.model.rotations import rpy_from_rotation

_TRAVEL = "1e6"  # m: URDF demands limits of a prismatic joint


def flying_description(source: Element, config: RobotConfig, world_frame: str) -> Element:
    """The links of the URDF `source`, joined so that the planner's joint states alone place all of them.

    Locked joints become fixed ones, and whatever anchored the robot is left out. Raises `InputError`.
    """
    robot = build_robot(config)
    description = config.description.flying if robot.base_size else config.description
    frames = {link: f"{link}_link" if link == world_frame else link for link in description.links}
    urdf = Element("robot", name=description.name)
    urdf.extend(source.findall("material"))
    SubElement(urdf, "link", name=world_frame)
    for link in source.findall("link"):
        if (name := link.get("name", "").strip()) in frames:
            _add_link(urdf, frames[name], link)

    base = robot.links[description.root].body
    carrier = world_frame
    for index, body in enumerate(robot.bodies[: base + 1]):
        child = frames[description.root] if index == base else f"idnp_carriage_{index}"
        if index != base:
            SubElement(urdf, "link", name=child)
        name = "idnp_mount" if body.kind is JointKind.FIXED else robot.joint_names[body.coordinate]
        _add_motion(add_joint(urdf, name, carrier, child, body.X_PB), body, robot)
        carrier = child

    for joint in description.joints.values():
        parent = robot.links[joint.parent]
        child_frame = robot.links[joint.child]
        held = parent.body == child_frame.body
        X_PC = np.linalg.inv(parent.X_BF) @ child_frame.X_BF if held else joint.X_PC
        added = add_joint(urdf, joint.name, frames[joint.parent], frames[joint.child], X_PC)
        if not held:
            _add_motion(added, robot.bodies[child_frame.body], robot)
    return urdf


def _add_link(urdf: Element, name: str, source: Element) -> None:
    """A link without visuals shows its collision shapes."""
    link = SubElement(urdf, "link", name=name)
    collisions = source.findall("collision")
    for visual in map(deepcopy, source.findall("visual") or collisions):
        visual.tag = "visual"
        link.append(visual)
    link.extend(collisions)


def add_joint(urdf: Element, name: str, parent: str, child: str, X_PC: Array) -> Element:
    """A fixed joint, until its type is set."""
    joint = SubElement(urdf, "joint", name=name, type="fixed")
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    SubElement(joint, "origin", xyz=numbers(X_PC[:3, 3]), rpy=numbers(rpy_from_rotation(X_PC[:3, :3])))
    return joint


def _add_motion(joint: Element, body: Body, robot: Robot) -> None:
    if body.kind is JointKind.FIXED:
        return
    joint.set("type", "prismatic" if body.kind is JointKind.PRISMATIC else "continuous")
    SubElement(joint, "axis", xyz=numbers(body.axis))
    if body.kind is JointKind.PRISMATIC:
        SubElement(joint, "limit", lower=f"-{_TRAVEL}", upper=_TRAVEL, effort="0", velocity="0")
    if (leader := robot.joint_names[body.coordinate]) != joint.get("name"):
        SubElement(joint, "mimic", joint=leader, multiplier=str(body.gain), offset=str(body.offset))


def numbers(values: Array) -> str:
    """A vector, as URDF writes it."""
    return " ".join(str(float(value)) for value in values)
