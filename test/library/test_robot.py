"""A robot that is made, changed and asked in Python alone."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from files.samples import digest
from generated import configuration, specimen
from oracles import Pinocchio

import idnp
from idnp.model.rotations import angular_motion, quaternion_from_rotation, rotation_from_quaternion, rotation_from_rpy

BEAM = idnp.Payload(name="beam", link="tcp", shape=idnp.Box((0.1, 0.1, 1.0)), mass=20.0, xyz=(0.1, 0, 0))
JET = idnp.Thruster("jet", (0, 0, 0), (1, 0, 0), 1.0)


@pytest.fixture(scope="module")
def robot(satellite_urdf):
    return idnp.Robot.from_urdf(satellite_urdf, tip="tcp")


def test_keywords_give_the_robot_that_a_problem_file_gives(satellite_urdf, tmp_path):
    (tmp_path / "r.srdf").write_text('<robot name="r"><disable_collisions link1="bus" link2="forearm"/></robot>')
    (tmp_path / "p.yaml").write_text(f"""
robot: {{urdf: {satellite_urdf}, tip: tcp, base: free_floating, base_effort_frame: generalized, srdf: r.srdf,
  locked: {{elbow: 0.5}}, ignore_collisions: [[beam, bus]],
  payloads: [{{name: beam, link: tcp, box: [0.1, 0.1, 1], mass: 20, xyz: [0.1, 0, 0]}}]}}
