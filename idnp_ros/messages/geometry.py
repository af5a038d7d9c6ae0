"""Points, attitudes and frames to and from messages. `what` names the value in an error's message."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, Quaternion, Transform
from geometry_msgs.msg import Vector3 as Vector3Msg
from numpy.typing import ArrayLike

from idnp import InputError
from idnp.toolkit import (
    Array,
    Vector3,
    quaternion_from_rotation,
    rotation_from_quaternion,
    rotation_from_rpy,
    rpy_from_rotation,
)
from idnp_ros.refusal import Refusal

_UNIT_ERROR = 0.01  # of a quaternion's length: enough for one that was typed with two decimals


def finite(values: Iterable[float], what: str) -> tuple[float, ...]:
    """The values as floats. Raises `InputError` if one is NaN or infinite."""
    numbers = tuple(map(float, values))
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{what} must be finite, not {', '.join(map(str, numbers))}")
    return numbers


def check_frame(frame: str, world_frame: str, what: str) -> None:
    """Raise `Refusal` unless `frame` is empty or the world frame."""
    if frame not in ("", world_frame):
        raise Refusal(f"{what} is in the frame {frame!r}, but world_frame is {world_frame!r}", "UNKNOWN_FRAME")


def check_state_frame(frame: str, world_frame: str, what: str, links: Container[str] = ()) -> None:
    """The same for a joint state, whose broadcaster names a link whatever the joints: `base_link` by default."""
    if frame != "base_link" and frame not in links:
        check_frame(frame, world_frame, what)


def xyz_from_msg(msg: Any, what: str) -> Vector3:
    """A `Point` or `Vector3`. Raises `InputError` unless it is finite."""
    x, y, z = finite((msg.x, msg.y, msg.z), what)
    return x, y, z


def rotation_from_msg(msg: Quaternion, what: str) -> Array:
    """The rotation (3, 3). Raises `InputError` unless the quaternion has unit length."""
    xyzw = finite((msg.x, msg.y, msg.z, msg.w), what)
    if abs(math.hypot(*xyzw) - 1) > _UNIT_ERROR:
        raise InputError(f"{what} must be a unit quaternion, but its length is {math.hypot(*xyzw):.3g}")
    return rotation_from_quaternion(xyzw)


def as_tuple(xyz: ArrayLike) -> Vector3:
    """Three numbers, as the library's values hold them."""
    x, y, z = np.asarray(xyz, float).tolist()
    return x, y, z


def to_point(xyz: ArrayLike) -> Point:
    """A position as a message."""
    x, y, z = as_tuple(xyz)
    return Point(x=x, y=y, z=z)


def to_vector(xyz: ArrayLike) -> Vector3Msg:
    """A direction, rate or size as a message."""
    x, y, z = as_tuple(xyz)
    return Vector3Msg(x=x, y=y, z=z)


def to_quaternion(rpy: ArrayLike) -> Quaternion:
    """URDF's angles as a message."""
    x, y, z, w = quaternion_from_rotation(rotation_from_rpy(rpy)).tolist()
    return Quaternion(x=x, y=y, z=z, w=w)


def to_pose(xyz: ArrayLike, rpy: ArrayLike) -> Pose:
    """An origin and URDF's angles as a message."""
    return Pose(position=to_point(xyz), orientation=to_quaternion(rpy))


def to_transform(X_AB: Array) -> Transform:
    """A pose (4, 4) as a message."""
    return Transform(translation=to_vector(X_AB[:3, 3]), rotation=to_quaternion(rpy_from_rotation(X_AB)))
