"""A sampled motion as a ROS 2 bag in one MCAP file, with `/joint_states` and `/tf`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.export.samples import blocks, carried_poses, quaternions
from idnp.model.kinematics import body_poses
from idnp.problem.legs import Leg
from idnp.problem.trajectory import Trajectory

_SECOND = 10**9  # ns
_LAST_STAMP = 2**31 * _SECOND
_TOPICS = {"/joint_states": "sensor_msgs/msg/JointState", "/tf": "tf2_msgs/msg/TFMessage"}


def write_bag(path: Path, legs: Sequence[Leg], samples: Trajectory, epoch: datetime) -> None:
    """`/tf` holds every link below its parent, and the base, the bodies and what changes hands below `world`."""
    start = (epoch - datetime.fromtimestamp(0, timezone.utc)) // timedelta(microseconds=1) * 1000
    if not 0 <= start < _LAST_STAMP - samples.time[-1] * _SECOND:
        raise InputError("the stamps of ROS run from 1970 to January 2038: choose an epoch that keeps the plan in them")
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    folder = path.with_name("bag")
    with Writer(folder, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        connections = [writer.add_connection(topic, kind, typestore=store) for topic, kind in _TOPICS.items()]
        for block in blocks(samples):
            for stamp, messages in _messages(store.types, legs, block, start):
                for connection, message in zip(connections, messages, strict=True):
                    writer.write(connection, stamp, store.serialize_cdr(message, connection.msgtype))
    next(folder.glob("*.mcap")).replace(path)


def _messages(types: Any, legs: Sequence[Leg], samples: Trajectory, start: int) -> Iterator[tuple[int, list[Any]]]:
    header = types["std_msgs/msg/Header"]
    time = types["builtin_interfaces/msg/Time"]
    parts = ("Vector3", "Quaternion", "Transform", "TransformStamped")
    vector, quaternion, transform, stamped = (types[f"geometry_msgs/msg/{name}"] for name in parts)
    joint_state, tree = (types[name] for name in _TOPICS.values())
    frames = [(a, b, X[:, :3, 3].tolist(), quaternions(X).tolist()) for a, b, X in _frames(legs, samples)]
    for row, seconds in enumerate(samples.time.tolist()):
        stamp = start + round(seconds * _SECOND)
        now = time(*divmod(stamp, _SECOND))
        effort = np.empty(0) if samples.efforts is None else samples.efforts[row]
        values = (np.ascontiguousarray(each) for each in (samples.positions[row], samples.velocities[row], effort))
        transforms = [
            stamped(header(now, parent), child, transform(vector(*xyz[row]), quaternion(*xyzw[row])))
            for parent, child, xyz, xyzw in frames
        ]
        yield stamp, [joint_state(header(now, ""), list(legs[0].robot.joint_names), *values), tree(transforms)]


def _frames(legs: Sequence[Leg], samples: Trajectory) -> Iterator[tuple[str, str, Array]]:
    """Each frame's parent and name, and its poses (m, 4, 4) in that parent."""
    robot = legs[0].robot
    scene = legs[0].query.scene
    description = robot.config.description
    X_WB = body_poses(robot, samples.positions)
    X_WL = {name: X_WB[:, frame.body] @ frame.X_BF for name, frame in robot.links.items()}
    is_world = description.root == "world" and not robot.base_size
    world = "world" if is_world or "world" not in X_WL else "idnp_world"
    if not is_world:
        yield world, description.root, X_WL[description.root]
    for joint in description.joints.values():
        yield joint.parent, joint.child, np.linalg.inv(X_WL[joint.parent]) @ X_WL[joint.child]
    carried = carried_poses(legs, samples)
    for body in scene.bodies:
        name = f"body/{body.name}" if body.name in (world, *X_WL) else body.name
        yield (
            world,
            name,
            carried.pop(body.name) if body.name in carried else body.motion(robot.orbit).pose(samples.time),
        )
    for name, poses in carried.items():
        yield world, f"payload/{name}", poses
