"""From where, and when, a requested motion starts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from idnp import InputError, Query, Robot, State, Status, Trajectory, admit
from idnp.toolkit import check_values, in_orbit
from idnp.workers import SHORTEST_PIECE
from idnp_ros.contents import between, later
from idnp_ros.parameters import Settings
from idnp_ros.planner.clock import NodeClock
from idnp_ros.planner.flight import TOO_SHORT_TO_CUT, ActiveFlight
from idnp_ros.planner.measurement import Measurement, Sensors, offsets_from
from idnp_ros.planner.request import Request
from idnp_ros.planner.scene import PlanningScene
from idnp_ros.planner.settings import PlannerParameters
from idnp_ros.planner.situation import Situation
from idnp_ros.refusal import Refusal


class StopAhead(Refusal):
    """The way to a switch has one robot and one set of rules, so a request must wait until a stop is behind."""

    def __init__(self) -> None:
        super().__init__("the flight did not get past its next stop in time", "SPLICE_FAILED")


class _Start(NamedTuple):
    state: State
    stamp: int | None = None
    lead_in: Trajectory | None = None


@dataclass(frozen=True, eq=False)
class Departure:
    """A query, and the `scene` and `flight` that it was made from.

    The trajectory starts at `stamp`, or with None whenever it is ready. Its `lead_in` is what the robot does until the
    new motion begins.
    """

    scene: PlanningScene
    flight: ActiveFlight | None
    robot: Robot
    query: Query
    stamp: int | None
    lead_in: Trajectory | None

    @property
    def switch(self) -> float:
        """The seconds from the trajectory's start to that of the new motion."""
        return 0.0 if self.lead_in is None else self.lead_in.duration


