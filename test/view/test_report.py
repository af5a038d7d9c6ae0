from dataclasses import replace

import numpy as np
import pytest
from simulation.motions import CRANE, RAISED, WHEELS, in_orbit, powered, task

from idnp import Constraint
from idnp.errors import InputError, Status
from idnp.geometry.scene import Obstacle, Zone
from idnp.model.actuation import BaseMode
from idnp.model.shapes import Sphere
from idnp.problem.constraints.pointing import Pointing
from idnp.result import Iteration, Plan
from idnp.view.report import report_of


def solved(robot, query, trajectory):
    return report_of(robot, query, Plan(Status.SUCCESS, trajectory=trajectory))


def chart(report, title):
    """For each series of a plot, its values and limits."""
    (found,) = [each for each in report["charts"] if each["title"] == title]
    return {series["name"]: (series["values"], series["limits"]) for series in found["series"]}


def test_clearances_are_plotted_by_kind_and_follow_a_moving_obstacle(satellite):
    debris = Obstacle("debris", Sphere(0.1), (0, 2.3, 0), velocity=(0, -0.1, 0))
    report = solved(satellite, *task(satellite, RAISED, {}, 10, debris, keep_in=(Zone((-1, -3, -3), (3, 3, 3)),)))
    clearance = chart(report, "Clearance")
    assert clearance["obstacles"][0] == pytest.approx(2 - 0.1 * np.array(report["times"]))
    assert clearance["zone walls"][0] == pytest.approx(0.751)
    assert {name: limits for name, (_, limits) in clearance.items()} == {
        "obstacles": [0.01],
        "itself": [0.01],
        "zone walls": [0],
    }


def test_every_limit_is_plotted_by_joint_name(satellite):
    query, plain = task(satellite, RAISED, {"base_y": 1}, 20)
    report = solved(
        satellite, query, replace(plain, joint_names=plain.joint_names[::-1], positions=plain.positions[:, ::-1])
    )
    speeds, limits = chart(report, "Base velocity")["base_y"]
    assert speeds.max() == pytest.approx(1.875 / 20, rel=1e-4) and limits == [0.5, -0.5]
    forces, limits = chart(report, "Base force")["base_y"]
    assert forces.max() == pytest.approx(satellite.mass * 10 / 3**0.5 / 20**2, rel=1e-3) and limits == [1.2, -1.2]
    elbow = satellite.index("elbow")
    assert chart(report, "Joint position")["elbow"][1] == [satellite.limits.upper[elbow], satellite.limits.lower[elbow]]


class Jolt(Constraint):
    """A rule that the viewer has never heard of."""

    window = (2.0, 8.0)

    def expression(self, robot):
        return robot.jerk[0] * robot.time

    def bounds(self, robot):
        return -0.01, 1.0

    def scale(self, robot):
        return 0.01

    def label(self, robot, row):
        return "the jolt"


def test_a_users_own_constraint_is_plotted_in_its_window_and_listed(satellite):
    query, trajectory = task(satellite, RAISED, {"base_x": 0.1}, 10)
    report = solved(satellite, replace(query, constraints=(Jolt(),)), trajectory)
    (values, limits), t = chart(report, "The jolt")["the jolt"], np.array(report["times"])
    expected = np.where((t >= 2) & (t <= 8), 1e-4 * (60 - 36 * t + 3.6 * t**2) * t, np.nan)
    assert values == pytest.approx(expected, nan_ok=True) and limits == [1, -0.01]
    rule = report["binding"][1]
    assert (rule["rule"], rule["limit"], rule["broken"]) == ("the jolt", "≥ -0.01", True)
    assert rule["time"] == pytest.approx(t[np.nanargmin(expected)])
    assert report["opensAt"] == t[np.argmax(expected < -0.01)]


