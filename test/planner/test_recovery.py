"""A start just beyond a rule is planned from, and one that cannot come back is refused before planning."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from generated import through

import idnp

CONE = idnp.Pointing("bus", (1, 0, 0), 0.2, direction=(1, 0, 0))
ASIDE = idnp.Query(idnp.State({"base_yaw": 0.21}), idnp.Goal(positions={"base_x": 1}), pointing=[CONE])


def refusal(robot, query):
    with pytest.raises(idnp.InputError) as raised:
        idnp.admit(robot, query)
    return str(raised.value)


def test_a_start_just_outside_a_cone_comes_back_and_stays_in(satellite):
    plan = idnp.Planner(satellite).plan(replace(ASIDE, max_duration=100), timeout=300)
    assert plan.status is idnp.Status.RECOVERED, plan.message
    poses = satellite.link_pose("bus", plan.trajectory.curve(np.linspace(0, plan.trajectory.duration, 500)))
    angles = np.arccos(poses[:, 0, 0])
    assert angles.max() <= 0.2111 and angles[250:].max() <= 0.2


@pytest.mark.parametrize(
    ("yaws", "is_valid"),
    [([0.21, 0.19, 0.19], True), ([0.21, 0.215, 0.19], False), ([0.21] * 3, False), ([0.21, 0.1, 0.205, 0.1], False)],
    ids=["back", "further_out", "never_back", "out_again"],
)
def test_the_verifier_allows_only_a_recovery(satellite, yaws, is_valid):
    flight = through(satellite, [{"base_yaw": yaw} for yaw in yaws], 300.0)
    verdict = idnp.verify(satellite, replace(ASIDE, goal=idnp.Goal()), flight)
    assert {fault.kind for fault in verdict.faults} == (set() if is_valid else {"pointing"})
    assert verdict.recovered


def test_a_start_that_cannot_recover_is_refused(satellite):
    assert "must stay within 0.2 rad" in refusal(satellite, replace(ASIDE, start=idnp.State({"base_yaw": 0.23})))
    leaving = idnp.State({"base_yaw": 0.21}, {"base_yaw": 0.02})
    assert "too fast to recover" in refusal(satellite, replace(ASIDE, start=leaving))
    wall = idnp.Scene([idnp.Obstacle("wall", idnp.Box((1, 1, 1)), (0, 0.705, 0))])
    closing = idnp.Query(idnp.State(velocities={"base_y": 0.01}), idnp.Goal(), wall)
    assert "they close at 0.01 m/s" in refusal(satellite, closing)
    idnp.admit(satellite, replace(closing, start=idnp.State(velocities={"base_y": -0.01})))


def test_a_capture_goes_on_when_a_new_estimate_leaves_the_tip_too_fast_and_then_retreats():
    problem = idnp.load_problem(Path(__file__).resolve().parents[2] / "config" / "capture.yaml", visuals=False)
    robot, (query,) = problem.robot, problem.queries
    planner = idnp.Planner(robot)
    flight = planner.plan(query, timeout=300).trajectory
    time = flight.duration - query.goal.hold - 10
    times = np.array([time, time + 1e-3])
    X_WF = query.scene.bodies[0].motion(robot.orbit).pose(times)
    tips = np.linalg.solve(X_WF, robot.link_pose(robot.tip_link, flight.curve(times)))[:, :3, 3]
    slower = replace(query.approach, speed=np.linalg.norm(tips[1] - tips[0]) / 1e-3 / 1.02)
    rest = replace(query.at(robot, flight, time), approach=slower, max_duration=100)
    plan = planner.plan(rest, timeout=300)
    assert plan.status is idnp.Status.RECOVERED, plan.message
    away = query.after(robot, flight, idnp.Goal(positions={"base_x": 0, "base_y": -25, "base_z": 0}))
    assert planner.plan(away, timeout=300).solved


def test_a_corridor_of_no_width_is_refused_only_if_the_goal_is_in_it(satellite):
    query = idnp.Query(
        idnp.State({"base_x": 9}), idnp.Goal((2.5, 0, 0)), approach=idnp.Approach((1, 0, 0), 2, (2, 0, 0))
    )
    assert "no width" in refusal(satellite, query)
    idnp.admit(satellite, replace(query, goal=idnp.Goal((6, 0, 0))))


def test_a_start_just_too_near_for_passive_safety_backs_away(satellite):
    scene = idnp.Scene(bodies=[idnp.FreeBody("client", (-4.8, 0, 0))])
    away = idnp.Goal(positions={"base_x": 3, "base_y": 0, "base_z": 0})
    query = idnp.Query(idnp.State(), away, scene, max_duration=200, drift=idnp.Drift("client", 5.0, 100))
    plan = idnp.Planner(satellite).plan(query, timeout=300, max_iterations=4)
    assert plan.status is idnp.Status.RECOVERED, plan.message


def test_a_coast_through_the_body_is_not_given_a_distance_below_zero(satellite):
    scene = idnp.Scene(bodies=[idnp.FreeBody("client", (9, 0, 0))])
    rule = idnp.Drift("client", 5.0, 200, position_error=3.0)
    message = refusal(satellite, idnp.Query(idnp.State(velocities={"base_x": 0.1}), idnp.Goal(), scene, drift=rule))
    assert "drift into client" in message
