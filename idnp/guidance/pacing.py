"""When guidance does what: the starts of plans, the lengths of stretches, and the times between checks."""

from __future__ import annotations

import math

from idnp.guidance.logbook import Logbook
from idnp.guidance.prover import Prover
from idnp.guidance.settings import GuidanceSettings

SHORTEST_STRETCH = 24.0  # s
SHORTEST_CHECK = 2.0  # s
CHECK_SHARE = 0.08  # of the time to the arrival, between two looks at the plan's miss

_SPREAD = 6  # updates over which routine work is spread, so that each answers quickly
_LONGEST_SPREAD = 3.0  # s
_STRETCH_SHARE = 0.4  # of the time to the arrival
_LONGEST_STRETCH = 200.0  # s
_UNSETTLED = 40.0  # s after a change, in which stretches are short and corrections brisk


class Pacing:
    """All times are on the caller's clock, in seconds."""

    def __init__(self, prover: Prover, logbook: Logbook, settings: GuidanceSettings) -> None:
        self._timeline = prover.timeline
        self._tracker = prover.tracker
        self._log = logbook
        self._settings = settings

    @property
    def age(self) -> float:
        """The time since the client's motion last changed."""
        change = self._tracker.client.change
        return math.inf if change is None else self._log.now - change.time

    @property
    def is_unsettled(self) -> bool:
        """Whether the estimate still moves much, after a change."""
        return self.age < _UNSETTLED

    def start(self, lead: float) -> float:
        """That of a plan with at least this lead."""
        return self._timeline.start_after(self._log.now + lead)

    def routine_start(self, escape_time: float, is_urgent: bool) -> float:
        """A start that leaves some updates for the work, unless there is no time for that."""
        lead = self._settings.lead
        start = self.start(lead + min(_SPREAD * self._log.period, _LONGEST_SPREAD))
        return self.start(lead) if is_urgent or self.is_unsettled or start + lead >= escape_time else start

    def may_pause(self, start: float) -> bool:
        """Whether the next update is still in time for a plan from `start`."""
        return bool(self._log.period) and self._log.now + self._log.period + self._settings.lead <= start

    def stretch(self, to_go: float) -> float:
        """The length of the next stretch, which begins `to_go` before the arrival."""
        return min(max(_STRETCH_SHARE * to_go, SHORTEST_STRETCH), _LONGEST_STRETCH, self.age + self._settings.lead)

    def renewal(self, start: float, end: float) -> float:
        """When to look for the stretch after this one: so early that a slow plan is in time if that fails."""
        settings = self._settings
        length = end - start
        notice = settings.planning_lead if length > 3 * settings.planning_lead else settings.replanning_lead
        return start + max(length - notice - 2 * settings.lead - _LONGEST_SPREAD, length / 4)