def test_thrusts_fuel_wheels_and_the_coast_are_given(satellite_config):
    robot = in_orbit(satellite_config, wheels=WHEELS)
    query, motion = task(robot, RAISED, {"base_y": 1, "base_yaw": 0.3}, 30)
    query = replace(query, start=replace(query.start, wheel_momenta={"wheel_z": 2.0}), reserve=0.25)
    report = solved(robot, query, powered(robot, motion, stored=(0, 0, 2)))
    assert report["good"] and chart(report, "Thrust")["y+a"][1] == [1.5]
    impulse, momenta = chart(report, "Impulse used")["so far"][0], chart(report, "Wheel momentum")["wheel_z"][0]
    assert dict(report["figures"])["Impulse"] == f"{impulse[-1]:.3g} N s" and impulse[-1] > 2 * robot.mass * 1.875 / 30
    assert chart(report, "Propellant used")["so far"][0] == pytest.approx(impulse / 200 / 9.80665)
    assert momenta[0] == 2 and momenta.min() < 1.95
    # Thrust along the flight raises the orbit, which falls behind by 3 v each second on average.
    coast, n = report["coast"], robot.orbit.mean_motion
    middle = int(np.abs(np.array(coast["times"]) - 15).argmin())
    first, last = coast["coasts"][middle, [0, -1]]
    assert last[1] - first[1] == pytest.approx(-(3 * 1.875 / 30 + 6 * n * first[0]) * 2 * np.pi / n, rel=0.05)


def test_norms_and_cones_are_plotted(make_robot):
    robot = make_robot(CRANE, "hand", base_speed=1.0, base_rate=2.0)
    # At a pitch of 90°, equal rates of roll and yaw cancel.
    end = {"base_x": 3, "base_y": 4, "base_roll": 1, "base_yaw": 1}
    query, trajectory = task(robot, {"base_pitch": np.pi / 2}, end, 18.75)
    query = replace(query, pointing=(Pointing("hull", (2, 0, 0), 1.0, target=(0, 0, -5)),))
    report = solved(robot, query, trajectory)
    assert chart(report, "Base speed")["base_speed"][0].max() == pytest.approx(0.5, rel=1e-4)
    assert chart(report, "Base rate")["base_rate"][0] == pytest.approx(0, abs=1e-6)
    assert chart(report, "Pointing")["hull (2, 0, 0)"][0][[0, -1]] == pytest.approx([0, np.pi / 4], abs=1e-6)


def test_a_fixed_base_has_no_plots_of_its_own(make_robot):
    robot = make_robot(CRANE, "hand", base=BaseMode.FIXED)
    titles = [each["title"] for each in solved(robot, *task(robot, {}, {"lift": -0.5}, 5))["charts"]]
    assert {"Joint position", "Slide velocity"} <= set(titles) and not any("Base" in each for each in titles)


def test_a_success_that_does_not_fit_the_problem_is_not_shown_as_one(satellite):
    report = solved(satellite, *task(satellite, RAISED, {"base_x": 4}, 100, Obstacle("new", Sphere(0.2), (2, 0, 0))))
    assert report["status"] == "fails verification" and not report["good"]
    assert "new" in report["trouble"]["groups"][0]["faults"][0]["message"]


def test_a_plan_for_another_robot_is_refused(satellite, make_robot):
    with pytest.raises(InputError, match="elbow"):
        solved(satellite, task(satellite, RAISED, {}, 1)[0], task(make_robot(CRANE, "hand"), {}, {}, 1)[1])


@pytest.mark.parametrize("size", [2, 5])
def test_a_search_of_any_dimension_is_drawn(satellite, size):
    cells = np.array([[np.zeros(size), np.ones(size)]])
    history = (Iteration(np.ones((4, size)), np.empty((0, size)), np.ones((1, size)), "collides", cells),)
    plan = Plan(Status.NOT_FOUND, history=history)
    (iteration,) = report_of(satellite, task(satellite, RAISED, {}, 1)[0], plan)["iterations"]
    assert iteration["waypoints"].tolist() == 4 * [[1, 1, size > 2]]
    assert ("first 3 of 5" in iteration["summary"]) == (size == 5)
