"""A MuJoCo model of a robot among obstacles.

The robot comes first in MuJoCo's state. Its body k is named `body{k}`, with `joint{k}`; its geoms are its parts. Then
come each `rotor{k}`, `obstacle{k}` and `free{k}`, whose origin is at the free body's centre of mass. The actuators are
the base's commands: see `command_wrenches`.
"""

from __future__ import annotations

import itertools
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from typing import NamedTuple

import mujoco
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from idnp.arrays import ZERO, Array, Mask
from idnp.errors import InputError, Status
from idnp.geometry.convex import BOX, CYLINDER, SPHERE, Convexes, Surroundings, robot_convexes, surroundings_of
from idnp.geometry.pairs import Pairs
from idnp.geometry.scene import Scene
from idnp.model.robot import WORLD, JointKind, Robot
from idnp.model.rotations import transform
from idnp.model.shapes import Mesh, PointCloud
from idnp.problem.constraints.constraint import unit
from idnp.simulation.inertia import Principal, free_inertia, principal_inertia, rotor_inertia

_SKIN = 1e-5  # m: half the thickness of a triangle or a flat hull
_PLAY = 1e-3  # m or rad beyond a joint's limit until its hard stop, since plans may run along the limit
_HEAVY = 1e9  # a moving obstacle's mass for each kg of the robot: it coasts on whatever hits it
_MASK_BITS = 31
_FAR = 1e9  # stands for the missing side of a range


class Compiled(NamedTuple):
    """A model, its state, and the user's name for each of its geoms and flexes."""

    model: mujoco.MjModel
    data: mujoco.MjData
    geom_names: Sequence[str]
    flex_names: Sequence[str]


def compile_model(robot: Robot, scene: Scene, pairs: Pairs | None, mass_scale: float) -> Compiled:
    """See `Physics`."""
    around = surroundings_of(scene)
    is_checked = np.full((len(robot.parts), len(around.obstacles)), True)
    if pairs is not None:
        is_checked = pairs.margins[:, : len(around.obstacles)] > -np.inf
    document = _Document(robot, *_collision_masks(is_checked))
    document.add_robot(() if pairs is None else pairs.own.tolist())
    document.add_scene(scene)
    try:
        model = mujoco.MjModel.from_xml_string(ET.tostring(document.root, encoding="unicode"))
    except ValueError as error:
        raise InputError(f"MuJoCo refuses robot {robot.name!r} or its scene: {error}", Status.INVALID_ROBOT) from error
    data = mujoco.MjData(model)
    # The compiler refuses impossible inertias, which the engine can fly.
    for name, principal in document.inertias.items():
        scale = mass_scale if name.startswith("body") else 1.0
        model.body(name).mass = scale * principal.mass
        model.body(name).inertia = scale * principal.moments
    mujoco.mj_setConst(model, data)
    model.stat.meaninertia = robot.mass / len(robot.bodies)  # scales the solver's tolerance, so no obstacles in it
    for joint, twist in document.twists.items():
        data.joint(joint).qvel = twist
    geom_names = [document.names[model.geom(k).name] for k in range(model.ngeom)]
    return Compiled(model, data, geom_names, document.flex_names)


def leader_of(robot: Robot, coordinate: int) -> int:
    """The body whose joint is this coordinate itself, and not a mimic of it."""
    name = robot.joint_names[coordinate]
    return next(k for k, body in enumerate(robot.bodies) if body.joint == name and body.kind is not JointKind.FIXED)


def quaternions(rotation: Rotation) -> Array:
    """MuJoCo's quaternions (..., 4), whose real part comes first."""
    return np.roll(rotation.as_quat(), 1, axis=-1)


def _collision_masks(is_checked: Mask) -> tuple[list[int], list[int]]:
    """For each part and each obstacle, bits that meet only where the table (parts, obstacles) is true."""
    kinds: dict[bytes, int] = {}
    bits = [kinds.setdefault(row.tobytes(), 1 << len(kinds)) for row in is_checked]
    if len(kinds) > _MASK_BITS:
        raise InputError(f"the simulator takes at most {_MASK_BITS} different sets of obstacles that a link may touch")
    return bits, [sum(set(itertools.compress(bits, column))) for column in is_checked.T]


