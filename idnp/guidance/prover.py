"""The proofs that guidance needs before it commits to anything, under the present estimates."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace
from itertools import islice
from typing import TypeVar

import numpy as np

from idnp.budget import Budget
from idnp.geometry.motions import RigidMotion
from idnp.guidance.deviation import Deviation
from idnp.guidance.escape import EscapeSearch
from idnp.guidance.margins import Margins, with_errors, with_shares
from idnp.guidance.timeline import Timeline
from idnp.guidance.tracker import Tracker
from idnp.model.kinematics import tip_pose
from idnp.planner import Planner
from idnp.planning.task import Task
from idnp.problem.constraints.drift import Drift
from idnp.problem.goal import Goal
from idnp.problem.query import Abort, Query
from idnp.problem.trajectory import Trajectory
from idnp.verification.verdict import Fault

_Result = TypeVar("_Result")
Work = Generator[None, None, _Result]
"""A computation that yields wherever it may pause until the next update."""

_FEEDBACK = frozenset({"replay", "valve"})  # the controller closes the loop, and makes the pulses
_NO_GOAL = _FEEDBACK | {"goal", "rest", "duration"}
_CUT = _NO_GOAL | {"thrust"}  # thrusts were matched on the whole of the plan, and no estimate changes that
# The tolerances only tell the publisher that the end of an escape is not to be steered for.
_ANYWHERE = Goal(tolerance=1.0, angle_tolerance=1.0, speed_tolerance=0.1, rate_tolerance=0.1)
_FORESIGHT = 15.0  # s into an escape, up to which its padding holds the estimate's error
_GROWTH_TIME = 60.0  # s over which the growth of that error is measured
_SETTLING = 60.0  # s after a change, in which an escape in flight is proven again as the estimate improves
_MOST_ESCAPES = 5  # that are verified from one state
_ESCAPE_SHARE = 0.9  # of the time that an abort may take
_AFTER_KICK = 0.4  # of a kick's turn, which is still allowed for afterwards, as its time may be misjudged
_NO_KICK_WITHIN = 0.5  # m of the goal. A kick comes from 1.5 m or more, and has been noticed by then
# Of a goal's tolerances: less than the estimate's error leaves of them in the hold, even far from a client's centre.
_CLAIMABLE = (0.45, 0.6, 0.8, 0.8)
_AUDIT = 120.0  # s of the flight that are checked again in hindsight


class Prover:
    """Queries here start at a time of the flight, and hold the estimated bodies."""

    def __init__(self, planner: Planner, timeline: Timeline, tracker: Tracker, margins: Margins, rule: Abort) -> None:
        self._planner = planner
        self._robot = planner.robot
        self._rule = rule
        self.timeline = timeline
        self.tracker = tracker
        self.margins = margins
        self.deviation = Deviation.none(self._robot)

    def query_at(self, start: float) -> Query:
        """What is left to do at `start`."""
        query = self.timeline.query_at(start)
        return replace(query, scene=replace(query.scene, bodies=self.tracker.bodies(query.scene.bodies, start)))

    def rebased_query(self, start: float, lead: float) -> Query:
        """The same from where the measured robot will be, which then deviates no more."""
        query = self.query_at(start)
        state = self.deviation.applied(self._robot, query.start, lead)
        self.deviation = Deviation.none(self._robot)
        return replace(query, start=state)

    def motion_in(self, query: Query, name: str) -> RigidMotion:
        """That of one of a query's bodies."""
        return next(body for body in query.scene.bodies if body.name == name).motion(query.placed(self._robot).orbit)

    def design(self, query: Query, start: float) -> Query:
        """The query that the optimiser is given."""
        return self.margins.design(query, self.tracker.estimates(start), 1.0)

    def task(self, query: Query, time: float, duration: float, may_be_kicked: bool = True) -> Task:
        """A query with the margins of the estimates at `time`, in the arrays that manoeuvres are made from."""
        proven = self._proven(replace(query, min_duration=0.0, max_duration=duration), time, may_be_kicked)
        return Task(self._planner.prepared, proven, Budget())

    def free_task(self, query: Query, time: float, duration: float) -> Task:
        """The same with no goal and no corridor."""
        return self.task(_free(query), time, duration)

    def correction_faults(self, task: Task, plan: Trajectory) -> tuple[Fault | None, Fault | None]:
        """The first fault of a corrected plan's flight, and the first miss of its goal that would spoil the claim."""
        faults = self._faults(replace(task.query, goal=with_shares(task.query.goal, _CLAIMABLE)), plan)
        flight = next((fault for fault in faults if fault.kind not in _NO_GOAL), None)
        return flight, next((fault for fault in faults if fault.kind == "goal"), None)

    def stretch_fault(self, query: Query, start: float, stretch: Trajectory) -> Fault | None:
        """The first fault of the beginning of a plan for the query."""
        proven = self._proven(_without_goal(query, stretch), start + stretch.duration)
        return self._cut_fault(proven, stretch)

    def failure_in(self, query: Query, plan: Trajectory) -> Fault | None:
        """Where a plan first fires a thruster that has failed since it was made."""
        names = [each.name for each in self._robot.actuation.thrusters]
        if (
            plan.thrusts is None
            or not (uses := np.argwhere(plan.thrusts * np.isin(names, query.failed_thrusters))).size
        ):
            return None
        point, thruster = uses[0]
        time = float(plan.time[max(point - 1, 0)])
        return Fault("thrust", time, f"at {time:.4g} s it fires {names[thruster]}, which has failed")

    def escape_fault(self, start: float, stretch: Trajectory) -> Fault | None:
        """The first fault of a part of an escape. A later review proves its end again, on a better estimate."""
        proven = self._proven(replace(_free(self.query_at(start)), max_duration=math.inf), start)
        return self._cut_fault(proven, stretch)

    def escape(
        self, query: Query, start: float, stretch: Trajectory, shortest: float, keeps_corridor: bool = False
    ) -> Work[Trajectory | None]:
        """A verified escape of at least `shortest` seconds from the end of a stretch that begins at `start`."""
        time = start + stretch.duration
        longest = _ESCAPE_SHARE * self._rule.duration
        change = self.tracker.client.change
        is_settled = change is None or start - change.time > _SETTLING
        foresight = _FORESIGHT * is_settled
        onward = _free(query).at(self._robot, stretch, stretch.duration)
        distance = self._distance_to_goal(query, stretch)
        if keeps_corridor and (corridor := query.approach or query.goal.approach):
            if distance < corridor.range:  # the corridor turns away from an arm that stops
                return None
            onward = replace(onward, approach=corridor)
        task = self.task(onward, time + foresight, longest, distance > _NO_KICK_WITHIN)
        name = self._rule.body
        first = self.tracker.estimate(name, time)
        later = self.tracker.estimate(name, time + foresight + _GROWTH_TIME)
        drift = with_errors(Drift(name, self._rule.distance, self._rule.horizon), later)
        gained = self.margins.surface_error(later) - self.margins.surface_error(first)
        growth = is_settled * max(gained, 0.0) / (foresight + _GROWTH_TIME)
        yield
        search = EscapeSearch(task, drift, self.margins.radius(name), growth, foresight)
        for candidate in islice(filter(search.is_safe, search.candidates(min(shortest, longest / 2))), _MOST_ESCAPES):
            yield
            escape = self.timeline.following(stretch, candidate)
            if self._first_fault(task.query, escape, _NO_GOAL) is None:
                return escape
        return None

    def leaves_escape(self, query: Query, start: float, plan: Trajectory) -> bool:
        """Whether an escape from the end of a plan's hold is likely to be proven, once the robot gets there."""
        onward = _free(self.margins.design(query, self.tracker.estimates(start), 0.0))
        onward = replace(onward.at(self._robot, plan, plan.duration), max_duration=_ESCAPE_SHARE * self._rule.duration)
        drift = Drift(self._rule.body, self._rule.distance, self._rule.horizon)
        task = Task(self._planner.prepared, onward, Budget())
        return any(EscapeSearch(task, drift, self.margins.radius(drift.body), 0.0, 0.0).candidates(0.0))

    def corridor_fault(self, end: float) -> Fault | None:
        """Where the flight up to `end` has left the corridor, as the present estimate has it."""
        query, flown, start = self._hindsight(end)
        proven = self._proven(_without_goal(query, flown), end)
        faults = self._faults(proven, flown)
        return next((replace(each, time=start + each.time) for each in faults if each.kind == "approach"), None)

    def claim_objection(self, end: float) -> str:
        """Why a flight that ends at `end` cannot be said to have kept the corridor and met the goal, if it cannot."""
        query, flown, start = self._hindsight(end)
        if start > end - query.goal.hold:
            return "the client's motion has changed during the hold"
        estimates = [self.tracker.estimate(str(query.goal.frame), time) for time in (end - query.goal.hold, end)]
        goal = self.margins.claimed(query.goal, estimates, self.deviation.tip)
        if goal is None:
            return "the errors of the estimate and of the robot are larger than the goal's tolerances"
        proven = self._proven(replace(query, goal=goal, min_duration=0.0, max_duration=math.inf), end)
        faults = self._faults(proven, flown)
        return next((each.message for each in faults if each.kind in ("goal", "approach", "format")), "")

    def _hindsight(self, end: float) -> tuple[Query, Trajectory, float]:
        """The last of the flight up to `end` that the present estimate covers, with its query and its start."""
        flown = self.timeline.flown
        assert flown is not None
        start = max(end - _AUDIT - self.timeline.query.goal.hold, self.tracker.epoch, self.timeline.last_jump)
        query = self.query_at(start)
        done = len(self.timeline.query.via) - len(query.via)
        arrivals = tuple(max(each - start, 0.0) for each in flown.arrivals[done:])
        return query, replace(flown.between(start, end), arrivals=arrivals), start

    @property
    def _kicks(self) -> float:
        """The share of a kick that the margins allow for."""
        change = self.tracker.client.change
        return _AFTER_KICK if change and change.is_kick else 1.0

    def _distance_to_goal(self, query: Query, stretch: Trajectory) -> float:
        """That of the tip (m) at the end of a stretch. It is infinite for a goal that places no link."""
        pose = self.motion_in(query, str(query.goal.frame)).pose(stretch.duration)
        tip = np.linalg.solve(pose, tip_pose(self._robot, stretch.positions[-1]))[:3, 3]
        return float(np.linalg.norm(self.margins.targets - tip, axis=1).min(initial=math.inf))

    def _proven(self, query: Query, time: float, may_be_kicked: bool = True) -> Query:
        kicks = may_be_kicked * self._kicks
        return self.margins.proof(query, self.tracker.estimates(time), kicks, self.deviation.distance)

    def _cut_fault(self, query: Query, piece: Trajectory) -> Fault | None:
        """The first fault of a piece of a plan that was verified whole."""
        return self.failure_in(query, piece) or self._first_fault(query, piece, _CUT)

    def _first_fault(self, query: Query, trajectory: Trajectory, ignored: frozenset[str]) -> Fault | None:
        return next((fault for fault in self._faults(query, trajectory) if fault.kind not in ignored), None)

    def _faults(self, query: Query, trajectory: Trajectory) -> tuple[Fault, ...]:
        # The listed efforts are left out: where a plan is cut they are interpolated, and so not exact at its points.
        piece = replace(trajectory, efforts=None, arrivals=trajectory.arrivals[: len(query.via)])
        return self._planner.verifier.check(query, piece).faults


def _free(query: Query) -> Query:
    return replace(query, via=(), goal=_ANYWHERE, approach=None, min_duration=0.0)


def _without_goal(query: Query, stretch: Trajectory) -> Query:
    """The query of a stretch: the goals that it leaves behind, and the rules on the way to the next."""
    visits = zip(stretch.arrivals, query.via, strict=False)
    count = sum(arrival + goal.hold < stretch.duration for arrival, goal in visits)
    rules = Goal().with_rules_of((*query.via, query.goal)[count])
    return replace(query, via=query.via[:count], goal=rules, min_duration=0.0, max_duration=math.inf)
