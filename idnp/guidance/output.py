"""What guidance answers."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from idnp.problem.trajectory import Trajectory


class GuidancePhase(str, Enum):
    """`OBSERVE` also follows a retreat, until the next try. `ABORT` is final."""

    OBSERVE = "observe"
    APPROACH = "approach"
    ABORT = "abort"


@dataclass(frozen=True)
class Decision:
    """At `time`, guidance took an `action` for a `reason`. docs/guidance.md lists the actions."""

    time: float
    action: str
    reason: str


@dataclass(frozen=True, eq=False)
class GuidanceOutput:
    """The answer to one update. A new `plan` has its own time 0 at `start`, and replaces the one in force from there.

    It meets that plan in position, velocity and acceleration, unless it starts `from_measurement`. `decisions` are the
    new ones, and `errors` say what was wrong with the input, and so left out.
    """

    phase: GuidancePhase
    plan: Trajectory | None = None
    start: float | None = None
    decisions: tuple[Decision, ...] = ()
    errors: tuple[str, ...] = ()
    from_measurement: bool = False
