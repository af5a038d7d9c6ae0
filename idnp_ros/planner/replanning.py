"""Plans a flight to a body again when a new estimate of that body has spoilt it."""

from __future__ import annotations

from collections.abc import Callable

from idnp.workers import Supervisor
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.follower import Follower
from idnp_ros.planner.handler import RequestHandler
from idnp_ros.planner.record import GoalRecord, Outcome
from idnp_ros.planner.request import Request
from idnp_ros.planner.scene import PlanningScene


class Replanner:
    """`report` is told why a flight could not be replanned. The next estimate is then tried afresh."""

    def __init__(self, handler: RequestHandler, worker: Supervisor, report: Callable[[str], None]) -> None:
        self._handler = handler
        self._worker = worker
        self._report = report
        self._record = GoalRecord()
        self._closed = False
        self._follower = Follower(self._replan)

    def notice(self, scene: PlanningScene, blocked: ActiveFlight) -> None:
        """Take note of a flight that is blocked in this scene."""
        if blocked.request.guided or not blocked.has_new_estimate(scene):
            return
        if blocked.stops[scene.leg :]:
            self._report("the flight is not replanned, since it has still to attach, release or be seated")
        else:
            self._follower.notice(scene, blocked.leg_in(scene))

    def close(self) -> None:
        """End a plan that is under way."""
        self._closed = True
        self._record.end(Outcome("STOPPED", "the node is shutting down"))
        self._follower.close()

    def _replan(self, scene: PlanningScene, flight: ActiveFlight) -> None:
        asked = flight.request
        extras = flight.extras.without(scene.contents)
        request = Request({}, asked.timeout, asked.method, asked.publish, extras, resumes=flight, execute=asked.execute)
        record = self._record = GoalRecord()
        if self._closed:
            return
        record.work_on(lambda: self._handler.serve(request, self._worker, record))
        outcome = record.outcome.result()
        if not outcome.solved and outcome.code not in ("STOPPED", "REPLACED"):
            self._report(f"the flight could not be replanned ({outcome.code}): {outcome.message}")
