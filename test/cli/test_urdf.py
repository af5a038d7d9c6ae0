"""`idnp urdf` writes what ros2_control needs, and that is read back as the same robot."""

from xml.etree import ElementTree

import numpy as np
import pytest

from idnp import BASE_JOINTS, Robot, example_problem, load_problem
from idnp.campaign.fingerprint import Fingerprints


def test_the_example_comes_back_the_same(idnp, satellite, tmp_path):
    assert idnp("urdf", example_problem(), "--out", tmp_path / "robot.urdf")[0] == 0
    text = (tmp_path / "robot.urdf").read_text()
    assert Fingerprints().of(load_problem(example_problem(), urdf_text=text).robot) == Fingerprints().of(satellite)
    alone = Robot.from_urdf(tmp_path / "robot.urdf", "tcp")
    for kind in "lower", "upper", "velocity", "effort":
        assert np.array_equal(getattr(alone.limits, kind)[:6], getattr(satellite.limits, kind)[:6])
    named = [joint.get("name") for joint in ElementTree.fromstring(text).findall("ros2_control/joint")]
    assert named == list(satellite.joint_names)


def test_another_reader_moves_the_tip_as_the_planner_does(idnp, satellite):
    pinocchio = pytest.importorskip("pinocchio")
    model = pinocchio.buildModelFromXML(idnp("urdf", example_problem())[1])
    positions = satellite.named(np.random.default_rng(0).uniform(-1, 1, satellite.size))
    data, motion = model.createData(), np.array([positions[name] for name in list(model.names)[1:]])
    pinocchio.framesForwardKinematics(model, data, pinocchio.integrate(model, pinocchio.neutral(model), motion))
    assert np.allclose(data.oMf[model.getFrameId("tcp")].homogeneous, satellite.link_pose("tcp", positions))


def test_its_own_output_gets_no_second_chain_and_a_taken_name_is_refused(idnp, tmp_path):
    idnp("urdf", example_problem(), "--out", tmp_path / "robot.urdf")
    (tmp_path / "again.yaml").write_text("robot: {urdf: robot.urdf, tip: tcp}")
    again = ElementTree.fromstring(idnp("urdf", tmp_path / "again.yaml", "--world-frame", "hill")[1])
    assert sum(joint.get("name") in BASE_JOINTS for joint in again.findall("joint")) == 6
    assert len(again.findall("ros2_control")) == 1 and again.find("link[@name='world']") is None
    status, _, error = idnp("urdf", example_problem(), "--world-frame", "bus")
    assert status == 2 and "a link named 'bus'" in error


@pytest.mark.parametrize(("start", "initial"), [("{elbow: -1.5}", -1.5), ("{}", -0.1)])
def test_each_joint_starts_within_the_limits_that_the_planner_keeps(idnp, tmp_path, start, initial):
    joint = '<joint name="{}" type="revolute"><parent link="{}"/><child link="{}"/><limit {}/></joint>'
    elbow = joint.format("elbow", "a", "b", 'lower="-3" upper="-0.1" velocity="0" effort="0"')
    wrist = joint.format("wrist", "b", "c", 'lower="-1" upper="1" velocity="1" effort="5"')
    links = "".join(f'<link name="{name}"/>' for name in "abc")
    (tmp_path / "arm.urdf").write_text(f'<robot name="arm">{links}{elbow}{wrist}</robot>')
    robot = "robot: {urdf: arm.urdf, tip: c, base: fixed}\nlimits: {wrist: {max: 2, velocity: 3}}"
    (tmp_path / "arm.yaml").write_text(f"{robot}\nstart: {{positions: {start}}}")
    urdf = ElementTree.fromstring(idnp("urdf", tmp_path / "arm.yaml")[1])
    limits = [{key: float(value) for key, value in each.items()} for each in urdf.findall("joint/limit")]
    assert limits[0] == {"lower": -3, "upper": -0.1, "velocity": 1e6, "effort": 1e6}
    assert limits[1] == {"lower": -1, "upper": 2, "velocity": 3, "effort": 5}
    assert [float(each.text) for each in urdf.iter("param")] == [initial, 0]
