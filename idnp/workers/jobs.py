"""What a supervisor and its worker say to each other."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any

from idnp.errors import IdnpError
from idnp.model.robot import Robot
from idnp.problem.goal import Goal
from idnp.problem.query import Query
from idnp.problem.state import State
from idnp.problem.trajectory import Trajectory

if TYPE_CHECKING:
    from idnp import BodyEstimate, GuidanceOutput, PoseMeasurement


@dataclass(frozen=True, eq=False)
class Planning:
    """Answered by a `Plan`. A `lead_in` ends in the query's start: the plan then begins with it."""

    query: Query
    method: str
    timeout: float
    lead_in: Trajectory | None = None
    keep_grids: bool = False
    threads: int = 1


@dataclass(frozen=True, eq=False)
class Checking:
    """Answered by the verifier's first `Fault`, whatever its kind, or by None. `rest` is the end of `whole`.

    Faults of the `ignored` kinds do not count.
    """

    query: Query
    rest: Trajectory
    whole: Trajectory
    timeout: float
    ignored: tuple[str, ...] = ()


class Errand(ABC):
    """A task that brings its own work, and is answered by whatever that returns."""

    timeout: float

    @abstractmethod
    def run(self, robot: Robot) -> Any:
        """Do the work."""


@dataclass(frozen=True, eq=False)
class Guiding:
    """An update of guidance, answered by `Guided`. One with a `query` begins a flight, at the end of its `lead_in`.

    `abort` is a reason to give the flight up.
    """

    time: float
    timeout: float
    query: Query | None = None
    lead_in: Trajectory | None = None
    poses: tuple[PoseMeasurement, ...] = ()
    state: State | None = None
    abort: str = ""


@dataclass(frozen=True, eq=False)
class Guided:
    """`flown` comes with a new plan, and is the whole flight from its lead-in on. `estimate` has no shapes.

    `goals` holds only the capture until a grasp is decided, and then all the query's.
    """

    output: GuidanceOutput
    flown: Trajectory | None
    goals: tuple[Goal, ...]
    estimate: BodyEstimate


Task = Planning | Checking | Errand | Guiding


@dataclass(frozen=True)
class Job:
    """With no task, only a warm-up. The robot is pickled apart: its bytes are the key to the warm planners."""

    robot: bytes
    task: Task | None


@dataclass(frozen=True)
class Answer:
    """The last message of a job: the task's value, or an `IdnpError`."""

    value: Any


class WorkerState(str, Enum):
    """What a worker is doing."""

    DOWN = "down"
    WARMING_UP = "warming_up"
    WORKING = "working"
    IDLE = "idle"


class WorkerDied(IdnpError):
    """The process ended without an answer."""


class WorkerHung(IdnpError):
    """The process overran its time, and was killed."""


class SpliceFailed(IdnpError):
    """A plan is not valid together with its lead-in."""


CANCEL = "cancel"