class _Document:
    """An MJCF document under construction. Users' names never enter it."""

    def __init__(self, robot: Robot, part_masks: list[int], obstacle_masks: list[int]) -> None:
        self.robot = robot
        self._part_masks = part_masks
        self._obstacle_masks = obstacle_masks
        self.names: dict[str, str] = {}
        self.flex_names: list[str] = []
        self.twists: dict[str, ArrayLike] = {}
        self.inertias: dict[str, Principal] = {}
        self.root = ET.Element("mujoco")
        _add(self.root, "compiler", angle="radian", inertiafromgeom="false", balanceinertia="true")
        _add(self.root, "option", integrator="RK4", gravity=robot.gravity)
        self.assets, self.world, self.flexes, self.pairs, self.mimics, self.motors = (
            _add(self.root, tag) for tag in ("asset", "worldbody", "deformable", "contact", "equality", "actuator")
        )

    def add_robot(self, pairs: Sequence[Sequence[int]]) -> None:
        robot = self.robot
        elements = {WORLD: self.world}
        for index in range(robot.base_body, len(robot.bodies)):
            body = robot.bodies[index]
            principal = principal_inertia(robot, index)
            floats = robot.base_size > 0 and index == robot.base_body
            parent = self.world if floats else elements[body.parent]
            element = elements[index] = _add(parent, "body", name=f"body{index}", **_placed(body.X_PB))
            self._add_inertia(element, principal, body.inertia.centre)
            if floats:
                _add(element, "freejoint", name=f"joint{index}", align="false")
            elif body.kind is not JointKind.FIXED:
                self._add_joint(element, index)
        _add(elements[robot.tip.body], "site", name="tip", pos=robot.tip.X_BF[:3, 3])
        convexes = robot_convexes(robot)
        for index, part in enumerate(robot.parts):
            geom = self._add_geom(elements[part.body], part.link, convexes.X_OS[index], self._part_masks[index], 0)
            self._give_shape(geom, convexes, index)
        for first, second in pairs:
            _add(self.pairs, "pair", geom1=f"geom{first}", geom2=f"geom{second}")
        if robot.base_size:
            self._add_motors(elements[robot.base_body])

    def add_scene(self, scene: Scene) -> None:
        around = surroundings_of(scene)
        heavy = _HEAVY * self.robot.mass
        for index in np.flatnonzero(around.carriers < 0).tolist():
            # The body sits at the pivot with the world's axes, so that a moving one needs only its twist.
            obstacle = around.obstacles[index]
            body = _add(self.world, "body", name=f"obstacle{index}", pos=obstacle.pivot_at(0.0))
            if obstacle.moves:
                self._set_free(body, Principal(heavy, np.full(3, heavy), np.eye(3)))
                self.twists[f"obstacle{index}"] = [*obstacle.velocity, *obstacle.angular_velocity]
            self._add_obstacle(body, around, index, transform(-obstacle.pivot_at(0.0)))
        for number, free in enumerate(scene.bodies):
            body = _add(self.world, "body", name=f"free{number}")
            self._set_free(body, free_inertia(free, heavy))
            for index in np.flatnonzero(around.carriers == number).tolist():
                self._add_obstacle(body, around, index, transform(np.negative(free.centre_of_mass)))

    def _set_free(self, body: ET.Element, inertia: Principal) -> None:
        body.set("gravcomp", "1")
        self._add_inertia(body, inertia, ZERO)
        _add(body, "freejoint", name=body.attrib["name"], align="false")

    def _add_inertia(self, body: ET.Element, principal: Principal, centre: ArrayLike) -> None:
        X_BI = transform(centre)
        X_BI[:3, :3] = principal.axes
        _add(body, "inertial", mass=principal.mass, diaginertia=principal.moments, **_placed(X_BI))
        self.inertias[body.attrib["name"]] = principal

    def _add_motors(self, base: ET.Element) -> None:
        thrusters = self.robot.actuation.thrusters
        nozzles = [(each.xyz, np.append(unit(each.direction), ZERO)) for each in thrusters]
        for index, (place, gear) in enumerate(nozzles or [(ZERO, row) for row in np.eye(6)]):
            _add(base, "site", name=f"motor{index}", pos=place)
            _add(self.motors, "motor", site=f"motor{index}", gear=gear)
        for index, wheel in enumerate(self.robot.actuation.wheels):
            rotor = _add(base, "body", name=f"rotor{index}", zaxis=wheel.axis)
            self._add_inertia(rotor, rotor_inertia(self.robot, wheel), ZERO)
            _add(rotor, "joint", name=f"rotor{index}", type="hinge")
            _add(self.motors, "motor", joint=f"rotor{index}")

    def _add_obstacle(self, body: ET.Element, around: Surroundings, index: int, X_BW: Array) -> None:
        shape = around.obstacles[index].shape
        name = around.names[index]
        mask = self._obstacle_masks[index]
        X_BO = X_BW @ around.obstacles[index].pose_at(0.0)
        pieces = np.flatnonzero(around.pieces.owner == index)
        if isinstance(shape, PointCloud):
            radius = np.linalg.norm(shape.points - shape.points[0], axis=1).max() + shape.radius + _SKIN
            self._add_geom(body, name, X_BO @ transform(shape.points[0]), 0, 0).set("size", _text(radius))
        elif len(pieces) > 1 and isinstance(shape, Mesh):
            self._add_triangles(body.attrib["name"], shape, X_BO, name, mask)
        else:
            geom = self._add_geom(body, name, X_BO @ around.pieces.X_OS[pieces[0]], 0, mask)
            self._give_shape(geom, around.pieces, pieces[0])

    def _add_joint(self, element: ET.Element, index: int) -> None:
        body = self.robot.bodies[index]
        limits = self.robot.limits
        kind = "hinge" if body.kind is JointKind.REVOLUTE else "slide"
        joint = _add(element, "joint", name=f"joint{index}", type=kind, axis=body.axis)
        leader = leader_of(self.robot, body.coordinate)
        stops = np.array([limits.lower[body.coordinate] - _PLAY, limits.upper[body.coordinate] + _PLAY])
        if leader != index:
            rule = (body.offset, body.gain, 0, 0, 0)
            joints = {"joint1": f"joint{index}", "joint2": f"joint{leader}"}
            _add(self.mimics, "joint", polycoef=rule, solimp=(0.9999, 0.9999, 0.001), **joints)
        elif np.isfinite(stops).any():
            joint.set("range", _text(stops.clip(-_FAR, _FAR)))

    def _add_geom(self, body: ET.Element, owner: str, X_BS: Array, contype: int, conaffinity: int) -> ET.Element:
        name = f"geom{len(self.names)}"
        self.names[name] = owner
        return _add(body, "geom", name=name, contype=contype, conaffinity=conaffinity, **_placed(X_BS))

    def _give_shape(self, geom: ET.Element, shapes: Convexes, k: int) -> None:
        name = geom.attrib["name"]
        half = shapes.half[k]
        primitives = {BOX: ("box", half), SPHERE: ("sphere", half[:1]), CYLINDER: ("cylinder", half[1:])}
        if shapes.kind[k] in primitives:
            kind, size = primitives[shapes.kind[k]]
            geom.attrib.update(type=kind, size=_text(size))
        else:
            corners = _thickened(shapes.vertices[shapes.first[k] : shapes.first[k + 1]])
            _add(self.assets, "mesh", name=name, vertex=corners, inertia="shell")
            geom.attrib.update(type="mesh", mesh=name)

    def _add_triangles(self, body: str, mesh: Mesh, X_BO: Array, owner: str, mask: int) -> None:
        """A rigid flex collides triangle by triangle, whereas a mesh geom would be its hull."""
        self.flex_names.append(owner)
        faces = mesh.faces[(mesh.faces != np.roll(mesh.faces, 1, axis=1)).all(axis=1)]
        used, corners = np.unique(faces, return_inverse=True)
        vertices = mesh.vertices[used] @ X_BO[:3, :3].T + X_BO[:3, 3]
        flex = _add(self.flexes, "flex", body=body, dim=2, radius=_SKIN, vertex=vertices, element=corners)
        _add(flex, "contact", contype=0, conaffinity=mask, selfcollide="none")


def _thickened(vertices: Array) -> Array:
    """Corners whose hull has a volume, even if these lie in a plane or on a line."""
    for direction in np.linalg.svd(vertices - vertices.mean(axis=0), full_matrices=len(vertices) < 3)[2]:
        if np.ptp(vertices @ direction) < _SKIN:
            vertices = np.concatenate([vertices - _SKIN * direction, vertices + _SKIN * direction])
    return vertices


def _placed(pose: Array) -> dict[str, Array]:
    return {"pos": pose[:3, 3], "quat": quaternions(Rotation.from_matrix(pose[:3, :3]))}


def _add(parent: ET.Element, tag: str, **attributes: ArrayLike) -> ET.Element:
    return ET.SubElement(parent, tag, {key: _text(value) for key, value in attributes.items()})


def _text(value: ArrayLike) -> str:
    return " ".join(map(str, np.ravel(value).tolist()))
