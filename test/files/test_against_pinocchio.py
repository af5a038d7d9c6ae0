"""A loaded robot agrees with Pinocchio's reading of the same URDF: frames, shapes, inertia and limits."""

from xml.etree.ElementTree import tostring

import numpy as np
import pytest
from files.samples import write
from generated import part_poses

from idnp.files.urdf import read_robot_xml, read_urdf
from idnp.geometry.build import build_robot
from idnp.model.config import RobotConfig
from idnp.model.inertia import combined, placed
from idnp.model.kinematics import body_poses
from idnp.model.shapes import Box, Cylinder, Mesh

pin = pytest.importorskip("pinocchio", reason="Pinocchio is the oracle")
pytest.importorskip("coal", reason="Pinocchio reads shapes with Coal")


def generated_urdf(rng):
    def numbers(count, low=-1.0):
        return " ".join(map(str, rng.uniform(low, 1.0, count)))

    def origin():
        return f'<origin xyz="{numbers(3)}" rpy="{numbers(3)}"/>'

    elements = []
    for k in range(9):
        shapes = (f'box size="{numbers(3, 0.1)}"', 'sphere radius="0.2"', 'cylinder radius="0.1" length="0.7"')
        moments = f'<inertia ixx="2" iyy="2.5" izz="3" ixy="0.1" ixz="-0.2" iyz="{numbers(1)}"/>'
        inertial = f'<inertial>{origin()}<mass value="{numbers(1, 0.1)}"/>{moments}</inertial>' * (k % 4 != 3)
        collision = f"<collision>{origin()}<geometry><{shapes[k % 3]}/></geometry></collision>"
        elements.append(f'<link name="l{k}">{inertial}{collision}</link>')
    for k in range(1, 9):
        kind = rng.choice(["revolute", "continuous", "prismatic", "fixed"])
        ends = f'<parent link="l{rng.integers(max(k - 3, 0), k)}"/><child link="l{k}"/>'
        limit = f'<limit lower="-2" upper="{2 + k}" velocity="{k}" effort="{10 * k}"/>'
        elements.append(f'<joint name="j{k}" type="{kind}">{ends}{origin()}<axis xyz="{numbers(3)}"/>{limit}</joint>')
    return f'<robot name="generated">{"".join(rng.permutation(elements))}</robot>'


def configuration(model, positions):
    q = pin.neutral(model)
    base = np.array(list(positions.values())[:6])
    q[:7] = pin.SE3ToXYZQUAT(pin.SE3(pin.rpy.rpyToMatrix(base[3:]), base[:3]))
    for name, joint in zip(list(model.names)[2:], list(model.joints)[2:], strict=True):
        value = positions[name]
        q[joint.idx_q : joint.idx_q + joint.nq] = value if joint.nq == 1 else [np.cos(value), np.sin(value)]
    return q


def extent(shape):
    if isinstance(shape, Mesh):
        return shape.vertices.max(axis=0)
    if isinstance(shape, Box):
        return np.array(shape.size) / 2
    return [shape.radius, shape.radius, shape.length / 2 if isinstance(shape, Cylinder) else shape.radius]


def assert_agrees(path, rng, lock=0):
    description = read_urdf(path, visuals=False)
    locked = dict.fromkeys(description.moving_joints[1 : 1 + lock], 0.7)
    robot = build_robot(RobotConfig(description, description.root, locked=locked))
    text = tostring(read_robot_xml(path, {}), encoding="unicode")
    model = pin.buildModelFromXML(text, pin.JointModelFreeFlyer())
    geometry = pin.buildGeomFromUrdfString(model, text, pin.COLLISION, package_dirs=[str(path.parent)])
    assert len(geometry.geometryObjects) == len(robot.parts)
    for q in rng.uniform(-2, 2, (3, robot.size)):
        data, theirs = model.createData(), configuration(model, robot.named(q) | locked)
        pin.framesForwardKinematics(model, data, theirs)
        X_WB = body_poses(robot, q)
        for name, frame in robot.links.items():
            expected = data.oMf[model.getFrameId(name, pin.FrameType.BODY)].homogeneous
            np.testing.assert_allclose(X_WB[frame.body] @ frame.X_BF, expected, atol=1e-9)
        assert_shapes_agree(robot, q, model, data, geometry)
        whole = combined([placed(body.inertia, X) for body, X in zip(robot.bodies, X_WB, strict=True)])
        pin.ccrba(model, data, theirs, np.zeros(model.nv))
        assert whole.mass == pytest.approx(data.Ig.mass)
        np.testing.assert_allclose(whole.centre, data.com[0], atol=1e-9)
        np.testing.assert_allclose(whole.tensor, data.Ig.inertia, rtol=1e-9, atol=1e-9)
    assert_limits_agree(robot, model)


def assert_shapes_agree(robot, q, model, data, geometry):
    ours = sorted(zip(robot.parts, part_poses(robot, q), strict=True), key=lambda pair: pair[0].link)
    theirs = sorted(geometry.geometryObjects, key=lambda shape: model.frames[shape.parentFrame].name)
    for (part, X_WS), shape in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(X_WS, (data.oMi[shape.parentJoint] * shape.placement).homogeneous, atol=1e-9)
        shape.geometry.computeLocalAABB()
        np.testing.assert_allclose(extent(part.shape), shape.geometry.aabb_local.max_, atol=1e-6)


def assert_limits_agree(robot, model):
    limits = robot.limits
    for k in range(6, robot.size):
        joint = model.joints[model.getJointId(robot.joint_names[k])]
        assert (limits.velocity[k], limits.effort[k]) == (
            model.velocityLimit[joint.idx_v],
            model.effortLimit[joint.idx_v],
        )
        ends = (model.lowerPositionLimit[joint.idx_q], model.upperPositionLimit[joint.idx_q])
        assert (limits.lower[k], limits.upper[k]) == (ends if joint.nq == 1 else (-np.inf, np.inf))


@pytest.mark.parametrize("seed", range(12))
def test_generated_robots(tmp_path, seed):
    rng = np.random.default_rng(seed)
    assert_agrees(write(tmp_path / "r.urdf", generated_urdf(rng)), rng, lock=seed % 3)


def test_the_satellite(satellite_urdf):
    assert_agrees(satellite_urdf, np.random.default_rng(0))


@pytest.mark.parametrize(
    "name",
    [
        "astrobee/astrobee.urdf",
        "panda/panda_spherized.urdf",
        "ets_vii/urdf/ets_vii.xacro",
        "canadarm_description/models/urdf/SSRMS_Canadarm2.urdf.xacro",
    ],
)
def test_outside_robots(shared, name):
    assert_agrees(shared / "robots" / name, np.random.default_rng(0))
