"""The planning action's feedback and result, to and from the library's types."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from std_msgs.msg import Header

from idnp import Iteration, Plan, Progress, Status, Trajectory
from idnp.toolkit import PhaseSpan
from idnp_ros.action import PlanTrajectory
from idnp_ros.messages.conversions import (
    actuation_to_msgs,
    given,
    optional,
    optional_float,
    seconds,
    table,
    to_duration,
    to_stamp,
    trajectory_from_msg,
    trajectory_to_msg,
)
from idnp_ros.messages.orbits import burn_from_msg, burn_to_msg
from idnp_ros.msg import Iteration as IterationMsg
from idnp_ros.msg import Phase
from idnp_ros.planner.record import Outcome

_CONSTANTS = {name: getattr(PlanTrajectory.Result, name) for name in dir(PlanTrajectory.Result) if name.isupper()}
CODES = {name: value for name, value in _CONSTANTS.items() if isinstance(value, int) and "__DEFAULT" not in name}
CODE_NAMES = {value: name for name, value in CODES.items()}

_FIGURES = ("planning_time", "iterations", "restarts", "cells_added", "method", "solver", "solved_by")
_OPTIONAL = ("clearance", "cost", "impulse", "delta_v", "propellant", "impulse_bound")
_TRACKS = ("waypoints", "path", "offending")
# For the codes that a plan file has no status for; any other such code is about the request.
_NEAREST_STATUS = {
    "STOPPED": Status.CANCELLED,
    "REPLACED": Status.CANCELLED,
    "SPLICE_FAILED": Status.NOT_FOUND,
    "CONTROLLER_ABSENT": Status.CANCELLED,
    "CONTROLLER_REFUSED": Status.CANCELLED,
    "CONTROLLER_ABORTED": Status.CANCELLED,
    "ABORTED": Status.CANCELLED,
    "GOAL_NOT_REACHED": Status.CANCELLED,
    "EXECUTION_TIMED_OUT": Status.CANCELLED,
    "WORKER_DIED": Status.INTERNAL_ERROR,
    "WORKER_HUNG": Status.INTERNAL_ERROR,
}


def feedback_to_msg(progress: Progress) -> Any:
    """A step that is about to run."""
    return PlanTrajectory.Feedback(
        iteration=int(progress.iteration),
        step=progress.step,
        grid_size=int(progress.cells),
        clearance=optional_float(progress.clearance),
    )


def result_to_msg(outcome: Outcome, world_frame: str) -> Any:
    """Unlike the topics, the result's trajectory always has its efforts."""
    msg = PlanTrajectory.Result(
        error_code=CODES[outcome.code], error_msg=outcome.message, scene_version=outcome.scene_version
    )
    msg.decisions = list(outcome.decisions)
    msg.estimate = optional(outcome.estimate)
    if (plan := outcome.plan) is None:
        return msg
    header = Header(stamp=to_stamp(outcome.stamp), frame_id=world_frame)
    if (flown := plan.trajectory) is not None:
        msg.trajectory = trajectory_to_msg(flown, header, efforts=True)
        msg.ends_in_motion = bool(flown.velocities[-1].any())
        msg.arrivals = list(map(to_duration, flown.arrivals))
        assert outcome.robot is not None
        msg.thrusts, msg.wheel_torques = actuation_to_msgs(outcome.robot, flown, header)
        msg.phases = [
            Phase(name=name, begin=to_duration(begin), end=to_duration(end)) for name, begin, end in flown.phases
        ]
    msg.burns = [burn_to_msg(burn, outcome.switch or 0.0) for burn in plan.burns]
    for name in _FIGURES:
        setattr(msg, name, type(getattr(msg, name))(getattr(plan, name)))
    msg.switch_time = [to_duration(switch) for switch in optional(outcome.switch)]
    for name in _OPTIONAL:
        setattr(msg, name, optional_float(getattr(plan, name)))
    msg.history = [_iteration_to_msg(iteration) for iteration in plan.history]
    msg.attempt = [trajectory_to_msg(attempt, header, efforts=True) for attempt in optional(plan.attempt)]
    return msg


def plan_from_msg(msg: Any) -> Plan:
    """A result, as the library would have given it."""
    code = CODE_NAMES[msg.error_code]
    figures = {name: getattr(msg, name) for name in _FIGURES}
    figures |= {name: given(getattr(msg, name), None) for name in _OPTIONAL}
    return Plan(
        Status.__members__.get(code) or _NEAREST_STATUS.get(code, Status.INVALID_INPUT),
        msg.error_msg,
        _flown_from_msg(msg) if code in (Status.SUCCESS.name, Status.RECOVERED.name) else None,
        attempt=given(list(map(trajectory_from_msg, msg.attempt)), None),
        history=tuple(map(_iteration_from_msg, msg.history)),
        burns=tuple(map(burn_from_msg, msg.burns)),
        **figures,
    )


def _flown_from_msg(msg: Any) -> Trajectory:
    return replace(
        trajectory_from_msg(msg.trajectory),
        thrusts=table(msg.thrusts, "effort"),
        wheel_torques=table(msg.wheel_torques, "effort"),
        arrivals=tuple(map(seconds, msg.arrivals)),
        phases=tuple(PhaseSpan(each.name, seconds(each.begin), seconds(each.end)) for each in msg.phases),
    )


def _iteration_to_msg(iteration: Iteration) -> IterationMsg:
    tracks = {name: np.ravel(getattr(iteration, name)).astype(float).tolist() for name in _TRACKS}
    return IterationMsg(dimension=iteration.waypoints.shape[-1], outcome=iteration.outcome, **tracks)


def _iteration_from_msg(msg: IterationMsg) -> Iteration:
    waypoints, path, offending = (np.reshape(getattr(msg, name), (-1, msg.dimension or 1)) for name in _TRACKS)
    return Iteration(waypoints, path, offending, msg.outcome)
