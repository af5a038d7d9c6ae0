"""The one place that changes the plan in force, which is always a proven stretch and then a proven escape."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from idnp.guidance.logbook import Logbook
from idnp.guidance.prover import Prover, Work
from idnp.guidance.timeline import Timeline
from idnp.problem.query import Query
from idnp.problem.trajectory import Trajectory

RETREAT = 100.0  # s: the shortest escape of a flight that is not given up, which leaves time to plan another try
_OTHER_LENGTHS = (1.0, 0.8, 1.25, 0.6, 0.4, 0.2, 0.1, 0.0)  # shares of a stretch, in the order tried
_LEFT_OVER = 5.0  # s: a stretch that ends nearer than this to its plan's end runs on to there
_SNAP = 0.5  # s: one that ends this near to a point of the plan ends there
_LOOK_AHEAD = 20.0  # s of an escape in flight that are proven again


class Committer:
    """The stretch in force ends at `escape_time`, where `escape` begins."""

    def __init__(self, timeline: Timeline, prover: Prover, logbook: Logbook) -> None:
        self._timeline = timeline
        self._prover = prover
        self._logbook = logbook
        self.escape: Trajectory | None = None
        self.escape_time = 0.0

    def commit(
        self, query: Query, start: float, plan: Trajectory, lengths: tuple[float, float], is_jump: bool = False
    ) -> Work[bool]:
        """Put a stretch of a plan for the query in force, and an escape. Returns whether both could be proven.

        `lengths` (s) are the least that the stretch may have, and the one that it should have.
        """
        least, wanted = lengths
        proven = 0.0
        unproven = math.inf
        problem = "no escape from it was found"
        options = [_on_a_point(plan, share * wanted) for share in _OTHER_LENGTHS if share * wanted >= least]
        for length in dict.fromkeys(options):
            if length and length >= unproven:
                continue
            stretch = plan.between(0.0, length)
            if length > proven:
                fault = self._prover.stretch_fault(query, start, stretch)
                yield
                if fault:
                    unproven = min(fault.time, length)
                    problem = fault.message
                    continue
                proven = length
            if escape := (yield from self._prover.escape(query, start, stretch, RETREAT)):
                self._put_in_force(start, stretch, escape, is_jump)
                self._logbook.note("commit", f"the flight is proven up to {self.escape_time:.1f} s, with an escape")
                return True
        self._logbook.note("reject", f"the stretch from {start:.1f} s cannot be committed to: {problem}")
        return False

    def try_escape(self, start: float, shortest: float, keeps_corridor: bool = False) -> Work[bool]:
        """Escape from `start` on, for at least `shortest` seconds. Returns whether that could be proven."""
        assert self._timeline.flown is not None
        here = self._timeline.flown.between(start, start)
        query = self._prover.query_at(start)
        if escape := (yield from self._prover.escape(query, start, here, shortest, keeps_corridor)):
            self._put_in_force(start, here, escape)
            self._logbook.note("escape", f"it begins at {start:.1f} s")
        return escape is not None

    def escape_from(self, start: float, shortest: float) -> Work[None]:
        """Escape from `start` on if that can be proven, or else where the stretch in force ends."""
        timeline = self._timeline
        assert timeline.flown is not None and self.escape is not None
        if (yield from self.try_escape(start, shortest)):
            return
        if start <= self.escape_time:  # a claim may have cut the escape off
            self._put_in_force(start, timeline.flown.between(start, self.escape_time), self.escape)
        self._logbook.note("escape", f"none from {start:.1f} s is proven, so that from {self.escape_time:.1f} s stands")

    def review_escape(self, start: float, shortest: float) -> Work[None]:
        """Prove the next of an escape in flight under the present estimate, and replace the escape if that fails."""
        flown = self._timeline.flown
        assert flown is not None
        rest = flown.after(start)
        failure = self._prover.failure_in(self._timeline.query, rest)
        if fault := failure or self._prover.escape_fault(start, rest.until(min(_LOOK_AHEAD, rest.duration))):
            self._logbook.note("reject", f"the escape in force has a fault: {fault.message}")
            yield from self.escape_from(start, shortest)

    def end_with_hold(self, start: float, sequel: tuple[float, Trajectory] | None) -> None:
        """Cut the escape off the plan in force. A `sequel` takes its place, from the time that it names."""
        assert self._timeline.flown is not None
        plan = self._timeline.flown.between(start, self.escape_time)
        if sequel:
            plan = replace(plan, arrivals=(0.0,)).resumed(replace(sequel[1], phases=()), sequel[0] - start)
        self._timeline.splice(start, plan)
        if sequel:
            self._timeline.record_capture(self.escape_time - self._timeline.query.goal.hold)

    def _put_in_force(self, start: float, stretch: Trajectory, escape: Trajectory, is_jump: bool = False) -> None:
        self._timeline.splice(start, stretch.then(escape), is_jump)
        self.escape = escape
        self.escape_time = start + stretch.duration


def _on_a_point(plan: Trajectory, length: float) -> float:
    if length and length > plan.duration - _LEFT_OVER:
        return plan.duration
    nearest = float(plan.time[np.abs(plan.time - length).argmin()])
    return nearest if abs(nearest - length) < _SNAP else length