class QueryBuilder:
    """Turns requests into admitted queries."""

    def __init__(
        self, situation: Situation, sensors: Sensors, clock: NodeClock, settings: Settings[PlannerParameters]
    ) -> None:
        self._situation = situation
        self._sensors = sensors
        self._clock = clock
        self._settings = settings

    def depart(self, request: Request, lead_time: float) -> Departure:
        """With `lead_time` seconds of wall time to plan in. Raises `InputError` for a request that has no plan."""
        scene, flight = self._situation.now()
        leg = flight.leg_in(scene) if flight else None
        if not request.answers_a_goal and (request.resumes or request.brakes) is not leg:
            raise Refusal("another trajectory is being flown", "REPLACED")
        whole = scene.plus(request.extras) if request.answers_a_goal else scene.during(request.extras)
        robot = whole.robot()
        due = self._due(request, lead_time)
        orbit = whole.contents.orbit
        in_orbit(robot, orbit.value if orbit else None)  # checks it before it is propagated
        if (request.flies or request.start is None) and not request.braking:
            self._sensors.check_locked(scene.loaded)
        if request.start is None:
            if flight and flight.stops_before(later(due, TOO_SHORT_TO_CUT), scene):
                raise StopAhead
            state, stamp, lead_in = self._present_start(robot, flight, due, trust_flight=request.braking)
        else:
            state, stamp, lead_in = self._given_start(robot, request.start, request.flies)
        if stamp is None and (request.start_time is not None or whole.contents.on_the_clock):
            stamp = due
        begin = due if stamp is None else later(stamp, lead_in.duration if lead_in else 0.0)
        rules = (
            request.resumes.resumed_at(begin, robot)
            if request.resumes
            else request.rules or scene.loaded.problem.defaults
        )
        momenta = leg.left_at(min(begin, leg.end), robot).start.wheel_momenta if leg else {}
        momenta = {**({} if request.start else momenta), **request.wheel_momenta}
        query = replace(
            whole.around(rules, begin),
            start=replace(state, wheel_momenta=momenta, seat=request.start_seat),
            pointing=tuple(dict.fromkeys(rules.pointing + request.pointing)),
            failed_thrusters=tuple(dict.fromkeys(rules.failed_thrusters + request.failed_thrusters)),
            **request.terms,
        )
        if request.braking and lead_in is None:  # or a stop would move a robot that rests inside the margin
            query = replace(query, scene=replace(query.scene, margin=0.0, self_margin=0.0))
        try:
            (check_values if request.guided else admit)(robot, query)
        except InputError as error:
            if lead_in and error.status is Status.START_IN_COLLISION:
                raise Refusal(f"the robot collides before it can switch: {error}", "SPLICE_FAILED") from error
            raise
        return Departure(scene, flight, robot, query, stamp, lead_in)

    def has_strayed(self, flight: ActiveFlight) -> bool:
        """Whether the robot is measured, and is not on this flight."""
        measured = self._try_to_measure(robot := flight.scene.robot())
        return measured is not None and not self._follows(robot, measured, flight)

    def _due(self, request: Request, lead_time: float) -> int:
        now = self._clock.now()
        if request.start_time is None:
            return self._clock.after_planning(lead_time)
        if request.start_time < now and (request.flies or request.start is None):
            raise Refusal(f"start_time passed {between(request.start_time, now):.3g} s ago", "START_TIME_MISSED")
        return request.start_time

    def _given_start(self, robot: Robot, start: State, publish: bool) -> _Start:
        positions = robot.vector(start.positions)
        velocities = robot.vector(start.velocities)
        if missing := [joint for joint in robot.joint_names if joint not in start.positions]:
            advice = "give every joint, or none for the present state"
            raise Refusal(f"the start lacks {', '.join(missing)}: {advice}", "START_INCOMPLETE")
        if publish and (measured := self._try_to_measure(robot)):
            offsets = {
                "position": offsets_from(robot, measured, positions),
                "velocity": measured.velocities - velocities,
            }
            for kind, offset in offsets.items():
                if np.abs(offset).max() > self._settings.now.tracking_tolerance:
                    joint = robot.joint_names[np.abs(offset).argmax()]
                    size = np.abs(offset).max()
                    cause = f"the measured {kind} of {joint} is {size:.3g} from the start's, above tracking_tolerance"
                    raise Refusal(f"{cause}; leave the start empty to plan from the present state", "START_MISMATCH")
        return _Start(start)

    def _present_start(self, robot: Robot, flight: ActiveFlight | None, due: int, trust_flight: bool) -> _Start:
        now = self._clock.now()
        flight, ended = (flight, None) if flight and now < flight.end else (None, flight)
        under_way = flight is not None and flight.stamp < due
        measured = self._try_to_measure(robot) if trust_flight and under_way else self._sensors.read(robot)
        if flight and under_way and (measured is None or self._follows(robot, measured, flight)):
            if not flight.query.goal.ends_at_rest and between(due, flight.end) < TOO_SHORT_TO_CUT:
                raise Refusal("the flight ends in motion before a new one could take over", "SPLICE_FAILED")
            stamp, lead_in = flight.stretch(now, due)
        elif measured and ended and self._has_come_to_rest(robot, measured, ended):
            return _Start(State(ended.trajectory.end.positions))
        elif measured and np.abs(measured.velocities).max() > self._settings.now.rest_speed:
            stamp, lead_in = _drift(robot, measured, due)
        else:
            assert measured is not None
            # The new plan must be there before a flight that still waits sets off.
            return _Start(State(robot.named(measured.positions)), due if flight and not under_way else None)
        return _Start(lead_in.end, stamp, lead_in)

    def _has_come_to_rest(self, robot: Robot, measured: Measurement, ended: ActiveFlight) -> bool:
        """A measurement that lags may be of a flight's last moments, whose velocities the robot has not kept."""
        lags = min(measured.stamps) < ended.end
        return lags and ended.query.goal.ends_at_rest and self._follows(robot, measured, ended)

    def _follows(self, robot: Robot, measured: Measurement, flight: ActiveFlight) -> bool:
        offsets = offsets_from(robot, measured, flight.positions_at(measured.stamps))
        return bool(np.abs(offsets).max() <= self._settings.now.tracking_tolerance)

    def _try_to_measure(self, robot: Robot) -> Measurement | None:
        try:
            return self._sensors.read(robot)
        except InputError:
            return None


def _drift(robot: Robot, measured: Measurement, due: int) -> tuple[int, Trajectory]:
    """The measured velocities, kept from the latest measurement until `due`."""
    stamp = max(measured.stamps)
    first = measured.at(stamp)
    time = np.array([0.0, max(between(stamp, due), SHORTEST_PIECE)])
    velocities = np.tile(measured.velocities, (2, 1))
    return stamp, Trajectory(robot.joint_names, time, first + time[:, None] * velocities, velocities, 0 * velocities)
