"""Seeded robots, shapes and motions for property tests."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull

from idnp.files.urdf import parse_urdf
from idnp.geometry.build import build_robot
from idnp.geometry.proximity import Proximity
from idnp.geometry.scene import Obstacle, Scene
from idnp.model.config import RobotConfig
from idnp.model.kinematics import body_poses
from idnp.model.robot import Robot
from idnp.model.shapes import Box, Cylinder, Mesh, Sphere
from idnp.problem.trajectory import Trajectory

JOINT_KINDS = ("revolute", "prismatic", "continuous", "fixed", "mimic", "revolute")


@dataclass(frozen=True)
class Specimen:
    """A robot with its URDF. `mimics` maps a joint to its leader, multiplier and offset."""

    robot: Robot
    urdf: str
    mimics: dict
    payloads: tuple = ()


def specimen(seed, **config_fields):
    """A tree with every kind of joint. Links that are within 3 cm at zero may pass through each other."""
    random = np.random.default_rng(seed)
    kinds = [JOINT_KINDS[0], *random.permutation(JOINT_KINDS[1:])]
    mimic = ("joint1", round(random.uniform(-2, 2), 2), round(random.uniform(-0.3, 0.3), 2))
    links = [_link(random, index) for index in range(len(kinds) + 1)]
    joints = [_joint(random, index, kind, mimic) for index, kind in enumerate(kinds, 1)]
    urdf = f'<robot name="generated">{"".join(links + joints)}</robot>'
    config = RobotConfig(parse_urdf(urdf), f"link{len(kinds)}", **config_fields)
    robot = build_robot(config)
    touching = tuple(gap.names for gap in Proximity(robot, Scene(margin=0.03)).within(np.zeros(robot.size)))
    robot = build_robot(replace(config, ignored_pairs=touching))
    return Specimen(robot, urdf, {f"joint{kinds.index('mimic') + 1}": mimic})


def configuration(robot, random, spread=1.0):
    """A configuration within the limits, and within `spread` of zero."""
    return random.uniform(np.maximum(robot.limits.lower, -spread), np.minimum(robot.limits.upper, spread))


def shape(random, kind, size=0.5):
    """A box, sphere, cylinder or convex mesh, for `kind` 0 to 3."""
    sides = (size * random.uniform(0.2, 1, 3)).tolist()
    if kind < 3:
        return (Box(tuple(sides)), Sphere(sides[0] / 2), Cylinder(sides[0] / 2, sides[1]))[kind]
    return hull_mesh(random.uniform(-size, size, (12, 3)) / 2)


def hull_mesh(points):
    """The surface of the points' hull, facing outwards."""
    hull = ConvexHull(points)
    a, b, c = np.moveaxis(points[hull.simplices], 1, 0)
    inward = np.sum(np.cross(b - a, c - a) * hull.equations[:, :3], axis=1) < 0
    faces = np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)
    return Mesh(points[hull.vertices], np.searchsorted(hull.vertices, faces))


def box_mesh(size, centre=(0, 0, 0)):
    corners = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]) / 2
    return hull_mesh(corners * size + centre)


def joined(*meshes):
    firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    faces = [mesh.faces + first for mesh, first in zip(meshes, firsts, strict=False)]
    return Mesh(np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(faces))


def ring_mesh(radius, thickness, around=16, across=6):
    """A closed, concave torus about the z axis."""
    i, j = np.divmod(np.arange(around * across), across)
    turn, twist = 2 * np.pi * i / around, 2 * np.pi * j / across
    out = radius + thickness * np.cos(twist)
    vertices = np.column_stack([out * np.cos(turn), out * np.sin(turn), thickness * np.sin(twist)])
    a, b, c, d = ((i + di) % around * across + (j + dj) % across for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1)))
    return Mesh(vertices, np.concatenate([np.column_stack([a, b, c]), np.column_stack([a, c, d])]))


def obstacle(random, index, near, far, speed=0.0):
    """Each kind of shape in turn, a concave ring among them, from `near` to `far` metres from the origin."""
    direction = random.normal(size=3)
    xyz = direction / np.linalg.norm(direction) * random.uniform(near, far)
    form = shape(random, index % 5) if index % 5 < 4 else ring_mesh(0.3, 0.05, 8, 3)
    velocity, spin, arm = (tuple(row) for row in (random.normal(size=(3, 3)) * [[speed], [4 * speed], [0.2]]).tolist())
    rpy = tuple(random.uniform(-3, 3, 3).tolist())
    return Obstacle(f"obstacle{index}", form, tuple(xyz.tolist()), rpy, velocity, spin, tuple((xyz + arm).tolist()))


def through(robot, configurations, duration, *, velocities=None, quintic=True):
    """A trajectory through evenly timed configurations, at rest at each unless `velocities` says otherwise."""
    configurations = np.array(
        [robot.vector(each) if isinstance(each, dict) else each for each in configurations], float
    )
    rest = np.zeros_like(configurations)
    velocities = rest if velocities is None else np.array(velocities, float)
    time = np.linspace(0, duration, len(configurations))
    return Trajectory(robot.joint_names, time, configurations, velocities, rest if quintic else None)


def _numbers(values):
    return " ".join(f"{value:.17g}" for value in values)


def _origin(random, reach):
    return f'<origin xyz="{_numbers(random.uniform(-reach, reach, 3))}" rpy="{_numbers(random.uniform(-3, 3, 3))}"/>'


def _link(random, index):
    x, y, z = random.uniform(0.05, 0.2, 3)
    geometry = (
        f'<box size="{x} {y} {z}"/>',
        f'<sphere radius="{x / 2}"/>',
        f'<cylinder radius="{x / 3}" length="{y}"/>',
    )
    ixx, iyy, izz = random.uniform(0.03, 0.05, 3)
    return (
        f'<link name="link{index}"><inertial>{_origin(random, 0.1)}<mass value="{random.uniform(1, 5)}"/>'
        f'<inertia ixx="{ixx}" iyy="{iyy}" izz="{izz}" ixy="0.002" ixz="-0.001" iyz="0.003"/></inertial>'
        f"<collision>{_origin(random, 0.1)}<geometry>{geometry[random.integers(3)]}</geometry></collision></link>"
    )


def _joint(random, index, kind, mimic):
    axis = random.normal(size=3)
    stroke = {"prismatic": 0.3, "mimic": 6.0}.get(kind, 2.5)
    follows = '<mimic joint="{}" multiplier="{}" offset="{}"/>'.format(*mimic) if kind == "mimic" else ""
    return (
        f'<joint name="joint{index}" type="{"revolute" if follows else kind}">{_origin(random, 0.3)}{follows}'
        f'<parent link="link{random.integers(max(index - 2, 0), index)}"/><child link="link{index}"/>'
        f'<axis xyz="{_numbers(axis / np.linalg.norm(axis))}"/>'
        f'<limit lower="{-stroke}" upper="{stroke}" velocity="20" effort="2000"/></joint>'
    )


def part_poses(robot, q):
    """World poses (..., parts, 4, 4) of the collision shapes."""
    X_BS = np.reshape([part.X_BS for part in robot.parts], (-1, 4, 4))
    return body_poses(robot, q)[..., [part.body for part in robot.parts], :, :] @ X_BS
