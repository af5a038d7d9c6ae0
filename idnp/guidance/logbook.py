"""The caller's time, and the decisions so far."""

from __future__ import annotations

from idnp.guidance.output import Decision


class Logbook:
    """`now` is the time (s) of the latest update, and `period` the time since the one before."""

    def __init__(self) -> None:
        self.now = 0.0
        self.period = 0.0
        self.decisions: list[Decision] = []

    def advance(self, time: float) -> None:
        """Go on to a time that is not earlier."""
        self.period = time - self.now or self.period
        self.now = time

    def note(self, action: str, reason: str) -> None:
        """Log a decision."""
        self.decisions.append(Decision(self.now, action, reason))
