"""What guidance asks of the planner: plans to the capture, and for a mission the plan that follows it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from idnp.errors import InputError
from idnp.planner import Planner
from idnp.problem.legs import GAP
from idnp.problem.phases import Course, Phase
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory
from idnp.result import Plan

_SEARCH_ROUTES = 4
_WARM_ROUTES = 2
_OTHER_ARRIVAL = 20.0  # s: the least that another arrival lies from one that does not suit
_SLIP = 1.1  # times the rest of a mission's approach: what a new one may take, so that the sequel keeps its time


class Replanner:
    """Splits a query at its capture: the first goal that grasps a body, or else the last. Raises `InputError`.

    `approach` is the query up to there, without the grasp. Work is limited by routes and not by time, so the same
    poses always give the same flight.
    """

    def __init__(self, planner: Planner, query: Query) -> None:
        self._planner = planner
        goals = (*query.via, query.goal)
        grasps = [k for k, goal in enumerate(goals) if any(what.body for what in goal.attach)]
        capture = grasps[0] if grasps else len(query.via)
        if goals[capture].frame is None:
            raise InputError("guidance needs a last goal or a grasp in a body's `frame`; for others, use `idnp plan`")
        if query.start.seat or any(goal.is_stop for goal in goals[:capture]) or goals[capture].seat:
            raise InputError("guidance cannot attach, release or seat anything before its capture; plan that apart")
        self._capture = goals[capture]
        self._later = goals[capture + 1 :]
        self.approach = replace(query, via=goals[:capture], goal=self._capture.without_stop())
        if self._later:
            self.approach = replace(self.approach, min_duration=0.0)

    @property
    def has_sequel(self) -> bool:
        """Whether other goals follow the capture."""
        return bool(self._later)

    def search(self, query: Query, time: float, suits: Callable[[Trajectory], bool]) -> Plan:
        """A plan for the approach from `time` on. If the best does not suit, an earlier or a later arrival may."""
        best = self._search(query, time)
        if best.trajectory is None or suits(best.trajectory):
            return best
        duration = best.trajectory.duration
        earlier = query.min_duration, duration - _OTHER_ARRIVAL
        later = duration + _OTHER_ARRIVAL, query.max_duration
        for least, most in (earlier, later) * (not self._later):
            if most > least + query.goal.hold:
                plan = self._search(replace(query, min_duration=least, max_duration=most), time)
                if plan.trajectory is not None and suits(plan.trajectory):
                    return plan
        return best

    def _search(self, query: Query, time: float) -> Plan:
        """A mission is planned whole, so that its grasp suits the sequel."""
        if not self._later:
            return self._plan(query, None, _SEARCH_ROUTES)
        plan = self._plan(self._mission(query, time), None, _SEARCH_ROUTES)
        if plan.trajectory is None:
            return plan
        end = plan.trajectory.arrivals[len(query.via)] + query.goal.hold
        approach = replace(plan.trajectory.between(0.0, end), arrivals=plan.trajectory.arrivals[: len(query.via)])
        return replace(plan, trajectory=approach)

    def refine(self, query: Query, guess: Trajectory) -> Plan:
        """A plan for it from the rest of the last, with the same arrival if that can be kept."""
        if self._later:
            query = replace(query, max_duration=min(query.max_duration, _SLIP * guess.duration))
        return self._plan(query, guess, _WARM_ROUTES)

    def sequel(self, query: Query, time: float) -> Plan:
        """The plan from `GAP` s after the grasp to the last goal. `query` starts at `time`, when the hold ends."""
        course = Course(self._planner.robot, self._mission(replace(query, via=()), time))
        state = course.stop(Phase("", self._capture), query.start, 0.0)
        positions = {joint: position + GAP * state.velocities[joint] for joint, position in state.positions.items()}
        onward = course.query.later(course.robot, GAP)
        onward = replace(
            onward, start=replace(state, positions=positions), via=onward.via[1:], max_duration=query.max_duration - GAP
        )
        return Planner(course.robot).plan(onward, timeout=math.inf, max_iterations=_SEARCH_ROUTES)

    def _mission(self, approach: Query, time: float) -> Query:
        later = [goal.later(time) for goal in self._later]
        grasp = replace(approach.goal, attach=self._capture.attach, release=self._capture.release)
        return replace(approach, via=(*approach.via, grasp, *later[:-1]), goal=later[-1])

    def _plan(self, query: Query, guess: Trajectory | None, routes: int) -> Plan:
        return self._planner.plan(query, timeout=math.inf, guess=guess, max_iterations=routes)
