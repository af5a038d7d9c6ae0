"""Whether an executed flight has brought the measured robot to its goal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp import FreeBody, InputError, Robot
from idnp.toolkit import arrival
from idnp_ros.planner.flight import ActiveFlight
from idnp_ros.planner.measurement import Measurement, Sensors, offsets_from
from idnp_ros.planner.situation import Situation
from idnp_ros.refusal import refusal_for

_TRANSLATIONS = 3  # the first joints of a base


def goal_tolerances(robot: Robot, flight: ActiveFlight, otherwise: float) -> dict[str, float]:
    """How far (m, rad) each joint may end from the last point: as the goal has it, if that names the joint."""
    goal = flight.query.goal
    lengths = robot.joint_names[: min(robot.base_size, _TRANSLATIONS)]
    named = {joint: goal.tolerance if joint in lengths else goal.angle_tolerance for joint in goal.positions}
    return dict.fromkeys(robot.joint_names, otherwise) | named


class ArrivalCheck:
    """Compares with the goal the last point plus the measured tracking error."""

    def __init__(self, situation: Situation, sensors: Sensors) -> None:
        self._situation = situation
        self._sensors = sensors
        self._in_flight: tuple[ActiveFlight, Measurement] | None = None

    def follow(self, flight: ActiveFlight) -> None:
        """Measure during a flight. One that ends in motion is judged by that, since its controllers then stop it."""
        if not flight.query.goal.ends_at_rest:
            try:
                measured = self._sensors.read(flight.scene.robot())
            except InputError:
                return
            if flight.stamp <= min(measured.stamps) and max(measured.stamps) <= flight.end:
                self._in_flight = flight, measured

    def miss(self, flight: ActiveFlight, estimates: Sequence[FreeBody] = ()) -> str | None:
        """What keeps the robot from its goal, or an empty string. None if nothing measures its joints.

        `estimates` are bodies at the flight's end, in place of the scene's.
        """
        robot = flight.scene.robot()
        goal = flight.query.goal
        try:
            measured = self._in_flight[1] if self._in_flight and self._in_flight[0] is flight else None
            measured = measured or self._sensors.read(robot)
        except InputError as error:
            return None if refusal_for(error).code == "START_INCOMPLETE" else str(error)
        if goal.ends_at_rest and min(measured.stamps) < flight.end:
            return "no joint state is stamped after the last point"
        end = flight.trajectory.positions[-1] + offsets_from(robot, measured, flight.positions_at(measured.stamps))
        bodies = estimates or self._situation.now()[0].during(flight.extras).at(flight.end).bodies
        found = arrival(robot, goal, end, np.zeros(robot.size), bodies)
        misses = (found.distance, goal.tolerance, "m"), (found.angle, goal.angle_tolerance, "rad")
        return " and ".join(
            f"the robot is {miss:.3g} {unit} from its goal; the tolerance is {most:g} {unit}"
            for miss, most, unit in misses
            if miss > most
        )
