"""Plans a request, and publishes the plan if it still holds when it is ready."""

from __future__ import annotations

from dataclasses import replace

from idnp.budget import Budget
from idnp.result import Plan
from idnp_ros.parameters import Settings
from idnp_ros.planning.departure import Departure, Navigator
from idnp_ros.planning.flight import Flight
from idnp_ros.planning.lookout import first_blockage
from idnp_ros.planning.outputs import Outputs
from idnp_ros.planning.pace import Pace, between, later
from idnp_ros.planning.request import Request
from idnp_ros.planning.settings import PlannerParameters
from idnp_ros.planning.situation import Situation
from idnp_ros.planning.ticket import Outcome, Ticket
from idnp_ros.refusal import Refusal
from idnp_ros.workers.jobs import Planning
from idnp_ros.workers.supervisor import Supervisor


class Pilot:
    """Serves goals and the stop service alike. Its methods raise `IdnpError` for a request that fails."""

    def __init__(
        self,
        situation: Situation,
        navigator: Navigator,
        outputs: Outputs,
        pace: Pace,
        settings: Settings[PlannerParameters],
    ) -> None:
        self._situation, self._navigator, self._outputs = situation, navigator, outputs
        self._pace, self._settings = pace, settings

    def admit(self, request: Request) -> None:
        """Refuse a bad request without a worker, which may be busy or still compiling."""
        self._navigator.depart(request, self._lead_time(request))

    def serve(self, request: Request, worker: Supervisor, ticket: Ticket) -> None:
        """Plan until the ticket ends. A plan that events have overtaken is made again, within the one deadline."""
        worker.run(self._situation.now()[0].plus(request.extras).robot(), None, ticket.outcome, ticket.report)
        budget, lead_time, timeout = Budget(request.timeout), self._lead_time(request), request.timeout
        while True:
            departure = self._navigator.depart(request, lead_time)
            task = Planning(departure.query, request.method, timeout, departure.lead_in)
            plan = worker.run(departure.robot, task, ticket.outcome, ticket.report)
            if not plan.solved:
                ticket.end(_outcome(plan, departure.world.version, budget))
            elif (version := self._valid_in(request, departure, plan, worker, ticket, budget)) is not None:
                self._deliver(request, departure, _outcome(plan, version, budget), ticket)
            if ticket.outcome.done():
                self._outputs.show_plan(departure.robot, request.goal, plan)
                return
            left = request.timeout - budget.elapsed
            if left <= 0:
                raise Refusal(f"for {request.timeout:g} s, each plan was out of date when it was ready", "TIMED_OUT")
            if self._is_late(departure):
                lead_time = 2 * max(lead_time, timeout - left)
            timeout = left

    def _lead_time(self, request: Request) -> float:
        return self._settings.now.lead_time / (2 if request.braking else 1)

    def _stamp(self, departure: Departure) -> int:
        if departure.stamp is not None:
            return departure.stamp
        return later(self._pace.now(), self._pace.at_least(self._settings.now.start_delay))

    def _is_late(self, departure: Departure) -> bool:
        if departure.stamp is None:
            return False
        left = between(self._pace.now(), departure.stamp) + departure.switch
        return left < self._pace.at_least(self._settings.now.start_delay)

    def _valid_in(
        self, request: Request, departure: Departure, plan: Plan, worker: Supervisor, ticket: Ticket, budget: Budget
    ) -> int | None:
        """The version of the scene that the plan holds in, or None if it is to be flown and a change has spoilt it."""
        world, _ = self._situation.now()
        if not request.publish or world.version == departure.world.version:
            return departure.world.version
        if world.plus(request.extras).robot() is not departure.robot:
            return None
        flight = self._flight(request, departure, plan, self._stamp(departure), world.version)
        world = replace(world, contents=world.contents.started_at(later(flight.stamp, departure.switch)))
        timeout = request.timeout - budget.elapsed
        return None if first_blockage(worker, world, flight, flight.stamp, timeout, ticket.outcome) else world.version

    def _deliver(self, request: Request, departure: Departure, outcome: Outcome, ticket: Ticket) -> None:
        """End the ticket, unless the plan comes too late or another has been published meanwhile."""
        with self._situation.changed:
            if request.start_time is None and self._is_late(departure):
                return
            outcome = replace(outcome, stamp=self._stamp(departure), switch=departure.switch or None)
            if not request.publish:
                ticket.end(outcome)
            elif request.start_time is not None and (late := between(request.start_time, self._pace.now())) > 0:
                raise Refusal(f"the plan was ready {late:.3g} s after start_time", "START_TIME_MISSED")
            elif self._situation.flight is departure.flight:
                ticket.end(outcome, lambda: self._launch(request, departure, outcome))

    def _launch(self, request: Request, departure: Departure, outcome: Outcome) -> None:
        assert outcome.plan is not None
        flight = self._flight(request, departure, outcome.plan, outcome.stamp, outcome.scene_version)
        self._situation.launch(flight, later(flight.stamp, departure.switch))
        self._outputs.send(departure.robot, flight)

    @staticmethod
    def _flight(request: Request, departure: Departure, plan: Plan, stamp: int, version: int) -> Flight:
        assert plan.trajectory is not None
        extras = request.extras.started_at(later(stamp, departure.switch))
        return Flight(plan.trajectory, stamp, request.goal, extras, version)


def _outcome(plan: Plan, scene_version: int, budget: Budget) -> Outcome:
    return Outcome(plan.status.name, plan.message, replace(plan, planning_time=budget.elapsed), scene_version)
