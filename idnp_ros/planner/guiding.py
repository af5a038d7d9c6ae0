"""Flies a guided goal: poses go to guidance in the worker, and each plan that it answers with goes to the robot."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from std_msgs.msg import Header

from idnp import InputError, Plan, State, Status
from idnp.workers import Guided, Guiding, Supervisor
from idnp_ros.contents import Stamped, between, later
from idnp_ros.messages.conversions import to_stamp
from idnp_ros.messages.guidance import decision_to_msg, estimate_to_msg
from idnp_ros.parameters import Settings
from idnp_ros.planner.arrival import ArrivalCheck
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.departure import Departure, QueryBuilder
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.handler import RequestHandler, flight_of, legs_flown
from idnp_ros.planner.measurement import Sensors, offsets_from
from idnp_ros.planner.monitor import TrajectoryMonitor
from idnp_ros.planner.poses import Poses
from idnp_ros.planner.record import GoalRecord, Outcome
from idnp_ros.planner.request import Request
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.planner.situation import Situation
from idnp_ros.refusal import Refusal

_PERIOD = 0.5  # s of the node's clock between updates
_RUN_AHEAD = 0.4  # s that a simulator in lockstep may run past an update: less than the lead of any new plan
_POLL = 0.01  # s of wall time between looks at the clock
_FEEDBACK_PERIOD = 0.1  # s of wall time
_ROUTINE = ("commit", "correct", "reject")  # actions that are logged only for debugging


@dataclass(frozen=True)
class Guide:
    """The parts of the node that a guided flight needs."""

    situation: Situation
    queries: QueryBuilder
    handler: RequestHandler
    monitor: TrajectoryMonitor
    sensors: Sensors
    poses: Poses
    arrival: ArrivalCheck
    clock: NodeClock
    settings: Settings[PlannerParameters]
    log: Any
    world_frame: str

    def serve(self, request: Request, worker: Supervisor, record: GoalRecord) -> None:
        """Fly until the record ends. Raises `IdnpError`; the robot then flies on into the escape of its last plan."""
        try:
            _Loop(self, request, worker, record).run()
        finally:
            self.poses.listen(())


class _Loop:
    """One guided flight. Guidance's time 0 is the stamp `_origin`."""

    def __init__(self, guide: Guide, request: Request, worker: Supervisor, record: GoalRecord) -> None:
        self._guide = guide
        self._clock = guide.clock
        self._request = request
        self._worker = worker
        self._record = record
        self._execution = GoalRecord()  # of the plan in force
        self._decisions: list[Any] = []
        self._planning_time = 0.0
        self._reported = 0.0
        self._time = 0.0
        self._has_asked_to_abort = False

    def run(self) -> None:
        self._wait_for_poses()
        with self._clock.held() as let_run:
            self._set_off()
            if not self._record.is_guiding:
                return
            while between(self._origin, self._flight.end) > self._time + _PERIOD:
                let_run(later(self._origin, self._time + _PERIOD + _RUN_AHEAD))
                if not self._wait_until(lambda: between(self._origin, self._clock.now()) >= self._time + _PERIOD):
                    return
                self._update()
        self._finish()

    def _wait_for_poses(self) -> None:
        """Without any, the flight would only be an abort."""
        guide = self._guide
        departure = guide.queries.depart(self._request, guide.settings.now.lead_time)
        if departure.query.abort is None:
            raise Refusal("a guided goal needs an abort, in the goal or in the node's problem file")
        body = departure.query.abort.body
        guide.poses.listen(each.name for each in departure.query.scene.bodies)
        self._worker.run(departure.robot, None, self._record.outcome, self._record.report)
        deadline = time.monotonic() + self._request.timeout
        self._wait_until(lambda: not guide.poses.silence(body) or time.monotonic() > deadline)
        if topic := guide.poses.silence(body):
            raise Refusal(f"no pose of {body!r} was heard on {topic} within the timeout", "START_INCOMPLETE")

    def _set_off(self) -> None:
        guide = self._guide
        request = self._request
        lead_time = guide.settings.now.lead_time
        deadline = time.monotonic() + request.timeout
        while True:
            tried = time.monotonic()
            departure = guide.queries.depart(request, lead_time)
            answer = self._ask(departure, 0.0, query=departure.query, lead_in=departure.lead_in)
            if not guide.handler.is_late(departure):
                break
            if request.start_time is not None:
                raise Refusal("guidance was not ready by start_time", "START_TIME_MISSED")
            if time.monotonic() > deadline:
                raise Refusal(f"for {request.timeout:g} s, guidance was never ready in time", "TIMED_OUT")
            lead_time = 2 * max(lead_time, time.monotonic() - tried)
        self._departure = departure
        self._answer = answer
        with guide.situation.changed:
            self._stamp = guide.handler.stamp_for(departure)
            self._origin = later(self._stamp, departure.switch)
            self._record.begin_guiding(lambda: self._launch(self._answered_flight()))
        if self._record.is_guiding:
            self._note()

    def _update(self) -> None:
        guide = self._guide
        self._time = self._time + _PERIOD if self._clock.lockstep else between(self._origin, self._clock.now())
        poses, errors = guide.poses.take(self._origin, self._time)
        news = {"poses": tuple(poses), "state": self._state(), "abort": self._reason_to_abort()}
        answer = self._answer = self._ask(self._departure, self._time, **news)
        for error in (*errors, *answer.output.errors):
            guide.log.warning(f"guidance ignores its input: {error}", throttle_duration_sec=1.0)
        if answer.flown is not None:
            flight = self._answered_flight()
            with guide.situation.changed:
                self._require_flight()
                self._require_in_time(answer)
                self._launch(flight)
        guide.arrival.follow(self._flight)
        self._note()

    def _ask(self, departure: Departure, at: float, **news: Any) -> Guided:
        task = Guiding(at, self._guide.settings.now.warm_up_timeout, **news)  # any update may have to compile
        began = time.monotonic()
        answer: Guided = self._worker.run(departure.robot, task, self._record.outcome)
        self._planning_time += time.monotonic() - began
        return answer

    def _reason_to_abort(self) -> str:
        if self._has_asked_to_abort:
            return ""
        blocked = self._guide.monitor.reason(self._flight)
        reason = self._record.giving_up[1] if self._record.giving_up else blocked and f"it is blocked: {blocked}"
        self._has_asked_to_abort = bool(reason)
        return reason

    def _state(self) -> State | None:
        """The plan's state at the time of this update, plus the last measured tracking error."""
        robot = self._departure.robot
        flight = self._flight
        try:
            measured = self._guide.sensors.read(robot)
        except InputError:
            return None
        if min(measured.stamps) < self._origin:
            return None
        then = flight.trajectory.at([between(flight.stamp, stamp) for stamp in measured.stamps])
        now = flight.trajectory.at(self._departure.switch + self._time)
        positions = now.positions[0] + offsets_from(robot, measured, np.diag(then.positions))
        velocities = now.velocities[0] + measured.velocities - np.diag(then.velocities)
        return State(robot.named(positions), robot.named(velocities))

    def _require_in_time(self, answer: Guided) -> None:
        """A late plan is still flown, as long as the robot is on it."""
        assert answer.flown is not None and answer.output.start is not None
        first = between(self._flight.stamp, self._clock.earliest())
        late = first - self._departure.switch - answer.output.start
        if late <= 0:
            return
        gap = np.abs(answer.flown.at(first).positions - self._flight.trajectory.at(first).positions).max()
        if gap > self._guide.settings.now.tracking_tolerance:
            cause = f"a plan of guidance came {late:.3g} s late, so the robot flies the last one into its escape"
            raise Refusal(f"{cause}; with a simulator, set the parameter lockstep", "SPLICE_FAILED")
        self._guide.log.warning(f"a plan of guidance came {late:.3g} s late")

    def _require_flight(self) -> None:
        if self._execution.flown.done() and not (ended := self._execution.flown.result()).solved:
            raise Refusal(ended.message, ended.code)
        if self._guide.situation.flight is not self._flight:
            raise Refusal("the guided flight is no longer being flown", "REPLACED")

    def _answered_flight(self) -> ActiveFlight:
        *via, goal = self._answer.goals
        flown = self._answer.flown
        assert flown is not None
        departure = replace(self._departure, query=replace(self._departure.query, via=tuple(via), goal=goal))
        flight = flight_of(self._request, departure, departure.scene, flown, self._stamp)
        return flight.divided(legs_flown(departure, flown))

    def _launch(self, flight: ActiveFlight) -> None:
        if flight.stops:  # the body is grasped where the estimate has it
            self._guide.situation.update(self._with_estimate)
        self._flight = flight.sent_at(self._clock.earliest())
        self._execution = GoalRecord()
        self._guide.handler.launch(self._flight, self._execution, Outcome("SUCCESS", "", Plan(Status.SUCCESS)))

    def _note(self) -> None:
        answer = self._answer
        decisions = list(map(decision_to_msg, answer.output.decisions))
        self._decisions += decisions
        for each in decisions:
            line = f"guidance at {each.time:.1f} s: {each.action}: {each.reason}"
            if each.action in _ROUTINE:
                self._guide.log.debug(line)
            else:
                self._guide.log.info(line)
        if decisions or time.monotonic() > self._reported + _FEEDBACK_PERIOD:
            self._reported = time.monotonic()
            self._record.report_flight(
                step="guiding",
                phase=answer.output.phase.value,
                elapsed=self._time,
                duration=between(self._origin, self._flight.end),
                blocked=self._guide.monitor.reason(self._flight),
                estimate=[self._estimate()],
                decisions=decisions,
            )

    def _estimate(self) -> Any:
        stamp = to_stamp(later(self._origin, self._answer.estimate.time))
        return estimate_to_msg(self._answer.estimate, Header(stamp=stamp, frame_id=self._guide.world_frame))

    def _wait_until(self, condition: Callable[[], bool]) -> bool:
        """Whether it came true before the goal ended."""
        while not condition():
            if self._record.is_guiding:
                self._require_flight()
            if wait([self._record.outcome], _POLL).done:
                return False
        return True

    def _finish(self) -> None:
        guide = self._guide
        flight = self._flight
        is_flown = self._execution.flown.done if self._request.execute else lambda: self._clock.now() >= flight.end
        if not self._wait_until(is_flown):
            return
        self._require_flight()
        if not flight.stops:
            guide.situation.update(self._with_estimate)
        if flight.query.goal.ends_at_rest:
            settled = later(flight.end, guide.settings.now.goal_time_tolerance)
            self._wait_until(lambda: self._verdict()[0] != "GOAL_NOT_REACHED" or self._clock.now() > settled)
        code, message = self._verdict()
        flown = flight.trajectory
        impulse = None if flown.thrusts is None else _integral(flown.time, flown.thrusts.sum(axis=1))
        is_success = code == Status.SUCCESS.name
        plan = Plan(
            Status.SUCCESS if is_success else Status.CANCELLED,
            message,
            flown if is_success else None,
            attempt=None if is_success else flown,
            planning_time=self._planning_time,
            impulse=impulse,
        )
        outcome = Outcome(code, message, plan, flight.scene.version, self._departure.robot, flight.stamp)
        outcome = replace(outcome, decisions=tuple(self._decisions), estimate=self._estimate())
        self._record.flown.set_result(outcome)
        self._record.end(outcome)

    def _verdict(self) -> tuple[str, str]:
        if self._answer.output.phase.value == "abort":
            reason = next((each.reason for each in reversed(self._decisions) if each.action == "abort"), "")
            return (self._record.giving_up or ["ABORTED"])[0], f"guidance has flown its abort: {reason}"
        estimate = self._answer.estimate
        body = estimate.body.after(between(self._origin, self._flight.end) - estimate.time, self._orbit(estimate.time))
        miss = self._guide.arrival.miss(self._flight, (body,))
        return ("GOAL_NOT_REACHED", f"by the last estimate, {miss}") if miss else (Status.SUCCESS.name, "")

    def _orbit(self, time: float) -> Any:
        departure = self._departure
        return departure.query.later(departure.robot, time).placed(departure.robot).orbit

    def _with_estimate(self, scene: PlanningScene) -> PlanningScene:
        """Later goals start from what guidance has learnt."""
        estimate = self._answer.estimate
        contents = scene.contents
        added = self._request.extras.bodies if len(self._answer.goals) > 1 else {}  # which the grasp keeps
        if (stated := {**added, **contents.bodies}.get(estimate.body.name)) is None:
            return scene
        learnt = Stamped(replace(estimate.body, shapes=stated.value.shapes), later(self._origin, estimate.time))
        try:
            return scene.changed(
                replace(contents, bodies={**contents.bodies, estimate.body.name: learnt}), self._clock.now()
            )
        except InputError:  # an estimate that was lost is no body
            return scene


def _integral(times: Any, values: Any) -> float:
    return float(np.diff(times) @ (values[1:] + values[:-1]) / 2)