limits: {{shoulder_yaw: {{max: 1}}}}
orbit: {{altitude: 400000}}
goal: {{}}""")
    made = idnp.Robot.from_urdf(
        str(satellite_urdf),
        tip="tcp",
        base="free_floating",
        base_effort_frame="generalized",
        srdf=tmp_path / "r.srdf",
        locked={"elbow": 0.5},
        ignore_collisions=[["beam", "bus"]],
        payloads=[BEAM],
        limits={"shoulder_yaw": idnp.JointLimits(upper=1)},
        orbit=idnp.Orbit.at_altitude(4e5),
    )
    read = idnp.load_problem(tmp_path / "p.yaml").robot
    assert digest(made) == digest(read)
    assert (made.base, made.orbit, made.self_pairs) == (idnp.BaseMode.FREE_FLOATING, read.orbit, read.self_pairs)
    assert made.generalized_base_efforts


def test_changes_make_another_robot_and_can_be_undone(robot, satellite_urdf):
    loaded = robot.with_payload(BEAM)
    assert (loaded.mass, len(loaded.parts)) == (robot.mass + 20, len(robot.parts) + 1)
    assert digest(loaded.without_payload("beam")) == digest(robot)
    assert digest(idnp.Robot.from_urdf_text(satellite_urdf.read_text(), "tcp")) == digest(robot)
    slow = robot.with_limits({"elbow": idnp.JointLimits(velocity=0.1)})
    limits = slow.with_limits({"elbow": idnp.JointLimits(upper=1.0)}).limits
    assert (limits.velocity[-1], limits.upper[-1], limits.lower[-1]) == (0.1, 1.0, robot.limits.lower[-1])
    assert loaded.with_base("fixed").joint_names == robot.joint_names[6:]
    assert robot.with_orbit(idnp.Orbit(0.001)).inverse_dynamics({"base_z": 1}).any()
    assert not robot.with_orbit(idnp.Orbit(0.001)).with_orbit(None).inverse_dynamics({"base_z": 1}).any()


def test_a_payload_s_own_inertia_counts(robot):
    def turning(payload):
        return robot.with_payload(payload).inverse_dynamics(accelerations={"base_roll": 1})[3:6]

    ball = {"name": "client", "link": "bus", "shape": idnp.Sphere(0.1), "mass": 10, "rpy": (0, 0, math.pi / 2)}
    given, uniform = turning(idnp.Payload(**ball, inertia=(3, 4, 5, 0.5, 0, 0))), turning(idnp.Payload(**ball))
    assert given - uniform == pytest.approx([4 - 0.04, -0.5, 0])


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"bsae": "fixed"}, "did you mean 'base'"),
        ({"base": "floating"}, "did you mean 'free_floating'"),
        ({"base_effort_frame": "world"}, "body, generalized"),
        ({"tip": None}, "tip must be a name"),
        ({"locked": ["elbow"]}, "mapping"),
        ({"limits": {"elbow": {"velocity": 1}}}, "JointLimits"),
        ({"limits": {"elbow": idnp.JointLimits(lower="0")}}, "limits.elbow.lower"),
        ({"base_force": 0}, "base_force must be above 0"),
        ({"ignore_collisions": ("bus", "tcp")}, "a pair of names"),
        ({"payloads": BEAM}, "payloads must be a list"),
        ({"payloads": [BEAM, BEAM]}, "already named 'beam'"),
        ({"payloads": [idnp.Payload("p", "tcp", idnp.Sphere(1), 1, inertia=(1, 1, 3))]}, "no body has this inertia"),
        ({"payloads": [idnp.Payload("p", "tcp", idnp.Sphere(1), 1, inertia=(1, 1))]}, "xx, yy and zz"),
        ({"payloads": [idnp.Payload("p", "tcp", idnp.PointCloud(np.eye(3), 0.1), 1)]}, "no solid"),
        ({"orbit": 400e3}, "Orbit"),
        ({"orbit": idnp.Orbit(-1.0)}, "mean_motion"),
        ({"orbit": idnp.Orbit(0.001), "gravity": (0, 0, -9.81)}, "its own gravity"),
        ({"thrusters": [JET], "base_effort_frame": "generalized"}, "to be body"),
        ({"thrusters": [JET, JET]}, "already named 'jet'"),
        ({"thrusters": [idnp.Thruster("jet", (0, 0, 0), (0, 0, 0), 1.0)]}, "direction"),
        ({"thrusters": [idnp.Thruster("jet", (0, 0, 0), (1, 0, 0), 1.0, idnp.Plume(15, 4))]}, "radians"),
        ({"wheels": [idnp.Wheel("z", (0, 0, 1), 1, 1)]}, "wheels need thrusters"),
        ({"thrusters": [JET], "wheels": [idnp.Wheel("z", (0, 0, 1), 1, -1)]}, "max_momentum"),
    ],
)
def test_a_choice_that_makes_no_sense_is_named(robot, choices, cause):
    with pytest.raises(idnp.InputError, match=cause):
        robot.replace(**choices)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda robot: robot.without_payload("beam"), "no payload at all"),
        (lambda robot: robot.link_pose("tpc"), "did you mean 'tcp'"),
        (lambda robot: robot.jacobian("tpc"), "did you mean 'tcp'"),
        (lambda robot: robot.link_pose("tcp", {"elbw": 1}), "did you mean 'elbow'"),
        (lambda robot: robot.link_pose("tcp", {"elbow": "up"}), "finite numbers"),
        (lambda robot: robot.jacobian("tcp", [0, 0, 0]), "9 joints"),
        (lambda robot: robot.inverse_dynamics(np.zeros((2, 9)), np.zeros((3, 9))), "number of rows"),
        (lambda robot: robot.clearance({}, idnp.Scene(margin=-1)), "margin"),
        (lambda robot: robot.from_urdf("nowhere.urdf", "tcp"), "nowhere.urdf"),
    ],
)
def test_a_question_that_makes_no_sense_is_named(robot, ask, cause):
    with pytest.raises(idnp.InputError, match=cause):
        ask(robot)


def test_poses_and_clearance(robot):
    assert robot.link_pose("tcp", {"base_x": 1}) - robot.link_pose("tcp") == pytest.approx(np.eye(4, k=3))
    ball = idnp.Obstacle("ball", idnp.Sphere(0.5), (-0.8, 0, 0), velocity=(0.1, 0, 0))
    assert robot.clearance({}, idnp.Scene((ball,))) == pytest.approx(0.05, abs=1e-6)
    assert robot.clearance({}, idnp.Scene((ball,)), time=1.0) == pytest.approx(-0.05, abs=1e-4)
    assert robot.clearance({"shoulder_pitch": -3.1, "elbow": -1.5}) < 0


def test_jacobians_and_inverse_dynamics_for_one_state_and_for_rows():
    made, random = specimen(2, gravity=(0, 0, -2.0)), np.random.default_rng(0)
    robot, oracle, h = made.robot, Pinocchio(made), 1e-6
    q, v, a = np.array([[configuration(robot, random) for _ in range(4)] for _ in range(3)])
    efforts = np.array([oracle.efforts(*state) for state in zip(q, v, a, strict=True)])
    assert robot.inverse_dynamics(q, v, a) == pytest.approx(efforts)
    assert robot.inverse_dynamics(robot.named(q[0]), v[0], a[0].tolist()) == pytest.approx(efforts[0])
    before, after = (robot.link_pose(robot.tip_link, q + step * v) for step in (-h, h))
    turn = after[:, :3, :3] @ before[:, :3, :3].transpose(0, 2, 1)
    twists = np.hstack([after[:, :3, 3] - before[:, :3, 3], turn[:, [2, 0, 1], [1, 2, 0]]]) / (2 * h)
    assert np.einsum("mij,mj->mi", robot.jacobian(robot.tip_link, q), v) == pytest.approx(twists, abs=1e-4)
    assert robot.jacobian(robot.tip_link, q[1]) == pytest.approx(robot.jacobian(robot.tip_link, q)[1])
    assert pickle.loads(pickle.dumps(robot)).inverse_dynamics(q, v, a) == pytest.approx(efforts)


def test_the_base_s_angular_motion_and_quaternion(robot):
    q, v, a = np.random.default_rng(0).uniform(-2, 2, (3, 5, 9))
    spin, push = angular_motion(q[:, 3:6], v[:, 3:6], a[:, 3:6])
    assert spin == pytest.approx(np.einsum("mij,mj->mi", robot.jacobian("bus", q)[:, 3:], v))
    later = angular_motion((q + 1e-7 * v)[:, 3:6], (v + 1e-7 * a)[:, 3:6], a[:, 3:6])[0]
    assert push == pytest.approx((later - spin) / 1e-7, abs=1e-5)
    assert quaternion_from_rotation(rotation_from_rpy((0, 0, -3))) == pytest.approx([0, 0, -np.sin(1.5), np.cos(1.5)])
    poses = robot.link_pose("tcp", q)
    assert rotation_from_quaternion(2 * quaternion_from_rotation(poses)) == pytest.approx(poses[:, :3, :3])


def test_none_of_it_waits_for_the_compiler(satellite_urdf):
    code = f"""import sys, idnp
robot = idnp.Robot.from_urdf({str(satellite_urdf)!r}, "tcp")
robot.link_pose("tcp"), robot.jacobian("tcp"), robot.inverse_dynamics(), robot.clearance()
idnp.admit(robot, idnp.Query(idnp.State(), idnp.Goal((1, 2, 3)))), idnp.METHODS, idnp.Iteration, idnp.Fault
sys.exit("numba" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
