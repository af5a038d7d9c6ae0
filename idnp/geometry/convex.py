"""Every shape behind one convex interface: flat arrays that kernels and FCL both read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.errors import InputError
from idnp.geometry.keep_in import outside_boxes
from idnp.geometry.scene import Obstacle, Scene, Zone
from idnp.model.placement import by_shape
from idnp.model.robot import Robot
from idnp.model.rotations import transform
from idnp.model.shapes import Box, Cylinder, Mesh, PointCloud, Shape, Sphere
from idnp.numerics.spatial import hull_of

BOX, SPHERE, CYLINDER, HULL, CONE = range(5)
KEEP_IN = "the outside of the keep-in zones"
SCENES_KEPT = 4  # by each cache; a scan can take hundreds of megabytes
_LARGEST_HULL = 2000  # triangles
_IDENTITY = np.eye(4)


class Convexes(NamedTuple):
    """Convex shapes, each in a frame S whose origin lies in or near its middle.

    `half` (k, 3) holds the half sides of a box about that origin which holds the shape; it also gives a primitive's
    size. `radius` (k,) is that of a ball which holds it. A HULL is the convex hull of
    `vertices[first[i]:first[i + 1]]`, and may be flat. A CONE has its apex on +z. `owner` (k,) is the body or
    obstacle O that carries it, at `X_OS` (k, 4, 4).
    """

    kind: Indices
    half: Array
    radius: Array
    first: Indices
    vertices: Array
    owner: Indices
    X_OS: Array


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A scene as convex pieces: one for each triangle of a concave mesh, and one for each point of a cloud.

    `obstacles` holds the scene's, then each body's shapes in that body's frame, and from `walls` on the boxes outside
    the keep-in zones. For each of them, `carriers` has the index of its body or -1, `names` its name in messages, and
    `margins` the clearance that it demands.
    """

    obstacles: tuple[Obstacle, ...]
    margins: Array
    pieces: Convexes
    carriers: Indices
    names: tuple[str, ...]
    walls: int


@by_shape
@lru_cache(maxsize=8)
def robot_convexes(robot: Robot) -> Convexes:
    """One convex shape for each of `robot.parts`, in their order."""
    return _joined([_whole(part.shape, part.body, part.X_BS) for part in robot.parts])


@by_shape
@lru_cache(maxsize=8)
def plume_convexes(robot: Robot) -> tuple[Convexes, Indices]:
    """A cone on the base for each of `robot.actuation.thrusters` that has a plume, and the indices of those."""
    cones = []
    thrusters = []
    for index, thruster in enumerate(robot.actuation.thrusters):
        if plume := thruster.plume:
            x, y, z = robot.actuation.wrenches[:3, index]
            X_BS = transform(thruster.xyz, (0.0, math.atan2(math.hypot(x, y), z), math.atan2(y, x)))
            X_BS[:3, 3] -= plume.length / 2 * X_BS[:3, 2]
            half = plume.length * np.array([math.tan(plume.angle), math.tan(plume.angle), 0.5])
            cones.append(_single(CONE, half, math.hypot(*half[1:]), np.empty((0, 3)), robot.base_body, X_BS))
            thrusters.append(index)
    return _joined(cones), np.array(thrusters, np.int64)


@lru_cache(maxsize=8)
def plumes_and_parts(robot: Robot, parts: tuple[int, ...]) -> Convexes:
    """The cones of `plume_convexes`, and then these of the robot's parts."""
    solids = (robot.parts[index] for index in parts)
    return _joined([plume_convexes(robot)[0], *(_whole(part.shape, part.body, part.X_BS) for part in solids)])


@lru_cache(maxsize=SCENES_KEPT)
def surroundings_of(scene: Scene) -> Surroundings:
    """The convex pieces of a scene."""
    bodies = tuple((body.name, body.shapes) for body in scene.bodies)
    return _surroundings(scene.obstacles, bodies, scene.keep_in, scene.margin)


@lru_cache(maxsize=1)
def _surroundings(
    loose: tuple[Obstacle, ...],
    bodies: tuple[tuple[str, tuple[Obstacle, ...]], ...],
    keep_in: tuple[Zone, ...],
    margin: float,
) -> Surroundings:
    """They do not depend on the bodies' states, which are all that changes from one estimate to the next."""
    named = [(each, -1, each.name) for each in loose]
    for index, (name, shapes) in enumerate(bodies):
        named += [(each, index, f"{each.name} of {name}") for each in shapes]
    walls = len(named)
    for lower, upper in outside_boxes(keep_in):
        named.append((Obstacle(KEEP_IN, Box(upper - lower), (lower + upper) / 2), -1, KEEP_IN))
    obstacles, carriers, names = zip(*named, strict=True) if named else ((), (), ())
    pieces = _joined([_pieces(each.shape, owner) for owner, each in enumerate(obstacles)])
    margins = np.repeat([float(margin), 0.0], [walls, len(named) - walls]) + [each.padding for each in obstacles]
    return Surroundings(obstacles, margins, pieces, np.array(carriers, np.int64), names, walls)


