"""The planner with the simulator: a blocked flight, its replacement, the stop service and the client."""

import numpy as np
import pytest
from idnp_ros.msg import Objective
from ros.messages import ball, goal
from ros.mission import Mission, assert_continues

from idnp.files.example import example_problem
from idnp.files.plan import read_plan
from idnp.problem.goal import Goal
from idnp.simulation.arrival import arrival
from idnp_ros.messages.conversions import seconds, trajectory_from_msg


@pytest.fixture(scope="module")
def mission(tmp_path_factory):
    with Mission(tmp_path_factory.mktemp("mission"), example_problem()) as mission:
        yield mission


def test_the_client_flies_the_papers_example(mission, tmp_path):
    client = mission.start("client.main", example_problem(), "--out", tmp_path / "out", "--wait-for-flight")
    mission.wait(lambda: client.process.poll() is not None)
    assert client.process.returncode == 0, client.output
    for words in (
        "iteration 1: search",
        "Plan: success",
        "least clearance",
        "Flight: arrived\n",
        "contacts        none",
    ):
        assert words in client.output
    plan = read_plan(tmp_path / "out" / "plan.json")
    assert np.array_equal(plan.trajectory.positions, trajectory_from_msg(mission.published[-1]).positions)
    assert len(plan.history) == plan.iterations
    assert mission.landed(mission.published[-1]).max_tip_error < 0.02


def test_an_obstacle_dropped_on_the_route_is_reported_and_flown_around(mission, satellite):
    destination = {"base_x": 11.0, "base_y": 4.0, "base_z": 1.0}
    old = mission.set_off(goal(destination, start=None, max_duration=[150.0])).trajectory
    route = trajectory_from_msg(old)
    assert mission.update(obstacles=[ball("far", (0.0, 0.0, 12.0))]).success
    dropped = mission.update(obstacles=[ball("debris", tuple(route.curve(0.55 * route.duration)[:3]))]).version
    alarm = mission.wait(lambda: mission.blocked)[0]
    assert (alarm.scene_version, alarm.trajectory_stamp) == (dropped, old.header.stamp)
    assert "debris" in alarm.reason
    assert 0.2 < (seconds(alarm.blocked_at) - seconds(old.header.stamp)) / route.duration < 0.9
    assert "debris" in mission.status(lambda message, _: "blocked" in message)[0]

    mission.set(lead_time=route.duration)
    too_late = mission.send(goal(destination, start=None, publish=True))
    assert too_late.code == "SPLICE_FAILED"
    assert "debris" in too_late.result.error_msg
    mission.set(lead_time=0.5)

    new = mission.send(goal(destination, start=None, publish=True, max_duration=[200.0])).solved()
    assert seconds(new.trajectory.header.stamp) >= seconds(mission.statuses[-1].header.stamp)
    assert_continues(new.trajectory, old, until=seconds(new.switch_time[0]))
    end = mission.landed(new.trajectory)
    assert not any(status.contacts for status in mission.statuses)
    assert end.max_tip_error < 0.02
    state = np.array(end.joint_state.position), np.array(end.joint_state.velocity)
    assert arrival(satellite, Goal(positions=destination), *state).reached
    assert len(mission.blocked) == 1


def test_stop_ends_the_goals_that_would_fly_and_brakes(mission):
    old = mission.set_off(goal({"base_z": 10.0, "base_x": 10.0}, None, objective=[Objective(time=1.0)])).trajectory
    worker = mission.frozen_worker()
    flier, dreamer = mission.send(goal(start=None, publish=True)), mission.send(goal())
    response = mission.stop()
    worker.resume()
    assert response.success, response.message
    assert (flier.code, dreamer.code) == ("STOPPED", "SUCCESS")

    mission.replacement_of(old)
    braking, route = trajectory_from_msg(mission.published[-1]), trajectory_from_msg(old)
    offset = seconds(mission.published[-1].header.stamp) - seconds(old.header.stamp)
    assert np.allclose(braking.velocities[0], route.curve(offset, 1))
    assert offset + braking.duration < route.duration
    end = mission.landed(mission.published[-1])
    assert not end.contacts
    assert np.allclose(end.joint_state.position, braking.positions[-1], atol=2e-3)
    assert np.allclose(end.joint_state.velocity, 0, atol=1e-3)
