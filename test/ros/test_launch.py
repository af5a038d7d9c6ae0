"""The launch files, under the real `ros2 launch`."""

import json
import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
import yaml

pytest.importorskip("launch_ros", reason="launch_ros is not installed: source ROS 2")
if shutil.which("ros2") is None:
    pytest.skip("the ros2 command is not installed: source ROS 2", allow_module_level=True)

from ament_index_python.packages import get_packages_with_prefixes
from ros.harness import COMPILING, PATIENCE  # It also keeps DDS on this machine.

from idnp import example_problem, load_problem
from idnp.model.robot import BASE_JOINTS


@contextmanager
def launched(folder, name, **arguments):
    command = ["ros2", "launch", "idnp_ros", f"{name}.launch.py", *(f"{k}:={v}" for k, v in arguments.items())]
    with (folder / "launch.log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield process
    finally:
        # To the whole group, like Ctrl-C: in a background job, `ros2 launch` itself ignores the signal.
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)
        process.wait(PATIENCE)
        print((folder / "launch.log").read_text())


def finished(folder, name, **arguments):
    with launched(folder, name, **arguments) as process:
        return process.wait(COMPILING), (folder / "launch.log").read_text()


def send_goal(namespace, goal):
    action = [f"/{namespace}/plan_trajectory", "idnp_ros/action/PlanTrajectory"]
    return subprocess.check_output(
        ["ros2", "action", "send_goal", *action, json.dumps(goal)], text=True, timeout=COMPILING
    )


def test_the_demo_flies_and_ends_by_itself(tmp_path):
    status, output = finished(tmp_path, "demo", speed=500, out="plans", namespace="demo")
    assert status == 0
    assert "Flight: arrived\n" in output
    assert json.loads((tmp_path / "plans" / "plan.json").read_text())["status"] == "success"


def test_the_capture_is_flown_through_the_shipped_controllers(tmp_path):
    pytest.importorskip("control_msgs")
    nodes = yaml.safe_load(example_problem().with_name("controllers.yaml").read_text())
    joints = load_problem(example_problem("capture"), visuals=False).robot.joint_names
    nodes["/**"]["ros__parameters"]["controllers"]["arm_controller"]["joints"] = list(joints[6:])
    nodes["/**"]["ros__parameters"] |= {"timeout": 300.0, "controller_timeout": 30.0}
    (tmp_path / "nodes.yaml").write_text(yaml.safe_dump(nodes))
    status, output = finished(
        tmp_path, "demo", example="capture", params_file="nodes.yaml", execute="true", namespace="orbit"
    )
    assert status == 0
    assert all(words in output for words in ("executing for", "in motion", "Flight: arrived\n"))


def test_the_demo_fails_if_its_request_does(tmp_path):
    status, output = finished(tmp_path, "demo", query="nowhere", namespace="failing")
    assert status == 1
    assert "unknown query 'nowhere'" in output


def test_the_planner_takes_a_robot_without_a_scene(tmp_path, satellite_urdf):
    names = [*BASE_JOINTS, "shoulder_yaw", "shoulder_pitch", "elbow"]
    goal = {
        "start": {"name": names, "position": [0.0] * len(names)},
        "goal": {"tip_position": [{"x": 3, "y": 0, "z": 1}]},
        "max_duration": [100],
        "timeout": [PATIENCE],
    }
    with launched(tmp_path, "planner", robot=satellite_urdf, tip_link="tcp", world_frame="station", namespace="alone"):
        answer = send_goal("alone", goal)
    assert "error_code: 0\n" in answer
    assert "frame_id: station\n" in answer


def test_the_simulator_gives_the_planner_its_start(tmp_path):
    (tmp_path / "patient.yaml").write_text("/**: {ros__parameters: {timeout: 120.0, state_timeout: 60.0}}")
    with launched(tmp_path, "simulation", scene=example_problem(), params_file="patient.yaml", namespace="flown"):
        state = ["/flown/joint_states", "sensor_msgs/msg/JointState"]
        subprocess.run(["ros2", "topic", "echo", "--once", "--no-daemon", *state], check=True, timeout=PATIENCE)
        answer = send_goal("flown", {"goal": {"tip_position": [{"x": 12, "y": 0, "z": 1}]}})
    assert "error_code: 0\n" in answer


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"speed": "fast"}, "speed must be a number, not 'fast'"),
        ({"example": "catpure"}, "example must be one of paper_example, capture, guided, mission"),
        ({"rviz": "ture"}, "rviz must be true or false, not 'ture'"),
        ({"robot": "lost.urdf"}, "lost.urdf"),
        ({"params_file": "lost.yaml"}, "lost.yaml was not found"),
        ({"rviz": "true", "tip_link": "tcp"}, "give the argument scene or robot"),
    ],
)
def test_a_bad_argument_is_named_before_any_node_starts(tmp_path, arguments, cause):
    status, output = finished(tmp_path, "simulation", **arguments)
    assert status == 1
    assert cause in output
    assert "process started" not in output


def test_without_rviz_installed_no_node_is_left_behind(tmp_path):
    if {"robot_state_publisher", "rviz2"} <= set(get_packages_with_prefixes()):
        pytest.skip("RViz is installed")
    status, output = finished(tmp_path, "simulation", rviz="true")
    assert status == 1
    assert "not found" in output
    assert "process started" not in output
