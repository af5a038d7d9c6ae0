"""How a query can end, and the exceptions that carry the cause."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from enum import Enum


class Status(str, Enum):
    """The outcome of a query. The value is the `status` of a plan file."""

    SUCCESS = "success"
    RECOVERED = "recovered"
    INVALID_INPUT = "invalid_input"
    FILE_NOT_FOUND = "file_not_found"
    INVALID_ROBOT = "invalid_robot"
    UNKNOWN_JOINT = "unknown_joint"
    START_OUT_OF_LIMITS = "start_out_of_limits"
    START_IN_COLLISION = "start_in_collision"
    START_HAS_MOMENTUM = "start_has_momentum"
    START_BREAKS_POINTING = "start_breaks_pointing"
    GOAL_IN_COLLISION = "goal_in_collision"
    GOAL_UNREACHABLE = "goal_unreachable"
    NOT_FOUND = "not_found"
    TIMED_OUT = "timed_out"
    CANCELLED = "cancelled"
    INTERNAL_ERROR = "internal_error"
    UNVERIFIED = "unverified"  # read from a file that has no status

    @property
    def solved(self) -> bool:
        """Whether a plan with this status holds a verified trajectory."""
        return self in (Status.SUCCESS, Status.RECOVERED)


class IdnpError(Exception):
    """The root of this package's exceptions: a message for the user, and the status that it stands for."""

    def __init__(self, message: str, status: Status = Status.INVALID_INPUT) -> None:
        super().__init__(message)
        self.status = status


class InputError(IdnpError):
    """A file, robot or query that cannot be used as it is."""


class Interrupted(IdnpError):
    """The deadline passed, the caller cancelled, or a step found nothing to go on with."""


def describe_unknown(name: str, known: Sequence[str]) -> str:
    """The end of a message about an unknown name: the name, the nearest known one, and the choices."""
    nearest = difflib.get_close_matches(str(name), known, n=1)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"{name!r}{hint} The choices are: {', '.join(known)}"


def comma_hint(text: object) -> str:
    """What to add to a complaint about a number, if it seems to have a decimal comma."""
    return " (write decimals with a point, not a comma)" if re.search(r"\d,\d", str(text)) else ""
