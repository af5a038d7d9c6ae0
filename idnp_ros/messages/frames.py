"""The frames that headers name."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose, Quaternion
from std_msgs.msg import Header

from idnp.toolkit import Array, Vector3, rpy_from_rotation
from idnp_ros.messages.conversions import nanoseconds
from idnp_ros.messages.geometry import as_tuple, rotation_from_msg, xyz_from_msg
from idnp_ros.refusal import Refusal

_PATIENCE = 0.5  # s of wall time for which a transform may lag behind the message that needs it


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame F at one instant. It reads values that are given in F into the world, or raises `InputError`."""

    X_WF: Array

    def point(self, msg: Any, what: str) -> Vector3:
        """A position."""
        return as_tuple(self.X_WF[:3, 3] + self.vector(msg, what))

    def vector(self, msg: Any, what: str) -> Vector3:
        """A direction or a rate."""
        return as_tuple(self.X_WF[:3, :3] @ xyz_from_msg(msg, what))

    def rpy(self, msg: Quaternion, what: str) -> Vector3:
        """An attitude, as URDF's angles."""
        return as_tuple(rpy_from_rotation(self.X_WF[:3, :3] @ rotation_from_msg(msg, what)))

    def pose(self, msg: Pose, what: str) -> tuple[Vector3, Vector3]:
        """The origin and URDF's angles."""
        return self.point(msg.position, f"{what}: position"), self.rpy(msg.orientation, f"{what}: orientation")


AS_GIVEN = Frame(np.eye(4))
"""For values in the world, and for those that stay in the frame of their link or body."""


class NotAtThatTime(LookupError):
    """tf knows the frame, but not at the stamp."""


Lookup = Callable[[str, str, int], tuple[Array, int]]
"""From the world's name, a frame's and a stamp (0: the latest) to the frame's pose and its stamp (0: it is static)."""


@dataclass(frozen=True)
class Frames:
    """Finds the frame of a header. Without a `lookup`, only the world is known; `why_not` then says why.

    `staleness` gives what is wrong with the age of a stamp, or an empty string.
    """

    world: str
    lookup: Lookup | None = None
    staleness: Callable[[int], str] = lambda _: ""
    why_not: str = ""

    def of(self, header: Header, what: str) -> Frame:
        """Raises `Refusal` for a frame that is unknown or stale. Never call it from the executor: it may wait."""
        name = header.frame_id
        stamp = nanoseconds(header.stamp)
        if name in ("", self.world):
            return AS_GIVEN
        given = f"{what} is in the frame {name!r}"
        if self.lookup is None:
            raise Refusal(f"{given}, but world_frame is {self.world!r}{self.why_not}", "UNKNOWN_FRAME")
        until = time.monotonic() + _PATIENCE
        while True:
            try:
                X_WF, measured = self.lookup(self.world, name, stamp)
                break
            except LookupError as error:
                if time.monotonic() < until:
                    time.sleep(_PATIENCE / 25)
                elif isinstance(error, NotAtThatTime):
                    raise Refusal(f"{given}, which tf does not have at its stamp: {error}", "STALE_FRAME") from error
                else:
                    raise Refusal(
                        f"{given}, which tf cannot join to {self.world!r}: {error}", "UNKNOWN_FRAME"
                    ) from error
        if not stamp and measured and (finding := self.staleness(measured)):
            raise Refusal(f"{given}, whose latest transform {finding}", "STALE_FRAME")
        return Frame(X_WF)
