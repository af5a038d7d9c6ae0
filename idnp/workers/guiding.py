"""A guided flight in a worker, which keeps its `Guidance` from one task to the next."""

from __future__ import annotations

from dataclasses import replace

from idnp.guidance.guidance import Guidance
from idnp.model.robot import Robot
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory
from idnp.workers.jobs import Guided, Guiding
from idnp.workers.splicing import joined


class GuidedFlight:
    """Its time 0 is the end of the `lead_in`. Raises `InputError` for a query that cannot be guided."""

    def __init__(self, robot: Robot, query: Query, lead_in: Trajectory | None) -> None:
        self._guidance = Guidance(robot, query)
        self._lead_in = lead_in

    def answer(self, task: Guiding) -> Guided:
        """One update."""
        guidance = self._guidance
        if task.abort:
            guidance.abort(task.abort)
        output = guidance.update(task.time, task.poses, task.state)
        flown = None
        if output.plan is not None:
            flown = guidance.flown if self._lead_in is None else joined(self._lead_in, guidance.flown)
        estimate = guidance.estimate()
        return Guided(output, flown, replace(estimate, body=replace(estimate.body, shapes=())))
