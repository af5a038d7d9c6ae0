"""Guided goals: the simulator draws a true client, and publishes noisy poses of it."""

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from idnp_ros.msg import FlightStatus
from ros.messages import ball
from ros.mission import START_DELAY, STEP, Mission

from idnp import example_problem, load_problem
from idnp_ros.client.goal_message import goal_message
from idnp_ros.messages.conversions import seconds, trajectory_from_msg
from idnp_ros.messages.scene import body_from_msg


@pytest.fixture(scope="module")
def shared_mission(tmp_path_factory):
    """The example, from nearer and in less time."""
    folder = tmp_path_factory.mktemp("guided")
    text = example_problem("guided").read_text().replace("../urdf", str(example_problem().parents[1] / "urdf"))
    (folder / "near.yaml").write_text(text.replace("base_y: -25", "base_y: -13").replace("{max: 500}", "{max: 220}"))
    with Mission(folder, folder / "near.yaml") as mission:
        yield mission


@pytest.fixture
def mission(shared_mission):
    assert shared_mission.set("idnp_simulator", blackout=False).successful
    shared_mission.restart()
    return shared_mission


def guided_goal(mission):
    problem = load_problem(mission.folder / "near.yaml", visuals=False)
    goal = goal_message(problem.robot, problem.queries[0], mission.scene())
    goal.guided = goal.publish = True
    return goal


def under_way(mission):
    sent = mission.send(guided_goal(mission))
    mission.wait(lambda: sent.future.done() or any(each.elapsed > 2 for each in sent.feedback))
    assert not sent.future.done(), sent.result.error_msg
    return sent


def finished(mission, sent):
    mission.wait(sent.future.done, patience=1200)
    return sent.result, mission.landed(mission.published[-1])


def test_a_client_that_is_not_as_stated_is_captured(mission):
    [stated] = map(body_from_msg, mission.scene().bodies)
    sent = under_way(mission)
    assert mission.update(obstacles=[ball("far", (500.0, 0.0, 0.0))]).success  # the guard now checks every new plan
    result, end = finished(mission, sent)
    assert sent.code == "SUCCESS", result.error_msg
    assert end.arrived and not end.contacts and not mission.blocked
    assert list(dict.fromkeys(each.phase for each in sent.feedback if each.phase)) == ["observe", "approach"]

    estimates = [each.estimate[0] for each in sent.feedback if each.estimate]
    assert estimates[-1].rate_sigma < estimates[0].rate_sigma / 5
    [true] = map(body_from_msg, end.bodies)
    [learnt] = map(body_from_msg, mission.scene().bodies)
    assert learnt.shapes == stated.shapes and true.inertia != stated.inertia
    assert np.linalg.norm(np.subtract(learnt.xyz, true.xyz)) < 0.02 < np.linalg.norm(true.xyz)
    assert seconds(result.trajectory.header.stamp) <= seconds(mission.published[-1].header.stamp)


def test_a_cancel_flies_the_abort_and_then_ends_the_goal(mission):
    sent = under_way(mission)
    assert sent.cancel().goals_canceling
    result, end = finished(mission, sent)
    assert (sent.code, sent.status) == ("CANCELLED", GoalStatus.STATUS_CANCELED)
    assert sent.feedback[-1].phase == "abort" and "cancelled" in result.error_msg
    assert end.phase == FlightStatus.ENDED and not end.contacts and result.attempt and not result.trajectory.points


@pytest.mark.parametrize("cause", ["no pose", "stop service", "debris"])
def test_silence_a_stop_and_a_blocked_way_each_end_in_the_abort(mission, cause):
    sent = under_way(mission)
    if cause == "no pose":
        assert mission.set("idnp_simulator", blackout=True).successful
    elif cause == "stop service":
        assert "aborted" in mission.stop().message
    else:
        mission.pause_at(STEP)
        now = seconds(mission.published[-1].header.stamp)
        escape = trajectory_from_msg(mission.published[-1])
        assert mission.update(obstacles=[ball("debris", tuple(escape.positions[-1, :3]), radius=0.1)]).success
        mission.wait(lambda: mission.blocked)
        mission.pause_at(max(now, seconds(mission.scene().header.stamp)) + 2 * START_DELAY)
        mission.wait(lambda: sent.feedback[-1].phase == "abort")
        assert mission.update(remove_obstacles=["debris"]).success
        mission.pause_at(0)
    result, end = finished(mission, sent)
    assert sent.code == ("STOPPED" if cause == "stop service" else "ABORTED")
    assert cause in result.error_msg and not end.contacts


def test_a_goal_that_cannot_be_guided_is_told_why(mission):
    unflown, unframed, unseen = (guided_goal(mission) for _ in range(3))
    unflown.publish = False
    unframed.goal.frame = ""
    assert "needs publish or execute" in mission.send(unflown).result.error_msg
    assert "guidance needs a" in mission.send(unframed).result.error_msg
    assert mission.set("idnp_simulator", blackout=True).successful
    blind_since = seconds(mission.statuses[-1].header.stamp)
    mission.wait(lambda: seconds(mission.statuses[-1].header.stamp) > blind_since + 2)
    unseen.timeout = [0.1]
    sent = mission.send(unseen)
    assert sent.code == "START_INCOMPLETE" and "poses/client" in sent.result.error_msg
