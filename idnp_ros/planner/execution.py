"""Flies a trajectory through several controllers as one: if one of them fails, none flies on.

Nothing here knows a message type. `poll` does all the talking, so that only the executor's thread sends.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from idnp import InputError, Robot, Trajectory
from idnp_ros.contents import between
from idnp_ros.controllers import Controller, flying
from idnp_ros.parameters import Settings
from idnp_ros.planner.arrival import ArrivalCheck, goal_tolerances
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.record import GoalRecord, Outcome
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.refusal import Refusal, refusal_for

_UNMEASURED = "the controllers succeeded; the end was not compared with the goal, since not every joint is measured"


@dataclass
class Command:
    """One controller's part of a flight. Its server sets `accepted` and then `failure`, which is empty for success."""

    accepted: bool | None = None
    failure: str | None = None
    cancel: Callable[[], object] = lambda: None


class GoalTolerances(NamedTuple):
    """Each of these joints must come so near (m, rad) to the last point, within `time` seconds of it."""

    positions: Mapping[str, float]
    time: float


class Server(Protocol):
    """A controller's action server."""

    def is_there(self) -> bool: ...

    def send(self, trajectory: Trajectory, stamp: int, tolerances: GoalTolerances) -> Command: ...


@dataclass
class _Dispatch:
    """A flight, and the goal that gets `outcome` if the controllers succeed. `ending` may give it another code."""

    flight: ActiveFlight
    record: GoalRecord | None
    outcome: Outcome
    ending: tuple[str, str] | None = None
    commands: dict[Controller, Command] = field(default_factory=dict)
    sent_at: float = 0.0


