"""Checks the rest of the flight after each change of the scene, and its locked joints all the time."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from idnp import Goal, IdnpError, Query
from idnp.workers import Checking, Supervisor
from idnp_ros.contents import between, later
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.flight import TOO_SHORT_TO_CUT, ActiveFlight
from idnp_ros.planner.follower import Follower
from idnp_ros.planner.measurement import Sensors
from idnp_ros.planner.scene import PlanningScene

# A guided flight may end in an escape, and its many plans are not meant to be replayed as one.
_NOT_OF_GUIDANCE = ("rest", "replay")

Alarm = Callable[[ActiveFlight, PlanningScene, int, str], None]


def first_fault(
    worker: Supervisor, scene: PlanningScene, flight: ActiveFlight, since: int, timeout: float, ended: Future[Any]
) -> tuple[int, str] | None:
    """When and why the flight stops being valid in `scene`, from the stamp `since` on. Raises `IdnpError`.

    The rest of the flight is verified against the rest of its own query, so every fault counts, whatever its kind.
    """
    while not (fault := _fault_on_leg(worker, scene, flight.leg_in(scene), since, timeout, ended)):
        if not (ahead := flight.stops[scene.leg :]):
            break
        try:
            scene = scene.after(ahead[0])
        except IdnpError as error:
            return ahead[0].stamp, str(error)
    return fault


def _fault_on_leg(
    worker: Supervisor, scene: PlanningScene, flight: ActiveFlight, since: int, timeout: float, ended: Future[Any]
) -> tuple[int, str] | None:
    if between(since, flight.end) < TOO_SHORT_TO_CUT:
        return None
    whole = scene.during(flight.extras)
    robot = whole.robot()
    stamp, rest = flight.stretch(since, flight.end)
    query = whole.around(flight.left_at(since, robot), stamp)
    if flight.request.guided:
        query = _without_bodies(query)
    begun = (0.0,) * (len(query.via) - len(rest.arrivals))  # a hold that is under way
    rest = replace(rest, arrivals=(*begun, *rest.arrivals))
    ignored = _NOT_OF_GUIDANCE if flight.request.guided else ()
    fault = worker.run(robot, Checking(query, rest, flight.trajectory, timeout, ignored), ended)
    return None if fault is None else (later(stamp, fault.time), fault.message)


def _without_bodies(query: Query) -> Query:
    """What is left to check of a guided flight: guidance knows the bodies better, and its plan may end in an escape."""
    cones = tuple(each for each in query.pointing if each.frame is None)
    scene = replace(query.scene, bodies=())
    return replace(query, goal=Goal(), scene=scene, pointing=cones, approach=None, drift=None, abort=None)


class TrajectoryMonitor:
    """Calls `alarm(flight, scene, blocked at, reason)`."""

    def __init__(
        self, worker: Supervisor, sensors: Sensors, clock: NodeClock, timeout: Callable[[], float], alarm: Alarm
    ) -> None:
        self._worker = worker
        self._sensors = sensors
        self._clock = clock
        self._timeout = timeout
        self._alarm = alarm
        self._latest: tuple[PlanningScene, ActiveFlight] | None = None
        self._blocked: tuple[ActiveFlight, str] | None = None
        self._closed: Future[None] = Future()
        self._follower = Follower(self._check)

    def notice(self, scene: PlanningScene, flight: ActiveFlight | None) -> None:
        """Take note of a change."""
        self._latest = (scene, flight) if flight else None
        self._follower.notice(scene, flight)

    def reason(self, flight: ActiveFlight) -> str:
        """Why the flight is blocked, or an empty string."""
        blocked = self._blocked
        return blocked[1] if blocked and blocked[0] is flight else ""

    def check_locked_joints(self) -> None:
        """A flight is proven only for the positions that they are locked at."""
        latest = self._latest
        now = self._clock.now()
        if latest and now < latest[1].end and not self.reason(latest[1]):
            try:
                self._sensors.check_locked(latest[0].loaded)
            except IdnpError as error:
                self.block(*latest, now, str(error))

    def close(self) -> None:
        """Stop watching."""
        self._closed.set_result(None)
        self._follower.close()

    def _check(self, scene: PlanningScene, flight: ActiveFlight | None) -> None:
        if flight is None or flight.scene.version == scene.version or self._clock.now() >= flight.end:
            return
        if fault := self._look(scene, flight):
            self.block(scene, flight, *fault)
        else:
            self._blocked = None

    def _look(self, scene: PlanningScene, flight: ActiveFlight, tries: int = 2) -> tuple[int, str] | None:
        now = self._clock.now()
        try:
            return first_fault(self._worker, scene, flight, now, self._timeout(), self._closed)
        except Exception as error:  # silence would read as "all clear"
            return self._look(scene, flight, tries - 1) if tries > 1 else (now, f"it could not be checked: {error}")

    def block(self, scene: PlanningScene, flight: ActiveFlight, stamp: int, reason: str) -> None:
        """Raise the alarm, if this is still the flight."""
        latest = self._latest
        if latest and latest[1] is flight and not self._closed.done():
            self._blocked = flight, reason
            self._alarm(flight, scene, stamp, reason)
