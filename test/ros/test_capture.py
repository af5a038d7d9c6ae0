"""The servicer in orbit, flown on its thrusters: a capture whose estimate changes, goals on the way, and braking."""

from dataclasses import replace

import numpy as np
import pytest
from ros.mission import Mission, assert_continues
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory

from idnp import Goal, Objective, State, example_problem, load_problem, verify
from idnp_ros import running
from idnp_ros.client.goal_message import goal_message
from idnp_ros.messages.conversions import nanoseconds, seconds, table, trajectory_from_msg
from idnp_ros.messages.results import plan_from_msg
from idnp_ros.messages.scene import body_from_msg, body_to_msg

CAPTURE = example_problem("capture")


@pytest.fixture(scope="module")
def problem():
    return load_problem(CAPTURE, visuals=False)


@pytest.fixture(scope="module")
def shared_mission(tmp_path_factory):
    with Mission(tmp_path_factory.mktemp("capture"), CAPTURE, timeout=300) as mission:
        mission.thrusts = mission.listen(JointTrajectory, running.THRUSTS)
        yield mission


@pytest.fixture
def mission(shared_mission):
    shared_mission.restart()
    return shared_mission


def client_at(mission, robot, stamp):
    [msg] = mission.scene().bodies
    return body_from_msg(msg).after((nanoseconds(stamp) - nanoseconds(msg.header.stamp)) / 1e9, robot.orbit)


def test_a_capture_is_replanned_when_the_tumble_changes(mission, problem):
    robot, [query] = problem.robot, problem.queries
    first = mission.set_off(goal_message(robot, query, mission.scene()))
    plan = plan_from_msg(first)
    verdict = verify(robot, query, plan.trajectory)
    assert verdict.ok and first.ends_in_motion
    assert [plan.impulse, plan.delta_v * robot.mass] == pytest.approx([verdict.impulse] * 2)
    assert plan.propellant == pytest.approx(plan.impulse / 220 / 9.80665)
    assert mission.wait(lambda: mission.thrusts)[-1] == first.thrusts
    assert first.thrusts.joint_names == [each.name for each in robot.thrusters]

    now = mission.statuses[-1].header.stamp
    client = replace(client_at(mission, robot, now), shapes=())
    assert mission.update(bodies=[body_to_msg(client, Header(stamp=now))]).success  # the same motion, told afresh
    mission.pass_time(2.0)
    faster = replace(client, angular_velocity=1.03 * np.array(client.angular_velocity))
    version = mission.update(bodies=[body_to_msg(faster, Header(stamp=now))]).version
    assert mission.wait(lambda: mission.blocked)[0].scene_version == version
    new = mission.replacement_of(first.trajectory)
    assert_continues(new, first.trajectory)
    assert (
        seconds(new.header.stamp) + seconds(new.points[-1].time_from_start)
        <= seconds(first.trajectory.header.stamp) + 400 + 1e-6
    )

    mission.wait(lambda: mission.thrusts[-1].header == new.header)
    flown = replace(trajectory_from_msg(new), thrusts=table(mission.thrusts[-1], "effort"))
    start = State(robot.named(flown.positions[0]), robot.named(flown.velocities[0]))
    scene = replace(query.scene, bodies=(client_at(mission, robot, new.header.stamp),))
    assert verify(robot, replace(query, start=start, scene=scene), flown).faults == ()
    end = mission.landed(new)
    assert end.arrived and not end.contacts and end.thruster_impulse > 0.5 * plan.impulse
    assert len(mission.blocked) == 1


def test_goals_on_the_way_are_flown_without_a_failed_thruster_and_braking_spares_it_too(mission, problem):
    robot, [query] = problem.robot, problem.queries
    failed = robot.thrusters[8].name
    stop_over = Goal(positions={"base_x": 1.0, "base_y": -24.0}, tolerance=0.1, hold=5.0)
    hop = replace(query, via=(stop_over,), goal=Goal(positions={"base_y": -22.0}), failed_thrusters=(failed,))
    message = goal_message(robot, replace(hop, max_duration=120.0, objective=Objective()), mission.scene())
    message.start = JointState()
    first = mission.set_off(message)
    assert len(first.arrivals) == 1 and not first.ends_in_motion
    assert verify(robot, hop, plan_from_msg(first).trajectory).faults == ()

    response = mission.stop()
    assert response.success, response.message
    mission.wait(lambda: mission.thrusts[-1].header != first.thrusts.header)
    thrusts = table(mission.thrusts[-1], "effort")
    assert not thrusts[:, 8].any() and 0 < thrusts.max() <= 8 + 1e-6
    end = mission.landed(mission.thrusts[-1])
    assert end.arrived and end.joint_state.position[1] < -23
