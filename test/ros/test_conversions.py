"""What goes into a message comes out again."""

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from shape_msgs.msg import SolidPrimitive
from std_msgs.msg import Header

from idnp import (
    Abort,
    Approach,
    Attach,
    Drift,
    FreeBody,
    InputError,
    LinkTarget,
    Orbit,
    Payload,
    PoseMeasurement,
    SafetyEllipse,
    TrueOrbit,
    Uncertainty,
)
from idnp.geometry.scene import Obstacle
from idnp.model.rotations import rotation_from_rpy
from idnp.model.shapes import Box, Cylinder, Mesh, Sphere
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal
from idnp.problem.trajectory import Trajectory
from idnp_ros.contents import StampedOrbit
from idnp_ros.messages import conversions, goals, guidance, orbits
from idnp_ros.messages import scene as scene_conversions
from idnp_ros.messages.frames import AS_GIVEN
from idnp_ros.messages.geometry import to_pose, to_vector
from idnp_ros.planner.measurement import base_motion

TETRAHEDRON = Mesh(np.vstack([np.zeros(3), np.eye(3)]), np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]))


def sent(msg):
    return deserialize_message(serialize_message(msg), type(msg))


@pytest.mark.parametrize("shape", [Box((1, 2, 3)), Sphere(2), Cylinder(0.1, 3)])
def test_an_obstacle_keeps_its_shape_and_its_motion(shape):
    obstacle = Obstacle("mast", shape, (1, 2, 3), (0.3, np.pi / 2, 1), (0, 0.1, 0), (0.1, 0, 0.2), (4, 5, 6))
    back = scene_conversions.obstacle_from_msg(sent(scene_conversions.obstacle_to_msg(obstacle)))
    assert (back.name, back.shape) == ("mast", shape)
    assert np.allclose(back.pose_at(7), obstacle.pose_at(7), atol=1e-7)


def test_a_cylinders_dimensions_are_in_the_standard_order():
    sizes = scene_conversions.shape_to_msg(Cylinder(0.1, 3)).primitive[0].dimensions
    assert (sizes[SolidPrimitive.CYLINDER_RADIUS], sizes[SolidPrimitive.CYLINDER_HEIGHT]) == (0.1, 3)


def test_a_mesh_keeps_its_triangles_and_a_broken_one_is_refused():
    msg = sent(scene_conversions.shape_to_msg(TETRAHEDRON))
    back = scene_conversions.shape_from_msg(msg, "rock")
    assert np.array_equal(back.vertices[back.faces], TETRAHEDRON.vertices[TETRAHEDRON.faces])
    del msg.mesh[0].vertices[-1]
    with pytest.raises(InputError, match="rock: a triangle names vertex 3"):
        scene_conversions.shape_from_msg(msg, "rock")


def test_zero_never_means_absent():
    for goal in (Goal(), Goal((0, 0, 0), (0, 0, 0), {"elbow": 0})):
        assert goals.goal_from_msg(sent(goals.goal_to_msg(goal))) == goal
    cone = Pointing("bus", (1, 0, 0), 0.2, target=(0, 0, 0), avoid=True)
    assert goals.pointing_from_msg(sent(goals.pointing_to_msg(cone))) == cone


def test_a_trajectory_keeps_its_numbers_and_a_ragged_one_is_refused():
    tables = np.random.default_rng(2).normal(size=(4, 3, 2))
    msg = sent(conversions.trajectory_to_msg(Trajectory(("a", "b"), np.array([0, 0.25, 9]), *tables), Header(), True))
    back = conversions.trajectory_from_msg(msg)
    assert np.array_equal([back.positions, back.velocities, back.accelerations, back.efforts], tables)
    assert back.time.tolist() == [0, 0.25, 9]
    msg.points[1].velocities = [0.0]
    with pytest.raises(InputError, match="point 1 has 1 velocities for 2 joints"):
        conversions.trajectory_from_msg(msg)


def test_a_stamp_of_the_wall_clock_is_exact():
    assert conversions.nanoseconds(conversions.to_stamp(1_800_000_000_123_456_789)) == 1_800_000_000_123_456_789


def test_odometry_of_a_sensor_on_the_base_gives_the_bases_motion(make_robot, satellite_urdf):
    mount = '<origin xyz="0.5 0 0" rpy="0 0 1.5707963267948966"/><parent link="bus"/><child link="imu"/>'
    sensor = f'<link name="imu"/><joint name="mount" type="fixed">{mount}</joint></robot>'
    robot = make_robot(satellite_urdf.read_text().replace("</robot>", sensor), "tcp")
    # The bus is at the origin, turned by 90° about z, and spins there at 1 rad/s.
    msg = Odometry(child_frame_id="imu")
    msg.pose.pose = to_pose((0, 0.5, 0), (0, 0, np.pi))
    msg.twist.twist.linear, msg.twist.twist.angular = to_vector((0.5, 0, 0)), to_vector((0, 0, 1))
    position, attitude, velocity, turn = base_motion(robot, msg, "odom")
    assert np.allclose([position, velocity, turn], [(0, 0, 0), (0, 0, 0), (0, 0, 1)])
    assert np.allclose(attitude, rotation_from_rpy((0, 0, np.pi / 2)))


