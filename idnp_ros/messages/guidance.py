"""Poses, estimates and decisions of a guided flight, to and from messages."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, Quaternion
from std_msgs.msg import Header

from idnp import Abort, InputError
from idnp.toolkit import Array, quaternion_from_rotation, rotation_from_rpy
from idnp_ros import msg as messages
from idnp_ros.messages.conversions import given
from idnp_ros.messages.frames import Frame
from idnp_ros.messages.geometry import finite, to_point
from idnp_ros.messages.scene import body_to_msg
from idnp_ros.running import POSES

if TYPE_CHECKING:
    from idnp import BodyEstimate, Decision, PoseMeasurement


def pose_topic(body: str) -> str:
    """That of a body's poses. What a topic's name cannot hold becomes an underscore."""
    return f"{POSES}/{re.sub(r'(?:[^A-Za-z0-9]+|^(?=[0-9]))', '_', body)}"


def pose_from_msg(msg: PoseWithCovarianceStamped, body: str, frame: Frame, time: float) -> PoseMeasurement:
    """With the standard deviations along the worst axes of its covariance. Raises `InputError`."""
    from idnp import PoseMeasurement

    what = f"a pose of {body!r}"
    xyz, rpy = frame.pose(msg.pose.pose, what)
    covariance: Array = np.reshape(finite(msg.pose.covariance, f"{what}: covariance"), (6, 6))
    variances = [np.linalg.eigvalsh(covariance[part, part])[-1] for part in (slice(3), slice(3, 6))]
    if min(variances) <= 0:
        raise InputError(f"{what} needs a covariance above 0 for both its position and its attitude")
    x, y, z, w = quaternion_from_rotation(rotation_from_rpy(rpy)).tolist()
    return PoseMeasurement(body, time, xyz, (x, y, z, w), math.sqrt(variances[0]), math.sqrt(variances[1]))


def pose_to_msg(pose: PoseMeasurement, header: Header) -> PoseWithCovarianceStamped:
    """A pose as a message."""
    msg = PoseWithCovarianceStamped(header=header)
    x, y, z, w = map(float, pose.quaternion)
    msg.pose.pose.position = to_point(pose.xyz)
    msg.pose.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
    msg.pose.covariance = np.diag(np.repeat([pose.position_sigma, pose.attitude_sigma], 3) ** 2).ravel()
    return msg


def estimate_to_msg(estimate: BodyEstimate, header: Header) -> messages.Estimate:
    """An estimate for the header's stamp."""
    return messages.Estimate(
        body=body_to_msg(estimate.body, header),
        position_sigma=float(estimate.position_sigma),
        attitude_sigma=float(estimate.attitude_sigma),
        velocity_sigma=float(estimate.velocity_sigma),
        rate_sigma=float(estimate.rate_sigma),
    )


def decision_to_msg(decision: Decision) -> messages.Decision:
    """A decision as a message."""
    return messages.Decision(time=float(decision.time), action=decision.action, reason=decision.reason)


def abort_from_msg(msg: messages.Abort) -> Abort:
    """With the defaults for what is absent."""
    patience = given(msg.patience, Abort.patience)
    return Abort(msg.body, msg.distance, msg.horizon, patience, msg.kick, given(msg.duration, Abort.duration))


def abort_to_msg(abort: Abort) -> messages.Abort:
    """The terms of an abort as a message."""
    return messages.Abort(
        body=abort.body,
        distance=float(abort.distance),
        horizon=float(abort.horizon),
        patience=[float(abort.patience)],
        kick=float(abort.kick),
        duration=[float(abort.duration)],
    )
