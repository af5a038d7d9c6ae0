"""Pinocchio and Coal as independent judges. A test that asks for one skips where it is not installed."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from idnp.model.shapes import Box, Cylinder, Mesh, Sphere

ZYX = [0, 1, 2, 5, 4, 3]  # Pinocchio lists the base's angles as yaw, pitch, roll


def coal_module():
    return pytest.importorskip("coal", reason="the oracle Coal is not installed", exc_type=ImportError)


class Pinocchio:
    """A generated robot as Pinocchio reads it from the URDF, in the coordinates of `specimen.robot`."""

    def __init__(self, specimen):
        self.pin = pin = pytest.importorskip(
            "pinocchio", reason="the oracle Pinocchio is not installed", exc_type=ImportError
        )
        self.robot = robot = specimen.robot
        base = pin.JointModelComposite(pin.JointModelTranslation())
        base.addJoint(pin.JointModelSphericalZYX())
        self.model = pin.buildModelFromXML(specimen.urdf, *([base] if robot.base_size else []))
        self.model.gravity.linear = np.array(robot.gravity)
        self.data = self.model.createData()
        self.geometry = pin.buildGeomFromUrdfString(self.model, specimen.urdf, pin.COLLISION)
        self.gains, self.offsets = np.zeros((self.model.nv, robot.size)), np.zeros(self.model.nv)
        self.gains[range(robot.base_size), ZYX[: robot.base_size]] = 1
        for name, joint in zip(self.model.names, self.model.joints, strict=True):
            if name.startswith("joint"):
                leader, gain, offset = specimen.mimics.get(name, (name, 1.0, 0.0))
                self.gains[joint.idx_v, robot.index(leader)], self.offsets[joint.idx_v] = gain, offset

    def configuration(self, q):
        return self.pin.integrate(self.model, self.pin.neutral(self.model), self.gains @ q + self.offsets)

    def link_poses(self, q):
        self.pin.framesForwardKinematics(self.model, self.data, self.configuration(q))
        return {link: self.data.oMf[self.model.getBodyId(link)].homogeneous.copy() for link in self.robot.links}

    def centre_of_mass(self, q):
        return self.pin.centerOfMass(self.model, self.data, self.configuration(q)).copy()

    def efforts(self, q, v, a):
        forces = self.pin.rnea(self.model, self.data, self.configuration(q), self.gains @ v, self.gains @ a)
        efforts = forces @ self.gains
        if self.robot.base_size and not self.robot.generalized_base_efforts:
            efforts[:6] = self.data.f[1].vector
        return efforts

    def momentum(self, q, v):
        """Linear, then angular about the centre of mass, in the world's axes."""
        return self.pin.computeCentroidalMomentum(self.model, self.data, self.configuration(q), self.gains @ v).vector

    def shapes(self, q):
        """Each link's Coal shape and its world pose."""
        self.pin.forwardKinematics(self.model, self.data, self.configuration(q))
        return {
            self.model.frames[each.parentFrame].name: (
                each.geometry,
                (self.data.oMi[each.parentJoint] * each.placement).homogeneous,
            )
            for each in self.geometry.geometryObjects
        }


def coal_shape(shape, *, hull=False):
    """A mesh becomes its triangles, or with `hull` the convex solid that they bound."""
    coal = coal_module()
    if not isinstance(shape, Mesh):
        makers = {
            Box: lambda: coal.Box(*shape.size),
            Sphere: lambda: coal.Sphere(shape.radius),
            Cylinder: lambda: coal.Cylinder(shape.radius, shape.length),
        }
        return makers[type(shape)]()
    mesh = coal.BVHModelOBBRSS()
    mesh.beginModel(len(shape.faces), len(shape.vertices))
    mesh.addVertices(shape.vertices)
    mesh.addTriangles(shape.faces.astype(np.int64))
    mesh.endModel()
    if hull:
        mesh.buildConvexRepresentation(False)
        return mesh.convex.clone()
    return mesh


def coal_distance(a, X_WA, b, X_WB):
    coal = coal_module()
    request = coal.DistanceRequest()
    request.gjk_tolerance = 1e-9
    at, bt = (coal.Transform3s(X[:3, :3], X[:3, 3]) for X in (X_WA, X_WB))
    return coal.distance(a, at, b, bt, request, coal.DistanceResult())


def obstacle_pose(obstacle, time):
    """From the definition: a turn about the pivot, which drifts."""
    pivot = np.array(obstacle.xyz if obstacle.pivot is None else obstacle.pivot)
    turn, pose = expm(time * np.cross(np.eye(3), obstacle.angular_velocity)), np.eye(4)
    pose[:3, :3] = turn @ Rotation.from_euler("xyz", obstacle.rpy).as_matrix()
    pose[:3, 3] = pivot + np.multiply(time, obstacle.velocity) + turn @ (obstacle.xyz - pivot)
    return pose


def sampled_clearance(specimen, scene, trajectory, samples):
    """The least distance that Coal finds at so many even times, from the obstacles and within the robot."""
    judge, parts = Pinocchio(specimen), specimen.robot.parts
    forms = [coal_shape(obstacle.shape) for obstacle in scene.obstacles]
    least, around = np.inf, None
    for time in np.linspace(0, trajectory.duration, samples):
        if around is None or scene.moves:
            around = [(form, obstacle_pose(each, time)) for form, each in zip(forms, scene.obstacles, strict=True)]
        own = judge.shapes(trajectory.curve(time))
        pairs = [(own[parts[i].link], own[parts[j].link]) for i, j in specimen.robot.self_pairs]
        pairs += [(mine, other) for mine in own.values() for other in around]
        least = min([least, *(coal_distance(*a, *b) for a, b in pairs)])
    return least
