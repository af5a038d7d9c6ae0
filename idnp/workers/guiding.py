"""A guided flight in a worker, which keeps its `Guidance` from one task to the next."""

from __future__ import annotations

from dataclasses import replace

from idnp.guidance.guidance import Guidance
from idnp.planner import Planner
from idnp.problem.goal import Goal
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory
from idnp.workers.jobs import Guided, Guiding
from idnp.workers.splicing import joined


class GuidedFlight:
    """Its time 0 is the end of the `lead_in`. Raises `InputError` for a query that cannot be guided."""

    def __init__(self, planner: Planner, query: Query, lead_in: Trajectory | None) -> None:
        self._guidance = Guidance(planner.robot, query, planner=planner)
        self._lead_in = lead_in
        self._goals = (*query.via, query.goal)
        self._capture = next((goal for goal in query.via if goal.attach), query.goal)
        self._grasp_time: float | None = None

    def answer(self, task: Guiding) -> Guided:
        """One update."""
        guidance = self._guidance
        if task.abort:
            guidance.abort(task.abort)
        escape_time = guidance.end_time - guidance.escape.duration
        output = guidance.update(task.time, task.poses, task.state)
        if self._capture.attach and any(each.action == "capture" for each in output.decisions):
            self._grasp_time = escape_time
        estimate = guidance.estimate()
        estimate = replace(estimate, body=replace(estimate.body, shapes=()))
        return Guided(output, None if output.plan is None else self._flown(), self._goals_flown(), estimate)

    def _goals_flown(self) -> tuple[Goal, ...]:
        return (self._capture.without_stop(),) if self._grasp_time is None else self._goals

    def _flown(self) -> Trajectory:
        flown = self._guidance.flown
        if (grasp := self._grasp_time) is not None:
            before = flown.arrivals[: self._goals.index(self._capture)]
            after = [each for each in flown.arrivals if each > grasp]
            flown = replace(flown, arrivals=(*before, grasp - self._capture.hold, *after))
        flown = replace(flown, phases=())  # those of its many plans mean nothing together
        return flown if self._lead_in is None else joined(self._lead_in, flown)