class Execution:
    """`on_halt` is told of a flight whose controllers were cancelled, and why."""

    def __init__(
        self,
        servers: Mapping[Controller, Server],
        settings: Settings[PlannerParameters],
        clock: NodeClock,
        arrival: ArrivalCheck,
        on_halt: Callable[[ActiveFlight, str], None],
    ) -> None:
        self._servers = servers
        self._settings = settings
        self._clock = clock
        self._arrival = arrival
        self._on_halt = on_halt
        self._lock = threading.Lock()
        self._dispatch: _Dispatch | None = None
        self._superseded: dict[Controller, list[Command]] = {}  # until the controller has taken up a newer one
        self._halt: tuple[str, str] | None = None
        self._until_accepted = ExitStack()  # holds a clock in lockstep

    @property
    def flight(self) -> ActiveFlight | None:
        """The one that the controllers are flying."""
        dispatch = self._dispatch
        return dispatch.flight if dispatch else None

    @property
    def is_ending(self) -> bool:
        """Whether they fly for a goal that has been cancelled or stopped."""
        dispatch = self._dispatch
        return dispatch is not None and dispatch.ending is not None

    def check(self, robot: Robot) -> None:
        """Raise `InputError` unless every joint has a controller, and each of those is there."""
        for controller in flying(list(self._servers), robot):
            if not self._servers[controller].is_there():
                raise Refusal(_absent(controller), "CONTROLLER_ABSENT")

    def start(self, flight: ActiveFlight, record: GoalRecord, outcome: Outcome) -> None:
        """Have a flight take over. Braking and a replanned flight go on with the goal that is being executed."""
        request = flight.request
        with self._lock:
            old = self._dispatch
            new = _Dispatch(flight, record if request.answers_a_goal and request.execute else None, outcome)
            if old and request.braking:
                new.record = old.record
                new.outcome = old.outcome
                new.ending = old.ending or ("STOPPED", "the stop service braked the flight")
            elif old and request.resumes:
                new.record = old.record
                new.ending = old.ending
            elif old:
                _answer(old, old.ending[0] if old.ending else "REPLACED", "another goal's trajectory took over")
            for controller, command in old.commands.items() if old else ():
                self._superseded.setdefault(controller, []).append(command)
            self._dispatch = new
            self._halt = None
            self._until_accepted.enter_context(self._clock.held())

    def cancel(self, record: GoalRecord) -> bool:
        """Whether this goal is being executed. If so, it ends as cancelled, and the caller must brake or `halt`."""
        with self._lock:
            if is_ours := self._dispatch is not None and self._dispatch.record is record:
                assert self._dispatch is not None
                self._dispatch.ending = "CANCELLED", "the goal was cancelled, and the robot has braked"
            return is_ours

    def halt(self, record: GoalRecord | None, code: str, message: str) -> None:
        """At the next `poll`, cancel every controller, if they still fly for this goal. None stands for any."""
        with self._lock:
            if self._dispatch and record in (None, self._dispatch.record):
                self._halt = code, message

    def poll(self) -> tuple[ActiveFlight, GoalRecord | None, bool] | None:
        """Send what is due, and see how it goes. Gives the flight that goes on, its goal, and whether it is ending."""
        if (dispatch := self._dispatch) is None:
            return None
        miss = self._miss(dispatch)  # it reads the situation, whose lock is always taken before this one
        with self._lock:
            if dispatch is not self._dispatch:
                return None
            failure = self._halt or self._send(dispatch) or self._failure(dispatch)
            if failure or all(command.accepted for command in dispatch.commands.values()):
                self._until_accepted.close()
            if not failure and any(command.failure is None for command in dispatch.commands.values()):
                self._arrival.follow(dispatch.flight)
                return dispatch.flight, dispatch.record, dispatch.ending is not None
            if not failure and miss:
                if dispatch.flight.query.goal.ends_at_rest and self._overtime(dispatch) <= 0:  # it may still settle
                    return dispatch.flight, dispatch.record, False
                dispatch.ending = "GOAL_NOT_REACHED", f"the controllers succeeded, but {miss}"
            elif miss is None:
                dispatch.outcome = replace(dispatch.outcome, message=dispatch.outcome.message or _UNMEASURED)
            for commands in (dispatch.commands.values(), *self._superseded.values()):
                for command in commands:
                    if command.failure is None:
                        command.cancel()
            self._dispatch = None
            self._superseded = {}
            self._halt = None
        if failure:
            self._on_halt(dispatch.flight, failure[1])
        _answer(dispatch, *failure or dispatch.ending or (dispatch.outcome.code, dispatch.outcome.message))
        return None

    def _miss(self, dispatch: _Dispatch) -> str | None:
        """That of `ArrivalCheck`, once all controllers have succeeded with a flight that is to meet its goal."""
        is_over = dispatch.commands and all(command.failure == "" for command in dispatch.commands.values())
        return (
            self._arrival.miss(dispatch.flight)
            if is_over and not (dispatch.ending or dispatch.flight.request.guided)
            else ""
        )

    def _overtime(self, dispatch: _Dispatch) -> float:
        """The seconds since goal_time_tolerance ran out."""
        return between(dispatch.flight.end, self._clock.now()) - self._settings.now.goal_time_tolerance

    def _send(self, dispatch: _Dispatch) -> tuple[str, str] | None:
        if dispatch.sent_at:
            return None
        flight = dispatch.flight
        robot = dispatch.flight.scene.robot()
        try:
            self.check(robot)
        except InputError as error:
            return refusal_for(error).code, str(error)
        dispatch.sent_at = time.monotonic()
        allowed = goal_tolerances(robot, flight, self._settings.now.tracking_tolerance)
        for each in flying(list(self._servers), robot):
            own = {joint: most for joint, most in allowed.items() if joint in each.joints}
            tolerances = GoalTolerances(own, self._settings.now.goal_time_tolerance)
            share = each.share_of(robot, flight.sent)
            dispatch.commands[each] = self._servers[each].send(share, flight.sent_stamp, tolerances)
        for idle in self._superseded.keys() - dispatch.commands.keys():  # that of a base which now floats
            for command in self._superseded.pop(idle):
                command.cancel()
        return None

    def _failure(self, dispatch: _Dispatch) -> tuple[str, str] | None:
        for controller, command in dispatch.commands.items():
            name = f"the controller {controller.name}"
            if command.accepted is False:
                return "CONTROLLER_REFUSED", f"{name} refused the trajectory; its log says why"
            if command.failure:
                return "CONTROLLER_ABORTED", f"{name} aborted: {command.failure}"
            if command.failure is None and not self._servers[controller].is_there():
                return "CONTROLLER_ABSENT", _absent(controller)
            answer_time = self._clock.at_most(self._settings.now.controller_timeout)
            if command.failure is None and self._overtime(dispatch) > answer_time:
                return "EXECUTION_TIMED_OUT", f"{name} did not end within goal_time_tolerance of the last point"
            if command.accepted:
                self._superseded.pop(controller, None)
            elif time.monotonic() > dispatch.sent_at + self._settings.now.controller_timeout:
                return "CONTROLLER_ABSENT", f"{name} did not answer within controller_timeout"
        return None


def _absent(controller: Controller) -> str:
    return f"the controller {controller.name} is absent: nothing serves {controller.action}"


def _answer(dispatch: _Dispatch, code: str, message: str) -> None:
    if dispatch.record:
        dispatch.record.flown.set_result(replace(dispatch.outcome, code=code, message=message))
