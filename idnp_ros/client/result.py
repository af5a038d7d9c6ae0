"""The result of an accepted goal, asked for until it arrives."""

from __future__ import annotations

import time
from typing import Any

from action_msgs.msg import GoalStatus

ASK_AGAIN = 2.0  # s: an answer is lost if the server has not yet discovered the client
_UNDER_WAY = (GoalStatus.STATUS_ACCEPTED, GoalStatus.STATUS_EXECUTING, GoalStatus.STATUS_CANCELING)


class PendingResult:
    """Poll `done` while the client's node spins."""

    def __init__(self, handle: Any, interval: float = ASK_AGAIN) -> None:
        self._handle = handle
        self._interval = interval
        self._answers = [handle.get_result_async()]
        self._waiting_since = time.monotonic()

    def done(self) -> bool:
        """Whether an answer has come. Asks again if one is overdue."""
        if any(answer.done() for answer in self._answers):
            return True
        now = time.monotonic()
        if self._handle.status in _UNDER_WAY:
            # Every request gets the whole trajectory, so none is added while a long goal runs.
            self._waiting_since = now
        elif now - self._waiting_since >= self._interval:
            self._answers.append(self._handle.get_result_async())
            self._waiting_since = now
        return False

    def result(self) -> Any:
        """The answer to the earliest request that has one: the goal's status and its result."""
        return next(answer.result() for answer in self._answers if answer.done())
