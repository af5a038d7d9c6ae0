"""Work follows the flight that is tried, and ends with the budget, however long a flight is allowed."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from idnp import (
    Box,
    FreeBody,
    Goal,
    Objective,
    Obstacle,
    Orbit,
    Planner,
    Query,
    Robot,
    Scene,
    State,
    Status,
    Trajectory,
    TrueOrbit,
    verify,
)
from idnp.budget import Budget
from idnp.errors import Interrupted

URDF = """<robot name="probe"><link name="bus">
<inertial><mass value="20"/><inertia ixx="0.6" iyy="0.6" izz="0.6" ixy="0" ixz="0" iyz="0"/></inertial>
<collision><geometry><box size="0.4 0.4 0.4"/></geometry></collision></link></robot>"""
ORBITS = [Orbit(1.1e-3), TrueOrbit(7e6, 0.01, 1.0, j2=True)]
SPINNER = FreeBody(
    "spinner",
    (0, 200, 0),
    angular_velocity=(0.5, 0.5, 0.5),
    inertia=(3, 4, 5),
    shapes=[Obstacle("hull", Box((1, 1, 1)))],
)


@pytest.mark.parametrize("orbit", ORBITS)
def test_a_short_hop_is_planned_beside_a_body_that_cannot_be_followed_for_all_that_is_allowed(orbit):
    robot = Robot.from_urdf_text(URDF, "bus", base_force=5.0, base_rate=0.1, orbit=orbit)
    goal = Goal(positions={"base_x": 0.0, "base_y": 5.0, "base_z": 0.0})
    query = Query(State(), goal, Scene(bodies=[SPINNER]), max_duration=1e6, objective=Objective(effort=0, time=1))
    plan = Planner(robot).plan(query, timeout=300)
    assert plan.solved and plan.trajectory.duration < 30, plan.message


@pytest.mark.parametrize(("orbit", "bodies"), [(ORBITS[0], []), (None, [SPINNER])])
def test_least_effort_does_not_take_months_because_they_are_allowed(orbit, bodies):
    robot = Robot.from_urdf_text(URDF, "bus", orbit=orbit)
    plan = Planner(robot).plan(Query(State(), Goal((0, 5, 0)), Scene(bodies=bodies), max_duration=9e6), timeout=300)
    assert plan.solved and 1000 < plan.trajectory.duration < 100_000, plan.message


def test_a_body_whose_attitude_is_lost_is_still_proven_clear_from_afar():
    orbit = TrueOrbit(6.6e6, inclination=1.7, j2=True)
    body = replace(SPINNER, xyz=(0, 0, 0), angular_velocity=(0.001, 0.002, 0.0))
    end = 2 * 86400.0  # the bound is lost after about one day, sooner or later by the processor's rounding
    assert body.motion(orbit).attitude_error(np.array([end]))[0] == 2
    robot = Robot.from_urdf_text(URDF, "bus", orbit=orbit)
    positions = np.tile([0, 5.0, 0, 0, 0, 0], (2, 1))
    still = Trajectory(robot.joint_names, np.array([0.0, end]), positions, 0 * positions, 0 * positions)
    verdict = verify(robot, Query(State({"base_y": 5.0}), Goal(), Scene(bodies=[body])), still)
    assert verdict.ok and verdict.clearance <= 5 - 0.2 - 0.75**0.5  # a corner may be the nearest point


@pytest.mark.parametrize("orbit", ORBITS)
def test_following_a_body_ends_with_the_budget_and_can_go_on_later(orbit):
    cancel = threading.Event()
    cancel.set()
    motion = FreeBody("slow", angular_velocity=(0.01, 0.02, 0.0), inertia=(3, 4, 5)).motion(orbit)
    with pytest.raises(Interrupted) as ending, Budget(cancel=cancel).in_force():
        motion.states([500.0])
    assert ending.value.status is Status.CANCELLED
    assert motion.states([500.0]).shape == (1, 18)
