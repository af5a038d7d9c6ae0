"""Plans a request, and publishes the plan if it still holds when it is ready."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from concurrent.futures import wait
from dataclasses import replace
from typing import Any

from idnp import Plan, Trajectory
from idnp.workers import Planning, Supervisor, legs_of, remainder
from idnp_ros.contents import between, later
from idnp_ros.parameters import Settings
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.departure import Departure, QueryBuilder, StopAhead
from idnp_ros.planner.execution import Execution
from idnp_ros.planner.flight import TOO_SHORT_TO_CUT, ActiveFlight
from idnp_ros.planner.monitor import first_fault
from idnp_ros.planner.outputs import Outputs
from idnp_ros.planner.record import GoalRecord, Outcome
from idnp_ros.planner.request import Request
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.planner.situation import Situation
from idnp_ros.refusal import Refusal

_STOP_POLL = 0.01  # s between looks at whether the flight has passed a stop


class RequestHandler:
    """Serves goals and the stop service alike. Its methods raise `IdnpError` for a request that fails."""

    def __init__(
        self,
        situation: Situation,
        queries: QueryBuilder,
        outputs: Outputs,
        execution: Execution,
        clock: NodeClock,
        settings: Settings[PlannerParameters],
    ) -> None:
        self._situation = situation
        self._queries = queries
        self._outputs = outputs
        self._execution = execution
        self._clock = clock
        self._settings = settings

    def admit(self, request: Request) -> None:
        """Refuse a bad request without a worker, which may be busy or still compiling."""
        with contextlib.suppress(StopAhead):  # it is checked when its turn comes
            departure = self._queries.depart(request, self._lead_time(request))
            if request.execute:
                self._execution.check(departure.robot)

    def serve(self, request: Request, worker: Supervisor, record: GoalRecord) -> None:
        """Plan until the record ends. A plan that events have overtaken is made again, within the one deadline."""
        worker.run(self._situation.now()[0].during(request.extras).robot(), None, record.outcome, record.report)
        began = time.monotonic()
        lead_time = self._lead_time(request)
        left = request.timeout
        while not record.outcome.done():
            if left <= 0:
                raise Refusal(f"for {request.timeout:g} s, each plan was out of date when it was ready", "TIMED_OUT")
            tried = time.monotonic()
            try:
                with self._clock.held():
                    if self._attempt(request, worker, record, lead_time, began, left):
                        lead_time = 2 * max(lead_time, time.monotonic() - tried)
            except StopAhead:
                if time.monotonic() > began + request.timeout or wait([record.outcome], _STOP_POLL).done:
                    raise
                continue
            left = began + request.timeout - time.monotonic()

    def launch(self, flight: ActiveFlight, record: GoalRecord, outcome: Outcome) -> None:
        """Have the robot fly. An execution ends in the record's `flown`."""
        self._situation.launch(flight)
        self._outputs.send(flight)
        self._clock.note_sent(flight.sent_stamp)
        if flight.request.execute or self._execution.flight:  # or the controllers would fly the old one on
            self._execution.start(flight, record, outcome)

    def _attempt(
        self, request: Request, worker: Supervisor, record: GoalRecord, lead_time: float, began: float, timeout: float
    ) -> bool:
        """Plan once. Gives whether the plan came too late."""
        departure = self._queries.depart(request, lead_time)
        task = Planning(departure.query, request.method, timeout, departure.lead_in, threads=self._settings.now.threads)
        plan = worker.run(departure.robot, task, record.outcome, record.report)
        left = began + request.timeout - time.monotonic()
        if not plan.solved:
            record.end(_outcome(plan, departure, departure.scene, began))
        elif scene := self._valid_in(request, departure, plan, worker, record, left):
            self._deliver(request, departure, scene, _outcome(plan, departure, scene, began), record)
        if record.outcome.done():
            self._outputs.show_plan(departure.robot, departure.query.goal, plan)
        return self.is_late(departure)

    def _lead_time(self, request: Request) -> float:
        return self._settings.now.lead_time / (2 if request.braking else 1)

    def stamp_for(self, departure: Departure) -> int:
        """When its trajectory starts, if it is sent now."""
        return self._clock.earliest() if departure.stamp is None else departure.stamp

    def is_late(self, departure: Departure) -> bool:
        """Whether its new motion can no longer reach the controllers in time."""
        return departure.stamp is not None and later(departure.stamp, departure.switch) < self._clock.earliest()

    def _valid_in(
        self, request: Request, departure: Departure, plan: Plan, worker: Supervisor, record: GoalRecord, left: float
    ) -> PlanningScene | None:
        """The scene that the plan holds in, or None if it is to be flown and a change has spoilt it."""
        scene, _ = self._situation.now()
        if not request.flies or scene.version == departure.scene.version:
            return departure.scene
        assert plan.trajectory is not None
        if scene.during(request.extras).robot() is not departure.robot or plan.trajectory.duration < TOO_SHORT_TO_CUT:
            return None
        flight = flight_of(request, departure, scene, plan.trajectory, self.stamp_for(departure))
        flight = flight.divided(legs_flown(departure, plan.trajectory))
        return None if first_fault(worker, flight.scene, flight, flight.stamp, left, record.outcome) else scene

    def _deliver(
        self, request: Request, departure: Departure, scene: PlanningScene, outcome: Outcome, record: GoalRecord
    ) -> None:
        """End the record, unless the plan comes too late or another has been published meanwhile."""
        assert outcome.plan is not None
        trajectory = outcome.plan.trajectory
        assert trajectory is not None
        legs = legs_flown(departure, trajectory)  # before the stamp is chosen: building their robots takes seconds
        with self._situation.changed:
            flight = flight_of(request, departure, scene, trajectory, self.stamp_for(departure)).divided(legs)
            if request.start_time is None and self.is_late(departure):
                return
            flight = flight.sent_at(min(self._clock.earliest(), later(flight.stamp, flight.switch)))
            switch = None if departure.lead_in is None else max(departure.switch - flight.sent_from, 0.0)
            plan = replace(outcome.plan, trajectory=flight.sent)
            outcome = replace(outcome, plan=plan, stamp=flight.sent_stamp, switch=switch)
            if not request.flies:
                record.end(outcome)
            elif request.start_time is not None and (late := between(request.start_time, self._clock.now())) > 0:
                raise Refusal(f"the plan was ready {late:.3g} s after start_time", "START_TIME_MISSED")
            elif self._situation.flight is departure.flight:
                if request.execute:
                    self._execution.check(departure.robot)
                record.end(outcome, lambda: self.launch(flight, record, outcome))


def legs_flown(departure: Departure, trajectory: Trajectory) -> Sequence[Any]:
    """The library's legs of a trajectory with stops, and none of any other."""
    robot = departure.robot
    if not departure.query.has_stops:
        return ()
    return legs_of(robot, remainder(robot, departure.query, trajectory, departure.switch, 0.0), trajectory)


def flight_of(
    request: Request, departure: Departure, scene: PlanningScene, trajectory: Trajectory, stamp: int
) -> ActiveFlight:
    """The flight that starts at `stamp`, and sets going all that waited for it."""
    begin = later(stamp, departure.switch)
    extras = request.extras.started_at(begin)
    whole = replace(scene, contents=scene.contents.started_at(begin).during(extras), leg=0)
    return ActiveFlight(trajectory, stamp, departure.switch, request, departure.query, extras, whole)


def _outcome(plan: Plan, departure: Departure, scene: PlanningScene, began: float) -> Outcome:
    plan = replace(plan, planning_time=time.monotonic() - began)
    return Outcome(plan.status.name, plan.message, plan, scene.version, departure.robot)
