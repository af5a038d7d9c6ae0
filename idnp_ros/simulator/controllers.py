"""What ros2_control's joint trajectory controller does with a goal, apart from the action's types."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.interpolate import PPoly
from trajectory_msgs.msg import JointTrajectory

from idnp import InputError
from idnp_ros.controllers import Controller

_ORDERS = range(6)  # of the derivatives of a quintic


@dataclass
class Task:
    """An accepted goal. `end` gets the name of a constant of the action's result, and a reason."""

    controller: Controller
    path_tolerance: Mapping[str, float]
    goal_tolerance: Mapping[str, float] = field(default_factory=dict)
    goal_time: float = 0.0  # s after the last point; with 0 it waits for ever
    end: Future[tuple[str, str]] = field(default_factory=Future)


def check_goal(controller: Controller, msg: JointTrajectory) -> None:
    """Raise `InputError` unless the trajectory has exactly the controller's joints, and only what it commands."""
    if sorted(msg.joint_names) != sorted(controller.joints):
        raise InputError(f"the joints {', '.join(msg.joint_names)} are not its own: {', '.join(controller.joints)}")
    if not controller.efforts and any(len(point.effort) for point in msg.points):
        raise InputError("the trajectory has efforts, and it commands none")


def merged(newest: Any, references: Sequence[Any], now: float) -> Any:
    """One reference from `now` on, on the clock of the `newest`, in which joint k follows `references[k]`."""
    distinct = list({id(each): each for each in references}.values())
    duration = max(each.end for each in distinct) - newest.start
    knots = np.concatenate(
        [[now, now + 1e-6], *(each.start + np.append(each.curve.x, each.duration) for each in distinct)]
    )
    knots = np.unique(knots[knots >= now]) - newest.start
    halves = np.diff(knots)[:, None] / 2
    # Taken in the middle of each piece, since rounding may put a knot on either side of the one it came from.
    middles = knots[:-1] + halves[:, 0]
    derivatives = np.zeros((len(_ORDERS), len(halves), len(references)))
    for each in distinct:
        since = middles + newest.start - each.start
        own = [other is each for other in references]
        for order in _ORDERS:
            moves = (order == 0) | (since < each.duration)[:, None]
            derivatives[order][:, own] = (each.curve(np.minimum(since, each.duration), order) * moves)[:, own]
    coefficients = [
        sum(derivatives[j] * (-halves) ** (j - k) / math.factorial(j - k) for j in _ORDERS[k:]) / math.factorial(k)
        for k in reversed(_ORDERS)
    ]
    return replace(newest, curve=PPoly(np.array(coefficients), knots), duration=duration)
