"""Obstacles that move, thrusters that are off, and cones. The plan made without each feature must fail."""

from dataclasses import replace

import numpy as np
import pytest

from idnp import Box, Goal, Obstacle, Planner, Pointing, Query, Scene, Sphere, State
from idnp.geometry.build import build_robot
from idnp.model.actuation import BaseMode
from idnp.model.kinematics import centre_of_mass, tip_pose
from idnp.model.rotations import rotation_from_rpy
from idnp.verification.verifier import Verifier


def along(plan, count=400):
    times = np.linspace(0, plan.trajectory.duration, count)
    return times, plan.trajectory.curve(times)


def test_a_gate_that_is_open_only_for_a_while(solve, faults):
    wall = [
        Obstacle("below", Box((0.3, 14, 5)), (6, 0, 0.5)),
        Obstacle("above", Box((0.3, 14, 14)), (6, 0, 12)),
        Obstacle("left", Box((0.3, 6, 2)), (6, 4, 4)),
        Obstacle("right", Box((0.3, 6, 2)), (6, -4, 4)),
    ]
    # The 3 m between two sliding doors pass the window around 300 s. Least effort alone would be there at 200 s.
    doors = [Obstacle(f"door{y}", Box((0.1, 20, 3)), (6.3, y - 9, 4), velocity=(0, 0.03, 0)) for y in (-11.5, 11.5)]
    query = Query(State({"base_z": 4}), Goal(positions={"base_x": 12, "base_y": 0, "base_z": 4}), max_duration=400)
    gated = replace(query, scene=Scene((*wall, *doors)))
    times, q = along(solve(gated))
    assert 225 < np.interp(6.3, q[:, 0], times) < 375
    assert faults(gated, solve(replace(query, scene=Scene(wall)))) == {"clearance"}


def test_a_reach_with_the_thrusters_off_around_a_ball(solve, satellite_config, satellite):
    robot = build_robot(replace(satellite_config, base=BaseMode.FREE_FLOATING))
    planner, verifier = Planner(robot), Verifier(robot)
    start = State({"base_x": 5, "base_z": 5, "shoulder_yaw": -1.2, "shoulder_pitch": -0.6, "elbow": 0.3})
    swing = Query(start, Goal(positions={"shoulder_yaw": 1.0, "shoulder_pitch": -0.6, "elbow": 0.3}), max_duration=60)
    direct = solve(swing, planner)
    midway, end = tip_pose(robot, direct.trajectory.curve([30, 60]))[:, :3, 3]
    query = replace(swing, goal=Goal(end, tolerance=0.005), scene=Scene((Obstacle("ball", Sphere(0.1), midway),)))
    plan = solve(query, planner)

    q = along(plan)[1]
    assert not plan.trajectory.efforts[:, :6].any()
    assert np.ptp([centre_of_mass(robot, each) for each in q], axis=0).max() < 1e-5
    assert np.ptp(q[:, 3:6], axis=0).max() > 0.1
    assert np.linalg.norm(tip_pose(robot, q[-1])[:3, 3] - query.goal.tip_position) < 0.001
    straight = np.linspace(*direct.trajectory.positions[[0, -1]], 400)
    assert along(direct)[1][:, 6:].mean(axis=0) == pytest.approx(straight[:, 6:].mean(axis=0), abs=0.05)
    assert {fault.kind for fault in verifier.check(query, direct.trajectory).faults} == {"clearance"}
    with_thrusters = solve(query).trajectory
    assert "momentum" in {fault.kind for fault in verifier.check(query, with_thrusters).faults}


def test_a_cone_forces_a_detour_in_attitude(solve, faults):
    level = {"base_roll": 0, "base_pitch": 0}
    free = Query(State({"base_yaw": -1}), Goal(positions=level | {"base_yaw": 1}), max_duration=100)
    query = replace(free, pointing=(Pointing("bus", (1, 0, 0), 0.5, direction=(1, 0, 0), avoid=True),))
    towards_the_sun = [rotation_from_rpy(q[3:6])[0, 0] for q in along(solve(query))[1]]
    assert max(towards_the_sun) <= np.cos(0.5)
    assert faults(query, solve(free)) == {"pointing"}


def test_a_camera_stays_on_its_target(solve, faults):
    target = np.array([4, 3, 0])
    free = Query(State({"base_yaw": 0.6}), Goal(positions={"base_x": 8, "base_y": 0, "base_z": 0}), max_duration=200)
    query = replace(free, pointing=(Pointing("bus", (1, 0, 0), 0.2, target=target),))
    for q in along(solve(query))[1]:
        assert rotation_from_rpy(q[3:6])[:, 0] @ (target - q[:3]) >= np.cos(0.2) * np.linalg.norm(target - q[:3])
    assert faults(query, solve(free)) == {"pointing"}


@pytest.mark.parametrize("pitches", [(np.pi / 2, 0.0), (0.0, -np.pi / 2), (1.0, 2.2)])
def test_a_pitch_of_a_right_angle_is_no_obstacle(solve, satellite_config, pitches):
    limits = {name: each for name, each in satellite_config.limits.items() if name != "base_pitch"}
    robot = build_robot(replace(satellite_config, limits=limits))
    goal = Goal(positions={"base_x": 2, "base_roll": 0.4, "base_pitch": pitches[1], "base_yaw": -0.3})
    plan = solve(Query(State({"base_pitch": pitches[0]}), goal, max_duration=100), Planner(robot))
    assert plan.trajectory.positions[[0, -1], 4] == pytest.approx(pitches, abs=0.01)
