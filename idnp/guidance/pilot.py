"""The decisions of guidance: when to plan, correct, commit, claim the goal, retreat and abort."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from idnp.geometry.motions import RigidMotion
from idnp.guidance.correction import corrected
from idnp.guidance.escape import ANYWHERE, coast
from idnp.guidance.margins import Margins
from idnp.guidance.output import Decision, GuidancePhase
from idnp.guidance.prover import Prover
from idnp.guidance.settings import GuidanceSettings
from idnp.guidance.timeline import Timeline
from idnp.guidance.tracker import Tracker
from idnp.model.rotations import angle_between
from idnp.planner import Planner
from idnp.problem.continuation import with_hold_until
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory

_OPEN_ENDED = 1000.0  # s that stand for a duration with no limit
_LONGEST_WATCH = 300.0  # s
_WATCH_CHECK = 10.0  # s between two looks at whether the estimate is good enough
_RETRY = 20.0  # s between two searches that fail
_COAST = 240.0  # s: the stretch of an observing robot
_STRETCH_SHARE = 0.4  # of the time to the arrival
_SHORTEST_STRETCH = 20.0  # s
_LONGEST_STRETCH = 200.0
_OTHER_LENGTHS = (1.0, 0.8, 1.25, 0.6, 0.4, 0.2, 0.1, 0.0)  # shares of a stretch, in the order tried
_RETREAT = 100.0  # s: the shortest escape, which leaves time to plan another try
_UNSETTLED = 40.0  # s after a change, in which stretches are short and corrections brisk
_CHECK_SHARE = 0.08  # of the time to the arrival, between two looks at the plan's miss
_SHORTEST_CHECK = 2.0  # s
_MISS_SHARE = 0.15  # of a goal's tolerances: a smaller miss needs no correction
_SIGNIFICANT = 2.5  # standard deviations: long before the arrival, a smaller miss is noise
_FINAL = 50.0  # s before the arrival, from which every miss is corrected
_LAST_CORRECTION = 7.0  # s before the end: a later one would spoil the match of the speeds
_SMALL_TURN = 0.04  # rad: a larger miss goes to the optimiser
_SEARCH_ROUTES = 4
_WARM_ROUTES = 2


class Intent(NamedTuple):
    """A `plan` from the time `start` to the goal, and the `motion` of the goal's frame that it was made for."""

    start: float
    plan: Trajectory
    motion: RigidMotion

    @property
    def end(self) -> float:
        """When the hold ends."""
        return self.start + self.plan.duration

    def rest(self, time: float) -> Trajectory:
        """What is left of the plan at `time`."""
        return self.plan.after(time - self.start)


