"""The planner and the simulator with the real control_msgs and tf2_ros. The logic is also tested without them."""

import numpy as np
import pytest

pytest.importorskip("control_msgs", reason="control_msgs is not installed: source ROS 2")

from action_msgs.msg import GoalStatus
from idnp_ros.msg import FlightStatus
from ros.harness import Planner
from ros.messages import ball, goal
from ros.two_arms import CONTROLLERS, LEFT, RIGHT, write_problem
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory

from idnp import load_problem
from idnp_ros import running
from idnp_ros.messages.conversions import to_time
from idnp_ros.messages.geometry import rotation_from_msg, xyz_from_msg


class Cell(Planner):
    def __init__(self, folder, simulated=CONTROLLERS, **simulator):
        problem = write_problem(folder)
        options = {"use_sim_time": True, "state_timeout": 30, "controller_timeout": 30, "start_delay": 0.1}
        options |= {"lockstep": True, "lead_time": 0.3, "timeout": 300}
        super().__init__(folder, problem=problem, controllers=CONTROLLERS, **options)
        self.robot = load_problem(problem).robot
        self.simulator = self.start("simulator.node", problem=problem, controllers=simulated, speed=3.0, **simulator)
        self.statuses = self.listen(FlightStatus, running.FLIGHT_STATUS, running.LATCHED)
        self.wait_until_ready()
        self.wait(lambda: self.send(goal({}, start=None)).code == "SUCCESS")

    def execute(self, positions=None, **fields):
        """A goal from the present state, once the controllers have been discovered."""

        def attempt():
            sent = self.send(goal(positions, start=None, execute=True, **fields))
            self.wait(lambda: sent.future.done() or "executing" in sent.steps)
            return None if "executing" not in sent.steps and sent.code == "CONTROLLER_ABSENT" else sent

        return self.wait(attempt)

    def under_way(self, positions):
        sent = self.execute(positions)
        self.wait(lambda: sent.feedback[-1].elapsed > 3)
        return sent

    def at_rest(self):
        self.statuses.clear()
        state = self.wait(lambda: [each for each in self.statuses if each.phase == FlightStatus.ENDED])[0].joint_state
        return dict(zip(state.name, state.position, strict=True))


@pytest.fixture(scope="class")
def cell(tmp_path_factory):
    with Cell(tmp_path_factory.mktemp("cell")) as cell:
        yield cell


class TestOneCell:
    """It ends before the others begin, since each simulator publishes the one /clock."""

    def test_a_goal_is_executed_through_both_controllers_and_not_published(self, cell):
        published = cell.listen(JointTrajectory, running.TRAJECTORY)
        sent = cell.execute({"left_elbow": 0.5, "right_yaw": -0.5}, max_duration=[4.0])
        assert (sent.code, sent.status) == ("SUCCESS", GoalStatus.STATUS_SUCCEEDED), sent.result.error_msg
        elapsed = [each.elapsed for each in sent.feedback if each.step == "executing"]
        assert elapsed == sorted(elapsed) and elapsed[-1] > 2 and not published
        end = cell.at_rest()
        assert [end[joint] for joint in ("left_elbow", "right_yaw", "finger")] == pytest.approx(
            [0.5, -0.5, 0.03], abs=0.011
        )

    def test_a_goal_in_a_moving_frame_is_taken_at_its_stamp(self, cell):
        pytest.importorskip("tf2_ros", reason="tf2_ros is not installed: source ROS 2")
        heard = cell.listen(pytest.importorskip("tf2_msgs.msg").TFMessage, running.TF)
        cell.wait(lambda: len(heard) > 20)
        [beacon] = (each for each in heard[-10].transforms if each.child_frame_id == "beacon")
        header = Header(stamp=beacon.header.stamp, frame_id="beacon")
        cell.execute(tip=(0.3, 0.0, -0.4), header=header, max_duration=[4.0]).solved()
        pose, end = beacon.transform, cell.at_rest()
        wanted = xyz_from_msg(pose.translation, "") + rotation_from_msg(pose.rotation, "") @ (0.3, 0, -0.4)
        tip = cell.robot.link_pose("finger_link", [end[joint] for joint in cell.robot.joint_names])[:3, 3]
        assert np.linalg.norm(tip - wanted) < 0.002

        assert cell.update(obstacles=[ball("lamp", (0.0, 0.0, 1.0), 0.1, Header(frame_id="beacon"))]).success
        assert cell.scene().obstacles[-1].pose.position.z == pytest.approx(1.6)
        for frame, stamp, code in ("bacon", 0, "UNKNOWN_FRAME"), ("beacon", 9e5, "STALE_FRAME"):
            sent = cell.send(goal(start=None, tip=(0.0, 0.0, 0.0), header=Header(stamp=to_time(stamp), frame_id=frame)))
            assert sent.code == code and repr(frame) in sent.result.error_msg

    def test_a_cancel_brakes_a_stop_brakes_and_a_new_goal_takes_over(self, cell):
        sent = cell.under_way({"right_pitch": 1.0})
        assert sent.cancel().goals_canceling
        assert (sent.code, sent.status) == ("CANCELLED", GoalStatus.STATUS_CANCELED)
        assert "braking" in sent.steps and "has braked" in sent.result.error_msg
        assert 0.02 < cell.at_rest()["right_pitch"] < 0.9

        first, second = (cell.under_way({"right_pitch": pitch}) for pitch in (-1.0, -1.5))
        assert (first.code, first.status) == ("REPLACED", GoalStatus.STATUS_ABORTED)
        assert cell.stop().success and second.code == "STOPPED"
        assert cell.at_rest()["right_pitch"] > -1.4 and not cell.statuses[-1].contacts


def test_if_one_refuses_or_goes_away_the_other_does_not_fly(tmp_path):
    with Cell(tmp_path, {"left": {"joints": LEFT}, "right": {"joints": RIGHT}}) as cell:  # it commands no efforts
        sent = cell.execute({"left_elbow": 0.5, "right_yaw": -0.5}, max_duration=[4.0])
        assert sent.code == "CONTROLLER_REFUSED" and "right" in sent.result.error_msg
        assert abs(cell.at_rest()["left_elbow"]) < 0.01
        cell.simulator.interrupt()
        cell.wait(lambda: cell.send(goal({}, start=None, execute=True)).code == "CONTROLLER_ABSENT")


def test_if_one_aborts_the_other_stops(tmp_path):
    with Cell(tmp_path, mass_error=100.0) as cell:
        sent = cell.execute({"left_yaw": 1.5, "right_elbow": 1.5}, max_duration=[2.5])
        assert sent.code == "CONTROLLER_ABORTED" and "left aborted" in sent.result.error_msg
        assert cell.at_rest()["right_elbow"] < 1.4
