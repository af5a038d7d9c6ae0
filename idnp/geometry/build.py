"""From a config to the robot that the planner uses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError, Status
from idnp.geometry.pairs import with_self_pairs
from idnp.model import capacity
from idnp.model.actuation import BaseMode
from idnp.model.choices import check_config
from idnp.model.config import Payload, RobotConfig
from idnp.model.description import Geometry, Joint, Link
from idnp.model.drives import Drive, coordinates_of, drive_of, limits_of
from idnp.model.inertia import combined, placed
from idnp.model.robot import (
    MASSLESS,
    WORLD,
    Body,
    Frame,
    JointKind,
    Part,
    Robot,
    floating_base,
)
from idnp.model.rotations import rotation_about, transform


def build_robot(config: RobotConfig) -> Robot:
    """The robot of a config. Raises `InputError` for an unknown name, or a robot that cannot be planned for."""
    if config.base != BaseMode.FIXED:
        config = replace(config, description=config.description.flying)
    check_config(config)
    config = replace(config, base=BaseMode(config.base))
    description = config.description
    names = coordinates_of(config)
    if not names:
        raise InputError("the robot cannot move: its base is fixed and it has no free joint", Status.INVALID_ROBOT)
    drives = {name: drive_of(config, name) for name in description.joints}
    bodies, frames = _skeleton(config, names, drives)
    held = [(_link_of(payload), frames[payload.link]) for payload in config.payloads]
    links = [*((description.links[name], frame) for name, frame in frames.items()), *held]
    parts = tuple(_part(link, frame, shape) for link, frame in links for shape in link.collisions)
    if len(parts) > capacity.COLLISION_SHAPES:
        message = f"the robot has {len(parts):,} collision shapes; the most is {capacity.COLLISION_SHAPES:,}"
        raise InputError(message, Status.INVALID_ROBOT)
    robot = Robot(
        name=description.name,
        joint_names=names,
        bodies=_with_inertias(bodies, links),
        links=frames,
        tip_link=config.tip,
        parts=parts,
        self_pairs=(),
        limits=limits_of(config, drives),
        base=config.base,
        generalized_base_efforts=config.generalized_base_efforts,
        gravity=config.gravity,
        orbit=config.orbit,
        thrusters=tuple(config.thrusters),
        wheels=tuple(config.wheels),
        visuals=tuple(_part(link, frame, shape) for link, frame in links for shape in link.visuals),
        config=config,
    )
    if robot.base is not BaseMode.FIXED and robot.mass <= 0:
        message = f"a flying robot needs mass, and no link of {description.source} has any: add <inertial> to its links"
        raise InputError(message, Status.INVALID_ROBOT)
    return with_self_pairs(robot, config)


def _skeleton(
    config: RobotConfig, names: Sequence[str], drives: Mapping[str, Drive]
) -> tuple[list[Body], dict[str, Frame]]:
    """The bodies, still without mass, and the frame of each link. A joint that is held makes no body."""
    description = config.description
    if config.base is BaseMode.FIXED:
        X_WB = np.eye(4) if description.floating is None else description.floating.X_PC
        bodies = [Body(description.root, WORLD, X_WB, JointKind.FIXED, np.array([0.0, 0.0, 1.0]), 0)]
    else:
        bodies = list(floating_base(MASSLESS))
    frames = {description.root: Frame(len(bodies) - 1, np.eye(4))}
    for joint in description.joints.values():
        parent = frames[joint.parent]
        leader, gain, offset = drives[joint.name]
        X_PB = parent.X_BF @ joint.X_PC
        if leader is None:
            frames[joint.child] = Frame(parent.body, X_PB @ _motion(joint, offset))
            continue
        kind = JointKind.PRISMATIC if joint.kind == "prismatic" else JointKind.REVOLUTE
        bodies.append(
            Body(joint.name, parent.body, X_PB, kind, joint.axis, names.index(leader), MASSLESS, gain, offset)
        )
        frames[joint.child] = Frame(len(bodies) - 1, np.eye(4))
    return bodies, frames


def _motion(joint: Joint, position: float) -> Array:
    motion = np.eye(4)
    if joint.kind == "prismatic":
        motion[:3, 3] = position * joint.axis
    else:
        motion[:3, :3] = rotation_about(joint.axis, position)
    return motion


def _link_of(payload: Payload) -> Link:
    X_LP = transform(payload.xyz, payload.rpy)
    solids = () if payload.shape is None else (Geometry(X_LP, payload.shape),)
    return Link(payload.name, placed(payload.own_inertia, X_LP), solids, solids)


def _part(link: Link, frame: Frame, geometry: Geometry) -> Part:
    return Part(link.name, frame.body, frame.X_BF @ geometry.X_LS, geometry.shape, geometry.rgba)


def _with_inertias(bodies: Sequence[Body], links: Iterable[tuple[Link, Frame]]) -> tuple[Body, ...]:
    pieces = [[MASSLESS] for _ in bodies]
    for link, frame in links:
        pieces[frame.body].append(placed(link.inertia, frame.X_BF))
    return tuple(replace(body, inertia=combined(own)) for body, own in zip(bodies, pieces, strict=True))
