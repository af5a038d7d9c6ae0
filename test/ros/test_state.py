"""The present state, from joint states and odometry, on a node with its own frame and remapped topics."""

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from ros.harness import Planner
from ros.messages import ARM, HOME, goal, joint_state
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory

from idnp.files.example import example_problem
from idnp_ros import running
from idnp_ros.messages.conversions import seconds, to_time, trajectory_from_msg
from idnp_ros.messages.geometry import to_pose, to_vector

NOW = 100.0  # s, on a simulated clock that stands still
DELAY = 0.2  # s from the present to the stamp of a trajectory
ARM_AT_HOME = {joint: HOME[joint] for joint in ARM}


def header(age=0.0, frame=""):
    return Header(stamp=to_time(NOW - age), frame_id=frame)


def odometry(yaw=0.0, forward=0.0, turn=0.0, frame="lvlh", child="bus", age=0.0):
    msg = Odometry(header=header(age, frame), child_frame_id=child)
    msg.pose.pose = to_pose((0.5, 0.0, 0.0), (0.0, 0.0, yaw))
    msg.twist.twist = Twist(linear=to_vector((forward, 0, 0)), angular=to_vector((0, 0, turn)))
    return msg


class Vehicle(Planner):
    def __init__(self, folder):
        remapped = ["-r", "odom:=nav/odom", "-r", "joint_trajectory:=controller/joint_trajectory"]
        options = {"base_state": "odometry", "world_frame": "lvlh", "use_sim_time": True}
        super().__init__(folder, ros_arguments=remapped, problem=example_problem(), **options)
        self.clock, self.odometry = self.publisher(Clock, "/clock"), self.publisher(Odometry, "nav/odom")
        self.joints = [
            self.publisher(JointState, running.JOINT_STATES, qos) for qos in (running.RELIABLE, running.SENSOR)
        ]

    def after(self, base, *joints, code, cause="", now=NOW, **fields):
        """Publish these, as sensors do, until a goal from the present state ends with this code and cause."""

        def attempt():
            self.clock.publish(Clock(clock=to_time(now)))
            for publisher, msg in zip([self.odometry, *self.joints], [base, *joints], strict=False):
                if msg:
                    publisher.publish(msg)
            sent = self.send(goal(**{"start": None} | fields))
            return sent.result if sent.code == code and cause in sent.result.error_msg else None

        self.wait_until_ready()
        return self.wait(attempt)


@pytest.fixture(scope="module")
def vehicle(tmp_path_factory):
    with Vehicle(tmp_path_factory.mktemp("vehicle")) as vehicle:
        vehicle.after(None, code="START_INCOMPLETE", cause="nav/odom")
        vehicle.after(
            odometry(), joint_state({"elbow": 0}), code="START_INCOMPLETE", cause="shoulder_yaw, shoulder_pitch"
        )
        yield vehicle


def test_odometry_and_two_publishers_merge_and_the_twist_is_in_the_child_frame(vehicle):
    heard = vehicle.listen(JointTrajectory, "controller/joint_trajectory")
    shoulder = joint_state({"shoulder_pitch": -0.4, "shoulder_yaw": 0.2, "antenna": 9}, header=header())
    elbow = joint_state({"elbow": 0.3}, header=header(frame="bus"))
    base = odometry(yaw=np.pi / 2, forward=0.02, turn=0.003)
    vehicle.after(base, shoulder, elbow, code="START_IN_COLLISION", start=HOME | {"base_x": 7})

    def first_point():
        return vehicle.after(base, shoulder, elbow, code="SUCCESS").trajectory.points[0]

    at_the_stamp = [0.5, 0.02 * DELAY, 0, 0, 0, np.pi / 2 + 0.003 * DELAY, 0.2, -0.4, 0.3]
    vehicle.wait(lambda: np.allclose(first_point().positions, at_the_stamp))
    result = vehicle.send(goal(start=None, publish=True)).solved()
    assert np.allclose(result.trajectory.points[0].velocities, [0, 0.02, 0, 0, 0, 0.003, 0, 0, 0])
    assert seconds(result.switch_time[0]) == pytest.approx(1.0)
    assert vehicle.wait(lambda: heard)[0].header == result.trajectory.header == header(-DELAY, "lvlh")


@pytest.mark.parametrize(
    ("base", "arm", "code", "cause"),
    [
        (odometry(frame="odom"), None, "UNKNOWN_FRAME", "'odom', but world_frame is 'lvlh'"),
        (odometry(child="camera"), None, "UNKNOWN_FRAME", "'camera'"),
        (odometry(age=50), None, "START_STALE", "nav/odom is 50 s old"),
        (odometry(), joint_state(ARM_AT_HOME, header=header(age=60)), "START_STALE", "joint_states is 60 s old"),
        (odometry(), joint_state(ARM_AT_HOME, header=header(age=-900)), "START_STALE", "in the future"),
        (odometry(), JointState(name=ARM, position=[0.0]), "START_INCOMPLETE", "no finite position for shoulder_yaw"),
    ],
)
def test_a_bad_measurement_is_named(vehicle, base, arm, code, cause):
    result = vehicle.after(base, arm or joint_state(ARM_AT_HOME), code=code, cause=cause)
    assert not result.trajectory.points


@pytest.mark.parametrize("velocity", [[], [np.nan] * 3])
def test_velocities_that_are_absent_are_estimated_from_positions(vehicle, velocity):
    def heard(age):
        return JointState(header=header(age, "base_link"), name=ARM, position=[0, -0.3, -0.02 * age], velocity=velocity)

    vehicle.after(odometry(), JointState(name=ARM), code="START_INCOMPLETE", cause="no finite position")
    vehicle.after(odometry(), heard(0.1), code="START_INCOMPLETE", cause="no second position")
    first = vehicle.after(odometry(), heard(0.0), code="SUCCESS").trajectory.points[0]
    assert np.allclose(first.velocities, [0] * 8 + [0.02])


def test_a_plan_is_not_published_for_a_start_that_the_robot_is_not_in(vehicle):
    arm = joint_state(ARM_AT_HOME)
    vehicle.after(odometry(), arm, code="START_MISMATCH", cause="position of base_x is 0.5", start=HOME, publish=True)
    vehicle.send(goal(start=HOME)).solved()
    vehicle.send(goal(start=HOME | {"base_x": 0.5}, publish=True)).solved()


def test_a_measurement_from_before_a_flight_ended_does_not_set_the_robot_drifting(vehicle):
    start = HOME | {"base_x": 0.5}
    bend = {"positions": start | {"elbow": 0.05}, "start": start, "max_duration": [4.0], "publish": True}
    flown = vehicle.after(odometry(), joint_state(ARM_AT_HOME), code="SUCCESS", **bend).trajectory
    motion, age = trajectory_from_msg(flown), NOW - seconds(flown.header.stamp) - 3.4
    q, v = (dict(zip(ARM, motion.curve(3.4, order)[6:], strict=True)) for order in (0, 1))
    assert v["elbow"] > 0.002
    lagging = odometry(age=age), joint_state(q, v, header=header(age))
    first = vehicle.after(*lagging, code="SUCCESS", now=NOW - age + 0.7).trajectory.points[0]
    assert np.allclose(first.positions, motion.positions[-1]) and not any(first.velocities)
