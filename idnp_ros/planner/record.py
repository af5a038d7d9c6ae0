"""A request's one result, whichever thread gets to give it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from idnp import Plan, Progress, Robot
from idnp_ros.refusal import refusal_for


@dataclass(frozen=True, eq=False)
class Outcome:
    """`code` names a result constant. The plan starts at `stamp`, and leaves the old motion after `switch` seconds."""

    code: str
    message: str
    plan: Plan | None = None
    scene_version: int = 0
    robot: Robot | None = None
    stamp: int = 0
    switch: float | None = None
    decisions: tuple[Any, ...] = ()  # of a guided flight, as messages, like its estimate
    estimate: Any = None

    @property
    def solved(self) -> bool:
        """Whether it holds a verified trajectory, and nothing has failed since."""
        return self.plan is not None and self.plan.solved and self.code == self.plan.status.name


class GoalRecord:
    """Its planning ends once: by its plan, a cancel, a stop or an error. If that plan is executed, `flown` follows."""

    def __init__(
        self,
        on_progress: Callable[[Progress], None] = lambda _: None,
        on_flight: Callable[..., None] = lambda **_: None,
    ) -> None:
        self.outcome: Future[Outcome] = Future()
        self.flown: Future[Outcome] = Future()
        self._on_progress = on_progress
        self._lock = threading.Lock()
        self.report_flight = on_flight
        self.is_guiding = False
        self.giving_up: tuple[str, str] | None = None

    def begin_guiding(self, launch: Callable[[], None]) -> None:
        """From here on, a cancel or a stop asks for the abort. Nothing is launched for a goal that has ended."""
        with self._lock:
            if not self.outcome.done():
                launch()
                self.is_guiding = True

    def give_up(self, code: str, message: str) -> bool:
        """Whether that was in time. A guided flight ends with this code after its abort, and any other at once."""
        with self._lock:
            if self.outcome.done():
                return False
            if self.is_guiding:
                self.giving_up = self.giving_up or (code, message)
            else:
                self.outcome.set_result(Outcome(code, message))
            return True

    def end(self, outcome: Outcome, act: Callable[[], None] = lambda: None) -> bool:
        """Whether this was the first outcome. Only then is `act` done, so a cancelled plan is never published."""
        with self._lock:
            if self.outcome.done():
                return False
            act()
            self.outcome.set_result(outcome)
            return True

    def report(self, progress: Progress) -> None:
        """Pass on progress, unless the result is already out."""
        with self._lock:
            if not self.outcome.done():
                self._on_progress(progress)

    def work_on(self, work: Callable[[], None]) -> None:
        """Run `work` in a thread of its own. It ends the record, or else its error does."""
        threading.Thread(target=self._guarded, args=(work,), daemon=True).start()

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            refusal = refusal_for(error)
            self.end(Outcome(refusal.code, str(refusal)))
