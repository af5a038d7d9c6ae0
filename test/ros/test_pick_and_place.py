"""One goal picks, carries and places: the scene, the guard, the brake and the simulator all follow its stops."""

from dataclasses import replace

import pytest
import yaml
from pick_and_place.gantry import PICK, PLACE, QUERY, ROBOT, URDF, G, through
from ros.messages import ball, goal
from ros.mission import LEAD_TIME, START_DELAY, Mission, assert_continues
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from idnp import verify
from idnp_ros import running
from idnp_ros.client.goal_message import goal_message
from idnp_ros.messages.conversions import seconds, trajectory_to_msg
from idnp_ros.messages.results import plan_from_msg
from idnp_ros.messages.scene import obstacle_from_msg
from idnp_ros.messages.stops import seat_to_msg

SLOW = replace(QUERY, min_duration=120.0, max_duration=120.0)


@pytest.fixture(scope="module")
def shared_mission(tmp_path_factory):
    """The tables are the node's, and the crate comes with the goal."""
    folder = tmp_path_factory.mktemp("gantry")
    tables = [{"name": each.name, "box": [1, 1, 0.1], "xyz": list(each.xyz)} for each in QUERY.scene.obstacles[:2]]
    problem = {
        "robot": {"urdf": "gantry.urdf", "tip": "hand", "base": "fixed"},
        "gravity": [0, 0, -G],
        "scene": {"obstacles": tables},
        "start": {"positions": dict(QUERY.start.positions)},
    }
    (folder / "gantry.urdf").write_text(URDF)
    (folder / "gantry.yaml").write_text(yaml.safe_dump(problem))
    with Mission(folder, folder / "gantry.yaml", timeout=120) as mission:
        yield mission


@pytest.fixture
def mission(shared_mission):
    shared_mission.restart()
    return shared_mission


def set_off(mission):
    """The result, and the times of its six stops: standoff, seat and retreat at each table."""
    result = mission.set_off(goal_message(ROBOT, SLOW, mission.scene()))
    stops = [seconds(each.stamp) - seconds(result.trajectory.header.stamp) for each in mission.scene().flight[0].stops]
    assert len(stops) == 6 and stops[1] == pytest.approx(seconds(result.arrivals[0]))
    return result, stops


def crate_place(mission):
    return next(obstacle_from_msg(each).xyz for each in mission.scene().obstacles if each.name == "crate")


def test_the_crate_changes_hands_in_the_scene_and_in_the_simulator(mission):
    result, stops = set_off(mission)
    assert verify(ROBOT, SLOW, plan_from_msg(result).trajectory).faults == ()
    assert crate_place(mission) == (0, 0, 0.2)
    carrying = mission.fly_until(result.trajectory, stops[2])
    scene = mission.wait(lambda: (scene := mission.scene()).payloads and scene)
    assert [(each.name, each.link, each.mass) for each in scene.payloads] == [("crate", "hand", 10)]
    assert len(scene.obstacles) == 2 and not scene.flight[0].obstacles
    assert carrying.joint_state.effort[2] == pytest.approx(12 * G, rel=0.01)

    end = mission.landed(result.trajectory)
    assert end.arrived and not end.contacts and end.max_tip_error < 1e-3
    mission.wait(lambda: not mission.scene().flight[0].stops)
    assert crate_place(mission) == pytest.approx((2, 0, 0.2), abs=0.003)
    assert not mission.scene().payloads and not mission.blocked


def test_the_guard_looks_ahead_with_the_crate_and_the_brake_keeps_it(mission):
    result, stops = set_off(mission)
    carrying = (stops[2] + stops[3]) / 2
    x, y, z = plan_from_msg(result).trajectory.curve(carrying)
    assert mission.update(obstacles=[ball("lamp", (x, y, z - 0.3), radius=0.02)]).success
    alarm = mission.wait(lambda: mission.blocked)[0]
    assert "crate" in alarm.reason and "lamp" in alarm.reason
    assert stops[2] < seconds(alarm.blocked_at) - seconds(result.trajectory.header.stamp) < stops[3]
    assert mission.update(remove_obstacles=["lamp"]).success

    mission.fly_until(result.trajectory, stops[2] + 2)
    assert mission.stop().success
    end = mission.landed(mission.replacement_of(result.trajectory))
    assert not end.contacts and end.joint_state.position[0] < 1.9
    assert [each.name for each in mission.scene().payloads] == ["crate"] and not mission.scene().flight[0].stops


def test_a_robot_that_is_stopped_near_a_seat_leaves_it_as_from_a_seat(mission):
    result, stops = set_off(mission)
    mission.fly_until(result.trajectory, stops[1] - LEAD_TIME / 4)  # too late to brake before the seat
    stopping = mission.service(Trigger, running.STOP).call_async(Trigger.Request())
    mission.fly_until(result.trajectory, stops[1] + 0.1)
    assert mission.answer(stopping).success, stopping.result().message
    assert not mission.landed(mission.replacement_of(result.trajectory)).contacts
    assert mission.scene().payloads and mission.stop().success

    away = goal({"x": 1.0, "z": 1.0}, start=None, start_seat=[seat_to_msg(PICK.seat)], min_duration=[20.0])
    end = mission.landed(mission.set_off(away).trajectory)
    assert end.arrived and not end.contacts


def test_a_robot_that_is_stopped_in_time_before_a_seat_takes_nothing(mission):
    result, stops = set_off(mission)
    mission.fly_until(result.trajectory, stops[1] - START_DELAY - LEAD_TIME)
    assert mission.stop().success
    assert not mission.landed(mission.replacement_of(result.trajectory)).contacts
    assert crate_place(mission) == (0, 0, 0.2) and not mission.scene().payloads


def test_a_pick_takes_over_from_a_flight_and_may_end_seated(mission):
    first = mission.set_off(goal({"x": 0.5}, start=None, min_duration=[30.0]))
    message = goal_message(ROBOT, replace(QUERY, via=[PICK], goal=replace(PLACE, release=())), mission.scene())
    message.start, message.publish = JointState(), True
    result = mission.send(message).solved()
    assert_continues(result.trajectory, first.trajectory)
    end = mission.landed(result.trajectory)
    assert end.arrived and not end.contacts
    assert mission.wait(lambda: mission.scene().payloads)[0].name == "crate" and not mission.blocked


def test_a_robot_that_has_strayed_takes_nothing(mission):
    set_off(mission)
    stay = trajectory_to_msg(through([(1, 0, 1)] * 2, step=130.0), Header())
    mission.publisher(JointTrajectory, running.TRAJECTORY).publish(stay)  # as another client of the controllers might
    mission.wait(lambda: mission.statuses[-1].duration == 130)
    mission.pause_at(0)
    assert "nothing changed hands" in mission.wait(lambda: mission.blocked)[0].reason
    assert crate_place(mission) == (0, 0, 0.2) and not mission.scene().payloads