def test_all_that_moves_with_a_body_comes_back():
    goal = Goal((1, 0, 0.5), frame="client", links={"hand": LinkTarget(rpy=(0, 0, 0))}, hold=10, rate_tolerance=0.1)
    assert goals.goal_from_msg(sent(goals.goal_to_msg(goal))) == goal
    cone = Pointing("bus", (1, 0, 0), 0.2, target=(0, 0, 0), frame="client")
    assert goals.pointing_from_msg(sent(goals.pointing_to_msg(cone))) == cone
    for corridor in Approach((1, 0, 0), 2, (0.9, 0, 0.6), 0.26, 0.01, 0.08, "client"), Approach((0, 1, 0), 1, radius=1):
        assert goals.approach_from_msg(sent(goals.approach_to_msg(corridor))) == corridor
    hull = Obstacle("hull", Box((1, 2, 3)), (0, 0, 1))
    body = FreeBody("client", (1, 2, 3), (0, 0, 0), (0, 0.1, 0), (0.1, 0, 0.2), (3, 4, 5, 0.1, 0, 0), (hull,))
    assert scene_conversions.body_from_msg(sent(scene_conversions.body_to_msg(body))) == body


@pytest.mark.parametrize("inertia", [None, (3, 4, 5)])
def test_a_payload_keeps_its_inertia(inertia):
    payload = Payload("client", "tcp", Sphere(1), 900, inertia=inertia)
    assert scene_conversions.payload_from_msg(sent(scene_conversions.payload_to_msg(payload))) == payload


def test_all_of_a_mission_comes_back():
    sun = Pointing("bus", (0, 0, 1), 0.5, avoid=True, sky="sun")
    rules = {
        "pointing": (sun,),
        "approach": Approach((0, 1, 0), 1),
        "drift": Drift("client", 15, 5000, 0.5, 0.01, 1e-6),
    }
    timing = {"sunlit": True, "windows": ((10, 20), (30, 40)), "name": "the ellipse"}
    for goal in (
        Goal(safety_ellipse=SafetyEllipse("client", 50, 40, 0.3), **rules, **timing),
        Goal(velocities={"base_y": -0.3}),
        Goal((1, 0, 0), frame="client", attach=(Attach(body="client"),)),
    ):
        assert goals.goal_from_msg(sent(goals.goal_to_msg(goal))) == goal
    body = FreeBody("client", mass=900, centre_of_mass=(0.1, 0, 0), uncertainty=Uncertainty(1, 2, 0.3, 0.4, 0.5, 0.6))
    assert scene_conversions.body_from_msg(sent(scene_conversions.body_to_msg(body))) == body
    held = Payload("client", "tcp", None, 900, inertia=(3, 4, 5), centre_of_mass=(0.1, 0, 0), body="client")
    assert scene_conversions.payload_from_msg(sent(scene_conversions.payload_to_msg(held))) == held
    abort = Abort("client", 15, 5000, 4, 0.01, 300)
    assert guidance.abort_from_msg(sent(guidance.abort_to_msg(abort))) == abort
    for orbit in Orbit(0.001, 1, 2, 3), TrueOrbit(7.2e6, 0.01, 1, 2, 3, 0.5, True, "2031-03-14T09:30:00"):
        assert orbits.orbit_from_msg(sent(orbits.orbit_to_msg(StampedOrbit(orbit, 5)))) == StampedOrbit(orbit, 5)


def test_a_pose_takes_the_worst_axis_of_its_covariance_and_needs_one():
    msg = guidance.pose_to_msg(PoseMeasurement("client", 0, (1, 2, 3), (0, 0, 0, 1), 0.01, 0.02), Header())
    msg.pose.covariance[7] = 0.03**2
    pose = guidance.pose_from_msg(sent(msg), "client", AS_GIVEN, 4.0)
    assert (pose.stamp, *pose.xyz, pose.position_sigma, pose.attitude_sigma) == pytest.approx((4, 1, 2, 3, 0.03, 0.02))
    msg.pose.covariance[:] = 0
    with pytest.raises(InputError, match="needs a covariance above 0"):
        guidance.pose_from_msg(msg, "client", AS_GIVEN, 4.0)
    assert [guidance.pose_topic(name) for name in ("client", "3U cube-sat")] == ["poses/client", "poses/_3U_cube_sat"]
