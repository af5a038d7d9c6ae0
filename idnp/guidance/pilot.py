"""The decisions of guidance: when to plan, correct, commit, claim the goal, retreat and abort."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from idnp.guidance.committer import RETREAT, Committer
from idnp.guidance.correction import corrected
from idnp.guidance.escape import coast
from idnp.guidance.intent import Intent
from idnp.guidance.logbook import Logbook
from idnp.guidance.output import GuidancePhase
from idnp.guidance.pacing import CHECK_SHARE, SHORTEST_CHECK, SHORTEST_STRETCH, Pacing
from idnp.guidance.prover import Prover, Work
from idnp.guidance.replanner import Replanner
from idnp.guidance.settings import GuidanceSettings
from idnp.problem.continuation import with_hold_until
from idnp.problem.legs import GAP
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory

_OPEN_ENDED = 1000.0  # s that stand for a longer duration, when the estimate is judged
_WATCH_CHECK = 10.0  # s between two looks at whether the estimate is good enough
_MOST_FAILED_SEARCHES = 8  # in a row
_COAST = 240.0  # s: the stretch of an observing robot
_FINAL = 50.0  # s before the arrival, from which a miss is corrected even if it may be noise
_LAST_CORRECTION = 7.0  # s before the end: a later one would spoil the match of the speeds
_SEARCH_TIME = 120.0  # s before the arrival, up to which a search is likely to find another
_SMALL_TURN = 0.04  # rad: a larger miss goes to the optimiser


class Pilot:
    """Does one piece of work at each step. Work that is under way has fixed the start of the plan that it will give."""

    def __init__(self, replanner: Replanner, prover: Prover, logbook: Logbook, settings: GuidanceSettings) -> None:
        self._replanner = replanner
        self._prover = prover
        self._timeline = prover.timeline
        self._tracker = prover.tracker
        self._log = logbook
        self._settings = settings
        self._pacing = Pacing(prover, logbook, settings)
        self._goal = replanner.approach.goal
        self._client = str(self._goal.frame)
        self.committer = Committer(self._timeline, prover, logbook)
        self.phase = GuidancePhase.OBSERVE
        self.intent: Intent | None = None
        self.has_claimed = False
        self._work: Work[object] | None = None
        self._work_start = 0.0
        self._is_escaping = False
        self._needs_review = False
        self._renewal_time = math.inf
        self._check_time = _WATCH_CHECK
        self._rebase_time = 0.0
        self._searches = 0
        self._failed_searches = 0
        self._replanning: list[bool] = []  # for each slow plan that is due, whether it starts from the last
        self._sequel: tuple[float, Trajectory] | None = None

    @property
    def arrival(self) -> float:
        """When the capture's hold is to begin."""
        return self.intent.end - self._goal.hold if self.intent else math.inf

    def begin(self) -> bool:
        """Make the first plan. Returns whether there is an escape from the start."""
        self._log.note("observe", "the client's motion is not known well enough to plan on")
        self._do(0.0, self._coast(self._prover.query_at(0.0), 0.0))
        return self._timeline.flown is not None

    def step(self) -> None:
        """Do what is due now."""
        start = self._pacing.start(self._settings.lead)
        if self.has_claimed or start >= self._timeline.end:
            return
        if self._is_committed_to_goal and start >= self.committer.escape_time - 2 * self._log.period:
            self._claim(start)
        elif self._work:
            self._go_on()
        elif start >= self.committer.escape_time and not self._is_escaping:
            self._retreat("no further stretch with an escape from its end could be proven")
        elif self._prover.deviation.distance > self._settings.tracking_limit and self._log.now >= self._rebase_time:
            self._do(start, self._rebase(start))
        elif self._is_escaping and self._needs_review and self._log.now >= self._renewal_time:
            self._needs_review = self._pacing.is_unsettled
            self._renewal_time = self._log.now + SHORTEST_CHECK
            self._do(start, self.committer.review_escape(start, RETREAT * (self.phase is not GuidancePhase.ABORT)))
        elif self.intent:
            self._approach(self.intent)
        elif self.phase is not GuidancePhase.ABORT:
            self._watch()

    def reconsider(self) -> None:
        """Prove the plan in force again at the next step, because what its proof rested on has changed."""
        self._work = None
        self._needs_review = True
        self._renewal_time = self._log.now
        self._replanning.clear()
        if self.has_claimed and self._pacing.start(self._settings.lead) < self.committer.escape_time:
            self.abort("what the claim rested on has changed")

    def back_off(self) -> None:
        """After a kick: retreat if another try has time, and a retreat that keeps the corridor can be proven."""
        start = self._pacing.start(self._settings.lead)
        has_time = self._timeline.query.max_duration - start > self._settings.retry_time
        is_near = self.arrival - start < _SEARCH_TIME
        if has_time and is_near and not self.has_claimed and start <= self.committer.escape_time:
            self._do(start, self._back_off(start))

    def abort(self, reason: str) -> None:
        """Give up: escape at once if that can be proven, or else from the end of the stretch in force."""
        start = self._pacing.start(self._settings.lead)
        if self.has_claimed and start > self.committer.escape_time:
            self._log.note("reject", f"it is too late to abort, as the client is captured: {reason}")
            return
        self._log.note("abort", reason)
        self._leave(GuidancePhase.ABORT)
        if start <= self.committer.escape_time:
            self._do(start, self.committer.escape_from(start, 0.0))

    def _do(self, start: float, work: Work[object]) -> None:
        self._work = work
        self._work_start = start
        self._go_on()

    def _go_on(self) -> None:
        """Do one piece of the work, or all of it if the next update would be too late for its plan."""
        work = self._work
        assert work is not None
        self._work = None  # in case it raises
        for _ in work:
            if self._pacing.may_pause(self._work_start):
                self._work = work
                return

    @property
    def _is_committed_to_goal(self) -> bool:
        return self.intent is not None and self.committer.escape_time > self.intent.end - GAP

    def _watch(self) -> None:
        """Without a plan to the goal: search for one once the estimate is good enough, and coast meanwhile."""
        now = self._log.now
        settings = self._settings
        longest = self._timeline.query.max_duration
        has_room = self._pacing.start(settings.planning_lead) < self._latest_start(is_warm=False)
        if now + settings.planning_lead + self._goal.hold >= longest:
            self.abort("no time is left to reach the goal")
        elif self._failed_searches >= _MOST_FAILED_SEARCHES or (self._is_escaping and not has_room):
            self.abort("no plan to the goal was found")
        elif now >= self._renewal_time and not self._is_escaping:
            start = self._pacing.routine_start(self.committer.escape_time, self._needs_review)
            self._do(start, self._coast(self._prover.query_at(start), start))
        elif now >= self._check_time and has_room:
            self._check_time = now + _WATCH_CHECK
            duration = min(longest, _OPEN_ENDED)
            sigma = self._tracker.estimate(self._client, (1 - settings.time_reserve) * duration).attitude_sigma
            if self._searches or sigma < settings.watch_sigma or now >= settings.longest_watch * duration:
                self._replan(is_warm=False)

    def _coast(self, query: Query, start: float, is_jump: bool = False) -> Work[bool]:
        plan = coast(self._prover.free_task(query, start, 2 * _COAST), _COAST)
        yield
        return (yield from self._commit(query, start, self._timeline.joined(start, plan), (0.0, _COAST), is_jump))

    def _rebase(self, start: float) -> Work[None]:
        """Go on from where the robot is measured to be: with a coast and a new plan, or else with an escape."""
        reason = f"the robot is {self._prover.deviation.distance:.3g} m from its plan"
        query = self._prover.rebased_query(start, start - self._log.now)
        self._rebase_time = start + SHORTEST_CHECK
        if self.phase is GuidancePhase.ABORT:
            plan = coast(self._prover.free_task(query, start, 2 * _COAST), 0.0)
            yield from self.committer.commit(query, start, plan, (0.0, 0.0), is_jump=True)
        elif (yield from self._coast(query, start, is_jump=True)):
            self._log.note("rebase", reason)
            self.phase = GuidancePhase.OBSERVE
            self.intent = None
            self._replanning.clear()
            self._check_time = start
        else:
            self.abort(f"{reason}, and no escape from where it is can be proven")

    def _approach(self, intent: Intent) -> None:
        """Compare the plan with the estimate, and correct it or commit to its next stretch."""
        now = self._log.now
        is_renewal = now >= self._renewal_time and (self._needs_review or not self._is_committed_to_goal)
        if self._replanning and not self._needs_review:
            self._replan(self._replanning.pop(0))
            return
        if now < self._check_time and not is_renewal:
            return
        start = self._pacing.routine_start(self.committer.escape_time, self._needs_review)
        if intent.end - start < _LAST_CORRECTION and not is_renewal:
            self._prepare_sequel(intent)
            return
        to_go = self.arrival - now
        self._check_time = now + max(CHECK_SHARE * to_go, SHORTEST_CHECK)
        estimate = self._tracker.estimate(self._client, max(intent.end - self._goal.hold / 2, now))
        miss = intent.miss(estimate, self._prover.margins.targets)
        is_due = miss.matters(self._goal) and (miss.is_significant or to_go < _FINAL or self._pacing.is_unsettled)
        is_small = miss.turn < _SMALL_TURN or self._pacing.is_unsettled or to_go < SHORTEST_STRETCH
        if is_due and not is_small and not is_renewal:
            self._ask_optimiser(str(miss))
        elif is_due or is_renewal:
            self._do(start, self._review(intent, start, str(miss), is_due and is_small, is_renewal))

    def _review(self, intent: Intent, start: float, reason: str, corrects: bool, is_renewal: bool) -> Work[None]:
        """Try a small correction, the next stretch, a shorter one and the optimiser, as far as is needed."""
        self._needs_review = False
        query = self._prover.query_at(start)
        yield
        if corrects and (yield from self._correct(intent, query, start, reason)):
            return
        if not is_renewal:
            self._ask_optimiser(reason)
            return
        plan = intent.rest(start, self._timeline.flown)
        length = self._pacing.stretch(intent.end - self._goal.hold - start)
        if (yield from self._commit(query, start, plan, (length / 2, length))):
            if fault := self._prover.failure_in(query, plan):
                self._ask_optimiser(f"the plan cannot be flown to its end: {fault.message}")
            return
        reason = "the next stretch of the plan, or an escape from its end, cannot be proven"
        if not corrects and (yield from self._correct(intent, query, start, reason)):
            return
        yield from self._commit(query, start, plan, (0.0, length / 2))
        self._ask_optimiser(reason)

    def _commit(
        self, query: Query, start: float, plan: Trajectory, lengths: tuple[float, float], is_jump: bool = False
    ) -> Work[bool]:
        """Commit, and set the time of the next renewal."""
        if not (yield from self.committer.commit(query, start, plan, lengths, is_jump)):
            self._renewal_time = max(self._renewal_time, self._log.now + SHORTEST_CHECK)
            return False
        self._renewal_time = self._pacing.renewal(start, self.committer.escape_time)
        self._is_escaping = False
        self._needs_review = False
        return True

    def _correct(self, intent: Intent, query: Query, start: float, reason: str) -> Work[bool]:
        rest = intent.rest(start, self._timeline.flown)
        if rest.duration < _LAST_CORRECTION:
            return False
        task = self._prover.task(replace(query, goal=with_hold_until(query.goal, rest.duration)), start, rest.duration)
        plan = corrected(task, rest, intent.motion, start - intent.start, self._pacing.is_unsettled)
        plan = self._timeline.joined(start, plan)
        yield
        fault, miss = self._prover.correction_faults(task, plan)
        if fault:
            self._log.note("reject", f"a small correction has a fault: {fault.message}")
            return False
        yield
        if not (yield from self._adopt(query, start, plan)):
            return False
        self._log.note("correct", reason)
        if miss and not self._pacing.is_unsettled:
            self._ask_optimiser(f"a small correction is not enough: {miss.message}")
        return True

    def _ask_optimiser(self, reason: str) -> None:
        if self._pacing.start(self._settings.replanning_lead) < self._latest_start(is_warm=False):
            self._log.note("replan", reason)
            self._replanning = [True, False]
            self._check_time += CHECK_SHARE * max(self.arrival - self._log.now, 0.0)

    def _latest_start(self, is_warm: bool) -> float:
        """That of a plan from the optimiser. A search may begin the hold anew, unless a sequel needs the time."""
        if self._is_escaping:
            return self._timeline.end
        if is_warm or self._replanner.has_sequel:
            return min(self.committer.escape_time, self.arrival)
        return self.committer.escape_time

    def _replan(self, is_warm: bool) -> None:
        """Ask the optimiser for a plan: from the last one, or by a search."""
        settings = self._settings
        start = self._pacing.start(settings.planning_lead)
        is_near = start >= min(self.committer.escape_time, self.arrival - _SEARCH_TIME)
        is_arriving = start >= self.arrival  # the tip is in the corridor then, from where a search is quick
        if (is_warm and is_near) or is_arriving:
            start = self._pacing.start(settings.replanning_lead)
        if start >= self._latest_start(is_warm):
            return
        if self._searches and not self.intent and (fault := self._prover.corridor_fault(start)):
            self.abort(f"the flight has left the corridor at {fault.time:.1f} s, so the goal cannot be claimed")
            return
        query = self._prover.query_at(start)
        design = self._prover.design(query, start)
        suits = partial(self._prover.leaves_escape, query, start)
        if is_warm and self.intent:
            plan = self._replanner.refine(design, self.intent.rest(start, self._timeline.flown))
            has_time = self.arrival - start > _SEARCH_TIME and self._replanning
            if plan.trajectory and has_time and not suits(plan.trajectory):
                self._log.note("reject", "the plan from the last leaves no escape from its hold")
                return
        else:
            if not self._searches and math.isfinite(design.max_duration):
                reserve = settings.time_reserve * min(self._timeline.query.max_duration, _OPEN_ENDED)
                design = replace(design, max_duration=max(design.max_duration - reserve, design.min_duration))
            self._searches += 1
            self._failed_searches += 1
            plan = self._replanner.search(design, start, suits)
        if plan.trajectory is None:
            self._log.note("reject", f"the optimiser found no plan: {plan.message}")
            return
        trajectory = self._timeline.joined(start, replace(plan.trajectory, phases=()))
        # The work is done at once, as the lead is there to cover the optimiser.
        self._do(self._log.now, self._adopt_slow(query, start, trajectory, "the last" if is_warm else "a search"))

    def _adopt_slow(self, query: Query, start: float, plan: Trajectory, source: str) -> Work[None]:
        if (yield from self._adopt(query, start, plan)):
            self._replanning.clear()
            self._failed_searches = 0
            self._log.note("approach", f"a plan from {source} arrives at {self.arrival:.1f} s")

    def _adopt(self, query: Query, start: float, plan: Trajectory) -> Work[bool]:
        """Make a plan to the goal the intent, if a fair stretch of it can be committed to."""
        intent = Intent(start, plan, self._prover.motion_in(query, self._client))
        length = self._pacing.stretch(intent.end - self._goal.hold - start)
        if not (yield from self._commit(query, start, plan, (min(length, SHORTEST_STRETCH) / 2, length))):
            return False
        self.intent = intent
        self.phase = GuidancePhase.APPROACH
        self._check_time = start + max(CHECK_SHARE * (self.arrival - start), self._settings.lead)
        self._sequel = None
        return True

    def _prepare_sequel(self, intent: Intent) -> None:
        """Plan what follows the grasp, with the estimate of the client. The approach is corrected no more."""
        if self._replanner.has_sequel and self._is_committed_to_goal:
            self._check_time = math.inf
            plan = self._replanner.sequel(self._prover.query_at(intent.end), intent.end)
            if plan.trajectory is None:
                self._log.note("reject", f"no plan for after the grasp was found: {plan.message}")
            else:
                self._sequel = intent.end + GAP, plan.trajectory

    def _claim(self, start: float) -> None:
        """End the approach with the hold, if that is proven to have met the goal. Otherwise the escape follows."""
        self._work = None
        if start >= self.committer.escape_time:
            objection = "no update came in time for it"
        elif self._replanner.has_sequel and self._sequel is None:
            objection = "there is no plan for after the grasp"
        else:
            objection = self._prover.claim_objection(self.committer.escape_time)
        if objection:
            self._retreat(f"the goal cannot be claimed: {objection}")
            return
        self.committer.end_with_hold(start, self._sequel)
        self.has_claimed = True
        self._log.note("capture", "the corridor is kept and the goal is met, beyond the estimate's error")

    def _back_off(self, start: float) -> Work[None]:
        if (yield from self.committer.try_escape(start, RETREAT, keeps_corridor=True)):
            self._retreat("the client's tumble has changed, so the approach begins anew once it is known")

    def _retreat(self, reason: str) -> None:
        self._log.note("retreat", reason)
        self._leave(GuidancePhase.OBSERVE)
        self._check_time = self.committer.escape_time + _WATCH_CHECK

    def _leave(self, phase: GuidancePhase) -> None:
        """Drop the plan to the goal, so that the escape is flown."""
        self.phase = phase
        self.intent = None
        self.has_claimed = False
        self._work = None
        self._is_escaping = True
        self._needs_review = self._pacing.is_unsettled
        self._renewal_time = self._log.now + SHORTEST_CHECK
        self._replanning.clear()
