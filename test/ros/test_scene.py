"""The scene at run time."""

import numpy as np
import pytest
from geometry_msgs.msg import Point
from idnp_ros.msg import Obstacle, Scene, Zone
from ros.messages import THROUGH_THE_SLOT, ball, goal, tool
from std_msgs.msg import Header

from idnp_ros import running
from idnp_ros.messages.conversions import nanoseconds, to_stamp, trajectory_from_msg
from idnp_ros.messages.geometry import to_pose

WALLS = ["left", "lower_wall", "upper_wall", "right"]


def passes_at(result, xyz):
    """The base's least distance from a point."""
    return np.linalg.norm(trajectory_from_msg(result.trajectory).positions[:, :3] - xyz, axis=1).min()


def test_an_obstacle_is_added_moved_and_removed(planner):
    heard = planner.listen(Scene, running.SCENE, running.LATCHED)
    version = planner.scene().version
    assert planner.update(obstacles=[ball("rock", (0, 0, 0))]).version == version + 1
    assert "rock" in planner.send(goal()).result.error_msg

    assert planner.update(obstacles=[Obstacle(name="rock", pose=to_pose((1.8, 0, 0), (0, 0, 0)))]).success
    around = planner.send(goal({"base_x": 3.0})).solved()
    assert around.scene_version == version + 2
    assert passes_at(around, (1.8, 0, 0)) > 0.5
    rock = planner.scene().obstacles[-1]
    assert (rock.pose.position.x, list(rock.shape.primitive[0].dimensions)) == (1.8, [0.3])

    assert planner.update(remove_obstacles=["rock"]).success
    assert passes_at(planner.send(goal({"base_x": 3.0})).solved(), (1.8, 0, 0)) < 0.5
    planner.wait(lambda: heard and heard[-1].version == version + 3)
    assert [each.name for each in heard[-1].obstacles] == WALLS


def test_a_payload_counts_until_it_is_released(planner):
    bare = planner.send(goal()).solved()
    assert planner.update(attach_payloads=[tool(mass=60.0)]).success
    assert [(each.name, each.mass) for each in planner.scene().payloads] == [("tool", 60.0)]
    assert planner.send(goal()).solved().cost[0] > 2 * bare.cost[0]
    assert planner.update(release_payloads=["tool"]).success
    assert planner.send(goal()).solved().trajectory.points == bare.trajectory.points


def test_zones_and_the_margin_are_set(planner):
    zone = Zone(min=Point(x=1.8, y=1.0, z=1.0), max=Point(x=-1.0, y=-1.0, z=-1.0))
    assert planner.update(set_keep_in=True, keep_in=[zone], margin=[0.02]).success
    scene = planner.scene()
    assert (scene.keep_in[0].min.x, scene.keep_in[0].max.x, scene.margin) == (-1.0, 1.8, 0.02)
    assert planner.send(goal(tip=(3.0, 0.0, 0.0))).code in ("GOAL_IN_COLLISION", "GOAL_UNREACHABLE")
    assert planner.update(set_keep_in=True).success
    assert planner.send(goal(tip=(3.0, 0.0, 0.0))).solved().clearance[0] >= 0.02


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"remove_obstacles": ["lef"]}, "did you mean 'left'"),
        ({"release_payloads": ["tool"]}, "unknown payload 'tool'"),
        ({"attach_payloads": [tool(link="hand")]}, "'hand'"),
        ({"attach_payloads": [tool(mass=-1.0)]}, "mass"),
        ({"obstacles": [ball("a", (1, 1, 1)), ball("b", (1e30, 0, 0))]}, "'b'"),
        ({"obstacles": [ball("a", (1, 1, 1), header=Header(frame_id="map"))]}, "'map'"),
        ({"obstacles": [ball("", (1, 1, 1))]}, "needs a name"),
        ({"keep_in": [Zone(max=Point(x=1.0, y=1.0, z=1.0))]}, "set_keep_in"),
        ({"margin": [float("nan")]}, "margin"),
    ],
)
def test_a_bad_update_changes_nothing(planner, fields, cause):
    before = planner.scene()
    response = planner.update(**{"remove_obstacles": ["right"]} | fields)
    assert not response.success
    assert cause in response.message
    after = planner.scene()
    assert (after.version, after.obstacles, after.payloads) == (before.version, before.obstacles, before.payloads)


@pytest.mark.parametrize("publish", [False, True])
def test_a_change_while_planning_is_ignored_unless_the_plan_is_to_be_flown(planner, publish):
    before, in_the_slot = planner.scene().version, (6.9, 0.0, 3.6)
    sent, worker = planner.frozen_in_mid_plan(lambda: goal(**THROUGH_THE_SLOT, publish=publish))
    after = planner.update(obstacles=[ball("plug", in_the_slot, radius=1.5)]).version
    worker.resume()
    result = sent.solved()
    assert result.scene_version == (after if publish else before)
    assert (passes_at(result, in_the_slot) > 1.5) == publish


def test_a_plan_that_comes_after_its_start_is_made_again(planner):
    assert planner.update(obstacles=[ball("far", (0, 0, 12), velocity=(0, 0, 0.01))]).success
    planner.set(lead_time=0.01, start_delay=0.02)
    sent, worker = planner.frozen_in_mid_plan(lambda: goal(**THROUGH_THE_SLOT, publish=True))
    planner.pass_time(0.1)
    thawed = planner.now()
    worker.resume()
    assert nanoseconds(sent.solved().trajectory.header.stamp) > thawed


def test_a_plan_that_comes_after_a_given_start_time_is_not_published(planner):
    def soon():
        return goal(**THROUGH_THE_SLOT, publish=True, start_time=[to_stamp(planner.now() + 10**9)])

    sent, worker = planner.frozen_in_mid_plan(soon)
    flight = planner.scene().flight
    planner.pass_time(1.0)
    worker.resume()
    assert sent.code == "START_TIME_MISSED"
    assert planner.scene().flight == flight
