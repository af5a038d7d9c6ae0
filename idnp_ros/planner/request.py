"""What is to be planned: a goal of the action, read as far as that needs no robot, or the node's own braking."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from idnp import METHODS, Goal, InputError, Objective, Pointing, Query, Seat, State
from idnp.toolkit import known
from idnp_ros.contents import Contents
from idnp_ros.messages.conversions import by_name, given, nanoseconds, state_from_msg
from idnp_ros.messages.frames import Frames
from idnp_ros.messages.geometry import check_state_frame
from idnp_ros.messages.goals import approach_from_msg, drift_from_msg, goal_from_msg, pointing_from_msg
from idnp_ros.messages.guidance import abort_from_msg
from idnp_ros.messages.orbits import orbit_from_msg
from idnp_ros.messages.scene import read_bodies, read_obstacles, read_payloads, zone_from_msg
from idnp_ros.messages.stops import seat_from_msg
from idnp_ros.planner.settings import LONGEST_TIMEOUT, PlannerParameters

if TYPE_CHECKING:
    from idnp_ros.planner.flight import ActiveFlight

# To rest as soon as the limits allow. A motion under 0.1 s would pass between two cycles of a controller.
_BRAKING = {"via": (), "min_duration": 0.1, "max_duration": math.inf, "objective": Objective(0, 1)}


@dataclass(frozen=True)
class Request:
    """Its query is `rules`, or else the problem file's, with the fields of `terms` replaced.

    `pointing` and `failed_thrusters` add to that query's. `start` is None for the present state. A request that
    `resumes` a flight asks for what that flight has still to do. That lapses if another flight takes over, and one
    that `brakes` a leg of a flight also if the next leg begins.
    """

    terms: Mapping[str, Any]
    timeout: float
    method: str = "idnp"
    publish: bool = False
    extras: Contents = field(default_factory=Contents)
    start: State | None = None
    start_time: int | None = None
    pointing: tuple[Pointing, ...] = ()
    failed_thrusters: tuple[str, ...] = ()
    wheel_momenta: Mapping[str, float] = field(default_factory=dict)
    rules: Query | None = None
    resumes: ActiveFlight | None = None
    braking: bool = False
    brakes: ActiveFlight | None = None
    execute: bool = False
    start_seat: Seat | None = None
    guided: bool = False

    @property
    def flies(self) -> bool:
        """Whether its plan is to set the robot moving."""
        return self.publish or self.execute

    @property
    def answers_a_goal(self) -> bool:
        """Whether it came from the action, and not from the node itself."""
        return self.rules is None and self.resumes is None


def braking_request(rules: Query, extras: Contents, timeout: float) -> Request:
    """Come to rest under every rule of a query: only its goals, durations and objective change.

    Those of its goal's phase hold too.
    """
    terms = {**_BRAKING, "goal": Goal().with_rules_of(rules.goal), "abort": None}
    return Request(terms, timeout, publish=True, extras=extras, rules=rules, braking=True)


def read_request(msg: Any, parameters: PlannerParameters, frames: Frames) -> Request:
    """Raises `InputError` for a bad value."""
    frame = frames.of(msg.header, "the goal")
    check_state_frame(msg.start.header.frame_id, frames.world, "the start")
    timeout = given(msg.timeout, parameters.timeout)
    method = msg.method or parameters.method
    if not 0 < timeout <= LONGEST_TIMEOUT:
        raise InputError(f"the timeout must be above 0 and at most {LONGEST_TIMEOUT:g} s, not {timeout}")
    known("method", "method", [method], METHODS)
    if msg.guided and not (msg.publish or msg.execute):
        raise InputError("a guided goal is flown, so it needs publish or execute")
    terms = {
        "goal": [goal_from_msg(msg.goal, frame)],
        "via": [tuple(goal_from_msg(each, frame, f"via {number}") for number, each in enumerate(msg.via, 1))],
        "min_duration": msg.min_duration,
        "max_duration": msg.max_duration,
        "objective": [Objective(each.effort, each.time, each.fuel) for each in msg.objective],
        "approach": [approach_from_msg(each, frame) for each in msg.approach],
        "drift": list(map(drift_from_msg, msg.drift)),
        "abort": list(map(abort_from_msg, msg.abort)),
        "reserve": msg.reserve,
    }
    extras = Contents(
        read_obstacles(msg.obstacles, frames),
        read_bodies(msg.bodies, frames),
        read_payloads(msg.payloads),
        tuple(zone_from_msg(each, frame) for each in msg.keep_in),
        given(msg.margin, None),
        given(msg.self_margin, None),
        given(msg.thrusters_off, None),
        orbit=given(list(map(orbit_from_msg, msg.orbit)), None),
    )
    return Request(
        {name: values[0] for name, values in terms.items() if values},
        timeout,
        method,
        msg.publish,
        extras,
        state_from_msg(msg.start) if msg.start.name or msg.start.position or msg.start.velocity else None,
        given(list(map(nanoseconds, msg.start_time)), None),
        tuple(pointing_from_msg(each, frame) for each in msg.pointing),
        tuple(msg.failed_thrusters),
        by_name(msg.wheel_names, msg.wheel_momenta, "wheel_momenta", "wheel"),
        execute=msg.execute,
        guided=msg.guided,
        start_seat=given([seat_from_msg(each, frame, "start_seat") for each in msg.start_seat], None),
    )
