"""Listens to tf. Only this module of the planner imports tf2_ros, which the node can do without."""

from __future__ import annotations

import tf2_ros
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from idnp.toolkit import Array, transform
from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.messages.frames import NotAtThatTime
from idnp_ros.messages.geometry import rotation_from_msg, xyz_from_msg

_KEPT = Duration(seconds=120)  # on the node's clock, which in a simulation may run a hundred times as fast


class Transforms:
    """A `Lookup` for `Frames`."""

    def __init__(self, node: Node) -> None:
        self._buffer = tf2_ros.Buffer(_KEPT)
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def __call__(self, world: str, frame: str, stamp: int) -> tuple[Array, int]:
        try:
            found = self._buffer.lookup_transform_core(world, frame, Time(nanoseconds=stamp))
        except tf2_ros.ExtrapolationException as error:
            raise NotAtThatTime(str(error)) from error
        except tf2_ros.TransformException as error:
            raise LookupError(str(error)) from error
        X_WF = transform(xyz_from_msg(found.transform.translation, f"the translation of {frame}"))
        X_WF[:3, :3] = rotation_from_msg(found.transform.rotation, f"the rotation of {frame}")
        return X_WF, nanoseconds(found.header.stamp)

    def clear(self) -> None:
        """For when the clock has gone back: tf ignores all that is older than what it holds."""
        self._buffer.clear()
