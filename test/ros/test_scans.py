"""Point clouds on the topic, and obstacles that are picked up and put down: both need the robot's measured state."""

import numpy as np
import pytest
from idnp_ros.msg import Attachment, Scene
from ros.harness import Peer
from ros.messages import HOME, ball, goal, joint_state
from sensor_msgs.msg import JointState, PointCloud2, PointField
from std_msgs.msg import Header

from idnp import FreeBody, InputError, example_problem
from idnp_ros import running
from idnp_ros.messages.conversions import trajectory_from_msg
from idnp_ros.messages.points import points_from_msg, points_to_msg
from idnp_ros.messages.scene import body_to_msg, obstacle_from_msg, payload_from_msg

PLATE = np.array([(2.0, y, z) for y in np.linspace(-0.4, 0.4, 21) for z in np.linspace(-0.4, 0.4, 21)])


def organised(rows, order):
    """Two rows of a camera's points, each with a colour first, and with padding after each row."""
    fields = [PointField(name=axis, offset=4 + 4 * k, datatype=PointField.FLOAT32) for k, axis in enumerate("xyz")]
    data = b"".join(np.insert(row, 0, 9, axis=1).astype(f"{order}f4").tobytes() + b"pad" for row in rows)
    sizes = {"height": 2, "width": 2, "point_step": 16, "row_step": 35}
    return PointCloud2(fields=fields, data=data, is_bigendian=order == ">", **sizes)


@pytest.mark.parametrize("order", "<>")
def test_a_camera_s_cloud_is_read_without_its_gaps_and_a_short_one_is_refused(order):
    msg = organised([[(1, 2, 3), (np.nan, 0, 0)], [(4, 5, 6), (7, 8, 9)]], order)
    assert points_from_msg(msg, "scan").tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    msg.data = msg.data[:60]
    with pytest.raises(InputError, match="60 bytes of data do not hold"):
        points_from_msg(msg, "scan")


@pytest.fixture
def measured(planner):
    """Has the planner hear a state, and forget it after the test."""
    planner.set(state_timeout=600)
    publisher = planner.publisher(JointState, running.JOINT_STATES)

    def measured(positions):
        def is_heard():
            publisher.publish(joint_state(positions, header=Header(frame_id="base_link")))
            points = planner.send(goal({}, start=None)).result.trajectory.points
            return points and np.allclose(points[0].positions, list(positions.values()))

        planner.wait(is_heard)

    yield measured
    publisher.publish(JointState(name=list(HOME)))
    planner.wait(lambda: planner.send(goal({}, start=None)).code == "START_INCOMPLETE")


def scanned(planner, points, frame, condition):
    """Publish a cloud, as a sensor does, until the scene meets a condition."""
    msg = points_to_msg(np.array(points, float).reshape(-1, 3))
    msg.header = Header(frame_id=frame)
    publisher = planner.publisher(PointCloud2, running.POINTS)
    return planner.wait(lambda: publisher.publish(msg) or condition(planner.scene()))


def test_a_scan_is_flown_around_without_the_robot_s_own_points(planner, measured, satellite):
    measured(HOME)
    own = [satellite.link_pose(link, HOME)[:3, 3] for link in ("bus", "tcp")]
    [scan] = scanned(planner, [*own, *PLATE], "", lambda scene: scene.obstacles[4:])
    assert scan.name == "scan/world" and np.array_equal(obstacle_from_msg(scan).shape.points, PLATE)
    route = trajectory_from_msg(planner.send(goal({"base_x": 3.5})).solved().trajectory).positions
    assert np.linalg.norm(route[:, :3] - (2, 0, 0), axis=1).min() > 0.5
    scanned(planner, [], "", lambda scene: len(scene.obstacles) == 4)


def test_a_scan_in_a_body_s_frame_moves_with_it(planner, measured):
    measured(HOME)
    assert planner.update(bodies=[body_to_msg(FreeBody("wreck", (0, 3, 0)))]).success
    [scan] = scanned(planner, [(0, -3, 0), (0, 0, 0)], "wreck", lambda scene: scene.bodies[0].shapes)
    assert obstacle_from_msg(scan).shape.points.tolist() == [[0, 0, 0]]


def test_a_scan_that_cannot_be_placed_is_an_error_until_the_next(planner, measured):
    scanned(planner, PLATE, "wreck", lambda _: "'wreck'" in planner.status()[0])
    measured(HOME)
    assert planner.update(bodies=[body_to_msg(FreeBody("wreck", (0, 3, 0)))]).success
    scanned(planner, [], "wreck", lambda _: planner.status()[0] == "ready")


def test_an_obstacle_is_picked_up_and_put_down_where_the_robot_is(planner, measured, satellite):
    grasp = {"attach_obstacles": [Attachment(obstacle="orange", link="tcp", mass=2.0)]}
    place = (satellite.link_pose("tcp", HOME) @ (0.15, 0, 0, 1))[:3]
    assert planner.update(obstacles=[ball("orange", tuple(place), radius=0.05)]).success
    assert "joint_states" in planner.update(**grasp).message
    measured(HOME)
    assert planner.update(**grasp).success
    scene = planner.scene()
    held = payload_from_msg(scene.payloads[0])
    assert (len(scene.obstacles), held.mass) == (4, 2.0) and np.allclose([held.xyz], [(0.15, 0, 0)])

    elsewhere = HOME | {"base_y": 1.0, "base_yaw": 0.5, "elbow": 0.3}
    measured(elsewhere)
    assert planner.update(place_payloads=["orange"]).success
    scene = planner.scene()
    wanted = (satellite.link_pose("tcp", elsewhere) @ (0.15, 0, 0, 1))[:3]
    assert not scene.payloads and np.allclose(obstacle_from_msg(scene.obstacles[4]).xyz, wanted)
    assert "unknown payload 'orange'" in planner.update(place_payloads=["orange"]).message


def test_a_latched_cloud_from_before_the_node_is_taken_in_without_its_missed_rays(tmp_path):
    with Peer(tmp_path) as peer:
        publisher = peer.node.create_publisher(PointCloud2, running.POINTS, running.LATCHED)
        publisher.publish(points_to_msg(np.vstack([PLATE, np.zeros((9, 3))])))
        peer.start("planner.node", problem=example_problem())
        scenes = peer.listen(Scene, running.SCENE, running.LATCHED)
        [scan] = peer.wait(lambda: scenes and scenes[-1].obstacles[4:])
        assert np.array_equal(obstacle_from_msg(scan).shape.points, PLATE)