def depth_in(parts: Convexes, k: int, point: Array) -> float:
    """How deep a point of its body lies in a part of a robot. Outside it, only the sign means anything."""
    p = (point - parts.X_OS[k, :3, 3]) @ parts.X_OS[k, :3, :3]
    half = parts.half[k]
    if parts.kind[k] == HULL:
        if (hull := hull_of(parts.vertices[parts.first[k] : parts.first[k + 1]])) is None:
            return -math.inf
        depths = -hull.equations @ np.append(p, 1.0)
    elif parts.kind[k] == CYLINDER:
        depths = half[1:] - (np.hypot(p[0], p[1]), abs(p[2]))
    else:
        depths = half - (np.linalg.norm(p) if parts.kind[k] == SPHERE else np.abs(p))
    return float(depths.min())


def _pieces(shape: Shape, owner: int) -> Convexes:
    if isinstance(shape, PointCloud):
        radii = np.full(len(shape.points), float(shape.radius))
        return _spread(SPHERE, shape.points, np.repeat(radii, 3).reshape(-1, 3), radii, np.empty((0, 3)), owner)
    if isinstance(shape, Mesh) and not _is_convex(shape):
        return _triangles(shape, owner)
    return _whole(shape, owner, _IDENTITY)


def _whole(shape: Shape, owner: int, X_OS: Array) -> Convexes:
    vertices: Array = np.empty((0, 3))
    if isinstance(shape, Box):
        kind = BOX
        half = np.array(shape.size) / 2
        radius = math.hypot(*shape.size) / 2
    elif isinstance(shape, Sphere):
        kind = SPHERE
        half = np.full(3, shape.radius)
        radius = shape.radius
    elif isinstance(shape, Cylinder):
        kind = CYLINDER
        half = np.array([shape.radius, shape.radius, shape.length / 2])
        radius = math.hypot(shape.radius, shape.length / 2)
    else:
        vertices = _corners(shape)
        middle = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        vertices = vertices - middle
        X_OS = X_OS @ transform(middle)
        kind = HULL
        half = np.abs(vertices).max(axis=0)
        radius = float(np.linalg.norm(vertices, axis=1).max())
    return _single(kind, half, radius, vertices, owner, X_OS)


def _single(kind: int, half: Array, radius: float, vertices: Array, owner: int, X_OS: Array) -> Convexes:
    first = np.array([0, len(vertices)])
    return Convexes(np.array([kind]), half[None], np.array([radius]), first, vertices, np.array([owner]), X_OS[None])


@lru_cache(maxsize=256)
def _corners(shape: Mesh | PointCloud) -> Array:
    if isinstance(shape, PointCloud):
        raise InputError("a point cloud can be an obstacle or a body's shape, but no part of a robot")
    return shape.vertices if (hull := hull_of(shape.vertices)) is None else shape.vertices[hull.vertices]


def _is_convex(mesh: Mesh) -> bool:
    """Whether the mesh is the whole surface of its own hull, and small enough to be quicker as one piece."""
    return len(mesh.faces) <= _LARGEST_HULL and _fills_its_hull(mesh)


@lru_cache(maxsize=256)
def _fills_its_hull(mesh: Mesh) -> bool:
    if (hull := hull_of(mesh.vertices)) is None:
        return False
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces], 1, 0)
    normals = np.cross(b - a, c - a)
    volume = np.sum((a - mesh.vertices.mean(axis=0)) * normals) / 6
    area = np.linalg.norm(normals, axis=1).sum() / 2
    return bool(np.allclose([abs(volume), area], [hull.volume, hull.area], rtol=1e-6, atol=0))


def _triangles(mesh: Mesh, owner: int) -> Convexes:
    corners = np.take(mesh.vertices, mesh.faces, axis=0)
    a, b, c = np.moveaxis(corners, 1, 0)
    upper = np.maximum(np.maximum(a, b), c)
    middles = (np.minimum(np.minimum(a, b), c) + upper) / 2
    corners -= middles[:, None]
    squares = np.einsum("kij,kij->ik", corners, corners)
    radius = np.sqrt(np.maximum(np.maximum(squares[0], squares[1]), squares[2]))
    return _spread(HULL, middles, upper - middles, radius, corners.reshape(-1, 3), owner)


def _spread(kind: int, middles: Array, half: Array, radius: Array, vertices: Array, owner: int) -> Convexes:
    """Shapes of one kind along their owner's axes, each with an equal share of `vertices`."""
    count = len(middles)
    X_OS = np.tile(np.eye(4), (count, 1, 1))
    X_OS[:, :3, 3] = middles
    first = len(vertices) // max(count, 1) * np.arange(count + 1)
    return Convexes(np.full(count, kind), half, radius, first, vertices, np.full(count, owner), X_OS)


def _joined(sets: Sequence[Convexes]) -> Convexes:
    def join(arrays: Sequence[np.ndarray], shape: tuple[int, ...], dtype: type) -> np.ndarray:
        return np.concatenate([np.empty((0, *shape), dtype), *arrays], dtype=dtype)

    counts = join([each.first[1:] - each.first[:-1] for each in sets], (), np.int64)
    return Convexes(
        kind=join([each.kind for each in sets], (), np.int64),
        half=join([each.half for each in sets], (3,), np.float64),
        radius=join([each.radius for each in sets], (), np.float64),
        first=np.concatenate([[0], np.cumsum(counts)]),
        vertices=join([each.vertices for each in sets], (3,), np.float64),
        owner=join([each.owner for each in sets], (), np.int64),
        X_OS=join([each.X_OS for each in sets], (4, 4), np.float64),
    )