class Pilot:
    """The plan in force is always a proven stretch, which ends at `escape_time`, and then a proven escape."""

    def __init__(
        self,
        planner: Planner,
        timeline: Timeline,
        tracker: Tracker,
        margins: Margins,
        prover: Prover,
        settings: GuidanceSettings,
    ) -> None:
        self._planner = planner
        self._timeline = timeline
        self._tracker = tracker
        self._margins = margins
        self._prover = prover
        self._settings = settings
        self._goal = timeline.query.goal
        self._client = str(self._goal.frame)
        self.phase = GuidancePhase.OBSERVE
        self.log: list[Decision] = []
        self.intent: Intent | None = None
        self.escape: Trajectory | None = None
        self.escape_time = 0.0
        self.has_claimed = False
        self.now = 0.0
        self._is_retreating = False
        self._renewal_time = math.inf
        self._check_time = 0.0
        self._resumed = 0.0
        self._searches = 0
        self._replanning: list[bool] = []  # for each slow plan that is due, whether it starts from the last

    @property
    def arrival(self) -> float:
        """When the last hold is to begin."""
        return self.intent.end - self._goal.hold if self.intent else math.inf

    def note(self, action: str, reason: str) -> None:
        """Log a decision."""
        self.log.append(Decision(self.now, action, reason))

    def begin(self) -> bool:
        """Make the first plan. Returns whether there is an escape from the start."""
        self.note("observe", "the client's motion is not known well enough to plan on")
        return self._coast()

    def step(self, period: float) -> None:
        """Do what is due now. The next call is expected in `period` seconds."""
        if self.has_claimed or self.phase is GuidancePhase.ABORT:
            return
        start = self._start(self._settings.lead)
        if self.intent and self.escape_time >= self.intent.end > start >= self.intent.end - 2 * period:
            self._claim(start)
        elif start >= self.escape_time and not self._is_retreating:
            self._retreat("no further stretch with an escape from its end could be proven")
        elif self._prover.tracking > self._settings.tracking_limit and self.now >= self._resumed:
            self._rebase(start)
        elif self._replanning:
            self._replan(self._replanning.pop(0))
        elif self.intent and self.now >= min(self._check_time, self._renewal_time):
            self._review(self.intent, start)
        elif not self.intent:
            self._watch()

    def reconsider(self) -> None:
        """Prove the plan in force again at the next step, because what its proof rested on has changed."""
        self._renewal_time = self.now
        self._replanning.clear()

    def abort(self, reason: str) -> None:
        """Give up: escape at once if that can be proven, or else from the end of the stretch in force."""
        self.phase = GuidancePhase.ABORT
        self.intent = None
        self.note("abort", reason)
        self.escape_now()

    def escape_now(self) -> None:
        """Replace the rest of the stretch by an escape."""
        start = self._start(self._settings.lead)
        if start >= self.escape_time and not self.has_claimed:
            return
        assert self._timeline.flown is not None and self.escape is not None
        start = min(start, self._timeline.end)
        here = self._timeline.flown.between(start, start)
        escape = self._prover.escape(self._prover.query_at(start), start, here, 0.0)
        if escape is not None:
            self._put_in_force(start, here, escape)
        elif self.has_claimed:
            self._put_in_force(start, self._timeline.flown.between(start, self.escape_time), self.escape)
        self.has_claimed = False
        self.note("escape", f"it begins at {self.escape_time:.1f} s")

    def _start(self, lead: float) -> float:
        return self._timeline.start_after(self.now + lead)

    def _rebase(self, start: float) -> None:
        """Go on from where the robot is measured to be: with a coast for now, or else with an escape."""
        prover = self._prover
        reason = f"the robot is {prover.tracking:.3g} m from its plan"
        query = prover.displaced(prover.query_at(start), start - self.now)
        prover.tracking = 0.0
        self._resumed = start + _SHORTEST_CHECK
        plan = coast(prover.task(replace(query, via=(), goal=ANYWHERE), start, 2 * _COAST), _COAST)
        if not self._commit(query, start, plan, _COAST, None, is_jump=True):
            self.abort(f"{reason}, and no escape from where it is can be proven")
            return
        self.note("rebase", reason)
        self.phase = GuidancePhase.OBSERVE
        self.intent = None
        self._replanning.clear()
        self._check_time = start

    def _watch(self) -> None:
        """Without a plan to the goal: search for one once the estimate is good enough, and coast meanwhile."""
        settings = self._settings
        limit = self._timeline.end if self._is_retreating else self.escape_time
        has_room = self._start(settings.planning_lead) < limit
        if self.now + settings.planning_lead + self._goal.hold >= self._timeline.query.max_duration:
            self.abort("no time is left to reach the goal")
        elif self._is_retreating and not has_room:
            self.abort("no plan for another try was found during the retreat")
        elif self.now >= self._renewal_time and not self._is_retreating:
            self._coast()
        elif self.now >= self._check_time and has_room:
            self._check_time = self.now + _WATCH_CHECK
            duration = min(self._timeline.query.max_duration, self.now + _OPEN_ENDED)
            sigma = self._tracker.estimate(self._client, (1 - settings.time_reserve) * duration).attitude_sigma
            is_late = self.now + settings.planning_lead >= min(settings.longest_watch * duration, _LONGEST_WATCH)
            if self.now and (sigma < settings.watch_sigma or is_late or self._searches):
                self._replan(is_warm=False)

    def _coast(self) -> bool:
        start = self._start(self._settings.lead)
        query = self._prover.query_at(start)
        plan = coast(self._prover.task(replace(query, via=(), goal=ANYWHERE), start, 2 * _COAST), _COAST)
        return self._commit(query, start, self._timeline.joined(start, plan), _COAST, None)

    def _review(self, intent: Intent, start: float) -> None:
        """Compare the plan with the estimate, and correct it or commit to its next stretch."""
        to_go = self.arrival - self.now
        self._check_time = self.now + max(_CHECK_SHARE * to_go, _SHORTEST_CHECK)
        shift, turn, is_significant = self._miss(intent)
        misses = shift > _MISS_SHARE * self._goal.tolerance or turn > _MISS_SHARE * self._goal.angle_tolerance
        is_due = misses and (is_significant or to_go < _FINAL or self._is_unsettled)
        is_due &= intent.end - start > _LAST_CORRECTION
        reason = f"the estimate has moved the goal by {shift:.3g} m and {turn:.3g} rad"
        can_replan = self._start(self._settings.replanning_lead) < min(self.escape_time, self.arrival)
        is_small = turn < _SMALL_TURN or self._is_unsettled or not can_replan
        if is_due and is_small and self._correct(intent, start, reason):
            return
        if is_due and can_replan and to_go > _SHORTEST_STRETCH and self.now < self._renewal_time:
            self.note("replan", reason)
            self._replanning = [True]
            self._check_time += _CHECK_SHARE * to_go
        elif self.now >= self._renewal_time:
            self._renew(intent, start, reason, was_corrected=is_due and is_small)

    def _renew(self, intent: Intent, start: float, reason: str, was_corrected: bool) -> None:
        query = self._prover.query_at(start)
        plan = intent.rest(start)
        failed = self._planner.robot.actuation.max_thrusts(query.failed_thrusters) == 0
        if plan.thrusts is not None and plan.thrusts[:, failed].any():
            if not self._correct(intent, start, "the plan uses a thruster that has failed"):
                self._commit(query, start, plan, 0.0, intent)
                self._retreat("the plan needs a thruster that has failed")
            return
        length = self._length(start, intent.end)
        if self._commit(query, start, plan, length, intent, least=length / 2):
            return
        if not was_corrected and intent.end - start > _LAST_CORRECTION and self._correct(intent, start, reason):
            return
        self._commit(query, start, plan, length / 2, intent)
        self._renewal_time = max(self._renewal_time, self.now + _SHORTEST_CHECK)
        self.note("replan", "the next stretch of the plan, or an escape from its end, cannot be proven")
        self._replanning = [True, False]

    def _miss(self, intent: Intent) -> tuple[float, float, bool]:
        """How far (m, rad) the estimate has moved the goal since the plan was made, and if that exceeds its noise."""
        estimate = self._tracker.estimate(self._client, max(intent.end - self._goal.hold / 2, self.now))
        planned = intent.motion.pose(estimate.time - intent.start)
        points = self._margins.targets
        change = estimate.pose - planned
        shift = float(np.linalg.norm(points @ change[:3, :3].T + change[:3, 3], axis=1).max(initial=0.0))
        turn = angle_between(planned, estimate.pose)
        sigma = max(map(estimate.point_sigma, points), default=math.inf)
        return shift, turn, shift > _SIGNIFICANT * sigma or turn > _SIGNIFICANT * estimate.attitude_sigma

    @property
    def _is_unsettled(self) -> bool:
        return self._age < _UNSETTLED

    @property
    def _age(self) -> float:
        change = self._tracker.client.change
        return math.inf if change is None else self.now - change.time

    def _length(self, start: float, end: float) -> float:
        """That of the next stretch of a plan that ends at `end`."""
        length = _STRETCH_SHARE * (end - self._goal.hold - start)
        return min(max(length, _SHORTEST_STRETCH), _LONGEST_STRETCH, self._age + self._settings.lead)

    def _correct(self, intent: Intent, start: float, reason: str) -> bool:
        query = self._prover.query_at(start)
        rest = intent.rest(start)
        task = self._prover.task(replace(query, goal=with_hold_until(query.goal, rest.duration)), start, rest.duration)
        plan = corrected(task, rest, intent.motion, start - intent.start, self._is_unsettled)
        plan = self._timeline.joined(start, plan)
        if fault := self._prover.correction_fault(task, plan):
            self.note("reject", f"a small correction has a fault: {fault.message}")
            return False
        if not self._adopt(query, start, plan):
            return False
        self.note("correct", reason)
        return True

    def _replan(self, is_warm: bool) -> None:
        """Ask the optimiser for a plan: from the last one, or by a search."""
        settings = self._settings
        start = self._start(settings.replanning_lead if is_warm else settings.planning_lead)
        if start >= (self._timeline.end if self._is_retreating else min(self.escape_time, self.arrival)):
            return
        if self._searches and not self.intent and (fault := self._prover.corridor_fault(start)):
            self.abort(f"the flight has left the corridor at {fault.time:.1f} s, so the goal cannot be claimed")
            return
        query = self._prover.query_at(start)
        design = self._prover.design(query, start)
        guess = self.intent.rest(start) if self.intent and is_warm else None
        if not is_warm and not self._searches and math.isfinite(design.max_duration):
            reserve = settings.time_reserve * self._timeline.query.max_duration
            design = replace(design, max_duration=max(design.max_duration - reserve, design.min_duration))
        self._searches += not is_warm
        routes = _WARM_ROUTES if is_warm else _SEARCH_ROUTES
        plan = self._planner.plan(design, timeout=math.inf, guess=guess, max_iterations=routes)
        if plan.trajectory is None:
            self.note("reject", f"the optimiser found no plan: {plan.message}")
        elif self._adopt(query, start, self._timeline.joined(start, plan.trajectory)):
            self._replanning.clear()
            figures = f"arrives at {self.arrival:.1f} s on {plan.impulse:.3g} N s"
            self.note("approach", f"a plan from {'the last' if is_warm else 'a search'} {figures}")

    def _adopt(self, query: Query, start: float, plan: Trajectory) -> bool:
        """Make a plan to the goal the intent, if a fair stretch of it can be committed to."""
        client = next(body for body in query.scene.bodies if body.name == self._client)
        intent = Intent(start, plan, client.motion(query.placed(self._planner.robot).orbit))
        length = self._length(start, intent.end)
        if not self._commit(query, start, plan, length, intent, least=min(length / 2, _SHORTEST_STRETCH / 2)):
            return False
        self.intent = intent
        self.phase = GuidancePhase.APPROACH
        self._check_time = start + max(_CHECK_SHARE * (self.arrival - start), self._settings.lead)
        return True

    def _commit(
        self,
        query: Query,
        start: float,
        plan: Trajectory,
        length: float,
        intent: Intent | None,
        least: float = 0.0,
        is_jump: bool = False,
    ) -> bool:
        """Put about `length` s of a plan in force, at `least` so many, and an escape. Returns whether it could."""
        proven = 0.0
        unproven = math.inf
        problem = "no escape from it was found"
        lengths = [share * length for share in _OTHER_LENGTHS if share * length >= least]
        for each in dict.fromkeys(_whole_points(plan, each) for each in lengths):
            if each >= unproven:
                continue
            stretch = plan.between(0.0, each)
            if each > proven:
                if fault := self._prover.stretch_fault(query, start, stretch):
                    unproven = min(fault.time, each)
                    problem = fault.message
                    continue
                proven = each
            if escape := self._prover.escape(query, start, stretch, _RETREAT):
                self._put_in_force(start, stretch, escape, is_jump)
                is_last = intent is not None and each == plan.duration
                self.escape_time = intent.end if intent and is_last else self.escape_time
                self._renewal_time = math.inf if is_last else self._renewal(start, each, intent is None)
                self._is_retreating = False
                self.note(
                    "commit", f"the flight is proven up to {self.escape_time:.1f} s, and so is an escape from there"
                )
                return True
        self.note("reject", f"the stretch from {start:.1f} s cannot be committed to: {problem}")
        self._renewal_time = max(self._renewal_time, self.now + _SHORTEST_CHECK) if not least else self._renewal_time
        return False

    def _renewal(self, start: float, length: float, is_coast: bool) -> float:
        """When to commit to the next stretch: in time for a slow plan, if that one cannot be proven."""
        settings = self._settings
        notice = settings.planning_lead if is_coast or length > 3 * settings.planning_lead else settings.replanning_lead
        return start + max(length - notice - 3 * settings.lead, length / 4)

    def _put_in_force(self, start: float, stretch: Trajectory, escape: Trajectory, is_jump: bool = False) -> None:
        self._timeline.splice(start, stretch.then(escape), is_jump)
        self.escape = escape
        self.escape_time = start + stretch.duration

    def _claim(self, start: float) -> None:
        """End the flight with the hold, if that is proven to have met the goal. Otherwise the escape follows."""
        assert self.intent is not None and self._timeline.flown is not None
        if objection := self._prover.claim_objection(self.escape_time):
            self._retreat(f"the goal cannot be claimed: {objection}")
            return
        self._timeline.splice(start, self._timeline.flown.between(start, self.escape_time))
        self.has_claimed = True
        self.note("capture", "the corridor is kept and the goal is met, beyond the estimate's error")

    def _retreat(self, reason: str) -> None:
        self.note("retreat", reason)
        self.phase = GuidancePhase.OBSERVE
        self.intent = None
        self._is_retreating = True
        self._replanning.clear()
        self._check_time = self.escape_time + _WATCH_CHECK


def _whole_points(plan: Trajectory, length: float) -> float:
    """The length, or that to a point of the plan that is nearly as far. A plan's last few seconds are not left over."""
    if length > plan.duration - _SHORTEST_STRETCH / 4 and length:
        return plan.duration
    nearest = float(plan.time[np.abs(plan.time - length).argmin()])
    return nearest if abs(nearest - length) < _SHORTEST_CHECK / 4 else length
