"""Brings the robot to rest, for the stop service and for a goal that is cancelled in flight."""

from __future__ import annotations

import threading
from concurrent.futures import Future
from dataclasses import replace

from idnp import Goal, Query, State
from idnp.workers import Supervisor
from idnp_ros.contents import Contents
from idnp_ros.parameters import Settings
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.execution import Execution
from idnp_ros.planner.handler import RequestHandler
from idnp_ros.planner.record import GoalRecord, Outcome
from idnp_ros.planner.request import braking_request
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.planner.situation import Situation
from idnp_ros.refusal import Refusal


class Brake:
    """Plans with a worker that never plans goals, so that no goal can hold it up."""

    def __init__(
        self,
        situation: Situation,
        handler: RequestHandler,
        execution: Execution,
        worker: Supervisor,
        clock: NodeClock,
        settings: Settings[PlannerParameters],
    ) -> None:
        self._situation = situation
        self._handler = handler
        self._execution = execution
        self._worker = worker
        self._clock = clock
        self._settings = settings
        self._record: GoalRecord | None = None
        self._lock = threading.Lock()
        self._any_flight = False

    def apply(self, any_flight: bool = True) -> Future[Outcome]:
        """The braking plan, once it has been sent. Calls that overlap share one.

        Unless it is for `any_flight`, it lapses when the controllers no longer fly for a cancelled goal.
        """
        with self._lock:
            if self._record is None or self._record.outcome.done():
                record = self._record = GoalRecord()
                self._any_flight = False
                record.work_on(lambda: self._serve(record))
            self._any_flight |= any_flight
            return self._record.outcome

    def cancel(self, goal: GoalRecord) -> bool:
        """Whether this goal is being executed. If so it is braked, or failing that its controllers are cancelled."""

        def halt_if_failed(braking: Future[Outcome]) -> None:
            if not (outcome := braking.result()).solved:
                why = f"the controllers were cancelled, as there is no braking plan ({outcome.code}): {outcome.message}"
                self._execution.halt(goal, "CANCELLED", why)

        if is_flying := self._execution.cancel(goal):
            self.apply(any_flight=False).add_done_callback(halt_if_failed)
        return is_flying

    def close(self) -> None:
        """Answer those who still wait."""
        if self._record:
            self._record.end(Outcome("STOPPED", "the node is shutting down"))

    def _serve(self, record: GoalRecord) -> None:
        scene, flight = self._situation.now()
        with self._lock:
            if not (self._any_flight or self._execution.is_ending):
                record.end(Outcome("REPLACED", "the cancelled goal is no longer being flown"))
                return
        flight, end = (flight.leg_in(scene), flight.end) if flight else (None, 0)
        if flight and (self._clock.now() < end or not flight.query.goal.ends_at_rest):
            ahead = flight.left_at(min(self._clock.now(), flight.end), flight.scene.robot())
            rules = replace(flight.query, via=(), goal=(*ahead.via, ahead.goal)[0])
            extras = flight.extras
        else:  # no rule is in force, but what has failed is still broken
            failed = (flight.query if flight else scene.loaded.problem.defaults).failed_thrusters
            rules = Query(State(), Goal(), failed_thrusters=failed)
            extras = Contents(
                touching=flight.extras.touching if flight else (), orbit=flight.extras.orbit if flight else None
            )
        request = replace(braking_request(rules, extras, self._settings.now.timeout), brakes=flight)
        if executed := self._execution.flight:
            request = replace(request, execute=True, publish=executed.request.publish)
        try:
            self._handler.serve(request, self._worker, record)
        except Refusal as refusal:
            if refusal.code != "REPLACED":
                raise
            self._serve(record)  # under the rules of the new flight, or of its next leg
