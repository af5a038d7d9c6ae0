"""What each controller is sent, and what the simulator's controllers make of it. No action is involved."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros.two_arms import CONTROLLERS, LEFT, RIGHT, write_problem
from simulation.motions import move
from std_msgs.msg import Header

from idnp import BASE_JOINTS, InputError, load_problem
from idnp_ros.controllers import Controller, flying, read_controllers
from idnp_ros.messages.conversions import to_time, trajectory_to_msg
from idnp_ros.messages.frames import Frames
from idnp_ros.robot_source import LoadedRobot
from idnp_ros.simulator.controllers import Task
from idnp_ros.simulator.settings import SimulatorParameters


def read(controllers):
    return read_controllers(
        {f"{name}.{key}": value for name, keys in controllers.items() for key, value in keys.items()}
    )


left, right = read(CONTROLLERS)


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return load_problem(write_problem(tmp_path_factory.mktemp("two_arms")))


@pytest.fixture
def reach(problem):
    def reach(duration=4.0, **end):
        motion = move(problem.robot, {}, end or {"left_elbow": 0.4, "right_yaw": -0.6}, duration)
        return replace(motion, efforts=motion.positions + 7)

    return reach


def test_each_gets_exactly_its_joints_and_efforts_only_if_it_commands_them(problem, reach):
    hand = replace(left, joints=(*LEFT, "thumb")).share_of(problem.robot, reach())
    assert hand.positions[-1].tolist() == [0, 0, 0.4, 0.03, -0.03] and hand.efforts is None
    arm = right.share_of(problem.robot, reach())
    assert list(arm.joint_names) == RIGHT and arm.efforts[-1].tolist() == [7, 6.4, 7]
    assert right.action == "right/follow_joint_trajectory"


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"arm": ["a"]}, "controllers.arm must be a map"),
        ({"arm.joint": ["a"]}, "did you mean 'joints'"),
        ({"arm.efforts": True}, "arm.joints must be a list"),
        ({"arm.joints": ["a"], "arm.efforts": "no"}, "arm.efforts must be true or false"),
        ({"arm.joints": ["a"], "hand.joints": ["a"]}, "joint 'a' is named 2 times"),
    ],
)
def test_a_bad_parameter_is_named(values, cause):
    with pytest.raises(InputError, match=cause):
        read_controllers(values)


def test_no_joint_flies_without_a_controller(problem, satellite):
    with pytest.raises(InputError, match="no controller owns right_yaw, right_pitch, right_elbow"):
        flying([left], problem.robot)
    with pytest.raises(InputError, match="did you mean 'finger'"):
        flying([replace(left, joints=("fingers",))], problem.robot)
    with pytest.raises(InputError, match="cannot float"):
        flying([Controller("all", satellite.joint_names, "all")], satellite.with_base("free_floating"))


def test_the_shipped_configuration_fits_the_example(satellite):
    nodes = yaml.safe_load((Path(__file__).parents[2] / "config" / "controllers.yaml").read_text())
    base, arm = read(nodes["/**"]["ros__parameters"]["controllers"])
    assert flying([base, arm], satellite) == [base, arm] and base.joints == BASE_JOINTS
    assert flying([base, arm], satellite.with_base("free_floating")) == [arm]
    for each in base, arm:
        assert nodes[f"/**/{each.name}"]["ros__parameters"]["joints"] == list(each.joints)


@pytest.fixture
def session(problem):
    pytest.importorskip("mujoco")
    from idnp_ros.simulator.session import Session

    return Session(LoadedRobot(problem, True), Frames("world"), 100.0, SimulatorParameters(), (left, right))


def give(session, controller, motion, stamp=101.0, sent_as=None, **tolerances):
    task, share = Task(controller, tolerances), (sent_as or controller).share_of(session.simulator.robot, motion)
    session.follow(trajectory_to_msg(share, Header(stamp=to_time(stamp)), efforts=True), task)
    return task


def positions(session):
    state = session.joint_state(Header())
    return dict(zip(state.name, state.position, strict=True))


def test_two_shares_fly_as_the_whole_and_a_shorter_one_replaces_them(session, reach):
    first = [give(session, each, reach(40.0)) for each in (left, right)]
    times = np.linspace(0, 40, 50)
    assert np.allclose(session.simulator.reference.at(101 + times)[0], reach(40.0).curve(times), atol=1e-9)
    second = [give(session, each, reach(2.0), stamp=101.5) for each in (left, right)]
    assert [task.end.result(0)[0] for task in first] == ["INVALID_GOAL"] * 2
    session.advance(5)
    assert [task.end.result(0)[0] for task in second] == ["SUCCESSFUL"] * 2
    found = positions(session)
    assert [found[joint] for joint in ("left_elbow", "right_yaw", "finger")] == pytest.approx(
        [0.4, -0.6, 0.03], abs=1e-3
    )


def test_a_cancelled_controller_holds_while_the_other_flies_on(session, reach):
    cancelled, _ = (give(session, each, reach()) for each in (left, right))
    session.advance(3)
    session.cancel(cancelled)
    session.advance(10)
    assert [positions(session)[joint] for joint in ("left_elbow", "right_yaw")] == pytest.approx([0.2, -0.6], abs=2e-3)


def test_a_joint_that_strays_aborts_its_controller(session, reach):
    task = give(session, left, reach(0.05, left_yaw=1.5), left_yaw=0.05)
    session.advance(1.06)
    code, reason = task.end.result(0)
    assert code == "PATH_TOLERANCE_VIOLATED" and "left_yaw" in reason


def test_what_the_trajectory_controller_refuses_is_refused(session, reach):
    for motion, options, cause in (
        (reach(), {"sent_as": replace(left, joints=tuple(LEFT[:3]))}, "are not its own"),
        (reach(), {"sent_as": replace(left, efforts=True)}, "commands none"),
        (replace(reach(), velocities=reach().velocities + 0.1), {}, "does not end at rest"),
        (reach(), {"stamp": 50.0}, "before it arrived"),
    ):
        with pytest.raises(InputError, match=cause):
            give(session, left, motion, **options)


def test_tf_gets_the_base_and_what_moves(session, reach):
    give(session, left, reach())
    session.advance(3)
    frames = session.frames(with_base=True)
    assert set(frames) == {"torso", "beacon"} and set(session.frames(with_base=False)) == {"beacon"}
    assert frames["beacon"][:3, 3] == pytest.approx(
        [0.6 + 0.05 * np.sin(0.1), 0.45 - 0.05 * np.cos(0.1), 0.6], abs=1e-4
    )


def test_a_joint_that_ends_outside_its_goal_tolerance_aborts_its_controller(session, reach):
    share = left.share_of(session.simulator.robot, reach(0.05, left_yaw=1.5))
    task = Task(left, {}, {"left_yaw": 1e-6}, goal_time=0.01)
    session.follow(trajectory_to_msg(share, Header(stamp=to_time(101.0))), task)
    session.advance(1.1)
    session.advance(0.05)
    assert task.end.result(0)[0] == "GOAL_TOLERANCE_VIOLATED"
